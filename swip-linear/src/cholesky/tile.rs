//! Dense 8×8 tiles and their arithmetic.

use crate::simd::{Isa, LANES, Lanes};

pub(super) type Tile = [Lanes; LANES];

pub(super) const ZERO: Tile = [Lanes::ZERO; LANES];

#[inline(always)]
pub(super) fn largest_entry(tile: &Tile) -> f64 {
    let mut largest = Lanes::ZERO;
    for row in tile {
        for lane in 0..LANES {
            let entry = row[lane].abs();
            largest[lane] = if entry > largest[lane] {
                entry
            } else {
                largest[lane]
            };
        }
    }
    largest.0.into_iter().fold(0.0, f64::max)
}

#[inline(always)]
pub(super) fn add_scaled(target: &mut Tile, scale: f64, tile: &Tile) {
    for (target, &row) in target.iter_mut().zip(tile) {
        *target += row * scale;
    }
}

/// `sum += aᵀ·b`.
#[inline(always)]
pub(super) fn add_product<I: Isa>(isa: I, sum: &mut Tile, a: &Tile, b: &Tile) {
    for first in (0..LANES).step_by(I::SUMS) {
        for (a, &b) in a.iter().zip(b) {
            for i in first..first + I::SUMS {
                sum[i] = isa.mul_add(isa.splat(a[i]), b, sum[i]);
            }
        }
    }
}

/// `tile·vector`.
#[inline(always)]
pub(super) fn times(isa: impl Isa, tile: &Tile, vector: Lanes) -> Lanes {
    let mut products = ZERO;
    for (product, &row) in products.iter_mut().zip(tile) {
        *product = isa.mul(row, vector);
    }
    isa.sums(&products)
}

/// `tileᵀ·vector`.
#[inline(always)]
pub(super) fn transposed_times(isa: impl Isa, tile: &Tile, vector: &Lanes) -> Lanes {
    let mut sums = [isa.splat(0.0); 2];
    for (i, &row) in tile.iter().enumerate() {
        sums[i % 2] = isa.mul_add(row, isa.splat(vector[i]), sums[i % 2]);
    }
    sums[0] + sums[1]
}

/// The inverse of the Cholesky factor, or the row at which the tile is not positive definite.
pub(super) fn inverse_cholesky(tile: &Tile) -> Result<Tile, usize> {
    let mut rows = *tile;
    let mut inverse: Tile = std::array::from_fn(|i| Lanes::from_fn(|j| f64::from(i == j)));
    for k in 0..LANES {
        let pivot = rows[k][k];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return Err(k);
        }
        let scale = pivot.sqrt().recip();
        (rows[k], inverse[k]) = (rows[k] * scale, inverse[k] * scale);
        for i in k + 1..LANES {
            let multiplier = rows[k][i];
            rows[i] = rows[i] - rows[k] * multiplier;
            inverse[i] = inverse[i] - inverse[k] * multiplier;
        }
    }
    Ok(inverse)
}
