//! Telling why a run fails, by following the reaction alone from the state at the worst point.

use super::path::{Fate, HORIZON_STEPS, Path, Surfaces};
use crate::error::{Cause, RunError};
use crate::run::{Run, widen};
use crate::solution::Reading;
use crate::space::Point;
use crate::time::Butcher;

/// A fixed step cannot follow a blow-up that is fewer steps away than this.
const IMMINENT_STEPS: f64 = 2.0;
/// Fixed steps that are stuck are so for a blow-up only if it is within this share of their planned
/// length. The reaction alone says nothing of one that is further away.
const AT_HAND: f64 = 1e-3;
/// A species that varies by less than this share of its value has no front.
const LEVEL: f64 = 1e-3;
/// A step that misses the reaction's path by this share of the state is wrong.
const WRONG: f64 = 0.01;

#[derive(PartialEq)]
pub(crate) enum Growth {
    Sound,
    /// A blow-up may be on its way, unless diffusion stops it.
    Doubtful,
    /// The reaction alone runs away within a few steps, at the error's time.
    Runaway(RunError),
}

/// What an attempt was rejected for.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Obstacle {
    #[error("it misses the tolerance")]
    Tolerance,
    #[error("the data change within a few ticks of the clock")]
    Data,
    #[error("an iteration did not converge")]
    Convergence,
    #[error("a reaction is so fast that rounding errors hide the others")]
    Rounding,
}

/// The last good state at the point where one species is largest in one cell.
pub(crate) struct Suspect<'s, 'a> {
    run: &'s Run<'a>,
    path: Path<'s>,
    species: usize,
    cell: usize,
    point: Point,
    values: Vec<f64>,
}

impl<'s, 'a> Suspect<'s, 'a> {
    pub fn new(run: &'s Run<'a>, species: usize, cell: usize) -> Self {
        let Run {
            operator,
            progress,
            integrator,
            ..
        } = run;
        let space = &operator.discretisation.space;
        let kinetics = &operator.discretisation.kinetics;
        let coefficients =
            |species| &integrator.state[operator.discretisation.range(cell, species)];
        let (point, values) = space.at_owner(cell, || {
            if let Some(points) = &operator.points {
                return points.peak(run.start(), cell, species);
            }
            let [low, high] = space.extremes(cell, coefficients(species));
            let point = if -low.0 > high.0 { low.1 } else { high.1 };
            (
                point,
                Vec::from_iter(
                    (0..kinetics.species)
                        .map(|species| space.value(cell, coefficients(species), point)),
                ),
            )
        });
        let inputs = operator
            .reaction
            .inputs
            .at(point, operator.within_window(progress.time));
        // A species that is yet to appear has the size that the last attempt gave it.
        let size =
            |(&size, reading): (&f64, &Reading)| if size > 0.0 { size } else { reading.size.value };
        let sizes: Vec<f64> = progress
            .sizes
            .iter()
            .zip(&run.norm.readings)
            .map(size)
            .collect();
        let path = Path::new(kinetics, cell, inputs, species, [&values, &sizes]);
        Self {
            run,
            path,
            species,
            cell,
            point,
            values,
        }
    }

    /// The species' in the cell.
    fn means(&self, state: &[f64]) -> Vec<f64> {
        let discretisation = &self.run.operator.discretisation;
        discretisation.space.at_owner(self.cell, || {
            let mut means = self.values.clone();
            discretisation.means(state, self.cell, &mut means);
            means
        })
    }

    /// None if the reaction is implicit.
    fn explicit_scheme(&self) -> Option<&'s Butcher> {
        (!self.run.progress.switch.is_implicit).then_some(&self.run.stages.plan.tableau.explicit)
    }

    /// Judges a fixed step that made the species grow, or dip below zero, sharply.
    pub fn judge_growth(&self, step: f64) -> Result<Growth, RunError> {
        let horizon = HORIZON_STEPS as f64 * step;
        match (
            self.path.follow(&self.values, horizon),
            self.explicit_scheme(),
        ) {
            (Fate::BlowsUp { after }, _) if after <= IMMINENT_STEPS * step => {
                Ok(Growth::Runaway(self.runaway(after, horizon)))
            }
            (Fate::BlowsUp { .. }, _) => Ok(Growth::Doubtful),
            (Fate::Bounded { largest, .. }, Some(scheme)) => {
                let is_wrong =
                    |_: &RunError| self.path.first_step_is_wrong(scheme, &self.values, step);
                self.instability(step, largest)
                    .filter(is_wrong)
                    .map_or(Ok(Growth::Sound), Err)
            }
            _ => Ok(Growth::Sound),
        }
    }

    /// Judges a fixed step near the stability limit, where the scheme has steady states of its own.
    /// Diffusion may hold the cell, so the step is at fault only if the run follows its wrong path.
    pub fn judge_near_limit(&self, step: f64, stable_step: f64) -> Option<RunError> {
        let integrator = &self.run.integrator;
        let [start, actual] =
            [&integrator.state, &integrator.result].map(|state| self.means(state));
        let Fate::Bounded { end, largest } = self.path.follow(&start, step) else {
            return None;
        };
        let stepped = self.path.step(self.explicit_scheme()?, &start, step);
        let miss = self.path.distance(&stepped, &end);
        (miss > WRONG * largest && self.path.distance(&stepped, &actual) < 0.3 * miss)
            .then(|| self.error(0.0, Cause::StepTooLarge { stable_step }))
    }

    /// Explains a fixed step whose result is not finite.
    pub fn judge_overflow(&self, step: f64) -> RunError {
        let horizon = HORIZON_STEPS as f64 * step;
        match self.path.follow(&self.values, horizon) {
            Fate::BlowsUp { after } => self.runaway(after, horizon),
            Fate::Overflows => self.overflow(),
            Fate::Bounded { end, largest } => self
                .instability(step, largest)
                .filter(|_| self.path.goes_on(&end, step))
                .unwrap_or_else(|| self.error(0.0, Cause::Overflow)),
        }
    }

    /// Values near the end of the range are a blow-up only if the reaction drives them there.
    fn overflow(&self) -> RunError {
        let grows = self
            .path
            .rates(&self.values)
            .iter()
            .zip(&self.values)
            .any(|(rate, value)| rate * value > 0.0);
        self.error(
            0.0,
            if grows {
                Cause::BlowUp
            } else {
                Cause::Overflow
            },
        )
    }

    /// The error, if the scheme's path leaves the exact one, which stays within `largest`.
    fn instability(&self, step: f64, largest: f64) -> Option<RunError> {
        let scheme = self.explicit_scheme()?;
        let is_stable = |step: &f64| {
            self.path
                .stays_within(scheme, &self.values, *step, 10.0 * largest)
        };
        if is_stable(&step) {
            return None;
        }
        let mut shorter =
            std::iter::successors(Some(step / 2.0), |step| Some(step / 2.0)).take(200);
        Some(self.error(
            0.0,
            Cause::StepTooLarge {
                stable_step: shorter.find(is_stable)? / 2.0,
            },
        ))
    }

    /// Explains why the steps have shrunk to `step`.
    pub fn judge_collapse(&self, step: f64, obstacle: Obstacle) -> RunError {
        let run = self.run;
        let horizon = match run.is_adaptive() {
            true => 1e7 * step,
            false => (1e7 * step).min(AT_HAND * run.attempt.step.planned),
        };
        let state = (run.progress.time, &run.integrator.state[..]);
        let at_surface = |cell: usize| {
            let surfaces = Surfaces::of(&run.operator, cell, state)?;
            let mut suspect = Self::new(run, self.species, cell);
            suspect.path = suspect.path.with_surfaces(surfaces);
            suspect.unbounded_within(horizon)
        };
        // Fast diffusion spreads a wall's runaway, so the step may fail far from that wall.
        let amplified = || {
            let peak = run
                .operator
                .amplification_by_laws(state, &run.progress.sizes);
            (peak.value > 0.0 && peak.cell != self.cell).then_some(peak.cell)
        };
        let cause = match obstacle {
            Obstacle::Rounding => Cause::TooFast,
            Obstacle::Convergence => Cause::NoConvergence,
            Obstacle::Tolerance | Obstacle::Data => Cause::ToleranceNotMet,
        };
        self.unbounded_within(horizon)
            .or_else(|| at_surface(self.cell))
            .or_else(|| at_surface(amplified()?))
            .unwrap_or_else(|| self.error(0.0, cause))
    }

    fn unbounded_within(&self, horizon: f64) -> Option<RunError> {
        match self.path.follow(&self.values, horizon) {
            Fate::BlowsUp { after } => Some(self.runaway(after, horizon)),
            Fate::Overflows => Some(self.overflow()),
            Fate::Bounded { .. } => None,
        }
    }

    /// Explains why the limiter has had to add this `share` of the species' mass by `time`. It has
    /// emptied the suspect's cell in the `limited` state.
    pub fn judge_added_mass(&self, limited: &[f64], time: f64, share: f64) -> RunError {
        let Run {
            operator, progress, ..
        } = self.run;
        let mut means = self.means(limited);
        means
            .iter_mut()
            .zip(&self.run.started_nonnegative)
            .filter(|(_, started)| **started)
            .for_each(|(mean, _)| *mean = mean.max(0.0));
        let is_drained = operator.drains(limited, &progress.sizes)[self.species]
            || self.path.rates(&means)[self.species] < 0.0;
        let cause = if is_drained {
            Cause::Drained { share }
        } else {
            Cause::AddedMass { share }
        };
        RunError {
            time,
            ..self.error(0.0, cause)
        }
    }

    /// A blow-up is the method's fault if it is due to negative values that neither the model nor
    /// its data produce.
    fn runaway(&self, after: f64, horizon: f64) -> RunError {
        let (operator, state) = (&self.run.operator, &self.run.integrator.state);
        // Beside the size of a runaway, any data would look like rounding errors.
        let mut extents = vec![[0.0; 2]; self.values.len()];
        widen(&mut extents, &operator.discretisation, state);
        let highest = Vec::from_iter(extents.iter().map(|[_, highest]| *highest));
        let drains = operator.drains(state, &highest);
        let is_spurious = |&species: &usize| {
            self.values[species] < 0.0 && self.run.started_nonnegative[species] && !drains[species]
        };
        let negative = || (0..self.values.len()).filter(is_spurious);
        let mut clamped = self.values.clone();
        negative().for_each(|species| clamped[species] = 0.0);
        let rates = self.path.rates(&clamped);
        let culprit =
            negative().min_by_key(|&species| (self.is_level(species), species != self.species));
        match culprit {
            Some(culprit)
                if negative().all(|species| rates[species] >= 0.0)
                    && matches!(self.path.follow(&clamped, horizon), Fate::Bounded { .. }) =>
            {
                let cause = if self.is_level(culprit) {
                    Cause::Overshoot
                } else {
                    Cause::Undershoot
                };
                RunError {
                    species: operator.discretisation.names()[culprit].clone(),
                    ..self.error(0.0, cause)
                }
            }
            _ => self.error(after, Cause::BlowUp),
        }
    }

    /// Whether a species has about one value in the cell and around it.
    fn is_level(&self, species: usize) -> bool {
        let discretisation = &self.run.operator.discretisation;
        let (space, value) = (&discretisation.space, self.values[species]);
        space.at_owner(self.cell, || {
            let mut extremes = space.around(self.cell).flat_map(|cell| {
                space.extremes(
                    cell,
                    &self.run.integrator.state[discretisation.range(cell, species)],
                )
            });
            extremes.all(|(extreme, _)| (extreme - value).abs() <= LEVEL * value.abs())
        })
    }

    fn error(&self, after: f64, cause: Cause) -> RunError {
        let error = self.run.error(self.species, self.point, cause);
        RunError {
            time: error.time + after,
            ..error
        }
    }
}
