//! The choices that the semi-discrete equations depend on.

use super::ordering::LinearSolver;
use super::precision::Precision;
use crate::diffusion::Penalty;
use crate::solution::Tolerance;
use crate::time::Tableau;

pub(crate) struct Scheme {
    /// The highest, and each cell's.
    pub degree: usize,
    pub degrees: Vec<usize>,
    /// By species, whether it lives at points.
    pub is_immobile: Vec<bool>,
    pub penalty: Penalty,
    pub tableau: Tableau,
    pub precision: Precision,
    /// Whether reactions stay explicit beside an implicit transport.
    pub keeps_reactions_explicit: bool,
    pub linear_solver: LinearSolver,
    /// By species; empty with fixed steps.
    pub tolerances: Vec<Tolerance>,
    pub memory_limit: Option<u64>,
}
