//! The verdict on an attempt whose stages could not be solved.

use super::discontinuity::explain_rejection;
use super::{Landmark, Rejection, Verdict};
use crate::diagnosis::Obstacle;
use crate::error::{Error, SetupError};
use crate::run::{Attempt, Run};
use crate::stage::Failure;

/// An iteration that fails counts as this error, which shrinks an adaptive step about fourfold.
const DIVERGED: f64 = 100.0;
/// A run is given up if rounding errors would hold it to more steps than this. A larger bound
/// finishes more runs, and lets hopeless ones go on for longer.
const MOST_STEPS_AHEAD: f64 = 1e5;

pub(crate) fn judge_failure(run: &Run<'_>, failure: Failure) -> Verdict {
    let Attempt { step, target, .. } = run.attempt;
    let (species, cell, obstacle) = match failure {
        Failure::StaleJacobian => return Verdict::Relinearise,
        Failure::Error(error) => return judge_error(run, error),
        Failure::Diverged { species, cell } => (species, cell, Obstacle::Convergence),
        Failure::TooFast { species, cell } => {
            let is_hopeless = run.progress.clock.until(target) > MOST_STEPS_AHEAD * step.length;
            if is_hopeless || !run.is_adaptive() {
                (species, cell, Obstacle::Rounding)
            } else {
                (species, cell, Obstacle::Convergence)
            }
        }
    };
    let rejection = Rejection {
        error: DIVERGED,
        species,
        cell,
        obstacle,
    };
    explain_rejection(run, rejection, false).unwrap_or(Verdict::Retry(rejection))
}

fn judge_error(run: &Run<'_>, error: Error) -> Verdict {
    match error {
        // Data need not exist beyond the time that was asked for.
        Error::Data(_) if run.attempt.passes_target() => {
            Verdict::StopAt(run.attempt.target, Landmark::EndOfData)
        }
        Error::Setup(SetupError::TooStiff { .. } | SetupError::NotConverged { .. })
            if run.is_adaptive() && run.stages.diffusion.can_be_eased(run.attempt.step.length) =>
        {
            let (species, cell) = run.stages.diffusion.fastest_place();
            let (error, obstacle) = (f64::INFINITY, Obstacle::Convergence);
            Verdict::Retry(Rejection {
                error,
                species,
                cell,
                obstacle,
            })
        }
        error => Verdict::Fail(error),
    }
}
