//! A limiter that removes negative values and keeps cell means where it can.
//!
//! Scaling a function towards its mean would do, but it flattens fronts, which moves mass ahead of
//! them and speeds them up. So the function is first lifted where it is lowest, by the least change
//! in L2 that keeps its mean, a few times over. Scaling then removes the little that is left.

use std::sync::Arc;

use rayon::prelude::*;

use crate::scratch::PerThread;
use crate::simd::{Isa, LANES, Lanes, vectorised};
use crate::solution::{Discretisation, State};
use crate::space::Space;

const LIFTS: usize = 12;

pub(crate) struct Limiter {
    discretisation: Arc<Discretisation>,
    species: Vec<usize>,
    /// By chunk, then by species: the mass that the last call added.
    added: Vec<f64>,
    /// The basis at one cell's samples, by batch and then by mode.
    tables: PerThread<Vec<Lanes>>,
}

impl Limiter {
    pub fn new(discretisation: Arc<Discretisation>, species: Vec<usize>) -> Self {
        let space = &discretisation.space;
        let batches = space
            .mesh
            .cells()
            .map(|cell| space.samples.on(cell).count())
            .max()
            .unwrap_or(0);
        Self {
            added: vec![0.0; discretisation.chunk_count() * discretisation.species_count()],
            tables: PerThread::new(|| Vec::with_capacity(batches * space.modes)),
            discretisation,
            species,
        }
    }

    pub fn apply(&mut self, vector: &mut [f64]) {
        let Self {
            discretisation,
            species,
            added,
            tables,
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
                let mut table = tables.lock();
                added.fill(0.0);
                for (&cell, vector) in discretisation
                    .chunk(chunk)
                    .iter()
                    .zip(vector.chunks_mut(discretisation.width()))
                {
                    table.clear();
                    for &species in species.iter() {
                        let coefficients = &mut vector[species * space.modes..][..space.modes];
                        added[species] += limit(space, cell, &mut table, coefficients);
                    }
                }
            });
    }

    /// Limits a state from a run that had no limiter, and adds to the species' `masses`. Tells
    /// whether it did; a state that is limited already stays the same to the bit.
    pub fn mend(&mut self, state: &mut State, masses: &mut [f64]) -> bool {
        let is_negative = self
            .species
            .iter()
            .any(|&species| state.range(species)[0] < 0.0);
        if is_negative {
            self.apply(&mut state.vector);
            self.add_masses(masses);
        }
        is_negative
    }

    /// Adds, for each species, the mass that the last call added.
    pub fn add_masses(&self, masses: &mut [f64]) {
        let count = masses.len();
        for (species, mass) in masses.iter_mut().enumerate() {
            *mass += self.added[species..].iter().step_by(count).sum::<f64>();
        }
    }
}

/// Returns the mass added. `table` is filled when it is first needed.
fn limit(space: &Space, cell: usize, table: &mut Vec<Lanes>, coefficients: &mut [f64]) -> f64 {
    let mean = space.mean(cell, coefficients);
    if mean <= 0.0 {
        coefficients.fill(0.0);
        return -mean * space.mesh.cell(cell).area();
    }
    if mean >= space.swing(cell, coefficients) {
        return 0.0;
    }
    if table.is_empty() {
        space
            .tabulate(cell, &space.samples)
            .for_each(|(_, basis)| table.extend_from_slice(&basis));
    }

    let (mut lowest, mut sample) = lowest_sample(table, coefficients);
    for _ in 0..LIFTS {
        if lowest >= 0.0 {
            break;
        }
        let basis = &table[sample / LANES * space.modes..][1..space.modes];
        let at_sample = || basis.iter().map(|values| values[sample % LANES]);
        let lift = -lowest / at_sample().map(|value| value * value).sum::<f64>();
        coefficients[1..]
            .iter_mut()
            .zip(at_sample())
            .for_each(|(c, value)| *c += lift * value);
        (lowest, sample) = lowest_sample(table, coefficients);
    }
    // Evaluated in another order, a sample must not round to below zero.
    let lowest = lowest - 1e-14 * space.swing(cell, coefficients);
    if lowest < 0.0 {
        coefficients[1..]
            .iter_mut()
            .for_each(|c| *c *= mean / (mean - lowest));
    }
    0.0
}

fn lowest_sample(table: &[Lanes], coefficients: &[f64]) -> (f64, usize) {
    vectorised!(|isa| {
        let mut lowest = (f64::INFINITY, 0);
        for (batch, basis) in table.chunks_exact(coefficients.len()).enumerate() {
            let mut values = isa.splat(0.0);
            for (&coefficient, &basis) in coefficients.iter().zip(basis) {
                values = isa.mul_add(isa.splat(coefficient), basis, values);
            }
            for lane in 0..LANES {
                if values[lane] < lowest.0 {
                    lowest = (values[lane], batch * LANES + lane);
                }
            }
        }
        lowest
    })
}
