//! Choosing between mixed and double precision.

use swip_linear::Accuracy;

use super::scheme::Scheme;
use crate::solution::{Discretisation, Tolerance};

/// A factor this small stays in the caches, so fewer bits would gain little.
pub(super) const SMALL_FACTOR_BYTES: u64 = 8 << 20;
/// Where nothing grows, an entry of the factor may move by this share of the tolerance.
const SHARE_OF_TOLERANCE: f64 = 1e-3;
/// And by this with fixed steps, or for a species with no relative tolerance.
const ERROR_WITHOUT_TOLERANCE: f64 = 1e-11;

/// How the factor of the implicit stages is stored. Arithmetic is always in `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Tiles are stored in 32 or 16 bits, as far as the tolerance allows and no front is harmed.
    /// Small problems get `Double`. The iterative solver reads its matrix in single precision, and
    /// checks its result in double.
    #[default]
    Mixed,
    /// Every tile in double precision, and no transforms on grids.
    Double,
}

/// `full_factor` is the bytes of a factor in double precision, if one is made.
pub(super) fn accuracy(
    scheme: &Scheme,
    discretisation: &Discretisation,
    full_factor: Option<u64>,
) -> Accuracy {
    if scheme.precision == Precision::Double
        || full_factor.is_some_and(|bytes| bytes <= SMALL_FACTOR_BYTES)
    {
        return Accuracy::DOUBLE;
    }
    if discretisation.has_transport || discretisation.kinetics.may_amplify() {
        return Accuracy::FOR_FRONTS;
    }
    let errors = scheme.tolerances.iter().map(|tolerance| match *tolerance {
        Tolerance::Given { relative: 0.0, .. } => ERROR_WITHOUT_TOLERANCE,
        Tolerance::Share(relative) | Tolerance::Given { relative, .. } => {
            SHARE_OF_TOLERANCE * relative
        }
    });
    Accuracy::within(errors.reduce(f64::min).unwrap_or(ERROR_WITHOUT_TOLERANCE))
}
