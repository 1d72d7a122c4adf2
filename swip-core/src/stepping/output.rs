//! What the user sees of a run, and the checks of a request.

use super::Stepper;
use crate::checks::check_added_mass;
use crate::error::{Error, SetupError};
use crate::pointwise::Moment;
use crate::run::TIME_RESOLUTION;
use crate::solution::State;

/// More steps than this would take years, so the step or the target is surely a mistake.
const MAX_STEPS: f64 = 1e12;

pub(crate) struct Shown<'s> {
    pub state: &'s mut State,
    /// By species, the mass that the limiter has added to that state.
    pub added_mass: &'s mut [f64],
}

impl Stepper<'_> {
    pub fn check_target(&self, target: f64) -> Result<(), SetupError> {
        let (time, step) = (self.run.time(), self.recipe.settings.largest_step());
        self.run
            .operator
            .comm()
            .require_same([time, target].map(f64::to_bits));
        if !(target.is_finite() && target >= time * (1.0 - TIME_RESOLUTION)) {
            return Err(SetupError::Target { time, target });
        }
        if target / step > MAX_STEPS {
            return Err(SetupError::TooManySteps {
                target,
                step,
                max: MAX_STEPS,
            });
        }
        Ok(())
    }

    /// Checks that the degrees have been enough for the state at the time reached.
    pub fn check_accuracy(&self) -> Result<(), Error> {
        let degrees = self.recipe.criteria().degrees;
        Ok(degrees.map_or(Ok(()), |degrees| degrees.check_reached(&self.run))?)
    }

    /// Checks a run that an observer stops before its target.
    pub fn stop_early(&self) -> Result<(), Error> {
        self.check_accuracy()?;
        if self.run.attempt.reached.is_none() {
            let (mut state, bound) = (self.run.state(), self.recipe.settings.max_added_mass);
            check_added_mass(&self.run, bound, &mut state.vector, [state.time; 2])?;
        }
        Ok(())
    }

    /// Makes the run's interpolant that of a `time` inside the attempt.
    pub(super) fn interpolate(&mut self, time: f64) {
        let mut inside = std::mem::take(&mut self.run.arrival.interpolant);
        inside.time = time;
        inside.vector.resize(self.run.integrator.state.len(), 0.0);
        self.run.interpolate(time, &mut inside.vector);
        inside.added_mass.clone_from(&self.run.progress.added_mass);
        if let Some(limiter) = &self.run.limiter {
            limiter.limit(&mut inside.vector, &mut inside.added_mass);
        }
        self.run.arrival.interpolant = inside;
    }

    /// Writes the solution at the time that the user has reached.
    pub fn show(&mut self, shown: &mut Shown<'_>) {
        if let Some(time) = self.run.attempt.reached {
            // A check may have refused a later time in the same step.
            if self.run.arrival.interpolant.time != time {
                self.interpolate(time);
            }
            let inside = &self.run.arrival.interpolant;
            self.run.project(
                Moment {
                    time,
                    vector: &inside.vector,
                    theta: Some(self.run.fraction(time)),
                },
                shown.state,
            );
            shown.added_mass.copy_from_slice(&inside.added_mass);
        } else {
            self.run.project(self.run.start(), shown.state);
            shown
                .added_mass
                .copy_from_slice(&self.run.progress.added_mass);
            if let Some(limiter) = &self.run.limiter {
                limiter.limit(&mut shown.state.vector, shown.added_mass);
            }
        }
    }
}
