//! A symmetric matrix, assembled from cell blocks into tiles.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::rows::{NodeTiles, TileRows};
use super::tile::{self, Tile};
use crate::accuracy::Accuracy;
use crate::layout::{Layout, Node};
use crate::simd::LANES;
use crate::threads::parallel;

/// The blocks of one cell's rows: the position of the columns' cell, and the entries by rows.
pub type BlockRow = Vec<(usize, Vec<f64>)>;

pub struct Matrix {
    pub(super) layout: Arc<Layout>,
    /// By the nodes' indices.
    pub(super) nodes: Vec<NodeTiles>,
}

impl Matrix {
    /// `blocks` gives, for a position, its blocks on and left of the diagonal.
    pub fn assemble(layout: &Arc<Layout>, blocks: impl Fn(usize) -> BlockRow + Sync) -> Self {
        Self {
            layout: layout.clone(),
            nodes: assemble(layout, &layout.root, &blocks),
        }
    }

    pub fn bytes(&self) -> usize {
        self.nodes.iter().map(NodeTiles::bytes).sum()
    }

    /// For each column of tiles, its rows and tiles on and below the diagonal.
    pub(super) fn columns(&self) -> Vec<Vec<(usize, &Tile)>> {
        let mut columns = vec![Vec::new(); self.layout.root.tiles.end];
        let mut pending = vec![&self.layout.root];
        while let Some(node) = pending.pop() {
            let tiles = &self.nodes[node.index];
            let mut pieces = vec![(node.own_tiles.start, &tiles.own)];
            for part in node.parts.iter().flat_map(|parts| parts.iter()) {
                pieces.push((part.tiles.start, &self.nodes[part.index].link));
                pending.push(part);
            }
            for (local, row) in node.own_tiles.clone().enumerate() {
                columns[row].push((row, &tiles.diagonal[local]));
                for (first_column, rows) in &pieces {
                    for (column, tile) in rows.exact_tiles(local) {
                        columns[first_column + column].push((row, tile));
                    }
                }
            }
        }
        columns
    }
}

/// The tiles of a subtree. Its root, the last, has no link yet.
fn assemble(
    layout: &Layout,
    node: &Node,
    blocks: &(impl Fn(usize) -> BlockRow + Sync),
) -> Vec<NodeTiles> {
    let (rows, below) = parallel::join(
        || tile_rows(layout, node, blocks),
        || {
            node.parts.as_deref().map(|[a, b]| {
                parallel::join(
                    || assemble(layout, a, blocks),
                    || assemble(layout, b, blocks),
                )
            })
        },
    );
    let mut nodes = Vec::new();
    for (part, mut tiles) in node
        .parts
        .iter()
        .flat_map(|parts| parts.iter())
        .zip(below.into_iter().flat_map(<[_; 2]>::from))
    {
        let root = tiles.len() - 1;
        tiles[root].link = select(&rows, &part.tiles);
        nodes.append(&mut tiles);
    }
    let diagonal = rows
        .iter()
        .map(|(row, tiles)| tiles.get(row).copied().unwrap_or(tile::ZERO))
        .collect();
    nodes.push(NodeTiles {
        diagonal,
        own: select(&rows, &node.own_tiles),
        link: TileRows::default(),
    });
    nodes
}

/// A row's index, and its tiles by column.
type TileRow = (usize, BTreeMap<usize, Tile>);

fn tile_rows(layout: &Layout, node: &Node, blocks: impl Fn(usize) -> BlockRow) -> Vec<TileRow> {
    let mut rows: Vec<TileRow> = node
        .own_tiles
        .clone()
        .map(|row| (row, BTreeMap::new()))
        .collect();
    for position in node.own_cells.clone() {
        for (other, entries) in blocks(position) {
            for (i, entries) in (layout.starts[position]..).zip(entries.chunks(layout.sizes[other]))
            {
                for (j, &entry) in (layout.starts[other]..=i).zip(entries) {
                    // Most entries of a grid are zero.
                    if entry == 0.0 {
                        continue;
                    }
                    let (row, tiles) = &mut rows[i / LANES - node.own_tiles.start];
                    let tile = tiles.entry(j / LANES).or_insert(tile::ZERO);
                    tile[i % LANES][j % LANES] += entry;
                    if j / LANES == *row && i != j {
                        tile[j % LANES][i % LANES] += entry;
                    }
                }
            }
        }
    }
    rows
}

/// The tiles left of the diagonal that lie in `columns`.
fn select(rows: &[TileRow], columns: &Range<usize>) -> TileRows {
    let select_row = |(row, tiles): &TileRow| {
        let mut selected = TileRows::default();
        for (&column, tile) in tiles.range(columns.start..columns.end.min(*row)) {
            selected.push(column, tile, Accuracy::DOUBLE);
        }
        selected
    };
    TileRows::concatenate(
        &rows.iter().map(select_row).collect::<Vec<_>>(),
        columns.start,
    )
}
