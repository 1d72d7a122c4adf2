//! The iterative solver against the direct one, and its own guarantees.

use swip_core::Error;
use swip_core::error::SetupError;
use swip_core::prelude::*;

use crate::common::{Heat, Logistic, assert_close, assert_relative, grid, halved, solve, tensor};
use crate::solids;

/// Per solve, in one step that diffuses far across the unit cube.
fn iterations_at_a_stiff_step(mesh: &Mesh3, degree: usize) -> f64 {
    let problem = Problem::new(mesh, Heat)
        .diffusion(Heat::u, 1.0)
        .initial(|point| [solids::bump([0.3, 0.4, 0.7], 0.3)(point)]);
    let mut run = problem
        .solver()
        .degree(degree)
        .linear_solver(LinearSolver::Iterative)
        .time_step(0.4)
        .build()
        .unwrap();
    run.advance_to(0.4).unwrap();
    run.statistics().linear_iterations as f64 / 5.0
}

#[test]
#[ignore = "long"]
fn iterations_stay_level_under_refinement() {
    for (coarse, fine, degree) in [
        (solids::cubes(8), solids::cubes(20), 2),
        (solids::voronoi(300), solids::voronoi(3000), 1),
    ] {
        let [coarse, fine] = [coarse, fine].map(|mesh| iterations_at_a_stiff_step(&mesh, degree));
        assert!(
            fine < 1.5 * coarse && fine < 100.0,
            "{coarse} and {fine} at degree {degree}"
        );
    }
}

#[test]
fn both_solvers_agree_at_any_stiffness_and_contrast() {
    for (fast, slow) in [(1e-3, 0.0), (1.0, 1e-6), (1e4, 1.0), (1e9, 1e9)] {
        let problem = Problem::new(&halved(300), Logistic::default())
            .diffusion_with(Logistic::u, |cell| {
                if cell.centroid()[0] < 0.5 {
                    tensor(fast, 0.1 * fast, 0.5)
                } else {
                    slow.into()
                }
            })
            .condition(
                Logistic::u,
                Boundary::named("right"),
                Condition::robin(1.0, |[_, y], _| y),
            )
            .initial(|[x, y]| [0.5 + 0.4 * (5.0 * x * y).cos()]);
        let [direct, iterative] = [LinearSolver::Direct, LinearSolver::Iterative]
            .map(|solver| solve(problem.solver().linear_solver(solver).time_step(0.25), 1.0));
        let error = iterative.l2_error(|point| [direct.value(Logistic::u, point).unwrap()]);
        assert!(error < 1e-8, "{error:e} with {fast:e} and {slow:e}");
    }
}

/// What lies ahead of these fronts grows by `e^40` and `e^16` before they arrive.
#[test]
#[ignore = "long"]
fn a_loose_tolerance_does_not_seed_the_region_ahead_of_a_front() {
    // The finer mesh is stiff enough for coarse solves, which reach far.
    for (width, time) in [(1.0, 40.0), (0.125, 16.0)] {
        let length = 2.0 * time + 15.0;
        let strip = Mesh::grid([0.0, 0.0], [length, 1.0], [(length / width) as usize, 1]).unwrap();
        let problem = Problem::new(&strip, Logistic::default())
            .diffusion(Logistic::u, 1.0)
            .initial(|[x, _]| [(-x * x).exp()]);
        let measure = |choice, tolerance| {
            let solution = solve(
                problem
                    .solver()
                    .linear_solver(choice)
                    .tolerance(tolerance)
                    .max_step(0.4),
                time,
            );
            [
                solution.integral(Logistic::u),
                solution.value(Logistic::u, [length, 0.5]).unwrap(),
            ]
        };
        let (iterative, direct) = (
            measure(LinearSolver::Iterative, 1e-3),
            measure(LinearSolver::Direct, 1e-3),
        );
        // In the mass and at the far end, the solver's error hides behind that of the steps.
        for (which, precise) in measure(LinearSolver::Direct, 1e-7).into_iter().enumerate() {
            assert_close(
                iterative[which],
                direct[which],
                (direct[which] - precise).abs(),
            );
        }
        assert_close(iterative[1], 0.0, 1e-6);
    }
}

#[test]
fn a_plane_problem_whose_factor_does_not_fit_is_iterated() {
    // Oblique fibres rule out transforms.
    let problem = Problem::new(&grid(60), Logistic::default())
        .diffusion(Logistic::u, tensor(1e-3, 5e-4, 0.5))
        .initial(|[x, y]| [x * y]);
    let solver = problem.solver().degree(3).time_step(0.5);
    let limited = solver.clone().memory_limit(60_000_000);
    let refusal = limited
        .clone()
        .linear_solver(LinearSolver::Direct)
        .build()
        .unwrap_err();
    assert!(
        matches!(refusal, Error::Setup(SetupError::TooLarge { .. })),
        "{refusal}"
    );
    let [plain, limited] = [solver, limited].map(|solver| {
        let mut run = solver.build().unwrap();
        run.advance_to(1.0).unwrap();
        (
            run.statistics().linear_iterations,
            run.solution().integral(Logistic::u),
        )
    });
    assert!(plain.0 == 0 && limited.0 > 0);
    assert_relative(limited.1, plain.1, 1e-9);
}

#[test]
fn a_solve_that_does_not_converge_is_an_error_and_keeps_the_state() {
    let problem = Problem::new(&halved(600), Heat)
        .diffusion(Heat::u, tensor(1e3, 1e-9, 0.5))
        .initial(|[x, y]| [(9.0 * x * y).sin()]);
    let mut run = problem
        .solver()
        .degree(3)
        .linear_solver(LinearSolver::Iterative)
        .time_step(1.0)
        .build()
        .unwrap();
    let before = run.solution().cell_means(Heat::u);
    let error = run.advance_to(1.0).unwrap_err();
    assert!(
        matches!(error, Error::Setup(SetupError::NotConverged { .. })),
        "{error}"
    );
    assert_eq!(
        (run.time(), run.solution().cell_means(Heat::u)),
        (0.0, before)
    );
}
