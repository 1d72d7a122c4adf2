//! Ward's clustering among neighbours: always the merge that adds the least second moment.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::graph::{Graph, Mass, root};
use crate::lists::Sets;

/// The cluster of each cell. `count` is at least the number of connected parts.
pub(super) fn cluster(graph: &Graph, count: usize) -> Vec<usize> {
    let cells = graph.masses.len();
    // On a grid all costs tie, and merging in order would give rows of two-to-one bricks.
    let mut rng = fastrand::Rng::with_seed(0);
    let shaken = |&(mut mass): &Mass| {
        let width = root(mass.size, graph.dimension);
        (mass.centroid[..graph.dimension].iter_mut()).for_each(|x| *x += 0.01 * width * rng.f64());
        mass
    };
    let compact = |&(other, border): &(usize, f64)| (other as u32, border as f32);
    let mut clusters = Clusters {
        minds_necks: graph.dimension == 3,
        sets: Sets::new(cells),
        masses: graph.masses.iter().map(shaken).collect(),
        neighbours: (0..cells)
            .map(|cell| graph.links[cell].iter().map(compact).collect())
            .collect(),
    };
    // Each cluster waits with the cost of its best merge, which is checked again when it is due.
    // The bits of a positive float sort as it does.
    let entry =
        |cost: f64, cluster: usize| Reverse(u128::from(cost.to_bits()) << 64 | cluster as u128);
    let mut queue: BinaryHeap<_> = (0..cells)
        .filter_map(|cell| Some(entry(clusters.best_merge(cell)?.0, cell)))
        .collect();
    let mut remaining = cells;
    while remaining > count
        && let Some(mut due) = queue.peek_mut()
    {
        let (promised, cluster) = ((due.0 >> 64) as u64, due.0 as u64 as usize);
        let is_alive = clusters.sets.find(cluster) == cluster;
        let best = is_alive.then(|| clusters.best_merge(cluster)).flatten();
        if let Some((_, other)) = best.filter(|(cost, _)| cost.to_bits() <= promised) {
            clusters.merge(cluster, other);
            remaining -= 1;
        }
        // If the other cluster stands for the union, it is in the queue already.
        match best.filter(|_| clusters.sets.find(cluster) == cluster) {
            Some((cost, _)) => *due = entry(cost, cluster),
            None => drop(PeekMut::pop(due)),
        }
    }
    clusters.sets.labels().0
}

/// Masses and neighbours are kept under the cell that stands for each cluster.
struct Clusters {
    minds_necks: bool,
    sets: Sets,
    masses: Vec<Mass>,
    /// Each with the measure of the common border.
    neighbours: Vec<Vec<(u32, f32)>>,
}

impl Clusters {
    fn best_merge(&mut self, cluster: usize) -> Option<(f64, usize)> {
        let neighbours = &mut self.neighbours[cluster];
        (neighbours.iter_mut()).for_each(|link| link.0 = self.sets.find(link.0 as usize) as u32);
        neighbours.retain(|link| link.0 as usize != cluster);
        neighbours.sort_by_key(|link| link.0);
        neighbours.dedup_by(|next, first| {
            let same = next.0 == first.0;
            first.1 += if same { next.1 } else { 0.0 };
            same
        });
        let mass = self.masses[cluster];
        let costs = neighbours.iter().map(|&(other, border)| {
            let partner = self.masses[other as usize];
            let cost = mass.merge_cost(partner);
            let least = if self.minds_necks {
                mass.neck_cost(partner, border.into())
            } else {
                0.0
            };
            (cost.max(least), other as usize)
        });
        costs.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn merge(&mut self, a: usize, b: usize) {
        let (kept, gone) = (a.min(b), a.max(b));
        self.sets.join(kept, gone);
        self.masses[kept] = self.masses[kept].plus(self.masses[gone]);
        let inherited = std::mem::take(&mut self.neighbours[gone]);
        self.neighbours[kept].extend(inherited);
    }
}
