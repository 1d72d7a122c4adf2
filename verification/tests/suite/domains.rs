//! Runs at and beyond the edges of their terms' domains.

use swip_core::error::{Cause, RunError};
use swip_core::prelude::*;
use swip_core::{Error, Solver};

use crate::common::{Point, assert_close, solve, voronoi};

const UNITS: [f64; 3] = [1e-12, 1.0, 1e24];

/// `unit` is the size of both species, and `v` starts at zero.
fn problem<'a>(
    equations: &str,
    (unit, diffusion): (f64, f64),
    initial: impl Fn(Point) -> f64 + Send + Sync + 'a,
) -> Problem<'a, RuntimeModel> {
    let text = format!(
        "#[outside_theory] struct M {{ species {{ u, v }} parameters {{ unit = {unit:e} }} {equations} }}"
    );
    Problem::new(&voronoi(30), RuntimeModel::parse(&text).unwrap())
        .diffusion(0, diffusion)
        .diffusion(1, diffusion)
        .initial(move |point| vec![unit * initial(point), 0.0])
}

/// With fixed steps and with adaptive ones.
fn solvers<'a>(problem: &Problem<'a, RuntimeModel>, unit: f64) -> [Solver<'a, RuntimeModel>; 2] {
    let adaptive = problem
        .solver()
        .species_tolerance(0, 1e-6 * unit, 1e-6)
        .species_tolerance(1, 1e-6 * unit, 1e-6);
    [problem.solver().time_step(0.01), adaptive]
}

#[track_caller]
fn undefined(solver: Solver<'_, RuntimeModel>, time: f64) -> RunError {
    match solver.build().and_then(|mut run| run.advance_to(time)) {
        Err(Error::Run(error)) if matches!(error.cause, Cause::Undefined { .. }) => error,
        other => panic!("{other:?}"),
    }
}

/// `u = (1 - t/2)²` until it dies out at `t = 2`.
#[test]
fn a_species_that_dies_out_under_a_root_stays_at_zero() {
    for unit in UNITS {
        let problem = problem(
            "d(u)/dt = -sqrt(unit*u); d(v)/dt = sqrt(unit*u);",
            (unit, 0.1),
            |_| 1.0,
        );
        for solver in solvers(&problem, unit) {
            assert_close(solve(solver.clone(), 1.0).integral(0) / unit, 0.25, 1e-5);
            assert_close(solve(solver, 5.0).integral(1) / unit, 1.0, 1e-4);
        }
    }
}

#[test]
#[ignore = "long"]
fn the_ripples_of_a_jump_do_not_end_a_run() {
    let laws = "d(u)/dt = u*ln(unit/u); d(v)/dt = unit*u^2.3/(unit^2.3 + u^2.3) - sqrt(u*v);";
    for (unit, degree) in UNITS.into_iter().zip([1, 2, 4]) {
        for diffusion in [0.0, 1e-3, 0.1] {
            let problem = problem(laws, (unit, diffusion), |[x, y]| {
                f64::from(x + 0.3 * y < 0.4)
            });
            let solver = problem.solver().degree(degree).time_step(0.01);
            assert!(solve(solver.clone(), 0.0).range(0)[0] < -0.05 * unit);
            for solver in [solver.clone(), solver.keep_nonnegative()] {
                // The Gompertz law draws `u` towards one unit, on a quarter of the square at first.
                let mass = solve(solver, 1.0).integral(0) / unit;
                assert!((0.24..1.0).contains(&mass), "{mass}");
            }
        }
    }
}

/// The scheme has a negative weight, which a switch late in a step would meet alone.
#[test]
fn a_source_that_switches_on_inside_a_step_does_not_end_a_run() {
    let problem = problem("d(u)/dt = 0; d(v)/dt = sqrt(u);", (1.0, 0.1), |_| 0.0)
        .source(|_, t| vec![f64::from(t > 0.107), 0.0]);
    let just_after = solve(problem.solver().time_step(0.01), 0.11);
    assert_close(just_after.integral(0), 0.003, 1e-12);
    for solver in solvers(&problem, 1.0) {
        assert_close(solve(solver, 1.107).integral(1), 2.0 / 3.0, 0.01);
    }
}

#[test]
fn a_restored_run_remembers_how_large_a_species_has_been() {
    let problem = problem("d(u)/dt = 0; d(v)/dt = -sqrt(v);", (1.0, 0.1), |_| 0.0)
        .source(|_, t| vec![0.0, f64::from(t < 1.0)]);
    let build = || {
        problem
            .solver()
            .time_step(0.02)
            .breakpoint(1.0)
            .build()
            .unwrap()
    };
    let (folder, mut run, mut restored) = (tempfile::tempdir().unwrap(), build(), build());
    run.advance_to(3.0).unwrap();
    assert!(run.solution().integral(1) < 0.0);
    run.save(folder.path().join("run")).unwrap();
    restored.restore(folder.path().join("run")).unwrap();
    restored.advance_to(4.0).unwrap();
}

/// `u = 1 + x - t` first reaches zero on the left, at `t = 1`.
#[test]
fn a_true_domain_error_names_species_term_time_and_place() {
    for (unit, term) in UNITS
        .into_iter()
        .zip(["sqrt(unit*u)", "u^1.5", "unit*ln(u/unit)"])
    {
        let problem = problem(
            &format!("d(u)/dt = -unit; d(v)/dt = -v + {term};"),
            (unit, 0.0),
            |[x, _]| 1.0 + x,
        );
        for solver in solvers(&problem, unit) {
            let error = undefined(solver.degree(3), 1.5);
            assert_eq!(
                (&error.species[..], error.term.as_deref()),
                ("v", Some(term))
            );
            assert!(
                (1.0..1.1).contains(&error.time) && error.point[0] < 0.1,
                "{error}"
            );
            assert!(error.to_string().contains(term));
        }
    }
}

#[test]
fn a_large_offset_does_not_hide_a_domain_error() {
    let problem = problem(
        "d(u)/dt = -0.1; d(v)/dt = sqrt(u - 300);",
        (1.0, 0.1),
        |_| 300.1,
    );
    for solver in solvers(&problem, 1.0) {
        assert_close(undefined(solver, 2.0).time, 1.05, 0.05);
    }
}

#[test]
fn a_domain_error_is_found_at_an_output_inside_a_step() {
    let problem = problem("d(u)/dt = -1; d(v)/dt = v*sqrt(u);", (1.0, 0.1), |_| 1.0);
    let mut run = problem.solver().build().unwrap();
    let outcome = run.advance_through((1..=20).map(|i| 0.1 * f64::from(i)), |_| Ok(Flow::Continue));
    assert!(
        matches!(outcome, Err(Error::Run(RunError { time, .. })) if (1.0..1.21).contains(&time)),
        "{outcome:?}"
    );
}

#[test]
fn a_run_that_leaves_a_domain_keeps_its_last_good_state() {
    let problem = problem("d(u)/dt = -1; d(v)/dt = v*sqrt(u);", (1.0, 0.1), |_| 1.0);
    let mut run = problem.solver().time_step(0.3).build().unwrap();
    let [first, again] = [(); 2].map(|()| run.advance_to(3.0).unwrap_err().to_string());
    assert_eq!(first, again);
    assert_close(run.time(), 0.9, 1e-12);
    assert_close(run.solution().integral(0), 0.1, 1e-12);
}

#[test]
fn initial_data_outside_a_domain_are_refused() {
    for (term, initial, reason) in [
        ("u/v", 1.0, "divides by zero"),
        ("sqrt(1 - u)", 2.0, "negative number"),
    ] {
        let problem = problem(
            &format!("d(u)/dt = {term}; d(v)/dt = 0;"),
            (1.0, 0.1),
            |_| initial,
        );
        let error = undefined(problem.solver(), 0.0);
        assert!(
            error.time == 0.0 && error.to_string().contains(reason),
            "{error}"
        );
    }
}

#[test]
fn an_input_is_never_corrected() {
    let problem = problem(
        "inputs { light } d(u)/dt = sqrt(light); d(v)/dt = 0;",
        (1.0, 0.1),
        |_| 1.0,
    )
    .input(0, |_, t| 0.5 - t);
    for solver in solvers(&problem, 1.0) {
        assert_close(undefined(solver, 1.0).time, 0.5, 0.01);
    }
}

#[test]
fn a_term_may_have_no_value_on_a_dirichlet_boundary() {
    let wall = Condition::dirichlet(|_, _| 0.0);
    let problem = problem(
        "d(u)/dt = 0; d(v)/dt = u/(2*u + u^2);",
        (1.0, 1.0),
        |[x, _]| x,
    )
    .condition(0, Boundary::matching(|[x, _]| x < 1e-9), wall)
    .condition(
        0,
        Boundary::matching(|[x, _]| x > 0.999),
        Condition::dirichlet(|_, _| 1.0),
    );
    assert_close(
        solve(problem.solver().time_step(0.1), 1.0).integral(1),
        1.5_f64.ln(),
        1e-8,
    );
}

/// `u = 1.003 + slope·x - t` first reaches zero on the left.
#[test]
fn a_pole_is_named_although_no_step_lands_on_it() {
    for (unit, slope) in UNITS.into_iter().zip([0.0, 0.1, 0.0]) {
        let problem = problem(
            "d(u)/dt = -unit; d(v)/dt = unit^2/u;",
            (unit, 0.0),
            |[x, _]| 1.003 + slope * x,
        );
        for solver in solvers(&problem, unit) {
            let error = undefined(solver, 2.0);
            assert!(
                error.to_string().contains("`unit^2/u` divides by zero"),
                "{error}"
            );
            assert_close(error.time, 1.003, 1e-6 + 0.2 * slope);
        }
    }
}

/// The rate is the generating function of the Bernoulli numbers.
#[test]
fn a_gating_rate_goes_through_its_removable_singularity() {
    let problem = problem(
        "d(u)/dt = -1; d(v)/dt = u/(1 - exp(-u));",
        (1.0, 0.1),
        |_| 1.003,
    );
    let series =
        |u: f64| u + u * u / 4.0 + u.powi(3) / 36.0 - u.powi(5) / 3600.0 + u.powi(7) / 211_680.0;
    for solver in solvers(&problem, 1.0) {
        assert_close(
            solve(solver, 2.0).integral(1),
            series(1.003) - series(-0.997),
            1e-5,
        );
    }
}

/// Away from its pole at `u = 1e-9`, the term is `u`.
#[test]
fn a_pole_in_the_ripples_of_an_empty_region_does_not_end_a_run() {
    let spot = |[x, y]: Point| (-200.0 * (x * x + y * y)).exp();
    let problem = problem("d(u)/dt = 0; d(v)/dt = u^2/(u - 1e-9);", (1.0, 1e-3), spot);
    let solution = solve(problem.solver().degree(2).time_step(0.01), 1.0);
    assert!(solution.cell_means(0).iter().any(|&mean| mean < -1e-9));
    assert_close(solution.integral(1) / solution.integral(0), 1.0, 1e-4);
}

/// Oxygen from a wall into empty tissue, in SI units. The first integral of `D·u'' = v·u/(k + u)`
/// gives the steady uptake.
#[test]
fn ripples_do_not_reach_the_pole_of_a_saturating_law() {
    let (mesh, wall) = (Mesh::grid([0.0; 2], [1e-3; 2], [30, 1]).unwrap(), 0.2);
    for (k, degree) in [(1e-2, 1), (1e-3, 2), (1e-3, 5), (1e-6, 2)] {
        let text = format!(
            "#[outside_theory] struct M {{ species {{ u, used }} reactions {{ u -> used @ 0.01 / ({k:e} + u); }} }}"
        );
        let problem = Problem::new(&mesh, RuntimeModel::parse(&text).unwrap())
            .diffusion(0, 2e-9)
            .diffusion(1, 0.0)
            .condition(
                0,
                Boundary::named("left"),
                Condition::dirichlet(move |_, _| wall),
            );
        let flux = (2.0 * 2e-9 * 0.01 * (wall - k * f64::ln_1p(wall / k))).sqrt();
        for solver in [problem.solver(), problem.solver().keep_nonnegative()] {
            let mut run = solver.degree(degree).build().unwrap();
            let [before, after] = [200.0, 300.0].map(|time| {
                run.advance_to(time).unwrap();
                run.solution().integral(1)
            });
            assert_close((after - before) / (100.0 * 1e-3 * flux), 1.0, 2e-3);
        }
    }
}

/// `u = 1 - t` reaches the pole at `t = 1.5`.
#[test]
fn a_state_that_is_driven_to_the_pole_of_a_saturating_law_is_an_error() {
    let problem = problem("d(u)/dt = -1; d(v)/dt = u/(0.5 + u);", (1.0, 0.1), |_| 1.0);
    for solver in solvers(&problem, 1.0) {
        assert_close(
            solve(solver.clone(), 1.4).integral(1),
            1.4 - 0.5 * 15_f64.ln(),
            1e-4,
        );
        let error = undefined(solver, 2.0);
        assert!(
            error.to_string().contains("pole") && (1.45..1.7).contains(&error.time),
            "{error}"
        );
    }
}

#[test]
fn a_law_is_left_alone_where_the_state_lies_beyond_its_pole() {
    let unchanged = |term: &str, initial: f64, value: f64| {
        let problem = problem(
            &format!("d(u)/dt = 0; d(v)/dt = {term};"),
            (1.0, 0.1),
            |_| initial,
        );
        assert_close(solve(problem.solver(), 1.0).integral(1), value, 1e-10);
    };
    unchanged("u/(u + 50)", -80.0, 8.0 / 3.0);
    unchanged("1/(unit + (-unit)*u)", 0.95, 20.0);
    unchanged("(exp(u + 77) - 1)/(u + 77)", -78.0, 1.0 - (-1_f64).exp());
}
