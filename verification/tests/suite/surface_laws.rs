//! Laws on walls and membranes survive ripples, and still hold for values that are truly negative.

use swip_core::error::{Cause, Error};
use swip_core::prelude::*;

use crate::common::{Heat, assert_close, assert_relative, strip};

/// The root of a falling function, by bisection.
fn root(function: impl Fn(f64) -> f64, mut bounds: [f64; 2]) -> f64 {
    for _ in 0..200 {
        let middle = bounds[0].midpoint(bounds[1]);
        bounds[usize::from(function(middle) < 0.0)] = middle;
    }
    bounds[0]
}

/// Hydrogen permeates 1 mm of metal, in SI units. The steady flux solves `D·(c₀ − c)/L = law(c)`.
#[test]
fn ripples_ahead_of_a_front_do_not_run_away_through_a_law() {
    let laws: [fn(f64) -> f64; 4] = [
        |c| 1e-19 * c * c,
        |c| 1e-60 * c.powi(4),
        |c| 1e-12 * c.powf(1.5),
        |c| 5e15 * c / (1e17 + c),
    ];
    let metal = |cells: usize, length: f64| {
        let mesh = Mesh::grid([0.0; 2], [length, 1e-4], [cells, 1]).unwrap();
        let mesh = mesh.with_regions(|cell| 1 + i32::from(cell.centroid()[0] > 1e-3));
        Problem::new(&mesh, Heat)
            .diffusion(Heat::u, 1e-9)
            .dirichlet(Boundary::named("left"), |_, _| [1e22])
    };
    for law in laws {
        let expected = 1e-4 * law(root(|c| 1e-6 * (1e22 - c) - law(c), [0.0, 1e22]));
        let walled = |cells: usize| {
            let wall = Condition::reactive(move |_, _, w| -law(w[0]));
            let problem = metal(cells, 1e-3).condition(Heat::u, Boundary::named("right"), wall);
            problem.solver()
        };
        for solver in [
            walled(10),
            walled(40),
            walled(10).degree(1),
            walled(3).degree(5),
            walled(10).time_step(500.0),
        ] {
            let mut run = solver.build().unwrap();
            run.advance_to(1e4).unwrap();
            let influx = run.influx(Heat::u, Boundary::named("right")).unwrap();
            assert_relative(-influx, expected, 1e-4);
            assert!(run.statistics().steps < 1000, "{run:?}");
        }
        let coated = metal(20, 2e-3).membrane_flux(Heat::u, [1, 2], move |_, _, w, _| law(w[0]));
        let mut run = coated.solver().build().unwrap();
        run.advance_to(1e4).unwrap();
        assert_relative(run.flux_between(Heat::u, [1, 2]).unwrap(), expected, 1e-4);
    }
}

/// An electrode with Butler and Volmer's law, at a potential that is negative there alone, or everywhere.
#[test]
fn a_law_holds_at_values_that_are_truly_negative() {
    let law = |w: f64| 20.0 * (0.95 - w.exp());
    for far in [0.1, -3.0] {
        let electrode = Condition::reactive(move |_, _, w| law(w[0]));
        let problem = Problem::new(&strip(10, 1.0), Heat)
            .diffusion(Heat::u, 1.0)
            .dirichlet(Boundary::named("left"), move |_, _| [far])
            .condition(Heat::u, Boundary::named("right"), electrode);
        let mut run = problem.solver().build().unwrap();
        run.advance_to(20.0).unwrap();
        let at_wall = root(|w| far - w + law(w), [-3.0, 1.0]);
        assert!(at_wall < -0.04);
        let influx = run.influx(Heat::u, Boundary::named("right")).unwrap();
        assert_close(influx, law(at_wall), 1e-5);
    }
}

/// The slab is well mixed, so `w' = w²`, `−w²` or `exp(w − 1)`. Each blows up at `t = 1`.
#[test]
fn a_blow_up_through_a_wall_is_reported_with_its_time() {
    let laws: [fn(f64) -> f64; 3] = [|w| w * w, |w| -w * w, |w| (w - 1.0).exp()];
    for (law, sign) in laws.into_iter().zip([1.0, -1.0, 1.0]) {
        let wall = Condition::reactive(move |_, _, w| law(w[0]));
        let problem = Problem::new(&strip(4, 1.0), Heat)
            .diffusion(Heat::u, 1e4)
            .initial(move |_| [sign])
            .condition(Heat::u, Boundary::named("right"), wall);
        let fixed = [0.02, 0.025, 0.03, 0.07].map(|step| problem.solver().time_step(step));
        for solver in fixed.into_iter().chain([problem.solver()]) {
            let Err(Error::Run(error)) = solver.build().unwrap().advance_to(2.0) else {
                panic!("the run should fail")
            };
            assert!(
                error.cause == Cause::BlowUp && error.point[0] > 0.75,
                "{error}"
            );
            assert_close(error.time, 1.0, 0.01);
        }
    }
}
