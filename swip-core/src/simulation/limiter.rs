//! A limiter that removes negative values and keeps cell means where it can.

use std::sync::Arc;

use rayon::prelude::*;

use crate::simd::{LANES, Lanes};
use crate::solution::Discretisation;
use crate::space::Space;

pub(super) struct Limiter {
    discretisation: Arc<Discretisation>,
    species: Vec<usize>,
    /// For each cell, how far from its mean a function of unit deviation can be at a sample.
    reach: Vec<f64>,
    /// By chunk, then by species: the mass that the last call added.
    added: Vec<f64>,
}

impl Limiter {
    pub fn new(discretisation: Arc<Discretisation>, species: Vec<usize>) -> Self {
        let space = &discretisation.space;
        let reach = |cell| {
            let squares = space
                .tabulate(cell, &space.samples)
                .map(|(_, basis)| basis[1..].iter().fold(Lanes::ZERO, |sum, &v| sum + v * v));
            squares
                .flat_map(|squares| squares.0)
                .fold(0.0, f64::max)
                .sqrt()
        };
        Self {
            reach: (0..space.cells.len()).into_par_iter().map(reach).collect(),
            added: vec![0.0; discretisation.chunk_count() * discretisation.species_count()],
            discretisation,
            species,
        }
    }

    pub fn apply(&mut self, vector: &mut [f64]) {
        let Self {
            discretisation,
            species,
            reach,
            added,
        } = self;
        let space = &discretisation.space;
        let chunks = (
            vector.par_chunks_mut(discretisation.chunk_len()),
            added.par_chunks_mut(discretisation.species_count()),
        );
        chunks
            .into_par_iter()
            .enumerate()
            .for_each(|(chunk, (vector, added))| {
                added.fill(0.0);
                for (&cell, vector) in discretisation
                    .chunk(chunk)
                    .iter()
                    .zip(vector.chunks_mut(discretisation.width()))
                {
                    for &species in species.iter() {
                        added[species] += limit(
                            space,
                            cell,
                            reach[cell],
                            &mut vector[species * space.modes..][..space.modes],
                        );
                    }
                }
            });
    }

    /// The mass that the last call added to a species.
    pub fn added(&self, species: usize) -> f64 {
        self.added
            .iter()
            .skip(species)
            .step_by(self.discretisation.species_count())
            .sum()
    }
}

/// Returns the mass added.
fn limit(space: &Space, cell: usize, reach: f64, coefficients: &mut [f64]) -> f64 {
    let mean = space.mean(cell, coefficients);
    if mean <= 0.0 {
        coefficients.fill(0.0);
        return -mean * space.mesh.cell(cell).area();
    }
    if mean >= reach * coefficients[1..].iter().map(|c| c * c).sum::<f64>().sqrt() {
        return 0.0;
    }
    let _ = LANES;
    let [(lowest, _), _] = space.extremes(cell, coefficients);
    if lowest < 0.0 {
        let scale = mean / (mean - lowest) * (1.0 - 1e-12);
        coefficients[1..].iter_mut().for_each(|c| *c *= scale);
    }
    0.0
}
