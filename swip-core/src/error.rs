//! The one error type of the library.

use std::fmt;

use crate::mesh::MeshError;
use crate::model::ModelError;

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
}

/// `main` and `unwrap` print errors through `Debug`, so it gives the message as well.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
