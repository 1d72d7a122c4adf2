//! The lengths of fixed steps: equal ones, of at most a given size.
//!
//! They depend only on the progress and the target, so a restored run takes the very same steps.

use super::{Search, StepControl};
use crate::Error;
use crate::checks::Rejection;
use crate::run::{Clock, Run, Step, TIME_RESOLUTION};

/// A step whose iteration fails is divided by this, and later ones grow back by it. A smaller factor
/// would keep the steps longer, at the price of more failures and factorisations.
const CUT: f64 = 4.0;
/// So many cuts in a row have shrunk a step by thirty orders of magnitude, to no avail.
const MOST_CUTS: u32 = 50;
/// After this many shortened steps in a row, the run is taken to be stuck. More would get through
/// longer transients, and delay the error of a hopeless run.
const MOST_SHORTENED: u64 = 200;

pub(super) struct Fixed {
    pub largest: f64,
}

impl StepControl for Fixed {
    fn propose(&self, run: &mut Run<'_>, search: &Search) -> Result<Option<Step>, Error> {
        let (largest, progress) = (self.largest, &mut run.progress);
        let target = search.target.min(run.breakpoints.around(progress.time)[1]);
        let (span, slack) = (target - progress.time, TIME_RESOLUTION * target);
        let count = ((span - slack) / largest).ceil();
        if count < 1.0 {
            (progress.time, progress.clock) = (target, Clock::at(target));
            return Ok(None);
        }
        // A step that differs from the last one only by rounding would cost a factorisation.
        let fits =
            |step: &f64| (count * step - span).abs() <= slack * (1.0 + span / largest).min(100.0);
        let planned = [largest, progress.controller.step]
            .into_iter()
            .find(fits)
            .unwrap_or(span / count);
        let has_ceiling = progress.switch.is_implicit && progress.controller.ceiling > 0.0;
        let first = if has_ceiling {
            planned.min(progress.controller.ceiling)
        } else {
            planned
        };
        let length = first / CUT.powi(search.rejections as i32);
        // Counting back from the target keeps rounding errors from adding up.
        let end = if length < planned {
            progress.time + length
        } else {
            target - (count - 1.0) * length
        };
        let clock = Clock::at(end);
        Ok(Some(Step {
            length,
            planned,
            end,
            clock,
        }))
    }

    fn shorten(&self, run: &mut Run<'_>, search: &Search, _: Rejection) -> bool {
        search.rejections < MOST_CUTS
            && run.progress.controller.waited < MOST_SHORTENED
            && run.attempt.step.length > CUT * TIME_RESOLUTION * run.progress.time
    }

    fn accept(&self, run: &mut Run<'_>) {
        let (step, controller) = (run.attempt.step, &mut run.progress.controller);
        controller.step = step.planned;
        (controller.ceiling, controller.waited) = if step.length < step.planned {
            (CUT * step.length, controller.waited + 1)
        } else {
            (0.0, 0)
        };
    }

    fn horizon(&self, _: f64) -> f64 {
        2.0 * self.largest
    }
}
