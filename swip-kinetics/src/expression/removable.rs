//! Finding the zero that a numerator and its divisor share, as in `v/(exp(v) - 1)`.
//!
//! The zeros are those of the [functions that vanish](Vanishing) in a term.

use super::Operation::*;
use super::expansion::multiples;
use super::factoring::{Common, DEPTH, Factored, Factoring};
use super::vanishing::Vanishing;
use super::{Id, Node};

impl Factoring<'_> {
    /// The factors of the argument, if a node is a function that vanishes.
    pub(super) fn zeros_of_function(&mut self, id: Id) -> Vec<Id> {
        let Some(Vanishing { argument, .. }) = Vanishing::of(self.graph, &mut self.expansions, id)
        else {
            return Vec::new();
        };
        let (mut zeros, mut pending) = (Vec::new(), vec![argument]);
        for _ in 0..DEPTH {
            let Some(factor) = pending.pop() else { break };
            match self.graph.node(factor) {
                Node::Apply(Multiply, [a, b, _]) => pending.extend([a, b]),
                Node::Apply(Divide | Negate, [a, ..]) => pending.push(a),
                _ => match &self.expansions.terms(self.graph, factor)[..] {
                    [term] => {
                        let above = term.powers.iter().filter(|&(_, &power)| power > 0);
                        zeros.extend(above.map(|(&base, _)| base));
                    }
                    _ => zeros.push(factor),
                },
            }
        }
        zeros
    }

    /// A multiple of the zero, or a function that vanishes with it.
    pub(super) fn over_zero(&mut self, id: Id, zero: Id, depth: usize) -> Option<Factored> {
        if let Some(rest) = self.multiple_of(id, zero) {
            return Some(Factored { order: 1, rest });
        }
        let function = Vanishing::of(self.graph, &mut self.expansions, id)?;
        let argument = self.factor(function.argument, Common::Zero(zero), depth);
        (argument.order > 0).then(|| {
            let quotient = function.over_argument(self.graph);
            let rest = self.graph.product([argument.rest, quotient]);
            Factored { rest, ..argument }
        })
    }

    /// The ratio of a node to the zero, if it is the zero itself or a sum that is a multiple of it.
    fn multiple_of(&mut self, id: Id, zero: Id) -> Option<Id> {
        if id == zero {
            return Some(Id::ONE);
        }
        let Node::Apply(Add | Subtract, _) = self.graph.node(id) else {
            return None;
        };
        let [terms, divisor] = [id, zero].map(|id| self.expansions.terms(self.graph, id));
        let (ratio, _) =
            (multiples(&terms, &divisor).into_iter()).find(|(_, others)| others.is_empty())?;
        // Any single term has a ratio to any other, but then that divides by the zero.
        let divides_by_zero = ratio.powers.get(&zero).is_some_and(|&power| power < 0);
        (!divides_by_zero).then(|| ratio.node(self.graph))
    }

    /// Cancels the zero in a numerator that is multiplied out, as in `v/d + 40/d`. The coefficients
    /// of a polynomial model have that form.
    pub(super) fn cancel_in_sum(&mut self, id: Id, zero: Id) -> Option<Id> {
        let [mut terms, divisor] = [id, zero].map(|id| self.expansions.terms(self.graph, id));
        let mut cancelled = Vec::new();
        while divisor.len() > 1
            && let Some((quotient, others)) =
                multiples(&terms, &divisor)
                    .into_iter()
                    .find_map(|(ratio, others)| {
                        let ratio = ratio.node(self.graph);
                        let product = self.graph.product([zero, ratio]);
                        Some((self.cancel(product, Common::Zero(zero))?, others))
                    })
        {
            cancelled.push(quotient);
            terms = others;
        }
        (!cancelled.is_empty()).then(|| {
            cancelled.extend(terms.iter().map(|term| term.node(self.graph)));
            self.graph.sum(cancelled)
        })
    }
}
