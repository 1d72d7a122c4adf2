//! Switches at which a law does not jump.
//!
//! Published models often replace a quotient near its `0/0` by its limit, or join two fits at a
//! threshold. Such a *patch* cannot hold a state, so it needs no [ramp](super::ramps).

use std::collections::{BTreeMap, BTreeSet};

use super::Operation::*;
use super::{Graph, Id, Node};

/// Two branches agree if they differ by less than this share of their value. A state that slides on
/// so small a jump chatters by less than most tolerances.
const AGREEMENT: f64 = 1e-3;
/// The other species and the inputs get about these values in turn, at which no law is special.
const PROBES: [f64; 2] = [0.37, 1.9];

impl Graph {
    /// Whether a switch is a patch for each set of `parameters`. It lies where `distance` is zero, and
    /// `sides` have the new forms of the `needed` nodes that change when it is on, and when it is off.
    pub(super) fn is_patch(
        &self,
        (distance, slope): (Id, Id),
        sides: [&BTreeMap<Id, Id>; 2],
        (needed, terms): (&BTreeSet<Id>, &[Id]),
        parameters: &[Vec<f64>],
    ) -> bool {
        let is_choice = |id: &Id| matches!(self.node(*id), Node::Apply(Select, _));
        let choices = Vec::from_iter(sides[0].keys().copied().filter(is_choice));
        let conditions = choices.iter().map(|&id| self.node(id).operands()[0]);
        let variables = self.needed_by(conditions.chain([distance])).into_iter();
        let variables =
            variables.filter(|&id| !self.is_fixed(id) && self.node(id).operands().is_empty());
        // Under a condition on anything else, a probe might not reach the switch.
        let [variable] = Vec::from_iter(variables)[..] else {
            return false;
        };
        let users = needed.iter().filter(|id| !is_choice(id));
        let used = users.flat_map(|&id| self.node(id).operands().to_vec());
        let used = BTreeSet::from_iter(used.chain(terms.iter().copied()));
        let outermost = choices.iter().filter(|id| used.contains(id));
        let pairs =
            Vec::from_iter(outermost.map(|id| sides.map(|side| *side.get(id).unwrap_or(id))));

        let nodes = self.needed_by(pairs.iter().flatten().copied().chain([distance, slope]));
        let agree = |set: &[f64], probe: f64, start: f64| {
            let at = |value: f64| {
                self.values_of(nodes.iter().copied(), |node| match node {
                    Node::Parameter(index) => set[index],
                    _ if node == self.node(variable) => value,
                    Node::Species(index) | Node::Input(index) => {
                        probe * ((2 + index) as f64).powf(0.25)
                    }
                    _ => 0.0,
                })
            };
            // Newton's method finds the switch, if the distance is piecewise linear or nearly so.
            let correction = |values: &[f64]| values[distance.0] / values[slope.0];
            let root = (0..4).fold(start, |root, _| root - correction(&at(root)));
            let values = at(root);
            correction(&values).abs() <= 1e-12 * root.abs()
                && pairs.iter().all(|pair| {
                    let [on, off] = pair.map(|id| values[id.0]);
                    (on - off).abs() < AGREEMENT * on.abs()
                })
        };
        let mut sets = parameters.chunk_by(|a, b| a == b).map(|alike| &alike[0]);
        // The two starts find both ends of a window such as `abs(v − 15) < 0.001`.
        sets.all(|set| {
            PROBES
                .iter()
                .all(|&probe| agree(set, probe, 1e6) && agree(set, probe, -1e6))
        })
    }
}
