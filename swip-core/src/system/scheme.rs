//! The choices that the semi-discrete equations depend on.

use super::precision::Precision;
use crate::{Penalty, Tableau};

pub(crate) struct Scheme {
    pub degree: usize,
    pub penalty: Penalty,
    pub tableau: Tableau,
    pub precision: Precision,
    /// Infinite if the steps have no bound.
    pub largest_step: f64,
    /// The least relative tolerance of any species; infinite with fixed steps.
    pub tightest_tolerance: f64,
    pub memory_limit: Option<u64>,
}
