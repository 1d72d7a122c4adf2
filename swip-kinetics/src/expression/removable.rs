//! Cancelling the zero that a numerator and its divisor share, as in `v/(exp(v) - 1)`.
//!
//! The zeros are those of the [functions that vanish](Vanishing) in a term. Each side of a product
//! or quotient is written as a power of such a zero times a rest, and the powers are combined.

use std::collections::HashMap;

use super::Operation::*;
use super::expansion::{Expansions, multiples};
use super::vanishing::Vanishing;
use super::{Graph, Id, Node, Operation};

/// How many operations deep a side is searched for a zero.
const DEPTH: usize = 32;
/// How many zeros are followed through one expression. With the depth, this bounds the work.
const MOST_ZEROS: usize = 16;
const HIGHEST_ORDER: i32 = 16;

/// A node as `zero^order·rest`.
#[derive(Clone, Copy)]
struct Factored {
    order: i32,
    rest: Id,
}

/// What the arithmetic in a node holds.
#[derive(Clone, Default)]
struct Contents {
    /// The factors of the arguments of its functions that vanish.
    zeros: Vec<Id>,
    has_divisor: bool,
}

struct Cancellation<'a> {
    graph: &'a mut Graph,
    expansions: Expansions,
    /// By node and zero.
    factored: HashMap<[Id; 2], Factored>,
}

impl Graph {
    /// For each root, a node that has its values, and its limits at removable singularities.
    pub(super) fn without_removable_singularities(&mut self, roots: &[Id]) -> Vec<Id> {
        let needed = self.needed_by(roots.iter().copied());
        let mut images: Vec<Id> = (0..self.len()).map(Id).collect();
        let mut contents = vec![Contents::default(); self.len()];
        let mut cancellation = Cancellation {
            graph: self,
            expansions: Expansions::default(),
            factored: HashMap::new(),
        };
        for id in needed {
            let Node::Apply(operation, operands) = cancellation.graph.node(id) else {
                continue;
            };
            let mut image = cancellation.graph.with_images(id, &images);
            let mut own = Contents {
                zeros: cancellation.zeros_of_function(image),
                has_divisor: operation == Divide,
            };
            if matches!(
                operation,
                Add | Subtract | Negate | Multiply | Divide | TimesLogarithm
            ) {
                for operand in operands {
                    own.include(&contents[operand.0]);
                }
            }
            if own.has_divisor {
                for &zero in &own.zeros {
                    let cancelled = match operation {
                        Add | Subtract => cancellation.cancel_in_sum(image, zero),
                        _ => cancellation.cancel(image, zero),
                    };
                    image = cancelled.unwrap_or(image);
                }
            }
            images[id.0] = cancellation.graph.substitute(id).unwrap_or(image);
            contents[id.0] = own;
        }
        roots.iter().map(|root| images[root.0]).collect()
    }
}

impl Contents {
    fn include(&mut self, other: &Self) {
        self.has_divisor |= other.has_divisor;
        for zero in &other.zeros {
            if self.zeros.len() < MOST_ZEROS && !self.zeros.contains(zero) {
                self.zeros.push(*zero);
            }
        }
    }
}

impl Cancellation<'_> {
    /// The factors of the argument, if a node is a function that vanishes. The parameters in an
    /// argument that varies are its scale, which no run takes through zero.
    fn zeros_of_function(&mut self, id: Id) -> Vec<Id> {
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
        zeros.retain(|&zero| self.graph.is_fixed(zero) == self.graph.is_fixed(argument));
        zeros
    }

    /// A product or quotient whose two sides have opposite powers of a zero, with those combined.
    fn cancel(&mut self, id: Id, zero: Id) -> Option<Id> {
        let Node::Apply(operation @ (Multiply | Divide | TimesLogarithm), [a, b, _]) =
            self.graph.node(id)
        else {
            return None;
        };
        let [a, b] = [a, b].map(|side| self.factor(side, zero, DEPTH));
        if a.order * b.order * sign(operation) >= 0 {
            return None;
        }
        let product = self.product(operation, a, b);
        Some(self.rest_at_order(product, zero, 0))
    }

    /// The same for a numerator that is multiplied out, as in `v/d + 40/d`. The coefficients of a
    /// polynomial model have that form.
    fn cancel_in_sum(&mut self, id: Id, zero: Id) -> Option<Id> {
        let [mut terms, divisor] = [id, zero].map(|id| self.expansions.terms(self.graph, id));
        let mut cancelled = Vec::new();
        while divisor.len() > 1
            && let Some((quotient, others)) =
                multiples(&terms, &divisor)
                    .into_iter()
                    .find_map(|(ratio, others)| {
                        let ratio = ratio.node(self.graph);
                        let product = self.graph.product([zero, ratio]);
                        Some((self.cancel(product, zero)?, others))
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

    fn factor(&mut self, id: Id, zero: Id, depth: usize) -> Factored {
        if let Some(&known) = self.factored.get(&[id, zero]) {
            return known;
        }
        let factored = (self.take_out(id, zero, depth))
            .filter(|factored| (1..=HIGHEST_ORDER).contains(&factored.order.abs()))
            .unwrap_or(Factored { order: 0, rest: id });
        self.factored.insert([id, zero], factored);
        factored
    }

    /// `None` if the node holds no power of the zero.
    fn take_out(&mut self, id: Id, zero: Id, depth: usize) -> Option<Factored> {
        if let Some(rest) = self.multiple_of(id, zero) {
            return Some(Factored { order: 1, rest });
        }
        let depth = depth.checked_sub(1)?;
        if let Some(function) = Vanishing::of(self.graph, &mut self.expansions, id) {
            let argument = self.factor(function.argument, zero, depth);
            if argument.order > 0 {
                let quotient = function.over_argument(self.graph);
                let rest = self.graph.product([argument.rest, quotient]);
                return Some(Factored { rest, ..argument });
            }
        }
        let Node::Apply(
            operation @ (Add | Subtract | Negate | Multiply | Divide | TimesLogarithm),
            [a, b, _],
        ) = self.graph.node(id)
        else {
            return None;
        };
        let [a, b] = [a, b].map(|operand| self.factor(operand, zero, depth));
        match operation {
            _ if a.order == 0 && b.order == 0 => None,
            Negate => Some(Factored {
                rest: self.graph.apply(Negate, [a.rest]),
                ..a
            }),
            Add | Subtract => {
                let order = Some(a.order.min(b.order)).filter(|&order| order != 0)?;
                let terms = [a, b].map(|term| self.rest_at_order(term, zero, order));
                Some(Factored {
                    order,
                    rest: self.graph.apply(operation, terms),
                })
            }
            _ => Some(self.product(operation, a, b)),
        }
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

    fn product(&mut self, operation: Operation, a: Factored, b: Factored) -> Factored {
        Factored {
            order: a.order + sign(operation) * b.order,
            rest: self.graph.apply(operation, [a.rest, b.rest]),
        }
    }

    /// What is left of a node once `zero^order` is taken out.
    fn rest_at_order(&mut self, factored: Factored, zero: Id, order: i32) -> Id {
        let excess = factored.order - order;
        let power = self.graph.whole_power(zero, excess.abs());
        let operation = if excess < 0 { Divide } else { Multiply };
        self.graph.apply(operation, [factored.rest, power])
    }
}

/// The exponent of the second operand of a product or quotient.
fn sign(operation: Operation) -> i32 {
    if operation == Divide { -1 } else { 1 }
}
