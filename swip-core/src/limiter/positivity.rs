//! Removing the negative values of one function on one cell, and keeping its mean.
//!
//! Scaling a function towards its mean would do, but it flattens fronts, which moves mass ahead of
//! them and speeds them up. So the function is first lifted where it is lowest, by the least change
//! in L2 that keeps its mean, a few times over. Scaling then removes the little that is left.

use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use crate::space::Space;

/// More lifts keep a front sharper, and each costs a pass over the samples.
const LIFTS: usize = 12;

/// `table` has the basis at the cell's samples, by batch and then by mode. A function whose mean is
/// not positive becomes that constant.
pub(super) fn make_nonnegative(
    space: &Space,
    cell: usize,
    table: &[Lanes],
    coefficients: &mut [f64],
) {
    let mean = space.mean(cell, coefficients);
    if mean <= 0.0 {
        return coefficients[1..].fill(0.0);
    }
    let (mut lowest, mut sample) = lowest_sample(table, coefficients);
    for _ in 0..LIFTS {
        if lowest >= 0.0 {
            break;
        }
        let basis = &table[sample / LANES * coefficients.len()..][1..coefficients.len()];
        let at_sample = || basis.iter().map(|values| values[sample % LANES]);
        let lift = -lowest / at_sample().map(|value| value * value).sum::<f64>();
        coefficients[1..]
            .iter_mut()
            .zip(at_sample())
            .for_each(|(c, value)| *c += lift * value);
        (lowest, sample) = lowest_sample(table, coefficients);
    }
    // Evaluated in another order, a sample must not round to below zero.
    let lowest = lowest - 1e-14 * space.swing(cell, coefficients);
    if lowest < 0.0 {
        coefficients[1..]
            .iter_mut()
            .for_each(|c| *c *= mean / (mean - lowest));
    }
}

pub(super) fn lowest_sample(table: &[Lanes], coefficients: &[f64]) -> (f64, usize) {
    vectorised!(|isa| {
        let mut lowest = (f64::INFINITY, 0);
        for (batch, basis) in table.chunks_exact(coefficients.len()).enumerate() {
            let mut values = isa.splat(0.0);
            for (&coefficient, &basis) in coefficients.iter().zip(basis) {
                values = isa.mul_add(isa.splat(coefficient), basis, values);
            }
            for lane in 0..LANES {
                if values[lane] < lowest.0 {
                    lowest = (values[lane], batch * LANES + lane);
                }
            }
        }
        lowest
    })
}

pub(super) fn value_at(table: &[Lanes], sample: usize, coefficients: &[f64]) -> f64 {
    Lanes::combine(coefficients, &table[sample / LANES * coefficients.len()..])[sample % LANES]
}
