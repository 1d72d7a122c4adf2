//! Exact derivatives by the species, as further nodes of the graph.
//!
//! They go forwards, so that the derivative of an `if` is an `if` of derivatives. Going backwards
//! would multiply the branch not taken by zero, which does not remove a NaN.

use std::collections::BTreeMap;
use std::f64::consts::LOG10_E;

use super::Operation::*;
use super::{Graph, Id, Node, Operation};

/// The derivatives that are not identically zero, sorted by species.
pub(super) type Gradient = Vec<(usize, Id)>;

/// The gradient of each node that `roots` need, or `None` if they have over `limit` entries.
pub(super) fn gradients(graph: &mut Graph, roots: &[Id], limit: usize) -> Option<Vec<Gradient>> {
    let mut gradients = vec![Gradient::new(); graph.len()];
    let mut entries = 0;
    for id in graph.needed_by(roots.iter().copied()) {
        gradients[id.0] = graph.gradient(id, |operand| &gradients[operand.0]);
        entries += gradients[id.0].len();
        if entries + graph.len() > limit {
            return None;
        }
    }
    Some(gradients)
}

/// Gradients that are asked for one by one, while the graph grows.
pub(crate) struct Derivatives {
    known: BTreeMap<Id, Gradient>,
    entries_left: usize,
}

impl Derivatives {
    pub fn within(entries: usize) -> Self {
        Self {
            known: BTreeMap::new(),
            entries_left: entries,
        }
    }

    /// `None` once all that were asked for have too many entries.
    pub fn of(&mut self, graph: &mut Graph, root: Id) -> Option<Gradient> {
        for id in graph.needed_by([root]) {
            if !self.known.contains_key(&id) {
                let gradient = graph.gradient(id, |operand| &self.known[&operand]);
                self.entries_left = self.entries_left.checked_sub(gradient.len())?;
                self.known.insert(id, gradient);
            }
        }
        Some(self.known[&root].clone())
    }
}

impl Graph {
    /// The gradient of a node, from those of its operands.
    fn gradient<'a>(&mut self, id: Id, of_operand: impl Fn(Id) -> &'a Gradient) -> Gradient {
        match self.node(id) {
            Node::Species(index) => vec![(index, Id::ONE)],
            node @ Node::Apply(operation, operands) => {
                let mut changes = BTreeMap::new();
                for (position, &operand) in node.operands().iter().enumerate() {
                    for &(species, change) in of_operand(operand) {
                        changes.entry(species).or_insert([Id::ZERO; 3])[position] = change;
                    }
                }
                let by_species = changes.into_iter().map(|(species, changes)| {
                    (species, self.chain_rule(id, operation, operands, changes))
                });
                by_species.filter(|&(_, id)| id != Id::ZERO).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The derivative of `value`, from its operands and theirs.
    fn chain_rule(
        &mut self,
        value: Id,
        operation: Operation,
        operands: [Id; 3],
        changes: [Id; 3],
    ) -> Id {
        let ([a, b, _], [da, db, dc]) = (operands, changes);
        let derivative = match operation {
            Less | LessOrEqual | IsWhole | IsFinite => return Id::ZERO,
            Add | Subtract => return self.apply(operation, [da, db]),
            Negate => return self.apply(Subtract, [Id::ZERO, da]),
            Multiply => return self.combination([(b, da), (a, db)]),
            Select => return self.either(a, db, dc),
            Min => return self.if_less([a, b], da, db),
            Max => return self.if_less([b, a], da, db),
            Nonnegative => return self.if_less([a, Id::ZERO], Id::ZERO, da),
            Abs => {
                let opposite = self.apply(Negate, [da]);
                return self.if_less([a, Id::ZERO], opposite, da);
            }
            FiniteOrZero => da,
            TimesLogarithm => self.combination([(b, da), (a, db)]),
            Divide => {
                let loss = self.combination([(value, db)]);
                let change = self.apply(Subtract, [da, loss]);
                self.apply(Divide, [change, b])
            }
            Power => {
                let lowered = self.apply(Subtract, [b, Id::ONE]);
                let (power, logarithm) = (self.apply(Power, [a, lowered]), self.apply(Ln, [a]));
                let slopes = [[b, power], [value, logarithm]].map(|pair| self.product(pair));
                let [by_base, by_exponent] = slopes.map(|slope| self.apply(FiniteOrZero, [slope]));
                self.combination([(by_base, da), (by_exponent, db)])
            }
            Exp => self.product([value, da]),
            Ln => self.apply(Divide, [da, a]),
            Expm1 | Sinh | Cosh => {
                let slope = match operation {
                    Expm1 => self.apply(Exp, [a]),
                    Sinh => self.apply(Cosh, [a]),
                    _ => self.apply(Sinh, [a]),
                };
                self.product([slope, da])
            }
            Ln1p => {
                let sum = self.sum([Id::ONE, a]);
                self.apply(Divide, [da, sum])
            }
            Log10 => {
                let (scale, natural) = (self.constant(LOG10_E), self.apply(Divide, [da, a]));
                self.product([scale, natural])
            }
            Sqrt => {
                let twice = self.sum([value, value]);
                self.apply(Divide, [da, twice])
            }
            Sin => {
                let cosine = self.apply(Cos, [a]);
                self.product([cosine, da])
            }
            Cos => {
                let sine = self.apply(Sin, [a]);
                let opposite = self.product([sine, da]);
                self.apply(Negate, [opposite])
            }
            Tanh => {
                let square = self.product([value, value]);
                let slope = self.apply(Subtract, [Id::ONE, square]);
                self.product([slope, da])
            }
            Atan => self.turning([a, Id::ONE], [da, Id::ZERO]),
            Atan2 => self.turning([a, b], [da, db]),
        };
        // These operations have points with a value and no slope, such as 0 for `sqrt`.
        self.apply(FiniteOrZero, [derivative])
    }

    /// `Σ slope·change`, without the terms whose change is identically zero.
    fn combination<const N: usize>(&mut self, terms: [(Id, Id); N]) -> Id {
        let products = terms.map(|(slope, change)| match change {
            Id::ZERO => Id::ZERO,
            _ => self.product([slope, change]),
        });
        self.sum(products)
    }

    /// The derivative of the angle of the point `(x, y)`.
    fn turning(&mut self, [y, x]: [Id; 2], [dy, dx]: [Id; 2]) -> Id {
        let opposite = self.apply(Negate, [y]);
        let cross = self.combination([(x, dy), (opposite, dx)]);
        let squared_radius = self.combination([(x, x), (y, y)]);
        self.apply(Divide, [cross, squared_radius])
    }

    pub(crate) fn either(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        if then == otherwise {
            then
        } else {
            self.apply(Select, [condition, then, otherwise])
        }
    }

    pub(super) fn if_less(&mut self, pair: [Id; 2], then: Id, otherwise: Id) -> Id {
        let is_less = self.apply(Less, pair);
        self.either(is_less, then, otherwise)
    }
}
