//! Choosing between mixed and double precision.

use super::scheme::Scheme;
use crate::linear::Accuracy;
use crate::reaction::{DOUBLE_MAGNIFICATION, MIXED_MAGNIFICATION};

/// A factor this small stays in the caches, so fewer bits would gain little.
const SMALL_FACTOR_BYTES: u64 = 8 << 20;
/// What mixed precision typically adds to a step, relative to the step's change.
pub(crate) const MIXED_ERROR: f64 = 1e-6;

/// How precisely the implicit stages are solved. Arithmetic is always in `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Each tile of the factor is stored in as few bits as give a step's *change* to five or six
    /// digits, so stiff problems keep more bits.
    ///
    /// It falls back to `Double` where that error would show: for tolerances under 10⁻⁶, and when
    /// a trial step's own error estimate is smaller. Small problems get `Double` too.
    #[default]
    Mixed,
    /// Full double precision, as for mass balances to more than six digits.
    Double,
}

/// `full_factor` is the bytes of a factor in double precision.
pub(crate) fn first_choice(scheme: &Scheme, full_factor: u64) -> Accuracy {
    let is_tight = scheme.tightest_tolerance < MIXED_ERROR;
    if scheme.precision == Precision::Double || is_tight || full_factor <= SMALL_FACTOR_BYTES {
        Accuracy::DOUBLE
    } else {
        Accuracy::MIXED
    }
}

/// What the reaction's quadrature may do to rounding errors. It stays if the factor's accuracy is
/// raised later: only a state far from resolved would notice.
pub(crate) fn magnification(first_choice: Accuracy) -> f64 {
    if first_choice == Accuracy::MIXED {
        MIXED_MAGNIFICATION
    } else {
        DOUBLE_MAGNIFICATION
    }
}
