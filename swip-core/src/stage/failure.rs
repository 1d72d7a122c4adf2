//! Why an attempt at a step has no result.

use swip_linear::communicator::{Message, Words};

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
    /// The iteration did not settle with the Jacobian of an earlier step.
    StaleJacobian,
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

impl Message for Failure {
    fn pack(&self, words: &mut Vec<f64>) {
        match *self {
            Self::Diverged { species, cell } => [0, species, cell].pack(words),
            Self::TooFast { species, cell } => [1, species, cell].pack(words),
            Self::StaleJacobian => [3_usize, 0, 0].pack(words),
            Self::Error(ref error) => {
                [2_usize, 0, 0].pack(words);
                error.pack(words);
            }
        }
    }

    fn unpack(words: &mut Words) -> Self {
        match <[usize; 3]>::unpack(words) {
            [0, species, cell] => Self::Diverged { species, cell },
            [1, species, cell] => Self::TooFast { species, cell },
            [3, ..] => Self::StaleJacobian,
            _ => Self::Error(Error::unpack(words)),
        }
    }
}
