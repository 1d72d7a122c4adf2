//! Inflow, outflow, closed walls and uptake.

use swip_core::prelude::*;

use super::{end, relative_error, run_to};
use crate::common::{Heat, assert_close, assert_relative, grid, voronoi};

fn strip(cells: usize) -> Mesh {
    Mesh::grid([0.0; 2], [1.0, 0.1], [cells, 1]).unwrap()
}

reaction_system! {
    struct Decay {
        species { u }
        d(u)/dt = -2 * u;
    }
}

#[test]
fn a_tubular_reactor_has_danckwerts_yield() {
    let peclet: f64 = 5.0;
    let problem = Problem::new(&strip(10), Decay)
        .diffusion(Decay::u, peclet.recip())
        .velocity(Decay::u, |_, _| [1.0, 0.0])
        .condition(Decay::u, end(0.0), Condition::inflow(|_, _| 1.0))
        .condition(Decay::u, end(1.0), Condition::outflow());
    let run = run_to(problem.solver().degree(3), 30.0);
    let a = (1.0 + 8.0 / peclet).sqrt();
    let left = 4.0 * a * (0.5 * peclet).exp()
        / ((1.0 + a).powi(2) * (0.5 * a * peclet).exp()
            - (1.0 - a).powi(2) * (-0.5 * a * peclet).exp());
    assert_close(run.influx(Decay::u, end(0.0)).unwrap(), 0.1, 1e-15);
    assert_relative(run.influx(Decay::u, end(1.0)).unwrap(), -0.1 * left, 1e-5);
}

#[test]
fn a_wall_stops_the_total_flux_so_a_drift_settles_as_boltzmanns() {
    let problem = Problem::new(&voronoi(40), Heat)
        .diffusion(Heat::u, 0.5)
        .velocity(Heat::u, |_, _| [0.0, -1.0])
        .initial(|_| [1.0]);
    let run = run_to(problem.solver().degree(3), 1e9);
    let error = relative_error(&run, |[_, y]| {
        [2.0 * (-2.0 * y).exp() / (1.0 - (-2.0_f64).exp())]
    });
    assert!(
        error < 1e-4 && run.statistics().steps < 200,
        "{error} {:?}",
        run.statistics()
    );
    assert_close(run.solution().integral(Heat::u), 1.0, 1e-12);
}

#[test]
fn a_narrow_brief_inflow_brings_its_whole_amount() {
    let spill =
        |[_, y]: [f64; 2], t: f64| f64::from((0.31..0.33).contains(&y) && (0.1..0.13).contains(&t));
    let problem = Problem::new(&grid(8), Heat)
        .diffusion(Heat::u, 0)
        .velocity(Heat::u, |_, _| [2.0, 0.0])
        .condition(Heat::u, end(0.0), Condition::inflow(spill));
    assert_relative(
        run_to(problem.solver(), 0.3).solution().integral(Heat::u),
        2.0 * 0.02 * 0.03,
        1e-5,
    );
}

#[test]
fn a_brief_gust_and_a_brief_uptake_are_not_stepped_over() {
    let is_on = |t: f64| f64::from((5.0..5.25).contains(&t));
    let ring = strip(12).periodic("left", "right").unwrap();
    let wave = |x: f64| [(std::f64::consts::TAU * x).sin()];
    let blown = Problem::new(&ring, Heat)
        .diffusion(Heat::u, 0)
        .velocity(Heat::u, |_, t| [is_on(t), 0.0])
        .initial(|[x, _]| wave(x));
    assert!(
        relative_error(&run_to(blown.solver().degree(4), 10.0), |[x, _]| wave(
            x - 0.25
        )) < 1e-4
    );

    let drained = Problem::new(&strip(4), Heat)
        .diffusion(Heat::u, 1e5)
        .condition(
            Heat::u,
            end(1.0),
            Condition::reactive(|_, t, w| -is_on(t) * w[0]),
        )
        .initial(|_| [1.0]);
    assert_relative(
        run_to(drained.solver(), 10.0).solution().integral(Heat::u),
        0.1 * (-0.25_f64).exp(),
        1e-4,
    );
}

#[test]
fn a_saturating_uptake_meets_the_diffusive_supply_in_si_units() {
    let (length, diffusivity, bath, half) = (1e-4, 1e-9, 1e-3, 1e-4);
    let mesh = Mesh::grid([0.0; 2], [length; 2], [4, 2]).unwrap();
    for capacity in [1e-10, 1e-8, 1e-2] {
        let problem = Problem::new(&mesh, Heat)
            .diffusion(Heat::u, diffusivity)
            .dirichlet(Boundary::named("left"), |_, _| [bath])
            .condition(
                Heat::u,
                Boundary::named("right"),
                Condition::reactive(|_, _, w| -capacity * w[0] / (half + w[0].abs())),
            )
            .initial(|_| [bath]);
        // The value `w` at the wall solves `(bath − w)·(half + w) = reach·w`.
        let reach = capacity * length / diffusivity;
        let middle = 0.5 * (bath - half - reach);
        let at_wall = bath * half / ((middle * middle + bath * half).sqrt() - middle);
        let flux = run_to(problem.solver(), 1e3)
            .influx(Heat::u, Boundary::named("right"))
            .unwrap();
        assert_relative(flux, -length * capacity * at_wall / (half + at_wall), 1e-4);
    }
}
