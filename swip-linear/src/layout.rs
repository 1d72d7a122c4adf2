//! Where each cell's unknowns lie among the tiles, and the tree that threads share out.

use std::ops::Range;

use crate::simd::LANES;
use crate::threads::parallel;
use crate::{Dissection, Unknowns};

/// Subtrees with fewer unknowns are one task. Smaller tasks balance the threads better, and cost
/// more in synchronisation.
const TASK_UNKNOWNS: usize = 3200;
/// A small subtree is still split if it has more than one part in so many of the work, as the few
/// cells of high degree at a front may.
const FEWEST_TASKS: usize = 12;
/// A portion's vectors stay in the nearest caches. A multiple of the SIMD width.
pub(super) const PORTION_CELLS: usize = 32;

/// Gets the index of one of a layout's portions, and its part of a vector.
pub type Visit<'a, R = ()> = dyn Fn(usize, &mut [f64]) -> R + Sync + 'a;

/// A subtree of the dissection. Its tiles are `[first part | second part | own | sums]`, where each
/// part has room for its sums in the separator's rows, so that both can add to them at once.
#[derive(Debug)]
pub(super) struct Node {
    /// Parts come before their separator.
    pub index: usize,
    pub first_portion: usize,
    /// Positions of the subtree's cells, which end with `own_cells`.
    pub cells: Range<usize>,
    pub own_cells: Range<usize>,
    pub tiles: Range<usize>,
    pub own_tiles: Range<usize>,
    pub parts: Option<Box<[Node; 2]>>,
}

#[derive(Debug)]
pub struct Layout {
    pub(super) root: Node,
    /// By position, the modes of one species.
    pub(super) sizes: Vec<usize>,
    /// The index of the first unknown of the cell at each position.
    pub(super) starts: Vec<usize>,
    /// The positions, in runs that each lie within one node.
    pub portions: Vec<Range<usize>>,
}

/// The size and the cost of a factor with nothing dropped and every tile in `f64`.
#[derive(Clone, Copy)]
pub struct Fill {
    pub bytes: u64,
    pub multiplications: f64,
}

impl Fill {
    /// `neighbours` gives the positions next to each position. None if it is over the `most` bytes,
    /// which would take long to count.
    pub fn count(block: usize, neighbours: &[Vec<usize>], most: u64) -> Option<Self> {
        // Row `i` of the factor is the union of the elimination tree's paths from its neighbours.
        let count = neighbours.len();
        let (mut parent, mut seen, mut heights) = (
            vec![usize::MAX; count],
            vec![usize::MAX; count],
            vec![1.0_f64; count],
        );
        let mut bytes = count as u64 * block_bytes(block);
        for (row, neighbours) in neighbours.iter().enumerate() {
            for mut column in neighbours.iter().copied() {
                while column < row && seen[column] != row {
                    seen[column] = row;
                    heights[column] += 1.0;
                    bytes += block_bytes(block);
                    parent[column] = parent[column].min(row);
                    column = parent[column];
                }
            }
            if bytes > most {
                return None;
            }
        }
        let multiplications = heights
            .iter()
            .map(|height| 0.5 * height * height)
            .sum::<f64>()
            * (block as f64).powi(3);
        Some(Self {
            bytes,
            multiplications,
        })
    }
}

/// The bytes of the tiles under one cell block; a block off the tile grid straddles more.
pub fn block_bytes(block: usize) -> u64 {
    let stride = stride(block);
    let width = if stride.is_multiple_of(LANES) {
        stride
    } else {
        stride + 2
    };
    (width * width * size_of::<f64>()) as u64
}

impl Layout {
    pub fn new(dissection: &Dissection, sizes: Vec<usize>) -> Self {
        let is_split = sizes.iter().sum::<usize>() > TASK_UNKNOWNS;
        let mut builder = Builder {
            task_work: if is_split {
                work(&sizes) / FEWEST_TASKS
            } else {
                usize::MAX
            },
            sizes,
            nodes: 0,
            starts: Vec::new(),
            portions: Vec::new(),
        };
        let root = builder.node(dissection, 0);
        Self {
            root,
            sizes: builder.sizes,
            starts: builder.starts,
            portions: builder.portions,
        }
    }

    /// Lets threads `visit` each portion's part of a vector, and merges the results in their order.
    pub fn visit<R: Send>(
        &self,
        unknowns: &Unknowns,
        vector: &mut [f64],
        visit: &Visit<'_, R>,
        merge: fn(R, R) -> R,
    ) -> R {
        self.visit_run(0..self.portions.len(), (unknowns, vector), visit, merge)
    }

    fn visit_run<R: Send>(
        &self,
        Range { start, end }: Range<usize>,
        (unknowns, vector): (&Unknowns, &mut [f64]),
        visit: &Visit<'_, R>,
        merge: fn(R, R) -> R,
    ) -> R {
        let middle = start.midpoint(end);
        if middle == start {
            return visit(start, vector);
        }
        let cells = self.portions[start].start..self.portions[middle].start;
        let (head, tail) = vector.split_at_mut(unknowns.of_cells(cells).len());
        let (first, second) = parallel::join(
            || self.visit_run(start..middle, (unknowns, head), visit, merge),
            || self.visit_run(middle..end, (unknowns, tail), visit, merge),
        );
        merge(first, second)
    }

    /// Whether there is work for more than one thread.
    pub fn is_parallel(&self, species: usize) -> bool {
        self.portions.len() > 1 && self.sizes.iter().sum::<usize>() * species > TASK_UNKNOWNS
            || self.root.parts.is_some()
    }
}

/// Cells start on a tile boundary when that wastes one entry. Otherwise they are packed, since
/// tiles that straddle cells cost fewer bytes than more padding would.
fn stride(block: usize) -> usize {
    block + usize::from(block % LANES == LANES - 1)
}

/// The entries of some cells' own blocks.
fn work(sizes: &[usize]) -> usize {
    sizes.iter().map(|size| size * size).sum()
}

struct Builder {
    task_work: usize,
    sizes: Vec<usize>,
    nodes: usize,
    starts: Vec<usize>,
    portions: Vec<Range<usize>>,
}

impl Builder {
    fn node(&mut self, tree: &Dissection, first_tile: usize) -> Node {
        let first_cell = self.starts.len();
        let sizes = &self.sizes[first_cell..][..tree.cell_count];
        let is_large = sizes.iter().sum::<usize>() > TASK_UNKNOWNS || work(sizes) > self.task_work;
        let split = tree.parts.as_deref().filter(|_| is_large);
        let parts = split.map(|[first, second]| {
            let first = self.node(first, first_tile);
            let second = self.node(second, first.tiles.end);
            Box::new([first, second])
        });

        let own_cells = self.starts.len()..first_cell + tree.cell_count;
        let own_start = parts
            .as_ref()
            .map_or(first_tile, |parts| parts[1].tiles.end);
        let mut next = own_start * LANES;
        for &size in &self.sizes[own_cells.clone()] {
            self.starts.push(next);
            next += stride(size);
        }
        let own_tiles = own_start..next.div_ceil(LANES);
        let sums = if parts.is_some() {
            2 * own_tiles.len()
        } else {
            0
        };
        let first_portion = self.portions.len();

        self.portions.extend(
            own_cells
                .clone()
                .step_by(PORTION_CELLS)
                .map(|start| start..own_cells.end.min(start + PORTION_CELLS)),
        );
        self.nodes += 1;
        Node {
            index: self.nodes - 1,
            first_portion,
            cells: first_cell..own_cells.end,
            tiles: first_tile..own_tiles.end + sums,
            own_cells,
            own_tiles,
            parts,
        }
    }
}

impl Node {
    /// Splits the subtree's tiles, of `stride` entries each, into the two parts, the own tiles and the sums.
    pub fn split_tiles<'a, T>(&self, tiles: &'a mut [T], stride: usize) -> [&'a mut [T]; 4] {
        let [first, second] = self.parts.as_deref().map_or([0, 0], |parts| {
            parts.each_ref().map(|part| part.tiles.len())
        });
        let (first, rest) = tiles.split_at_mut(first * stride);
        let (second, rest) = rest.split_at_mut(second * stride);
        let (own, sums) = rest.split_at_mut(self.own_tiles.len() * stride);
        [first, second, own, sums]
    }

    /// Splits the subtree's part of a vector into the two parts and the own cells.
    pub fn split_cells<'a>(
        &self,
        values: &'a mut [f64],
        unknowns: &Unknowns,
    ) -> [&'a mut [f64]; 3] {
        let len = |cells: &Range<usize>| unknowns.of_cells(cells.clone()).len();
        let (parts, own) = values.split_at_mut(values.len() - len(&self.own_cells));
        let (first, second) =
            parts.split_at_mut(self.parts.as_ref().map_or(0, |parts| len(&parts[0].cells)));
        [first, second, own]
    }
}
