//! Telling why a run fails, by following the reaction alone from the state at the worst point.

use super::path::{Fate, HORIZON_STEPS, OVERFLOWING, Path};
use crate::error::{Cause, RunError};
use crate::space::Point;
use crate::system::SemiDiscrete;
use crate::time::Butcher;

/// A fixed step cannot follow a blow-up that is fewer steps away than this.
const IMMINENT_STEPS: f64 = 2.0;
/// Data this far below zero, relative to the species, are rounding errors.
const ROUNDING: f64 = 1e-12;

pub(crate) enum Verdict {
    Sound,
    /// A blow-up may be on its way, unless diffusion stops it.
    Watch,
    Failed(RunError),
}

/// The last good state at the point where one species is largest in one cell.
pub(crate) struct Suspect<'a> {
    path: Path<'a>,
    names: &'a [String],
    species: usize,
    time: f64,
    point: Point,
    values: Vec<f64>,
    /// For each species, whether it started non-negative and its data do not drain it.
    nonnegative: Vec<bool>,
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
        let values: Vec<f64> = (0..kinetics.species)
            .map(|species| space.value(cell, coefficients(species), point))
            .collect();
        let drains = system.terms.drains(cell, point, time);
        let nonnegative = (0..kinetics.species)
            .map(|i| started_nonnegative[i] && -drains[i] <= ROUNDING * values[i].abs())
            .collect();
        Self {
            path: Path::new(
                kinetics,
                cell,
                system.terms.reaction.inputs.at(point, time),
                species,
                &values,
            ),
            names: discretisation.names(),
            species,
            time,
            point,
            values,
            nonnegative,
        }
    }

    /// Judges a fixed step that made the species grow, or dip below zero, sharply.
    pub fn judge_growth(&self, scheme: &Butcher, step: f64) -> Verdict {
        let horizon = HORIZON_STEPS as f64 * step;
        match self.path.follow(&self.values, horizon) {
            Fate::BlowsUp { after } if after <= IMMINENT_STEPS * step => {
                Verdict::Failed(self.runaway(after, horizon))
            }
            Fate::BlowsUp { .. } => Verdict::Watch,
            Fate::Bounded { largest, .. } => match self.instability(scheme, step, largest) {
                Some(error) if self.path.first_step_is_wrong(scheme, &self.values, step) => {
                    Verdict::Failed(error)
                }
                _ => Verdict::Sound,
            },
        }
    }

    /// Explains a fixed step whose result is not finite.
    pub fn judge_overflow(&self, scheme: &Butcher, step: f64) -> RunError {
        let horizon = HORIZON_STEPS as f64 * step;
        match self.path.follow(&self.values, horizon) {
            Fate::BlowsUp { after } => self.runaway(after, horizon),
            Fate::Bounded { largest, .. } => self
                .instability(scheme, step, largest)
                .unwrap_or_else(|| self.error(0.0, Cause::BlowUp)),
        }
    }

    /// The error, if the scheme's path leaves the exact one, which stays within `largest`.
    fn instability(&self, scheme: &Butcher, step: f64, largest: f64) -> Option<RunError> {
        let is_stable = |step: &f64| {
            self.path
                .stays_within(scheme, &self.values, *step, 10.0 * largest)
        };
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
        match self.path.follow(&self.values, horizon) {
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
        let rates = self.path.rates(&clamped);
        let negative = || (0..rates.len()).filter(|&i| clamped[i] != self.values[i]);
        let culprit = negative().min_by_key(|&i| i != self.species);
        if let Some(culprit) = culprit
            && negative().all(|i| rates[i] >= 0.0)
            && matches!(self.path.follow(&clamped, horizon), Fate::Bounded { .. })
        {
            RunError {
                species: self.names[culprit].clone(),
                ..self.error(0.0, Cause::Undershoot)
            }
        } else {
            self.error(after, Cause::BlowUp)
        }
    }

    fn error(&self, after: f64, cause: Cause) -> RunError {
        RunError {
            time: self.time + after,
            species: self.names[self.species].clone(),
            point: self.point,
            cause,
            term: None,
        }
    }
}
