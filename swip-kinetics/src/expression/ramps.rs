//! Turning the switches that a state can slide along into steep ramps.
//!
//! A law such as `if u > 0 { -7 } else { 0 }` pushes the state back to its switch from either side,
//! and `-sqrt(u)` reaches zero with an infinite slope. No step can follow either. So within a given
//! width of the switch, the law is blended with the other side's. As the width shrinks, this tends
//! to Filippov's solution. A switch that drives the state away from itself is left as it is, since a
//! ramp there could move a threshold that matters at any scale, such as the cut-off of a front.

use std::collections::{BTreeMap, BTreeSet};

use super::Operation::*;
use super::{Derivatives, Graph, Id, Node};

/// A law is continuous at a switch if its secant from there is no steeper than its tangent, and
/// then it needs no ramp. This factor keeps rounding errors out of that test.
const STEEPER: f64 = 1.01;

/// A ramp is `x²/(1 + x²)` at a distance of `x` widths. It is flat at its foot, so a state that has run
/// out is not stiff, and its long tail lets Newton's method see it coming. That tail ends after so
/// many widths. A longer one would end in a milder kink, and use the other branch further from its own side.
const REACH: f64 = 100.0;

/// A comparison, or a power of an order under one.
#[derive(Clone, Copy)]
struct Switch {
    node: Id,
    /// It is zero at the switch. The ramp lies where it is positive, so the law is as written at zero.
    distance: Id,
    /// The node's value where the distance is positive, and where it is not.
    on: Id,
    off: Id,
}

struct Ramp {
    /// Takes the place of the switch's node.
    blend: Id,
    /// The rate at which the ramp holds a state that is on it or beside it, and else 0.
    steepness: Id,
    species: Vec<usize>,
}

pub(super) struct Ramped {
    /// For each node that was asked for, the one that takes its place.
    pub images: Vec<Id>,
    /// The sum of all ramps' steepness.
    pub steepness: Id,
    /// Those whose widths are read.
    pub species: BTreeSet<usize>,
}

impl Graph {
    /// Adds a copy with ramps of what the `rates` need. Comparisons from `written` on are swip's own, and smooth.
    /// `parameters` are all the sets of values that they will be run with.
    pub(super) fn add_ramps(
        &mut self,
        (rates, terms): (&[Id], &[Id]),
        written: usize,
        parameters: &[Vec<f64>],
    ) -> Ramped {
        let needed = self.needed_by(rates.iter().chain(terms).copied());
        let mut ramped = Ramped {
            images: (0..self.len()).map(Id).collect(),
            steepness: Id::ZERO,
            species: BTreeSet::new(),
        };
        let mut derivatives = Derivatives::within(usize::MAX);
        // The conditions that may now lie between 0 and 1.
        let mut soft = BTreeSet::new();
        for &id in &needed {
            let node @ Node::Apply(operation, operands) = self.node(id) else {
                continue;
            };
            let is_own_comparison = matches!(operation, Less | LessOrEqual) && id.0 >= written;
            let switch = (!is_own_comparison).then(|| self.switch(id, &needed, parameters));
            let ramp = switch.flatten().and_then(|switch| {
                self.ramp(
                    switch,
                    (rates, terms, &needed),
                    parameters,
                    &mut derivatives,
                )
            });
            let [a, b, c] = operands.map(|operand| ramped.images[operand.0]);
            ramped.images[id.0] = if let Some(ramp) = ramp {
                soft.insert(id);
                ramped.steepness = self.sum([ramped.steepness, ramp.steepness]);
                ramped.species.extend(ramp.species);
                ramp.blend
            } else if operation == Select && soft.contains(&operands[0]) {
                // The branch that is not taken may have no value.
                let between = self.blend(a, [b, c]);
                let unless_off = self.if_less([Id::ZERO, a], between, c);
                self.if_less([a, Id::ONE], unless_off, b)
            } else {
                self.apply(operation, [a, b, c])
            };
            if operation == Select && node.operands().iter().any(|id| soft.contains(id)) {
                soft.insert(id);
            }
        }
        ramped
    }

    fn switch(
        &mut self,
        node: Id,
        needed: &BTreeSet<Id>,
        parameters: &[Vec<f64>],
    ) -> Option<Switch> {
        let Node::Apply(operation, [a, b, _]) = self.node(node) else {
            return None;
        };
        self.has_species(node).then_some(())?;
        let (distance, on, off) = match operation {
            Less => (self.apply(Subtract, [b, a]), Id::ONE, Id::ZERO),
            LessOrEqual => (self.apply(Subtract, [a, b]), Id::ZERO, Id::ONE),
            Sqrt if !self.completes_power(node, needed) => (a, node, Id::ZERO),
            Power if !self.is_fixed(b) || self.may_be_root(b, parameters) => (a, node, Id::ZERO),
            _ => return None,
        };
        Some(Switch {
            node,
            distance,
            on,
            off,
        })
    }

    /// Whether an exponent that depends on the parameters alone may lie between 0 and 1.
    fn may_be_root(&self, exponent: Id, parameters: &[Vec<f64>]) -> bool {
        let mut orders = parameters
            .iter()
            .map(|set| self.fixed_values(&[exponent], set)[0]);
        orders.any(|order| 0.0 < order && order < 1.0)
    }

    /// Whether a square root is only ever multiplied by a whole power of its argument, as in `u^2.5`.
    fn completes_power(&self, root: Id, needed: &BTreeSet<Id>) -> bool {
        let base = self.node(root).operands()[0];
        let is_power = |mut id: Id| {
            while let Node::Apply(Multiply, [_, later, _]) = self.node(id) {
                id = later;
            }
            id == base
        };
        let users = needed.iter().map(|&id| self.node(id));
        let mut users = users
            .filter(|node| node.operands().contains(&root))
            .peekable();
        users.peek().is_some()
            && users.all(|node| matches!(node, Node::Apply(Multiply, [a, b, _]) if is_power(a) || is_power(b)))
    }

    /// None if the switch cannot hold a state, since it does not act on its own distance or is a [patch](super::patches).
    fn ramp(
        &mut self,
        switch: Switch,
        (rates, terms, needed): (&[Id], &[Id], &BTreeSet<Id>),
        parameters: &[Vec<f64>],
        derivatives: &mut Derivatives,
    ) -> Option<Ramp> {
        let [on, off] =
            [switch.on, switch.off].map(|value| self.replaced(needed, switch.node, value));
        let mut jump = |rate: &Id| {
            let sides = [&on, &off].map(|images| *images.get(rate).unwrap_or(rate));
            if sides[0] == sides[1] {
                Id::ZERO
            } else {
                self.apply(Subtract, sides)
            }
        };
        let jumps = Vec::from_iter(rates.iter().map(&mut jump));
        let mut along_jump = |graph: &mut Self, id: Id| {
            let mut gradient = derivatives.of(graph, id)?;
            let all = gradient.clone();
            gradient.retain(|&(species, _)| jumps[species] != Id::ZERO);
            let terms = Vec::from_iter(
                gradient
                    .iter()
                    .map(|&(species, slope)| graph.product([slope, jumps[species]])),
            );
            Some((graph.sum(terms), all))
        };
        // How much faster the distance grows with the switch on than with it off.
        let (push, gradient) = along_jump(self, switch.distance)?;
        (push != Id::ZERO).then_some(())?;
        if let ([(_, slope)], Node::Apply(Less | LessOrEqual, _)) =
            (&gradient[..], self.node(switch.node))
            && self.is_patch(
                (switch.distance, *slope),
                [&on, &off],
                (needed, terms),
                parameters,
            )
        {
            return None;
        }
        let (change, _) = along_jump(self, push)?;
        let slope = self.apply(Divide, [change, push]);
        let steeper = self.constant(STEEPER);
        let tangent = self.product([steeper, switch.distance, slope]);
        let [push, tangent] = [push, tangent].map(|id| self.apply(FiniteOrZero, [id]));
        let bound = self.apply(Min, [tangent, Id::ZERO]);
        let holds = self.apply(Less, [push, bound]);

        let mut width = Id::ZERO;
        for &(species, slope) in &gradient {
            let factors = [self.apply(Abs, [slope]), self.insert(Node::Width(species))];
            let share = self.product(factors);
            width = self.sum([width, share]);
        }
        let (reach, top) = (self.constant(REACH), self.constant(1.0 + REACH.powi(-2)));
        let end = self.product([reach, width]);
        let unless_far = self.if_less([switch.distance, end], holds, Id::ZERO);
        let start = self.apply(Negate, [width]);
        let [is_on_ramp, is_beside] = [Id::ZERO, start]
            .map(|start| self.if_less([start, switch.distance], unless_far, Id::ZERO));
        let widths = self.apply(Divide, [switch.distance, width]);
        let square = self.product([widths, widths]);
        let divisor = self.sum([Id::ONE, square]);
        let [share, steepness] = [[square, top], [push, width]].map(|pair| {
            let numerator = self.apply(if pair[0] == square { Multiply } else { Divide }, pair);
            let quotient = self.apply(Divide, [numerator, divisor]);
            self.apply(Abs, [quotient])
        });
        let between = self.blend(share, [switch.on, switch.off]);
        Some(Ramp {
            blend: self.either(is_on_ramp, between, switch.node),
            steepness: self.either(is_beside, steepness, Id::ZERO),
            species: gradient.iter().map(|&(species, _)| species).collect(),
        })
    }

    /// The new forms of those `needed` nodes that change if one of them has another `value`.
    fn replaced(&mut self, needed: &BTreeSet<Id>, node: Id, value: Id) -> BTreeMap<Id, Id> {
        let mut images = BTreeMap::from([(node, value)]);
        for &id in needed.range(node..).skip(1) {
            if let Node::Apply(operation, operands) = self.node(id)
                && operands.iter().any(|operand| images.contains_key(operand))
            {
                let operands = operands.map(|operand| *images.get(&operand).unwrap_or(&operand));
                images.insert(id, self.apply(operation, operands));
            }
        }
        images
    }

    fn blend(&mut self, share: Id, [on, off]: [Id; 2]) -> Id {
        let jump = self.apply(Subtract, [on, off]);
        let part = self.product([share, jump]);
        self.sum([off, part])
    }
}
