//! Triangular solves and matrix products, down and up the dissection tree.
//!
//! Tiles are stored by rows, so a separator reads and writes only its own subtree. Its two parts
//! therefore run in parallel, without locks and in a fixed order of arithmetic.

use std::sync::Arc;

use rayon::prelude::*;

use super::factorise::Factor;
use super::matrix::Matrix;
use super::pass::Pass;
use super::rows::NodeTiles;
use crate::layout::{Layout, Node, PORTION_CELLS};
use crate::simd::{LANES, Lanes};
use crate::threads::awake;
use crate::threads::parallel::Parallel;

/// Gets the index of a portion, and its part of the vector.
pub(crate) type Visit<'a, E> = dyn Fn(usize, &mut [f64]) -> Result<(), E> + Sync + 'a;

/// The factors of the solve to finish, and those of the solve to start.
type Factors<'a> = [Option<&'a [Factor]>; 2];

pub(super) struct Sweep<'a> {
    pub layout: &'a Layout,
    pub passes: &'a [Pass],
    pub slots: &'a [Option<usize>],
}

/// Runs `visit` on both parts of a node, if it has any, each with its own data.
fn each_part<T: Send, R: Send>(
    node: &Node,
    [a, b]: [T; 2],
    visit: impl Fn(&Node, T) -> R + Sync,
) -> Option<(R, R)> {
    let [first, second] = node.parts.as_deref()?;
    Some(awake::join(|| visit(first, a), || visit(second, b)))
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

impl Sweep<'_> {
    /// See [`Stiffness::sweep`](super::Stiffness::sweep). Fails with the first error in the tree's order.
    pub fn solves<E: Send>(
        &self,
        node: &Node,
        factors: Factors<'_>,
        tiles: &mut [Lanes],
        vector: &mut [f64],
        visit: &Visit<'_, E>,
    ) -> Result<(), E> {
        let [finish, start] = factors;
        let [first, second, own, sums] = node.split_tiles(tiles, self.stride());
        let [vector_first, vector_second, cells] = node.split_cells(vector, self.width());
        self.each_pass(finish, node, |pass, factor| pass.backward(factor, own));

        let (sum_first, sum_second) = sums.split_at_mut(sums.len() / 2);
        let parts = [
            (first, vector_first, &mut *sum_first),
            (second, vector_second, &mut *sum_second),
        ];
        let outcomes = each_part(node, parts, |part, (tiles, vector, sum)| {
            self.each_pass(finish, part, |pass, factor| {
                pass.down(&factor.link, own, tiles)
            });
            self.solves(part, factors, tiles, vector, visit)?;
            sum.fill(Lanes::ZERO);
            self.each_pass(start, part, |pass, factor| {
                pass.up(&factor.link, tiles, sum)
            });
            Ok(())
        });
        outcomes.map_or(Ok(()), |(first, second)| first.and(second))?;

        if finish.is_some() {
            self.write(node, own, cells, None);
        }
        let portions = cells
            .par_chunks_mut(PORTION_CELLS * self.width())
            .enumerate();
        portions.par_try_for_each(|(k, portion)| visit(node.first_portion + k, portion))?;
        if start.is_some() {
            self.read(node, cells, own);
            add(own, sum_first);
            add(own, sum_second);
            self.each_pass(start, node, |pass, factor| pass.forward(factor, own));
        }
        Ok(())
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
        matrices: &[(usize, Arc<Matrix>)],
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
        matrices: &[(usize, Arc<Matrix>)],
        vector: &[f64],
        x: &mut [Lanes],
        y: &mut [Lanes],
    ) {
        let tiles_of = |pass: &Pass, node: &Node| &matrices[pass.matrix].1.nodes[node.index];
        let [x_first, x_second, x_own, _] = node.split_tiles(x, self.stride());
        let [y_first, y_second, y_own, sums] = node.split_tiles(y, self.stride());
        self.read(node, &vector[node.own_cells.start * self.width()..], x_own);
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
            for pass in self.passes {
                pass.up(&tiles_of(pass, part).link, x, sum);
                pass.down(&tiles_of(pass, part).link, x_own, y);
            }
        });
        add(y_own, sum_first);
        add(y_own, sum_second);
    }

    fn write_all(&self, node: &Node, tiles: &mut [Lanes], vector: &mut [f64]) {
        let [first, second, own, _] = node.split_tiles(tiles, self.stride());
        let [a, b, cells] = node.split_cells(vector, self.width());
        each_part(node, [(first, a), (second, b)], |part, (tiles, vector)| {
            self.write_all(part, tiles, vector)
        });
        self.write(node, own, cells, Some(0.0));
    }

    fn stride(&self) -> usize {
        self.passes.first().map_or(0, |pass| pass.stride)
    }

    fn width(&self) -> usize {
        self.slots.len() * self.layout.block
    }

    /// The index of the first unknown of each own cell, counted from the node's first own tile, and
    /// how many it has.
    fn starts(&self, node: &Node) -> impl Iterator<Item = (usize, &usize)> {
        let first = node.own_tiles.start * LANES;
        self.layout.starts[node.own_cells.clone()]
            .iter()
            .map(move |start| start - first)
            .zip(&self.layout.sizes[node.own_cells.clone()])
    }

    /// Copies a node's own cells into its tiles.
    fn read(&self, node: &Node, cells: &[f64], tiles: &mut [Lanes]) {
        let stride = self.stride();
        tiles.fill(Lanes::ZERO);
        for ((start, &size), cell) in self.starts(node).zip(cells.chunks_exact(self.width())) {
            for (slot, modes) in self.slots.iter().zip(cell.chunks_exact(self.layout.block)) {
                let Some(slot) = slot else { continue };
                let (modes, whole) = (&modes[..size], whole_tiles(start, size));
                for (k, values) in modes.as_chunks().0.iter().take(whole).enumerate() {
                    tiles[(start / LANES + k) * stride + slot] = Lanes(*values);
                }
                for (i, &value) in (start + whole * LANES..).zip(&modes[whole * LANES..]) {
                    tiles[i / LANES * stride + slot][i % LANES] = value;
                }
            }
        }
    }

    /// Copies a node's own tiles to its cells. Species without a slot get `otherwise`, if given.
    fn write(&self, node: &Node, tiles: &[Lanes], cells: &mut [f64], otherwise: Option<f64>) {
        let stride = self.stride();
        for ((start, &size), cell) in self.starts(node).zip(cells.chunks_exact_mut(self.width())) {
            for (slot, modes) in self
                .slots
                .iter()
                .zip(cell.chunks_exact_mut(self.layout.block))
            {
                match (slot, otherwise) {
                    (Some(slot), _) => {
                        let (whole, rest) =
                            modes[..size].split_at_mut(whole_tiles(start, size) * LANES);
                        for (k, values) in whole.as_chunks_mut().0.iter_mut().enumerate() {
                            *values = tiles[(start / LANES + k) * stride + slot].0;
                        }
                        for (i, value) in (start + whole.len()..).zip(rest) {
                            *value = tiles[i / LANES * stride + slot][i % LANES];
                        }
                    }
                    (None, Some(value)) => modes.fill(value),
                    (None, None) => {}
                }
            }
        }
    }
}
