//! Choosing between mixed and double precision.

use swip_linear::Accuracy;

/// A factor this small stays in the caches, so fewer bits would gain little.
pub(super) const SMALL_FACTOR_BYTES: u64 = 8 << 20;

/// How the factor of the implicit stages is stored. Arithmetic is always in `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Small tiles are stored in fewer bits, where that moves no entry by more than 10⁻¹².
    /// Small problems get `Double`. The iterative solver reads its matrix in single precision, and
    /// checks its result in double.
    #[default]
    Mixed,
    /// Every tile in double precision.
    Double,
}

impl Precision {
    /// `full_factor` is the bytes of a factor in double precision, if one is made.
    pub(super) fn accuracy(self, full_factor: Option<u64>) -> Accuracy {
        if self == Self::Double || full_factor.is_some_and(|bytes| bytes <= SMALL_FACTOR_BYTES) {
            Accuracy::DOUBLE
        } else {
            Accuracy::MIXED
        }
    }
}
