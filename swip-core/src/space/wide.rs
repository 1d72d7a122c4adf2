//! A basis for polynomials of twice the space's degree and two more, on one cell.
//!
//! Each function is a product of two of the cell's modes and at most two coordinates. Those are of
//! the right size on any shape, which polynomials on a bounding box are not, and cost one product.

use swip_linear::simd::{Isa, Lanes, vectorised};

use super::modes::{exponents, mode_index};
use super::{Points, Space, Values};

pub(super) struct WideBasis {
    /// Two modes, and a monomial of degree at most 2.
    factors: Vec<[usize; 3]>,
}

impl Space {
    /// One up to a `degree` for a cell.
    pub(super) fn wide_basis(&self, cell: usize, degree: usize) -> WideBasis {
        WideBasis::new(self.dimension, self.built_degree(cell), degree)
    }
}

impl WideBasis {
    /// Up to `degree`, from the modes of a space of `own_degree`.
    pub fn new(dimension: usize, own_degree: usize, degree: usize) -> Self {
        let factors = |mut rest: [usize; 3]| {
            let total: usize = rest.iter().sum();
            let mut monomial = [0; 3];
            for _ in 2 * own_degree..total {
                let axis = (0..3)
                    .max_by_key(|&axis| (rest[axis] % 2, rest[axis]))
                    .unwrap_or(0);
                rest[axis] -= 1;
                monomial[axis] += 1;
            }
            // Odd powers go to the two halves in turn.
            let (mut first, mut odd) = ([0; 3], 0);
            for axis in 0..3 {
                odd += rest[axis] % 2;
                first[axis] = (rest[axis] + odd % 2) / 2;
            }
            let second = [0, 1, 2].map(|axis| rest[axis] - first[axis]);
            let [a, b] = [first, second].map(|factor| mode_index(dimension, factor));
            [a, b, mode_index(3, monomial)]
        };
        Self {
            factors: exponents(dimension, degree).map(factors).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.factors.len()
    }

    /// Sets `modes` to the cell's basis, and `values` to this one. The first function is 1.
    pub fn fill(
        &self,
        space: &Space,
        cell: usize,
        points: &Points,
        modes: &mut Values,
        values: &mut [Lanes],
    ) {
        let (basis, measure) = (space.basis(cell), space.mesh.cell(cell).measure());
        basis.fill_whole(points, modes);
        vectorised!(|isa| {
            let ([x, y, z], one) = (basis.frame.local(points), isa.splat(measure));
            let (u, v, w) = (x * one, y * one, z * one);
            let monomials = [one, u, v, w, u * x, u * y, v * y, u * z, v * z, w * z];
            for (value, &[a, b, c]) in values.iter_mut().zip(&self.factors) {
                *value = isa.mul(isa.mul(modes[a], modes[b]), monomials[c]);
            }
        });
    }
}
