//! Steps chosen by the error estimate.

use super::breakpoints::TIME_RESOLUTION;
use super::stepper::{Shown, Stepper};
use crate::error::{Error, SetupError};
use crate::solution::State;
use crate::time::Controller;

/// A step this small, relative to the time, has collapsed.
const COLLAPSED: f64 = 2.0 * TIME_RESOLUTION;
const MAX_REJECTIONS_IN_A_ROW: usize = 60;

/// A step that is accepted, but ends after the time that the user has reached.
#[derive(Clone, Copy)]
struct Pending {
    step: f64,
    end: f64,
    error: f64,
}

/// Why no step was found.
pub(crate) enum Halt {
    /// The steps have shrunk to `step`, for the sake of one species in one cell.
    Collapse {
        species: usize,
        cell: usize,
        step: f64,
    },
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub(crate) struct Adaptive {
    max_step: f64,
    embedded_order: usize,
    /// With the time in it that the user has reached.
    pending: Option<(Pending, f64)>,
}

impl Adaptive {
    pub fn new(max_step: f64, embedded_order: usize) -> Self {
        Self {
            max_step,
            embedded_order,
            pending: None,
        }
    }

    /// The time that the user has reached, if it lies inside a step.
    pub fn time_inside_step(&self) -> Option<f64> {
        self.pending.map(|(_, time)| time)
    }

    /// Moves to the end of the next accepted step, or to `target` if that comes first.
    pub fn step(&mut self, stepper: &mut Stepper<'_>, target: f64) -> Result<(), Halt> {
        let pending = match self.pending.take() {
            Some((pending, _)) => pending,
            None => self.find_step(stepper, target)?,
        };
        if target < pending.end {
            self.pending = Some((pending, target));
        } else {
            let controller = &mut stepper.progress.controller;
            // A step that was cut short says little about the full one.
            if pending.step == controller.step {
                controller.accept(pending.error, self.embedded_order);
            }
            stepper.commit(pending.end);
        }
        Ok(())
    }

    pub fn show(&self, stepper: &mut Stepper<'_>, shown: Shown<'_>) {
        match self.pending {
            Some((pending, time)) => stepper.show_inside(pending.step, time, shown),
            None => stepper.show_state(shown),
        }
    }

    /// Forgets the pending step, and takes one through `time` if that lies ahead.
    pub fn retake(&mut self, stepper: &mut Stepper<'_>, time: f64) {
        self.pending = None;
        if time > stepper.progress.time {
            let found = self.find_step(stepper, time).ok();
            self.pending = found
                .filter(|pending| pending.end > time)
                .map(|pending| (pending, time));
        }
    }

    fn find_step(&self, stepper: &mut Stepper<'_>, target: f64) -> Result<Pending, Halt> {
        let start = stepper.progress.time;
        if stepper.progress.controller.step == 0.0 {
            stepper.progress.controller.step = first_step(stepper, target)?;
        }
        let [_, mut barrier] = stepper.breakpoints.around(start);
        let mut rejections = 0;
        loop {
            let controller = &mut stepper.progress.controller;
            controller.step = controller.step.min(self.max_step);
            let (step, end) = if start + controller.step < barrier * (1.0 - TIME_RESOLUTION) {
                (controller.step, start + controller.step)
            } else {
                (barrier - start, barrier)
            };
            match stepper.attempt(step) {
                // Data need not exist beyond the time that was asked for.
                Err(Error::Data(_)) if end > target => {
                    barrier = target;
                    continue;
                }
                // The first step is a guess, and a far target makes it huge for a state at rest.
                Err(Error::Setup(SetupError::TooStiff { .. }))
                    if stepper.progress.steps == 0 && step > f64::MIN_POSITIVE =>
                {
                    stepper.progress.controller.step = 1e-6 * step;
                    continue;
                }
                other => other?,
            }

            let (species, error) = stepper.gauge.worst_error();
            if error.value <= 1.0 && step > COLLAPSED * start.min(barrier - end) {
                return Ok(Pending {
                    step,
                    end,
                    error: error.value,
                });
            }
            rejections += 1;
            let progress = &mut stepper.progress;
            if step <= COLLAPSED * start || rejections > MAX_REJECTIONS_IN_A_ROW {
                // A checkpoint of this state may go on with other data or tolerances.
                progress.controller = Controller::default();
                return Err(Halt::Collapse {
                    species,
                    cell: error.cell,
                    step,
                });
            }
            progress.rejections += 1;
            progress
                .controller
                .reject(step, error.value, self.embedded_order);
        }
    }
}

/// A hundredth of the time in which the state changes by its own size, or by the tolerance.
fn first_step(stepper: &mut Stepper<'_>, target: f64) -> Result<f64, Error> {
    let mut state = State {
        discretisation: stepper.system.discretisation.clone(),
        vector: stepper.integrator.state.clone(),
        time: stepper.progress.time,
    };
    let (slope, values) = (stepper.system.slope(&state)?, state.clone());
    let gauge = &mut stepper.gauge;
    let mut in_tolerances = |vector: &State| {
        gauge
            .error_estimate()
            .unwrap_or_default()
            .copy_from_slice(&vector.vector);
        gauge.measure(&mut state.vector);
        gauge.worst_error().1.value
    };
    let step = 0.01 * in_tolerances(&values).max(1.0) / in_tolerances(&slope);
    // A state at rest has no time scale of its own.
    let span = target - stepper.progress.time;
    Ok(if step > 0.0 && step < 1e4 * span {
        step
    } else {
        1e-3 * span
    })
}
