//! Comparing a step with the data, for jumps and pulses that no barrier has announced.

use super::{Check, Landmark, Rejection, Verdict};
use crate::diagnosis::Obstacle;
use crate::error::DataError;
use crate::operator::DataHistory;
use crate::run::{Attempt, Run, multiples, round_spacing};

/// Inside long steps, the data are compared at least this often between 0 and the target. This
/// sees what a survey cannot: surface laws, which depend on the state, and data that an observer has
/// changed since. Each comparison costs a projection of the data.
const COMPARISONS: f64 = 64.0;
/// A fixed step has skipped a pulse if the data between its nodes miss those at them by this many
/// times their size. A lower bound would refuse steps that are merely coarse.
const SKIPPED: f64 = 3.0;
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
        let (spacing, last) = (round_spacing(target / COMPARISONS), target.min(step.end));
        let fraction = |time: f64| run.progress.clock.until(time) / step.length;
        if let Some(missed) = run
            .operator
            .find_missed_suspect([run.time(), last], fraction)
        {
            return Verdict::StopAt(missed.time, Landmark::Surprise);
        }
        let times =
            multiples(spacing, run.time(), last).take_while(|_| step.length > 3.0 * spacing);
        let is_shown_inside = run.attempt.passes_target() || reached.is_some();
        let share = self.tolerance.max(1e-12) + 4.0 * f64::EPSILON * step.end / step.length;
        let is_surprise = |&time: &f64| {
            let assumed = self
                .assumed
                .get_or_insert_with(|| DataHistory::new(&run.operator));
            assumed.is_contradicted(&run.operator, [time, fraction(time)], share)
        };
        match times
            .chain(is_shown_inside.then_some(last))
            .find(is_surprise)
        {
            Some(time) => Verdict::StopAt(time, Landmark::Surprise),
            None => Verdict::Accept,
        }
    }
}

/// Checks that no gradual pulse lies wholly between the nodes of a fixed step. Without an error
/// estimate, nothing could tell how much shorter the steps have to be.
pub(super) struct SkippedPulse;

impl Check for SkippedPulse {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        let (operator, step) = (&run.operator, run.attempt.step);
        let fraction = |time: f64| (time - run.time()) / step.length;
        let missed = operator
            .has_data
            .then(|| operator.find_missed_suspect([run.time(), step.end], fraction));
        // A feature that only passes over the suspect's place leaves the data as large as they were.
        let Some(missed) = missed.flatten().filter(|missed| {
            DataHistory::new(operator).is_contradicted(
                operator,
                [missed.time, fraction(missed.time)],
                SKIPPED,
            )
        }) else {
            return Verdict::Accept;
        };
        let (point, z) = run.discretisation().coordinates(missed.point);
        Verdict::Fail(
            DataError::SkippedPulse {
                role: missed.role,
                point,
                z,
                time: missed.time,
                step: step.length,
            }
            .into(),
        )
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
