//! The answers that timed runs must give.

use swip_core::prelude::*;

use crate::Outcome;

/// Test case 3's masses at t = 10, from an independent SWIP solver. They are good to 2e-6.
pub const CASE_3_AT_10: [f64; 2] = [2.087720, 2.295094];
/// At t = 5, and at its end, from the same solver.
pub const CASE_3_AT_5: [f64; 2] = [0.530086, 0.417368];
pub const CASE_3_AT_END: [f64; 2] = [3.997847, 3.999998];

/// Times and the masses then, from a spectral code that was refined until these digits held.
pub const CASE_3_CONVERGED: [(f64, [f64; 2]); 4] = [
    (5.0, CASE_3_AT_5),
    (10.0, [2.087720, 2.295093]),
    (15.0, [3.176088, 3.148683]),
    (20.0, [3.549547, 3.694363]),
];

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

/// The same for differences relative to the expected numbers.
pub fn agree_relatively(
    what: &str,
    actual: &[f64],
    expected: &[f64],
    tolerance: f64,
) -> Outcome<f64> {
    let ratios = Vec::from_iter(
        actual
            .iter()
            .zip(expected)
            .map(|(own, expected)| own / expected),
    );
    agree(what, &ratios, &vec![1.0; expected.len()], tolerance)
}

/// `count²` points in a rectangle of this `size` at the origin. They avoid the faces of grids.
pub fn lattice(size: [f64; 2], count: usize) -> impl Iterator<Item = [f64; 2]> {
    let [dx, dy] = size.map(|side| side / count as f64);
    (0..count * count).map(move |index| {
        [
            ((index % count) as f64 + 0.37) * dx,
            ((index / count) as f64 + 0.61) * dy,
        ]
    })
}

/// A species on that lattice.
pub fn sample<M: Model>(
    solution: &Solution<M>,
    species: M::Species,
    size: [f64; 2],
    count: usize,
) -> Vec<f64> {
    lattice(size, count)
        .map(|point| solution.value(species, point).unwrap_or(f64::NAN))
        .collect()
}
