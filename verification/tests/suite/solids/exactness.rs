//! Answers in space that are known to rounding.

use swip_core::prelude::*;

use super::{bump, cubes, each_kind, extruded, full_tensor, solve, voronoi};
use crate::common::{self, Heat, Logistic, Polygons, assert_relative};

reaction_system! {
    #[outside_theory]
    struct Uptake {
        species { u }
        inputs { light }
        d(u)/dt = light * u / (1 + u);
    }
}

const SOLVERS: [LinearSolver; 2] = [LinearSolver::Direct, LinearSolver::Iterative];

#[test]
fn a_quadratic_is_kept_on_every_kind_of_cell_under_every_condition() {
    let study = Study::new(
        |mesh| Problem::new(mesh, Logistic::default()).diffusion(Logistic::u, full_tensor(0.3)),
        |[x, y, z], _| [x * x - 2.0 * y * z + 0.5 * x * z + y + 1.0],
    );
    let mut study = study
        .flux_on(Boundary::matching(|[_, _, z]| z > 0.999))
        .robin_on(Boundary::matching(|[x, _, _]| x < 0.001), 2.0)
        .time_step(0.25);
    for solver in SOLVERS {
        study = study.solver(move |settings| settings.linear_solver(solver));
        for (mesh, degree) in each_kind().iter().flat_map(|mesh| [(mesh, 2), (mesh, 3)]) {
            let error = study.measure(mesh, degree).unwrap().error(Norm::Dg);
            assert!(
                error < 1e-10,
                "{error:e} on {mesh:?} at degree {degree} by {solver:?}"
            );
        }
    }
}

#[test]
fn a_general_term_with_an_input_keeps_a_quadratic_too() {
    let study = Study::new(
        |mesh| {
            Problem::new(mesh, Uptake)
                .diffusion(Uptake::u, 0.3)
                .input(Uptake::light, |[x, y, z], _| 1.0 + x + y * z)
        },
        |[x, y, z], _| [x * x - y * z + 2.0],
    );
    let study = study.time_step(0.25);
    for mesh in each_kind() {
        let error = study.measure(&mesh, 2).unwrap().error(Norm::L2);
        assert!(error < 1e-11, "{error:e} on {mesh:?}");
    }
}

/// A linear term projects onto itself only if the rule has the cell's mass matrix.
#[test]
fn every_mode_of_a_rough_state_decays_at_the_rate_of_a_linear_term() {
    reaction_system! { struct Decay { species { u } d(u)/dt = -u; } }
    for (mesh, degree) in each_kind()
        .iter()
        .flat_map(|mesh| [1, 2, 4].map(|degree| (mesh, degree)))
    {
        let problem = Problem::new(mesh, Decay)
            .diffusion(Decay::u, 0)
            .initial(|[x, y, z]| [(9.0 * x + 7.0 * y * z).sin()]);
        let [start, end] =
            [0.0, 1.0].map(|time| solve(problem.solver().degree(degree).tolerance(1e-12), time));
        let error = end.l2_error(|point| [start.value(Decay::u, point).unwrap() / 1_f64.exp()]);
        assert!(error < 1e-11, "{error:e} on {mesh:?} at degree {degree}");
    }
}

#[test]
fn extruding_a_plane_problem_gives_the_plane_answer() {
    let start = |x: f64, y: f64| [0.5 * (3.0 * x - y).sin().powi(2) * x * y];
    let wall = |y: f64, t: f64| [y * (1.0 - t)];
    // Automatic penalties agree on boxes. On prisms, the paper's formula gives the same number.
    for (polygons, penalty) in [
        (Polygons::wavy_grid(4, 1, 0.0), Penalty::Automatic),
        (Polygons::wavy_grid(3, 2, 0.2), Penalty::Paper(60.0)),
    ] {
        let plane = Problem::new(&polygons.clone().mesh(), Logistic::default())
            .diffusion_with(Logistic::u, |cell| {
                if cell.centroid()[0] < 0.4 { 0.2 } else { 0.01 }
            })
            .dirichlet(Boundary::matching(|[x, _]| x == 0.0), |[_, y], t| {
                wall(y, t)
            })
            .initial(|[x, y]| start(x, y));
        let solid = Problem::new(&extruded(&polygons, 2), Logistic::default())
            .diffusion_with(Logistic::u, |cell| {
                if cell.centroid()[0] < 0.4 { 0.2 } else { 0.01 }
            })
            .dirichlet(Boundary::matching(|[x, _, _]| x == 0.0), |[_, y, _], t| {
                wall(y, t)
            })
            .initial(|[x, y, _]| start(x, y));
        let plane = common::solve(plane.solver().penalty(penalty).time_step(0.1), 1.0);
        let solid = solve(solid.solver().penalty(penalty).time_step(0.1), 1.0);
        let error = solid.l2_error(|[x, y, _]| [plane.value(Logistic::u, [x, y]).unwrap()]);
        assert!(error < 1e-8, "{error:e} with {penalty:?}");
    }
}

#[test]
fn zero_flux_diffusion_conserves_mass_at_any_tolerance() {
    for (mesh, solver) in [cubes(5), voronoi(60)]
        .iter()
        .flat_map(|mesh| SOLVERS.map(|solver| (mesh, solver)))
    {
        let problem = Problem::new(mesh, Heat)
            .diffusion(Heat::u, full_tensor(0.1))
            .initial(|point| [bump([0.3, 0.4, 0.7], 0.2)(point)]);
        let mut run = problem
            .solver()
            .linear_solver(solver)
            .tolerance(1e-2)
            .build()
            .unwrap();
        let mass = run.solution().integral(Heat::u);
        run.advance_to(1.0).unwrap();
        assert_relative(run.solution().integral(Heat::u), mass, 1e-13);
    }
}

#[test]
fn a_wave_decays_across_a_periodic_box() {
    let turn = std::f64::consts::TAU;
    for (mesh, degree) in [
        (Mesh3::grid([0.0; 3], [1.0; 3], [4, 4, 1]).unwrap(), 6),
        (voronoi(40), 4),
    ] {
        let torus = [["left", "right"], ["front", "back"], ["bottom", "top"]]
            .iter()
            .fold(mesh, |mesh, [a, b]| mesh.periodic(a, b).unwrap());
        let wave = |[x, y, _]: [f64; 3], t: f64| {
            [(turn * (x - y) + 1.0).sin() * (-0.02 * turn * turn * t).exp()]
        };
        let problem = Problem::new(&torus, Heat)
            .diffusion(Heat::u, 0.01)
            .initial(|point| wave(point, 0.0));
        let [projected, solved] = [0.0, 1.0].map(|time| {
            solve(problem.solver().degree(degree), time).l2_error(|point| wave(point, time))
        });
        assert!(
            solved < projected && projected < 5e-3,
            "{solved:e} and {projected:e}"
        );
    }
}

#[test]
fn a_cell_of_micrometres_far_from_the_origin_behaves_as_the_unit_cube() {
    let mass = |corner: f64, size: f64, mesh: Mesh3| {
        let problem = Problem::new(&mesh, Logistic { rate: 1e3 })
            .diffusion(Logistic::u, full_tensor(10.0 * size * size))
            .initial(|point| {
                [bump([0.3, 0.4, 0.7], 0.3)(
                    point.map(|x| (x - corner) / size),
                )]
            });
        solve(
            problem.solver().linear_solver(LinearSolver::Iterative),
            2e-3,
        )
        .integral(Logistic::u)
            / size.powi(3)
    };
    let meshes: [fn(f64, f64) -> Mesh3; 2] = [
        |corner, size| Mesh3::grid([corner; 3], [corner + size; 3], [3; 3]).unwrap(),
        |corner, size| super::hexahedra(3, |point| super::warp(point).map(|x| corner + size * x)),
    ];
    for mesh in meshes {
        assert_relative(
            mass(1e-3, 1e-6, mesh(1e-3, 1e-6)),
            mass(0.0, 1.0, mesh(0.0, 1.0)),
            1e-7,
        );
    }
}
