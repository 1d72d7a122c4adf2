//! A matrix with its coarse levels: the cells' means, and then ever larger aggregates of cells.
//!
//! The first mode of an orthonormal basis is the mean, so each level is the Galerkin product of
//! the one before, and a weighted graph Laplacian. Pairwise aggregation under a K-cycle suits
//! those.

use std::collections::BTreeMap;

use super::coloured::Coloured;
use crate::iterative::Rows;
use crate::{BlockRow, MeanFluxes};

/// A vertex pairs only along a link that has this share of its strongest. A higher share follows
/// anisotropy better, and coarsens more slowly.
const STRONG: f64 = 0.25;
/// A coarser level diffuses this much too fast, which is about the width of an aggregate of four.
const EXCESS_OF_AGGREGATES: f64 = 1.6;

pub struct Hierarchy {
    pub(super) levels: Vec<Level>,
    pub(super) rows: Rows,
}

pub(super) struct Level {
    pub matrix: Coloured,
    /// By row, the first coefficient of the function 1.
    pub units: Vec<f64>,
    /// By row, the diagonal entry of its mean.
    pub rates: Vec<f64>,
    /// By row, its row on the next level, and its share in that one's mode.
    pub parents: Vec<(usize, f64)>,
    /// By row, about how much faster the next level diffuses, since its functions are all jumps. That
    /// level gets as much more `Θ`, or its corrections would reach too far ahead of a front.
    pub excess: Vec<f64>,
}

/// The flux between two vertices is their link times the jump of the mean.
struct Graph {
    measures: Vec<f64>,
    /// With `None` for the boundary.
    links: Vec<BTreeMap<Option<usize>, f64>>,
}

impl Hierarchy {
    /// `blocks` gives all of a position's blocks, which have `sizes` rows and columns by position.
    pub fn assemble(
        dimension: usize,
        sizes: &[usize],
        fluxes: &MeanFluxes,
        spreading: Vec<f64>,
        blocks: impl Fn(usize) -> BlockRow + Sync,
    ) -> Self {
        let links = |(position, unit): (usize, &f64)| {
            let own = fluxes.links(position);
            BTreeMap::from_iter(own.map(|link| (link.across, link.rows[0] * unit)))
        };
        let mut graph = Graph {
            measures: fluxes.units.iter().map(|unit| unit * unit).collect(),
            links: fluxes.units.iter().enumerate().map(links).collect(),
        };
        let neighbours = graph.neighbours();
        let size = sizes.iter().copied().max().unwrap_or(1);
        let widened = |(other, block): (usize, Vec<f64>)| {
            let mut wide = vec![0.0; size * size];
            for (wide, row) in wide.chunks_mut(size).zip(block.chunks(sizes[other])) {
                wide[..row.len()].copy_from_slice(row);
            }
            (other, wide)
        };
        let blocks = |position| blocks(position).into_iter().map(widened).collect();
        let mut levels = vec![graph.level(Coloured::assemble(size, &neighbours, blocks))];
        let excess = spreading.iter().enumerate().map(|(cell, spreading)| {
            (graph.rate(cell) / (2.0 * dimension as f64 * spreading)).max(1.0)
        });
        levels[0].excess = levels[0].matrix.by_row(1.0, excess);
        let mut parents = Vec::from_iter(0..neighbours.len());
        loop {
            let coarse = graph.level(Coloured::assemble(1, &graph.neighbours(), |vertex| {
                graph.blocks(vertex)
            }));
            if let Some(fine) = levels.last_mut() {
                let rows = parents
                    .iter()
                    .map(|&parent| coarse.matrix.rows[parent])
                    .zip(&fine.matrix.rows);
                fine.parents = fine.matrix.by_row(
                    (0, 0.0),
                    rows.map(|(parent, &row)| (parent, fine.units[row] / coarse.units[parent])),
                );
            }
            levels.push(coarse);
            if (0..graph.links.len()).all(|vertex| graph.inner_links(vertex).next().is_none()) {
                let rows = Rows {
                    size,
                    of_position: levels[0].matrix.rows.clone(),
                    neighbours,
                    spreading,
                    units: levels[0].units.clone(),
                    rates: levels[0].rates.clone(),
                };
                return Self { levels, rows };
            }
            let pairs = graph.pairs();
            let halved = graph.merged(&pairs);
            let fours = halved.pairs();
            (graph, parents) = (
                halved.merged(&fours),
                pairs.iter().map(|&pair| fours[pair]).collect(),
            );
        }
    }
}

impl Graph {
    fn inner_links(&self, vertex: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.links[vertex]
            .iter()
            .filter_map(|(&other, &link)| Some((other?, link)))
    }

    fn neighbours(&self) -> Vec<Vec<usize>> {
        (0..self.links.len())
            .map(|vertex| self.inner_links(vertex).map(|link| link.0).collect())
            .collect()
    }

    fn rate(&self, vertex: usize) -> f64 {
        self.links[vertex].values().sum::<f64>() / self.measures[vertex]
    }

    fn blocks(&self, vertex: usize) -> BlockRow {
        let unit = |vertex: usize| self.measures[vertex].sqrt();
        let others = self
            .inner_links(vertex)
            .map(|(other, link)| (other, vec![-link / (unit(vertex) * unit(other))]));
        others.chain([(vertex, vec![self.rate(vertex)])]).collect()
    }

    fn level(&self, matrix: Coloured) -> Level {
        Level {
            units: matrix.by_row(0.0, self.measures.iter().map(|measure| measure.sqrt())),
            rates: matrix.by_row(0.0, (0..self.links.len()).map(|vertex| self.rate(vertex))),
            parents: Vec::new(),
            excess: vec![EXCESS_OF_AGGREGATES; matrix.row_count()],
            matrix,
        }
    }

    /// Each vertex's aggregate. One that finds no free partner joins its strongest neighbour's.
    fn pairs(&self) -> Vec<usize> {
        let (mut labels, mut count) = (vec![usize::MAX; self.links.len()], 0);
        let by_strength = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
        for vertex in 0..labels.len() {
            if labels[vertex] != usize::MAX {
                continue;
            }
            let (strongest, most) = self
                .inner_links(vertex)
                .max_by(by_strength)
                .unwrap_or((vertex, 0.0));
            let free = self
                .inner_links(vertex)
                .filter(|&(other, link)| labels[other] == usize::MAX && link >= STRONG * most);
            let partner = free.max_by(by_strength).map_or(strongest, |link| link.0);
            if labels[partner] == usize::MAX {
                (labels[partner], count) = (count, count + 1);
            }
            labels[vertex] = labels[partner];
        }
        labels
    }

    fn merged(&self, labels: &[usize]) -> Self {
        let count = labels.iter().max().map_or(0, |last| last + 1);
        let mut merged = Self {
            measures: vec![0.0; count],
            links: vec![BTreeMap::new(); count],
        };
        for ((&label, measure), links) in labels.iter().zip(&self.measures).zip(&self.links) {
            merged.measures[label] += measure;
            for (other, link) in links
                .iter()
                .map(|(other, link)| (other.map(|other| labels[other]), link))
            {
                if other != Some(label) {
                    *merged.links[label].entry(other).or_default() += link;
                }
            }
        }
        merged
    }
}
