//! Noticing steps that will never reach the target.

use super::{Check, Verdict};
use crate::diagnosis::explain_crawl;
use crate::run::{Estimate, Run};

/// The pace is judged over so many steps. Fewer would take a passing difficulty for a crawl, and
/// more would make the user wait.
const WINDOW: u32 = 2000;
/// One step in so many is compared with its start, which keeps the cost small.
const SAMPLED: u32 = 50;
/// A run is given up if it would need more steps than this, which take hours on all but a few cells.
const HOPELESS: f64 = 1e7;
/// It gets a warning in the log if it would need more than this.
const SLOW: f64 = 1e5;
/// Steps that have grown by this factor since the last window may yet get there.
const SPEEDING_UP: f64 = 1.5;

/// A run crawls if its steps change next to nothing, do not grow, and are far too short to arrive.
pub(super) struct Crawl {
    /// A step that accuracy limits changes a species by far more than this share of its size.
    little: f64,
    /// The user's bound on the steps, which is no fault of theirs.
    max_step: f64,
    start: f64,
    steps: u32,
    has_moved: bool,
    /// Of the step in this window that came nearest to failing.
    worst: Estimate,
    /// The time that the last window covered.
    last_span: f64,
}

impl Crawl {
    pub fn new(run: &Run<'_>, tolerance: f64, max_step: f64) -> Self {
        Self {
            little: tolerance.sqrt(),
            max_step,
            start: run.progress.time,
            steps: 0,
            has_moved: false,
            worst: Estimate::default(),
            last_span: 0.0,
        }
    }
}

impl Check for Crawl {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        let step = run.attempt.step;
        self.steps += 1;
        if run.progress.estimate.error > self.worst.error {
            self.worst = run.progress.estimate;
        }
        if self.steps.is_multiple_of(SAMPLED) && !self.has_moved {
            self.has_moved = step.length >= self.max_step || run.changes_by_more_than(self.little);
        }
        if self.steps < WINDOW {
            return Verdict::Accept;
        }
        let span = step.end - std::mem::replace(&mut self.start, step.end);
        let is_speeding_up = span > SPEEDING_UP * std::mem::replace(&mut self.last_span, span);
        self.steps = 0;
        let place = std::mem::take(&mut self.worst).place;
        let ahead = (run.attempt.target - step.end) / span * f64::from(WINDOW);
        if std::mem::take(&mut self.has_moved) || is_speeding_up || ahead <= SLOW {
            return Verdict::Accept;
        }
        let error = explain_crawl(run, place, self.little, ahead);
        if ahead > HOPELESS {
            return Verdict::Fail(error.into());
        }
        let term = error.term.map(|term| format!(", at `{term}`"));
        log::warn!(
            "t = {:e}: the steps change little, and about {ahead:.0e} more are needed; `{}` holds them back{}",
            step.end,
            error.species,
            term.unwrap_or_default()
        );
        Verdict::Accept
    }
}
