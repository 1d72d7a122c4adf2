//! What a sweep does at one node of the tree, for a few species that share a matrix.

use super::pass::Pass;
use super::rows::{NodeTiles, PREFETCH_BYTES, TileRows};
use super::tile;
use crate::simd::{Isa, Lanes, vectorised};

/// Evaluates the body with SIMD, and with the pass's number of species as the constant `S`.
macro_rules! kernel {
    ($pass:expr, |$isa:ident| $body:expr) => {
        kernel!(@ $pass, $isa, $body, 1 2 3)
    };
    (@ $pass:expr, $isa:ident, $body:expr, $($count:literal)*) => {
        match $pass.count {
            $($count => {
                const S: usize = $count;
                vectorised!(|$isa| $body)
            })*
            _ => unreachable!("a pass has one to three species"),
        }
    };
}

impl Pass {
    /// Solves `L·y = b` in place, on a node's own tiles.
    pub fn forward(self, factor: &NodeTiles, own: &mut [Lanes]) {
        kernel!(self, |isa| {
            for (row, inverse) in factor.diagonal.iter().enumerate() {
                isa.prefetch_near(inverse, PREFETCH_BYTES);
                let mut sum = *self.get::<S>(own, row);
                factor.own.subtract_product(isa, row, (self, own), &mut sum);
                for (y, sum) in self.get_mut::<S>(own, row).iter_mut().zip(sum) {
                    *y = tile::times(isa, inverse, sum);
                }
            }
        });
    }

    /// Solves `Lᵀ·x = y` in place, on a node's own tiles.
    pub fn backward(self, factor: &NodeTiles, own: &mut [Lanes]) {
        kernel!(self, |isa| {
            for (row, inverse) in factor.diagonal.iter().enumerate().rev() {
                isa.prefetch_near(inverse, -PREFETCH_BYTES);
                for y in self.get_mut::<S>(own, row) {
                    *y = tile::transposed_times(isa, inverse, y);
                }
                let (earlier, solved) = own.split_at_mut(row * self.stride);
                factor.own.subtract_transposed_product(
                    isa,
                    row,
                    self.get::<S>(solved, 0),
                    (self, earlier),
                );
            }
        });
    }

    /// Sets `y` to `−K·x`, for the part of `K` among a node's own tiles.
    pub fn multiply(self, matrix: &NodeTiles, x: &[Lanes], y: &mut [Lanes]) {
        kernel!(self, |isa| {
            for (row, diagonal) in matrix.diagonal.iter().enumerate() {
                isa.prefetch_near(diagonal, PREFETCH_BYTES);
                let mut sum = [Lanes::ZERO; S];
                for (sum, &x) in sum.iter_mut().zip(self.get::<S>(x, row)) {
                    *sum = *sum - tile::times(isa, diagonal, x);
                }
                matrix.own.subtract_product(isa, row, (self, x), &mut sum);
                matrix
                    .own
                    .subtract_transposed_product(isa, row, self.get::<S>(x, row), (self, y));
                *self.get_mut::<S>(y, row) = sum;
            }
        });
    }

    /// `separator -= link·part`.
    pub fn up(self, link: &TileRows, part: &[Lanes], separator: &mut [Lanes]) {
        kernel!(self, |isa| {
            for row in 0..separator.len() / self.stride {
                link.subtract_product(isa, row, (self, part), self.get_mut::<S>(separator, row));
            }
        });
    }

    /// `part -= linkᵀ·separator`.
    pub fn down(self, link: &TileRows, separator: &[Lanes], part: &mut [Lanes]) {
        kernel!(self, |isa| {
            for row in (0..separator.len() / self.stride).rev() {
                link.subtract_transposed_product(
                    isa,
                    row,
                    self.get::<S>(separator, row),
                    (self, part),
                );
            }
        });
    }
}
