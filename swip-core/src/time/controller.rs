//! Step size control that changes the step rarely, since each change costs a factorisation.

/// A new step aims at this share of the tolerance. A lower aim takes more steps, and a higher one
/// is rejected sooner.
pub(crate) const TARGET_ERROR: f64 = 0.3;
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

/// Errors are in units of the tolerance.
///
/// Where stability and not accuracy limits the step, the error is tiny until a step fails. So a
/// failure sets a ceiling, which rises ever more slowly while going above it keeps failing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Controller {
    /// Zero until the first step is chosen.
    pub step: f64,
    /// The last step that failed, and the ceiling; zero when there is none.
    pub failed: f64,
    pub ceiling: f64,
    /// The steps between doublings of the ceiling, and those since the last change of it.
    pub patience: u64,
    pub waited: u64,
}

/// `order` is that of the embedded scheme, whose local error goes as one power more.
fn ideal_factor(error: f64, order: usize) -> f64 {
    (TARGET_ERROR / error).powf(1.0 / (order + 1) as f64)
}

impl Controller {
    pub fn accept(&mut self, error: f64, order: usize) {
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
    pub fn prefer_under(&mut self, limit: f64, step: f64, error: f64, order: usize) {
        let is_near_limit = |step: f64| step > NEAR_LIMIT * limit;
        if is_near_limit(self.step)
            && step * ideal_factor(error, order).min(MAX_GROWTH) < IMPLICIT_COST * limit
        {
            let is_worth_keeping = !is_near_limit(step) && MIN_GROWTH * step > CEILING * limit;
            self.step = if is_worth_keeping {
                step
            } else {
                CEILING * limit
            };
        }
    }

    /// `step` is the one that failed; `error` is infinite if its result was not finite.
    pub fn reject(&mut self, step: f64, error: f64, order: usize) {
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
