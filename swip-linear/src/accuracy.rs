//! Which tiles of a factor are dropped, and which are stored in fewer bits.

/// Sizes of tiles in the factorisation of `A = I + s·K`.
///
/// No eigenvalue of `A` is below one, so a change `E` of its factor moves `A⁻¹b` by at most
/// `2‖E‖·‖b‖`, however stiff `K` is. That bound is not enough ahead of a front. There the true
/// solution is tiny only because far larger entries of the factor cancel, and what rounding leaves of
/// them grows as fast as the front's own tail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    /// Tiles with no larger entry are never formed.
    pub(super) dropping: f64,
    /// Tiles with no larger entry are kept as `i32`, or as `i16`, times a scale of their own.
    pub(super) long_below: f64,
    pub(super) short_below: f64,
}

impl Accuracy {
    pub const DOUBLE: Self = Self {
        dropping: 1e-18,
        long_below: 0.0,
        short_below: 0.0,
    };

    /// For a run whose small values may grow. No entry moves by more than 10⁻¹², and only the very
    /// smallest keep fewer than nine digits. A hundred times that error can move a front's mass by 10⁻⁴.
    pub const FOR_FRONTS: Self = Self {
        long_below: 4e-3,
        short_below: 1e-11,
        ..Self::DOUBLE
    };

    /// For a run in which nothing grows. No entry moves by more than this `error`.
    pub fn within(error: f64) -> Self {
        Self {
            long_below: 2.0 * error * f64::from(i32::MAX),
            short_below: 2.0 * error * f64::from(i16::MAX),
            ..Self::DOUBLE
        }
    }
}
