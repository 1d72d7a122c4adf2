//! Measures of functions whose values are known.

use std::f64::consts::PI;

use super::State;
use crate::prelude::*;

/// A function on a row of unit squares, exactly, if it is linear on each.
fn on_squares(count: usize, function: impl Fn([f64; 2]) -> f64 + Send + Sync) -> State {
    let mesh = Mesh::grid([0.0, 0.0], [count as f64, 1.0], [count, 1]).unwrap();
    let model = RuntimeModel::builder("Inert", ["u"]).build().unwrap();
    let problem = Problem::new(&mesh, model)
        .diffusion(0, [[2.0, 1.0], [1.0, 3.0]])
        .initial(|point| vec![function(point)]);
    let solver = problem.solver().degree(1).penalty(Penalty::Paper(10.0));
    solver.build().unwrap().solution().state.clone()
}

#[test]
fn the_range_reaches_into_cells_whose_means_are_not_extreme() {
    let means_and_slopes = [[-50.0, 0.0], [-40.0, 60.0], [40.0, 80.0], [50.0, 0.0]];
    let state = on_squares(4, |[x, y]| {
        let [mean, slope] = means_and_slopes[x as usize];
        mean + slope * (y - 0.5)
    });
    let [low, high] = state.range(0);
    assert!((low + 70.0).abs() < 1e-12 && (high - 80.0).abs() < 1e-12);
}

/// For `x + y`, the energy density is 7, and the one face has a flux of 3 and a penalty of 20.
#[test]
fn a_plane_has_the_energy_and_the_flux_norm_of_its_gradient() {
    let norms = on_squares(2, |[x, y]| x + y).squared_norms()[0];
    assert!((norms.dg - 14.0).abs() < 1e-12 && (norms.flux - 9.0 / 20.0).abs() < 1e-12);
}

/// The constant 2.
fn level<const D: usize>(
    mesh: &crate::mesh::MeshIn<D>,
    degree: usize,
) -> Solution<RuntimeModel, D> {
    let model = RuntimeModel::builder("Inert", ["u"]).build().unwrap();
    let problem = Problem::new(mesh, model)
        .diffusion(0, 0.0)
        .initial_with(|_| vec![2.0]);
    problem
        .solver()
        .degree(degree)
        .build()
        .unwrap()
        .solution()
        .clone()
}

#[test]
fn a_disc_smaller_than_a_cell_is_integrated() {
    let mesh = Mesh::voronoi(&crate::mesh::Domain::disc([0.0, 0.0], 5.0), 100).unwrap();
    for (degree, [a, b]) in [(1, [0.0, 0.0]), (1, [1.3, -2.1]), (3, [0.0, 0.0])] {
        let inside = |[x, y]: [f64; 2], w: &[f64]| w[0] * f64::from((x - a).hypot(y - b) < 0.25);
        let ratio = level(&mesh, degree).integrate(inside) / (2.0 * PI * 0.0625);
        assert!((ratio - 1.0).abs() < 1e-3, "{ratio} at degree {degree}");
    }
}

#[test]
fn a_ball_inside_one_cube_is_integrated() {
    let solution = level(&Mesh3::grid([0.0; 3], [1.0; 3], [1; 3]).unwrap(), 1);
    let inside =
        |[x, y, z]: [f64; 3], _: &[f64]| f64::from((x - 0.4).hypot(y - 0.5).hypot(z - 0.3) < 0.2);
    let ratio = solution.integrate(inside) / (4.0 / 3.0 * PI * 0.008);
    assert!((ratio - 1.0).abs() < 3e-3, "{ratio}");
}

#[test]
fn polynomials_peaks_and_singularities_are_integrated() {
    let solution = level(&Mesh::grid([-1.0; 2], [1.0; 2], [3, 3]).unwrap(), 1);
    let close = |found: f64, exact: f64, share: f64| {
        assert!(
            (found / exact - 1.0).abs() < share,
            "{found} is not {exact}"
        );
    };
    close(
        solution.integrate(|[x, _], w| x * x * w[0] * w[0]),
        16.0 / 3.0,
        1e-13,
    );
    close(
        solution.integrate(|[x, y], _| (-1e3 * (x * x + y * y)).exp()),
        PI / 1e3,
        1e-6,
    );
    close(
        solution.integrate(|[x, y], _| x.hypot(y).recip()),
        8.0 * 1_f64.asinh(),
        1e-5,
    );
    assert!(solution.integrate(|[x, _], _| x.sqrt()).is_nan());
}
