//! Triangular solves and matrix products, for several species in one pass over the tiles.
//!
//! Tiles are stored by rows, so a separator reads and writes only its own subtree. Its two parts
//! therefore run in parallel, without locks and in a fixed order of arithmetic.

use bytemuck::cast_slice_mut;

use super::factorise::Factor;
use super::layout::{Layout, Node};
use super::matrix::Matrix;
use super::rows::{PREFETCH_BYTES, Part, Rows, Triangle};
use super::tile;
use crate::simd::{Isa, LANES, Lanes, vectorised};

/// As many species as keep their sums in AVX-512's registers.
const MOST_SPECIES: usize = 3;

/// Some of the species of a vector that is ordered by position, then species, then mode.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'a> {
    pub species: &'a [usize],
    /// How many species the vector has.
    pub of: usize,
}

impl Selection<'_> {
    /// How many times a sweep reads its tiles.
    pub fn passes(&self) -> usize {
        self.species.len().div_ceil(MOST_SPECIES)
    }
}

/// Vectors in tile order.
pub(crate) struct Workspace([Vec<Lanes>; 2]);

impl Workspace {
    pub fn new(layout: &Layout, species: usize) -> Self {
        let len = layout.root.tiles.end * species.min(MOST_SPECIES);
        Self([vec![Lanes::ZERO; len], vec![Lanes::ZERO; len]])
    }

    fn vectors<const S: usize>(&mut self, layout: &Layout) -> [&mut [[Lanes; S]]; 2] {
        self.0
            .each_mut()
            .map(|vector| cast_slice_mut(&mut vector[..layout.root.tiles.end * S]))
    }
}

/// Calls a method of [`Sweep`] for each few species of a selection.
macro_rules! sweep {
    ($owner:expr, $selection:expr, $method:ident($($argument:expr),*)) => {{
        let (layout, Selection { species, of }) = (&*$owner.layout, $selection);
        for species in species.chunks(species.len().div_ceil($selection.passes())) {
            match *species {
                [a] => Sweep { layout, species: [a], of }.$method($($argument),*),
                [a, b] => Sweep { layout, species: [a, b], of }.$method($($argument),*),
                [a, b, c] => Sweep { layout, species: [a, b, c], of }.$method($($argument),*),
                _ => unreachable!("a pass has one to three species"),
            }
        }
    }};
}

impl Factor {
    /// Replaces `b` by the solution of `(I + s·K)x = b`.
    pub fn solve(&self, vector: &mut [f64], selection: Selection<'_>, workspace: &mut Workspace) {
        sweep!(self, selection, solve(&self.lower, vector, workspace));
    }
}

impl Matrix {
    /// Replaces `x` by `−K·x`.
    pub fn apply_negated(
        &self,
        vector: &mut [f64],
        selection: Selection<'_>,
        workspace: &mut Workspace,
    ) {
        sweep!(
            self,
            selection,
            apply_negated(&self.lower, vector, workspace)
        );
    }
}

struct Sweep<'a, const S: usize> {
    layout: &'a Layout,
    species: [usize; S],
    of: usize,
}

type Tiles<const S: usize> = [[Lanes; S]];

/// Runs `visit` on both parts of a node, if it has any, each with its own data.
fn each_part<T: Send>(
    node: &Node,
    triangle: &Triangle,
    [a, b]: [T; 2],
    visit: impl Fn(&Node, &Part, T) + Sync,
) {
    if let (Some(nodes), Some(parts)) = (&node.parts, &triangle.parts) {
        rayon::join(
            || visit(&nodes[0], &parts[0], a),
            || visit(&nodes[1], &parts[1], b),
        );
    }
}

impl<const S: usize> Sweep<'_, S> {
    fn solve(&self, factor: &Triangle, vector: &mut [f64], workspace: &mut Workspace) {
        let [tiles, _] = workspace.vectors(self.layout);
        self.forward(&self.layout.root, factor, vector, tiles);
        self.backward(&self.layout.root, factor, tiles, vector);
    }

    fn apply_negated(&self, matrix: &Triangle, vector: &mut [f64], workspace: &mut Workspace) {
        let [x, y] = workspace.vectors(self.layout);
        self.multiply(&self.layout.root, matrix, vector, x, y);
        self.write_all(&self.layout.root, matrix, y, vector);
    }

    /// Solves `L·y = b` on a subtree.
    fn forward(&self, node: &Node, factor: &Triangle, b: &[f64], y: &mut Tiles<S>) {
        let [first, second, own, spare] = node.split_tiles(y);
        self.read(node, b, own);
        spare.fill([Lanes::ZERO; S]);
        each_part(
            node,
            factor,
            [(first, &mut *own), (second, spare)],
            |node, part, (y, sum)| {
                self.forward(node, &part.triangle, b, y);
                vectorised!(|isa| {
                    for (row, sum) in sum.iter_mut().enumerate() {
                        part.link.subtract_product(isa, row, y, sum);
                    }
                });
            },
        );
        add(own, spare);
        vectorised!(|isa| {
            for (row, inverse) in factor.diagonal.iter().enumerate() {
                isa.prefetch_near(inverse, PREFETCH_BYTES);
                let mut sum = own[row];
                factor.own.subtract_product(isa, row, own, &mut sum);
                for (y, sum) in own[row].iter_mut().zip(sum) {
                    *y = tile::times(isa, inverse, sum);
                }
            }
        });
    }

    /// Solves `Lᵀ·x = y` on a subtree.
    fn backward(&self, node: &Node, factor: &Triangle, y: &mut Tiles<S>, x: &mut [f64]) {
        let [first, second, own, _] = node.split_tiles(y);
        let [x_first, x_second, x_own] = node.split_cells(x, self.width());
        vectorised!(|isa| {
            for (row, inverse) in factor.diagonal.iter().enumerate().rev() {
                isa.prefetch_near(inverse, -PREFETCH_BYTES);
                for y in &mut own[row] {
                    *y = tile::transposed_times(isa, inverse, y);
                }
                let (earlier, solved) = own.split_at_mut(row);
                factor
                    .own
                    .subtract_transposed_product(isa, row, &solved[0], earlier);
            }
        });
        each_part(
            node,
            factor,
            [(first, x_first), (second, x_second)],
            |node, part, (y, x)| {
                vectorised!(|isa| {
                    for (row, solved) in own.iter().enumerate().rev() {
                        part.link.subtract_transposed_product(isa, row, solved, y);
                    }
                });
                self.backward(node, &part.triangle, y, x);
            },
        );
        self.write(node, own, x_own);
    }

    /// Sets `x` to `vector` and `y` to `−K·x`, for the part of `K` within a subtree.
    fn multiply(
        &self,
        node: &Node,
        matrix: &Triangle,
        vector: &[f64],
        x: &mut Tiles<S>,
        y: &mut Tiles<S>,
    ) {
        let [x_first, x_second, x_own, _] = node.split_tiles(x);
        let [y_first, y_second, y_own, spare] = node.split_tiles(y);
        self.read(node, vector, x_own);
        spare.fill([Lanes::ZERO; S]);
        vectorised!(|isa| {
            for (row, diagonal) in matrix.diagonal.iter().enumerate() {
                let mut sum = [Lanes::ZERO; S];
                for (sum, &x) in sum.iter_mut().zip(&x_own[row]) {
                    *sum = *sum - tile::times(isa, diagonal, x);
                }
                matrix.own.subtract_product(isa, row, x_own, &mut sum);
                matrix
                    .own
                    .subtract_transposed_product(isa, row, &x_own[row], y_own);
                y_own[row] = sum;
            }
        });
        let parts = [
            (x_first, y_first, &mut *y_own),
            (x_second, y_second, &mut *spare),
        ];
        each_part(node, matrix, parts, |node, part, (x, y, sum)| {
            self.multiply(node, &part.triangle, vector, x, y);
            multiply_link(&part.link, [x, x_own], [y, sum]);
        });
        add(y_own, spare);
    }

    fn write_all(&self, node: &Node, shape: &Triangle, tiles: &mut Tiles<S>, vector: &mut [f64]) {
        let [first, second, own, _] = node.split_tiles(tiles);
        let [a, b, cells] = node.split_cells(vector, self.width());
        each_part(
            node,
            shape,
            [(first, a), (second, b)],
            |node, part, (tiles, vector)| {
                self.write_all(node, &part.triangle, tiles, vector);
            },
        );
        self.write(node, own, cells);
    }

    fn width(&self) -> usize {
        self.of * self.layout.block
    }

    /// The index of the first unknown of each own cell, counted from the node's first own tile.
    fn starts(&self, node: &Node) -> impl Iterator<Item = usize> {
        let first = node.own_tiles.start * LANES;
        self.layout.starts[node.own_cells.clone()]
            .iter()
            .map(move |start| start - first)
    }

    /// Copies the node's own cells from the whole vector into its tiles.
    fn read(&self, node: &Node, vector: &[f64], tiles: &mut Tiles<S>) {
        let cells = vector[node.own_cells.start * self.width()..].chunks_exact(self.width());
        tiles.fill([Lanes::ZERO; S]);
        for (start, cell) in self.starts(node).zip(cells) {
            for (s, species) in self.species.iter().enumerate() {
                let modes = &cell[species * self.layout.block..][..self.layout.block];
                for (i, &value) in (start..).zip(modes) {
                    tiles[i / LANES][s][i % LANES] = value;
                }
            }
        }
    }

    /// Copies the node's own tiles to its own cells.
    fn write(&self, node: &Node, tiles: &Tiles<S>, cells: &mut [f64]) {
        for (start, cell) in self.starts(node).zip(cells.chunks_exact_mut(self.width())) {
            for (s, species) in self.species.iter().enumerate() {
                let modes = &mut cell[species * self.layout.block..][..self.layout.block];
                for (i, value) in (start..).zip(modes) {
                    *value = tiles[i / LANES][s][i % LANES];
                }
            }
        }
    }
}

/// Subtracts the products with a link and its transpose; each pair is `[part, separator]`.
fn multiply_link<const S: usize>(
    link: &Rows,
    [x, x_own]: [&Tiles<S>; 2],
    [y, y_own]: [&mut Tiles<S>; 2],
) {
    vectorised!(|isa| {
        for (row, (x_own, y_own)) in x_own.iter().zip(y_own.iter_mut()).enumerate() {
            link.subtract_product(isa, row, x, y_own);
            link.subtract_transposed_product(isa, row, x_own, y);
        }
    });
}

fn add<const S: usize>(sum: &mut Tiles<S>, other: &Tiles<S>) {
    for (sum, &other) in sum.as_flattened_mut().iter_mut().zip(other.as_flattened()) {
        *sum += other;
    }
}
