//! A run that cannot go on says why, and keeps its last good state.

use paper_cases::case3::{self, DoubleFisher};
use swip_core::error::{Cause, Error, RunError};
use swip_core::prelude::*;

use crate::common::{Heat, Logistic, assert_close, solve, voronoi};

reaction_system! {
    struct Square {
        species { bystander, u }
        parameters { sign = 1 }
        d(bystander)/dt = -bystander;
        d(u)/dt = sign * u^2;
    }
}

fn failure<M: Model>(solver: swip_core::Solver<'_, M>, target: f64) -> (RunError, Solution<M>) {
    let mut run = solver.build().unwrap();
    let Err(Error::Run(error)) = run.advance_to(target) else {
        panic!("the run should fail: {run:?}")
    };
    assert!(run.solution().l2_norm().is_finite() && run.time() <= error.time);
    (error, run.solution().clone())
}

fn square(cells: usize, sign: f64) -> Problem<'static, Square> {
    Problem::new(&voronoi(cells), Square { sign })
        .diffusion(Square::bystander, 1.0)
        .diffusion(Square::u, 0.01)
        .initial(move |_| [1.0, 2.0 * sign])
}

#[test]
fn a_true_blow_up_is_reported_with_its_time() {
    for problem in [square(8, 1.0), square(8, -1.0)] {
        let fixed = [0.1, 0.03, 0.01, 1e-3, 1e-4].map(|step| problem.solver().time_step(step));
        for solver in fixed
            .into_iter()
            .chain([problem.solver(), problem.solver().tolerance(1e-3)])
        {
            let (error, last) = failure(solver, 1.0);
            assert_eq!(
                (error.cause, error.species.as_str()),
                (Cause::BlowUp, "u"),
                "{error}"
            );
            assert_close(error.time, 0.5, 0.01);
            assert!(last.time() > 0.35 && error.to_string().contains("blow-up"));
        }
    }
}

#[test]
fn a_blow_up_is_reported_at_its_place() {
    let problem =
        square(60, 1.0).initial(|[x, y]| [0.0, 2.0 - (x - 0.8).powi(2) - (y - 0.3).powi(2)]);
    for solver in [
        problem.solver().degree(4).time_step(0.001),
        problem.solver().degree(4),
    ] {
        let (
            RunError {
                point: [x, y],
                cause,
                ..
            },
            _,
        ) = failure(solver, 1.0);
        assert!(
            (x - 0.8).hypot(y - 0.3) < 0.1 && cause == Cause::BlowUp,
            "{cause:?} at {x}, {y}"
        );
    }
}

#[test]
fn coarse_case_3_stops_with_the_undershoot_diagnosis() {
    let solver = case3::solver(&case3::mesh(400).unwrap()).degree(3);
    for solver in [solver.clone(), solver.tolerance(1e-4)] {
        let (error, last) = failure(solver, 36.0);
        assert_eq!(error.cause, Cause::Undershoot, "{error}");
        assert!(
            error.to_string().contains("keep_nonnegative") && error.point[0] > 0.0,
            "{error}"
        );
        assert!(last.range(DoubleFisher::w1)[0].min(last.range(DoubleFisher::w2)[0]) < -1.0);
    }
}

#[test]
fn negative_values_that_the_data_ask_for_are_no_undershoot() {
    let problem = Problem::new(&voronoi(4), Logistic::default()).diffusion(Logistic::u, 0.01);
    for problem in [
        problem.clone().initial(|_| [-0.1]),
        problem.clone().source(|_, _| [-0.5]),
        problem.dirichlet(Boundary::all(), |_, _| [-5.0]),
    ] {
        assert_eq!(
            failure(problem.solver().time_step(0.01), 50.0).0.cause,
            Cause::BlowUp
        );
    }
}

#[test]
fn a_step_too_large_for_the_reaction_is_reported_with_one_that_works() {
    for rate in [55.0, 100.0, 1e3, 1e6] {
        let problem = Problem::new(&voronoi(8), Logistic { rate })
            .diffusion(Logistic::u, 0.01)
            .initial(|[x, _]| [0.4 + 0.2 * x]);
        let (error, _) = failure(problem.solver().time_step(0.1), 50.0);
        let Cause::StepTooLarge { stable_step, .. } = error.cause else {
            panic!("rate {rate}: {error}")
        };
        assert!(stable_step * rate > 0.5);
        assert_close(
            solve(problem.solver().time_step(stable_step), 200.0 * stable_step)
                .integral(Logistic::u),
            1.0,
            1e-6,
        );
    }
}

#[test]
fn a_step_that_throws_a_species_below_zero_is_too_large_even_with_the_limiter() {
    let problem = Problem::new(&voronoi(4), Logistic::default())
        .diffusion(Logistic::u, 0.01)
        .initial(|_| [0.5]);
    for step in [4.5, 5.0] {
        let solver = problem.solver().time_step(step);
        for solver in [solver.clone(), solver.keep_nonnegative()] {
            let (error, _) = failure(solver, 90.0);
            assert!(matches!(error.cause, Cause::StepTooLarge { .. }), "{error}");
        }
    }
}

#[test]
fn a_linear_instability_is_reported_long_before_it_overflows() {
    let decay = RuntimeModel::builder("Decay", ["u"])
        .term(0, -50.0, [0])
        .build()
        .unwrap();
    let problem = Problem::new(&voronoi(2), decay)
        .diffusion(0, 1.0)
        .initial(|_| vec![1.0]);
    let (error, last) = failure(problem.solver().time_step(0.1), 5.0);
    assert!(
        matches!(error.cause, Cause::StepTooLarge { .. }) && last.l2_norm() < 11.0,
        "{error}"
    );
}

#[test]
fn a_large_species_does_not_hide_the_failure_of_a_small_one() {
    let decay = RuntimeModel::builder("Decay", ["bulk", "u"])
        .term(1, -50.0, [1])
        .build()
        .unwrap();
    let problem = Problem::new(&voronoi(2), decay)
        .diffusion(0, 1.0)
        .diffusion(1, 1.0)
        .initial(|_| vec![1e6, 1.0]);
    let (error, _) = failure(problem.solver().time_step(0.1), 1.0);
    assert!(
        matches!(error.cause, Cause::StepTooLarge { .. }) && error.species == "u",
        "{error}"
    );

    let (error, _) = failure(
        square(8, 1.0)
            .initial(|_| [1e9, 2.0])
            .solver()
            .time_step(0.03),
        1.0,
    );
    assert_eq!(error.cause, Cause::BlowUp);
    assert_close(error.time, 0.5, 0.01);
}

#[test]
fn boundary_data_that_round_below_zero_do_not_excuse_an_undershoot() {
    let problem = case3::problem(&case3::mesh(400).unwrap())
        .dirichlet(Boundary::named("top"), |_, _| [-2e-16; 2]);
    let solver = problem
        .solver()
        .degree(3)
        .time_step(case3::TIME_STEP)
        .penalty(paper_cases::PENALTY);
    assert_eq!(failure(solver, 36.0).0.cause, Cause::Undershoot);
}

#[test]
fn honest_exponential_growth_is_no_failure_until_it_overflows() {
    let growth = RuntimeModel::builder("Growth", ["u"])
        .term(0, 1.0, [0])
        .build()
        .unwrap();
    let problem = Problem::new(&voronoi(2), growth)
        .diffusion(0, 1.0)
        .initial(|_| vec![1.0]);
    for solver in [problem.solver().time_step(0.1), problem.solver()] {
        assert_close(solve(solver.clone(), 100.0).integral(0).ln(), 100.0, 1e-3);
        assert_eq!(failure(solver, 1000.0).0.cause, Cause::BlowUp);
    }
}

#[test]
fn a_singular_source_is_reported_as_such() {
    let problem = Problem::new(&voronoi(2), Heat)
        .diffusion(Heat::u, 1.0)
        .source(|_, t| [(0.7 - t).powi(-2).min(1e200)]);
    let (error, _) = failure(problem.solver().degree(1), 1.0);
    assert_eq!(error.cause, Cause::ToleranceNotMet);
    assert_close(error.time, 0.7, 1e-6);
}
