//! The lengths of adaptive steps, and the switch between explicit and implicit reactions.
//!
//! The step changes rarely, since each change costs a factorisation.

use super::{Search, StepControl};
use crate::Error;
use crate::checks::Rejection;
use crate::diagnosis::Obstacle;
use crate::run::{Clock, Controller, Estimate, Run, Step, TIME_RESOLUTION};
use crate::solution::{ErrorNorm, Tolerance};
use crate::stage::Footprint;

/// A step grows by at least this factor, since less would not repay its factorisation.
const MIN_GROWTH: f64 = 1.5;
/// The error estimate is not trusted to predict a larger change of the step than these.
const MAX_GROWTH: f64 = 10.0;
const MAX_SHRINK: f64 = 0.1;
/// After a rejection, steps stay under this share of the one that failed. A higher ceiling takes
/// fewer steps, and fails again more often.
const CEILING: f64 = 0.7;
/// A step with implicit transport costs about as much as this many with explicit transport.
const IMPLICIT_COST: f64 = 4.0;
/// The limit of explicit transport moves with the state, so a step above this share of it may soon
/// exceed it.
const NEAR_LIMIT: f64 = 0.9;

/// Bounds on the steps to wait before the ceiling doubles. A long wait keeps steps needlessly short,
/// and a short one repeats a rejection at the stability limit.
const LEAST_PATIENCE: u64 = 4;
const MOST_PATIENCE: u64 = 512;

/// So many rejections in a row have shrunk a step by dozens of orders of magnitude, to no avail.
const MOST_REJECTIONS: u32 = 100;
/// Accuracy allows a step to change a species by about three times the tolerance's fourth root.
/// Implicit steps pay if they are eight times as long as explicit ones.
const FAR_SHARE_OF_CHANGE: f64 = 3.0 / 8.0;
/// A term with no value explains a collapse if it lies within this share of the target ahead.
const JUST_AHEAD: f64 = 1e-6;

pub(super) struct Adaptive {
    pub tolerance: f64,
    pub max_step: f64,
    /// That of the embedded scheme.
    pub order: usize,
    /// Whether the reactions switch between explicit and implicit.
    pub switches: bool,
}

impl StepControl for Adaptive {
    fn propose(&self, run: &mut Run<'_>, search: &Search) -> Result<Option<Step>, Error> {
        let [last, next] = run.barriers();
        if last > run.progress.clock.origin {
            run.progress.clock = Clock::at(run.progress.time);
        }
        if run.progress.controller.step == 0.0 {
            run.progress.controller.step = first_step(run, search.target)?;
        }
        let (clock, controller) = (run.progress.clock, &mut run.progress.controller);
        // A step that the clock cannot count would never end.
        controller.step = controller
            .step
            .max(TIME_RESOLUTION * clock.elapsed)
            .min(self.max_step);
        let (planned, barrier) = (controller.step, next.min(search.stop));
        let span = clock.until(barrier);
        let (length, end) = if planned < span - TIME_RESOLUTION * (clock.elapsed + planned) {
            (planned, clock.after(planned).time().min(barrier))
        } else {
            (span.max(f64::EPSILON * clock.elapsed), barrier)
        };
        let clock = clock.after(length);
        Ok(Some(Step {
            length,
            planned,
            end,
            clock,
        }))
    }

    fn shorten(&self, run: &mut Run<'_>, search: &Search, rejection: Rejection) -> bool {
        let (step, progress) = (run.attempt.step, &mut run.progress);
        progress
            .controller
            .reject(step.length, rejection.error, self.order);
        let is_hopeless = matches!(rejection.obstacle, Obstacle::Data | Obstacle::Rounding);
        !(is_hopeless
            || step.has_collapsed(progress.clock.elapsed)
            || search.rejections >= MOST_REJECTIONS)
    }

    fn accept(&self, run: &mut Run<'_>) {
        let (step, estimate) = (run.attempt.step, run.progress.estimate);
        // A step that was cut short says little about the full one.
        if step.length != step.planned {
            return;
        }
        let mut switch = run.progress.switch;
        let gets_far =
            || changes_by_more_than(run, FAR_SHARE_OF_CHANGE * self.tolerance.powf(0.25));
        let has_switched = self.switches && switch.observe(estimate.stiffness, gets_far);
        let controller = &mut run.progress.controller;
        controller.accept(estimate.error, self.order);
        if let Some(limit) = run.stages.explicit_limit {
            controller.prefer_under(limit, step.length, estimate.error, self.order);
        }
        if has_switched {
            let fits = run.stages.budget.check(Footprint::Implicit).is_ok();
            let decision = match (switch.is_implicit, fits) {
                (true, true) => {
                    "switching to implicit reactions, since stability holds the steps back"
                }
                (true, false) => {
                    "the reactions are stiff, but implicit steps would not fit in memory"
                }
                (false, _) => "switching to explicit reactions, since they are no longer stiff",
            };
            log::info!("t = {:e}: {decision}", step.end);
            switch.is_implicit &= fits;
            *controller = Controller {
                step: controller.step,
                ..Controller::default()
            };
        }
        run.progress.switch = switch;
    }

    fn horizon(&self, target: f64) -> f64 {
        JUST_AHEAD * target
    }
}

/// `order` is that of the embedded scheme, whose local error goes as one power more.
fn ideal_factor(error: f64, order: usize) -> f64 {
    (Estimate::TARGET / error).powf(1.0 / (order + 1) as f64)
}

impl Controller {
    /// Errors are in units of the tolerance.
    fn accept(&mut self, error: f64, order: usize) {
        let mut ideal = self.step * ideal_factor(error, order).min(MAX_GROWTH);
        if self.ceiling > 0.0 {
            self.waited += 1;
            if self.waited >= self.patience {
                (self.ceiling, self.patience, self.waited) =
                    (2.0 * self.ceiling, self.patience / 2, 0);
            }
            ideal = ideal.min(self.ceiling);
        }
        if ideal >= MIN_GROWTH * self.step {
            self.step = ideal;
        }
        if self.patience == 0 {
            self.ceiling = 0.0;
        }
    }

    /// Keeps the next step under the `limit` of explicit transport, unless the last one's `error`
    /// allows a step so much longer that implicit transport pays.
    fn prefer_under(&mut self, limit: f64, last: f64, error: f64, order: usize) {
        let is_near_limit = |step: f64| step > NEAR_LIMIT * limit;
        if is_near_limit(self.step)
            && last * ideal_factor(error, order).min(MAX_GROWTH) < IMPLICIT_COST * limit
        {
            let is_worth_keeping = !is_near_limit(last) && MIN_GROWTH * last > CEILING * limit;
            self.step = if is_worth_keeping {
                last
            } else {
                CEILING * limit
            };
        }
    }

    /// `step` is the one that failed; `error` is infinite if its result was not finite.
    fn reject(&mut self, step: f64, error: f64, order: usize) {
        let was_probing = self.ceiling > 0.0 && step >= self.failed;
        let patience = if was_probing {
            16 * self.patience
        } else {
            self.patience
        };
        *self = Self {
            step: step * ideal_factor(error, order).max(MAX_SHRINK),
            failed: step,
            ceiling: CEILING * step,
            patience: patience.clamp(LEAST_PATIENCE, MOST_PATIENCE),
            waited: 0,
        };
    }
}

/// A hundredth of the shortest time in which a species changes by its own size.
fn first_step(run: &mut Run<'_>, target: f64) -> Result<f64, Error> {
    run.open_window();
    let (state, sizes) = (run.state(), &run.progress.sizes);
    let slope = run
        .operator
        .residual(&mut run.stages.diffusion.stiffness, &state)?;
    let speeds = ErrorNorm::of(&state.discretisation, slope.vector, &vec![0.0; sizes.len()]);
    let own_time = |species: usize| {
        let size = match run.norm.tolerances[species] {
            Tolerance::Share(_) => sizes[species],
            Tolerance::Given { absolute, .. } => sizes[species].max(absolute),
        };
        size / speeds[species].size.value
    };
    let times = (0..sizes.len()).map(own_time).filter(|&time| time > 0.0);
    let step = 0.01 * times.fold(f64::INFINITY, f64::min);
    // A state at rest, or at zero, has no time scale of its own.
    let span = target - state.time;
    Ok(if step < 1e4 * span { step } else { 1e-3 * span })
}

/// Whether the attempt changes a species by over this `share` of its size, on any cell.
fn changes_by_more_than(run: &Run<'_>, share: f64) -> bool {
    let (discretisation, change) = (run.discretisation(), run.change());
    let space = &discretisation.space;
    let changes = |&cell: &usize| {
        run.progress
            .sizes
            .iter()
            .enumerate()
            .any(|(species, size)| {
                let unit = size * space.mesh.cell(cell).measure().sqrt();
                let square = |i: usize| ((change.end[i] - change.start[i]) / unit).powi(2);
                discretisation.range(cell, species).map(square).sum::<f64>() > share * share
            })
    };
    space.comm().any(space.own_cells().iter().any(changes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_failure_the_step_waits_under_a_ceiling_that_then_doubles() {
        let mut controller = Controller::default();
        controller.reject(1.0, f64::INFINITY, 3);
        assert_eq!(controller.step, 0.1);
        let steps = [(); 7].map(|()| {
            controller.accept(0.0, 3);
            controller.step
        });
        assert_eq!(steps, [0.7, 0.7, 0.7, 1.4, 1.4, 2.8, 5.6]);
    }
}
