//! Test case 3: two proteins that spread across a jump in diffusion.

use swip_core::mesh::Cell;
use swip_core::prelude::*;
use swip_core::{Error, Solver};

/// The paper's number of cells.
pub const CELLS: usize = 2500;
/// The paper's degree.
pub const DEGREE: usize = 4;
/// The paper's `Δt`.
pub const TIME_STEP: f64 = 0.1;
/// The paper's `T`.
pub const FINAL_TIME: f64 = 36.0;

reaction_system! {
    /// Two Fisher–Kolmogorov equations; the first species speeds up the second.
    pub struct DoubleFisher {
        species { w1, w2 }
        d(w1)/dt = w1 * (1 - w1);
        d(w2)/dt = (1 + w1) * w2 * (1 - w2);
    }
}

/// A centroidal Voronoi mesh of (−1, 1)² that follows the line x = 0.
pub fn mesh(cells: usize) -> Result<Mesh, Error> {
    let square = Domain::rectangle([-1.0, -1.0], [1.0, 1.0]);
    Mesh::voronoi(&square.interface([[0.0, -1.0], [0.0, 1.0]]), cells)
}

/// The problem, with zero flux through the whole boundary.
pub fn problem(mesh: &Mesh) -> Problem<'static, DoubleFisher> {
    let diffusion = |cell: Cell<'_>| if cell.centroid()[0] < 0.0 { 5e-3 } else { 5e-4 };
    Problem::new(mesh, DoubleFisher)
        .diffusion_with(DoubleFisher::w1, diffusion)
        .diffusion_with(DoubleFisher::w2, diffusion)
        .initial(|[x, y]| {
            let bump = |a: f64, b: f64| (-100.0 * ((x - a).powi(2) + (y - b).powi(2))).exp();
            [
                0.2 * (bump(0.5, -0.5) + bump(-0.5, -0.5)),
                0.5 * bump(0.0, 0.0),
            ]
        })
}

/// The problem with the paper's degree, step and penalty.
pub fn solver(mesh: &Mesh) -> Solver<'static, DoubleFisher> {
    problem(mesh)
        .solver()
        .degree(DEGREE)
        .time_step(TIME_STEP)
        .penalty(crate::PENALTY)
}
