//! Gates: immobile species whose rates are linear in themselves, and whose steps have closed forms.
//!
//! Each form gives a gate's value along with its rate there. All other rates are taken at that
//! value, so a step keeps the model's linear invariants, whichever species they involve.

use std::collections::BTreeMap;

use crate::expression::Operation::*;
use crate::expression::{Graph, Id, Node};
use crate::hierarchy;

/// Under this size, the series of `(exp(z) − 1 − z)/z²` to `z³` is more accurate than the quotient.
const SERIES: f64 = 4e-3;

/// A gate at the value that the state has for it.
#[derive(Clone, Copy)]
pub(super) struct Gate {
    pub species: usize,
    rate: Id,
    /// Of the rate, by the gate itself.
    slope: Id,
}

/// What is added to that value, and the rate there.
pub(super) struct Update {
    change: Id,
    rate: Id,
}

impl Gate {
    /// Solves `change = shift·rate`.
    pub fn implicit(self, graph: &mut Graph, shift: Id) -> Update {
        let product = graph.product([shift, self.slope]);
        let divisor = graph.apply(Subtract, [Id::ONE, product]);
        let rate = graph.apply(Divide, [self.rate, divisor]);
        Update {
            change: graph.product([shift, rate]),
            rate,
        }
    }

    /// The means over a `step`, of a gate whose value is half way along its `trend`. Its distance `e`
    /// from that line has `e' = rate − trend + slope·e`, which is solved exactly. With no trend, that is
    /// the method of Rush and Larsen.
    pub fn exponential(self, graph: &mut Graph, step: Id, trend: Id) -> Update {
        let z = graph.product([step, self.slope]);
        let series = [120.0_f64, 24.0, 6.0, 2.0].map(|factorial| graph.constant(factorial.recip()));
        let series = series[1..].iter().fold(series[0], |sum, &coefficient| {
            let higher = graph.product([sum, z]);
            graph.sum([higher, coefficient])
        });
        let (growth, inverse) = (graph.apply(Expm1, [z]), graph.apply(Divide, [Id::ONE, z]));
        let first = graph.product([growth, inverse]);
        let rest = graph.apply(Subtract, [first, Id::ONE]);
        let (second, bend) = (graph.product([rest, inverse]), graph.product([z, series]));
        let near_zero = [graph.apply(Abs, [z]), graph.constant(SERIES)];
        let [first, second] = [[graph.sum([Id::ONE, bend]), first], [series, second]]
            .map(|[series, quotient]| graph.if_less(near_zero, series, quotient));

        let defect = graph.apply(Subtract, [self.rate, trend]);
        let correction = graph.product([first, defect]);
        Update {
            change: graph.product([step, second, defect]),
            rate: graph.sum([trend, correction]),
        }
    }
}

impl Graph {
    /// The gates, each after those that it depends on. Species that depend on one another are none.
    pub(super) fn gates(&mut self, rates: &[Id], is_mobile: &[bool]) -> Vec<usize> {
        let is_linear = Vec::from_iter((0..rates.len()).map(|species| {
            !is_mobile[species] && self.slope_if_linear(rates[species], species).is_some()
        }));
        let mut links = Vec::new();
        for equation in (0..rates.len()).filter(|&equation| is_linear[equation]) {
            for id in self.needed_by([rates[equation]]) {
                if let Node::Species(species) = self.node(id) {
                    links.push([equation, species]);
                }
            }
        }
        links.retain(|&[_, species]| is_linear[species]);
        let blocks = hierarchy(rates.len(), &links).into_iter();
        blocks
            .filter(|block| block.len() == 1 && is_linear[block[0]])
            .flatten()
            .collect()
    }

    /// The rates after each of the `gates` has had its `update`.
    pub(super) fn with_gates(
        &mut self,
        rates: &[Id],
        gates: &[usize],
        update: impl Fn(&mut Self, Gate) -> Update,
    ) -> Vec<Id> {
        let (mut values, mut own_rates) = (BTreeMap::new(), Vec::new());
        let at = |graph: &mut Self, roots: &[Id], values: &BTreeMap<Id, Id>| {
            graph.rewrite(roots, |_, id, _| values.get(&id).copied())
        };
        for &species in gates {
            let slope = self.slope_if_linear(rates[species], species);
            let parts = [rates[species], slope.expect("a gate is linear")];
            let parts = at(self, &parts, &values);
            let gate = Gate {
                species,
                rate: parts[0],
                slope: parts[1],
            };
            let (Update { change, rate }, given) =
                (update(self, gate), self.insert(Node::Species(species)));
            values.insert(given, self.sum([given, change]));
            own_rates.push((species, rate));
        }
        let mut rates = at(self, rates, &values);
        for (species, rate) in own_rates {
            rates[species] = rate;
        }
        rates
    }

    /// None unless the node is `a + slope·species`, where neither depends on that species.
    fn slope_if_linear(&mut self, root: Id, species: usize) -> Option<Id> {
        // It holds just the nodes that depend on the species.
        let mut slopes = BTreeMap::new();
        for id in self.needed_by([root]) {
            let (operation, operands) = match self.node(id) {
                Node::Apply(operation, operands) => (operation, operands),
                node => {
                    slopes.extend((node == Node::Species(species)).then_some((id, Id::ONE)));
                    continue;
                }
            };
            let ([a, b, _], own) = (operands, operands.map(|id| slopes.get(&id).copied()));
            let [_, in_b, in_c] = own.map(|slope| slope.unwrap_or(Id::ZERO));
            let slope = match (operation, own) {
                (_, [None, None, None]) => continue,
                (Add | Subtract | Negate, [in_a, ..]) => {
                    self.apply(operation, [in_a.unwrap_or(Id::ZERO), in_b])
                }
                (Multiply | Divide | TimesLogarithm, [Some(in_a), None, _]) => {
                    self.apply(operation, [in_a, b])
                }
                (Multiply, [None, ..]) => self.product([a, in_b]),
                (Select, [None, ..]) => self.either(a, in_b, in_c),
                _ => return None,
            };
            slopes.insert(id, slope);
        }
        Some(slopes.get(&root).copied().unwrap_or(Id::ZERO))
    }
}
