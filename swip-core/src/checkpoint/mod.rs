//! Checkpoints. The format is described in the manual's page on long runs, and must stay readable.

mod read;
mod signature;
mod write;

use crate::operator::Findings;
use crate::run::Progress;
use crate::solution::State;

pub(crate) use read::Saved;
pub(crate) use write::save;

const MAGIC: &[u8; 8] = b"SWIPCKPT";
const VERSION: u64 = 6;

pub(crate) struct Checkpoint {
    /// The solution that the user saw, and the mass that the limiter had added to it.
    pub shown: State,
    pub shown_mass: Vec<f64>,
    /// Where the integrator stood: earlier, if the solution was interpolated.
    pub progress: Progress,
    pub start: State,
    /// What the species that live at points remember there; empty if there are none.
    pub points: Vec<f64>,
    /// The record of activation and recovery; empty if the run keeps none.
    pub activation: Vec<f64>,
    pub findings: Findings,
}
