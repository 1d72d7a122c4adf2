//! Fixed steps tell a growth that is held from a blow-up, and never damp a growth in silence.

use swip_core::error::{Cause, Error, RunError};
use swip_core::prelude::*;

use crate::common::{assert_close, grid, solve, strip};

fn model(equations: &str) -> RuntimeModel {
    let text = format!("#[outside_theory] struct Test {{ species {{ u, v }} {equations} }}");
    RuntimeModel::parse(&text).unwrap()
}

fn problem(mesh: &Mesh, equations: &str, [u, v]: [f64; 2]) -> Problem<'static, RuntimeModel> {
    Problem::new(mesh, model(equations))
        .diffusion(0, u)
        .diffusion(1, v)
}

fn failure(solver: swip_core::Solver<'_, RuntimeModel>, time: f64) -> RunError {
    match solver.build().unwrap().advance_to(time) {
        Err(Error::Run(error)) => error,
        other => panic!("{other:?}"),
    }
}

/// Frank-Kamenetskii's problem on the unit disc, which is critical at `heat = 2`. Liouville's steady
/// state for `heat = 1` is `ln(8B/(1 + B·r²)²)` with `B = 3 − 2√2`; it also gives the data on the chords.
#[test]
fn a_reaction_that_diffusion_holds_is_no_blow_up() {
    let mesh = Mesh::voronoi(&Domain::disc([0.0; 2], 1.0), 40).unwrap();
    let b = 3.0 - 8_f64.sqrt();
    let steady = move |[x, y]: [f64; 2]| (8.0 * b / (1.0 + b * (x * x + y * y)).powi(2)).ln();
    let vessel = |heat: f64| {
        problem(
            &mesh,
            &format!("d(u)/dt = {heat} * exp(u); d(v)/dt = 0;"),
            [1.0, 0.0],
        )
        .dirichlet(Boundary::all(), move |point, _| vec![steady(point), 0.0])
        .solver()
    };
    let ignition = failure(vessel(3.0), 20.0);
    assert_eq!(ignition.cause, Cause::BlowUp);
    for reactions in [Reactions::Automatic, Reactions::Implicit] {
        for step in [0.5, 2.0] {
            let solver = vessel(1.0).degree(3).time_step(step).reactions(reactions);
            let centre = solve(solver, 20.0).value(0, [0.0; 2]).unwrap();
            assert_close(centre, 0.316_694, 1e-4);
        }
        let error = failure(vessel(3.0).time_step(0.25).reactions(reactions), 20.0);
        assert_eq!(error.cause, Cause::BlowUp, "{error}");
        assert_close(error.time, ignition.time, 0.01);
    }
}

/// The sink makes `u' = (u − 1)·(u − 3)`, which rises from 0 to 1.
#[test]
fn a_reaction_that_a_sink_holds_is_no_blow_up() {
    let solver = problem(
        &grid(1),
        "d(u)/dt = u^2 - 4*u + 103; d(v)/dt = 0;",
        [1.0; 2],
    )
    .source(|_, _| vec![-100.0, 0.0])
    .solver();
    assert_close(solve(solver.time_step(0.25), 10.0).integral(0), 1.0, 1e-6);
}

#[test]
fn a_fixed_implicit_step_that_would_damp_a_growth_is_too_large() {
    let mesh = strip(16, 0.1);
    let seeded = |equations: &str, diffusivities: [f64; 2], [u, seed, v]: [f64; 3]| {
        problem(&mesh, equations, diffusivities)
            .initial(move |[x, _]| vec![u + seed * (1.0 + x), v])
    };
    let bistable = "d(u)/dt = 4000*u*(1 - u)*(u - 0.5); d(v)/dt = 0;";
    let turing = "d(u)/dt = 1000*(0.1 - u + u^2*v); d(v)/dt = 1000*(0.9 - u^2*v);";
    let taxis = "flux(u) = 8*u*grad(v); d(u)/dt = 200*u*(1 - u); d(v)/dt = 200*(u - v);";
    let oscillator = "d(u)/dt = 1000*v; d(v)/dt = 1000*(v*(1 - u^2)/2 - u);";
    let wall = Condition::reactive(|_, _, w| 30.0 * w[0] * (1.0 - w[0]));
    for problem in [
        seeded(bistable, [0.01; 2], [0.5, 1e-9, 0.0]),
        seeded(turing, [1.0, 40.0], [1.0, 1e-4, 0.9]),
        seeded(taxis, [1.0; 2], [1.0, 1e-5, 1.0]),
        seeded(oscillator, [1.0; 2], [0.0, 1e-5, 0.0]),
        seeded("d(u)/dt = 0; d(v)/dt = 0;", [1.0; 2], [0.0, 1e-6, 0.0]).condition(
            0,
            Boundary::named("right"),
            wall,
        ),
    ] {
        let solver = problem.solver().degree(4).reactions(Reactions::Implicit);
        let error = failure(solver.time_step(0.1), 1.0);
        assert!(matches!(error.cause, Cause::StepTooLarge { .. }), "{error}");
    }
}

/// A velocity makes the reactions implicit.
#[test]
fn the_step_that_is_advised_for_a_growth_follows_it() {
    let mesh = grid(4).periodic("left", "right").unwrap();
    let solver = problem(&mesh, "d(u)/dt = 1000*u*(1 - u); d(v)/dt = 0;", [0.01; 2])
        .velocity(0, |_, _| [0.1, 0.0])
        .initial(|_| vec![1e-6, 0.0])
        .solver();
    let error = failure(solver.clone().time_step(0.1), 2.0);
    let Cause::StepTooLarge { stable_step, .. } = error.cause else {
        panic!("{error}")
    };
    assert!(stable_step > 5e-4 && error.species == "u", "{error}");
    assert_close(
        solve(solver.time_step(stable_step), 0.05).integral(0),
        1.0,
        1e-6,
    );
}

/// Allen and Cahn's reaction amplifies in the middle of a front, but the front is stable.
#[test]
fn long_implicit_steps_pass_where_nothing_grows() {
    let front = |[x, _]: [f64; 2]| vec![((x - 0.47) * 250_f64.sqrt()).tanh(), 0.0];
    let equations = "d(u)/dt = 1000*(u - u^3); d(v)/dt = 1000*v*(1 - v);";
    let solver = problem(&strip(16, 1.0), equations, [2.0; 2])
        .initial(front)
        .solver();
    let solver = solver
        .degree(5)
        .reactions(Reactions::Implicit)
        .time_step(0.1);
    assert!(solve(solver, 1.0).l2_error(front) < 1e-4);
}

/// Cells flee a repellent that enters from a wall, and settle at `10·exp(10·x)/(exp(10) − 1)`. What
/// they make of it themselves is too little to matter.
#[test]
fn a_peak_that_is_not_of_the_cells_own_making_is_no_aggregation() {
    for (cells, degree, made) in [(80, 2, "0"), (10, 5, "0"), (10, 5, "-u/1e6")] {
        let equations = format!("flux(u) = -10*u*grad(v); d(v)/dt = {made};");
        let [left, right] = [1.0, 0.0].map(|value| Condition::dirichlet(move |_, _| value));
        let solver = problem(&strip(cells, 1.0 / cells as f64), &equations, [1.0; 2])
            .initial(|_| vec![1.0, 0.0])
            .condition(1, Boundary::named("left"), left)
            .condition(1, Boundary::named("right"), right)
            .solver();
        let value = solve(solver.degree(degree), 5.0)
            .value(0, [0.8, 1e-3])
            .unwrap();
        assert_close(value, 10.0 * 8_f64.exp() / 10_f64.exp_m1(), 1e-4);
    }
}

/// Binding has a second equilibrium at negative values, which the first stage of a long step overshoots to.
#[test]
fn a_long_implicit_step_does_not_settle_on_an_unstable_root() {
    let equations = "let binding = 1e4*(u*(2 - v) - v); d(u)/dt = -binding; d(v)/dt = binding;";
    for start in [0.5, 1.1, 3.0, 10.0] {
        let solver = problem(&grid(1), equations, [0.05, 0.0])
            .initial(move |_| vec![start, 0.1])
            .solver();
        let solver = solver.reactions(Reactions::Implicit).time_step(0.05);
        // The free part solves `u + 2·u/(1 + u) = total`.
        let (total, middle) = (start + 0.1, 0.5 * (start - 2.9));
        let free = middle + f64::sqrt(middle * middle + total);
        assert_close(solve(solver, 0.5).integral(0), free, 1e-6);
    }
}
