//! An approximate inverse of `L + s·K` from the blocks of `L` and one factor per species.
//!
//! Species that hardly diffuse before they react are *local*, and are eliminated cell by cell. For
//! the *mobile* ones that leaves the Schur complement `C⁻¹ + s·K`, where `C` is their part of `L⁻¹`.
//! A diagonal `Θ` stands in for `C⁻¹`, which is all but exact unless a fast reaction ties two mobile
//! species.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::dense::{Lu, Matrix, View, add_image};
use swip_linear::threads::parallel::Parallel;
use swip_linear::{MeanFluxes, Unknowns};

use super::blocks::{Blocks, WORST_CONDITION};
use crate::stage::Failure;
use crate::stage::diffusion::DiffusionSolver;

/// A species is local if `s·C` times the rate of its cells' means is under this everywhere. A higher
/// bound saves factors, and costs corrections, since the highest modes are some ten times as fast.
const LOCAL: f64 = 0.02;
/// `C` is larger than this only where the step is too long for a growth.
const LARGEST_RESPONSE: f64 = 4.0;

/// The blocks of `L⁻¹`.
pub(super) struct Responses<'b> {
    blocks: &'b Blocks<'b>,
    inverses: Vec<Matrix>,
    mobile: Vec<usize>,
}

pub(super) struct Split {
    unknowns: Arc<Unknowns>,
    /// They take the residual to the local unknowns, and to what those add to the mobile residual.
    local: Columns,
    /// Those of `L⁻¹`.
    mobile: Columns,
    /// Where the products with those columns are summed.
    sums: Vec<f64>,
}

/// Some species' columns of each cell's matrix, in the user's units.
struct Columns {
    species: Vec<usize>,
    /// They lie in the order in which they are read, since reading them takes longer than the products.
    entries: Vec<f64>,
    /// By position.
    starts: Vec<usize>,
}

impl<'b> Responses<'b> {
    pub fn new(blocks: &'b Blocks<'b>, fluxes: &[MeanFluxes]) -> Result<Self, Failure> {
        let (space, shift) = (&blocks.discretisation.space, blocks.shift);
        let all = Vec::from_iter(0..blocks.scales.len());
        let invert = |position: usize| {
            let (inverse, slopes) = (
                blocks.inverse(position, &all),
                blocks.jacobian.block(position),
            );
            let is_sound = |i: usize| {
                ((1.0 - shift * slopes[(i, i)]) * inverse[(i, i)]).abs() < WORST_CONDITION
            };
            match (0..inverse.nrows()).find(|&i| !is_sound(i)) {
                Some(row) => Err(Failure::TooFast {
                    species: row / blocks.modes(position),
                    cell: space.cells[position],
                }),
                None => Ok(inverse),
            }
        };
        let inverses = (0..space.cells.len())
            .into_par_iter()
            .map(invert)
            .par_collect();
        let mut responses = Self {
            blocks,
            inverses: space.comm().agree(inverses)?,
            mobile: Vec::new(),
        };
        for fluxes in fluxes {
            for &species in &fluxes.species {
                let rates = fluxes.rates.iter().enumerate();
                let stiffness =
                    rates.map(|(position, rate)| shift * rate * responses.own(position, species));
                if space.comm().max(stiffness.fold(0.0, f64::max)) > LOCAL {
                    responses.mobile.push(species);
                }
            }
        }
        Ok(responses)
    }

    /// How a cell's mean of one species answers a push on that of another.
    fn between(&self, position: usize, to: usize, from: usize) -> f64 {
        let modes = self.blocks.modes(position);
        self.inverses[position][(to * modes, from * modes)]
    }

    fn own(&self, position: usize, species: usize) -> f64 {
        let own = self.between(position, species, species);
        if own > 0.0 {
            own.min(LARGEST_RESPONSE)
        } else {
            1.0
        }
    }

    /// The least determinant of `C·Θ`, whose eigenvalues are 1 on average.
    pub fn quality(&self) -> f64 {
        let mobile = &self.mobile;
        let at = |position: usize| {
            let entry = |i: usize, j: usize| {
                self.between(position, mobile[i], mobile[j]) / self.own(position, mobile[j])
            };
            Lu::new(Matrix::from_fn(mobile.len(), mobile.len(), entry)).volume()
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
        let count = self.blocks.scales.len();
        let entry = |index: usize| {
            let is_mobile = self.mobile.contains(&(index % count));
            if is_mobile {
                self.own(index / count, index % count).recip()
            } else {
                1.0
            }
        };
        (0..self.inverses.len() * count).map(entry).collect()
    }

    pub fn into_split(self) -> Split {
        let Self {
            blocks,
            inverses: mut matrices,
            mobile,
        } = self;
        let scales = &blocks.scales;
        let local = Vec::from_iter((0..scales.len()).filter(|species| !mobile.contains(species)));
        if !mobile.is_empty() && !local.is_empty() {
            matrices
                .par_iter_mut()
                .enumerate()
                .par_for_each(|(position, matrix)| {
                    let modes = blocks.modes(position);
                    let coupling = blocks.part(position, &mobile, &local);
                    let passed = -blocks.divide(position, coupling, [&mobile, &local]);
                    for (part, rows) in [
                        (blocks.inverse(position, &local), &local),
                        (passed, &mobile),
                    ] {
                        for (j, from) in local.iter().enumerate() {
                            for (i, to) in rows.iter().enumerate() {
                                let own = part.submatrix(i * modes, j * modes, modes, modes);
                                matrix
                                    .submatrix_mut(to * modes, from * modes, modes, modes)
                                    .copy_from(own);
                            }
                        }
                    }
                });
        }
        let unknowns = blocks.discretisation.unknowns.clone();
        Split {
            sums: vec![0.0; unknowns.count()],
            unknowns,
            local: Columns::new(local, &matrices, scales),
            mobile: Columns::new(mobile, &matrices, scales),
        }
    }
}

impl Columns {
    /// The `matrices` are in units of the species' `scales`.
    fn new(species: Vec<usize>, matrices: &[Matrix], scales: &[f64]) -> Self {
        let mut starts = vec![0];
        for matrix in matrices {
            let len = matrix.nrows().pow(2) / scales.len() * species.len();
            starts.push(starts[starts.len() - 1] + len);
        }
        let mut entries = Vec::with_capacity(starts[matrices.len()]);
        for matrix in matrices {
            let modes = matrix.nrows() / scales.len();
            for &from in &species {
                for column in from * modes..(from + 1) * modes {
                    for (part, scale) in matrix.col_as_slice(column).chunks(modes).zip(scales) {
                        let factor = scale / scales[from];
                        entries.extend(part.iter().map(|entry| entry * factor));
                    }
                }
            }
        }
        Self {
            species,
            entries,
            starts,
        }
    }

    /// Adds the columns, times their species' part of a `vector`, to the `sums`.
    fn add_images(&self, unknowns: &Unknowns, vector: &[f64], sums: &mut [f64]) {
        let cells = unknowns.par_chunks_mut(sums, 1).enumerate();
        cells.with_min_len(64).par_for_each(|(position, sums)| {
            let mut rest = &self.entries[self.starts[position]..];
            for &species in &self.species {
                let values = &vector[unknowns.range(position, species)];
                let (own, later) = rest.split_at(sums.len() * values.len());
                rest = later;
                let own = View::from_column_major_slice(own, sums.len(), values.len());
                add_image(sums, 1.0, own, values);
            }
        });
    }
}

impl Split {
    /// Replaces a `residual` by about `(L + s·K)⁻¹` times it.
    pub fn solve(&mut self, diffusion: &mut DiffusionSolver, residual: &mut [f64]) {
        let Self {
            unknowns,
            local,
            mobile,
            sums,
        } = self;
        sums.fill(0.0);
        local.add_images(unknowns, residual, sums);
        if !mobile.species.is_empty() {
            diffusion.solve(residual, sums);
            for &species in &mobile.species {
                unknowns
                    .of_species(species)
                    .for_each(|range| sums[range].fill(0.0));
            }
            diffusion.damp(residual);
            mobile.add_images(unknowns, residual, sums);
        }
        residual.copy_from_slice(sums);
    }
}
