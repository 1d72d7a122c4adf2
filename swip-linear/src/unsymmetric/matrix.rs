//! A sparse matrix of dense cell blocks.

use std::sync::Arc;

use rayon::prelude::*;

use crate::Unknowns;
use crate::dense::{View, add_image};
use crate::threads::parallel::Parallel;

pub struct BlockMatrix {
    pub unknowns: Arc<Unknowns>,
    /// By position, in the order of the columns' position: that position, and the block by columns.
    pub rows: Vec<Vec<(usize, Vec<f64>)>>,
}

impl BlockMatrix {
    /// A position's blocks, each with the position of its columns.
    pub fn blocks(&self, row: usize) -> impl Iterator<Item = (usize, View<'_>)> {
        let height = self.unknowns.of_cell(row).len();
        self.rows[row].iter().map(move |(column, block)| {
            let width = self.unknowns.of_cell(*column).len();
            (*column, View::from_column_major_slice(block, height, width))
        })
    }

    /// The rows and columns of each species' first `modes`, and where those lie in a whole vector.
    pub(super) fn restricted(&self, modes: usize) -> (Self, Vec<usize>) {
        let (fine, species) = (&self.unknowns, 0..self.unknowns.species_count());
        let kept = |position: usize| {
            let own = move |species| fine.range_from(position, position, species).take(modes);
            species.clone().flat_map(own)
        };
        let row = |position: usize| {
            let part = |(column, block): (usize, View<'_>)| {
                let entries = kept(column).flat_map(|j| kept(position).map(move |i| block[(i, j)]));
                (column, entries.collect())
            };
            self.blocks(position).map(part).collect()
        };
        let sizes = (fine.ranges_in(0..fine.cell_count())).map(|range| range.len().min(modes));
        let coarse = Self {
            unknowns: Arc::new(Unknowns::with_lengths(species.len(), sizes)),
            rows: (0..self.rows.len()).into_par_iter().map(row).par_collect(),
        };
        let places =
            |position: usize| kept(position).map(move |i| fine.of_cell(position).start + i);
        (coarse, (0..self.rows.len()).flat_map(places).collect())
    }

    /// Subtracts the product with a vector from `sums`.
    pub(super) fn subtract_from(&self, sums: &mut [f64], vector: &[f64]) {
        let cells = self.unknowns.par_chunks_mut(sums, 1).enumerate();
        cells.with_min_len(64).par_for_each(|(row, sums)| {
            for (column, block) in self.blocks(row) {
                add_image(sums, -1.0, block, &vector[self.unknowns.of_cell(column)]);
            }
        });
    }
}
