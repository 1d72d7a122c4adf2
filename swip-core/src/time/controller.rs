//! Step size control that changes the step rarely, since each change costs a factorisation.

/// A new step aims at this fraction of the tolerance, which leaves it room to last.
const TARGET_ERROR: f64 = 0.3;
/// Less growth than this is not worth a factorisation.
const MIN_GROWTH: f64 = 1.5;
const MAX_GROWTH: f64 = 10.0;
const MAX_SHRINK: f64 = 0.1;
/// Steps after a rejection during which the step may not grow. It doubles with each rejection
/// that follows on a growth, so that a step held by stability is not probed again and again.
const FIRST_HOLD: u64 = 4;
const LONGEST_HOLD: u64 = 256;

/// Errors are in units of the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Controller {
    /// Zero until the first step is chosen.
    pub step: f64,
    /// Steps left before the step may grow.
    pub hold: u64,
    /// The hold that the next rejection starts, beyond the first one.
    pub backoff: u64,
    /// Steps accepted since the step last grew.
    pub age: u64,
}

/// `order` is that of the embedded scheme, whose local error goes as one power more.
fn ideal_factor(error: f64, order: usize) -> f64 {
    (TARGET_ERROR / error).powf(1.0 / (order + 1) as f64)
}

impl Controller {
    pub fn accept(&mut self, error: f64, order: usize) {
        let factor = ideal_factor(error, order).min(MAX_GROWTH);
        self.age = self.age.saturating_add(1);
        if self.hold > 0 {
            self.hold -= 1;
        } else if factor >= MIN_GROWTH {
            (self.step, self.age) = (self.step * factor, 0);
        }
    }

    /// `step` is the one that failed; `error` is infinite if its result was not finite.
    pub fn reject(&mut self, step: f64, error: f64, order: usize) {
        self.step = step * ideal_factor(error, order).max(MAX_SHRINK);
        let after_growth = self.age <= FIRST_HOLD + self.backoff;
        self.backoff = if after_growth {
            (2 * self.backoff + 1).min(LONGEST_HOLD)
        } else {
            0
        };
        self.hold = FIRST_HOLD + self.backoff;
        self.age = u64::MAX;
    }
}
