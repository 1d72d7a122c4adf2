//! Test case 3 in a cube, for the project's own checks of three dimensions. It is not in the paper.

use swip_core::Error;
use swip_core::mesh::Cell;
use swip_core::prelude::*;

use crate::case3::DoubleFisher;

/// With degree 8, enough for masses within 10⁻⁴.
pub const CELLS_PER_SIDE: usize = 6;

/// Times, and both species' masses then, from a spectral code that was refined until these digits held.
pub const MASSES: [(f64, [f64; 2]); 2] = [(4.0, [0.425473, 0.436584]), (8.0, [3.440265, 4.101433])];

/// On a grid of (−1, 1)³. An even `side` follows the jump in diffusion.
pub fn problem(side: usize) -> Result<Problem<'static, DoubleFisher, 3>, Error> {
    Ok(on(&Mesh3::grid([-1.0; 3], [1.0; 3], [side; 3])?))
}

/// On any mesh of that cube, with zero flux through the boundary.
pub fn on(mesh: &Mesh3) -> Problem<'static, DoubleFisher, 3> {
    let diffusion = |cell: Cell<'_, 3>| if cell.centroid()[0] < 0.0 { 1e-2 } else { 2e-3 };
    Problem::new(mesh, DoubleFisher)
        .diffusion_with(DoubleFisher::w1, diffusion)
        .diffusion_with(DoubleFisher::w2, diffusion)
        .initial(|[x, y, z]| {
            let bump = |a: f64, b: f64, c: f64| {
                (-30.0 * ((x - a).powi(2) + (y - b).powi(2) + (z - c).powi(2))).exp()
            };
            [
                0.2 * (bump(0.4, -0.3, 0.2) + bump(-0.4, -0.3, -0.2)),
                0.5 * bump(0.0, 0.0, 0.0),
            ]
        })
}

/// The two integrals.
pub fn masses(solution: &Solution<DoubleFisher, 3>) -> [f64; 2] {
    [DoubleFisher::w1, DoubleFisher::w2].map(|species| solution.integral(species))
}
