//! A sparse matrix of dense cell blocks.

use rayon::prelude::*;

use super::subtract_product;
use crate::simd::vectorised;
use crate::threads::parallel::Parallel;

pub struct BlockMatrix {
    /// Unknowns per cell.
    pub width: usize,
    /// By position, in the order of the columns' position: that position, and the block by columns.
    pub rows: Vec<Vec<(usize, Vec<f64>)>>,
}

impl BlockMatrix {
    pub(super) fn block(&self, row: usize, column: usize) -> Option<&[f64]> {
        let index = self.rows[row]
            .binary_search_by_key(&column, |block| block.0)
            .ok()?;
        Some(&self.rows[row][index].1)
    }

    /// The rows and columns of some of each cell's unknowns.
    pub(super) fn restricted(&self, unknowns: &[usize]) -> Self {
        let part = |block: &[f64]| {
            unknowns
                .iter()
                .flat_map(|j| unknowns.iter().map(move |i| block[j * self.width + i]))
                .collect()
        };
        let rows = self.rows.par_iter().map(|row| {
            row.iter()
                .map(|(column, block)| (*column, part(block)))
                .collect()
        });
        Self {
            width: unknowns.len(),
            rows: rows.par_collect(),
        }
    }

    /// Subtracts the product with a vector from `sums`.
    pub(super) fn subtract_from(&self, sums: &mut [f64], vector: &[f64]) {
        let width = self.width;
        sums.par_chunks_mut(width)
            .zip(&self.rows)
            .with_min_len(64)
            .par_for_each(|(sums, row)| {
                vectorised!(|_isa| for (column, block) in row {
                    subtract_product(sums, (block, width), &vector[column * width..][..width]);
                });
            });
    }
}
