//! Bases and quadrature on awkward cells.

use super::{Dissection, MAX_DEGREE, Point, Space, TriangleRule, invert};
use crate::mesh::Mesh;
use crate::simd::Lanes;

/// A hexagon, a sliver at an angle, and a thin U.
pub(crate) fn awkward_cells() -> [Mesh; 3] {
    let cell = |points: &[Point]| {
        Mesh::from_polygons(points.to_vec(), vec![(0..points.len()).collect()]).unwrap()
    };
    [
        cell(&[
            [2.0, 0.0],
            [1.0, 1.7],
            [-1.0, 1.8],
            [-2.0, 0.1],
            [-1.1, -1.7],
            [1.0, -1.7],
        ]),
        cell(&[[5.0, 5.0], [6.0, 6.0], [5.5, 5.501]]),
        cell(&[
            [0.0, 0.0],
            [1.0, 0.0],
            [1.0, 1.0],
            [0.95, 1.0],
            [0.95, 0.05],
            [0.05, 0.05],
            [0.05, 1.0],
            [0.0, 1.0],
        ]),
    ]
}

pub(crate) fn space(mesh: &Mesh, degree: usize) -> Space {
    let cells = Dissection::new(mesh).order();
    let positions = invert(&cells);
    Space::new(mesh, degree, cells, positions)
}

#[test]
fn triangle_rules_integrate_monomials_exactly() {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    for degree in [2, 8, 40] {
        let rule = TriangleRule::gauss(degree as usize);
        for (i, j) in (0..=degree).map(|i| (i, degree - i)) {
            let batches = rule.on_triangle([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
            let integral: f64 = batches
                .map(|p| {
                    p.weight
                        .dot(Lanes::from_fn(|k| p.x[k].powi(i) * p.y[k].powi(j)))
                })
                .sum();
            assert!(
                (integral * factorial(degree + 2) / (factorial(i) * factorial(j)) - 1.0).abs()
                    < 1e-12
            );
        }
    }
}

#[test]
fn bases_are_orthonormal_at_the_highest_degree_under_another_rule() {
    for mesh in awkward_cells() {
        let space = space(&mesh, MAX_DEGREE);
        let tables: Vec<_> = space.tabulate(0, &space.data_rule).collect();
        for (i, j) in (0..space.modes).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let product: f64 = tables
                .iter()
                .map(|(points, values)| points.weight.dot(values[i] * values[j]))
                .sum();
            assert!(
                (product - f64::from(i == j)).abs() < 1e-9,
                "modes {i} and {j} of {mesh:?}: {product:e}"
            );
        }
    }
}

/// Checkpoints store coefficients, so this definition must never change.
#[test]
fn the_basis_is_the_gram_schmidt_sequence_of_the_monomials() {
    let space = space(&awkward_cells()[0], 3);
    let monomials = (0..=3).flat_map(|degree| (0..=degree).map(move |j| (degree - j, j)));
    for (k, (i, j)) in monomials.enumerate() {
        let moment = |mode: usize| -> f64 {
            let tables = space.tabulate(0, &space.data_rule);
            tables
                .map(|(p, values)| {
                    (p.weight * values[mode])
                        .dot(Lanes::from_fn(|l| p.x[l].powi(i) * p.y[l].powi(j)))
                })
                .sum()
        };
        assert!(moment(k) > 0.1 && (k + 1..space.modes).all(|later| moment(later).abs() < 1e-12));
    }
}

#[test]
fn a_square_grid_is_cut_along_its_middle() {
    let dissection = Dissection::new(&Mesh::grid([0.0, 0.0], [2.0, 1.0], [41, 20]).unwrap());
    let sizes = dissection
        .parts
        .as_ref()
        .unwrap()
        .each_ref()
        .map(|part| part.cell_count);
    assert_eq!((dissection.own.len(), sizes), (20, [400, 400]));
}
