//! Choosing between explicit and implicit reactions.

/// A step's *stiffness* is its length over the longest that is stable with explicit reactions.
/// Explicit steps above the first of these are held by stability. Implicit steps under the second
/// cost more than the explicit ones that they replace, and above the third they are a clear gain.
const HELD: f64 = 0.35;
const WASTEFUL: f64 = 3.0;
const WORTHWHILE: f64 = 30.0;
/// The evidence that a switch needs. Each retreat quadruples it for the next try.
const PATIENCE: u64 = 200;
/// What one step adds to it. Trying implicit steps costs about fifty explicit ones. An explicit step
/// that gets far is weak evidence, since accuracy would hardly allow a longer one.
const CRAWLING: u64 = 4;
const GETTING_FAR: u64 = 1;
const WASTED: u64 = 20;
const MOST_RETREATS: u64 = 5;

/// How the reactions are advanced in time. Diffusion is always implicit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reactions {
    /// Adaptive steps switch to implicit reactions while those are stiff, and back. Fixed steps
    /// are explicit. Where transport is implicit, as it is with fixed steps, the reactions join it.
    #[default]
    Automatic,
    /// A step is cheap, but no longer than about three times the fastest reaction's time.
    Explicit,
    /// A step costs five to ten explicit ones, and is stable at any length.
    Implicit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Regime {
    pub is_implicit: bool,
    /// How much the recent steps speak for a switch.
    pub streak: u64,
    /// Switches to implicit reactions in a row that did not pay.
    pub retreats: u64,
}

impl Regime {
    pub fn fixed(is_implicit: bool) -> Self {
        Self {
            is_implicit,
            ..Self::default()
        }
    }

    /// Takes note of an accepted step's stiffness, and tells whether it has switched.
    pub fn observe(&mut self, stiffness: f64, gets_far: impl FnOnce() -> bool) -> bool {
        let patience = PATIENCE
            << if self.is_implicit {
                0
            } else {
                2 * self.retreats.min(MOST_RETREATS)
            };
        self.streak = match self.is_implicit {
            true if stiffness < WASTEFUL => self.streak.saturating_add(WASTED),
            true => self.streak.saturating_sub(2 * WASTED),
            false if stiffness <= HELD => self.streak.saturating_sub(2 * CRAWLING),
            false if gets_far() => self.streak.saturating_add(GETTING_FAR),
            false => self.streak.saturating_add(CRAWLING),
        };
        if stiffness > WORTHWHILE {
            self.retreats = 0;
        }
        let switches = self.streak >= patience;
        if switches {
            *self = Self {
                is_implicit: !self.is_implicit,
                streak: 0,
                retreats: self.retreats + u64::from(self.is_implicit),
            };
        }
        switches
    }
}
