//! Roots, logarithms and real powers of species that undershoot.
//!
//! The rule has two halves. *Values* need no scale: a negative argument counts as the edge of the
//! domain, and `u*ln(u)` as its limit there. *Excesses* say where that was not a small correction:
//! where no change of the species within their slack would have reached the edge.

use super::Operation::*;
use super::derivative::Gradient;
use super::{Graph, Id, Node, Operation};

/// Beyond this, a power is cheaper by its logarithm.
const LONGEST_PRODUCT: f64 = 1024.0;
/// How many operations deep an argument is searched for a divisor that can change sign.
const FRACTION_DEPTH: usize = 4;

/// A term that has no value at some state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DomainFault {
    /// The species whose equation holds the term.
    pub equation: usize,
    /// The term as it is written, without its sign.
    pub term: String,
    /// What is wrong with it.
    pub trouble: Trouble,
}

/// Why a term has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// Under `sqrt`, `ln` or a real power.
    NegativeArgument,
    /// Or of a negative number, with no factor that vanishes there.
    LogarithmOfZero,
    /// Or a negative power of zero.
    DivisionByZero,
    /// Of a saturating law, by more than an undershoot.
    NearPole,
    /// The state or a result is out of range. This is a blow-up more often than a domain error.
    Overflow,
}

impl Trouble {
    /// What the term does: "divides by zero".
    pub const fn predicate(self) -> &'static str {
        match self {
            Self::NegativeArgument => "takes a root, logarithm or real power of a negative number",
            Self::LogarithmOfZero => "takes the logarithm of a number that is not positive",
            Self::DivisionByZero => "divides by zero",
            Self::NearPole => "has a negative value at or beyond its pole",
            Self::Overflow => "is not a finite number",
        }
    }
}

impl Graph {
    /// A function of the model language. It has one or two `arguments`.
    pub(crate) fn safe_call(&mut self, function: Operation, arguments: &[Id]) -> Id {
        match (function, arguments[0]) {
            (Sqrt | Ln | Log10, argument) => {
                let argument = self.nonnegative(argument);
                self.apply(function, [argument])
            }
            (_, first) => self.apply(function, [first, *arguments.get(1).unwrap_or(&Id::ZERO)]),
        }
    }

    pub(crate) fn safe_power(&mut self, base: Id, exponent: Id) -> Id {
        let is_short = |value: &f64| value.abs() <= LONGEST_PRODUCT;
        match self.as_constant(exponent).filter(is_short) {
            Some(value) if value.fract() == 0.0 => self.whole_power(base, value as i32),
            Some(value) if value.fract() == 0.5 && !self.is_fixed(base) => {
                let base = self.nonnegative(base);
                let factors = [
                    self.whole_power(base, value as i32),
                    self.apply(Sqrt, [base]),
                ];
                self.product(factors)
            }
            _ => {
                let (is_whole, raised) = (self.apply(IsWhole, [exponent]), self.nonnegative(base));
                let base = self.either(is_whole, base, raised);
                self.apply(Power, [base, exponent])
            }
        }
    }

    /// 1, multiplied or divided by each factor in turn. Logarithms go last, so that they meet every
    /// factor that may vanish.
    pub(crate) fn safe_product(&mut self, factors: Vec<(Operation, Id)>) -> Id {
        let (logarithms, others): (Vec<_>, Vec<_>) = (factors.into_iter())
            .partition(|&(operation, id)| operation == Multiply && self.is_logarithmic(id));
        let rest = (others.into_iter()).fold(Id::ONE, |product, (operation, id)| {
            self.apply(operation, [product, id])
        });
        if logarithms.is_empty() {
            return rest;
        }
        let logarithm = self.product(logarithms.into_iter().map(|(_, id)| id));
        let may_vanish = self.has_species(rest);
        self.apply(
            if may_vanish { TimesLogarithm } else { Multiply },
            [rest, logarithm],
        )
    }

    /// Only species undershoot. A negative parameter or input stays negative, and gives NaN.
    fn nonnegative(&mut self, argument: Id) -> Id {
        if !self.has_species(argument) {
            return argument;
        }
        let [numerator, divisor] = self.fraction(argument, FRACTION_DEPTH);
        self.apply(Nonnegative, [argument, numerator, divisor])
    }

    /// A numerator, and a divisor that is 1 unless it holds species.
    fn fraction(&mut self, id: Id, depth: usize) -> [Id; 2] {
        let (Node::Apply(operation @ (Add | Subtract | Multiply | Divide), [x, y, _]), 1..) =
            (self.node(id), depth)
        else {
            return [id, Id::ONE];
        };
        let [[a, b], [c, d]] = [x, y].map(|operand| self.fraction(operand, depth - 1));
        match operation {
            Divide if self.has_species(y) => [self.product([a, d]), self.product([b, c])],
            Divide => [self.apply(Divide, [a, y]), b],
            Multiply => [self.product([a, c]), self.product([b, d])],
            _ => {
                let terms = [self.product([a, d]), self.product([c, b])];
                [self.apply(operation, terms), self.product([b, d])]
            }
        }
    }

    /// For each node that `roots` need, one that is 1 where its value rests on more than a slight
    /// correction, and else 0.
    pub(super) fn excesses(&mut self, roots: &[Id], gradients: &[Gradient]) -> Vec<Id> {
        let mut excesses = vec![Id::ZERO; self.len()];
        for id in self.needed_by(roots.iter().copied()) {
            let Node::Apply(operation, [a, b, c]) = self.node(id) else {
                continue;
            };
            let [in_a, in_b, in_c] = [a, b, c].map(|operand| excesses[operand.0]);
            let further = match operation {
                Select => self.either(a, in_b, in_c),
                Nonnegative => {
                    let [numerator, divisor] =
                        [b, c].map(|id| self.is_far_from_zero(id, gradients));
                    let crossed_far = self.if_less([Id::ZERO, b], divisor, numerator);
                    self.if_less([a, Id::ZERO], crossed_far, Id::ZERO)
                }
                TimesLogarithm => {
                    let (is_finite, is_far) = (
                        self.apply(IsFinite, [b]),
                        self.is_far_from_zero(a, gradients),
                    );
                    self.either(is_finite, in_b, is_far)
                }
                _ => in_b,
            };
            excesses[id.0] = self.any([in_a, further]);
        }
        excesses
    }

    pub(super) fn any(&mut self, truths: impl IntoIterator<Item = Id>) -> Id {
        let possible = truths.into_iter().filter(|&id| id != Id::ZERO);
        let or = |a, b| if a == b { a } else { self.apply(Max, [a, b]) };
        possible.reduce(or).unwrap_or(Id::ZERO)
    }

    /// Whether, to first order, the species' slack cannot bring a node to zero.
    fn is_far_from_zero(&mut self, id: Id, gradients: &[Gradient]) -> Id {
        let mut slack = Id::ZERO;
        for &(species, slope) in &gradients[id.0] {
            let factors = [self.apply(Abs, [slope]), self.insert(Node::Slack(species))];
            let share = self.product(factors);
            slack = self.sum([slack, share]);
        }
        let size = self.apply(Abs, [id]);
        self.apply(Less, [slack, size])
    }

    /// Follows a value that is not finite back to the operation that made it so.
    pub(super) fn trouble(&self, mut id: Id, values: &[f64]) -> Trouble {
        while let Node::Apply(operation, [a, b, c]) = self.node(id) {
            let (first, second) = (values[a.0], values[b.0]);
            let used = match operation {
                Select if first == 0.0 => [a, c],
                Nonnegative | TimesLogarithm => [a, a],
                _ => [a, b],
            };
            if let Some(earlier) = used.into_iter().find(|id| !values[id.0].is_finite()) {
                id = earlier;
                continue;
            }
            return match operation {
                Ln | Log10 | Ln1p => Trouble::LogarithmOfZero,
                Divide if second == 0.0 => Trouble::DivisionByZero,
                Power if first == 0.0 => Trouble::DivisionByZero,
                Sqrt | Nonnegative => Trouble::NegativeArgument,
                Power if values[id.0].is_nan() => Trouble::NegativeArgument,
                _ => Trouble::Overflow,
            };
        }
        Trouble::Overflow
    }
}
