//! The order of the monomials, which numbers the basis functions.

use std::sync::LazyLock;

pub(crate) const MAX_DEGREE: usize = 10;
pub(crate) const MAX_MODES: usize = mode_count(3, MAX_DEGREE);
const _: () = assert!(MAX_MODES <= swip_linear::MAX_MODES);

/// The powers of `x`, `y` and `z`.
pub(crate) type Exponents = [usize; 3];

/// The number of monomials of at most this total degree.
#[inline(always)]
pub(crate) const fn mode_count(dimension: usize, degree: usize) -> usize {
    let in_plane = (degree + 1) * (degree + 2) / 2;
    if dimension == 2 {
        in_plane
    } else {
        in_plane * (degree + 3) / 3
    }
}

/// By total degree, then by the power of `z`, then by that of `y`.
pub(crate) fn exponents(dimension: usize, degree: usize) -> impl Iterator<Item = Exponents> {
    (0..=degree).flat_map(move |total| {
        let highest = if dimension == 2 { 0 } else { total };
        (0..=highest).flat_map(move |k| (0..=total - k).map(move |j| [total - j - k, j, k]))
    })
}

/// The place of a monomial among the [`exponents`].
#[inline(always)]
pub(crate) fn mode_index(dimension: usize, [i, j, k]: Exponents) -> usize {
    let total = i + j + k;
    let of_lower_degree = if total == 0 {
        0
    } else {
        mode_count(dimension, total - 1)
    };
    of_lower_degree + k * (2 * total + 3 - k) / 2 + j
}

/// How a monomial comes from an earlier one.
#[derive(Clone, Copy)]
pub(super) struct MonomialStep {
    /// It is this mode times the coordinate `axis`.
    pub parent: usize,
    pub axis: usize,
    /// Its power of that coordinate.
    pub power: usize,
}

/// For each mode after the first.
pub(super) fn monomial_steps(dimension: usize, degree: usize) -> &'static [MonomialStep] {
    static ALL: LazyLock<[Vec<MonomialStep>; 2]> = LazyLock::new(|| {
        [2, 3].map(|dimension| {
            let step = |mut exponents: Exponents| {
                let axis = exponents.iter().position(|&power| power > 0)?;
                exponents[axis] -= 1;
                Some(MonomialStep {
                    parent: mode_index(dimension, exponents),
                    axis,
                    power: exponents[axis] + 1,
                })
            };
            exponents(dimension, MAX_DEGREE).filter_map(step).collect()
        })
    });
    &ALL[dimension - 2][..mode_count(dimension, degree) - 1]
}
