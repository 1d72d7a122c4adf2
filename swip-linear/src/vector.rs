//! Operations on vectors that give the same bits on every processor.

use crate::simd::{Lanes, vectorised};

/// The Euclidean norm, also of numbers whose squares underflow.
#[inline]
pub fn norm(coefficients: &[f64]) -> f64 {
    const LIFT: f64 = 1e150;
    let squares = |scale: f64| {
        // In four sums, since one would wait for itself.
        let ((runs, rest), mut sums) = (coefficients.as_chunks::<4>(), [0.0; 4]);
        for run in runs {
            (0..4).for_each(|k| sums[k] += (scale * run[k]).powi(2));
        }
        sums.into_iter()
            .chain(rest.iter().map(|c| (scale * c).powi(2)))
            .sum::<f64>()
    };
    match squares(1.0) {
        0.0 if coefficients.iter().all(|&c| c == 0.0) => 0.0,
        ..1e-250 => squares(LIFT).sqrt() / LIFT,
        sum => sum.sqrt(),
    }
}

/// `vector −= multiple·other`.
#[inline(always)]
pub fn subtract_multiple(vector: &mut [f64], multiple: f64, other: &[f64]) {
    for (entry, other) in vector.iter_mut().zip(other) {
        *entry -= multiple * other;
    }
}

/// In eight sums, whatever the processor.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks(), b.as_chunks());
    let mut sums = vectorised!(|_isa| {
        let mut sums = Lanes::ZERO;
        for (&a, &b) in a.iter().zip(b) {
            sums += Lanes(a) * Lanes(b);
        }
        sums
    });
    for (lane, (a, b)) in a_rest.iter().zip(b_rest).enumerate() {
        sums[lane] += a * b;
    }
    sums.sum()
}

/// The power of two at or below a positive number.
pub(crate) fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.max(f64::MIN_POSITIVE).to_bits() & f64::INFINITY.to_bits())
}
