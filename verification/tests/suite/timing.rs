//! Data that pulse, jump or change between calls, and steady states.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use swip_core::prelude::*;

use crate::common::{Heat, Logistic, assert_close, assert_relative, grid, solve};

fn heat<'a>() -> Problem<'a, Heat> {
    Problem::new(&grid(2), Heat).diffusion(Heat::u, 1.0)
}

/// The same supply, as a source, at a point and through the boundary.
fn supplied<'a>(rate: impl Fn(f64) -> f64 + Copy + Send + Sync + 'a) -> [Problem<'a, Heat>; 3] {
    [
        heat().source(move |_, t| [rate(t)]),
        heat().point_source(Heat::u, [0.3, 0.4], rate),
        heat().condition(
            Heat::u,
            Boundary::named("left"),
            Condition::flux(move |_, t| rate(t)),
        ),
    ]
}

#[test]
fn a_pulse_with_an_output_in_it_is_seen() {
    for (length, start) in [(1.0, 0.0), (0.013, 0.0), (0.013, 5.0)] {
        for problem in supplied(|t| f64::from(t > 10.0 && t < 10.0 + length)) {
            let mut run = problem.initial(|_| [start]).solver().build().unwrap();
            run.advance_through((1..=1000).map(|i| 0.012 * f64::from(i)), |_| {
                Ok(Flow::Continue)
            })
            .unwrap();
            assert_relative(run.solution().integral(Heat::u) - start, length, 1e-4);
        }
    }
}

#[test]
fn what_was_supplied_before_a_change_between_calls_is_kept() {
    let is_raised = AtomicBool::new(false);
    for problem in supplied(|_| if is_raised.load(SeqCst) { 3.0 } else { 1.0 }) {
        is_raised.store(false, SeqCst);
        let mut run = problem.solver().build().unwrap();
        run.advance_to(700.0).unwrap();
        is_raised.store(true, SeqCst);
        run.advance_to(800.0).unwrap();
        assert_relative(run.solution().integral(Heat::u), 1000.0, 1e-4);
    }
}

#[test]
fn a_pulse_of_a_sixtieth_of_the_run_is_seen_without_outputs() {
    for start in [3.3, 17.0, 41.5, 58.0] {
        for problem in supplied(|t| f64::from(t > start && t < start + 1.0)) {
            assert_close(solve(problem.solver(), 60.0).integral(Heat::u), 1.0, 1e-4);
        }
    }
}

#[test]
fn a_smooth_stimulus_out_of_nothing_takes_few_steps() {
    let gaussian = |t: f64| (-((t - 10.0) / 0.2).powi(2)).exp() / (0.2 * PI.sqrt());
    let switch = |t: f64| 0.05 * (1.0 + ((t - 10.0) / 0.2).tanh());
    for stimulus in [gaussian, switch] {
        let mut run = heat()
            .source(|_, t| [stimulus(t)])
            .solver()
            .build()
            .unwrap();
        run.advance_to(20.0).unwrap();
        assert_close(run.solution().integral(Heat::u), 1.0, 1e-4);
        assert!(run.statistics().steps < 500, "{run:?}");
    }
}

#[test]
fn data_that_change_between_calls_act_from_then_on() {
    let open = AtomicBool::new(false);
    for switch in [2.5, 4.0] {
        for problem in supplied(|_| f64::from(open.load(SeqCst))) {
            open.store(false, SeqCst);
            let mut run = problem.solver().build().unwrap();
            run.advance_through([0.5, switch], |_| Ok(Flow::Continue))
                .unwrap();
            open.store(true, SeqCst);
            run.advance_to(5.0).unwrap();
            assert_relative(run.solution().integral(Heat::u), 5.0 - switch, 1e-6);
        }
    }
}

#[test]
fn an_input_that_pulses_is_seen() {
    let model = RuntimeModel::parse(
        "#[outside_theory] struct Lit { species { u } inputs { light } d(u)/dt = -light * u; }",
    )
    .unwrap();
    let problem = Problem::new(&grid(2), model)
        .diffusion(0, 1.0)
        .initial(|_| vec![1.0])
        .input(0, |_, t| f64::from(t > 30.0 && t < 31.0));
    assert_relative(
        solve(problem.solver(), 50.0).integral(0),
        (-1_f64).exp(),
        1e-4,
    );
}

/// The uptake of a half-space is `2·√(Dt/π)` for a wall at 1, and `2t/3` of that for a wall at `t`.
#[test]
fn a_wall_may_be_switched_on_however_late() {
    let mesh = Mesh::grid([0.0, 0.0], [1e-3, 1e-4], [100, 1]).unwrap();
    let uptake = 2e-4 * (1e-8 / PI).sqrt();
    let slab = |wall: &(dyn Fn(f64) -> f64 + Sync), start: f64, is_declared: bool| {
        let problem = Problem::new(&mesh, Heat)
            .diffusion(Heat::u, 1e-9)
            .dirichlet(Boundary::named("left"), |_, t| {
                [if t > start { wall(t - start) } else { 0.0 }]
            });
        solve(
            if is_declared {
                problem.solver().breakpoint(start)
            } else {
                problem.solver()
            },
            start + 10.0,
        )
        .integral(Heat::u)
    };
    for start in [1.0, 3600.0, 86400.0, 3.15e7, 3.15e9, 3.15e11] {
        for is_declared in [true, false] {
            assert_relative(slab(&|_| 1.0, start, is_declared), uptake, 1e-4);
            assert_relative(slab(&|_| 1e20, start, is_declared), 1e20 * uptake, 1e-4);
        }
        assert_relative(slab(&|t| t, start, true), uptake * 20.0 / 3.0, 1e-4);
        assert_relative(slab(&|t| 1.0 + t, start, true), uptake * 23.0 / 3.0, 1e-4);
    }
}

#[test]
fn no_state_is_steady_while_a_breakpoint_lies_ahead() {
    let problem = heat().dirichlet(Boundary::named("left"), |_, t| [f64::from(t > 1.0)]);
    for solver in [problem.solver(), problem.solver().time_step(0.1)] {
        let mut run = solver.breakpoint(1.0).build().unwrap();
        assert!(!run.advance_to_steady_state(0.9, 1e-5).unwrap());
        assert!(run.advance_to_steady_state(100.0, 1e-5).unwrap());
        assert_close(run.solution().integral(Heat::u), 1.0, 1e-4);
    }
}

#[test]
fn no_state_is_steady_while_a_seed_grows() {
    let logistic = Problem::new(&grid(4), Logistic::default()).diffusion(Logistic::u, 0.1);
    // Diffusion shrinks the second seed at first, and the third hides behind a region that fills up.
    for problem in [
        logistic.clone().initial(|_| [1e-12]),
        logistic
            .clone()
            .initial_with(|cell| [1e-12 * f64::from(cell.index() == 5)]),
        logistic
            .diffusion(Logistic::u, 0)
            .initial_with(|cell| [if cell.index() == 5 { 1e-30 } else { 0.9 }]),
    ] {
        for solver in [problem.solver(), problem.solver().time_step(0.1)] {
            let mut run = solver.build().unwrap();
            assert!(run.advance_to_steady_state(1000.0, 1e-5).unwrap());
            assert_close(run.solution().integral(Logistic::u), 1.0, 1e-3);
        }
    }
}

#[test]
fn a_state_at_rest_is_steady_at_once() {
    for level in [0.0, 1.0] {
        let problem = Problem::new(&grid(4), Logistic::default())
            .diffusion(Logistic::u, 0.1)
            .initial(|_| [level]);
        let mut run = problem.solver().build().unwrap();
        assert!(
            run.advance_to_steady_state(1e30, 1e-5).unwrap() && run.statistics().steps < 5,
            "{run:?}"
        );
    }
}
