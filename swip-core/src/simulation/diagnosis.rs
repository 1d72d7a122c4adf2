//! Telling why a run fails, by following the reaction alone from the state at the worst point.

use super::system::SemiDiscrete;
use crate::error::{Cause, RunError};
use crate::reaction::Kinetics;
use crate::space::Point;
use crate::time::Butcher;

/// How many steps ahead the reaction is followed.
const HORIZON_STEPS: usize = 100;
/// A fixed step cannot follow a blow-up that is fewer steps away than this.
const IMMINENT_STEPS: f64 = 2.0;
/// A linear reaction has no blow-up, but at this size it is about to overflow.
const OVERFLOWING: f64 = 1e90;

/// What becomes of a state under the reaction alone.
enum Fate {
    BlowsUp { after: f64 },
    Bounded { end: Vec<f64>, largest: f64 },
}

pub(super) enum Verdict {
    Sound,
    /// A blow-up may be on its way, unless diffusion stops it.
    Watch,
    Failed(RunError),
}

/// The last good state at the point where one species is largest in one cell.
pub(super) struct Suspect<'a> {
    kinetics: &'a Kinetics,
    name: &'a str,
    time: f64,
    cell: usize,
    point: Point,
    values: Vec<f64>,
    /// For each species, whether it started non-negative and its data do not drain it.
    nonnegative: Vec<bool>,
}

fn size(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |size, value| {
        if value.is_nan() {
            f64::INFINITY
        } else {
            size.max(value.abs())
        }
    })
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    size(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
}

impl<'a> Suspect<'a> {
    pub fn new(
        system: &'a SemiDiscrete<'_>,
        started_nonnegative: &[bool],
        (time, state): (f64, &[f64]),
        (species, cell): (usize, usize),
    ) -> Self {
        let (discretisation, kinetics) = (&system.discretisation, &system.discretisation.kinetics);
        let (space, coefficients) = (&discretisation.space, |species| {
            &state[discretisation.range(cell, species)]
        });
        let [low, high] = space.extremes(cell, coefficients(species));
        let point = if -low.0 > high.0 { low.1 } else { high.1 };
        let values = (0..kinetics.species)
            .map(|species| space.value(cell, coefficients(species), point))
            .collect();
        let drained = system.terms.drains(cell, point, time);
        let nonnegative = started_nonnegative
            .iter()
            .zip(drained)
            .map(|(&started, drained)| started && !drained)
            .collect();
        Self {
            kinetics,
            name: &discretisation.names()[species],
            time,
            cell,
            point,
            values,
            nonnegative,
        }
    }

    /// Judges a fixed step that made the species grow, or dip below zero, sharply.
    pub fn judge_growth(&self, scheme: &Butcher, step: f64) -> Verdict {
        let horizon = HORIZON_STEPS as f64 * step;
        match self.follow(&self.values, horizon) {
            Fate::BlowsUp { after } if after <= IMMINENT_STEPS * step => {
                Verdict::Failed(self.runaway(after, horizon))
            }
            Fate::BlowsUp { .. } => Verdict::Watch,
            Fate::Bounded { largest, .. } => match self.instability(scheme, step, largest) {
                Some(error) if self.first_step_is_wrong(scheme, step) => Verdict::Failed(error),
                _ => Verdict::Sound,
            },
        }
    }

    /// Explains a fixed step whose result is not finite.
    pub fn judge_overflow(&self, scheme: &Butcher, step: f64) -> RunError {
        let horizon = HORIZON_STEPS as f64 * step;
        match self.follow(&self.values, horizon) {
            Fate::BlowsUp { after } => self.runaway(after, horizon),
            Fate::Bounded { largest, .. } => self
                .instability(scheme, step, largest)
                .unwrap_or_else(|| self.error(0.0, Cause::BlowUp)),
        }
    }

    /// The error, if the scheme's path leaves the exact one, which stays within `largest`.
    fn instability(&self, scheme: &Butcher, step: f64, largest: f64) -> Option<RunError> {
        let is_stable = |step: &f64| self.stays_within(scheme, *step, 10.0 * largest);
        if largest > OVERFLOWING || is_stable(&step) {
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

    /// Explains why adaptive steps have shrunk to `step`.
    pub fn judge_collapse(&self, step: f64) -> RunError {
        let horizon = 1e7 * step;
        match self.follow(&self.values, horizon) {
            Fate::BlowsUp { after } => self.runaway(after, horizon),
            Fate::Bounded { largest, .. } if largest > OVERFLOWING => {
                self.error(0.0, Cause::BlowUp)
            }
            Fate::Bounded { .. } => self.error(0.0, Cause::ToleranceNotMet),
        }
    }

    /// A blow-up is an undershoot if it is due to negative values that the model cannot produce.
    fn runaway(&self, after: f64, horizon: f64) -> RunError {
        let clamped: Vec<f64> = self
            .values
            .iter()
            .zip(&self.nonnegative)
            .map(|(&w, &clamp)| if clamp { w.max(0.0) } else { w })
            .collect();
        let rates = self.kinetics.rates(self.cell, &clamped);
        let mut negative = (0..rates.len())
            .filter(|&i| clamped[i] != self.values[i])
            .peekable();
        let spurious = negative.peek().is_some() && negative.all(|i| rates[i] >= 0.0);
        if spurious && matches!(self.follow(&clamped, horizon), Fate::Bounded { .. }) {
            self.error(0.0, Cause::Undershoot)
        } else {
            self.error(after, Cause::BlowUp)
        }
    }

    fn error(&self, after: f64, cause: Cause) -> RunError {
        RunError {
            time: self.time + after,
            species: self.name.into(),
            point: self.point,
            cause,
        }
    }

    fn first_step_is_wrong(&self, scheme: &Butcher, step: f64) -> bool {
        match self.follow(&self.values, step) {
            Fate::Bounded { end, largest } => {
                distance(&self.step(scheme, &self.values, step), &end) > 0.5 * largest
            }
            Fate::BlowsUp { .. } => true,
        }
    }

    fn stays_within(&self, scheme: &Butcher, step: f64, bound: f64) -> bool {
        let path = std::iter::successors(Some(self.values.clone()), |values| {
            Some(self.step(scheme, values, step))
        });
        path.take(HORIZON_STEPS)
            .all(|values| size(&values) <= bound)
    }

    /// One explicit Runge–Kutta step of the reaction.
    fn step(&self, scheme: &Butcher, start: &[f64], step: f64) -> Vec<f64> {
        let advance = |weights: &[f64], slopes: &[Vec<f64>]| -> Vec<f64> {
            let increment = |i: usize| {
                weights
                    .iter()
                    .zip(slopes)
                    .map(|(weight, slope)| weight * slope[i])
                    .sum::<f64>()
            };
            (0..start.len())
                .map(|i| start[i] + step * increment(i))
                .collect()
        };
        let mut slopes = Vec::new();
        for row in scheme.matrix() {
            slopes.push(self.kinetics.rates(self.cell, &advance(row, &slopes)));
        }
        advance(scheme.weights(), &slopes)
    }

    /// Integrates the reaction accurately, with steps controlled by halving. A stiff reaction may
    /// use up the attempts before the horizon, and then counts as bounded.
    fn follow(&self, start: &[f64], horizon: f64) -> Fate {
        let scheme = crate::Tableau::ark4().explicit;
        let (mut values, mut largest) = (start.to_vec(), size(start));
        let (mut time, mut step) = (0.0, horizon / HORIZON_STEPS as f64);
        for _ in 0..5000 {
            if time >= horizon || largest > OVERFLOWING {
                break;
            }
            step = step.min(horizon - time);
            let halves = self.step(
                &scheme,
                &self.step(&scheme, &values, step / 2.0),
                step / 2.0,
            );
            let error = distance(&halves, &self.step(&scheme, &values, step));
            if !(error.is_finite() && error <= 1e-6 * size(&halves)) {
                step /= 2.0;
                continue;
            }
            if step < 1e-6 * time
                && size(&halves) > largest.max(1e3 * size(start))
                && time + step < horizon
            {
                return Fate::BlowsUp { after: time };
            }
            (time, step, largest, values) =
                (time + step, 1.2 * step, largest.max(size(&halves)), halves);
        }
        Fate::Bounded {
            end: values,
            largest,
        }
    }
}
