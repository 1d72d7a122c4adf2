//! The operations of a graph, and what each does to numbers.

use super::elementary;

/// A function of up to three numbers. None turns a NaN that it needs into a number, except
/// `IsFinite`, `FiniteOrZero` and `TimesLogarithm`, whose purpose that is. A truth value is 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "most are named as in mathematics")]
pub enum Operation {
    // Checkpoints depend on these numbers, so a new operation goes at the end.
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Power,
    Exp,
    Ln,
    Log10,
    Sqrt,
    Abs,
    Sin,
    Cos,
    Tanh,
    Atan,
    Atan2,
    Min,
    Max,
    Less,
    LessOrEqual,
    /// `if a { b } else { c }`.
    Select,
    IsWhole,
    /// `a`, which is the fraction `b/c`, unless it is negative. Then it is the edge of the
    /// positive numbers that it has crossed: 0 if `b` is negative, and infinity if `c` is.
    Nonnegative,
    IsFinite,
    FiniteOrZero,
    /// `a*b`, or 0 where the logarithm in `b` is infinite: the limit of `u*ln(u)`.
    TimesLogarithm,
    Expm1,
    Ln1p,
    Sinh,
    Cosh,
}

#[inline(always)]
fn truth(holds: bool) -> f64 {
    if holds { 1.0 } else { 0.0 }
}

#[inline(always)]
fn unless_nan(a: f64, b: f64, value: f64) -> f64 {
    if a.is_nan() | b.is_nan() {
        f64::NAN
    } else {
        value
    }
}

impl Operation {
    /// How many of the three operands it reads.
    pub fn arity(self) -> usize {
        use Operation::*;
        match self {
            Negate | Exp | Ln | Log10 | Sqrt | Abs | Sin | Cos | Tanh | Atan | IsWhole
            | IsFinite | FiniteOrZero | Expm1 | Ln1p | Sinh | Cosh => 1,
            Add | Subtract | Multiply | Divide | Power | Atan2 | Min | Max | Less | LessOrEqual
            | TimesLogarithm => 2,
            Select | Nonnegative => 3,
        }
    }

    /// Whether it costs as much as a dozen of the others.
    pub(super) fn is_transcendental(self) -> bool {
        use Operation::*;
        matches!(
            self,
            Power | Exp | Ln | Log10 | Sin | Cos | Tanh | Atan | Atan2 | Expm1 | Ln1p | Sinh | Cosh
        )
    }

    /// Its value, by the standard library's functions.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Power => unless_nan(a, b, a.powf(b)),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tanh => a.tanh(),
            Self::Atan => a.atan(),
            Self::Atan2 => a.atan2(b),
            Self::Min => unless_nan(a, b, if a < b { a } else { b }),
            Self::Max => unless_nan(a, b, if a > b { a } else { b }),
            Self::Less => unless_nan(a, b, truth(a < b)),
            Self::LessOrEqual => unless_nan(a, b, truth(a <= b)),
            Self::Select => unless_nan(a, a, if a == 0.0 { c } else { b }),
            Self::IsWhole => truth(elementary::is_whole(a)),
            Self::Nonnegative => {
                let edge = if b > 0.0 { f64::INFINITY } else { 0.0 };
                if a < 0.0 { edge } else { a.abs() }
            }
            Self::IsFinite => truth(a.is_finite()),
            Self::FiniteOrZero => {
                if a.is_finite() {
                    a
                } else {
                    0.0
                }
            }
            Self::TimesLogarithm => a * if b.is_finite() { b } else { 0.0 },
            Self::Expm1 => a.exp_m1(),
            Self::Ln1p => a.ln_1p(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
        }
    }

    /// The same to a few roundings, in a form that vectorises.
    #[inline(always)]
    pub(super) fn apply_in_loop(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Self::Power => unless_nan(a, b, elementary::power(a, b)),
            Self::Exp => elementary::exp(a),
            Self::Ln => elementary::ln(a),
            Self::Log10 => elementary::ln(a) * std::f64::consts::LOG10_E,
            Self::Tanh => elementary::tanh(a),
            Self::Expm1 => elementary::expm1(a),
            Self::Ln1p => elementary::ln1p(a),
            Self::Sinh => elementary::sinh(a),
            Self::Cosh => elementary::cosh(a),
            _ => self.apply(a, b, c),
        }
    }
}
