//! The setting that test cases 1 and 2 share.

use swip_core::Error;
use swip_core::prelude::*;

/// The cell counts of the h-studies. The p-study uses the first.
pub const CELL_COUNTS: [usize; 7] = [50, 100, 200, 400, 800, 1600, 3200];
/// The degrees of the h-studies.
pub const DEGREES: [usize; 4] = [1, 2, 3, 4];
/// The highest degree of the p-study.
pub const MAX_DEGREE: usize = 10;
/// The paper's `T`.
pub const FINAL_TIME: f64 = 1e-3;
/// The paper's `Δt`.
pub const TIME_STEP: f64 = 1e-5;

/// A centroidal Voronoi mesh of (−30, 30) × (0, 10).
pub fn mesh(cells: usize) -> Result<Mesh, Error> {
    Mesh::voronoi(&Domain::rectangle([-30.0, 0.0], [30.0, 10.0]), cells)
}

pub(crate) fn with_paper_settings<M: Model>(study: Study<'static, M>) -> Study<'static, M> {
    study
        .unforced()
        .final_time(FINAL_TIME)
        .time_step(TIME_STEP)
        .time_intervals(10)
        .solver(|solver| solver.penalty(crate::PENALTY))
}
