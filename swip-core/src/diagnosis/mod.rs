//! Telling why a run has gone wrong. Nothing here changes the run.

mod crawl;
mod domain;
mod path;
mod poles;
mod suspect;
mod transport;

use crate::error::{Cause, Error, RunError};
use crate::run::Run;

pub(crate) use crawl::explain_crawl;
pub(crate) use domain::{excess, explain, inspect_initial_state};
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
            inspect_transport(run, reach).err().unwrap_or(error)
        }
        error => error,
    }
}
