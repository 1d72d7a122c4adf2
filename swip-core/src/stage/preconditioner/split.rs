//! An approximate inverse of `L + s·K` from the blocks of `L` and one factor per species.
//!
//! Species that hardly diffuse before they react are *local*, and are eliminated cell by cell. For
//! the *mobile* ones that leaves `C⁻¹ + s·K`, where `C` is their part of `L⁻¹`, and a diagonal `Θ`
//! stands in for `C⁻¹`. That is all but exact unless a fast reaction ties two mobile species.

use rayon::prelude::*;

use super::blocks::{Blocks, WORST_CONDITION};
use crate::stage::Failure;
use crate::stage::diffusion::DiffusionSolver;
use swip_linear::MeanFluxes;
use swip_linear::dense::{Matrix, Pivoted};
use swip_linear::simd::vectorised;
use swip_linear::threads::parallel::Parallel;

/// A species is local if `s·C` times the rate of its cells' means is under this everywhere. The
/// highest modes are some ten times as fast.
const LOCAL: f64 = 0.02;
/// `C` is larger only where the step is too long for a growth.
const LARGEST_RESPONSE: f64 = 4.0;

/// The blocks of `L⁻¹`.
pub(super) struct Responses<'b> {
    blocks: &'b Blocks<'b>,
    inverses: Vec<Matrix>,
    mobile: Vec<usize>,
}

/// Matrices are by position, then by columns, in the unknowns' own units.
pub(super) struct Split {
    /// A cell's unknowns of each kind.
    local: Vec<usize>,
    mobile: Vec<usize>,
    /// From the local residual to the local unknowns, and to what those add to the mobile residual.
    elimination: Vec<f64>,
    /// The mobile columns of `L⁻¹`.
    response: Vec<f64>,
    /// Where the products with those matrices are summed.
    sums: Vec<f64>,
}

impl<'b> Responses<'b> {
    pub fn new(blocks: &'b Blocks<'b>, fluxes: &[MeanFluxes], shift: f64) -> Result<Self, Failure> {
        let space = &blocks.discretisation.space;
        let all = Vec::from_iter(0..blocks.scales.len());
        let invert = |position: usize| {
            let inverse = blocks.inverse(position, &all);
            let is_sound =
                |i: usize| (blocks.entry(position, i, i) * inverse[(i, i)]).abs() < WORST_CONDITION;
            match all.iter().find(|&&i| !is_sound(i)) {
                Some(row) => Err(Failure::TooFast {
                    species: row / space.modes,
                    cell: space.cells[position],
                }),
                None => Ok(inverse),
            }
        };
        let inverses: Vec<_> = (0..space.cells.len())
            .into_par_iter()
            .map(invert)
            .par_collect();
        let mut responses = Self {
            blocks,
            inverses: space
                .comm()
                .agree(inverses.into_iter().collect::<Result<_, _>>())?,
            mobile: Vec::new(),
        };
        for (species, rates) in fluxes.iter().flat_map(|fluxes| {
            fluxes
                .species
                .iter()
                .map(|&species| (species, &fluxes.rates))
        }) {
            let stiffness = rates
                .iter()
                .enumerate()
                .map(|(position, rate)| shift * rate * responses.own(position, species))
                .fold(0.0, f64::max);
            responses
                .mobile
                .extend((space.comm().max(stiffness) > LOCAL).then_some(species));
        }
        Ok(responses)
    }

    /// How a cell's mean of one species answers a push on that of another.
    fn between(&self, position: usize, to: usize, from: usize) -> f64 {
        let modes = self.blocks.discretisation.space.modes;
        self.inverses[position][(to * modes, from * modes)]
    }

    fn own(&self, position: usize, species: usize) -> f64 {
        Some(self.between(position, species, species))
            .filter(|&own| own > 0.0)
            .map_or(1.0, |own| own.min(LARGEST_RESPONSE))
    }

    /// The least determinant of `C·Θ`, whose eigenvalues are 1 on average.
    pub fn quality(&self) -> f64 {
        let mobile = &self.mobile;
        let at = |position: usize| {
            let entry = |i: usize, j: usize| {
                self.between(position, mobile[i], mobile[j]) / self.own(position, mobile[j])
            };
            Pivoted::new(Matrix::from_fn(mobile.len(), mobile.len(), entry)).volume()
        };
        let positions = if mobile.len() < 2 {
            0
        } else {
            self.inverses.len()
        };
        let least = (0..positions)
            .into_par_iter()
            .par_runs(|run| run.map(at).fold(1.0, f64::min), f64::min);
        self.blocks
            .discretisation
            .space
            .comm()
            .merge(least, f64::min)
    }

    /// `Θ`, by position and then by species.
    pub fn damping(&self) -> Vec<f64> {
        let count = self.blocks.discretisation.species_count();
        let entry = |index: usize| {
            if self.mobile.contains(&(index % count)) {
                self.own(index / count, index % count).recip()
            } else {
                1.0
            }
        };
        (0..self.inverses.len() * count).map(entry).collect()
    }

    pub fn into_split(self) -> Split {
        let (blocks, scales) = (self.blocks, &self.blocks.scales);
        let (mobile, local): (Vec<usize>, Vec<usize>) = (0..scales.len()).partition(|unknown| {
            self.mobile
                .contains(&(unknown / blocks.discretisation.space.modes))
        });
        let columns = |of: &[usize], write: &(dyn Fn(usize, &mut [f64]) + Sync)| {
            let mut all = vec![0.0; self.inverses.len() * scales.len() * of.len()];
            all.par_chunks_mut((scales.len() * of.len()).max(1))
                .enumerate()
                .par_for_each(|(position, block)| {
                    write(position, block);
                    for (column, &unknown) in block.chunks_mut(scales.len()).zip(of) {
                        let inverse = scales[unknown].recip();
                        column
                            .iter_mut()
                            .zip(scales)
                            .for_each(|(entry, scale)| *entry *= scale * inverse);
                    }
                });
            all
        };
        let elimination = columns(&local, &|position, block| {
            let own = if mobile.is_empty() {
                self.inverses[position].clone()
            } else {
                blocks.inverse(position, &local)
            };
            let passed = blocks.divide(
                position,
                blocks.part(position, &mobile, &local),
                [&mobile, &local],
            );
            for (j, column) in block.chunks_mut(scales.len()).enumerate() {
                local
                    .iter()
                    .zip(own.column(j))
                    .for_each(|(&row, entry)| column[row] = *entry);
                mobile
                    .iter()
                    .zip(passed.column(j))
                    .for_each(|(&row, entry)| column[row] = -entry);
            }
        });
        let response = columns(&mobile, &|position, block| {
            for (column, &unknown) in block.chunks_mut(scales.len()).zip(&mobile) {
                column.copy_from_slice(self.inverses[position].column(unknown));
            }
        });
        Split {
            local,
            mobile,
            elimination,
            response,
            sums: Vec::new(),
        }
    }
}

impl Split {
    /// Replaces a `residual` by about `(L + s·K)⁻¹` times it.
    pub fn solve(&mut self, diffusion: &mut DiffusionSolver, residual: &mut [f64]) {
        let (width, sums) = (self.local.len() + self.mobile.len(), &mut self.sums);
        sums.resize(residual.len(), 0.0);
        sums.fill(0.0);
        add_products(&self.elimination, &self.local, width, residual, sums);
        if !self.mobile.is_empty() {
            diffusion.solve(residual, sums);
            for cell in sums.chunks_mut(width) {
                self.mobile.iter().for_each(|&unknown| cell[unknown] = 0.0);
            }
            diffusion.damp(residual);
            add_products(&self.response, &self.mobile, width, residual, sums);
        }
        residual.copy_from_slice(sums);
    }
}

/// Adds each cell's `columns` of a matrix, times those entries of `vector`, to `sums`.
fn add_products(
    matrices: &[f64],
    columns: &[usize],
    width: usize,
    vector: &[f64],
    sums: &mut [f64],
) {
    let cells = (
        sums.par_chunks_mut(width),
        vector.par_chunks(width),
        matrices.par_chunks((width * columns.len()).max(1)),
    );
    cells
        .into_par_iter()
        .with_min_len(64)
        .par_for_each(|(sums, vector, matrix)| {
            vectorised!(|_isa| {
                for (column, &unknown) in matrix.chunks_exact(width).zip(columns) {
                    let factor = vector[unknown];
                    sums.iter_mut()
                        .zip(column)
                        .for_each(|(sum, entry)| *sum += factor * entry);
                }
            });
        });
}
