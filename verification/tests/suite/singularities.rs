//! Rate laws that are smooth and bounded, though their parts vanish together or overflow.

use swip_core::Error;
use swip_core::error::Cause;
use swip_core::prelude::*;

use crate::common::assert_close;

reaction_system! {
    #[outside_theory]
    struct Bernoulli {
        species { v }
        d(v)/dt = v/(exp(v) - 1);
    }
}

reaction_system! {
    #[outside_theory]
    struct Gene {
        species { u, p }
        parameters { k = 1e22, n = 16 }
        d(u)/dt = 0;
        d(p)/dt = u^n/(k^n + u^n) - p;
    }
}

fn square() -> Mesh {
    Mesh::grid([0.0, 0.0], [1.0, 1.0], [2, 2]).unwrap()
}

/// The law is `1 - v/2 + v²/12 - ..`.
#[test]
fn a_removable_singularity_has_its_limit_and_its_slope() {
    for v in [1e-6, 1e-9, 1e-12, 1.5e-16, 0.0] {
        assert_close(Bernoulli.reaction([v])[0], 1.0 - v / 2.0, 1e-12);
        assert_close(Bernoulli.jacobian([v]).unwrap()[0][0], v / 6.0 - 0.5, 1e-12);
    }
}

/// The time to reach `v` is the integral of `(exp(v) - 1)/v`, which is `Σ v^k/(k·k!)`.
#[test]
fn a_run_may_start_at_a_removable_singularity_or_go_through_it() {
    let clock = |v: f64| {
        let factorial = |k| (1..=k).map(f64::from).product::<f64>();
        (1..20)
            .map(|k| v.powi(k) / (f64::from(k) * factorial(k)))
            .sum::<f64>()
    };
    for start in [0.0, -1.0] {
        let problem = Problem::new(&square(), Bernoulli)
            .diffusion(Bernoulli::v, 1.0)
            .initial(move |_| [start]);
        let mut run = problem.solver().build().unwrap();
        run.advance_to(clock(1.0) - clock(start)).unwrap();
        assert_close(run.solution().integral(Bernoulli::v), 1.0, 1e-4);
    }
}

/// At its half point the law is 1/2, so `p = (1 - exp(-t))/2`.
#[test]
fn a_hill_law_is_right_though_its_powers_are_out_of_range() {
    for k in [1e22, 1e-22] {
        let problem = Problem::new(
            &square(),
            Gene {
                k,
                ..Gene::default()
            },
        )
        .diffusion(Gene::u, 1.0)
        .diffusion(Gene::p, 0.0)
        .initial(move |_| [k, 0.0]);
        let mut run = problem.solver().build().unwrap();
        run.advance_to(1.0).unwrap();
        assert_close(
            run.solution().integral(Gene::p),
            0.5 * (1.0 - (-1.0_f64).exp()),
            1e-4,
        );
    }
}

/// `exp(1000*u)` overflows from `u = 0.7098` on, and `u` is `start + t`.
#[test]
fn an_overflow_is_put_down_to_its_term() {
    let term = "exp(1000*u)/(1 + exp(1000*u))";
    let text = format!(
        "#[outside_theory] struct M {{ species {{ u, p }} d(u)/dt = 1; d(p)/dt = {term} - p; }}"
    );
    for start in [0.5, 1.0] {
        let problem = Problem::new(&square(), RuntimeModel::parse(&text).unwrap())
            .diffusion(0, 1.0)
            .diffusion(1, 1.0)
            .initial(move |_| vec![start, 0.0]);
        let solver = problem.solver();
        let implicit = solver.clone().reactions(Reactions::Implicit);
        let fixed = [&solver, &implicit].map(|solver| solver.clone().time_step(0.01));
        for solver in [solver, implicit].into_iter().chain(fixed) {
            let outcome = solver.build().and_then(|mut run| run.advance_to(1.0));
            let Err(Error::Run(error)) = outcome else {
                panic!("{outcome:?}");
            };
            assert!(
                matches!(
                    error.cause,
                    Cause::Undefined {
                        reason: "is not a finite number",
                        ..
                    }
                ),
                "{error}"
            );
            assert_eq!(error.term.as_deref(), Some(term));
            assert_close(error.time, f64::max(0.7098 - start, 0.0), 0.011);
        }
    }
}

/// A zero of the divisor alone stays a pole. `v` falls to it from 1, at `t = ∫(exp(v) - 1)/(v + 1)`.
#[test]
fn a_true_pole_is_still_diagnosed() {
    reaction_system! { #[outside_theory] struct Pole { species { v } d(v)/dt = -(v + 1)/(exp(v) - 1); } }
    let problem = Problem::new(&square(), Pole)
        .diffusion(Pole::v, 1.0)
        .initial(|_| [1.0]);
    let Err(Error::Run(error)) = problem.solver().build().unwrap().advance_to(1.0) else {
        panic!("the run went on");
    };
    assert!(
        matches!(
            error.cause,
            Cause::Undefined {
                reason: "divides by zero",
                ..
            }
        ),
        "{error}"
    );
    let midpoints = (0..1000).map(|i| (f64::from(i) + 0.5) / 1000.0);
    let arrival: f64 = midpoints.map(|v| v.exp_m1() / (v + 1.0) / 1000.0).sum();
    assert_close(error.time, arrival, 1e-3);
}

/// The fuel burns in far less than a tick of the clock, and `heat + 50*fuel` is conserved.
#[test]
fn an_overflow_in_a_trial_step_does_not_end_an_ignition() {
    reaction_system! {
        #[outside_theory]
        struct Ignition {
            species { heat, fuel }
            d(heat)/dt = fuel*exp(heat);
            d(fuel)/dt = -fuel*exp(heat)/50;
        }
    }
    let cell = Mesh::grid([0.0, 0.0], [1.0, 1.0], [1, 1]).unwrap();
    let problem = Problem::new(&cell, Ignition)
        .diffusion(Ignition::heat, 0.0)
        .diffusion(Ignition::fuel, 0.0)
        .initial(|_| [0.0, 1.0]);
    let mut run = problem.solver().degree(1).build().unwrap();
    run.advance_to(2.0).unwrap();
    assert_close(run.solution().integral(Ignition::heat), 50.0, 1e-3);
}
