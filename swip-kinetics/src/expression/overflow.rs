//! Finding the quotients whose parts can leave the range of `f64` while they stay within it.
//!
//! Such a quotient, as `u^n/(k^n + u^n)` or `exp(x)/(1 + exp(x))`, has steep parts both above and
//! below the line. It is computed in [scaled numbers](super::scaled), and all else as it is written.

use std::collections::{BTreeMap, BTreeSet};

use super::Operation::*;
use super::scaled::{Scaled, Scaling};
use super::{Graph, Id, Node};

/// The degree from which a part is steep. Lower powers of any physical quantity are in range.
const STEEP: u32 = 8;

/// The numerator or the divisor of a node.
#[derive(Clone, Copy, Default)]
struct Side {
    /// The degree of its powers. An exponential counts as [`STEEP`].
    degree: u32,
    has_steep_sum: bool,
}

impl Side {
    fn times(self, other: Self) -> Self {
        Self {
            degree: self.degree.saturating_add(other.degree),
            has_steep_sum: self.has_steep_sum || other.has_steep_sum,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Growth {
    above: Side,
    below: Side,
}

impl Growth {
    fn of_numerator(degree: u32, is_sum: bool) -> Self {
        let has_steep_sum = is_sum && degree >= STEEP;
        Self {
            above: Side {
                degree,
                has_steep_sum,
            },
            below: Side::default(),
        }
    }

    fn times(self, other: Self) -> Self {
        Self {
            above: self.above.times(other.above),
            below: self.below.times(other.below),
        }
    }

    fn inverse(self) -> Self {
        Self {
            above: self.below,
            below: self.above,
        }
    }

    fn degree(self) -> u32 {
        self.above.degree.max(self.below.degree)
    }

    /// Its degree inside a sum or a function. A law that divides by a steep sum saturates, so it is
    /// an ordinary number there.
    fn degree_as_whole(self) -> u32 {
        if self.below.has_steep_sum {
            0
        } else {
            self.degree()
        }
    }
}

impl Graph {
    /// For each root, a node that has its values, also where only its parts are out of range.
    pub(super) fn without_overflow(&mut self, roots: &[Id]) -> Vec<Id> {
        let needed = self.needed_by(roots.iter().copied());
        let growth = self.growth(&needed);
        let at_risk = BTreeSet::from_iter(
            needed
                .iter()
                .copied()
                .filter(|&id| self.is_at_risk(id, &growth)),
        );
        let mut to_scale = at_risk.clone();
        for &id in needed.iter().rev() {
            if to_scale.contains(&id) {
                to_scale.extend(self.growing_operands(id, &growth));
            }
        }

        let mut images: Vec<Id> = (0..self.len()).map(Id).collect();
        let (mut scaling, mut scaled) = (Scaling::new(self), BTreeMap::<Id, Scaled>::new());
        for id in needed {
            let Node::Apply(operation, operands) = scaling.graph.node(id) else {
                continue;
            };
            if to_scale.contains(&id) {
                let growing = scaling.graph.growing_operands(id, &growth);
                let operands = operands.map(|operand| {
                    if growing.contains(&operand) {
                        scaled[&operand]
                    } else {
                        Scaled::plain(images[operand.0])
                    }
                });
                scaled.insert(id, scaling.apply(operation, operands));
            }
            images[id.0] = if at_risk.contains(&id) {
                scaling.value(scaled[&id])
            } else {
                scaling.graph.with_images(id, &images)
            };
        }
        roots.iter().map(|root| images[root.0]).collect()
    }

    fn is_at_risk(&self, id: Id, growth: &[Growth]) -> bool {
        let Node::Apply(operation @ (Multiply | Divide), [a, b, _]) = self.node(id) else {
            return false;
        };
        let Growth { above, below } = growth[id.0];
        // In `u/(k^n + u^n)^(1/n)`, the root brings the steep sum back to the size of the numerator.
        let divides_by_root = operation == Divide
            && matches!(self.node(b), Node::Apply(Power | Sqrt, _))
            && growth[b.0].above.has_steep_sum
            && self.as_constant(a).is_none();
        above.degree.min(below.degree) >= STEEP || divides_by_root
    }

    /// The operands that must be scaled for a node to be.
    fn growing_operands(&self, id: Id, growth: &[Growth]) -> Vec<Id> {
        let (operands, degree): (_, fn(Growth) -> u32) = match self.node(id) {
            Node::Apply(Multiply | Divide | Negate | Abs, [a, b, _]) => {
                (vec![a, b], Growth::degree)
            }
            Node::Apply(Add | Subtract | Less | Select, all) => {
                (all.into(), Growth::degree_as_whole)
            }
            Node::Apply(Power | Sqrt | Nonnegative, [a, ..]) => (vec![a], Growth::degree_as_whole),
            _ => return Vec::new(),
        };
        operands
            .into_iter()
            .filter(|id| degree(growth[id.0]) > 0)
            .collect()
    }

    /// By node.
    fn growth(&self, needed: &BTreeSet<Id>) -> Vec<Growth> {
        let in_divisors = self.needed_by(needed.iter().filter_map(|&id| match self.node(id) {
            Node::Apply(Divide, [_, divisor, _]) => Some(divisor),
            _ => None,
        }));
        let mut growth = vec![Growth::default(); self.len()];
        for &id in needed {
            let Node::Apply(operation, operands) = self.node(id) else {
                continue;
            };
            let [a, b, c] = operands.map(|operand| growth[operand.0]);
            let larger = |a: Growth, b: Growth| a.degree_as_whole().max(b.degree_as_whole());
            // A factor such as `q10^((T - 20)/10)` is a rate constant, unless a divisor balances it.
            let is_coefficient = self.is_fixed(id) && !in_divisors.contains(&id);
            let of_base = |degree: u32| {
                Growth::of_numerator(degree.max(a.degree_as_whole()), a.above.has_steep_sum)
            };
            growth[id.0] = match operation {
                Multiply if operands[0] == operands[1] && a.degree() == 0 => {
                    Growth::of_numerator(2, false)
                }
                Multiply => a.times(b),
                Divide => a.times(b.inverse()),
                Negate | Abs => a,
                Add | Subtract | Less => Growth::of_numerator(larger(a, b), true),
                Select => Growth::of_numerator(
                    larger(b, c),
                    b.above.has_steep_sum || c.above.has_steep_sum,
                ),
                Sqrt | Nonnegative => of_base(0),
                _ if is_coefficient => Growth::default(),
                Power => of_base(
                    self.as_constant(operands[1])
                        .map_or(STEEP, |power| power.abs() as u32),
                ),
                Exp | Expm1 | Sinh | Cosh => Growth::of_numerator(STEEP, operation != Exp),
                _ => Growth::default(),
            };
        }
        growth
    }
}
