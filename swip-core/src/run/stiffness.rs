//! Choosing between explicit and implicit reactions.

// A step's *stiffness* is its length over the longest that is stable with explicit reactions.

/// An explicit step that is stiffer than this is held back by stability, not by accuracy.
const HELD: f64 = 0.35;
/// An implicit step that is less stiff than this costs more than the explicit ones that it replaces.
const WASTEFUL: f64 = 3.0;
/// An implicit step that is stiffer than this is a clear gain, so earlier retreats are forgotten.
const WORTHWHILE: f64 = 30.0;

/// The points of evidence that a switch needs. Fewer would switch sooner, and more often in vain:
/// a trial of implicit steps costs about fifty explicit ones.
const PATIENCE: u64 = 200;
/// The points for an explicit step that is held back and changes the solution little.
const CRAWLING: u64 = 4;
/// The points for one that changes it so much that accuracy would hardly allow a longer step.
const GETTING_FAR: u64 = 1;
/// The points for a wasteful implicit step.
const WASTED: u64 = 20;
/// Each switch back quadruples the evidence that the next trial needs, up to so many times.
const MOST_RETREATS: u64 = 5;

/// How the reactions are advanced in time. Diffusion is always implicit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reactions {
    /// Adaptive steps switch to implicit reactions while those are stiff, and back. Fixed steps
    /// are explicit. Where transport is implicit, as it is with fixed steps, the reactions join it.
    ///
    /// If at least three species do not diffuse, and they are over half of all, they *live at points*:
    /// each point solves its own kinetics, and cells at rest take long steps of their own. That needs
    /// adaptive steps and given degrees, on one process, with no transport or limiter.
    #[default]
    Automatic,
    /// A step is cheap, but no longer than about three times the fastest reaction's time.
    Explicit,
    /// A step costs five to ten explicit ones, and is stable at any length.
    Implicit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct StiffnessSwitch {
    pub is_implicit: bool,
    /// How much the recent steps speak for a switch.
    pub streak: u64,
    /// Switches to implicit reactions in a row that did not pay.
    pub retreats: u64,
}

impl StiffnessSwitch {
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
