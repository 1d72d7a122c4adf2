//! A degree for each cell, given or chosen, and the estimates of the error.

mod degrees;
mod known;
mod runs;

use swip_core::prelude::*;

reaction_system! {
    pub struct Fisher {
        species { u }
        d(u)/dt = u * (1 - u);
    }
}

/// Ablowitz and Zeppetella's front of Fisher's equation with unit diffusion, which invades zero.
pub fn fisher_front(x: f64, t: f64) -> [f64; 1] {
    [(1.0 + (x / 6_f64.sqrt() - 5.0 * t / 6.0).exp()).powi(-2)]
}

/// That front in a channel, where it runs at a slant.
pub fn invasion(
    mesh: &Mesh,
) -> (
    Problem<'static, Fisher>,
    impl Fn([f64; 2], f64) -> [f64; 1] + Copy + Sync + use<>,
) {
    let exact = |[x, y]: [f64; 2], t: f64| fisher_front(0.96 * x + 0.28 * y, t);
    let problem = Problem::new(mesh, Fisher)
        .diffusion(Fisher::u, 1.0)
        .dirichlet(Boundary::all(), exact)
        .initial(move |point| exact(point, 0.0));
    (problem, exact)
}

pub fn channel(cells: usize) -> Mesh {
    Mesh::voronoi(&Domain::rectangle([-15.0, 0.0], [45.0, 12.0]), cells).unwrap()
}
