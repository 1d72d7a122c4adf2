//! Fluxes of the model, velocities, membranes and boundary laws. Most checks run in both dimensions.

mod boundaries;
mod closed_forms;
mod conservation;
mod convergence;
mod membranes;
mod refusals;
mod runs;
mod taxis;

use swip_core::Solver;
use swip_core::mesh::MeshIn;
use swip_core::prelude::*;

reaction_system! {
    #[outside_theory]
    pub struct Porous {
        species { u }
        parameters { m: positive = 2, d: positive = 1 }
        flux(u) = -d * grad(u^m);
    }
}

reaction_system! {
    #[outside_theory]
    pub struct KellerSegel {
        species { u, c }
        parameters { chi = 1, growth = 0 }
        flux(u) = chi * u * grad(c);
        d(u)/dt = growth * u * (1 - u);
        d(c)/dt = u - c;
    }
}

reaction_system! {
    pub struct Pair {
        species { a, b }
        d(a)/dt = 0;
        d(b)/dt = 0;
    }
}

/// Region 1 lies before `x = 0.5`, and region 2 beyond.
pub fn in_halves<const D: usize>(mesh: &MeshIn<D>) -> MeshIn<D> {
    mesh.with_regions(|cell| if cell.centroid()[0] < 0.5 { 1 } else { 2 })
}

/// The side of the unit square or cube at one end of the first axis.
pub fn end<const D: usize>(x: f64) -> Boundary<'static, D> {
    Boundary::matching(move |point: [f64; D]| (point[0] - x).abs() < 1e-9)
}

pub fn run_to<'a, M: Model, const D: usize>(
    solver: Solver<'a, M, D>,
    time: f64,
) -> Simulation<'a, M, D> {
    let mut run = solver.build().unwrap();
    run.advance_to(time).unwrap();
    run
}

pub fn squared_distance<const D: usize>(point: [f64; D], centre: [f64; D]) -> f64 {
    point.iter().zip(centre).map(|(x, c)| (x - c).powi(2)).sum()
}

/// The L2 error over the norm.
pub fn relative_error<M: Model, const D: usize>(
    run: &Simulation<'_, M, D>,
    exact: impl Fn([f64; D]) -> M::State<f64> + Sync,
) -> f64 {
    run.solution().l2_error(exact) / run.solution().l2_norm()
}
