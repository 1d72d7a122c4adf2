//! Why an attempt at a step has no result.

use crate::error::{DataError, Error, SetupError};

pub(crate) enum Failure {
    /// A stage's iteration did not settle, worst for one species in one cell.
    Diverged {
        species: usize,
        cell: usize,
    },
    /// A reaction is so fast beside the step that rounding hides the slow ones.
    TooFast {
        species: usize,
        cell: usize,
    },
    Error(Error),
}

impl From<DataError> for Failure {
    fn from(error: DataError) -> Self {
        Self::Error(error.into())
    }
}

impl From<SetupError> for Failure {
    fn from(error: SetupError) -> Self {
        Self::Error(error.into())
    }
}
