//! The problems that several tests share.

use swip_core::mesh::Cell;
use swip_core::prelude::*;

use crate::job::Outcome;

reaction_system! {
    pub struct DoubleFisher {
        species { w1, w2 }
        d(w1)/dt = w1 * (1 - w1);
        d(w2)/dt = (1 + w1) * w2 * (1 - w2);
    }
}

pub const BOTH: [<DoubleFisher as Model>::Species; 2] = [DoubleFisher::w1, DoubleFisher::w2];

/// Two bumps that spread, and more slowly on the right.
pub fn spreading<const D: usize>(
    mesh: &swip_core::mesh::MeshIn<D>,
) -> Problem<'static, DoubleFisher, D> {
    let diffusion = |cell: Cell<'_, D>| if cell.centroid()[0] < 0.5 { 1e-2 } else { 2e-3 };
    let bump = |point: [f64; D], centre: f64| {
        (-30.0 * point.iter().map(|x| (x - centre).powi(2)).sum::<f64>()).exp()
    };
    Problem::new(mesh, DoubleFisher)
        .diffusion_with(DoubleFisher::w1, diffusion)
        .diffusion(DoubleFisher::w2, 5e-3)
        .initial(move |point| [0.01 + 0.2 * bump(point, 0.3), 0.01 + 0.5 * bump(point, 0.6)])
}

/// A unit square, with a disc as region 2.
pub fn square() -> Outcome<Mesh> {
    let domain = Domain::rectangle([0.0; 2], [1.0; 2]).inclusion(Domain::disc([0.5, 0.5], 0.25));
    Ok(Mesh::voronoi(&domain, 80)?)
}

pub fn masses<const D: usize>(solution: &Solution<DoubleFisher, D>) -> Vec<f64> {
    BOTH.map(|species| solution.integral(species)).to_vec()
}
