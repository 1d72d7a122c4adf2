//! A symmetric matrix of cell blocks, ordered so that a Gauss–Seidel sweep is parallel.
//!
//! Cells of one colour do not touch. Eight of them form a *group*, with one in each SIMD lane. A
//! cell's place in that order is its *row*; vectors go by row, and then by mode.

use std::collections::VecDeque;
use std::ops::Range;

use rayon::prelude::*;

use super::store::{BlockRef, BlockStore, NewBlock, entries};
use crate::BlockRow;
use crate::simd::LANES;
use crate::threads::parallel::Parallel;

/// Cells are sorted into groups of like ones within runs of this many, which keeps them near.
const WINDOW: usize = 512;
/// So many groups are assembled in parallel before their blocks are stored. More keep the threads
/// busier, and hold more duplicates in memory.
pub(super) const WAVE: usize = 64;
/// Entries per lane that are worth a task of their own.
const TASK_ENTRIES: usize = 8000;

pub(super) struct Coloured {
    /// Unknowns per cell.
    pub size: usize,
    /// The row of each cell.
    pub rows: Vec<usize>,
    /// The groups of each colour.
    pub colours: Vec<Range<usize>>,
    pub groups_per_task: usize,
    /// In each lane.
    pub entry_count: usize,
    /// By group.
    pub own: Vec<BlockRef>,
    pub own_store: BlockStore,
    /// The blocks to cells of earlier colours, and to those of later ones.
    pub lower: Triangle,
    pub upper: Triangle,
}

#[derive(Default)]
pub(super) struct Triangle {
    pub store: BlockStore,
    slots: Vec<Slot>,
    /// By group.
    ranges: Vec<Range<usize>>,
}

impl Triangle {
    #[inline(always)]
    pub fn slots(&self, group: usize) -> &[Slot] {
        &self.slots[self.ranges[group].clone()]
    }

    fn push(&mut self, slots: Vec<([u32; LANES], NewBlock)>) {
        self.ranges
            .push(self.slots.len()..self.slots.len() + slots.len());
        self.slots
            .extend(slots.into_iter().map(|(rows, block)| Slot {
                rows,
                stored: self.store.add(block),
            }));
    }
}

/// A group's own blocks, and its slots in the two triangles.
struct GroupBlocks {
    own: NewBlock,
    slots: [Vec<([u32; LANES], NewBlock)>; 2],
}

/// One neighbour of each cell of a group. A lane without one has a zero block.
pub(super) struct Slot {
    pub rows: [u32; LANES],
    pub stored: BlockRef,
}

/// A neighbour's row, and the entries of its block.
type Coupling = (usize, Vec<(usize, f64)>);

/// Greedy in breadth-first order, which gives a grid two colours.
fn colour(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let (mut colours, mut pending) = (vec![usize::MAX; neighbours.len()], VecDeque::new());
    for first in 0..neighbours.len() {
        pending.push_back(first);
        while let Some(cell) = pending.pop_front() {
            if colours[cell] == usize::MAX {
                let is_free = |colour: &usize| {
                    neighbours[cell]
                        .iter()
                        .all(|&other| colours[other] != *colour)
                };
                colours[cell] = (0..).find(is_free).unwrap_or(0);
                pending.extend(&neighbours[cell]);
            }
        }
    }
    colours
}

impl Coloured {
    /// `blocks` gives all of a cell's blocks, which are its own and those of its `neighbours`.
    pub fn assemble(
        size: usize,
        neighbours: &[Vec<usize>],
        blocks: impl Fn(usize) -> BlockRow + Sync,
    ) -> Self {
        let colours = colour(neighbours);
        let mut members = vec![Vec::new(); colours.iter().max().map_or(0, |last| last + 1)];
        colours
            .iter()
            .enumerate()
            .for_each(|(cell, &colour)| members[colour].push(cell));
        let (mut rows, mut cells_of_groups, mut ranges) =
            (vec![0; neighbours.len()], Vec::new(), Vec::new());
        for members in &mut members {
            let earlier = |cell: usize| {
                neighbours[cell]
                    .iter()
                    .filter(|&&other| colours[other] < colours[cell])
                    .count()
            };
            members.chunks_mut(WINDOW).for_each(|run| {
                run.sort_by_cached_key(|&cell| (earlier(cell), neighbours[cell].len()))
            });
            let first = cells_of_groups.len();
            members
                .iter()
                .zip(first * LANES..)
                .for_each(|(&cell, row)| rows[cell] = row);
            cells_of_groups.extend(members.chunks(LANES));
            ranges.push(first..cells_of_groups.len());
        }
        let (mut own, mut own_store) = (Vec::new(), BlockStore::default());
        let [mut lower, mut upper] = [Triangle::default(), Triangle::default()];
        for wave in cells_of_groups.chunks(WAVE) {
            let groups: Vec<GroupBlocks> = wave
                .par_iter()
                .map(|cells| GroupBlocks::new(size, cells, &rows, &blocks))
                .par_collect();
            for GroupBlocks {
                own: block,
                slots: [earlier, later],
            } in groups
            {
                own.push(own_store.add(block));
                lower.push(earlier);
                upper.push(later);
            }
        }
        let mut entry_count = own
            .iter()
            .map(|stored| own_store.table(stored).columns.len())
            .sum::<usize>();
        for Triangle { store, slots, .. } in [&mut lower, &mut upper] {
            entry_count += slots
                .iter()
                .map(|slot| store.table(&slot.stored).columns.len())
                .sum::<usize>();
            store.close();
        }
        own_store.close();
        let groups_per_task = (TASK_ENTRIES * own.len()).div_ceil(entry_count + 32 * own.len());
        Self {
            size,
            rows,
            colours: ranges,
            groups_per_task,
            entry_count,
            own,
            own_store,
            lower,
            upper,
        }
    }

    /// With those of unused lanes.
    pub fn row_count(&self) -> usize {
        self.own.len() * LANES
    }

    /// The entries of a vector that belong to the first colour.
    pub fn first_colour_len(&self) -> usize {
        self.colours[0].len() * LANES * self.size
    }

    /// Values by row from those by cell. Unused rows get `otherwise`.
    pub fn by_row<T: Clone>(&self, otherwise: T, by_cell: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut values = vec![otherwise; self.row_count()];
        self.rows
            .iter()
            .zip(by_cell)
            .for_each(|(&row, value)| values[row] = value);
        values
    }
}

impl GroupBlocks {
    fn new(
        size: usize,
        cells: &[usize],
        rows: &[usize],
        blocks: impl Fn(usize) -> BlockRow,
    ) -> Self {
        let mut own: [Vec<(usize, f64)>; LANES] = Default::default();
        let mut couplings: [[Vec<Coupling>; LANES]; 2] = Default::default();
        for (lane, &cell) in cells.iter().enumerate() {
            let mut sum = vec![0.0; size * size];
            for (other, block) in blocks(cell) {
                if other == cell {
                    sum.iter_mut()
                        .zip(block)
                        .for_each(|(sum, entry)| *sum += entry);
                } else {
                    couplings[usize::from(rows[other] > rows[cell])][lane]
                        .push((rows[other], entries(block.into_iter())));
                }
            }
            own[lane] = entries(sum.into_iter());
        }
        Self {
            own: NewBlock::new(size, own.each_ref().map(Vec::as_slice)),
            slots: couplings.map(|lanes| slots(size, &lanes)),
        }
    }
}

/// Each block goes to the free slot that has most of its entries already.
fn slots(size: usize, lanes: &[Vec<Coupling>; LANES]) -> Vec<([u32; LANES], NewBlock)> {
    let count = lanes.iter().map(Vec::len).max().unwrap_or(0);
    let mut members: Vec<[Option<&Coupling>; LANES]> = vec![[None; LANES]; count];
    let mut patterns = vec![vec![false; size * size]; count];
    let mut order: [usize; LANES] = std::array::from_fn(|lane| lane);
    order.sort_by_key(|&lane| count - lanes[lane].len());
    for lane in order {
        for coupling @ (_, entries) in &lanes[lane] {
            let is_sparse = 2 * entries.len() <= size * size;
            let new_entries = |&slot: &usize| {
                if is_sparse {
                    entries
                        .iter()
                        .filter(|entry| !patterns[slot][entry.0])
                        .count()
                } else {
                    0
                }
            };
            let slot = (0..count)
                .filter(|&slot| members[slot][lane].is_none())
                .min_by_key(new_entries)
                .unwrap_or(0);
            members[slot][lane] = Some(coupling);
            entries
                .iter()
                .for_each(|entry| patterns[slot][entry.0] = true);
        }
    }
    let slot = |members: [Option<&Coupling>; LANES]| {
        let any_row = members
            .iter()
            .flatten()
            .next()
            .map_or(0, |coupling| coupling.0);
        let rows = members.map(|member| member.map_or(any_row, |coupling| coupling.0) as u32);
        (
            rows,
            NewBlock::new(
                size,
                members.map(|member| member.map_or(&[][..], |coupling| &coupling.1)),
            ),
        )
    };
    members.into_iter().map(slot).collect()
}
