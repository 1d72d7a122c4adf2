//! Writing each side of a quotient as a power of a common factor times a rest.

use std::collections::HashMap;

use super::Operation::*;
use super::expansion::Expansions;
use super::powers::{Repeats, Unit};
use super::{Graph, Id, Node, Operation};

/// How many operations deep a side is searched for a factor.
pub(super) const DEPTH: usize = 32;
const HIGHEST_ORDER: i32 = 16;

/// A factor that the sides of a quotient may share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Common {
    /// A node that can be zero.
    Zero(Id),
    /// The size of some steep powers. It may be out of range, so no node stands for it.
    Unit(Unit),
}

/// A node as `factor^order·rest`.
#[derive(Clone, Copy)]
pub(super) struct Factored {
    pub order: i32,
    pub rest: Id,
}

/// A graph, with what has been found out about its nodes.
pub(super) struct Factoring<'a> {
    pub graph: &'a mut Graph,
    pub expansions: Expansions,
    pub repeats: Repeats,
    factored: HashMap<(Id, Common), Factored>,
}

/// Whether a factor of the operands can be a factor of the result.
pub(super) fn is_arithmetic(operation: Operation) -> bool {
    matches!(
        operation,
        Add | Subtract | Negate | Multiply | Divide | TimesLogarithm
    )
}

impl<'a> Factoring<'a> {
    pub fn new(graph: &'a mut Graph) -> Self {
        Self {
            graph,
            expansions: Expansions::default(),
            repeats: Repeats::default(),
            factored: HashMap::new(),
        }
    }

    /// A product or quotient whose two sides have opposite powers of a factor, with those combined.
    pub fn cancel(&mut self, id: Id, common: Common) -> Option<Id> {
        let Node::Apply(operation @ (Multiply | Divide | TimesLogarithm), [a, b, _]) =
            self.graph.node(id)
        else {
            return None;
        };
        let [a, b] = [a, b].map(|side| self.factor(side, common, DEPTH));
        if a.order * b.order * sign(operation) >= 0 {
            return None;
        }
        let product = self.product(operation, a, b);
        self.rest_at_order(product, common, 0)
    }

    pub fn factor(&mut self, id: Id, common: Common, depth: usize) -> Factored {
        if let Some(&known) = self.factored.get(&(id, common)) {
            return known;
        }
        let factored = (self.take_out(id, common, depth))
            .filter(|factored| (1..=HIGHEST_ORDER).contains(&factored.order.abs()))
            .unwrap_or(Factored { order: 0, rest: id });
        self.factored.insert((id, common), factored);
        factored
    }

    /// `None` if the node holds no power of the factor.
    fn take_out(&mut self, id: Id, common: Common, depth: usize) -> Option<Factored> {
        let depth = depth.checked_sub(1)?;
        let whole = match common {
            Common::Zero(zero) => self.over_zero(id, zero, depth),
            Common::Unit(unit) => self.over_unit(id, unit),
        };
        match self.graph.node(id) {
            Node::Apply(operation, [a, b, _]) if whole.is_none() && is_arithmetic(operation) => {
                let operands = [a, b].map(|operand| self.factor(operand, common, depth));
                self.combine(operation, operands, common)
            }
            _ => whole,
        }
    }

    fn combine(
        &mut self,
        operation: Operation,
        [a, b]: [Factored; 2],
        common: Common,
    ) -> Option<Factored> {
        match operation {
            _ if a.order == 0 && b.order == 0 => None,
            Negate => Some(Factored {
                rest: self.graph.apply(Negate, [a.rest]),
                ..a
            }),
            Add | Subtract => {
                let order = Some(a.order.min(b.order)).filter(|&order| order != 0)?;
                let [a, b] = [a, b].map(|term| self.rest_at_order(term, common, order));
                Some(Factored {
                    order,
                    rest: self.graph.apply(operation, [a?, b?]),
                })
            }
            _ => Some(self.product(operation, a, b)),
        }
    }

    fn product(&mut self, operation: Operation, a: Factored, b: Factored) -> Factored {
        Factored {
            order: a.order + sign(operation) * b.order,
            rest: self.graph.apply(operation, [a.rest, b.rest]),
        }
    }

    /// What is left of a node once `factor^order` is taken out.
    fn rest_at_order(&mut self, factored: Factored, common: Common, order: i32) -> Option<Id> {
        let excess = factored.order - order;
        let Common::Zero(zero) = common else {
            return (excess == 0).then_some(factored.rest);
        };
        let power = self.graph.whole_power(zero, excess.abs());
        let operation = if excess < 0 { Divide } else { Multiply };
        Some(self.graph.apply(operation, [factored.rest, power]))
    }
}

/// The exponent of the second operand of a product or quotient.
fn sign(operation: Operation) -> i32 {
    if operation == Divide { -1 } else { 1 }
}
