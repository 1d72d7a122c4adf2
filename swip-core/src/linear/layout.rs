//! Where each cell's unknowns lie among the tiles, and the tree that threads share out.

use std::ops::Range;

use crate::simd::LANES;
use crate::space::Dissection;

/// Subtrees with fewer unknowns are one task.
const TASK_UNKNOWNS: usize = 1200;

/// A subtree of the dissection. Its tiles are `[first part | second part | own | spare]`; the
/// spare tiles let the two parts add to the separator's rows at the same time.
#[derive(Debug)]
pub(super) struct Node {
    /// Positions of the subtree's cells, which end with `own_cells`.
    pub cells: Range<usize>,
    pub own_cells: Range<usize>,
    pub tiles: Range<usize>,
    pub own_tiles: Range<usize>,
    pub parts: Option<Box<[Node; 2]>>,
}

#[derive(Debug)]
pub(crate) struct Layout {
    pub(super) root: Node,
    /// Unknowns per cell.
    pub(super) block: usize,
    /// The index of the first unknown of the cell at each position.
    pub(super) starts: Vec<usize>,
}

impl Layout {
    pub fn new(dissection: &Dissection, block: usize) -> Self {
        let mut starts = Vec::with_capacity(dissection.cell_count);
        let root = Node::new(dissection, block, 0, &mut starts);
        Self {
            root,
            block,
            starts,
        }
    }

    /// Whether there is work for more than one thread.
    pub fn is_parallel(&self) -> bool {
        self.root.parts.is_some()
    }

    /// The bytes of a factor with nothing dropped and every tile in `f64`. `neighbours` gives the
    /// positions next to a position.
    pub fn full_factor_bytes<I>(&self, neighbours: impl Fn(usize) -> I) -> u64
    where
        I: Iterator<Item = usize>,
    {
        // Row `i` of the factor is the union of the elimination tree's paths from its neighbours.
        let count = self.starts.len();
        let (mut parent, mut seen) = (vec![usize::MAX; count], vec![usize::MAX; count]);
        let mut blocks = count as u64;
        for row in 0..count {
            for mut column in neighbours(row) {
                while column < row && seen[column] != row {
                    seen[column] = row;
                    blocks += 1;
                    parent[column] = parent[column].min(row);
                    column = parent[column];
                }
            }
        }
        blocks * self.block_bytes()
    }

    /// The bytes of the tiles under one cell block; a block off the tile grid straddles more.
    pub fn block_bytes(&self) -> u64 {
        let stride = stride(self.block);
        let width = if stride.is_multiple_of(LANES) {
            stride
        } else {
            stride + LANES / 2
        };
        (width * width * size_of::<f64>()) as u64
    }
}

/// Cells start on a tile boundary when that wastes little, and are packed otherwise.
fn stride(block: usize) -> usize {
    let padded = block.next_multiple_of(LANES);
    if 3 * padded <= 4 * block {
        padded
    } else {
        block
    }
}

impl Node {
    fn new(tree: &Dissection, block: usize, first_tile: usize, starts: &mut Vec<usize>) -> Self {
        let first_cell = starts.len();
        let split = tree
            .parts
            .as_deref()
            .filter(|_| tree.cell_count * block > TASK_UNKNOWNS);
        let parts = split.map(|[first, second]| {
            let first = Self::new(first, block, first_tile, starts);
            let second = Self::new(second, block, first.tiles.end, starts);
            Box::new([first, second])
        });

        let own_cells = starts.len()..first_cell + tree.cell_count;
        let own_start = parts
            .as_ref()
            .map_or(first_tile, |parts| parts[1].tiles.end);
        let own_tiles = own_start..own_start + (own_cells.len() * stride(block)).div_ceil(LANES);
        starts.extend((0..own_cells.len()).map(|cell| own_start * LANES + cell * stride(block)));
        let spare = if parts.is_some() { own_tiles.len() } else { 0 };
        Self {
            cells: first_cell..own_cells.end,
            tiles: first_tile..own_tiles.end + spare,
            own_cells,
            own_tiles,
            parts,
        }
    }

    /// Splits the subtree's tiles into the two parts, the own tiles and the spare ones.
    pub fn split_tiles<'a, T>(&self, tiles: &'a mut [T]) -> [&'a mut [T]; 4] {
        let [first, second] = self.parts.as_deref().map_or([0, 0], |parts| {
            parts.each_ref().map(|part| part.tiles.len())
        });
        let (first, rest) = tiles.split_at_mut(first);
        let (second, rest) = rest.split_at_mut(second);
        let (own, spare) = rest.split_at_mut(self.own_tiles.len());
        [first, second, own, spare]
    }

    /// Splits the subtree's cells, of `width` values each, into the two parts and the own cells.
    pub fn split_cells<'a>(&self, values: &'a mut [f64], width: usize) -> [&'a mut [f64]; 3] {
        let first = self.parts.as_ref().map_or(0, |parts| parts[0].cells.len());
        let (parts, own) = values.split_at_mut((self.own_cells.start - self.cells.start) * width);
        let (first, second) = parts.split_at_mut(first * width);
        [first, second, own]
    }
}
