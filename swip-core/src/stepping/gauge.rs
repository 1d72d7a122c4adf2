//! Measuring a step's result: its size and its error, species by species.

use std::sync::Arc;

use rayon::prelude::*;

use crate::solution::Discretisation;

/// Smaller coefficients are set to zero. Cubes of the rest are normal numbers, and arithmetic on
/// subnormal ones is very slow on some processors.
const NEGLIGIBLE: f64 = 1e-100;

/// The largest value over the cells, and the cell that has it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Peak {
    pub value: f64,
    pub cell: usize,
}

impl Peak {
    /// NaN, and a size whose cube would overflow, count as infinite.
    fn include(&mut self, value: f64, cell: usize) {
        let value = if value <= NEGLIGIBLE.recip() {
            value
        } else {
            f64::INFINITY
        };
        if value > self.value {
            *self = Self { value, cell };
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    /// The root mean square on a cell.
    pub size: Peak,
    /// How far a cell's mean is below zero.
    pub dip: Peak,
    /// In units of the tolerance.
    pub error: Peak,
}

pub(crate) struct Gauge {
    discretisation: Arc<Discretisation>,
    /// Absolute and relative, for each species.
    tolerances: Option<Vec<[f64; 2]>>,
    /// The error estimate; empty without tolerances.
    error: Vec<f64>,
    /// By chunk, then by species.
    partial: Vec<Reading>,
    /// By species.
    pub readings: Vec<Reading>,
}

fn norm(coefficients: &[f64]) -> f64 {
    coefficients.iter().map(|c| c * c).sum::<f64>().sqrt()
}

impl Gauge {
    pub fn new(discretisation: Arc<Discretisation>, tolerances: Option<Vec<[f64; 2]>>) -> Self {
        let readings = vec![Reading::default(); discretisation.species_count()];
        let len = tolerances.as_ref().map_or(0, |_| {
            discretisation.space.cells.len() * discretisation.width()
        });
        Self {
            error: vec![0.0; len],
            partial: readings.repeat(discretisation.chunk_count()),
            readings,
            discretisation,
            tolerances,
        }
    }

    /// Where the error estimate goes before a measurement, if steps are adaptive.
    pub fn error_estimate(&mut self) -> Option<&mut [f64]> {
        self.tolerances.as_ref().map(|_| self.error.as_mut_slice())
    }

    /// Fills `readings`, and clears negligible coefficients of `result` on the way.
    pub fn measure(&mut self, result: &mut [f64]) {
        let Self {
            discretisation,
            tolerances,
            error,
            partial,
            readings,
        } = self;
        let (len, modes, species) = (
            discretisation.chunk_len(),
            discretisation.space.modes,
            readings.len(),
        );
        let chunks = (result.par_chunks_mut(len), partial.par_chunks_mut(species));
        chunks.into_par_iter().with_min_len(2).enumerate().for_each(
            |(chunk, (result, readings))| {
                for value in result.iter_mut() {
                    *value = if value.abs() < NEGLIGIBLE {
                        0.0
                    } else {
                        *value
                    };
                }
                readings.fill(Reading::default());
                let mut blocks = result
                    .chunks_exact(modes)
                    .zip((chunk * len..).step_by(modes));
                for &cell in discretisation.chunk(chunk) {
                    let scale = discretisation.space.mesh.cell(cell).area().sqrt().recip();
                    for ((species, reading), (result, start)) in
                        readings.iter_mut().enumerate().zip(&mut blocks)
                    {
                        let size = scale * norm(result);
                        reading.size.include(size, cell);
                        reading.dip.include(-scale * result[0], cell);
                        if let Some([absolute, relative]) =
                            tolerances.as_ref().map(|all| all[species])
                        {
                            let error = if size <= NEGLIGIBLE.recip() {
                                scale * norm(&error[start..][..modes])
                            } else {
                                f64::NAN
                            };
                            reading
                                .error
                                .include(error / (absolute + relative * size), cell);
                        }
                    }
                }
            },
        );

        readings.fill(Reading::default());
        for chunk in partial.chunks_exact(species) {
            for (total, Reading { size, dip, error }) in readings.iter_mut().zip(chunk) {
                total.size.include(size.value, size.cell);
                total.dip.include(dip.value, dip.cell);
                total.error.include(error.value, error.cell);
            }
        }
    }

    /// The species with the largest error, and that error.
    pub fn worst_error(&self) -> (usize, Peak) {
        let errors = self
            .readings
            .iter()
            .map(|reading| reading.error)
            .enumerate();
        errors.fold((0, Peak::default()), |worst, next| {
            if next.1.value > worst.1.value {
                next
            } else {
                worst
            }
        })
    }
}
