//! The forms in which terms are computed, where those that are written would give 0/0 or ∞/∞.
//!
//! Both are mended by cancelling a [factor](Common) that the two sides of a quotient share: the zero
//! of `v/(exp(v) - 1)`, or the unit of `u^n/(k^n + u^n)`. All other nodes stay as they are.

use super::Operation::*;
use super::factoring::{Common, Factoring, is_arithmetic};
use super::powers::SteepPower;
use super::{Graph, Id, Node};

/// How many factors of a kind are followed through one expression. This bounds the work.
const MOST_FACTORS: usize = 16;

/// What the arithmetic in a node holds.
#[derive(Clone, Default)]
struct Contents {
    /// The factors of the arguments of its functions that vanish.
    zeros: Vec<Id>,
    /// Those factors that only scale a varying argument, as `z` does in `exp(z*v) - 1`.
    scales: Vec<Id>,
    powers: Vec<SteepPower>,
    has_divisor: bool,
    has_exponential: bool,
    has_limit: bool,
}

impl Contents {
    fn include(&mut self, other: &Self) {
        gather(&mut self.zeros, &other.zeros);
        gather(&mut self.scales, &other.scales);
        gather(&mut self.powers, &other.powers);
        self.has_divisor |= other.has_divisor;
        self.has_exponential |= other.has_exponential;
        self.has_limit |= other.has_limit;
    }
}

fn gather<T: Copy + PartialEq>(list: &mut Vec<T>, more: &[T]) {
    for item in more {
        if list.len() < MOST_FACTORS && !list.contains(item) {
            list.push(*item);
        }
    }
}

impl Graph {
    /// For each root, the node that computes it. Most are the roots themselves.
    pub(crate) fn stable_forms(&mut self, roots: &[Id]) -> Vec<Id> {
        let needed = self.needed_by(roots.iter().copied());
        let mut images: Vec<Id> = (0..self.len()).map(Id).collect();
        let mut contents = vec![Contents::default(); self.len()];
        let mut factoring = Factoring::new(self);
        for id in needed {
            let Node::Apply(operation, operands) = factoring.graph.node(id) else {
                continue;
            };
            let mut own = Contents {
                has_divisor: operation == Divide,
                has_exponential: factoring.graph.is_exponential(id),
                ..Contents::default()
            };
            if is_arithmetic(operation) {
                for operand in operands {
                    own.include(&contents[operand.0]);
                }
            }
            let mut image = (factoring.graph).apply(operation, operands.map(|id| images[id.0]));
            if let Some(radicand) = factoring.graph.radicand(id) {
                image = factoring.rescale_root(image, &contents[radicand.0].powers);
            }
            factoring.note_factors(image, &mut own);
            if own.has_divisor {
                image = factoring.cancel_zeros(image, &mut own);
                image = factoring.rescale_quotient(image, &mut own.powers);
            }
            images[id.0] = factoring.graph.substitute(id).unwrap_or(image);
            contents[id.0] = own;
        }
        roots.iter().map(|root| images[root.0]).collect()
    }
}

impl Factoring<'_> {
    /// Adds the factors that a node has of its own.
    fn note_factors(&mut self, id: Id, contents: &mut Contents) {
        if let Some(power) = self.steep_power(id) {
            contents.powers = vec![power];
        }
        // Most sums need not be multiplied out, which is slow.
        let is_sum = matches!(self.graph.node(id), Node::Apply(Add | Subtract, _));
        if is_sum && !contents.has_exponential {
            return;
        }
        for zero in self.zeros_of_function(id) {
            let is_scale = self.graph.is_fixed(zero) && !self.graph.is_fixed(id);
            let list = match is_scale {
                true => &mut contents.scales,
                false => &mut contents.zeros,
            };
            gather(list, &[zero]);
        }
    }

    /// A scale is cancelled only in a term that needs a limit anyway, so `tanh(k*u)/k` costs no more.
    fn cancel_zeros(&mut self, id: Id, contents: &mut Contents) -> Id {
        let mut cancel = |id: Id, &zero: &Id| match self.graph.node(id) {
            Node::Apply(Add | Subtract, _) => self.cancel_in_sum(id, zero).unwrap_or(id),
            _ => self.cancel(id, Common::Zero(zero)).unwrap_or(id),
        };
        let image = contents.zeros.iter().fold(id, &mut cancel);
        contents.has_limit |= image != id;
        match contents.has_limit {
            true => contents.scales.iter().fold(image, cancel),
            false => image,
        }
    }
}
