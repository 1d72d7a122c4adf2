//! Noticing fluxes that make no sense, and taxis that has outrun the mesh.

use std::collections::BTreeSet;

use swip_linear::vector::norm;

use super::stability::excess_of_step;
use super::{Check, Verdict};
use crate::Error;
use crate::diagnosis::{inspect_arrival, self_attraction};
use crate::error::{Cause, RunError};
use crate::run::Run;
use crate::solution::Discretisation;

/// A peak is lost when its width is under this many of the spacings `h/(ℓ + 1)` of the unknowns.
/// A Gaussian that narrow has a standard deviation of two thirds of one.
const NARROW: f64 = 2.4;

/// A peak is also lost when its own cell dips below zero by this share of its height. A smaller
/// share would stop runs for ordinary ripples.
const DEEP: f64 = 0.25;

/// Checks that each flux has a value, and that no diffusion runs backwards.
pub(super) struct Fluxes;

impl Check for Fluxes {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        inspect_arrival(run).into()
    }
}

/// A discrete solution cannot blow up by taxis. It would settle as a spike of the mesh's own width.
pub(super) struct Aggregation;

impl Check for Aggregation {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        check_peaks(run).into()
    }
}

fn check_peaks(run: &Run<'_>) -> Result<(), Error> {
    let (discretisation, (time, state)) = (run.discretisation(), run.arrived());
    let space = &discretisation.space;
    let (Some(transport), Some(factors), false) = (
        &run.operator.transport,
        &discretisation.kinetics.factors,
        run.attempt.passes_target(),
    ) else {
        return Ok(());
    };
    for (species, reading) in run.norm.readings.iter().enumerate() {
        let is_at_record = reading.size.value >= run.progress.past[species].largest_size;
        let is_density = run.started_nonnegative[species];
        if !(is_at_record && is_density && factors.drifts(species).next().is_some()) {
            continue;
        }
        let cell = reading.size.cell;
        let spacing = space.spacing(cell);
        let [(lowest, _), (highest, point)] =
            space.extremes(cell, &state[discretisation.range(cell, species)]);
        if width(discretisation, state, cell, species) >= NARROW * spacing
            && -lowest <= DEEP * highest
        {
            continue;
        }
        // A peak that a source feeds may be as narrow, but diffusion shapes it.
        let sampled = transport.sampled_at(run.operator.within_window(time))?;
        let drift = transport.form.drift(&sampled, state, cell, species);
        // Nor is it a collapse if the gradient that gathers it is not of its own making.
        let collapses = |[speed, diffusivity]: [f64; 2]| {
            let attraction = || self_attraction(run, species, (cell, point));
            speed * spacing > diffusivity && attraction() * (NARROW * spacing).powi(2) > diffusivity
        };
        if drift.is_some_and(collapses) {
            // An unstable fixed step makes peaks of its own.
            let cause = excess_of_step(run).unwrap_or(Cause::Aggregation);
            return Err(RunError {
                time,
                ..run.error(species, point, cause)
            }
            .into());
        }
    }
    Ok(())
}

/// The width of a box with the same integral and the same integral of the square, over two rings of cells.
fn width(discretisation: &Discretisation, state: &[f64], cell: usize, species: usize) -> f64 {
    let space = &discretisation.space;
    let cells = BTreeSet::from_iter(space.around(cell).flat_map(|cell| space.around(cell)));
    let coefficients = |&cell: &usize| &state[discretisation.range(cell, species)];
    let mass: f64 = cells
        .iter()
        .map(|cell| coefficients(cell)[0] * space.mesh.cell(*cell).measure().sqrt())
        .sum();
    space.side_of(
        (mass.max(0.0)
            / norm(&Vec::from_iter(
                cells.iter().flat_map(coefficients).copied(),
            )))
        .powi(2),
    )
}
