//! How closely a factor follows its matrix.

/// The absolute errors allowed in factorising `A = I + s·K`.
///
/// No eigenvalue of `A` is below one, so a change `E` of `A` moves `A⁻¹b` by at most `‖E‖·‖b‖`, and
/// a change `E` of its factor by twice that, however stiff `K` is. A stiffer matrix keeps more digits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Accuracy {
    /// Tiles of `A` with no larger entry are dropped. That error has one sign, and slows fronts.
    pub(super) dropping: f64,
    /// The factor's rounding errors have random signs and mostly cancel, so they may be larger.
    pub(super) rounding: f64,
}

impl Accuracy {
    pub const DOUBLE: Self = Self {
        dropping: 1e-18,
        rounding: 0.0,
    };
    pub const MIXED: Self = Self {
        dropping: 1e-7,
        rounding: 2e-6,
    };
}
