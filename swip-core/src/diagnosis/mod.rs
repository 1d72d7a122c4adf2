//! Telling why a run has gone wrong. Nothing here changes the run.

mod crawl;
mod domain;
mod feedback;
mod path;
mod poles;
mod suspect;
mod transport;

use crate::error::{Cause, Error, RunError};
use crate::run::Run;

pub(crate) use crawl::explain_crawl;
pub(crate) use domain::{excess, explain, inspect_initial_state};
pub(crate) use feedback::self_attraction;
pub(crate) use poles::PoleWatch;
pub(crate) use suspect::{Growth, Obstacle, Suspect};
pub(crate) use transport::{inspect_arrival, inspect_transport};

/// Replaces an error by a deeper cause, if a term or a flux has no value within the time `reach`.
pub(crate) fn root_cause(run: &Run<'_>, reach: f64, error: Error) -> Error {
    let is_root = |cause: Cause| {
        matches!(
            cause,
            Cause::Undefined { .. } | Cause::BackwardDiffusion | Cause::Aggregation
        )
    };
    match error {
        Error::Run(RunError { cause, .. }) if !is_root(cause) => {
            let error = domain::blame_term(run, reach, error);
            // A law that blows up overflows at the trial states, which is no fault of the data.
            let is_deeper =
                |fault: &Error| cause != Cause::BlowUp || !matches!(fault, Error::Data(_));
            let fault = inspect_transport(run, reach).err();
            fault.filter(is_deeper).unwrap_or(error)
        }
        error => error,
    }
}
