//! Eight numbers that are worked on together.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Sub};

use bytemuck::{Pod, Zeroable};

pub const LANES: usize = 8;

/// One cache line, and one AVX-512 register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(lane: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(lane))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        (self * other).sum()
    }

    /// Lane by lane, `then` where this is less than `other`, and else `otherwise`.
    #[inline(always)]
    pub fn if_less(self, other: Self, mut then: Self, otherwise: Self) -> Self {
        for lane in 0..LANES {
            then.0[lane] = if self.0[lane] < other.0[lane] {
                then.0[lane]
            } else {
                otherwise.0[lane]
            };
        }
        then
    }

    /// A NaN in `self` is kept.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.if_less(other, other, self)
    }

    /// A NaN in `self` is kept.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        other.if_less(self, other, self)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.max(self * -1.0)
    }

    /// `Σ coefficients[i]·vectors[i]`.
    #[inline(always)]
    pub fn combine(coefficients: &[f64], vectors: &[Self]) -> Self {
        let mut sum = Self::ZERO;
        for (&coefficient, &vector) in coefficients.iter().zip(vectors) {
            sum += vector * coefficient;
        }
        sum
    }
}

macro_rules! lanewise {
    ($($Trait:ident $method:ident),*) => {$(
        impl $Trait for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..LANES {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }

        impl $Trait<f64> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}
