//! The limiter.

use paper_cases::case3::{self, DoubleFisher};
use swip_core::error::{Cause, Error};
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

/// A half-space takes up `2·√(Dt/π)` from a wall at 1. That layer is under half a cell thick.
#[test]
fn the_limiter_does_not_spoil_the_uptake_from_a_wall() {
    let (mesh, year) = (Mesh::grid([0.0, 0.0], [1.0, 1.0], [20, 2]).unwrap(), 3.15e7);
    let problem = Problem::new(&mesh, Heat)
        .diffusion(Heat::u, 1e-11)
        .dirichlet(Boundary::named("left"), |_, _| [1.0]);
    let solver = problem.solver().keep_nonnegative();
    for solver in [
        solver.clone(),
        solver.clone().time_step(year / 10.0),
        solver.time_step(year / 5000.0),
    ] {
        let solution = solve(solver, year);
        assert_nonnegative(&solution, Heat::u);
        assert_close(solution.integral(Heat::u) / 0.020_026_7, 1.0, 0.005);
    }
}

#[test]
fn a_run_stops_when_the_added_mass_is_no_longer_small() {
    let problem = Problem::new(&voronoi(4), Heat)
        .diffusion(Heat::u, 1.0)
        .initial(|_| [1.0])
        .source(|_, _| [-1.0]);
    for solver in
        [problem.solver(), problem.solver().time_step(0.1)].map(|solver| solver.keep_nonnegative())
    {
        let mut run = solver.clone().build().unwrap();
        run.advance_to(1.005).unwrap();
        let Err(Error::Run(error)) = run.advance_to(3.0) else {
            panic!("{run:?}")
        };
        assert!(
            matches!(error.cause, Cause::Drained { .. }) && run.added_mass(Heat::u) <= 0.01,
            "{error}"
        );

        let mut allowed = solver.max_added_mass(2.1).build().unwrap();
        allowed.advance_to(3.0).unwrap();
        assert_close(allowed.added_mass(Heat::u), 2.0, 1e-9);
    }
}

#[test]
fn mass_that_mends_the_method_is_told_from_a_drain() {
    let solver = case3::solver(&case3::mesh(400).unwrap())
        .degree(3)
        .keep_nonnegative()
        .max_added_mass(1e-12);
    let Err(Error::Run(error)) = solver.build().unwrap().advance_to(10.0) else {
        panic!("the bound should be met")
    };
    assert!(matches!(error.cause, Cause::AddedMass { .. }), "{error}");
}

#[test]
fn a_product_of_ripples_does_not_stop_a_run() {
    reaction_system! {
        struct Meeting {
            species { a, b, c }
            reactions { a + b -> c @ 10; }
        }
    }
    let problem = Problem::new(&voronoi(40), Meeting)
        .initial(|[x, _]| [f64::from(x < 0.2), f64::from(x > 0.8), 0.0]);
    let problem = problem
        .diffusion(Meeting::a, 0.01)
        .diffusion(Meeting::b, 0.01)
        .diffusion(Meeting::c, 0.01);
    let solution = solve(problem.solver().keep_nonnegative(), 5.0);
    assert_close(solution.integrate(|_, w| w[0] + w[2]), 0.2, 1e-3);
}
