//! Steps chosen by the error estimate.

use super::engine::{Engine, Pending};
use super::settings::{Stepping, TIME_RESOLUTION};
use crate::error::{Error, SetupError};
use crate::solution::State;
use crate::time::Controller;

/// A step this small, relative to the time, has collapsed.
const COLLAPSED: f64 = 2.0 * TIME_RESOLUTION;
const MAX_REJECTIONS_IN_A_ROW: usize = 60;

impl Engine<'_> {
    /// Moves to the end of the next accepted step, or to `target` if that comes first.
    pub(super) fn adaptive_step(&mut self, target: f64) -> Result<(), Error> {
        let pending = match self.pending.take() {
            Some(pending) => pending,
            None => self.find_step(target)?,
        };
        if target < pending.end {
            (self.time, self.pending) = (target, Some(pending));
        } else {
            // A step that was cut short says little about the full one.
            if pending.step == self.progress.controller.step {
                self.progress
                    .controller
                    .accept(pending.error, self.embedded_order);
            }
            self.commit(pending.end);
        }
        Ok(())
    }

    /// Takes the step that `solution` was interpolated from again, and tells whether it gives that
    /// very solution.
    pub(super) fn retakes_step_through(&mut self, solution: &State) -> bool {
        if solution.time == self.progress.time {
            return true;
        }
        if matches!(self.settings.stepping, Stepping::Adaptive(_)) {
            self.pending = self
                .find_step(solution.time)
                .ok()
                .filter(|pending| pending.end > solution.time);
        }
        let mut again = solution.clone();
        self.publish(&mut again);
        self.pending.is_some() && again.vector == solution.vector
    }

    fn find_step(&mut self, target: f64) -> Result<Pending, Error> {
        let start = self.progress.time;
        if self.progress.controller.step == 0.0 {
            self.progress.controller.step = self.first_step(target)?;
        }
        let [_, mut barrier] = self.settings.breakpoints_around(start);
        let mut rejections = 0;
        loop {
            let controller = &mut self.progress.controller;
            controller.step = controller
                .step
                .min(self.settings.max_step.unwrap_or(f64::INFINITY));
            let (step, end) = if start + controller.step < barrier * (1.0 - TIME_RESOLUTION) {
                (controller.step, start + controller.step)
            } else {
                (barrier - start, barrier)
            };
            match self.attempt(step) {
                // Data need not exist beyond the time that was asked for.
                Err(Error::Data(_)) if end > target => {
                    barrier = target;
                    continue;
                }
                // The first step is a guess, and a far target makes it huge for a state at rest.
                Err(Error::Setup(SetupError::TooStiff { .. }))
                    if self.progress.steps == 0 && step > f64::MIN_POSITIVE =>
                {
                    self.progress.controller.step = 1e-6 * step;
                    continue;
                }
                other => other?,
            }

            let (species, error) = self.gauge.worst_error();
            if error.value <= 1.0 && step > COLLAPSED * start.min(barrier - end) {
                self.limit_attempt();
                return Ok(Pending {
                    step,
                    end,
                    error: error.value,
                });
            }
            rejections += 1;
            if step <= COLLAPSED * start || rejections > MAX_REJECTIONS_IN_A_ROW {
                // A checkpoint of this state may go on with other data or tolerances.
                self.progress.controller = Controller::default();
                return Err(self
                    .suspect(species, error.cell)
                    .judge_collapse(step)
                    .into());
            }
            self.progress.rejections += 1;
            self.progress
                .controller
                .reject(step, error.value, self.embedded_order);
        }
    }

    /// A hundredth of the time in which the state changes by its own size, or by the tolerance.
    fn first_step(&mut self, target: f64) -> Result<f64, Error> {
        let mut state = State::zero(self.system.discretisation.clone());
        self.publish(&mut state);
        let (slope, values) = (self.system.slope(&state)?, state.clone());
        let mut in_tolerances = |vector: &State| {
            self.gauge
                .error_estimate()
                .unwrap_or_default()
                .copy_from_slice(&vector.vector);
            self.gauge.measure(&mut state.vector);
            self.gauge.worst_error().1.value
        };
        let step = 0.01 * in_tolerances(&values).max(1.0) / in_tolerances(&slope);
        // A state at rest has no time scale of its own.
        let span = target - self.progress.time;
        Ok(if step > 0.0 && step < 1e4 * span {
            step
        } else {
            1e-3 * span
        })
    }
}
