//! Whole runs in space: a reference, stiff kinetics, the limiter, checkpoints and failures.

use swip_core::Error;
use swip_core::error::{Cause, FileError, RunError};
use swip_core::prelude::*;

use super::{agglomerated, bump, cubes, solve, voronoi};
use crate::common::{Logistic, assert_close, assert_relative};

reaction_system! {
    #[outside_theory]
    struct Buffer {
        species { free, bound }
        parameters { rate: positive = 1e6 }
        reactions { free <-> bound @ 3 * rate, rate; }
    }
}

#[test]
fn the_cube_has_the_masses_of_a_spectral_code() {
    let mut run = paper_cases::cube::problem(paper_cases::cube::CELLS_PER_SIDE)
        .unwrap()
        .solver()
        .degree(6)
        .tolerance(1e-4)
        .build()
        .unwrap();
    for (time, masses) in paper_cases::cube::MASSES {
        run.advance_to(time).unwrap();
        let found = paper_cases::cube::masses(run.solution());
        (0..2).for_each(|species| assert_relative(found[species], masses[species], 1e-4));
    }
    assert!(run.statistics().linear_iterations > 0);
}

/// A quarter is free, so the total spreads with a quarter of the diffusivity.
#[test]
fn a_fast_buffer_slows_diffusion_by_its_ratio() {
    let pi = std::f64::consts::PI;
    let mode = |[x, _, z]: [f64; 3], t: f64| {
        1.0 + (pi * x).cos() * (pi * z).cos() * (-0.2 * pi * pi * t).exp()
    };
    for (mesh, solver) in [
        (cubes(4), LinearSolver::Direct),
        (voronoi(50), LinearSolver::Iterative),
    ] {
        let problem = Problem::new(&mesh, Buffer::default())
            .diffusion(Buffer::free, 0.4)
            .diffusion(Buffer::bound, 0)
            .initial(|point| [mode(point, 0.0), 0.0]);
        let mut run = problem
            .solver()
            .degree(3)
            .linear_solver(solver)
            .tolerance(1e-4)
            .build()
            .unwrap();
        let mass = run.solution().integral(Buffer::free);
        run.advance_to(0.5).unwrap();
        let (solution, work) = (run.solution(), run.statistics());
        assert_close(
            solution.l2_error(|point| [0.25, 0.75].map(|share| share * mode(point, 0.5))),
            0.0,
            5e-4,
        );
        assert_relative(
            solution.integral(Buffer::free) + solution.integral(Buffer::bound),
            mass,
            1e-10,
        );
        assert!(work.steps < 100 && work.implicit_steps > 0, "{work:?}");
    }
}

fn front(mesh: &Mesh3) -> Problem<'static, Logistic, 3> {
    Problem::new(mesh, Logistic::default())
        .diffusion(Logistic::u, 0.005)
        .initial(|point| [bump([0.2; 3], 0.15)(point)])
}

#[test]
fn the_limiter_removes_undershoots_and_hardly_moves_the_mass() {
    for mesh in [cubes(4), voronoi(60), agglomerated(4, 3)] {
        let [plain, limited] = [
            front(&mesh).solver(),
            front(&mesh).solver().keep_nonnegative(),
        ]
        .map(|solver| solve(solver.tolerance(1e-3), 0.2));
        assert!(plain.range(Logistic::u)[0] < -1e-3 && limited.range(Logistic::u)[0] >= 0.0);
        assert_relative(
            limited.integral(Logistic::u),
            plain.integral(Logistic::u),
            0.01,
        );
    }
}

#[test]
fn an_iterative_run_is_the_same_on_any_threads_and_across_a_checkpoint() {
    let (folder, mesh) = (tempfile::tempdir().unwrap(), voronoi(200));
    let path = folder.path().join("run.swip");
    let build = |mesh: &Mesh3| {
        front(mesh)
            .solver()
            .linear_solver(LinearSolver::Iterative)
            .tolerance(1e-4)
            .build()
            .unwrap()
    };
    let on = |threads: usize, is_restored: bool| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| {
                let mut run = build(&mesh);
                if is_restored {
                    run.restore(&path).unwrap();
                } else {
                    run.advance_to(0.5).unwrap();
                    run.save(&path).unwrap();
                }
                run.advance_to(1.5).unwrap();
                run.solution().cell_means(Logistic::u)
            })
    };
    assert_eq!(on(1, false), on(3, true));
    let taller = Mesh3::grid([0.0; 3], [1.0, 1.0, 2.0], [2; 3]).unwrap();
    build(&taller).save(&path).unwrap();
    assert!(matches!(
        build(&cubes(2)).restore(&path),
        Err(Error::File(FileError::Checkpoint { .. }))
    ));
}

#[test]
fn a_blow_up_and_a_term_without_a_value_are_placed_in_space() {
    reaction_system! { struct Runaway { species { u } d(u)/dt = u^2; } }
    reaction_system! { #[outside_theory] struct Fading { species { u } inputs { c } d(u)/dt = ln(c); } }
    let (mesh, peak) = (voronoi(20), bump([0.5, 0.5, 0.9], 0.6));
    let runaway = Problem::new(&mesh, Runaway)
        .diffusion(Runaway::u, 0)
        .initial(|point| [peak(point)]);
    let fading = Problem::new(&mesh, Fading)
        .diffusion(Fading::u, 0)
        .input(Fading::c, |point, t| 2.0 - peak(point) - t);
    let errors = [
        runaway.solver().degree(3).build().unwrap().advance_to(2.0),
        fading.solver().build().unwrap().advance_to(2.0),
    ];
    for (error, is_blow_up) in errors.into_iter().zip([true, false]) {
        let Err(Error::Run(RunError {
            time,
            point,
            z: Some(z),
            cause,
            ..
        })) = error
        else {
            panic!("{error:?}")
        };
        assert_eq!(cause == Cause::BlowUp, is_blow_up, "{cause:?}");
        // The cells see the peak only as well as their polynomials or their points do.
        assert_close(time, 1.0, 0.05);
        assert!(peak([point[0], point[1], z]) > 0.8);
    }
}

/// They hold a quadratic, on meshes that every later release must make again.
#[test]
fn stored_checkpoints_of_solids_still_open() {
    let meshes = [
        ("grid", cubes(2)),
        ("voronoi", voronoi(12)),
        ("agglomerated", agglomerated(2, 3)),
    ];
    for (name, mesh) in meshes {
        let problem = Problem::new(&mesh, Logistic::default())
            .diffusion(Logistic::u, super::full_tensor(1.0));
        let mut run = problem.solver().build().unwrap();
        run.restore(format!(
            "{}/tests/suite/solids/{name}.swip",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        assert_close(
            run.solution()
                .l2_error(|[x, y, z]| [x * y - 2.0 * z * z + 3.0 * x * z + y]),
            0.0,
            1e-13,
        );
    }
}
