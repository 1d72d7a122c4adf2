//! [`Error`], the one error type of the library, and its causes.
//!
//! Each message is complete: it includes that of its cause. Later releases may add variants and
//! fields, so patterns end in `..`. A place is a `point` in the plane, with a `z` in space.

mod file;
pub(crate) mod format;
mod hypothesis;
mod message;
mod run;
mod setup;
mod tableau;

use std::fmt;

use swip_mesh::MeshError;

use crate::model::ModelError;

pub use file::{FileError, Refusal};
pub(crate) use format::coordinates;
pub use hypothesis::HypothesisError;
pub use run::{Cause, RunError};
pub use setup::{DataError, SetupError};
pub use tableau::TableauError;

/// Everything that can go wrong, by the stage at which it does.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A mesh cannot be built, generated or read.
    #[error(transparent)]
    Mesh(#[from] MeshError),
    /// A model, or a value of its parameters, is invalid.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// A time scheme is malformed, or misses its order.
    #[error(transparent)]
    Tableau(#[from] TableauError),
    /// A problem or a setting is invalid.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// Initial, boundary or source data are unusable.
    #[error(transparent)]
    Data(#[from] DataError),
    /// A run cannot go on.
    #[error(transparent)]
    Run(#[from] RunError),
    /// A problem lies outside the stability theorems.
    #[error(transparent)]
    Hypothesis(#[from] HypothesisError),
    /// A file cannot be written, or a checkpoint restored.
    #[error(transparent)]
    File(#[from] FileError),
    /// An error of the user's own, as an observer may return.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Wraps any error or message, so that an observer can return it.
    pub fn other(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(error.into())
    }
}

/// Lets observers use `?` on files of their own.
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::other(error)
    }
}

/// `main` and `unwrap` print errors through `Debug`, so it gives the message as well.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
