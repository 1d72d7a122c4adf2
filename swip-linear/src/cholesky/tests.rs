//! The solver against dense linear algebra.

use std::sync::Arc;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};
use nalgebra::{DMatrix, DVector};

use crate::dissection::lattice;
use crate::{Accuracy, Factor, Fill, Layout, Matrix, NotPositiveDefinite, Stiffness, Unknowns};

/// A random semi-definite matrix on a mesh's graph, in position order.
struct Case {
    layout: Arc<Layout>,
    neighbours: Vec<Vec<usize>>,
    dense: DMatrix<f64>,
}

impl Case {
    fn new(cells: usize, block: usize) -> Self {
        let ((dissection, neighbours), mut rng) = (lattice(cells), fastrand::Rng::with_seed(0));

        let mut dense = DMatrix::zeros(cells * block, cells * block);
        for (a, b) in (0..cells).flat_map(|a| neighbours[a].iter().map(move |&b| (a, b))) {
            let jump: Vec<_> = [a, b]
                .iter()
                .flat_map(|cell| cell * block..(cell + 1) * block)
                .map(|i| (i, rng.f64() - 0.5))
                .collect();
            for (&(i, x), &(j, y)) in jump.iter().flat_map(|p| jump.iter().map(move |q| (p, q))) {
                dense[(i, j)] += x * y;
            }
        }
        Self {
            layout: Arc::new(Layout::new(&dissection, vec![block; dissection.cell_count])),
            neighbours,
            dense,
        }
    }

    fn matrix(&self) -> Matrix {
        let block = self.layout.sizes[0];
        Matrix::assemble(&self.layout, |row| {
            let columns = self.neighbours[row]
                .iter()
                .copied()
                .filter(|&column| column < row)
                .chain([row]);
            let entries = |column: usize| {
                self.dense
                    .view((column * block, row * block), (block, block))
                    .iter()
                    .copied()
                    .collect()
            };
            columns.map(|column| (column, entries(column))).collect()
        })
    }

    /// All but the first of `count` species have the matrix.
    fn stiffness(&self, count: usize) -> Stiffness {
        Stiffness::direct(
            self.layout.clone(),
            Arc::new(Unknowns::new(count, self.layout.sizes.clone())),
            vec![(self.matrix(), (1..count).collect())],
        )
    }

    /// Each species' input and output.
    fn run(&self, count: usize, operation: impl FnOnce(&mut [f64])) -> Vec<[DVector<f64>; 2]> {
        let (block, size) = (self.layout.sizes[0], self.dense.nrows());
        let input: Vec<f64> = (0..size * count).map(|i| (i as f64).sin()).collect();
        let mut output = input.clone();
        operation(&mut output);
        let pick = |vector: &[f64], s: usize| {
            DVector::from_fn(size, |i, _| {
                vector[(i / block * count + s) * block + i % block]
            })
        };
        (0..count)
            .map(|s| [pick(&input, s), pick(&output, s)])
            .collect()
    }
}

/// Packed and padded blocks, with and without a tree, for every number of species in a pass.
const SHAPES: [(usize, usize, usize); 5] = [
    (1, 3, 2),
    (1100, 3, 3),
    (330, 10, 4),
    (230, 15, 6),
    (75, 45, 2),
];

#[test]
fn products_are_those_of_the_dense_matrix() {
    for (cells, block, species) in SHAPES {
        let case = Case::new(cells, block);
        let results = case.run(species, |vector| {
            case.stiffness(species).apply_negated(vector)
        });
        assert_eq!(results[0][1].amax(), 0.0);
        assert!(
            results[1..]
                .iter()
                .all(|[x, y]| (&case.dense * x + y).amax() < 1e-12)
        );
    }
}

#[test]
fn solves_are_as_accurate_as_promised_however_stiff_the_matrix() {
    for (cells, block, species) in SHAPES {
        let case = Case::new(cells, block);
        let mut stiffness = case.stiffness(species);
        for shift in [1e-4, 1.0, 1e4] {
            let mut solve = |accuracy| {
                stiffness.factorise(&[shift], accuracy).unwrap();
                let mut results = case.run(species, |vector| stiffness.solve(vector));
                let [input, unchanged] = results.remove(0);
                assert_eq!(input, unchanged);
                results
            };
            let double = solve(Accuracy::DOUBLE);
            for [b, x] in &double {
                let residual = (x + &case.dense * x * shift - b).amax();
                assert!(
                    residual < 1e-13 * (1.0 + shift),
                    "{residual:e} for block {block}, shift {shift}"
                );
            }
            // A row sums the errors of some hundred entries.
            for (accuracy, entry_error) in [
                (Accuracy::within(1e-12), 1e-12),
                (Accuracy::FOR_FRONTS, 1e-12),
                (Accuracy::within(1e-5), 1e-5),
            ] {
                for ([_, x], [_, approximate]) in double.iter().zip(solve(accuracy)) {
                    let error = (x - approximate).amax();
                    assert!(
                        error < 10.0 * entry_error,
                        "{error:e} for block {block}, shift {shift} and {accuracy:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_tile_factor_solves_as_faers_cholesky_does() {
    for (cells, block) in [(1, 3), (300, 3), (120, 10), (30, 45)] {
        let case = Case::new(cells, block);
        let (mut stiffness, size) = (case.stiffness(2), cells * block);
        for shift in [1e-4, 1.0, 1e2] {
            let shifted = Mat::from_fn(size, size, |i, j| {
                f64::from(i == j) + shift * case.dense[(i, j)]
            });
            let cholesky = shifted.llt(Side::Lower).unwrap();
            for accuracy in [Accuracy::DOUBLE, Accuracy::within(1e-13)] {
                stiffness.factorise(&[shift], accuracy).unwrap();
                let [b, x] = case.run(2, |vector| stiffness.solve(vector)).remove(1);
                let expected = cholesky.solve(Col::from_fn(size, |i| b[i]));
                let error = (Col::from_fn(size, |i| x[i]) - expected).norm_max();
                assert!(error < 1e-11, "{error:e} for block {block}, shift {shift}");
            }
        }
    }
}

#[test]
fn the_estimate_of_a_full_factor_is_a_close_upper_bound() {
    for block in [3, 6, 10, 15, 21, 28] {
        let case = Case::new(2400 / block, block);
        let estimate = Fill::count(block, &case.neighbours, u64::MAX)
            .unwrap()
            .bytes;
        let bytes = Factor::new(&case.matrix(), 1e3, Accuracy::DOUBLE)
            .unwrap()
            .bytes();
        assert!(
            (0.5..=1.05).contains(&(bytes as f64 / estimate as f64)),
            "{bytes} of {estimate} for block {block}"
        );
    }
}

#[test]
fn a_negative_pivot_is_traced_to_its_cell() {
    for position in [0, 77, 139] {
        let mut case = Case::new(140, 10);
        case.dense[(position * 10 + 9, position * 10 + 9)] = -5.0;
        let failure = Factor::new(&case.matrix(), 1.0, Accuracy::FOR_FRONTS).err();
        assert!(matches!(failure, Some(NotPositiveDefinite(found)) if found == position));
    }
}
