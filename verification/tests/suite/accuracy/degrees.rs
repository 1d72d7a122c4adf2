//! Degrees that the user gives, cell by cell.

use swip_core::mesh::MeshIn;
use swip_core::prelude::*;

use super::Fisher;
use crate::common::{Heat, assert_close, assert_relative, tensor, voronoi};
use crate::solids;
use crate::transport::{Porous, run_to};

fn scattered(cell: usize) -> usize {
    [2, 5, 3, 2, 4][cell % 5]
}

/// The solution is quadratic in space and linear in time, so any mixture of degrees from 2 has it.
fn assert_patch_test<M: Model<State<f64> = [f64; 1]>, const D: usize>(
    study: &Study<'_, M, D>,
    mesh: &MeshIn<D>,
) {
    for (solver, reactions) in [
        (LinearSolver::Direct, Reactions::Explicit),
        (LinearSolver::Iterative, Reactions::Implicit),
    ] {
        let solver = study
            .problem(mesh)
            .unwrap()
            .solver()
            .degree_with(|cell| scattered(cell.index()))
            .linear_solver(solver)
            .reactions(reactions);
        let run = run_to(solver.time_step(1e-3), 2e-3);
        assert!(
            run.solution()
                .degrees()
                .iter()
                .enumerate()
                .all(|(cell, &degree)| degree == scattered(cell))
        );
        let error = run
            .solution()
            .l2_error(|point| [1.002 + point[0] * point[D - 1]]);
        assert!(error < 1e-9, "{error:e}");
    }
}

#[test]
fn any_mixture_of_degrees_passes_the_patch_test() {
    let planar = Study::new(
        |mesh| Problem::new(mesh, Fisher).diffusion(Fisher::u, tensor(1.0, 0.1, 0.4)),
        |[x, y], t| [1.0 + t + x * y],
    );
    assert_patch_test(&planar.flux_on(Boundary::named("top")), &voronoi(40));
    let porous = Study::new(
        |mesh| Problem::new(mesh, Porous::default()).diffusion(Porous::u, 0),
        |[x, y], t| [1.0 + t + x * y],
    );
    assert_patch_test(&porous, &crate::common::grid(5));
    let solid = Study::new(
        |mesh| Problem::new(mesh, Fisher).diffusion(Fisher::u, solids::full_tensor(1.0)),
        |[x, _, z], t| [1.0 + t + x * z],
    );
    [solids::cubes(2), solids::voronoi(6)]
        .iter()
        .for_each(|mesh| assert_patch_test(&solid, mesh));
}

fn assert_coercive<const D: usize>(mesh: &MeshIn<D>, degrees: [usize; 3]) {
    let diffusivity =
        |cell: usize| Diffusivity::fibre(10_f64.powi(cell as i32 % 4), 30.0, [1.0; D]);
    let problem = Problem::new(mesh, Heat)
        .diffusion_with(Heat::u, |cell| diffusivity(cell.index()))
        .dirichlet(
            Boundary::matching(|point: [f64; D]| point[0] < 0.1),
            |_, _| [0.0],
        );
    let bounds = problem
        .solver()
        .degree_with(|cell| degrees[cell.index() % 3])
        .build()
        .unwrap()
        .form_bounds(Heat::u)
        .unwrap();
    assert!(
        bounds.coercivity >= 0.5 && bounds.continuity <= 1.5 && bounds.asymmetry < 1e-10,
        "{bounds:?}"
    );
}

#[test]
fn the_penalty_is_coercive_between_any_degrees() {
    assert_coercive(&voronoi(9), [1, 10, 3]);
    assert_coercive(&solids::cubes(2), [1, 5, 2]);
    assert_coercive(&solids::agglomerated(2, 2), [4, 1, 2]);
}

#[test]
fn a_cell_keeps_to_its_degree_and_mass_is_conserved() {
    let mesh = crate::common::grid(4);
    let problem = Problem::new(&mesh, Heat)
        .diffusion(Heat::u, 0.1)
        .initial(|[x, y]| [(9.0 * x * y).sin().abs()])
        .point_release(Heat::u, [0.1, 0.1], 0.01);
    let mut run = problem
        .solver()
        .degree_with(|cell| if cell.index() == 0 { 1 } else { 4 })
        .keep_nonnegative()
        .build()
        .unwrap();
    let mass = run.solution().integral(Heat::u);
    run.advance_to(0.2).unwrap();
    assert_relative(run.solution().integral(Heat::u), mass, 1e-13);
    let [low, middle, high] =
        [0.02, 0.12, 0.22].map(|x| run.solution().value(Heat::u, [x, x]).unwrap());
    assert_close(low + high, 2.0 * middle, 1e-14);
}
