//! Noticing that a cell's own step has rested on a wrong guess.

use super::{Check, Verdict};
use crate::run::Run;

/// Checks that the mobile species have kept to the lines that such steps assumed.
pub(super) struct OwnSteps;

impl Check for OwnSteps {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        match &run.operator.points {
            Some(points) if points.has_strays(&run.integrator.result) => Verdict::Recall,
            _ => Verdict::Accept,
        }
    }
}
