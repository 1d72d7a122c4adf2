//! Transport that makes no sense gets an error that names the cause.

use swip_core::Error;
use swip_core::error::{Cause, RunError};
use swip_core::prelude::*;
use swip_core::theory::Constants;

use super::{end, in_halves};
use crate::common::{Heat, assert_close, grid};

fn failure(
    equations: &str,
    start: impl Fn([f64; 2]) -> f64 + Send + Sync + Copy,
    step: Option<f64>,
) -> RunError {
    let model = RuntimeModel::parse(&format!(
        "#[outside_theory] struct Test {{ species {{ u, v }} {equations} }}"
    ))
    .unwrap();
    let solver = Problem::new(&grid(6), model)
        .diffusion(0, 0.1)
        .diffusion(1, 0.1)
        .initial(move |point| vec![start(point), 1.0])
        .solver();
    let solver = step
        .into_iter()
        .fold(solver, |solver, step| solver.time_step(step));
    match solver.build().and_then(|mut run| run.advance_to(3.0)) {
        Err(Error::Run(error)) => error,
        other => panic!("{equations}: {other:?}"),
    }
}

#[test]
fn backward_diffusion_is_diagnosed_when_and_where_it_begins() {
    for step in [None, Some(0.01)] {
        for equations in [
            "flux(u) = grad(u); d(v)/dt = 0;",
            "flux(u) = -grad(v); flux(v) = -grad(u);",
        ] {
            let error = failure(equations, |[x, _]| x, step);
            assert_eq!(
                (error.cause, error.time),
                (Cause::BackwardDiffusion, 0.0),
                "{error}"
            );
        }
        let error = failure(
            "flux(u) = u * grad(u); d(v)/dt = 0;",
            |[x, _]| 0.2 * x,
            step,
        );
        assert!(
            error.cause == Cause::BackwardDiffusion
                && error.point[0] > 0.5
                && error.to_string().contains("`u` diffuses backwards"),
            "{error}"
        );

        // The diffusivity `1.1 − u` changes sign at about `t = 1.1`.
        let error = failure(
            "flux(u) = (u - 1) * grad(u); d(u)/dt = 1; d(v)/dt = 0;",
            |[x, _]| 0.01 * x,
            step,
        );
        assert_eq!(error.cause, Cause::BackwardDiffusion, "{error}");
        assert_close(error.time, 1.1, 0.05);
    }
}

#[test]
fn a_flux_with_no_value_names_its_term() {
    let error = failure(
        "flux(u) = -sqrt(u) * grad(u); d(u)/dt = -1; d(v)/dt = 0;",
        |_| 1.0,
        Some(0.01),
    );
    assert!(
        matches!(error.cause, Cause::Undefined { .. }) && error.to_string().contains("sqrt(u)"),
        "{error}"
    );
    assert_close(error.time, 1.0, 0.05);
    let error = failure("flux(v) = -grad(v) / u; d(u)/dt = 0;", |_| 0.0, None);
    assert!(
        error.species == "v" && error.to_string().contains("divides by zero"),
        "{error}"
    );
}

#[test]
fn bad_statements_and_data_are_named() {
    let heat = Problem::new(&in_halves(&grid(4)), Heat)
        .diffusion(Heat::u, 1.0)
        .initial(|_| [1.0]);
    let heat = || heat.clone();
    let problems = [
        heat().membrane(Heat::u, [1, 3], 1.0),
        heat().membrane(Heat::u, [1, 1], 1.0),
        heat().membrane(Heat::u, [1, 2], -1.0),
        heat().membrane(Heat::u, [1, 2], f64::NAN),
        heat().partitioned_membrane(Heat::u, [1, 2], 1.0, 0.0),
        heat().confine(Heat::u, [1]).membrane(Heat::u, [1, 2], 1.0),
        heat().confine(Heat::u, [7]),
        heat().confine(Heat::u, []),
        heat()
            .confine(Heat::u, [1])
            .point_release(Heat::u, [0.9, 0.1], 1.0),
        heat().condition(Heat::u, end(1.0), Condition::outflow()),
        heat().velocity(Heat::u, |[x, _], _| [(x - 0.5).sqrt(), 0.0]),
        heat().membrane_flux(Heat::u, [1, 2], |_, _, _, _| f64::NAN),
        heat().condition(
            Heat::u,
            end(1.0),
            Condition::reactive(|_, t, _| (0.5 - t).sqrt()),
        ),
    ];
    let message = |problem: Problem<'_, Heat>| {
        problem
            .solver()
            .build()
            .and_then(|mut run| run.advance_to(1.0))
            .unwrap_err()
            .to_string()
    };
    let messages = problems.map(message);
    let causes = [
        "regions",
        "regions",
        "permeability",
        "permeability",
        "partition",
        "not live",
        "region 7",
        "no region",
        "confined",
        "no velocity",
        "the velocity",
        "the membrane flux",
        "t = 0.5",
    ];
    messages
        .iter()
        .zip(causes)
        .for_each(|(message, cause)| assert!(message.contains(cause), "{message}"));
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn the_theorems_are_not_applied_to_transport() {
    let heat = Problem::new(&in_halves(&grid(4)), Heat)
        .diffusion(Heat::u, 1.0)
        .dirichlet(Boundary::all(), |_, _| [0.0]);
    for problem in [
        heat.clone().velocity(Heat::u, |_, _| [1.0, 0.0]),
        heat.membrane(Heat::u, [1, 2], 1.0),
    ] {
        let error = problem
            .solver()
            .build()
            .unwrap()
            .stability_bounds(1.0, Constants::given([1.0; 2], [1.0; 4]).unwrap())
            .unwrap_err();
        assert!(
            error.to_string().contains("diffusion and reactions alone"),
            "{error}"
        );
    }
}
