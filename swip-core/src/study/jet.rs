//! Forward-mode automatic differentiation, for the derivatives that the equations need.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A number that carries its derivatives: first in space and time, second in space.
///
/// An exact solution is written on jets as it would be on `f64`, and the two mix freely.
/// A constant is `Jet::from(1.0)`, and a branch looks at [`value`](Self::value).
// Not a general dual number from a crate: those carry twice the components, and their traits
// would become part of this library's interface.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Jet {
    value: f64,
    /// By `x`, `y`, `z` and `t`.
    first: [f64; 4],
    /// By the [`PAIRS`].
    second: [f64; 6],
}

/// The two coordinates of each second derivative.
const PAIRS: [(usize, usize); 6] = [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)];

/// Unlike `array::from_fn`, this is always inlined, so that unused derivatives cost nothing.
#[inline(always)]
fn each<const N: usize>(component: impl Fn(usize) -> f64) -> [f64; N] {
    let mut components = [0.0; N];
    for (k, own) in components.iter_mut().enumerate() {
        *own = component(k);
    }
    components
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident: |$x:ident, $f:ident| $first:expr, $second:expr;)*) => {$(
        $(#[$doc])*
        #[inline]
        #[must_use]
        pub fn $name(self) -> Self {
            let ($x, $f) = (self.value, self.value.$name());
            self.chain($f, $first, $second)
        }
    )*};
}

impl Jet {
    /// The independent variables at a place and time.
    #[inline]
    pub(super) fn variables<const D: usize>(point: [f64; 3], time: f64) -> ([Self; D], Self) {
        let variable = |value, index: usize| Self {
            value,
            first: each(|k| f64::from(k == index)),
            second: [0.0; 6],
        };
        (
            std::array::from_fn(|axis| variable(point[axis], axis)),
            variable(time, 3),
        )
    }

    /// The number itself.
    #[inline]
    pub fn value(self) -> f64 {
        self.value
    }

    #[inline]
    pub(super) fn gradient(self) -> [f64; 3] {
        each(|axis| self.first[axis])
    }

    #[inline]
    pub(super) fn rate(self) -> f64 {
        self.first[3]
    }

    /// `∇·(D∇w)` for a constant symmetric `D`.
    #[inline]
    pub(super) fn diffusion(self, tensor: [[f64; 3]; 3]) -> f64 {
        let term = |(&(i, j), second): (&(usize, usize), f64)| if i == j { 1.0 } else { 2.0 } * tensor[i][j] * second;
        PAIRS.iter().zip(self.second).map(term).sum()
    }

    /// Any other function of this number, from its value and first two derivatives there.
    #[inline]
    #[must_use]
    pub fn chain(self, value: f64, first: f64, second: f64) -> Self {
        let curvature = |k: usize| {
            first * self.second[k] + second * self.first[PAIRS[k].0] * self.first[PAIRS[k].1]
        };
        Self {
            value,
            first: each(|k| first * self.first[k]),
            second: each(curvature),
        }
    }

    functions! {
        /// The exponential.
        exp: |_x, f| f, f;
        /// The natural logarithm.
        ln: |x, _f| 1.0 / x, -1.0 / (x * x);
        /// The square root.
        sqrt: |x, f| 0.5 / f, -0.25 / (x * f);
        /// One over the number.
        recip: |_x, f| -f * f, 2.0 * f * f * f;
        /// The absolute value.
        abs: |x, _f| x.signum(), 0.0;
        /// The sine.
        sin: |x, f| x.cos(), -f;
        /// The cosine.
        cos: |x, f| -x.sin(), -f;
        /// The tangent.
        tan: |_x, f| 1.0 + f * f, 2.0 * f * (1.0 + f * f);
        /// The inverse tangent.
        atan: |x, _f| 1.0 / (1.0 + x * x), -2.0 * x / (1.0 + x * x).powi(2);
        /// The hyperbolic sine.
        sinh: |x, f| x.cosh(), f;
        /// The hyperbolic cosine.
        cosh: |x, f| x.sinh(), f;
        /// The hyperbolic tangent.
        tanh: |_x, f| 1.0 - f * f, -2.0 * f * (1.0 - f * f);
    }

    /// A whole power.
    #[inline]
    #[must_use]
    pub fn powi(self, n: i32) -> Self {
        // A vanishing factor must win over an infinite power of zero.
        let term = |factor: f64, less: i32| {
            if factor == 0.0 {
                0.0
            } else {
                factor * self.value.powi(n.saturating_sub(less))
            }
        };
        let factor = f64::from(n);
        self.chain(
            self.value.powi(n),
            term(factor, 1),
            term(factor * (factor - 1.0), 2),
        )
    }

    /// A real power.
    #[inline]
    #[must_use]
    pub fn powf(self, n: f64) -> Self {
        let term = |factor: f64, less: f64| {
            if factor == 0.0 {
                0.0
            } else {
                factor * self.value.powf(n - less)
            }
        };
        self.chain(self.value.powf(n), term(n, 1.0), term(n * (n - 1.0), 2.0))
    }

    /// The distance of the point `(self, other)` from the origin.
    #[inline]
    #[must_use]
    pub fn hypot(self, other: Self) -> Self {
        (self * self + other * other).sqrt()
    }

    /// The angle of the point `(x, self)`.
    #[inline]
    #[must_use]
    pub fn atan2(self, x: Self) -> Self {
        let angle = if x.value.abs() >= self.value.abs() {
            (self / x).atan()
        } else {
            -(x / self).atan()
        };
        Self {
            value: self.value.atan2(x.value),
            ..angle
        }
    }
}

impl From<f64> for Jet {
    #[inline]
    fn from(value: f64) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }
}

impl Neg for Jet {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sum for Jet {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident($a:ident: $A:ty, $b:ident: $B:ty) $body:block)*) => {$(
        #[allow(clippy::suspicious_arithmetic_impl, reason = "derivatives mix the operations")]
        impl $Trait<$B> for $A {
            type Output = Jet;

            #[inline]
            fn $method(self, $b: $B) -> Jet {
                let $a = self;
                $body
            }
        }
    )*};
}

operators! {
    Add add(a: Jet, b: Jet) {
        Jet { value: a.value + b.value, first: each(|k| a.first[k] + b.first[k]), second: each(|k| a.second[k] + b.second[k]) }
    }
    Mul mul(a: Jet, b: Jet) {
        let first = |k: usize| a.value * b.first[k] + b.value * a.first[k];
        let second = |k: usize| {
            let (i, j) = PAIRS[k];
            a.value * b.second[k] + b.value * a.second[k] + a.first[i] * b.first[j] + a.first[j] * b.first[i]
        };
        Jet { value: a.value * b.value, first: each(first), second: each(second) }
    }
    Add add(a: Jet, b: f64) { Jet { value: a.value + b, ..a } }
    Mul mul(a: Jet, b: f64) {
        Jet { value: a.value * b, first: each(|k| a.first[k] * b), second: each(|k| a.second[k] * b) }
    }
    Add add(a: f64, b: Jet) { b + a }
    Mul mul(a: f64, b: Jet) { b * a }
    Sub sub(a: Jet, b: Jet) { a + -b }
    Sub sub(a: Jet, b: f64) { a + -b }
    Sub sub(a: f64, b: Jet) { a + -b }
    Div div(a: Jet, b: Jet) { a * b.recip() }
    Div div(a: Jet, b: f64) { a * b.recip() }
    Div div(a: f64, b: Jet) { a * b.recip() }
}

#[cfg(test)]
mod tests {
    use num_dual::{DualNum, HyperDual64};

    use super::*;

    macro_rules! agree {
        (|$x:ident, $y:ident, $t:ident| $($expression:expr),* $(,)?) => {$(
            let at = [0.7, -0.4, 0.6, 0.3];
            let ([$x, $y, z], t) = Jet::variables([at[0], at[1], at[2]], at[3]);
            let $t = z * t;
            let jet: Jet = $expression;
            let dual = |i: usize, j: usize| {
                let [$x, $y, z, t] = [0, 1, 2, 3].map(|k| HyperDual64::new(at[k], f64::from(k == i), f64::from(k == j), 0.0));
                let $t = z * t;
                $expression
            };
            let firsts = [0, 1, 2, 3].map(|k| (jet.first[k], dual(k, k).eps1));
            let seconds = [0, 1, 2, 3, 4, 5].map(|k| (jet.second[k], dual(PAIRS[k].0, PAIRS[k].1).eps1eps2));
            for (ours, theirs) in firsts.into_iter().chain(seconds).chain([(jet.value, dual(0, 0).re)]) {
                assert!((ours - theirs).abs() < 1e-12 * (1.0 + theirs.abs()), "{}", stringify!($expression));
            }
        )*};
    }

    #[test]
    fn derivatives_agree_with_hyper_dual_numbers() {
        agree!(
            |x, y, t| (x * y + t).exp() - (x * x + y * t).ln() / 3.0,
            (x * x - y + t).sqrt() * (x * y).recip(),
            (x * y).sin() * (x * y - t).cos() / (x * y * t + 1.0).tan(),
            (x * y * t).atan() + (x * y).sinh() * (t * y * x).cosh() - (x * y - t - 0.5).tanh(),
            (x * y - t).powi(3) + (x - y * t).powf(1.7) + (x * y).powi(-2),
            (y * t).atan2(x * x) * 2.0 - (x * x).atan2(y * t),
        );
    }

    #[test]
    fn numbers_mix_in_from_the_left() {
        let ([x, y], _) = Jet::variables([2.0, 3.0, 0.0], 0.0);
        let constant = Jet::from;
        assert_eq!(
            1.0 + 2.0 * x - (4.0 - 8.0 / y),
            constant(1.0) + constant(2.0) * x - (constant(4.0) - constant(8.0) / y)
        );
    }

    #[test]
    fn the_absolute_value_turns_negative_numbers_round() {
        let ([x, y], _) = Jet::variables([2.0, -3.0, 0.0], 0.0);
        assert_eq!(((x * y).abs(), (x * x).abs()), (-(x * y), x * x));
    }

    #[test]
    fn low_powers_of_zero_have_finite_derivatives() {
        let ([x, _], _) = Jet::variables([0.0; 3], 0.0);
        assert_eq!((x.powi(0), x.powi(1), x.powf(1.0)), (Jet::from(1.0), x, x));
    }
}
