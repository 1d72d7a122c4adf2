//! The formulas of the symmetric weighted interior penalty (SWIP) method on a face.
//!
//! With `[w]` the inner value less the outer one, and `{q} = δ₀·q₀ + δ₁·q₁` a weighted average, the
//! flux out of the inner cell is `η·[w] − {D∇w·n}`. The stiffness matrix, the measured outflows and
//! transport's numerical flux all take it from here.

use std::ops::{Add, Div, Mul, Sub};

use swip_linear::simd::{LANES, Lanes};

/// A number at one point, or at a batch of points.
pub(crate) trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const ONE: Self;
}

impl Real for f64 {
    const ONE: Self = 1.0;
}

impl Real for Lanes {
    const ONE: Self = Self([1.0; LANES]);
}

/// The weight `δ` of a side, from the two normal diffusivities, which must not both be zero.
///
/// Each side is weighted by the *other* side's diffusivity, so the weaker diffuser decides the flux
/// and the form stays robust at any contrast.
#[inline(always)]
pub(crate) fn weight<T: Real>(own: T, other: T) -> T {
    other / (own + other)
}

/// One side's share of the penalty `η`. It must outweigh that side's part of the average flux, which
/// the constant of the cell's trace inequality bounds.
#[inline(always)]
pub(crate) fn penalty_share<T: Real>(weight: T, diffusivity: T, trace_constant: T) -> T {
    weight * weight * diffusivity * trace_constant
}

/// The penalty term `η·[w]` less the consistency term `{D∇w·n}`.
#[inline(always)]
pub(crate) fn flux<T: Real>(penalty: T, jump: T, average_flux: T) -> T {
    jump * penalty - average_flux
}

/// The factor `θ = P/(P + η)` by which a membrane of permeability `P = 1/resistance` scales the
/// [`flux`]. This is Nitsche's method after Juntunen and Stenberg, which stays well conditioned
/// from `P = 0` to infinity.
#[inline(always)]
pub(crate) fn openness<T: Real>(penalty: T, resistance: T) -> T {
    T::ONE / (penalty * resistance + T::ONE)
}
