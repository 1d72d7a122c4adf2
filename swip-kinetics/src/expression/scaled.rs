//! Arithmetic on numbers of any size, each as two nodes: a mantissa and a power of two.
//!
//! The powers are whole and have no slope. Scaling by them is exact, so the mantissas are rounded as
//! the plain numbers would be, and their derivatives are in range whenever they are.

use std::collections::HashSet;
use std::f64::consts::LN_2;

use super::Operation::*;
use super::{Graph, Id, Node, Operation};

/// Beyond this argument, `expm1`, `sinh` and `cosh` grow as `exp` does, to rounding.
const ASYMPTOTIC: f64 = 40.0;

/// `mantissa·2^scale`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Scaled {
    mantissa: Id,
    scale: Id,
    /// A node that is zero where the mantissa is, and is often simpler.
    nonzero: Id,
}

impl Scaled {
    pub fn plain(value: Id) -> Self {
        Self::new(value, Id::ZERO)
    }

    fn new(mantissa: Id, scale: Id) -> Self {
        Self {
            mantissa,
            scale,
            nonzero: mantissa,
        }
    }
}

pub(super) struct Scaling<'a> {
    pub graph: &'a mut Graph,
    /// The scale of a sum, with the `scale` and `nonzero` of one of its terms. It also suits any
    /// further sum with a multiple of that term, such as those that guard a pole.
    covered: HashSet<[Id; 3]>,
}

impl<'a> Scaling<'a> {
    pub fn new(graph: &'a mut Graph) -> Self {
        Self {
            graph,
            covered: HashSet::new(),
        }
    }

    /// The plain number.
    pub fn value(&mut self, number: Scaled) -> Id {
        self.mantissa_at(number, Id::ZERO)
    }

    /// The argument of an exponential must be plain.
    pub fn apply(&mut self, operation: Operation, [a, b, c]: [Scaled; 3]) -> Scaled {
        match operation {
            Negate | Abs => Scaled {
                mantissa: self.graph.apply(operation, [a.mantissa]),
                ..a
            },
            Multiply if a == b => self.square(a),
            Multiply | Divide => self.product(operation, a, b),
            Add | Subtract => self.sum(operation, a, b),
            Less => {
                let difference = self.sum(Subtract, a, b).mantissa;
                Scaled::plain(self.graph.apply(Less, [difference, Id::ZERO]))
            }
            Select => {
                let condition = self.value(a);
                let mantissa = self.graph.either(condition, b.mantissa, c.mantissa);
                Scaled::new(mantissa, self.graph.either(condition, b.scale, c.scale))
            }
            Nonnegative => {
                let operands = [a, b, c].map(|operand| operand.mantissa);
                Scaled::new(self.graph.apply(Nonnegative, operands), a.scale)
            }
            Exp => self.exp(a.mantissa),
            Expm1 | Sinh | Cosh => self.like_exp(operation, a.mantissa),
            Sqrt => {
                let (root, half) = (
                    self.graph.apply(Sqrt, [a.mantissa]),
                    self.graph.constant(0.5),
                );
                self.times_power_of_scale(Scaled::plain(root), a.scale, half)
            }
            Power => {
                let exponent = self.value(b);
                let scale = self.graph.apply(PowerScale, [a.mantissa, exponent]);
                let mantissa = self.graph.apply(ScaledPower, [a.mantissa, exponent, scale]);
                self.times_power_of_scale(Scaled::new(mantissa, scale), a.scale, exponent)
            }
            _ => unreachable!("no other operation has a degree"),
        }
    }

    fn mantissa_at(&mut self, number: Scaled, scale: Id) -> Id {
        if number.scale == scale {
            return number.mantissa;
        }
        let shift = self.graph.apply(Subtract, [number.scale, scale]);
        self.graph.apply(TimesTwoTo, [number.mantissa, shift])
    }

    fn product(&mut self, operation: Operation, a: Scaled, b: Scaled) -> Scaled {
        let mantissa = self.graph.apply(operation, [a.mantissa, b.mantissa]);
        let of_scales = if operation == Divide { Subtract } else { Add };
        let is_never_zero = |x: Scaled| {
            self.graph
                .as_constant(x.nonzero)
                .is_some_and(f64::is_normal)
        };
        let nonzero = match operation {
            _ if is_never_zero(b) => a.nonzero,
            Multiply if is_never_zero(a) => b.nonzero,
            _ => mantissa,
        };
        Scaled {
            mantissa,
            scale: self.graph.apply(of_scales, [a.scale, b.scale]),
            nonzero,
        }
    }

    /// The base is brought near 1 first, unless it is the square of one that was.
    fn square(&mut self, mut base: Scaled) -> Scaled {
        let is_square =
            matches!(self.graph.node(base.mantissa), Node::Apply(Multiply, [a, b, _]) if a == b);
        if !is_square {
            let size = self.graph.apply(PowerScale, [base.mantissa, Id::ONE]);
            let mantissa = self.mantissa_at(Scaled::plain(base.mantissa), size);
            base = Scaled::new(mantissa, self.graph.sum([base.scale, size]));
        }
        self.product(Multiply, base, base)
    }

    fn sum(&mut self, operation: Operation, a: Scaled, b: Scaled) -> Scaled {
        let scale = if self.covers(a, b) {
            a.scale
        } else if self.covers(b, a) {
            b.scale
        } else {
            // A term that is zero has no size, and must not push the other out of range.
            let larger = self.graph.apply(Max, [a.scale, b.scale]);
            let unless_b_is_zero = self.if_nonzero(b, larger, a.scale);
            self.if_nonzero(a, unless_b_is_zero, b.scale)
        };
        self.covered
            .extend([a, b].map(|term| [scale, term.scale, term.nonzero]));
        let terms = [a, b].map(|term| self.mantissa_at(term, scale));
        Scaled::new(self.graph.apply(operation, terms), scale)
    }

    /// Whether the scale of `a` suits a sum with `b`.
    fn covers(&self, a: Scaled, b: Scaled) -> bool {
        let is_term_of_a =
            a.scale != Id::ZERO && self.covered.contains(&[a.scale, b.scale, b.nonzero]);
        a.scale == b.scale || b.mantissa == Id::ZERO || is_term_of_a
    }

    fn if_nonzero(&mut self, number: Scaled, then: Id, otherwise: Id) -> Id {
        match self.graph.as_constant(number.nonzero) {
            Some(0.0) => otherwise,
            Some(_) => then,
            None => self.graph.either(number.nonzero, then, otherwise),
        }
    }

    fn exp(&mut self, argument: Id) -> Scaled {
        Scaled {
            mantissa: self.graph.apply(ExpMantissa, [argument]),
            scale: self.graph.apply(ExpScale, [argument]),
            nonzero: Id::ONE,
        }
    }

    /// The function itself for a moderate argument, and else its asymptote.
    fn like_exp(&mut self, function: Operation, argument: Id) -> Scaled {
        let graph = &mut *self.graph;
        let (size, half) = (graph.apply(Abs, [argument]), graph.constant(0.5));
        let (distance, factor) = match function {
            Expm1 => (argument, Id::ONE),
            Cosh => (size, half),
            _ => {
                let opposite = graph.constant(-0.5);
                (size, graph.if_less([argument, Id::ZERO], opposite, half))
            }
        };
        let (bound, plain) = (
            graph.constant(ASYMPTOTIC),
            graph.apply(function, [argument]),
        );
        let factor = graph.if_less([distance, bound], plain, factor);
        let exponent = graph.if_less([distance, bound], Id::ZERO, distance);
        let growth = self.exp(exponent);
        self.product(Multiply, Scaled::plain(factor), growth)
    }

    /// `number·(2^scale)^exponent`.
    fn times_power_of_scale(&mut self, number: Scaled, scale: Id, exponent: Id) -> Scaled {
        if scale == Id::ZERO {
            return number;
        }
        let ln_2 = self.graph.constant(LN_2);
        let logarithm = self.graph.product([ln_2, exponent, scale]);
        let power = self.exp(logarithm);
        self.product(Multiply, number, power)
    }
}
