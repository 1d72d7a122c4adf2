//! The answers that timed runs must give.

use crate::Outcome;

/// Test case 3's masses at t = 10, from an independent SWIP solver. They are good to 2e-6.
pub const CASE_3_AT_10: [f64; 2] = [2.087720, 2.295094];
/// At t = 5, and at its end, from the same solver.
pub const CASE_3_AT_5: [f64; 2] = [0.530086, 0.417368];
pub const CASE_3_AT_END: [f64; 2] = [3.997847, 3.999998];

/// The largest difference, unless that is over `tolerance` or no number.
pub fn agree(what: &str, actual: &[f64], expected: &[f64], tolerance: f64) -> Outcome<f64> {
    if actual.len() != expected.len() {
        return Err(format!(
            "{what} has {} numbers, not {}",
            actual.len(),
            expected.len()
        )
        .into());
    }
    let differences = actual
        .iter()
        .zip(expected)
        .map(|(actual, expected)| (actual - expected).abs());
    match differences.max_by(f64::total_cmp) {
        Some(worst) if worst <= tolerance => Ok(worst),
        worst => Err(format!(
            "{what} is wrong: off by {:e}, where {tolerance:e} is allowed",
            worst.unwrap_or(f64::NAN)
        )
        .into()),
    }
}
