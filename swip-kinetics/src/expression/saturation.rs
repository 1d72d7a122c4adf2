//! Keeping the undershoots of a species away from the pole of a law such as `u/(k + u)`.
//!
//! Where `k` is small, a ripple reaches `u = -k`, and beyond that the law drains `u` for ever. So
//! in a divisor `k + s`, with `s` made of species, the divisor stops falling at a share of `-s`.

use std::collections::BTreeSet;

use super::Operation::*;
use super::{Graph, Id, Node};

/// The law is unchanged down to `s = -0.9·k`.
const LEAST_SHARE: f64 = 1.0 / 9.0;
/// How many operations deep a divisor is taken apart.
const DEPTH: usize = 12;

pub(super) struct Guarded {
    /// For each node that was asked for, the one that takes its place.
    pub images: Vec<Id>,
    /// For each divisor, whether its guard applies, and a margin that is negative where it acts.
    pub guards: Vec<[Id; 2]>,
}

impl Graph {
    /// Adds a guarded copy of what `roots` need.
    pub(super) fn guard_poles(&mut self, roots: &[Id]) -> Guarded {
        let needed = self.needed_by(roots.iter().copied());
        let divisors = BTreeSet::from_iter(self.divisors(roots));
        // A pole such as that of `(1 - cos(v + 77))/(v + 77)` may be removable.
        let argument = |&id: &Id| match self.node(id) {
            Node::Apply(
                Exp | Ln | Log10 | Sin | Cos | Tanh | Atan | Expm1 | Ln1p | Sinh | Cosh,
                [argument, ..],
            ) => Some(argument),
            _ => None,
        };
        let in_functions = self.needed_by(needed.iter().filter_map(argument));

        let mut images: Vec<Id> = (0..self.len()).map(Id).collect();
        // The same, for a node that is divided by. Its other uses keep their values.
        let mut as_divisor = images.clone();
        let mut guards = Vec::new();
        for id in needed {
            let Node::Apply(operation, operands) = self.node(id) else {
                continue;
            };
            let [a, b, c] = operands.map(|operand| images[operand.0]);
            let b = if operation == Divide {
                as_divisor[operands[1].0]
            } else {
                b
            };
            images[id.0] = self.apply(operation, [a, b, c]);
            as_divisor[id.0] = match operation {
                Multiply => self.apply(Multiply, operands.map(|operand| as_divisor[operand.0])),
                Add if divisors.contains(&id) && !in_functions.contains(&id) => self
                    .guard(images[id.0], &mut guards)
                    .unwrap_or(images[id.0]),
                _ => images[id.0],
            };
        }
        Guarded { images, guards }
    }

    /// `None` unless the sum may be positive for all species that are not negative.
    fn guard(&mut self, sum: Id, guards: &mut Vec<[Id; 2]>) -> Option<Id> {
        let (mut constants, mut varying, mut pending) =
            (Vec::new(), Vec::new(), vec![(sum, DEPTH)]);
        while let Some((id, depth)) = pending.pop() {
            match self.node(id) {
                _ if !self.has_species(id) => constants.push(id),
                Node::Apply(Add, [a, b, _]) if depth > 0 => {
                    pending.extend([(a, depth - 1), (b, depth - 1)])
                }
                _ => varying.push(id),
            }
        }
        let (constant, varying) = (self.sum(constants), self.sum(varying));
        let mut coefficients = Vec::new();
        if constant == Id::ZERO || !self.follows_species(varying, DEPTH, &mut coefficients)? {
            return None;
        }
        let mut applies = self.apply(Less, [Id::ZERO, constant]);
        for coefficient in coefficients {
            let is_nonnegative = self.apply(LessOrEqual, [Id::ZERO, coefficient]);
            applies = self.product([applies, is_nonnegative]);
        }

        let share = self.constant(-LEAST_SHARE);
        let least = self.product([share, varying]);
        let margin = self.apply(Subtract, [sum, least]);
        let raised = self.apply(Nonnegative, [margin, margin, Id::ONE]);
        let changed = self.sum([least, raised]);
        let guarded = self.if_less([margin, Id::ZERO], changed, sum);
        guards.push([applies, margin]);
        Some(self.either(applies, guarded, sum))
    }

    /// Whether a negative species can make a node negative. `None` unless nothing else can, other
    /// than the `coefficients`, which are gathered.
    fn follows_species(&self, id: Id, depth: usize, coefficients: &mut Vec<Id>) -> Option<bool> {
        if !self.has_species(id) {
            coefficients.push(id);
            return Some(false);
        }
        let depth = depth.checked_sub(1)?;
        match self.node(id) {
            Node::Species(_) => Some(true),
            Node::Apply(Multiply, [a, b, _]) if a == b => Some(false),
            Node::Apply(Sqrt | Exp | Cosh | Abs | Nonnegative, _) => Some(false),
            Node::Apply(Divide, [_, b, _]) if self.has_species(b) => None,
            Node::Apply(Add | Multiply | Divide, [a, b, _]) | Node::Apply(Select, [_, a, b]) => {
                let first = self.follows_species(a, depth, coefficients)?;
                Some(self.follows_species(b, depth, coefficients)? || first)
            }
            Node::Apply(Power, [base, ..]) => self.follows_species(base, depth, coefficients),
            _ => None,
        }
    }
}
