//! The limiter.

use paper_cases::case3::{self, DoubleFisher};
use swip_core::prelude::*;

use crate::common::{Heat, Logistic, assert_close, assert_optimal, solve, voronoi};

fn assert_nonnegative<M: Model>(solution: &Solution<M>, species: M::Species) {
    assert!(
        solution.range(species)[0] >= 0.0,
        "{:?} at t = {}",
        solution.range(species),
        solution.time()
    );
}

/// A plain scaling limiter gives masses at t = 10 that are 2 % and 5 % too high.
#[test]
fn coarse_case_3_runs_to_the_end() {
    let mut run = case3::solver(&case3::mesh(400).unwrap())
        .degree(3)
        .keep_nonnegative()
        .build()
        .unwrap();
    run.advance_to(10.0).unwrap();
    assert_close(
        run.solution().integral(DoubleFisher::w1) / 2.087720,
        1.0,
        0.01,
    );
    assert_close(
        run.solution().integral(DoubleFisher::w2) / 2.295094,
        1.0,
        0.03,
    );

    let observer = |run: &Simulation<'_, DoubleFisher>| {
        assert_nonnegative(run.solution(), DoubleFisher::w1);
        assert_nonnegative(run.solution(), DoubleFisher::w2);
        Ok(Flow::Continue)
    };
    run.advance_with(36.0, observer).unwrap();
    assert_close(run.solution().integral(DoubleFisher::w1), 3.997847, 0.01);
}

#[test]
fn a_step_stays_nonnegative_and_all_added_mass_is_reported() {
    let problem = Problem::new(&voronoi(60), Heat)
        .diffusion(Heat::u, 1e-3)
        .initial(|[x, y]| [f64::from(x * x + y * y < 0.3)]);
    let unlimited = solve(problem.solver().degree(3), 0.0);
    assert!(
        unlimited.range(Heat::u)[0] < -0.1,
        "the limiter is never on unasked"
    );

    for solver in [
        problem.solver().time_step(0.05),
        problem.solver().tolerance(1e-3),
    ] {
        let mut run = solver.degree(3).keep_nonnegative().build().unwrap();
        assert_eq!(
            run.solution().cell_means(Heat::u),
            unlimited.cell_means(Heat::u)
        );
        let observer = |run: &Simulation<'_, Heat>| {
            assert_nonnegative(run.solution(), Heat::u);
            assert_close(
                run.solution().integral(Heat::u),
                unlimited.integral(Heat::u) + run.added_mass(Heat::u),
                1e-13,
            );
            Ok(Flow::Continue)
        };
        run.advance_through([0.0, 0.33, 1.0, 2.0], observer)
            .unwrap();
        assert!(
            (1e-12..1e-3).contains(&run.added_mass(Heat::u)),
            "{}",
            run.added_mass(Heat::u)
        );
    }
}

#[test]
fn only_the_chosen_species_are_limited() {
    let problem = case3::problem(&voronoi(4)).initial(|_| [-0.25, -0.5]);
    let run = problem
        .solver()
        .keep_species_nonnegative([DoubleFisher::w2])
        .build()
        .unwrap();
    assert_close(run.solution().integral(DoubleFisher::w1), -0.25, 1e-14);
    assert_eq!(
        (
            run.solution().integral(DoubleFisher::w2),
            run.added_mass(DoubleFisher::w1)
        ),
        (0.0, 0.0)
    );
    assert_close(run.added_mass(DoubleFisher::w2), 0.5, 1e-14);
}

/// The solution touches zero along a moving line, so the limiter is at work on every mesh.
#[test]
fn the_order_is_kept_on_a_smooth_nonnegative_solution() {
    let study = Study::new(
        |mesh| Problem::new(mesh, Logistic::default()).diffusion(Logistic::u, 0.01),
        |[x, y], t| [(2.0 * x + y - t - 1.0).sin().powi(2)],
    );
    let study = study
        .final_time(0.2)
        .time_step(0.02)
        .time_intervals(2)
        .solver(|solver| solver.keep_nonnegative());
    let meshes = [40, 160, 640].map(voronoi);
    for (degree, largest_error) in [(1, 2e-3), (2, 5e-5), (3, 1e-6)] {
        assert_optimal(&study.refine_mesh(&meshes, degree).unwrap(), largest_error);
    }
}

#[test]
fn species_that_are_limited_in_separate_calls_are_all_limited() {
    let problem =
        case3::problem(&case3::mesh(20).unwrap()).initial(|[_, y]| [f64::from(y > 0.1); 2]);
    let solver = problem
        .solver()
        .keep_species_nonnegative([DoubleFisher::w1]);
    assert!(solve(solver.clone(), 0.0).range(DoubleFisher::w2)[0] < 0.0);
    let both = solve(solver.keep_species_nonnegative([DoubleFisher::w2]), 0.0);
    assert_nonnegative(&both, DoubleFisher::w1);
    assert_nonnegative(&both, DoubleFisher::w2);
}
