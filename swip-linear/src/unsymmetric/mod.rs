//! Equations that couple all species, and are not symmetric.
//!
//! Where it is affordable, they get an LU factor. Otherwise only the lowest modes do, as the coarse
//! level of an iteration.

mod frontal;
mod matrix;
mod shared;
mod two_level;

use std::sync::Arc;

pub use frontal::Fronts;
pub use matrix::BlockMatrix;

use self::frontal::Lu;
use self::shared::Shared;
use self::two_level::TwoLevel;
use crate::communicator::Partition;

pub struct Unsymmetric(Method);

enum Method {
    Direct(Lu),
    Iterative(TwoLevel),
    Shared(Shared),
}

impl Unsymmetric {
    /// Of the `modes` that each species has in a cell, the first `factorised` go into the factor.
    pub fn new(matrix: BlockMatrix, fronts: &Fronts, modes: usize, factorised: usize) -> Self {
        Self(if factorised == modes {
            Method::Direct(Lu::new(&matrix, fronts))
        } else {
            let coarse = (0..matrix.width).filter(|unknown| unknown % modes < factorised);
            Method::Iterative(TwoLevel::new(coarse.collect(), matrix, fronts))
        })
    }

    /// From this process's rows.
    pub fn shared(
        matrix: BlockMatrix,
        partition: Arc<Partition>,
        basis: (usize, &[f64]),
        is_direct: bool,
        is_stiff: bool,
    ) -> Self {
        Self(Method::Shared(Shared::new(
            matrix, partition, basis, is_direct, is_stiff,
        )))
    }

    /// Replaces `b` by about `A⁻¹b`, and gives the iterations that it took; none if they did not
    /// converge. On one process, the equations of the cells' means hold to rounding in any case.
    pub fn solve(&self, vector: &mut [f64]) -> Option<u64> {
        match &self.0 {
            Method::Direct(factor) => {
                factor.solve(vector);
                Some(0)
            }
            Method::Iterative(iteration) => iteration.solve(vector),
            Method::Shared(shared) => shared.solve(vector),
        }
    }
}

/// Subtracts a matrix, which goes by columns that are `stride` apart, times a vector.
#[inline(always)]
fn subtract_product(sums: &mut [f64], (matrix, stride): (&[f64], usize), vector: &[f64]) {
    let len = sums.len();
    let (groups, rest) = vector.as_chunks::<4>();
    for (group, &[a, b, c, d]) in groups.iter().enumerate() {
        let column = |k: usize| &matrix[(4 * group + k) * stride..][..len];
        let (w, x, y, z) = (column(0), column(1), column(2), column(3));
        for i in 0..len {
            sums[i] -= (a * w[i] + b * x[i]) + (c * y[i] + d * z[i]);
        }
    }
    for (column, &factor) in (4 * groups.len()..).zip(rest) {
        sums.iter_mut()
            .zip(&matrix[column * stride..])
            .for_each(|(sum, entry)| *sum -= factor * entry);
    }
}

#[cfg(test)]
mod tests;
