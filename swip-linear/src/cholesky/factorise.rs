//! The multifrontal Cholesky factorisation of `I + s·K`, up the dissection tree.

use std::collections::BTreeMap;

use super::front::Front;
use super::matrix::Matrix;
use super::rows::{NodeTiles, TileRows};
use super::tile::Tile;
use crate::accuracy::Accuracy;
use crate::layout::Node;
use crate::simd::LANES;
use crate::solver::NotPositiveDefinite;
use crate::threads::parallel;

/// `L` with `L·Lᵀ ≈ I + s·K`. The diagonal tiles are stored inverted.
pub struct Factor {
    /// By the nodes' indices.
    pub(super) nodes: Vec<NodeTiles>,
}

impl Factor {
    pub fn new(
        matrix: &Matrix,
        shift: f64,
        accuracy: Accuracy,
    ) -> Result<Self, NotPositiveDefinite> {
        Self::with_diagonal(matrix, shift, &[], accuracy)
    }

    /// Of `Θ + s·K`, where `Θ` has one entry per position, or none for the identity.
    pub fn with_diagonal(
        matrix: &Matrix,
        shift: f64,
        entries: &[f64],
        accuracy: Accuracy,
    ) -> Result<Self, NotPositiveDefinite> {
        let layout = &matrix.layout;
        let mut diagonal = vec![1.0; layout.root.tiles.end * LANES];
        for ((&start, &size), &entry) in layout.starts.iter().zip(&layout.sizes).zip(entries) {
            diagonal[start..][..size].fill(entry);
        }
        let job = Job {
            columns: matrix.columns(),
            shift,
            diagonal,
            accuracy,
        };
        match job.eliminate(&layout.root) {
            Ok(done) => Ok(Self { nodes: done.nodes }),
            Err(unknown) => Err(NotPositiveDefinite(
                layout.starts.partition_point(|&start| start <= unknown) - 1,
            )),
        }
    }

    pub fn bytes(&self) -> usize {
        self.nodes.iter().map(NodeTiles::bytes).sum()
    }
}

struct Job<'a> {
    columns: Vec<Vec<(usize, &'a Tile)>>,
    shift: f64,
    diagonal: Vec<f64>,
    accuracy: Accuracy,
}

/// What is left of a subtree once its unknowns are eliminated.
struct Eliminated {
    /// Its root, the last, has no link yet.
    nodes: Vec<NodeTiles>,
    /// The factor's tiles in this subtree's columns and its ancestors' rows.
    below: BTreeMap<usize, TileRows>,
    /// The Schur complement on those rows.
    update: Front,
}

impl Job<'_> {
    /// Fails with the index of the unknown whose pivot is not positive.
    fn eliminate(&self, node: &Node) -> Result<Eliminated, usize> {
        let (mut nodes, mut updates, mut below) = (Vec::new(), Vec::new(), BTreeMap::new());
        if let Some([first, second]) = node.parts.as_deref() {
            let done = parallel::join(|| self.eliminate(first), || self.eliminate(second));
            for (part, mut done) in [(first, done.0?), (second, done.1?)] {
                let root = done.nodes.len() - 1;
                done.nodes[root].link = take_rows(&mut done.below, node, part.tiles.start);
                nodes.append(&mut done.nodes);
                merge(&mut below, done.below);
                updates.push(done.update);
            }
        }

        let mut front = self.front(node, updates);
        let (diagonal, mut rows) = front
            .eliminate(node.own_tiles.len(), self.accuracy)
            .map_err(|unknown| node.own_tiles.start * LANES + unknown)?;
        let own = take_rows(&mut rows, node, node.own_tiles.start);
        merge(&mut below, rows);
        nodes.push(NodeTiles {
            diagonal,
            own,
            link: TileRows::default(),
        });
        Ok(Eliminated {
            nodes,
            below,
            update: front,
        })
    }

    /// The node's columns of `I + s·K`, plus its parts' Schur complements.
    fn front(&self, node: &Node, updates: Vec<Front>) -> Front {
        let columns = &self.columns[node.own_tiles.clone()];
        let rows = columns.iter().flatten().map(|&(row, _)| row);
        let mut front = Front::new(rows.chain(updates.iter().flat_map(Front::remaining_rows)));
        for (local, column) in columns.iter().enumerate() {
            let diagonal = &self.diagonal[(node.own_tiles.start + local) * LANES..];
            front.add_column(local, self.shift, column, diagonal);
        }
        for update in updates {
            front.absorb(update);
        }
        front
    }
}

fn take_rows(rows: &mut BTreeMap<usize, TileRows>, node: &Node, first_column: usize) -> TileRows {
    let taken = node
        .own_tiles
        .clone()
        .map(|row| rows.remove(&row).unwrap_or_default());
    TileRows::concatenate(&taken.collect::<Vec<_>>(), first_column)
}

fn merge(rows: &mut BTreeMap<usize, TileRows>, more: BTreeMap<usize, TileRows>) {
    if rows.is_empty() {
        *rows = more;
        return;
    }
    for (row, tiles) in more {
        rows.entry(row).or_default().append(tiles);
    }
}
