//! A symmetric matrix, assembled from cell blocks into tiles.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::layout::{Layout, Node};
use super::rows::{Part, Rows, Triangle};
use super::tile::{self, Tile};
use crate::simd::LANES;

/// The blocks of one cell's rows: the position of the columns' cell, and the entries by rows.
type BlockRow = Vec<(usize, Vec<f64>)>;

pub(crate) struct Matrix {
    pub(super) layout: Arc<Layout>,
    pub(super) lower: Triangle,
}

impl Matrix {
    /// `blocks` gives, for a position, its blocks on and left of the diagonal.
    pub fn assemble(layout: &Arc<Layout>, blocks: impl Fn(usize) -> BlockRow + Sync) -> Self {
        Self {
            layout: layout.clone(),
            lower: assemble(layout, &layout.root, &blocks),
        }
    }

    pub fn bytes(&self) -> usize {
        self.lower.bytes()
    }

    /// For each column of tiles, its rows and tiles on and below the diagonal.
    pub(super) fn columns(&self) -> Vec<Vec<(usize, &Tile)>> {
        let mut columns = vec![Vec::new(); self.layout.root.tiles.end];
        let mut pending = vec![(&self.layout.root, &self.lower)];
        while let Some((node, triangle)) = pending.pop() {
            let mut pieces = vec![(node.own_tiles.start, &triangle.own)];
            if let (Some(nodes), Some(parts)) = (&node.parts, &triangle.parts) {
                for (node, part) in nodes.iter().zip(parts.iter()) {
                    pieces.push((node.tiles.start, &part.link));
                    pending.push((node, &part.triangle));
                }
            }
            for (local, row) in node.own_tiles.clone().enumerate() {
                columns[row].push((row, &triangle.diagonal[local]));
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

fn assemble(
    layout: &Layout,
    node: &Node,
    blocks: &(impl Fn(usize) -> BlockRow + Sync),
) -> Triangle {
    let own_rows = || tile_rows(layout, node, blocks);
    let (rows, parts) = match node.parts.as_deref() {
        None => (own_rows(), None),
        Some([first, second]) => {
            let below = |node| assemble(layout, node, blocks);
            let (rows, parts) =
                rayon::join(own_rows, || rayon::join(|| below(first), || below(second)));
            let part = |node: &Node, triangle| Part {
                link: select(&rows, &node.tiles),
                triangle,
            };
            let parts = [part(first, parts.0), part(second, parts.1)];
            (rows, Some(Box::new(parts)))
        }
    };
    let diagonal = rows
        .iter()
        .map(|(row, tiles)| tiles.get(row).copied().unwrap_or(tile::ZERO));
    Triangle {
        diagonal: diagonal.collect(),
        own: select(&rows, &node.own_tiles),
        parts,
    }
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
            for (i, entries) in (layout.starts[position]..).zip(entries.chunks(layout.block)) {
                for (j, &entry) in (layout.starts[other]..=i).zip(entries) {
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
fn select(rows: &[TileRow], columns: &Range<usize>) -> Rows {
    let select_row = |(row, tiles): &TileRow| {
        let mut selected = Rows::default();
        for (&column, tile) in tiles.range(columns.start..columns.end.min(*row)) {
            selected.push(column, tile, 0.0);
        }
        selected
    };
    Rows::concatenate(
        &rows.iter().map(select_row).collect::<Vec<_>>(),
        columns.start,
    )
}
