//! Triangular solves and matrix products, down and up the dissection tree.
//!
//! Tiles are stored by rows, so a separator reads and writes only its own subtree. Its two parts
//! therefore run in parallel, without locks and in a fixed order of arithmetic.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::factorise::Factor;
use super::matrix::Matrix;
use super::pass::Pass;
use super::rows::NodeTiles;
use crate::Unknowns;
use crate::layout::{Layout, Node, PORTION_CELLS, Visit};
use crate::simd::{LANES, Lanes};
use crate::threads::awake;
use crate::threads::parallel::Parallel;

/// As many species go through a matrix together as keep their sums in AVX-512's registers.
const SPECIES_PER_PASS: usize = 3;

/// The factors of the solve to finish, and those of the solve to start.
type Factors<'a> = [Option<&'a [Factor]>; 2];

pub(super) struct Sweep {
    pub layout: Arc<Layout>,
    pub unknowns: Arc<Unknowns>,
    pub passes: Vec<Pass>,
    /// For each species, its place in a tile of the work vectors; none if its matrix is zero.
    slots: Vec<Option<usize>>,
}

/// Runs `visit` on both parts of a node, if it has any, each with its own data.
fn each_part<T: Send>(node: &Node, [a, b]: [T; 2], visit: impl Fn(&Node, T) + Sync) {
    if let Some([first, second]) = node.parts.as_deref() {
        awake::join(|| visit(first, a), || visit(second, b));
    }
}

/// How many tiles a cell's unknowns fill from their start; those are copied as a whole.
fn whole_tiles(start: usize, count: usize) -> usize {
    if start.is_multiple_of(LANES) {
        count / LANES
    } else {
        0
    }
}

fn add(sum: &mut [Lanes], other: &[Lanes]) {
    sum.iter_mut()
        .zip(other)
        .for_each(|(sum, &other)| *sum += other);
}

impl Sweep {
    /// `sharers` has the species of each matrix.
    pub fn new<'s>(
        layout: Arc<Layout>,
        unknowns: Arc<Unknowns>,
        sharers: impl Iterator<Item = &'s Vec<usize>> + Clone,
    ) -> Self {
        let stride = sharers.clone().map(Vec::len).sum();
        let (mut slots, mut passes, mut first) =
            (vec![None; unknowns.species_count()], Vec::new(), 0);
        for (matrix, species) in sharers.enumerate() {
            let pass_count = species.len().div_ceil(SPECIES_PER_PASS);
            for species in species.chunks(species.len().div_ceil(pass_count)) {
                let count = species.len();
                passes.push(Pass {
                    matrix,
                    first,
                    count,
                    stride,
                });
                for &species in species {
                    (slots[species], first) = (Some(first), first + 1);
                }
            }
        }
        Self {
            layout,
            unknowns,
            passes,
            slots,
        }
    }

    /// A work vector.
    pub fn tiles(&self) -> Vec<Lanes> {
        vec![Lanes::ZERO; self.layout.root.tiles.end * self.stride()]
    }

    /// See [`LinearSolver::sweep`](crate::LinearSolver::sweep).
    pub fn solves(
        &self,
        node: &Node,
        factors: Factors<'_>,
        tiles: &mut [Lanes],
        vector: &mut [f64],
        visit: &Visit<'_>,
    ) {
        let [finish, start] = factors;
        let [first, second, own, sums] = node.split_tiles(tiles, self.stride());
        let [vector_first, vector_second, cells] = node.split_cells(vector, &self.unknowns);
        self.each_pass(finish, node, |pass, factor| pass.backward(factor, own));

        let (sum_first, sum_second) = sums.split_at_mut(sums.len() / 2);
        let parts = [
            (first, vector_first, &mut *sum_first),
            (second, vector_second, &mut *sum_second),
        ];
        each_part(node, parts, |part, (tiles, vector, sum)| {
            self.each_pass(finish, part, |pass, factor| {
                pass.down(&factor.link, own, tiles)
            });
            self.solves(part, factors, tiles, vector, visit);
            sum.fill(Lanes::ZERO);
            self.each_pass(start, part, |pass, factor| {
                pass.up(&factor.link, tiles, sum)
            });
        });

        if finish.is_some() {
            self.write(node, own, cells, None);
        }
        let portions = self
            .unknowns
            .par_chunks_of(node.own_cells.clone(), cells, PORTION_CELLS);
        portions
            .enumerate()
            .par_for_each(|(k, portion)| visit(node.first_portion + k, portion));
        if start.is_some() {
            self.read(node, cells, own);
            add(own, sum_first);
            add(own, sum_second);
            self.each_pass(start, node, |pass, factor| pass.forward(factor, own));
        }
    }

    fn each_pass(
        &self,
        factors: Option<&[Factor]>,
        node: &Node,
        mut run: impl FnMut(Pass, &NodeTiles),
    ) {
        if let Some(factors) = factors {
            self.passes
                .iter()
                .for_each(|&pass| run(pass, &factors[pass.matrix].nodes[node.index]));
        }
    }

    pub fn apply_negated(
        &self,
        matrices: &[Matrix],
        vector: &mut [f64],
        [x, y]: &mut [Vec<Lanes>; 2],
    ) {
        self.multiply(&self.layout.root, matrices, vector, x, y);
        self.write_all(&self.layout.root, y, vector);
    }

    /// Sets `x` to the whole `vector` and `y` to `−K·x`, for the part of `K` within a subtree.
    fn multiply(
        &self,
        node: &Node,
        matrices: &[Matrix],
        vector: &[f64],
        x: &mut [Lanes],
        y: &mut [Lanes],
    ) {
        let tiles_of = |pass: &Pass, node: &Node| &matrices[pass.matrix].nodes[node.index];
        let [x_first, x_second, x_own, _] = node.split_tiles(x, self.stride());
        let [y_first, y_second, y_own, sums] = node.split_tiles(y, self.stride());
        self.read(
            node,
            &vector[self.unknowns.of_cells(node.own_cells.clone())],
            x_own,
        );
        self.passes
            .iter()
            .for_each(|pass| pass.multiply(tiles_of(pass, node), x_own, y_own));

        let (sum_first, sum_second) = sums.split_at_mut(sums.len() / 2);
        let parts = [
            (x_first, y_first, &mut *sum_first),
            (x_second, y_second, &mut *sum_second),
        ];
        each_part(node, parts, |part, (x, y, sum)| {
            self.multiply(part, matrices, vector, x, y);
            sum.fill(Lanes::ZERO);
            for pass in &self.passes {
                pass.up(&tiles_of(pass, part).link, x, sum);
                pass.down(&tiles_of(pass, part).link, x_own, y);
            }
        });
        add(y_own, sum_first);
        add(y_own, sum_second);
    }

    fn write_all(&self, node: &Node, tiles: &mut [Lanes], vector: &mut [f64]) {
        let [first, second, own, _] = node.split_tiles(tiles, self.stride());
        let [a, b, cells] = node.split_cells(vector, &self.unknowns);
        each_part(node, [(first, a), (second, b)], |part, (tiles, vector)| {
            self.write_all(part, tiles, vector)
        });
        self.write(node, own, cells, Some(0.0));
    }

    fn stride(&self) -> usize {
        self.passes.first().map_or(0, |pass| pass.stride)
    }

    /// Visits each own cell and species of a node with its slot, the index of its first unknown
    /// counted from the node's first own tile, and where it lies in the own cells' part of a vector.
    #[inline(always)]
    fn each_place(&self, node: &Node, mut visit: impl FnMut(Option<usize>, usize, Range<usize>)) {
        let (slots, first_unknown) = (&self.slots[..], node.own_tiles.start * LANES);
        let mut ranges = self.unknowns.ranges_in(node.own_cells.clone());
        for start in &self.layout.starts[node.own_cells.clone()] {
            for (&slot, range) in slots.iter().zip(&mut ranges) {
                visit(slot, start - first_unknown, range);
            }
        }
    }

    /// Copies a node's own cells into its tiles.
    fn read(&self, node: &Node, cells: &[f64], tiles: &mut [Lanes]) {
        let stride = self.stride();
        tiles.fill(Lanes::ZERO);
        self.each_place(node, |slot, start, range| {
            let Some(slot) = slot else { return };
            let (whole, modes) = (whole_tiles(start, range.len()), &cells[range]);
            for (k, values) in modes.as_chunks().0.iter().take(whole).enumerate() {
                tiles[(start / LANES + k) * stride + slot] = Lanes(*values);
            }
            for (i, &value) in (start + whole * LANES..).zip(&modes[whole * LANES..]) {
                tiles[i / LANES * stride + slot][i % LANES] = value;
            }
        });
    }

    /// Copies a node's own tiles to its cells. Species without a slot get `otherwise`, if given.
    fn write(&self, node: &Node, tiles: &[Lanes], cells: &mut [f64], otherwise: Option<f64>) {
        let stride = self.stride();
        self.each_place(node, |slot, start, range| {
            let modes = &mut cells[range];
            let Some(slot) = slot else {
                return otherwise.into_iter().for_each(|value| modes.fill(value));
            };
            let (whole, rest) = modes.split_at_mut(whole_tiles(start, modes.len()) * LANES);
            for (k, values) in whole.as_chunks_mut().0.iter_mut().enumerate() {
                *values = tiles[(start / LANES + k) * stride + slot].0;
            }
            for (i, value) in (start + whole.len()..).zip(rest) {
                *value = tiles[i / LANES * stride + slot][i % LANES];
            }
        });
    }
}
