//! Why no step was taken.

use crate::Error;

pub(crate) enum Halt {
    /// The steps have shrunk to `step`, for the sake of one species in one cell.
    Collapse {
        species: usize,
        cell: usize,
        step: f64,
        obstacle: Obstacle,
    },
    /// By `time` the limiter would have added this `share` of a species' mass, most of it in `cell`.
    AddedMass {
        species: usize,
        cell: usize,
        time: f64,
        share: f64,
    },

    Error(Error),
}

/// What the last attempt before a collapse failed at.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Obstacle {
    Tolerance,
    /// The tolerance, while the data change within a few ticks of the clock.
    Data,
    Convergence,
    /// The digits of a solve, which would hold the steps too short for the run to end.
    Rounding,
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Error(error.into())
    }
}
