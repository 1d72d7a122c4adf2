//! Rounds clusters off by passing single cells across their borders.

use super::graph::{Graph, Mass, root};

/// Each sweep moves a border by about one cell.
const MAX_SWEEPS: usize = 100;

/// The weight of a border against second moment. It is enough to flatten a tooth one cell
/// deep, which would add faces and nothing else.
const TENSION: f64 = 0.5;

/// How many cells are searched for a way round a cell that is about to leave its cluster.
const DETOUR: usize = 64;

/// Keeps every cluster connected and non-empty.
pub(super) fn polish(graph: &Graph, labels: &mut [usize], count: usize) {
    let mut clusters = vec![Mass::default(); count];
    for (&label, &mass) in labels.iter().zip(&graph.masses) {
        clusters[label] = clusters[label].plus(mass);
    }
    let mut maybe_on_border = vec![true; labels.len()];
    let width = root(count as f64, graph.dimension).recip();
    // Tension would pin the borders before the clusters have found their places.
    for tension in [0.0, TENSION * width] {
        // A cell is looked at again only once a cluster at it has changed.
        let (mut moves, mut changed, mut seen) = (1_usize, vec![1; count], vec![0; labels.len()]);
        for _ in 0..MAX_SWEEPS {
            let before = moves;
            for (cell, &mass) in graph.masses.iter().enumerate() {
                if !maybe_on_border[cell] {
                    continue;
                }
                let home = labels[cell];
                maybe_on_border[cell] = graph.neighbours(cell).any(|other| labels[other] != home);
                if !maybe_on_border[cell] || clusters[home].size < 1.001 * mass.size {
                    continue;
                }
                let is_new = |other: usize| changed[labels[other]] > seen[cell];
                if !is_new(cell) && !graph.neighbours(cell).any(is_new) {
                    continue;
                }
                seen[cell] = moves;
                // In space, a border over the cell's width is a length.
                let depth = if graph.dimension == 2 {
                    1.0
                } else {
                    root(mass.size, 3)
                };
                let rest = clusters[home].plus(Mass {
                    size: -mass.size,
                    ..mass
                });
                let cost = |label: usize| {
                    let shared: f64 = graph.links[cell]
                        .iter()
                        .filter(|link| labels[link.0] == label)
                        .map(|link| link.1)
                        .sum();
                    mass.merge_cost(if label == home { rest } else { clusters[label] })
                        - tension * mass.size * shared / depth
                };
                let options = graph
                    .neighbours(cell)
                    .map(|other| labels[other])
                    .filter(|&label| label != home);
                let best = options
                    .map(|label| (cost(label), label))
                    .min_by(|a, b| a.0.total_cmp(&b.0));
                if let Some((lowest, label)) = best
                    && lowest < cost(home) - 1e-9 * lowest.abs()
                    && stays_connected(graph, labels, cell)
                {
                    (clusters[home], clusters[label]) = (rest, clusters[label].plus(mass));
                    labels[cell] = label;
                    graph
                        .neighbours(cell)
                        .for_each(|other| maybe_on_border[other] = true);
                    moves += 1;
                    (changed[home], changed[label]) = (moves, moves);
                }
            }
            if moves == before {
                break;
            }
        }
    }
}

/// Whether the neighbours of a cell in its cluster, of which there must be one, reach each other without it.
fn stays_connected(graph: &Graph, labels: &[usize], cell: usize) -> bool {
    let fellows = |of: usize| {
        graph
            .neighbours(of)
            .filter(move |&other| other != cell && labels[other] == labels[cell])
    };
    let mut reached: Vec<usize> = fellows(cell).take(1).collect();
    for next in 0..DETOUR {
        let Some(&current) = reached.get(next) else {
            return false;
        };
        if fellows(cell).all(|fellow| reached.contains(&fellow)) {
            return true;
        }
        for other in fellows(current) {
            if !reached.contains(&other) {
                reached.push(other);
            }
        }
    }
    false
}
