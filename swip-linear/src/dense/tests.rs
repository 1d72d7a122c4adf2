use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef};

use super::*;

/// On both sides of each size at which the work is cut up.
const SIZES: [usize; 9] = [0, 1, 5, 8, 12, 13, 49, 131, 203];

fn random(rows: usize, columns: usize) -> Matrix {
    let mut random = fastrand::Rng::with_seed((rows + 1000 * columns) as u64);
    let mut matrix = Matrix::zeros(rows, columns);
    matrix.entries.fill_with(|| random.f64() - 0.5);
    matrix
}

fn peer(matrix: &Matrix) -> Mat<f64> {
    MatRef::from_column_major_slice(&matrix.entries, matrix.rows, matrix.columns).to_owned()
}

#[track_caller]
fn assert_near(found: &Matrix, expected: &Mat<f64>, tolerance: f64) {
    let error = (peer(found) - expected).norm_l2();
    assert!(error <= tolerance * expected.norm_l2(), "{error:e}");
}

#[test]
fn products_are_faers() {
    for (rows, columns) in SIZES.into_iter().zip(SIZES.into_iter().cycle().skip(3)) {
        for inner in SIZES {
            let (left, right) = (random(rows, inner), random(inner, columns));
            assert_near(&left.times(&right), &(peer(&left) * peer(&right)), 1e-14);
        }
    }
}

#[test]
fn quotients_and_determinants_are_faers() {
    for size in SIZES {
        let square = random(size, size);
        let (factors, expected) = (Pivoted::new(square.clone()), peer(&square).partial_piv_lu());
        assert_eq!(factors.pivots, expected.P().arrays().0);
        assert!((factors.volume() / peer(&square).determinant().abs() - 1.0).abs() < 1e-10);
        for rows in [0, 1, 19] {
            let numerator = random(rows, size);
            let quotient = expected.rsolve(peer(&numerator));
            assert_near(&factors.divide(numerator), &quotient, 1e-10);
            let right = random(size, rows);
            let reduced = peer(&factors.reduce(right.view()));
            let restored = expected.P().inverse() * (expected.L() * reduced);
            assert_near(&right, &restored, 1e-11);
        }
    }
    assert_eq!(Pivoted::new(Matrix::zeros(3, 3)).volume(), 0.0);
}

#[test]
fn a_gram_matrix_is_solved_unless_it_is_indefinite() {
    for size in SIZES {
        let (factor, right) = (random(size, 2 * size), random(size, 1));
        let mut gram = Matrix::zeros(size, size);
        gram.view_mut().add_gram(1.0, factor.view());
        let mut solution = right.clone();
        let root = Cholesky::new(gram.clone()).unwrap();
        root.solve(&mut solution.entries);
        let restored = peer(&factor) * (peer(&factor).transpose() * peer(&solution));
        assert_near(&right, &restored, 1e-13);
        gram.view_mut().add_gram(-1e3, right.view());
        assert_eq!(Cholesky::new(gram).is_none(), size > 0);
    }
}
