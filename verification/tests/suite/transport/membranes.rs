//! Membranes, and species that live in some regions only.

use swip_core::mesh::MeshIn;
use swip_core::prelude::*;

use super::{Pair, end, in_halves, run_to};
use crate::common::{Heat, assert_close, assert_relative, grid, halved};
use crate::solids::tetrahedra;

const DIFFUSIVITIES: [f64; 2] = [1.0, 0.1];

/// From 1 at one end to 0 at the other, the flux is one over the sum of three resistances.
fn check_series<const D: usize>(
    mesh: &MeshIn<D>,
    permeability: f64,
    partition: f64,
    solver: LinearSolver,
) {
    let problem = Problem::new(mesh, Heat)
        .diffusion_with(Heat::u, |cell| DIFFUSIVITIES[cell.region() as usize - 1])
        .partitioned_membrane(Heat::u, [1, 2], permeability, partition)
        .dirichlet(end(0.0), |_, _| [1.0])
        .dirichlet(end(1.0), |_, _| [0.0]);
    let run = run_to(problem.solver().linear_solver(solver), 100.0);
    let flux = partition
        / (partition * 0.5 / DIFFUSIVITIES[0] + permeability.recip() + 0.5 / DIFFUSIVITIES[1]);
    let exact = |point: [f64; D]| {
        [if point[0] < 0.5 {
            1.0 - flux * point[0] / DIFFUSIVITIES[0]
        } else {
            flux * (1.0 - point[0]) / DIFFUSIVITIES[1]
        }]
    };
    let error = run.solution().l2_error(exact);
    assert!(
        error < 1e-5,
        "permeability {permeability:e}, partition {partition}: {error:e}"
    );
    assert_relative(run.flux_between(Heat::u, [1, 2]).unwrap(), flux, 1e-5);
    assert_relative(run.flux_between(Heat::u, [2, 1]).unwrap(), -flux, 1e-5);
    assert_close(run.influx(Heat::u, end(1.0)).unwrap(), -flux, 1e-5);
    assert_close(run.influx(Heat::u, end(0.0)).unwrap(), flux, 1e-5);
}

#[test]
fn resistances_add_up_from_a_wall_to_no_membrane() {
    let (polygons, polyhedra) = (
        in_halves(&halved(20)),
        in_halves(&tetrahedra(2, |point| point)),
    );
    for partition in [1.0, 3.0] {
        for permeability in [0.0, 1e-30, 1e-6, 0.3, 100.0, 1e8, 1e30, f64::INFINITY] {
            check_series(&polygons, permeability, partition, LinearSolver::Automatic);
        }
        for (permeability, solver) in [
            (0.0, LinearSolver::Direct),
            (0.3, LinearSolver::Iterative),
            (1e12, LinearSolver::Direct),
        ] {
            check_series(&polyhedra, permeability, partition, solver);
        }
    }
}

#[test]
fn a_nucleus_fills_at_the_rate_of_two_stirred_compartments_in_si_units() {
    let (radius, permeability, partition) = (3e-6, 1e-9, 5.0);
    let domain = Domain::disc([0.0; 2], 1e-5).inclusion(Domain::disc([0.0; 2], radius));
    let mesh = Mesh::voronoi(&domain, 80)
        .unwrap()
        .with_regions(|cell| 1 + i32::from(cell.centroid()[0].hypot(cell.centroid()[1]) < radius));
    let areas = [1, 2].map(|region| {
        mesh.cells()
            .filter(|cell| cell.region() == region)
            .map(|cell| cell.area())
            .sum::<f64>()
    });
    let problem = Problem::new(&mesh, Heat)
        .diffusion(Heat::u, 1e-9)
        .partitioned_membrane(Heat::u, [1, 2], permeability, partition)
        .initial_with(|cell| [1e-6 * f64::from(cell.region() == 1)]);
    let mut run = problem.solver().build().unwrap();
    let perimeter = run.flux_between(Heat::u, [1, 2]).unwrap() / (permeability * partition * 1e-6);
    assert_relative(perimeter, std::f64::consts::TAU * radius, 0.02);
    let rate = permeability * perimeter * (partition / areas[0] + 1.0 / areas[1]);
    run.advance_to(1.0 / rate).unwrap();
    let at_rest = 1e-6 * areas[0] * partition * areas[1] / (areas[0] + partition * areas[1]);
    assert_relative(
        run.solution().integral_in(Heat::u, 2),
        at_rest * (1.0 - (-1.0_f64).exp()),
        1e-4,
    );
}

#[test]
fn a_membrane_turns_a_species_of_one_region_into_one_of_the_other() {
    let import = |_, _, outside: &[f64], _: &[f64]| 0.1 * outside[0].powi(2);
    let problem = Problem::new(&in_halves(&grid(4)), Pair)
        .diffusion(Pair::a, 1e5)
        .diffusion(Pair::b, 1.0)
        .confine(Pair::a, [1])
        .confine(Pair::b, [2])
        .membrane_flux(Pair::a, [1, 2], import)
        .membrane_flux(Pair::b, [1, 2], import)
        .initial(|_| [1.0, 0.0]);
    let run = run_to(problem.solver(), 5.0);
    let solution = run.solution();
    // The first half is stirred, so there `a' = −0.2·a²`.
    assert_close(solution.integral(Pair::a), 0.25, 1e-5);
    assert_close(
        solution.integral(Pair::a) + solution.integral(Pair::b),
        0.5,
        1e-11,
    );
    assert_eq!(
        [
            solution.integral_in(Pair::a, 2),
            solution.integral_in(Pair::b, 1)
        ],
        [0.0; 2]
    );
    assert!(solution.range(Pair::a)[0] > 0.49);
}

reaction_system! {
    #[outside_theory]
    struct Ratio {
        species { u, v }
        flux(u) = u / v * grad(v);
        d(u)/dt = u / v;
        d(v)/dt = 1;
    }
}

#[test]
fn a_confined_species_has_no_terms_and_no_data_elsewhere() {
    let mesh = in_halves(&grid(4));
    let problem = Problem::new(&mesh, Ratio)
        .diffusion(Ratio::u, 1.0)
        .diffusion(Ratio::v, 1.0)
        .confine(Ratio::u, [2])
        .confine(Ratio::v, [2])
        .initial(|_| [2.0, 1.0]);
    let error = run_to(problem.solver(), 1.0)
        .solution()
        .l2_error(|[x, _]| if x > 0.5 { [4.0, 2.0] } else { [0.0; 2] });
    assert!(error < 1e-5, "{error}");

    let fed = Problem::new(&mesh, Heat)
        .diffusion(Heat::u, 1.0)
        .confine(Heat::u, [1])
        .source(|_, _| [1.0])
        .dirichlet(end(1.0), |_, _| [7.0])
        .point_release(Heat::u, [0.5, 0.3], 2.0);
    let run = run_to(fed.solver(), 1.0);
    assert_close(run.solution().integral_in(Heat::u, 1), 2.5, 1e-12);
    assert_eq!(run.solution().integral_in(Heat::u, 2), 0.0);
}
