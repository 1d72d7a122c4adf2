//! Solutions that are known in closed form, with the default settings.

use std::f64::consts::{PI, TAU};

use swip_core::mesh::MeshIn;
use swip_core::prelude::*;

use super::{Porous, relative_error, run_to, squared_distance};
use crate::common::{Heat, assert_relative, rotate};

/// Barenblatt's solution of `∂u/∂t = Δuᵐ`, which has the height 1 at `t = 1`.
fn barenblatt<const D: usize>(m: f64, point: [f64; D], t: f64) -> f64 {
    let dimension = D as f64;
    let decay = dimension / (dimension * (m - 1.0) + 2.0);
    let curvature = decay * (m - 1.0) / (2.0 * m * dimension);
    let profile =
        1.0 - curvature * squared_distance(point, [0.0; D]) * t.powf(-2.0 * decay / dimension);
    t.powf(-decay) * profile.max(0.0).powf((m - 1.0).recip())
}

/// The relative error at `t = 3`, from `t = 1`. Lengths, times and values are in these `units`.
fn barenblatt_error<const D: usize>(
    mesh: &MeshIn<D>,
    m: f64,
    degree: usize,
    [length, time, value]: [f64; 3],
) -> f64 {
    let exact = |point: [f64; D], t: f64| [value * barenblatt(m, point.map(|x| x / length), t)];
    let model = Porous {
        m,
        d: length * length / time * value.powf(1.0 - m),
    };
    let problem = Problem::new(mesh, model)
        .diffusion(Porous::u, 0)
        .initial(|point| exact(point, 1.0));
    let mut run = problem
        .solver()
        .degree(degree)
        .keep_nonnegative()
        .build()
        .unwrap();
    let mass = |run: &Simulation<'_, Porous, D>| {
        run.solution().integral(Porous::u) - run.added_mass(Porous::u)
    };
    let before = mass(&run);
    run.advance_to(2.0 * time).unwrap();
    assert_relative(mass(&run), before, 1e-12);
    assert!(run.solution().range(Porous::u)[0] >= 0.0);
    relative_error(&run, |point| exact(point, 3.0))
}

#[test]
#[ignore = "long"]
fn barenblatts_solution_is_met_on_400_cells() {
    let mesh = Mesh::voronoi(&Domain::rectangle([-6.0; 2], [6.0; 2]), 400).unwrap();
    let errors = [2.0, 3.0].map(|m| barenblatt_error(&mesh, m, 2, [1.0; 3]));
    assert!(errors.iter().all(|&error| error < 0.05), "{errors:?}");
    insta::assert_snapshot!(format!("{errors:.3?}"));
}

#[test]
fn barenblatts_solution_is_met_in_si_units_at_low_and_high_degree() {
    let mesh = Mesh::grid([0.0; 2], [6e-6; 2], [8, 8]).unwrap();
    let errors = [1, 4].map(|degree| barenblatt_error(&mesh, 2.5, degree, [1e-6, 3600.0, 1e-9]));
    assert!(errors[0] < 0.05 && errors[1] < errors[0], "{errors:?}");
}

#[test]
fn barenblatts_solution_is_met_in_space() {
    let error = barenblatt_error(
        &Mesh3::grid([0.0; 3], [6.0; 3], [5; 3]).unwrap(),
        2.0,
        2,
        [1.0; 3],
    );
    assert!(error < 0.05, "{error}");
}

reaction_system! {
    /// `∂A/∂t = A + (1 + ib)·ΔA − (1 + ic)·|A|²·A`, for `A = u + iv`.
    #[outside_theory]
    struct GinzburgLandau {
        species { u, v }
        parameters { b = 2, c = 0.5 }
        let square = u^2 + v^2;
        flux(u) = b * grad(v);
        flux(v) = -b * grad(u);
        d(u)/dt = u - square * (u - c * v);
        d(v)/dt = v - square * (v + c * u);
    }
}

#[test]
fn a_ginzburg_landau_plane_wave_keeps_its_height_and_frequency() {
    let (model, side) = (GinzburgLandau::default(), 20.0);
    let domain = Domain::rectangle([0.0; 2], [side; 2])
        .periodic("left", "right")
        .periodic("bottom", "top");
    let squared_wavenumber = 2.0 * (TAU / side).powi(2);
    let frequency = model.b * squared_wavenumber + model.c * (1.0 - squared_wavenumber);
    let wave = |[x, y]: [f64; 2], t: f64| {
        rotate(
            TAU / side * (x + y) - frequency * t,
            [(1.0 - squared_wavenumber).sqrt(), 0.0],
        )
    };
    let problem = Problem::new(&Mesh::voronoi(&domain, 64).unwrap(), model)
        .diffusion(GinzburgLandau::u, 1.0)
        .diffusion(GinzburgLandau::v, 1.0)
        .initial(|point| wave(point, 0.0));
    let error = relative_error(&run_to(problem.solver().degree(4), 10.0), |point| {
        wave(point, 10.0)
    });
    assert!(error < 1e-4, "{error}");
}

/// A Gaussian that has turned about the last axis, and spread.
fn gaussian<const D: usize>(mut point: [f64; D], t: f64, diffusivity: f64) -> [f64; 1] {
    [point[0], point[1]] = rotate(-t, [point[0], point[1]]);
    let (first, now) = (0.03, 0.03 + 4.0 * diffusivity * t);
    let centre = std::array::from_fn(|axis| 0.35 * f64::from(axis == 0));
    [(first / now).powf(0.5 * D as f64) * (-squared_distance(point, centre) / now).exp()]
}

/// The relative error at the start, which is the least that the space allows, and that after the turn.
fn rotation_errors<const D: usize>(
    mesh: &MeshIn<D>,
    degree: usize,
    diffusivity: f64,
    angle: f64,
) -> [f64; 2] {
    let problem = Problem::new(mesh, Heat)
        .diffusion(Heat::u, diffusivity)
        .velocity(Heat::u, |point, _| {
            std::array::from_fn(|axis| [-point[1], point[0], 0.0][axis])
        })
        .condition(Heat::u, Boundary::matching(|_| true), Condition::outflow())
        .initial(|point| gaussian(point, 0.0, diffusivity));
    [0.0, angle].map(|time| {
        relative_error(&run_to(problem.solver().degree(degree), time), |point| {
            gaussian(point, time, diffusivity)
        })
    })
}

#[test]
#[ignore = "long"]
fn a_rotating_gaussian_comes_round() {
    let mesh = Mesh::voronoi(&Domain::rectangle([-1.0; 2], [1.0; 2]), 200).unwrap();
    let errors = [0.0, 1e-3].map(|diffusivity| rotation_errors(&mesh, 4, diffusivity, TAU)[1]);
    assert!(errors.iter().all(|&error| error < 2e-3), "{errors:?}");
}

#[test]
fn a_gaussian_rotates_in_space() {
    let [least, error] = rotation_errors(
        &Mesh3::grid([-0.45, -0.45, 0.0], [0.85, 0.85, 0.45], [7, 7, 2]).unwrap(),
        4,
        0.0,
        0.5 * PI,
    );
    assert!(least < 1e-2 && error < 3.0 * least, "{least} {error}");
}
