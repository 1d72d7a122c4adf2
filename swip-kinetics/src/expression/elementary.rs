//! Elementary functions with no branch, table or call, so that loops over them vectorise.
//!
//! They use only operations that IEEE 754 rounds one way, and no fused ones. A result is thus the
//! same in every lane and on every processor.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// From here to twice this, the numbers are the whole ones.
const TWO_TO_52: f64 = (1_u64 << 52) as f64;
/// Adding this rounds a small number of either sign, and leaves the result in the low bits.
const ROUNDER: f64 = 1.5 * TWO_TO_52;
/// ln 2 in two parts. The first is short enough that its multiples are exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

/// 1/2!, 1/3!, ..
const EXP_SERIES: [f64; 12] = {
    let mut series = [0.5; 12];
    let mut k = 1;
    while k < series.len() {
        series[k] = series[k - 1] / (k + 2) as f64;
        k += 1;
    }
    series
};

/// 1/3, 1/5, ..
const ATANH_SERIES: [f64; 12] = {
    let mut series = [0.0; 12];
    let mut k = 0;
    while k < series.len() {
        series[k] = 1.0 / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

/// Estrin's scheme, whose products do not wait for one another as Horner's do.
#[inline(always)]
fn polynomial(c: &[f64; 12], x: f64) -> f64 {
    let x2 = x * x;
    let x4 = x2 * x2;
    let low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2;
    let middle = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2;
    let high = (c[8] + c[9] * x) + (c[10] + c[11] * x) * x2;
    low + (middle + high * x4) * x4
}

#[inline(always)]
fn nearest_whole(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

#[inline(always)]
fn two_to(whole: f64) -> f64 {
    f64::from_bits((whole + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// `x·2^whole`. It takes two factors, since the power alone may be out of range.
#[inline(always)]
fn times_two_to(x: f64, whole: f64) -> f64 {
    let half = nearest_whole(0.5 * whole);
    x * two_to(half) * two_to(whole - half)
}

#[inline(always)]
pub(super) fn is_whole(x: f64) -> bool {
    let size = x.abs();
    (size >= TWO_TO_52) | ((size + TWO_TO_52) - TWO_TO_52 == size)
}

/// `k` and `q` such that `exp(x) = 2^k·(1 + q)`.
#[inline(always)]
fn reduced_exp(x: f64) -> (f64, f64) {
    let k = nearest_whole(x * LOG2_E);
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    (k, r + r * r * polynomial(&EXP_SERIES, r))
}

#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let (k, q) = reduced_exp(x.clamp(-750.0, 750.0));
    times_two_to(1.0 + q, k)
}

/// `k` and `m` such that `exp(x) - 1 = 2^k·m`.
#[inline(always)]
fn reduced_expm1(x: f64) -> (f64, f64) {
    let (k, q) = reduced_exp(x.clamp(-80.0, 750.0));
    (k, q + (1.0 - two_to(-k.clamp(-128.0, 128.0))))
}

#[inline(always)]
pub(super) fn expm1(x: f64) -> f64 {
    let (k, m) = reduced_expm1(x);
    times_two_to(m, k)
}

#[inline(always)]
pub(super) fn sinh(x: f64) -> f64 {
    // With g = exp(x) - 1 this is (g + g/(g + 1))/2, in which nothing cancels.
    let (k, m) = reduced_expm1(x.abs());
    let half = times_two_to(m, k - 1.0);
    let finite = half.clamp(0.0, TWO_TO_52);
    (half + finite / (2.0 * finite + 1.0)).copysign(x)
}

#[inline(always)]
pub(super) fn cosh(x: f64) -> f64 {
    let (k, q) = reduced_exp(x.abs().clamp(0.0, 750.0));
    let half = times_two_to(1.0 + q, k - 1.0);
    half + 0.25 / half
}

#[inline(always)]
pub(super) fn tanh(x: f64) -> f64 {
    let (k, q) = reduced_exp((-2.0 * x.abs()).clamp(-80.0, 0.0));
    let exp_minus_one = two_to(k) * q + (two_to(k) - 1.0);
    (exp_minus_one / (exp_minus_one + 2.0)).copysign(x)
}

#[inline(always)]
pub(super) fn ln(x: f64) -> f64 {
    let is_subnormal = x < f64::MIN_POSITIVE;
    let normal = x * if is_subnormal { TWO_TO_52 } else { 1.0 };
    let bias = if is_subnormal { 1023.0 + 52.0 } else { 1023.0 };

    // normal = 2^k·m, with m between 1/√2 and √2.
    let shifted = (normal.to_bits()).wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(TWO_TO_52.to_bits() | (shifted >> 52)) - (TWO_TO_52 + bias);
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());

    // ln m = 2 atanh s, and 2s = f − s·f spares the leading term the rounding of s.
    let f = m - 1.0;
    let s = f / (m + 1.0);
    let ln_m = f - s * (f - 2.0 * (s * s) * polynomial(&ATANH_SERIES, s * s));
    let regular = k * LN_2_HIGH + (ln_m + k * LN_2_LOW);

    let not_positive = if x == 0.0 {
        f64::NEG_INFINITY
    } else {
        f64::NAN
    };
    let positive = if x == f64::INFINITY { x } else { regular };
    if x > 0.0 { positive } else { not_positive }
}

#[inline(always)]
pub(super) fn ln1p(x: f64) -> f64 {
    // The first term of Taylor's series restores what the sum has rounded away.
    let sum = 1.0 + x;
    let lost = (x - (sum - 1.0)) / sum;
    ln(sum) + if lost.is_finite() { lost } else { 0.0 }
}

/// Its relative error is about `|exponent·ln base|` roundings.
#[inline(always)]
pub(super) fn power(base: f64, exponent: f64) -> f64 {
    let logarithm = ln(base.abs());
    let is_one = (exponent == 0.0) | (logarithm == 0.0);
    let size = exp(if is_one { 0.0 } else { exponent * logarithm });
    let signed = if is_whole(0.5 * exponent) {
        size
    } else {
        -size
    };
    let of_negative = if is_whole(exponent) { signed } else { f64::NAN };
    if base < 0.0 { of_negative } else { size }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Numbers of every size and both signs, many near 1, and the special ones.
    fn samples() -> impl Iterator<Item = f64> {
        let sizes = (-3240..=3080).map(|k| 10.0_f64.powf(f64::from(k) / 10.0));
        let near_one = (0..3000).map(|k| f64::from(k) / 997.0);
        let special = [
            1.0,
            709.7,
            709.9,
            710.4,
            745.0,
            f64::MAX,
            f64::INFINITY,
            f64::NAN,
        ];
        sizes.chain(near_one).chain(special).flat_map(|x| [x, -x])
    }

    fn agree(ours: f64, library: f64, roundings: f64) -> bool {
        let allowed = roundings * f64::EPSILON * library.abs().max(f64::MIN_POSITIVE);
        let is_close = library.is_finite() && (ours - library).abs() <= allowed;
        is_close || ours == library || (ours.is_nan() && library.is_nan())
    }

    #[test]
    fn the_functions_match_the_standard_library_to_a_few_roundings() {
        for x in samples() {
            assert!(agree(exp(x), x.exp(), 2.0), "exp({x:e})");
            assert!(agree(ln(x), x.ln(), 2.0), "ln({x:e})");
            assert!(agree(tanh(x), x.tanh(), 4.0), "tanh({x:e})");
            assert!(agree(expm1(x), x.exp_m1(), 2.0), "expm1({x:e})");
            assert!(agree(ln1p(x), x.ln_1p(), 2.0), "ln1p({x:e})");
            assert!(agree(sinh(x), x.sinh(), 4.0), "sinh({x:e})");
            assert!(agree(cosh(x), x.cosh(), 2.0), "cosh({x:e})");
        }
    }

    #[test]
    fn powers_match_the_standard_library() {
        for x in samples()
            .filter(|x| x.is_finite() && *x != 0.0)
            .chain([0.0, f64::INFINITY])
        {
            for p in [-2.0, -0.7, 0.0, 0.3, 2.0, 2.3, 3.0] {
                let roundings = 2.0 + 2.0 * (p * x.abs().ln()).abs().min(750.0);
                assert!(agree(power(x, p), x.powf(p), roundings), "{x:e}^{p}");
            }
        }
    }
}
