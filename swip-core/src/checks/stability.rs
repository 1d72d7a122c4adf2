//! Noticing that fixed steps have gone wrong, since they have no error estimate.

use super::{Check, Verdict};
use crate::diagnosis::{Growth, Suspect};
use crate::error::{Cause, RunError};
use crate::operator::Change;
use crate::run::Run;
use crate::solution::{ErrorNorm, Reading};
use crate::stage::ImplicitTerms;

/// A species that has grown by this factor is examined. A smaller one would notice an instability
/// sooner, and examine sound growth more often.
const ALARMING_GROWTH: f64 = 10.0;
/// A dip below zero by less than this share of the species' size is an ordinary ripple.
const HARMLESS_DIP: f64 = 0.01;
/// The reaction's fastest rate is computed once in so many steps, which keeps its cost small.
const INTERVAL: u64 = 8;
/// A step over this share of the stability limit is examined. Below it the scheme has no steady
/// states of its own, and the examination would be wasted.
const NEAR_LIMIT: f64 = 0.8;
/// An error advises this share of the limit, which leaves room for the reaction to speed up.
const SAFE: f64 = 0.5;

pub(super) struct Stability {
    stability_limit: f64,
    /// Each species' smallest size and dip since it was last found sound.
    calm: Vec<[f64; 2]>,
}

impl Check for Stability {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        self.check_growth(run)
            .and_then(|()| self.check_limit(run))
            .into()
    }
}

impl Stability {
    pub fn new(run: &Run<'_>) -> Self {
        let readings = ErrorNorm::of(
            &run.operator.discretisation,
            run.integrator.state.clone(),
            &run.progress.sizes,
        );
        Self {
            stability_limit: run.stages.plan.tableau.explicit.stability_limit(),
            calm: readings
                .iter()
                .map(|reading| [reading.size.value, reading.dip.value])
                .collect(),
        }
    }

    /// Examines a sharp growth, or a sharp dip below zero.
    fn check_growth(&mut self, run: &Run<'_>) -> Result<(), RunError> {
        let step = run.attempt.step.length;
        // An overflow spreads to species that are not its cause, so those that grew come first.
        let mut overflowed = false;
        // Species often grow together, and one path answers for all that peak in one cell.
        let mut sound_cell = None;
        for (species, &Reading { size, dip, .. }) in run.norm.readings.iter().enumerate() {
            if size.value.is_infinite() {
                overflowed = true;
                continue;
            }
            // A general term can empty a species in a finite time, which any step overshoots.
            let covered = run
                .progress
                .extents
                .get(species)
                .map_or(0.0, |[lowest, highest]| highest - lowest);
            let harmless = HARMLESS_DIP * size.value.max(covered);
            let peaks = [(size, Some(size.cell)), (dip, None)];
            for ((peak, growing_cell), calm) in peaks.into_iter().zip(&mut self.calm[species]) {
                if peak.value <= (ALARMING_GROWTH * *calm).max(harmless) {
                    *calm = calm.min(peak.value);
                } else if growing_cell.is_some() && growing_cell == sound_cell
                    || Suspect::new(run, species, peak.cell).judge_growth(step)? == Growth::Sound
                {
                    *calm = peak.value;
                    sound_cell = growing_cell.or(sound_cell);
                }
            }
        }
        if overflowed {
            // A solve spreads an overflow over the whole mesh, so the cell to examine is the one
            // where the last good state changes fastest.
            let (species, cell) =
                fastest_change(run, 0..run.discretisation().space.mesh.cell_count());
            return Err(Suspect::new(run, species, cell).judge_overflow(step));
        }
        Ok(())
    }

    /// Examines a step near the stability limit of explicit reactions.
    fn check_limit(&self, run: &Run<'_>) -> Result<(), RunError> {
        let (progress, step) = (&run.progress, run.attempt.step.length);
        if !progress.steps.is_multiple_of(INTERVAL) || progress.switch.is_implicit {
            return Ok(());
        }
        let least = NEAR_LIMIT * self.stability_limit / step;
        let fastest = run
            .operator
            .rates_at(progress.time)
            .fastest(run.change(), least);
        if fastest.value <= least {
            return Ok(());
        }
        let (species, cell) = fastest_change(run, [fastest.cell]);
        let stable_step = SAFE * self.stability_limit / fastest.value;
        Suspect::new(run, species, cell)
            .judge_near_limit(step, stable_step)
            .map_or(Ok(()), Err)
    }
}

/// The fault of a fixed step that is beyond the stability limit at its start.
pub(super) fn excess_of_step(run: &Run<'_>) -> Option<Cause> {
    (!run.is_adaptive() && run.stages.implicit != ImplicitTerms::All).then_some(())?;
    let (start, step) = (&run.integrator.state, run.attempt.step.planned);
    let limit = run.stages.plan.tableau.explicit.stability_limit();
    let rest = Change {
        start,
        end: start,
        step,
    };
    let fastest = run
        .operator
        .rates_at(run.progress.time)
        .fastest(rest, limit / step)
        .value;
    let stable_step = SAFE * limit / fastest;
    (fastest > limit / step).then_some(Cause::StepTooLarge { stable_step })
}

/// The species and the cell where the reaction is fastest, relative to the species' size.
fn fastest_change(run: &Run<'_>, cells: impl IntoIterator<Item = usize>) -> (usize, usize) {
    let (discretisation, progress) = (run.discretisation(), &run.progress);
    let space = &discretisation.space;
    let speeds = |cell: usize| {
        let mut means = progress.sizes.clone();
        discretisation.means(&run.integrator.state, cell, &mut means);
        let inputs = run
            .operator
            .reaction
            .inputs
            .at(space.mesh.cell(cell).centroid(), progress.time);
        let rates = discretisation
            .kinetics
            .rates(cell, &means, &inputs)
            .into_iter();
        rates
            .zip(&progress.sizes)
            .enumerate()
            .filter(|(_, (_, size))| **size > 0.0)
            .map(move |(species, (rate, size))| (rate.abs() / size, [species, cell]))
    };
    let by_speed = |a: &(f64, _), b: &(f64, _)| a.0.total_cmp(&b.0);
    let own = cells
        .into_iter()
        .filter(|&cell| space.owns(cell))
        .flat_map(speeds)
        .max_by(by_speed);
    let (_, [species, cell]) = space
        .comm()
        .merge(own, |a, b| a.into_iter().chain(b).max_by(by_speed))
        .unwrap_or_default();
    (species, cell)
}
