//! Finding the jumps and pulses in the data that the user has given no breakpoints for.

use super::{Check, Landmark, Rejection, Verdict};
use crate::diagnosis::Obstacle;
use crate::operator::DataHistory;
use crate::run::{Attempt, Run, multiples, round_spacing};

/// Inside long steps, the data are sampled at least this often between 0 and the target. More
/// probes find shorter pulses, and each costs a projection of the data.
const PROBES: f64 = 64.0;
/// Data that change by this share within a collapsed step are not resolved by the clock.
const ABRUPT: f64 = 1e-3;
/// Such data may still be a ramp from an event, if that lies within this share of the time.
const JUST_AFTER: f64 = 1e-9;

/// Checks that the data between a step's nodes are what the step assumed.
pub(super) struct Surprises {
    tolerance: f64,
    /// It is made before the user sees any of the step, and so before the data can be changed.
    assumed: Option<DataHistory>,
}

impl Surprises {
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            assumed: None,
        }
    }
}

impl Check for Surprises {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        let Attempt {
            step,
            target,
            reached,
            is_new,
            ..
        } = run.attempt;
        if !run.operator.has_data {
            return Verdict::Accept;
        }
        self.assumed.take_if(|_| is_new);
        let (spacing, last) = (round_spacing(target / PROBES), target.min(step.end));
        let probes =
            multiples(spacing, run.time(), last).take_while(|_| step.length > 3.0 * spacing);
        let is_shown_inside = run.attempt.passes_target() || reached.is_some();
        let share = self.tolerance.max(1e-12) + 4.0 * f64::EPSILON * step.end / step.length;
        let is_surprise = |&time: &f64| {
            let assumed = self
                .assumed
                .get_or_insert_with(|| DataHistory::new(&run.operator));
            let fraction = run.progress.clock.until(time) / step.length;
            assumed.is_contradicted(&run.operator, [time, fraction], share)
        };
        match probes
            .chain(is_shown_inside.then_some(last))
            .find(is_surprise)
        {
            Some(time) => Verdict::StopAt(time, Landmark::Surprise),
            None => Verdict::Accept,
        }
    }
}

/// A better verdict than a `rejection` of an adaptive step, if the data are its cause. The onset of
/// data counts as a jump if the species at fault `is_newborn`.
pub(super) fn explain_rejection(
    run: &Run<'_>,
    rejection: Rejection,
    is_newborn: bool,
) -> Option<Verdict> {
    let Run {
        operator, progress, ..
    } = run;
    let history = (run.is_adaptive() && operator.has_data).then(|| DataHistory::new(operator))?;
    let onset = || is_newborn.then(|| history.find_onset(operator))?;
    let is_ahead = |&jump: &f64| progress.time < jump && jump < run.barriers()[1];
    if let Some(jump) = history.find_jump(operator).or_else(onset).filter(is_ahead) {
        return Some(Verdict::StopAt(jump, Landmark::Jump));
    }
    let follows_event = progress.clock.elapsed < JUST_AFTER * progress.time;
    let is_unresolved = run.attempt.step.has_collapsed(progress.time)
        && !follows_event
        && history.variation() > ABRUPT;
    let obstacle = Obstacle::Data;
    is_unresolved.then_some(Verdict::Retry(Rejection {
        obstacle,
        ..rejection
    }))
}
