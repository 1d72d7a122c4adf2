//! Symmetric block Gauss–Seidel sweeps and an exact solve for the lowest modes, under GMRES.

use rayon::prelude::*;

use super::{BlockMatrix, Fronts, SparseLu};
use crate::Anderson;
use crate::dense::{Lu, Matrix, add_image};
use crate::solver::{LinearSolver, Unsolved};
use crate::threads::parallel::Parallel;
use crate::vector::norm;

/// A solve is one correction of Newton's method, so it stops at this share of its result. A smaller
/// share would save Newton corrections, at the price of more iterations in each.
const ACCURACY: f64 = 1e-3;
/// Beyond this many iterations, a shorter step is cheaper than going on.
const MOST_ITERATIONS: u64 = 300;

/// The equations of the cells' means hold to rounding after any number of iterations.
pub struct TwoLevel {
    matrix: BlockMatrix,
    /// By position, the inverse of its own block.
    inverses: Vec<Matrix>,
    /// The unknowns that are in the factor.
    coarse: Vec<usize>,
    factor: SparseLu,
}

impl TwoLevel {
    /// Each species' first `modes` go into the factor.
    pub fn new(matrix: BlockMatrix, fronts: &Fronts, modes: usize) -> Self {
        let invert = |position: usize| {
            let own = matrix.blocks(position).find(|block| block.0 == position);
            Lu::new(own.expect("each cell has its own block").1.to_owned()).inverse()
        };
        let (restricted, coarse) = matrix.restricted(modes);
        Self {
            inverses: (0..matrix.rows.len())
                .into_par_iter()
                .map(invert)
                .par_collect(),
            factor: SparseLu::new(&restricted, fronts),
            matrix,
            coarse,
        }
    }

    fn smooth(&self, target: &[f64], vector: &mut [f64]) {
        let (unknowns, positions, mut sums) =
            (&self.matrix.unknowns, 0..self.inverses.len(), Vec::new());
        for position in positions.clone().chain(positions.rev()) {
            target[unknowns.of_cell(position)].clone_into(&mut sums);
            for (column, block) in self
                .matrix
                .blocks(position)
                .filter(|block| block.0 != position)
            {
                add_image(&mut sums, -1.0, block, &vector[unknowns.of_cell(column)]);
            }
            let own = &mut vector[unknowns.of_cell(position)];
            own.fill(0.0);
            add_image(own, 1.0, self.inverses[position].as_ref(), &sums);
        }
    }

    fn correct(&self, target: &[f64], vector: &mut [f64]) {
        let mut residual = target.to_vec();
        self.matrix.subtract_from(&mut residual, vector);
        let mut changes = Vec::from_iter(self.coarse.iter().map(|&unknown| residual[unknown]));
        self.factor.substitute(&mut changes);
        for (&unknown, change) in self.coarse.iter().zip(changes) {
            vector[unknown] += change;
        }
    }
}

impl LinearSolver for TwoLevel {
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        let (target, mut anderson) = (vector.to_vec(), Anderson::default());
        vector.fill(0.0);
        for count in 1..=MOST_ITERATIONS {
            let mut update = vector.to_vec();
            self.smooth(&target, vector);
            self.correct(&target, vector);
            for (before, after) in update.iter_mut().zip(&*vector) {
                *before = after - *before;
            }
            let size = norm(&update);
            if !size.is_finite() || size <= ACCURACY * norm(vector) {
                return Ok(count * self.matrix.unknowns.species_count() as u64);
            }
            anderson.improve(vector, update);
        }
        Err(Unsolved::default())
    }
}
