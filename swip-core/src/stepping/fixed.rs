//! Equal steps of at most a given size.

use super::breakpoints::TIME_RESOLUTION;
use super::halt::{Halt, Obstacle};
use super::progress::Clock;
use super::stepper::Stepper;
use crate::Error;
use crate::system::Failure;
use crate::time::Controller;

/// A step whose iteration fails is divided by this, and later ones grow back by it.
const CUT: f64 = 4.0;
const MOST_CUTS: usize = 50;
/// After this many shortened steps in a row, the run is stuck.
const MOST_SHORTENED: u64 = 200;

#[derive(Clone, Copy)]
pub(crate) struct Fixed {
    largest: f64,
}

impl Fixed {
    /// Factorises for the step, unless that depends on the state.
    pub fn new(stepper: &mut Stepper<'_>, largest: f64) -> Result<Self, Error> {
        if !stepper.progress.regime.is_implicit {
            stepper.system.implicit.prepare(largest)?;
        }
        Ok(Self { largest })
    }

    /// Takes one step towards `target`, if `judge` finds no fault with it.
    ///
    /// It depends only on the progress and the target, so a restored run takes the very same steps.
    pub fn step(
        self,
        stepper: &mut Stepper<'_>,
        target: f64,
        judge: impl FnOnce(&mut Stepper<'_>, f64) -> Result<bool, Halt>,
    ) -> Result<(), Halt> {
        let (largest, time) = (self.largest, stepper.progress.time);
        let last = target;
        let target = last.min(stepper.breakpoints.around(time)[1]);
        let (span, slack) = (target - time, TIME_RESOLUTION * target);
        let count = ((span - slack) / largest).ceil();
        if count < 1.0 {
            (stepper.progress.time, stepper.progress.clock) = (target, Clock::at(target));
            return Ok(());
        }
        let fits =
            |step: &f64| (count * step - span).abs() <= slack * (1.0 + span / largest).min(100.0);
        let whole = [largest, stepper.progress.controller.step]
            .into_iter()
            .find(fits)
            .unwrap_or(span / count);
        let step = attempt_up_to(stepper, whole)?;
        if !judge(stepper, step)? {
            return Ok(());
        }
        stepper.check_added_mass(step, 1.0, last)?;
        let controller = &mut stepper.progress.controller;
        (controller.step, controller.ceiling) =
            (whole, if step < whole { CUT * step } else { 0.0 });
        controller.waited = if step < whole {
            controller.waited + 1
        } else {
            0
        };
        // Counting back from the target keeps rounding errors from adding up.
        let end = if step < whole {
            time + step
        } else {
            target - (count - 1.0) * step
        };
        stepper.commit(step, end, Clock::at(end));
        Ok(())
    }
}

/// Attempts shorter and shorter steps until an iteration converges, and gives that step.
fn attempt_up_to(stepper: &mut Stepper<'_>, whole: f64) -> Result<f64, Halt> {
    let ceiling = stepper.progress.controller.ceiling;
    let mut step = if stepper.progress.regime.is_implicit && ceiling > 0.0 {
        whole.min(ceiling)
    } else {
        whole
    };
    for cuts in 0.. {
        let (species, cell, obstacle) = match stepper.attempt(step) {
            Ok(()) => break,
            Err(Failure::Error(error)) => return Err(error.into()),
            Err(Failure::Diverged { species, cell }) => (species, cell, Obstacle::Convergence),
            Err(Failure::TooFast { species, cell }) => (species, cell, Obstacle::Rounding),
        };
        let progress = &mut stepper.progress;
        if cuts == MOST_CUTS
            || progress.controller.waited >= MOST_SHORTENED
            || step <= CUT * TIME_RESOLUTION * progress.time
        {
            progress.controller = Controller::default();
            return Err(Halt::Collapse {
                species,
                cell,
                step,
                obstacle,
            });
        }
        progress.rejections += 1;
        step /= CUT;
    }
    Ok(step)
}
