//! Noticing that fixed steps have gone wrong, since they have no error estimate.

use super::reference::{Fork, Reference, Suspicion};
use super::{Check, Rejection, Verdict};
use crate::diagnosis::{Growth, Obstacle, Suspect};
use crate::error::{Cause, Error, RunError};
use crate::operator::Change;
use crate::run::{Progress, Run};
use crate::solution::{ErrorNorm, Peak, Reading};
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
/// An implicit stage has a pole where its shift times a rate of growth is 1, and damps a faster
/// growth. Steps are examined from this product on, below which they follow any growth.
const NEAR_POLE: f64 = 0.5;

pub(super) struct Stability<'a> {
    stability_limit: f64,
    /// Each species' smallest size and dip since it was last found sound.
    calm: Vec<[f64; 2]>,
    /// The fastest growth at the start and at the end of an implicit attempt, once known.
    amplification: [Option<Peak>; 2],
    reference: Reference<'a>,
}

impl Check for Stability<'_> {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        let amplification = self.measure_amplification(run);
        if let Some(rejection) = unstable_root(run, amplification) {
            return Verdict::Retry(rejection);
        }
        let mut check = || {
            let suspicion = self
                .check_growth(run)?
                .or_else(|| damping(run, amplification));
            self.reference.settle(run, suspicion)?;
            Ok::<_, Error>(self.check_limit(run)?)
        };
        check().into()
    }

    fn commit(&mut self, _: &mut Progress) {
        self.amplification = [self.amplification[1], None];
    }
}

impl<'a> Stability<'a> {
    pub fn new(run: &Run<'_>, fork: Fork<'a>) -> Self {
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
            amplification: [None; 2],
            reference: Reference::new(fork),
        }
    }

    /// Examines a sharp growth, or a sharp dip below zero.
    fn check_growth(&mut self, run: &Run<'_>) -> Result<Option<Suspicion>, RunError> {
        let step = run.attempt.step.length;
        // An overflow spreads to species that are not its cause, so those that grew come first.
        let mut overflowed = false;
        // Species often grow together, and one path answers for all that peak in one cell.
        let (mut sound_cell, mut runaway) = (None, None);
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
                    continue;
                }
                let growth = if growing_cell.is_some() && growing_cell == sound_cell {
                    Growth::Sound
                } else {
                    Suspect::new(run, species, peak.cell).judge_growth(step)?
                };
                match growth {
                    Growth::Sound => {
                        (*calm, sound_cell) = (peak.value, growing_cell.or(sound_cell))
                    }
                    Growth::Doubtful => {}
                    Growth::Runaway(error) => runaway = runaway.or(Some(error)),
                }
            }
        }
        if overflowed && runaway.is_none() {
            // A solve spreads an overflow over the whole mesh, so the cell to examine is the one
            // where the last good state changes fastest.
            let (species, cell) =
                fastest_change(run, 0..run.discretisation().space.mesh.cell_count());
            let error = Suspect::new(run, species, cell).judge_overflow(step);
            if matches!(error.cause, Cause::StepTooLarge { .. } | Cause::Overflow) {
                return Err(error);
            }
            runaway = Some(error);
        }
        Ok(runaway.map(|error| {
            let after = Some(error.time - run.progress.time).filter(|&after| after > 0.0);
            Suspicion {
                stable_step: SAFE * after.unwrap_or(step).min(step),
                growth: 0.0,
                error,
            }
        }))
    }

    /// The fastest growth at the start and at the end of the attempt; zero if no step would miss it.
    fn measure_amplification(&mut self, run: &Run<'_>) -> [Peak; 2] {
        if run.stages.implicit == ImplicitTerms::Diffusion {
            return Default::default();
        }
        let (step, operator) = (run.attempt.step, &run.operator);
        let least = followed_growth(run, step.planned);
        let at = |time: f64, state: &[f64]| {
            let inside = operator.amplification((time, state), least);
            let by_laws = operator.amplification_by_laws((time, state), &run.progress.sizes);
            let fastest = Some(inside.higher(by_laws));
            fastest
                .filter(|peak| peak.value > least)
                .unwrap_or_default()
        };
        let [start, end] = &mut self.amplification;
        [
            *start.get_or_insert_with(|| at(run.progress.time, &run.integrator.state)),
            *end.insert(at(step.end, &run.integrator.result)),
        ]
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

/// The fastest growth that an implicit step of this length is sure to follow.
fn followed_growth(run: &Run<'_>, step: f64) -> f64 {
    NEAR_POLE / run.stages.diffusion.shift(step)
}

/// A stiff term such as `−k·w²` has a second root below zero, which is unstable. A long step may
/// overshoot to it, and implicit steps would then stay there.
fn unstable_root(run: &Run<'_>, [start, Peak { value, cell }]: [Peak; 2]) -> Option<Rejection> {
    let limit = followed_growth(run, run.attempt.step.length);
    (value > limit && start.value == 0.0).then(|| Rejection {
        error: value / limit,
        species: fastest_change(run, [cell]).0,
        cell,
        obstacle: Obstacle::Convergence,
    })
}

/// Suspects an implicit step that is so long for a growth that it may damp it.
fn damping(run: &Run<'_>, [start, end]: [Peak; 2]) -> Option<Suspicion> {
    let Peak {
        value: growth,
        cell,
    } = start.higher(end);
    let step = run.attempt.step.length;
    (growth > followed_growth(run, step)).then(|| {
        let (species, _) = fastest_change(run, [cell]);
        let point = run.discretisation().space.mesh.cell(cell).centroid();
        let stable_step = SAFE * followed_growth(run, 1.0) / growth;
        Suspicion {
            error: run.error(species, point, Cause::StepTooLarge { stable_step }),
            stable_step,
            growth,
        }
    })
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
