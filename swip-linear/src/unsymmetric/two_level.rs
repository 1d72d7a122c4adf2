//! Symmetric block Gauss–Seidel sweeps and an exact solve for the lowest modes, under GMRES.

use rayon::prelude::*;

use super::frontal::Lu;
use super::{BlockMatrix, Fronts, subtract_product};
use crate::Anderson;
use crate::dense::{Matrix, Pivoted, View};
use crate::simd::vectorised;
use crate::threads::parallel::Parallel;
use crate::vector::norm;

/// A solve is one correction of an outer iteration, so it stops at this share of its result.
const ACCURACY: f64 = 1e-3;
const MOST_ITERATIONS: u64 = 300;

pub(super) struct TwoLevel {
    matrix: BlockMatrix,
    /// By position, minus the inverse of its own block.
    inverses: Vec<Vec<f64>>,
    /// The unknowns of a cell that are in the factor.
    coarse: Vec<usize>,
    factor: Lu,
}

impl TwoLevel {
    pub fn new(coarse: Vec<usize>, matrix: BlockMatrix, fronts: &Fronts) -> Self {
        let invert = |position: usize| {
            let own = matrix
                .block(position, position)
                .expect("each cell has its own block");
            let own = Pivoted::new(View::new(own, matrix.width, matrix.width).to_matrix());
            let inverse = own.divide(Matrix::identity(matrix.width));
            inverse.entries.iter().map(|entry| -entry).collect()
        };
        Self {
            inverses: (0..matrix.rows.len())
                .into_par_iter()
                .map(invert)
                .par_collect(),
            factor: Lu::new(&matrix.restricted(&coarse), fronts),
            matrix,
            coarse,
        }
    }

    pub fn solve(&self, vector: &mut [f64]) -> Option<u64> {
        let (target, mut acceleration) = (vector.to_vec(), Anderson::default());
        vector.fill(0.0);
        for count in 1..=MOST_ITERATIONS {
            let mut update = vector.to_vec();
            self.smooth(&target, vector);
            self.correct(&target, vector);
            update
                .iter_mut()
                .zip(&*vector)
                .for_each(|(before, after)| *before = after - *before);
            let size = norm(&update);
            if !size.is_finite() || size <= ACCURACY * norm(vector) {
                return Some(count);
            }
            acceleration.improve(vector, update);
        }
        None
    }

    fn smooth(&self, target: &[f64], vector: &mut [f64]) {
        let (width, positions) = (self.matrix.width, 0..self.inverses.len());
        let mut sums = vec![0.0; width];
        vectorised!(
            |_isa| for position in positions.clone().chain(positions.clone().rev()) {
                sums.copy_from_slice(&target[position * width..][..width]);
                for (column, block) in self.matrix.rows[position]
                    .iter()
                    .filter(|block| block.0 != position)
                {
                    subtract_product(
                        &mut sums,
                        (block, width),
                        &vector[column * width..][..width],
                    );
                }
                let own = &mut vector[position * width..][..width];
                own.fill(0.0);
                subtract_product(own, (&self.inverses[position], width), &sums);
            }
        );
    }

    fn correct(&self, target: &[f64], vector: &mut [f64]) {
        let (width, mut residual) = (self.matrix.width, target.to_vec());
        self.matrix.subtract_from(&mut residual, vector);
        let mut coarse = Vec::from_iter(
            residual
                .chunks(width)
                .flat_map(|cell| self.coarse.iter().map(|&unknown| cell[unknown])),
        );
        self.factor.solve(&mut coarse);
        for (cell, changes) in vector
            .chunks_mut(width)
            .zip(coarse.chunks(self.coarse.len()))
        {
            self.coarse
                .iter()
                .zip(changes)
                .for_each(|(&unknown, change)| cell[unknown] += change);
        }
    }
}
