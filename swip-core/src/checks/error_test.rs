//! The error test of an adaptive step: its error estimate, and what that estimate is blind to.

use swip_linear::vector::norm;

use super::discontinuity::explain_rejection;
use super::{Check, Landmark, Rejection, Verdict};
use crate::diagnosis::Obstacle;
use crate::operator::{DataHistory, Rates, Rise};
use crate::run::{Attempt, Estimate, Progress, Run};
use crate::solution::{NEGLIGIBLE, Peak, Reading, Tolerance};
use crate::stage::ImplicitTerms;

/// Steps stay under this share of the stability limit. Nearer to it they are fewer, but the scheme
/// has steady states of its own there, in which the error estimate is zero.
const STABLE_SHARE: f64 = 0.85;
/// An error does not count if it is under this share of what rising data are about to make of the
/// species. A smaller share would follow the foot of a pulse in many more steps.
const FORGOTTEN: f64 = 1e-13;
/// A limit that is this many times the step cannot hold back the next one, so no time is spent on
/// computing it more exactly.
const OUT_OF_REACH: f64 = 16.0;

pub(super) struct ErrorTest {
    /// The local error goes as the step to this power.
    exponent: i32,
    /// The largest products of a rate and the step, for a decay and for a growth.
    stability_limit: f64,
    growth_limit: f64,
    /// For each species that starts the step at zero, the first of the attempts that have all had
    /// about the same relative error.
    births: Vec<Option<Birth>>,
    /// Of the last attempt.
    estimate: Estimate,
    /// The cell last asked about in this test, and its species' rounding errors.
    noise: Option<(usize, Vec<f64>)>,
}

#[derive(Clone, Copy)]
struct Birth {
    error: f64,
    size: f64,
}

/// Errors that no shorter step would avoid, or that will soon count for nothing.
#[derive(Clone, Copy)]
struct Allowance {
    /// The relative error that the rounding of time gives to the data.
    jitter: f64,
    rise: Option<Rise>,
}

impl Check for ErrorTest {
    fn begin(&mut self) {
        self.births.fill(None);
    }

    fn check(&mut self, run: &Run<'_>) -> Verdict {
        let rise = rise(run);
        let Err(rejection) = self.test(run, Allowance { jitter: 0.0, rise }) else {
            return if self.outgrows_target(run) {
                Verdict::StopAt(run.attempt.target, Landmark::SmallOutput)
            } else {
                Verdict::Accept
            };
        };
        explain_rejection(run, rejection, is_newborn(run, rejection.species)).unwrap_or_else(|| {
            let jitter = jitter(run);
            if jitter > 1e-14 && self.test(run, Allowance { jitter, rise }).is_ok() {
                Verdict::Accept
            } else {
                Verdict::Retry(rejection)
            }
        })
    }

    fn commit(&mut self, progress: &mut Progress) {
        progress.estimate = self.estimate;
    }
}

impl ErrorTest {
    pub fn new(run: &Run<'_>, tolerance: f64) -> Self {
        let tableau = &run.stages.plan.tableau;
        // Points follow either tableau, as far as that is accurate. A projected growth gets one
        // e-folding a step.
        let most = match run.operator.points {
            Some(_) => tableau.implicit.growth_limit(tolerance, f64::INFINITY),
            None => 1.0,
        };
        Self {
            exponent: tableau.embedded_order().unwrap_or(0) as i32 + 1,
            stability_limit: tableau.explicit.stability_limit(),
            growth_limit: tableau.explicit.growth_limit(tolerance, most),
            births: vec![None; run.discretisation().species_count()],
            estimate: Estimate::default(),
            noise: None,
        }
    }

    /// Passes if the estimated error is within the tolerance, and the step is short enough for the
    /// reaction's fastest decay and growth.
    fn test(&mut self, run: &Run<'_>, allowance: Allowance) -> Result<(), Rejection> {
        let step = run.attempt.step.length;
        let rates = run.operator.rates_in_attempt(run.progress.time + step);
        self.noise = None;
        let (mut species, mut worst) = (0, Peak::default());
        for other in 0..self.births.len() {
            let harmless = worst.value.min(1.0);
            let error = self.error(run, &rates, (other, harmless), allowance);
            if other == 0 || error.value.total_cmp(&worst.value).is_gt() {
                (species, worst) = (other, error);
            }
        }
        if worst.value <= 1.0 {
            let fastest = rates.fastest(
                run.change(),
                self.stability_limit / (OUT_OF_REACH * step) / 2.0,
            );
            let stable = match run.stages.implicit {
                ImplicitTerms::All => f64::INFINITY,
                _ => STABLE_SHARE * self.stability_limit,
            };
            // The estimate does not see growth in cells that are still small, nor always one that speeds up.
            let counts =
                |species: usize| matches!(run.norm.tolerances[species], Tolerance::Share(_));
            let least = self.growth_limit / (OUT_OF_REACH * step);
            let growth = rates.growth(run.change(), counts, least, |observed, own| {
                own.min(2.0 * observed)
            });
            for (rate, limit) in [(fastest, stable), (growth, self.growth_limit)] {
                let value = (rate.value * step / limit).powi(self.exponent);
                worst = worst.higher(Peak { value, ..rate });
            }
            let sliding = run.operator.steepest_ramp(run.result());
            self.estimate = Estimate {
                error: worst.value,
                place: (species, worst.cell),
                stiffness: fastest.value.max(sliding) * step / self.stability_limit,
            };
        }
        let (Peak { value: error, cell }, obstacle) = (worst, Obstacle::Tolerance);
        (error <= 1.0).then_some(()).ok_or(Rejection {
            error,
            species,
            cell,
            obstacle,
        })
    }

    /// One species' estimated error, in units of its tolerance. No time is spent on excusing one that is `harmless`.
    fn error(
        &mut self,
        run: &Run<'_>,
        rates: &Rates<'_>,
        (species, harmless): (usize, f64),
        allowance: Allowance,
    ) -> Peak {
        let (discretisation, state, step) = (
            run.discretisation(),
            &run.integrator.state,
            run.attempt.step.length,
        );
        let (earlier, size) = (
            run.progress.sizes[species],
            run.norm.readings[species].size.value,
        );
        let mut floor =
            NEGLIGIBLE * run.progress.past[species].largest_size + allowance.jitter * size;
        floor += run.exhausted_error(species);
        if let Tolerance::Share(share) = run.norm.tolerances[species] {
            let span = [run.progress.time, run.attempt.target];
            floor += share * (run.progress.foresight.size(species, span) - size).max(0.0);
        }
        let plain = run.norm.relative_error(species, earlier, floor);
        let Tolerance::Share(share) = run.norm.tolerances[species] else {
            return plain;
        };
        if plain.value.is_infinite() || plain.value <= harmless {
            return plain;
        }
        self.noise.take_if(|(cell, _)| *cell != plain.cell);
        let find = || (plain.cell, rates.noise(state, plain.cell, step));
        floor += self.noise.get_or_insert_with(find).1[species];
        let growth = (size / earlier).ln();
        let is_driven_by = |rise: &Rise| {
            let (space, cell) = (&discretisation.space, plain.cell);
            let mean = |species| space.mean(cell, &state[discretisation.range(cell, species)]);
            let own_growth = || space.at_owner(cell, || rates.growth_at(cell, mean)) * step;
            growth > 0.5 * rise.in_step && own_growth() < 0.1 * growth
        };
        floor += allowance
            .rise
            .filter(is_driven_by)
            .map_or(0.0, |rise| FORGOTTEN * size * rise.ahead);
        let mut error = run.norm.relative_error(species, earlier, floor);
        error.value *= spread(run, species, share);
        if error.value <= 1.0 || !is_newborn(run, species) {
            return error;
        }

        // A species may rise from zero as a power of time that the scheme cannot follow, and then no
        // step meets a relative tolerance. That error is made once, so a small enough step is excused.
        let is_alike = |first: &Birth| (0.5..2.0).contains(&(error.value / first.error));
        let first = self.births[species].filter(is_alike).unwrap_or(Birth {
            error: error.value,
            size,
        });
        self.births[species] = Some(first);
        let span = run.attempt.target - run.progress.time;
        let is_excused = size < share * first.size && step <= share.sqrt() * span;
        let value = if is_excused {
            Estimate::TARGET
        } else {
            error.value
        };
        Peak { value, ..error }
    }

    /// Whether an error that is small at the step's end may be large at the target, where a species
    /// is still far smaller.
    fn outgrows_target(&self, run: &Run<'_>) -> bool {
        let Attempt {
            step, target, stop, ..
        } = run.attempt;
        let least_share = (run.progress.clock.until(target) / step.length).powi(self.exponent);
        let outgrows = |(start, Reading { size, .. }): (&f64, &Reading)| {
            size.value > 0.0 && 3.0 * (start / size.value).max(least_share) < self.estimate.error
        };
        stop > target
            && run
                .progress
                .sizes
                .iter()
                .zip(&run.norm.readings)
                .any(outgrows)
    }
}

/// The factor that turns a species' largest relative error on any cell into the one that counts.
///
/// A diffusion that depends on its own species shrinks errors in L1, and in no stronger norm. Where it
/// degenerates, a front's cell holds nearly all the error of a step, which only shifts that front.
/// Such a cell is wrong by a good part of its mass at any step length, so its steps need only be right
/// to the cube root of the `tolerance`. No cell's error may exceed that root.
fn spread(run: &Run<'_>, species: usize, tolerance: f64) -> f64 {
    let Some(in_fronts) = run.operator.mass_in_fronts(species) else {
        return 1.0;
    };
    let (discretisation, Reading { size, error, .. }) =
        (run.discretisation(), run.norm.readings[species]);
    let space = &discretisation.space;
    let [errors, sizes] = [&run.integrator.error, &run.integrator.result].map(|vector| {
        let on_cell = |&cell: &usize| {
            norm(&vector[discretisation.range(cell, species)])
                * space.mesh.cell(cell).measure().sqrt()
        };
        space
            .comm()
            .sum(space.own_cells().iter().map(on_cell).sum())
    });
    let least = tolerance / tolerance.cbrt();
    let factor = (errors / error.value) / ((sizes + in_fronts / least) / size.value);
    // It has no value if there is no error.
    if factor < 1.0 { factor.max(least) } else { 1.0 }
}

/// Whether a species had next to nothing of what it has after the attempt.
fn is_newborn(run: &Run<'_>, species: usize) -> bool {
    run.progress.sizes[species] < 1e-6 * run.norm.readings[species].size.value
}

/// How the data rise, if they do while some species reaches a new high.
fn rise(run: &Run<'_>) -> Option<Rise> {
    let Attempt { step, target, .. } = run.attempt;
    let mut species = run.norm.readings.iter().zip(&run.progress.past);
    let has_new_high = species.any(|(reading, past)| reading.size.value > 1.05 * past.largest_size);
    let latest = target.min(run.barriers()[1]);
    (has_new_high && run.operator.has_data)
        .then(|| Rise::find(&run.operator, step.length, [step.end, latest]))?
}

/// Late in a run, smooth data rise in stairs of one tick of the clock. This is their relative height.
fn jitter(run: &Run<'_>) -> f64 {
    if !run.operator.has_data {
        return 0.0;
    }
    let tick = f64::EPSILON * run.progress.time;
    DataHistory::new(&run.operator).variation() * (4.0 * tick / run.attempt.step.length).min(1.0)
}
