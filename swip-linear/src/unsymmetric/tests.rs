use super::*;
use crate::dissection::lattice;
use crate::vector::norm;
use crate::{Dissection, LinearSolver, Unknowns};

const MODES: usize = 3;
const WIDTH: usize = 2 * MODES;

/// Random blocks on a lattice. Each own block is large beside its diagonal, so it needs pivots.
fn system() -> (BlockMatrix, Fronts, Vec<f64>) {
    let (dissection, neighbours) = lattice(400);
    let mut rng = fastrand::Rng::with_seed(3);
    let mut row = |(position, around): (usize, &Vec<usize>)| {
        let mut columns = [&around[..], &[position]].concat();
        columns.sort_unstable();
        let mut block = |column: usize| {
            let is_large = |index: usize| {
                column == position && index % WIDTH == (index / WIDTH + MODES) % WIDTH
            };
            (
                column,
                (0..WIDTH * WIDTH)
                    .map(|index| rng.f64() - 0.5 + 4.0 * f64::from(is_large(index)))
                    .collect(),
            )
        };
        columns.into_iter().map(&mut block).collect()
    };
    let rows = neighbours.iter().enumerate().map(&mut row).collect();
    let solution = (0..neighbours.len() * WIDTH).map(|_| rng.f64()).collect();
    (
        BlockMatrix {
            unknowns: Unknowns::new(2, vec![MODES; 400]).into(),
            rows,
        },
        Fronts::new(&dissection, &neighbours),
        solution,
    )
}

/// The relative error of a solve, and its largest residual in a cell's first unknown.
fn solve(factorised: usize) -> [f64; 2] {
    let (matrix, fronts, solution) = system();
    let mut target = vec![0.0; solution.len()];
    matrix.subtract_from(&mut target, &solution);
    let mut vector = target.clone();
    if factorised == MODES {
        SparseLu::new(&matrix, &fronts).solve(&mut vector).unwrap();
    } else {
        TwoLevel::new(matrix, &fronts, factorised)
            .solve(&mut vector)
            .unwrap();
    }
    system().0.subtract_from(&mut target, &vector);
    let error = Vec::from_iter(
        vector
            .iter()
            .zip(&solution)
            .map(|(negated, exact)| negated + exact),
    );
    [
        norm(&error) / norm(&solution),
        target
            .iter()
            .step_by(MODES)
            .fold(0.0, |most, entry| entry.abs().max(most)),
    ]
}

#[test]
fn the_factor_solves_to_rounding() {
    assert!(solve(MODES)[0] < 1e-13);
}

#[test]
fn the_iteration_meets_the_equations_of_the_means_to_rounding() {
    let [error, residual] = solve(1);
    assert!(error < 1e-3 && residual < 1e-13, "{error} {residual}");
}

/// A row of three cells has two fronts of one cell and a rim of one, and a last one with no rim.
#[test]
fn the_cost_counts_each_front() {
    let leaf = |cell| Dissection {
        own: vec![cell],
        parts: None,
        cell_count: 1,
    };
    let row = Dissection {
        own: vec![2],
        parts: Some(Box::new([leaf(0), leaf(1)])),
        cell_count: 3,
    };
    let fronts = Fronts::new(&row, &[vec![2], vec![2], vec![0, 1]]);
    // Seven blocks; three factorisations of a third of a product, and two products for each leaf.
    assert_eq!(fronts.cost(6), [7.0 * 36.0, (1.0 + 4.0) * 216.0]);
}
