//! The sparse LU factors of `I + s·K − s·J`, for all species together.

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};
use rayon::prelude::*;

use super::blocks::Blocks;
use super::influence::Influence;
use crate::solution::Discretisation;

pub(super) struct Coupled {
    factors: Lu<usize, f64>,
    /// The units of a cell's unknowns.
    scales: Vec<f64>,
    influence: Influence,
    modes: usize,
}

impl Coupled {
    /// None if the factorisation runs out of memory.
    pub fn new(blocks: &Blocks<'_>, shift: f64) -> Option<Self> {
        let Discretisation {
            space, operators, ..
        } = blocks.discretisation;
        let modes = space.modes;
        let width = blocks.scales.len();
        let len = blocks.discretisation.len();
        let rows_of = |position: usize| {
            let first = position * width;
            let own = (0..width * width).map(|k| {
                Triplet::new(
                    first + k / width,
                    first + k % width,
                    blocks.entry(position, k / width, k % width),
                )
            });
            let mut entries: Vec<_> = own.filter(|entry| entry.val != 0.0).collect();
            for operator in operators
                .iter()
                .filter(|operator| operator.form.coefficients.diffuses())
            {
                for (other, block) in
                    operator
                        .form
                        .blocks(space, space.cells[position], |_| true, 1.0)
                {
                    for offset in operator.species.iter().map(|species| species * modes) {
                        let (row, column) =
                            (first + offset, space.positions[other] * width + offset);
                        entries.extend(block.iter().enumerate().map(|(k, entry)| {
                            Triplet::new(row + k / modes, column + k % modes, shift * entry)
                        }));
                    }
                }
            }
            entries
        };
        let entries: Vec<_> = (0..space.cells.len())
            .into_par_iter()
            .flat_map_iter(rows_of)
            .collect();
        let factors = SparseColMat::try_new_from_triplets(len, len, &entries)
            .ok()?
            .sp_lu()
            .ok()?;
        Some(Self {
            factors,
            scales: blocks.scales.clone(),
            influence: blocks.influence(0..space.cells.len()),
            modes,
        })
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let (len, count) = (vector.len(), self.scales.len() / self.modes);
        let is_pushed = |&species: &usize| {
            vector
                .chunks(self.modes)
                .skip(species)
                .step_by(count)
                .flatten()
                .any(|&entry| entry != 0.0)
        };
        let pushed: Vec<usize> = (0..count).filter(is_pushed).collect();
        vector
            .iter_mut()
            .zip(self.scales.iter().cycle())
            .for_each(|(entry, scale)| *entry /= scale);
        self.factors
            .solve_in_place(MatMut::from_column_major_slice_mut(vector, len, 1));
        vector
            .iter_mut()
            .zip(self.scales.iter().cycle())
            .for_each(|(entry, scale)| *entry *= scale);
        for species in 0..count {
            if !pushed
                .iter()
                .any(|&from| self.influence.moves(from, species))
            {
                vector
                    .chunks_mut(self.modes)
                    .skip(species)
                    .step_by(count)
                    .for_each(|own| own.fill(0.0));
            }
        }
    }
}
