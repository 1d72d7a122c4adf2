//! Changing the unit of a law such as `u^n/(k^n + u^n)`, whose powers may be out of range.
//!
//! All its bases are multiplied by one scale, which cancels. Where `k` is fixed, so is the scale,
//! and a point costs one more multiplication.

use std::collections::BTreeMap;
use std::f64::consts::LN_10;

use super::Operation::*;
use super::factoring::{Common, DEPTH, Factored, Factoring};
use super::{Graph, Id, Node};

/// The least exponent that is steep. Lower powers of any physical quantity are in range.
const STEEP: f64 = 8.0;
/// A fixed power is brought within this logarithm of 1, which leaves room for its square and for
/// coefficients. One that is there already has the scale 1, and its law keeps its bits.
const ORDINARY: f64 = 100.0 * LN_10;

/// A power whose exponent is high, or is not known.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SteepPower {
    base: Id,
    exponent: Id,
}

/// `scale^-exponent`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Unit {
    scale: Id,
    exponent: Id,
}

/// Each node as a base and the number of times that it is a factor, since a power with a whole or
/// half exponent is a chain of products.
#[derive(Default)]
pub(super) struct Repeats(Vec<(Id, f64)>);

impl Repeats {
    fn of(&mut self, graph: &Graph, id: Id) -> (Id, f64) {
        for next in (self.0.len()..=id.0).map(Id) {
            self.0.push(match graph.node(next) {
                Node::Apply(Multiply, [a, b, _]) if self.0[a.0].0 == self.0[b.0].0 => {
                    (self.0[a.0].0, self.0[a.0].1 + self.0[b.0].1)
                }
                Node::Apply(Sqrt, [base, ..]) => (base, 0.5),
                _ => (next, 1.0),
            });
        }
        self.0[id.0]
    }
}

impl Graph {
    /// The argument of a root or a real power, before it is kept from being negative.
    pub(super) fn radicand(&self, id: Id) -> Option<Id> {
        let Node::Apply(Sqrt | Power, [base, ..]) = self.node(id) else {
            return None;
        };
        let corrected = |id| match self.node(id) {
            Node::Apply(Nonnegative, [argument, ..]) => Some(argument),
            _ => None,
        };
        Some(match self.node(base) {
            Node::Apply(Select, [_, whole, real]) if corrected(real) == Some(whole) => whole,
            _ => corrected(base).unwrap_or(base),
        })
    }

    /// The unit of the largest fixed base, or else of the largest base.
    fn unit(&mut self, mut bases: Vec<Id>, exponent: Id) -> Unit {
        if bases.iter().any(|&base| self.is_fixed(base)) {
            bases.retain(|&base| self.is_fixed(base));
        }
        let sizes = Vec::from_iter(bases.into_iter().map(|base| self.apply(Abs, [base])));
        let size = (sizes.into_iter().reduce(|a, b| self.apply(Max, [a, b]))).unwrap_or(Id::ONE);
        let scale = if self.is_fixed(size) {
            let factors = [exponent, self.apply(Ln, [size])];
            let logarithm = self.product(factors);
            let [lowest, highest] = [-ORDINARY, ORDINARY].map(|bound| self.constant(bound));
            let raised = self.apply(Max, [logarithm, lowest]);
            let wanted = self.apply(Min, [raised, highest]);
            let change = self.apply(Subtract, [wanted, logarithm]);
            let change = self.apply(Divide, [change, exponent]);
            self.apply(Exp, [change])
        } else {
            self.apply(Divide, [Id::ONE, size])
        };
        // A base or an exponent of zero has no unit.
        let exists = self.apply(IsFinite, [scale]);
        let scale = self.either(exists, scale, Id::ONE);
        Unit { scale, exponent }
    }

    /// One for each exponent that several of the powers have.
    fn units(&mut self, powers: &[SteepPower]) -> Vec<Unit> {
        let mut bases = BTreeMap::<Id, Vec<Id>>::new();
        for power in powers {
            bases.entry(power.exponent).or_default().push(power.base);
        }
        let shared = bases.into_iter().filter(|(_, bases)| bases.len() > 1);
        Vec::from_iter(shared.map(|(exponent, bases)| self.unit(bases, exponent)))
    }
}

impl Factoring<'_> {
    pub(super) fn steep_power(&mut self, id: Id) -> Option<SteepPower> {
        let (base, exponent) = match (self.graph.node(id), self.repeats.of(self.graph, id)) {
            (Node::Apply(Power, [base, exponent, _]), _) => (base, exponent),
            (_, (base, count)) if count >= STEEP => (base, self.graph.constant(count)),
            _ => return None,
        };
        let is_low = (self.graph.as_constant(exponent)).is_some_and(|value| value.abs() < STEEP);
        (!is_low).then_some(SteepPower { base, exponent })
    }

    /// A power in a unit with the same exponent.
    pub(super) fn over_unit(&mut self, id: Id, unit: Unit) -> Option<Factored> {
        let power = (self.steep_power(id)).filter(|power| power.exponent == unit.exponent)?;
        let base = self.graph.product([power.base, unit.scale]);
        let rest = match self.graph.node(id) {
            Node::Apply(Power, _) => self.graph.apply(Power, [base, unit.exponent]),
            _ => self.graph.safe_power(base, unit.exponent),
        };
        Some(Factored { order: 1, rest })
    }

    /// Cancels the units of the `powers` in a product or quotient, and drops those powers.
    pub(super) fn rescale_quotient(&mut self, mut id: Id, powers: &mut Vec<SteepPower>) -> Id {
        for unit in self.graph.units(powers) {
            if let Some(rescaled) = self.cancel(id, Common::Unit(unit)) {
                powers.retain(|power| power.exponent != unit.exponent);
                id = rescaled;
            }
        }
        id
    }

    /// Takes the unit of its `powers` out of a root such as `(k^n + u^n)^(1/n)`.
    pub(super) fn rescale_root(&mut self, id: Id, powers: &[SteepPower]) -> Id {
        let (Some(radicand), Node::Apply(operation, [_, exponent, _])) =
            (self.graph.radicand(id), self.graph.node(id))
        else {
            return id;
        };
        let rescaled = self.graph.units(powers).into_iter().find_map(|unit| {
            let Factored { order, rest } = self.factor(radicand, Common::Unit(unit), DEPTH);
            (order != 0).then(|| {
                let graph = &mut *self.graph;
                let (root, exponent) = match operation {
                    Sqrt => (graph.safe_call(Sqrt, &[rest]), graph.constant(0.5)),
                    _ => (graph.safe_power(rest, exponent), exponent),
                };
                let factors = [graph.constant(f64::from(-order)), unit.exponent, exponent];
                let degree = graph.product(factors);
                let size = graph.apply(Power, [unit.scale, degree]);
                graph.product([root, size])
            })
        });
        rescaled.unwrap_or(id)
    }
}
