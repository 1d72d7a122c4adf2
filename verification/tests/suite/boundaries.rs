//! Each kind of boundary condition converges. The data are written out, not derived by a `Study`.

use std::f64::consts::{PI, TAU};

use swip_core::prelude::*;

use crate::common::{
    Heat, Logistic, assert_close, assert_optimal, solve, tensor, unit_square, voronoi,
};

reaction_system! {
    struct Four {
        species { fixed, fed, exchanged, sealed }
        d(fixed)/dt = 0;
        d(fed)/dt = 0;
        d(exchanged)/dt = 0;
        d(sealed)/dt = 0;
    }
}

/// Each species is `exp(−0.1·k²·t)·cos(k·x)`, and has its own condition at x = 1.
#[test]
fn each_species_converges_under_its_own_condition() {
    let mode = |k: f64, x: f64, t: f64| (-0.1 * k * k * t).exp() * (k * x).cos();
    let flux = |t: f64| -0.1 * 2.0 * (-0.4 * t).exp() * 2.0_f64.sin();
    let errors = |cells| {
        let right = || Boundary::named("right");
        let problem = [Four::fixed, Four::fed, Four::exchanged, Four::sealed]
            .into_iter()
            .fold(Problem::new(&voronoi(cells), Four), |problem, species| {
                problem.diffusion(species, 0.1)
            })
            .dirichlet(right(), |_, t| [mode(2.0, 1.0, t), 9.0, 9.0, 9.0])
            .condition(Four::fed, right(), Condition::flux(|_, t| flux(t)))
            .condition(
                Four::exchanged,
                right(),
                Condition::robin(0.7, |_, t| flux(t) + 0.7 * mode(2.0, 1.0, t)),
            )
            .condition(Four::sealed, right(), Condition::zero_flux())
            .initial(|[x, _]| [2.0, 2.0, 2.0, PI].map(|k| mode(k, x, 0.0)));
        let solution = solve(problem.solver().degree(2).time_step(0.05), 1.0);
        let error = |species: usize, k| {
            solution
                .integrate(|[x, _], w| (w[species] - mode(k, x, 1.0)).powi(2))
                .sqrt()
        };
        [error(0, 2.0), error(1, 2.0), error(2, 2.0), error(3, PI)]
    };
    for (coarse, fine) in errors(25).into_iter().zip(errors(400)) {
        assert!(
            (coarse / fine).log(4.0) > 2.75 && fine < 1e-5,
            "{coarse:e}, then {fine:e}"
        );
    }
}

#[test]
fn a_given_flux_adds_its_integral_to_the_mass() {
    let problem = Problem::new(&voronoi(20), Heat)
        .diffusion(Heat::u, 0.3)
        .condition(
            Heat::u,
            Boundary::named("top"),
            Condition::flux(|[x, _], t| 6.0 * x * t * t),
        );
    assert_close(
        solve(problem.solver().time_step(0.25), 2.0).integral(Heat::u),
        8.0,
        1e-12,
    );
}

#[test]
fn a_wave_on_a_torus_converges() {
    let torus = unit_square()
        .periodic("left", "right")
        .periodic("bottom", "top");
    let meshes = [50, 200, 800].map(|cells| Mesh::voronoi(&torus, cells).unwrap());
    assert_eq!(meshes[0].boundary_length(), 0.0);
    let study = Study::new(
        |mesh| {
            Problem::new(mesh, Logistic::default()).diffusion(Logistic::u, tensor(0.05, 0.01, 0.6))
        },
        |[x, y], t| [0.5 + 0.3 * (TAU * (x - t)).sin() * (TAU * y + 1.0).cos()],
    );
    assert_optimal(
        &study
            .final_time(0.2)
            .time_step(0.01)
            .time_intervals(4)
            .refine_mesh(&meshes, 2)
            .unwrap(),
        1e-4,
    );
}

#[test]
fn a_strip_one_cell_wide_can_be_periodic_across() {
    let strip = Mesh::grid([0.0, 0.0], [1.0, 0.1], [8, 1]).unwrap();
    let ring = strip
        .periodic("bottom", "top")
        .unwrap()
        .periodic("left", "right")
        .unwrap();
    // Under zero flux the tensor's shear would bend the wave, and this phase would not fit.
    let wave = |x: f64, t: f64| [(-0.02 * TAU * TAU * t).exp() * (TAU * x + 1.0).sin()];
    let problem = Problem::new(&ring, Heat)
        .diffusion(Heat::u, [[0.02, 0.01], [0.01, 0.03]])
        .initial(|[x, _]| wave(x, 0.0));
    assert!(
        solve(problem.solver().degree(5).time_step(0.02), 1.0).l2_error(|[x, _]| wave(x, 1.0))
            < 1e-7
    );
}

/// `−u'' = ln x` with `u(0) = u'(1) = 0` has `u = 3x²/4 − x²·ln(x)/2 − x`, of integral −7/36.
#[test]
fn a_source_may_be_singular_on_a_dirichlet_face() {
    let problem = Problem::new(&Mesh::grid([0.0, 0.0], [1.0, 1.0], [16, 1]).unwrap(), Heat)
        .diffusion(Heat::u, 1.0)
        .dirichlet(Boundary::named("left"), |_, _| [0.0])
        .source(|[x, _], _| [x.ln()]);
    assert_close(
        solve(problem.solver().degree(3), 10.0).integral(Heat::u),
        -7.0 / 36.0,
        1e-5,
    );
}

#[test]
fn a_subnormal_diffusion_is_no_diffusion() {
    let problem = Problem::new(&Mesh::grid([0.0, 0.0], [1.0, 1.0], [2, 2]).unwrap(), Heat)
        .diffusion(Heat::u, 1e-315)
        .dirichlet(Boundary::all(), |_, _| [5.0])
        .initial(|_| [1.0]);
    assert_close(solve(problem.solver(), 1.0).integral(Heat::u), 1.0, 1e-14);
}
