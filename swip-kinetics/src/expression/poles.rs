//! Divisors that pass through zero. No step lands on the zero itself, so the rates stay finite.

use std::collections::BTreeSet;

use super::Operation::*;
use super::{DomainFault, Graph, Id, Node};

/// Distances from a divisor's zero, as fractions of the way.
const APPROACH: [f64; 3] = [1e-2, 1e-4, 1e-6];
/// From one of those to the next, a simple pole grows a hundredfold.
const GROWTH: f64 = 30.0;

/// A term that is unbounded on the way between two points.
#[derive(Clone, Debug)]
pub struct Pole {
    /// The term.
    pub fault: DomainFault,
    /// How far along the way it is so.
    pub fraction: f64,
    /// Its size a hundredth of the way before that.
    pub size: f64,
}

impl Graph {
    /// The factors of the divisors in `roots` that vary. A square keeps its sign, and they do not.
    pub(super) fn divisors(&self, roots: &[Id]) -> Vec<Id> {
        let divisor = |id| match self.node(id) {
            Node::Apply(Divide, [_, divisor, _]) if !self.is_bounded_quotient(id) => Some(divisor),
            _ => None,
        };
        let mut pending: Vec<Id> = self
            .needed_by(roots.iter().copied())
            .into_iter()
            .filter_map(divisor)
            .collect();
        let (mut seen, mut factors) = (BTreeSet::new(), Vec::new());
        while let Some(id) = pending.pop() {
            match self.node(id) {
                _ if self.is_fixed(id) || !seen.insert(id) => {}
                node @ Node::Apply(Multiply | Negate | Abs, _) => pending.extend(node.operands()),
                _ => factors.push(id),
            }
        }
        factors
    }
}

/// Where a divisor changes sign, on a way from 0 to 1 on which it does.
pub(super) fn zero(divisor: impl Fn(f64) -> f64) -> f64 {
    let is_negative = |fraction| divisor(fraction) < 0.0;
    let (at_start, mut before, mut after) = (is_negative(0.0), 0.0, 1.0);
    for _ in 0..40 {
        let middle = 0.5 * (before + after);
        *(if is_negative(middle) == at_start {
            &mut before
        } else {
            &mut after
        }) = middle;
    }
    after
}

/// Gives a node's [`Pole::size`] if it is unbounded just before `zero`, where `values` gives all nodes'.
/// Many quotients are not, such as `atan(v/u)`, or those in a branch that is not taken.
pub(super) fn unbounded_near(
    zero: f64,
    values: impl Fn(f64) -> Vec<f64>,
) -> impl Fn(Id) -> Option<f64> {
    let approach = APPROACH.map(|distance| values(zero - distance));
    move |node| {
        let [far, near, nearest] = approach.each_ref().map(|values| values[node.0].abs());
        (far > 0.0 && near > GROWTH * far && nearest > GROWTH * near).then_some(far)
    }
}
