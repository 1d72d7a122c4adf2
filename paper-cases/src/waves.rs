//! The setting that test cases 1 and 2 share.

use swip_core::Error;
use swip_core::mesh::Voronoi;
use swip_core::prelude::*;

/// The degrees of the h-studies.
pub const DEGREES: [usize; 4] = [1, 2, 3, 4];
/// The paper's `T`.
pub const FINAL_TIME: f64 = 1e-3;
/// The paper's `Δt`.
pub const TIME_STEP: f64 = 1e-5;

/// Meshes up to this size are chosen among several.
const COARSE_CELLS: usize = 400;
const CANDIDATES: u64 = 5;

/// A typical centroidal Voronoi mesh of (−30, 30) × (0, 10).
///
/// A coarse mesh has a dozen cells on the front, and its errors vary threefold with the seed. So
/// it is the one, of five, on which case 2's wave has the median error at degree 4.
pub fn mesh(cells: usize) -> Result<Mesh, Error> {
    let strip = Domain::rectangle([-30.0, 0.0], [30.0, 10.0]);
    if cells > COARSE_CELLS {
        return Mesh::voronoi(&strip, cells);
    }
    let one_step = crate::case2::study().final_time(TIME_STEP);
    let candidate = |seed| {
        let mesh = Mesh::voronoi_with(&strip, cells, Voronoi::default().seed(seed))?;
        Ok((one_step.measure(&mesh, 4)?.error(Norm::L2), mesh))
    };
    let mut candidates = (0..CANDIDATES)
        .map(candidate)
        .collect::<Result<Vec<_>, Error>>()?;
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(candidates.swap_remove(candidates.len() / 2).1)
}

pub(crate) fn with_paper_settings<M: Model>(study: Study<'static, M>) -> Study<'static, M> {
    study
        .unforced()
        .final_time(FINAL_TIME)
        .time_step(TIME_STEP)
        .time_intervals(10)
        .solver(|solver| solver.penalty(crate::PENALTY).precision(Precision::Mixed))
}
