//! Noticing that a nonlinear diffusion has taken a density far below zero, which its equation cannot do.

use super::{Check, Verdict};
use crate::error::{Cause, RunError};
use crate::run::Run;

/// A cell's mean may dip below zero by this share of the species' highest. Those ahead of a
/// degenerate front dip by a few per cent, and an instability passes any share within a few steps.
const DEEP: f64 = 0.2;

pub(super) struct Range;

impl Check for Range {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        let Some(transport) = &run.operator.transport else {
            return Verdict::Accept;
        };
        let extents = run.arrival.extents.iter().zip(&run.progress.extents);
        let has_sunk =
            |&(species, (&[lowest, highest], before)): &(usize, (&[f64; 2], &[f64; 2]))| {
                lowest < before[0].min(-DEEP * highest)
                    && run.started_nonnegative[species]
                    && transport.form.only_diffuses(species)
            };
        let mut faults = extents
            .enumerate()
            .filter(has_sunk)
            .filter_map(|(species, _)| undershoot(run, species));
        faults.next().map_or(Ok(()), Err).into()
    }
}

/// None if the reaction or the data take the species down.
fn undershoot(run: &Run<'_>, species: usize) -> Option<RunError> {
    let (discretisation, (time, state)) = (run.discretisation(), run.arrived());
    let space = &discretisation.space;
    let mean = |cell: usize| space.mean(cell, &state[discretisation.range(cell, species)]);
    let cell = *space
        .cells
        .iter()
        .min_by(|&&a, &&b| mean(a).total_cmp(&mean(b)))?;
    let (point, mut means) = (space.mesh.cell(cell).centroid(), run.progress.sizes.clone());
    discretisation.means(state, cell, &mut means);
    means[species] = 0.0;
    let inputs = run
        .operator
        .reaction
        .inputs
        .at(point, run.operator.within_window(time));
    let is_drained = discretisation.kinetics.rates(cell, &means, &inputs)[species] < 0.0
        || run.operator.drains(state, &run.progress.sizes)[species];
    (!is_drained).then(|| RunError {
        time,
        ..run.error(species, point, Cause::Undershoot)
    })
}
