//! Detecting discontinuities in the data, from their values at the nodes of a step.

use swip_linear::communicator::Communicator;

use super::Operator;
use super::record::{Record, largest};

/// A bisection stops at one tick of the clock. Near `t = 0` that would take over a thousand
/// halvings, so it also stops after this many.
const HALVINGS: usize = 100;

/// Data that rise steeply, as in the foot of a pulse.
#[derive(Clone, Copy)]
pub(crate) struct Rise {
    /// The logarithm of their growth in the step.
    pub in_step: f64,
    /// The factor by which they go on to grow after it.
    pub ahead: f64,
}

impl Rise {
    /// Of the step last prepared, which ends at `end`. The data are followed up to `latest`.
    pub fn find(operator: &Operator<'_>, step: f64, [end, latest]: [f64; 2]) -> Option<Self> {
        let [first, last] = [0, 1].map(|node| operator.record_of_node(node).sizes);
        let growths = first
            .iter()
            .zip(&last)
            .map(|(first, last)| (last / first.max(f64::MIN_POSITIVE)).ln());
        let (group, in_step) = growths
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|(_, growth)| *growth > 0.05)?;
        let mut highest = last[group];
        for time in (3..)
            .map(|rung| end + step * f64::from(rung).exp2())
            .take_while(|&time| time <= latest)
        {
            match operator.record_at(time).map(|record| record.sizes[group]) {
                Ok(size) if size > 4.0 * highest => highest = size,
                _ => break,
            }
        }
        Some(Self {
            in_step,
            ahead: highest / last[group],
        })
    }
}

/// The polynomial through those nodes of a step at which a pulse would be noticed.
pub(super) struct Interpolation {
    /// In the order of time, as are their fractions of the step and their times.
    nodes: Vec<usize>,
    fractions: Vec<f64>,
    pub times: Vec<f64>,
}

impl Interpolation {
    /// Of the step last prepared.
    pub fn new(operator: &Operator<'_>) -> Self {
        let fractions = &operator.schedule.nodes;
        // The first two nodes are the step's ends. A pulse at a node with no weight goes unnoticed.
        let mut nodes: Vec<usize> = (0..fractions.len())
            .filter(|&node| node < 2 || operator.schedule.is_weighed[node])
            .collect();
        nodes.sort_by(|&a, &b| fractions[a].total_cmp(&fractions[b]));
        Self {
            fractions: nodes.iter().map(|&node| fractions[node]).collect(),
            times: nodes.iter().map(|&node| operator.times[node]).collect(),
            nodes,
        }
    }

    /// The product of the distances from a `fraction` to all nodes but one.
    fn gaps(&self, node: usize, fraction: f64) -> f64 {
        let others = self
            .fractions
            .iter()
            .enumerate()
            .filter(|&(other, _)| other != node);
        others.map(|(_, x)| fraction - x).product()
    }

    fn own_gaps(&self) -> impl Iterator<Item = f64> {
        self.fractions
            .iter()
            .enumerate()
            .map(|(node, &x)| self.gaps(node, x))
    }

    /// The nodes' weights in the value at a `fraction` of the step.
    pub fn weights(&self, fraction: f64) -> Vec<f64> {
        let own = self.own_gaps().enumerate();
        own.map(|(node, own)| self.gaps(node, fraction) / own)
            .collect()
    }

    /// Their weights in the highest divided difference, scaled so that the smallest is 1.
    pub fn highest_difference(&self) -> Vec<f64> {
        let widest = largest(self.own_gaps());
        self.own_gaps().map(|gaps| widest / gaps).collect()
    }
}

/// The records at a step's nodes, in the order of time.
pub(crate) struct DataHistory {
    nodes: Interpolation,
    records: Vec<Record>,
    /// By group, the largest value.
    scales: Vec<f64>,
    comm: Communicator,
}

impl DataHistory {
    /// Of the step last prepared.
    pub fn new(operator: &Operator<'_>) -> Self {
        let nodes = Interpolation::new(operator);
        let records = Vec::from_iter(
            nodes
                .nodes
                .iter()
                .map(|&node| operator.record_of_node(node)),
        );
        let scale = |group: usize| largest(records.iter().map(|record| record.sizes[group]));
        Self {
            scales: (0..records[0].sizes.len()).map(scale).collect(),
            nodes,
            records,
            comm: operator.comm().clone(),
        }
    }

    /// Whether the data at a `time`, which is this `fraction` of the step, are not what the step
    /// assumed. They may miss the polynomial through the nodes by a `share` of their size, plus
    /// that polynomial's own highest difference.
    pub fn is_contradicted(
        &self,
        operator: &Operator<'_>,
        [time, fraction]: [f64; 2],
        share: f64,
    ) -> bool {
        let Ok(actual) = operator.record_at(time) else {
            return true;
        };
        let (lagrange, null) = (
            self.nodes.weights(fraction),
            self.nodes.highest_difference(),
        );
        actual
            .groups
            .iter()
            .zip(&self.scales)
            .enumerate()
            .any(|(group, (actual, scale))| {
                let sum = |weights: &[f64], index: usize| {
                    weights
                        .iter()
                        .zip(&self.records)
                        .map(|(weight, record)| weight * record.groups[group][index])
                        .sum::<f64>()
                };
                let doubt = largest((0..actual.len()).map(|index| sum(&null, index)));
                let miss = largest(
                    actual
                        .iter()
                        .enumerate()
                        .map(|(index, value)| value - sum(&lagrange, index)),
                );
                self.comm.max(miss) > self.comm.max(doubt) + share * scale
            })
    }

    /// The largest difference of two records, relative to its group's scale.
    fn distance(&self, a: &Record, b: &Record) -> f64 {
        let groups = a
            .groups
            .iter()
            .zip(&b.groups)
            .zip(&self.scales)
            .filter(|(_, scale)| **scale > 0.0);
        self.comm.max(largest(groups.map(|((a, b), scale)| {
            largest(a.iter().zip(b).map(|(a, b)| a - b)) / scale
        })))
    }

    /// How much the data change within the step, relative to their size.
    pub fn variation(&self) -> f64 {
        largest(
            self.records[1..]
                .iter()
                .map(|record| self.distance(&self.records[0], record)),
        )
    }

    /// The first time after a jump in the data. Halving an interval about halves a smooth change,
    /// leaves a jump as it is, and finds ever more near a singularity.
    pub fn find_jump(&self, operator: &Operator<'_>) -> Option<f64> {
        let changes = self
            .records
            .windows(2)
            .map(|pair| self.distance(&pair[0], &pair[1]));
        let (node, whole) = changes
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|(_, change)| *change > 0.0)?;
        self.bisect(operator, node, |[before, middle, after]| {
            let (first, second) = (self.distance(before, middle), self.distance(middle, after));
            (0.2 * whole..4.0 * whole)
                .contains(&first.max(second))
                .then_some(first >= second)
        })
    }

    /// The time at which data that were zero set in, unless that is at once.
    pub fn find_onset(&self, operator: &Operator<'_>) -> Option<f64> {
        let has_set_in = |record: &Record| {
            record
                .sizes
                .iter()
                .zip(&self.records[0].sizes)
                .any(|(&now, &first)| first == 0.0 && now > 0.0)
        };
        let node = self.records.iter().position(has_set_in)? - 1;
        let times = &self.nodes.times;
        let at_once = times[0] + 1e-6 * (times[1] - times[0]);
        if node == 0 && has_set_in(&operator.record_at(at_once.next_up()).ok()?) {
            return None;
        }
        self.bisect(operator, node, |[_, middle, _]| Some(has_set_in(middle)))
    }

    /// Narrows the interval after a node down to one tick of the clock, and gives its end.
    /// `is_in_first_half` may give up.
    fn bisect(
        &self,
        operator: &Operator<'_>,
        node: usize,
        is_in_first_half: impl Fn([&Record; 3]) -> Option<bool>,
    ) -> Option<f64> {
        let [mut before, mut after] =
            [node, node + 1].map(|node| (self.nodes.times[node], self.records[node].clone()));
        // Within a few ticks, any change looks like a jump.
        (after.0 - before.0 > 16.0 * f64::EPSILON * after.0).then_some(())?;
        for _ in 0..HALVINGS {
            if before.0.next_up() >= after.0 {
                break;
            }
            let time = before.0.midpoint(after.0);
            let middle = operator.record_at(time).ok()?;
            if is_in_first_half([&before.1, &middle, &after.1])? {
                after = (time, middle);
            } else {
                before = (time, middle);
            }
        }
        Some(after.0)
    }
}
