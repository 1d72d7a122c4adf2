//! Which tiles of a factor are dropped, and which are stored in fewer bits.

/// Sizes of tiles in the factorisation of `A = I + s·K`.
///
/// No eigenvalue of `A` is below one, so a change `E` of its factor moves `A⁻¹b` by at most
/// `2‖E‖·‖b‖`, however stiff `K` is. That bound is not enough ahead of a front. There the true
/// solution is tiny only because far larger entries of the factor cancel, and what rounding leaves of
/// them grows as fast as the front's own tail. So no entry may move by more than 10⁻¹².
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    /// Tiles with no larger entry are never formed.
    pub(super) dropping: f64,
    /// Tiles with no larger entry are kept as `f32`, or as `i16`.
    pub(super) single_below: f64,
    pub(super) short_below: f64,
}

impl Accuracy {
    pub const DOUBLE: Self = Self {
        dropping: 1e-18,
        single_below: 0.0,
        short_below: 0.0,
    };
    pub const MIXED: Self = Self {
        single_below: 1e-5,
        short_below: 1e-11,
        ..Self::DOUBLE
    };
}
