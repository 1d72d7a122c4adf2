//! Measures of functions whose values are known.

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
