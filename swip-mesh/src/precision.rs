//! How far coordinates may be from the values that were meant.

use std::collections::BTreeSet;

use super::geometry::magnitude;
use super::vector::{bounds, distance, lift};

/// The share of a length that six digits resolve, with room for a few roundings.
const SIX_DIGITS: f64 = 1e-5;
/// Mesh generators place points by iteration, to about this share of the extent at worst.
const GENERATOR_NOISE: f64 = 1e-8;
/// So many different endings show that numbers were cut short, and not typed as they are.
const ENDINGS_OF_ROUNDED_NUMBERS: usize = 5;

/// Widths of gaps, in increasing order.
pub(super) struct Precision {
    /// What arithmetic in double precision leaves.
    pub arithmetic: f64,
    /// What the digits of the coordinates account for.
    pub rounding: f64,
    /// What is taken for an error without further evidence.
    pub expected: f64,
    /// What is taken for an error in a mesh that shows such errors.
    pub worst: f64,
    /// What rounding to six digits would leave.
    pub six_digits: f64,
}

impl Precision {
    pub fn of<const D: usize>(points: &[[f64; D]]) -> Self {
        let [lower, upper] = bounds(points.iter().copied().map(lift));
        let extent = points.first().map_or(0.0, |_| distance(lower, upper));
        let largest = magnitude(points);
        let (arithmetic, six_digits) = (8.0 * f64::EPSILON * largest, SIX_DIGITS * largest);
        let rounding = rounding(points.as_flattened());
        // Surveyed coordinates have few digits to spare, and still mean every one of them.
        let expected = rounding.clamp(GENERATOR_NOISE * extent, SIX_DIGITS * extent);
        let worst = rounding.max(SIX_DIGITS * extent);
        let [expected, worst] = [expected, worst].map(|gap| gap.clamp(arithmetic, six_digits));
        Self {
            arithmetic,
            rounding: rounding.min(expected),
            expected,
            worst,
            six_digits,
        }
    }
}

/// A number in the fewest decimal digits that give it back.
struct Decimal {
    digits: usize,
    /// The last two digits.
    ending: String,
    /// The value of a 1 in the last place.
    unit: f64,
}

impl Decimal {
    fn of(value: f64) -> Self {
        let text = format!("{:e}", value.abs()).replace('.', "");
        let (digits, exponent) = text.split_once('e').expect("coordinates are finite");
        let exponent: i32 = exponent.parse().expect("an exponent is a whole number");
        Self {
            digits: digits.len(),
            ending: digits[digits.len().saturating_sub(2)..].to_owned(),
            unit: 10.0_f64.powi(exponent + 1 - digits.len() as i32),
        }
    }
}

/// The gap that storing these coordinates can have opened; 0 if they show no sign of rounding.
fn rounding(values: &[f64]) -> f64 {
    let (mut digits, mut unit, mut endings) = (0, 0.0_f64, BTreeSet::new());
    let (mut all_single, mut fills_single, mut largest) = (true, false, 0.0_f64);
    for &value in values {
        let (decimal, single) = (Decimal::of(value), value as f32);
        let printing = decimal.unit / 2.0 + f64::EPSILON * value.abs();
        all_single &= (f64::from(single) - value).abs() <= printing;
        fills_single |= single.to_bits() & 3 != 0;
        largest = largest.max(value.abs());
        if decimal.digits > digits {
            (digits, unit, endings) = (decimal.digits, 0.0, BTreeSet::new());
        }
        if decimal.digits == digits {
            unit = unit.max(decimal.unit);
            endings.insert(decimal.ending);
        }
        if digits > 15 && !all_single {
            return 0.0;
        }
    }
    let cut_short = endings.len() >= ENDINGS_OF_ROUNDED_NUMBERS;
    // Nine digits name any single-precision number, so more do not fit one by chance.
    let single = all_single && fills_single && (cut_short || digits > 9);
    // Two points that are each off by half a unit in x and y are up to √2 units apart.
    let as_text = if cut_short { 1.5 * unit } else { 0.0 };
    let as_single = 3.0 * f64::from(f32::EPSILON) * largest;
    as_text.max(if single { as_single } else { 0.0 })
}
