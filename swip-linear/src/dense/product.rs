//! Products, from copies of their factors that lie in the order of use.

use super::{Matrix, View, ViewMut};
use crate::simd::{Isa, LANES, Lanes, vectorised};

/// The sums of [`LANES`] rows and so many columns stay in registers.
const WIDTH: usize = 6;
/// A block of the left factor has so many rows and columns, and stays in the cache.
const HEIGHT: usize = 128;
const DEPTH: usize = 192;

/// Strips of `N` rows, each by columns, and filled up with zeros.
fn strips<const N: usize>(matrix: View<'_>, packed: &mut Vec<[f64; N]>) {
    packed.clear();
    for first in (0..matrix.rows).step_by(N) {
        let len = N.min(matrix.rows - first);
        packed.extend((0..matrix.columns).map(|j| {
            let mut column = [0.0; N];
            if len == N && matrix.steps[0] == 1 {
                column.copy_from_slice(&matrix.entries[first + j * matrix.steps[1]..][..N]);
            } else {
                (0..len).for_each(|i| column[i] = matrix.at(first + i, j));
            }
            column
        }));
    }
}

impl ViewMut<'_> {
    /// Adds `scale·left·right`.
    pub fn add_product(&mut self, scale: f64, left: View<'_>, right: View<'_>) {
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for start in (0..left.columns).step_by(DEPTH) {
            let inner = start..left.columns.min(start + DEPTH);
            let right = right.part(inner.clone(), 0..self.columns);
            strips(right.transpose(), &mut columns);
            for first in (0..self.rows).step_by(HEIGHT) {
                let block = first..self.rows.min(first + HEIGHT);
                strips(left.part(block.clone(), inner.clone()), &mut rows);
                self.part(block, 0..self.columns)
                    .add_strips(scale, &rows, &columns, inner.len());
            }
        }
    }

    fn add_strips(
        &mut self,
        scale: f64,
        rows: &[[f64; LANES]],
        columns: &[[f64; WIDTH]],
        depth: usize,
    ) {
        vectorised!(|isa| {
            for (j, columns) in (0..).step_by(WIDTH).zip(columns.chunks(depth)) {
                for (i, rows) in (0..).step_by(LANES).zip(rows.chunks(depth)) {
                    let mut sums = [isa.splat(0.0); WIDTH];
                    for (&rows, columns) in rows.iter().zip(columns) {
                        for k in 0..WIDTH {
                            sums[k] = isa.mul_add(Lanes(rows), isa.splat(columns[k]), sums[k]);
                        }
                    }
                    for (j, sum) in (j..self.columns).zip(sums) {
                        let entries = &mut self.column(j)[i..];
                        if let Some(whole) = entries.first_chunk_mut() {
                            *whole = isa.mul_add(isa.splat(scale), sum, Lanes(*whole)).0;
                        } else {
                            for (entry, sum) in entries.iter_mut().zip(sum.0) {
                                *entry += scale * sum;
                            }
                        }
                    }
                }
            }
        });
    }

    /// Adds `scale·factor·factorᵀ` to the lower triangle. What lies above it loses its meaning.
    pub fn add_gram(&mut self, scale: f64, factor: View<'_>) {
        let (size, inner) = (self.rows, 0..factor.columns);
        for start in (0..size).step_by(HEIGHT) {
            let panel = start..size.min(start + HEIGHT);
            self.part(start..size, panel.clone()).add_product(
                scale,
                factor.part(start..size, inner.clone()),
                factor.part(panel, inner.clone()).transpose(),
            );
        }
    }
}

impl Matrix {
    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::zeros(self.rows, right.columns);
        product
            .view_mut()
            .add_product(1.0, self.view(), right.view());
        product
    }
}
