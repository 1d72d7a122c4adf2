//! The norm in which sizes and errors are measured: for each species, the largest root mean square
//! on any cell.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::communicator::message;
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::norm;

use super::Discretisation;

/// Coefficients this small beside their species' size are set to zero, since arithmetic on
/// subnormal numbers is very slow on some processors.
pub(crate) const NEGLIGIBLE: f64 = 1e-100;
/// Coefficients under this are near the subnormal range at any size, and are set to zero too.
const SMALLEST: f64 = 1e-290;
/// The cube of a larger value overflows.
const LARGEST: f64 = 1e100;

/// The error that one species may have on a cell, as a root mean square.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tolerance {
    /// This share of the species' size, which is its largest root mean square on any cell.
    Share(f64),
    /// `absolute + relative·|w|`, with the root mean square on that cell.
    Given { absolute: f64, relative: f64 },
}

impl Tolerance {
    /// As a share of a species of this `size`, and at most 1.
    pub fn share_of(self, size: f64) -> f64 {
        match self {
            Self::Share(share) => share,
            Self::Given { absolute, relative } => (absolute / size + relative).min(1.0),
        }
    }
}

/// The largest value over the cells, and the cell that has it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Peak {
    pub value: f64,
    pub cell: usize,
}

message!(Peak { value, cell });

impl Peak {
    /// The first of two that are equal.
    pub fn higher(self, other: Self) -> Self {
        if other.value > self.value {
            other
        } else {
            self
        }
    }
    /// NaN, and a value that is about to overflow, count as infinite.
    pub fn include(&mut self, value: f64, cell: usize) {
        let value = if value <= LARGEST {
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
    /// In units of a tolerance that is given, and otherwise in the species' own.
    pub error: Peak,
}

message!(Reading { size, dip, error });

impl Reading {
    fn merged(self, other: Self) -> Self {
        Self {
            size: self.size.higher(other.size),
            dip: self.dip.higher(other.dip),
            error: self.error.higher(other.error),
        }
    }
}

pub(crate) struct ErrorNorm {
    discretisation: Arc<Discretisation>,
    /// By species; empty if errors are not measured.
    pub tolerances: Vec<Tolerance>,
    /// By chunk, then by species.
    partial: Vec<Reading>,
    /// By species, the last measurement.
    pub readings: Vec<Reading>,
}

impl ErrorNorm {
    pub fn new(discretisation: Arc<Discretisation>, tolerances: Vec<Tolerance>) -> Self {
        let readings = vec![Reading::default(); discretisation.species_count()];
        Self {
            partial: readings.repeat(discretisation.chunk_count()),
            readings,
            discretisation,
            tolerances,
        }
    }

    /// The readings of a vector that has no error.
    pub fn of(
        discretisation: &Arc<Discretisation>,
        mut vector: Vec<f64>,
        sizes: &[f64],
    ) -> Vec<Reading> {
        let mut norm = Self::new(discretisation.clone(), Vec::new());
        norm.measure(&mut vector, &[], sizes);
        norm.readings
    }

    /// Fills `readings` for a `vector` and its `error`. On the way it clears the coefficients of `vector` that are negligible
    /// beside the species' earlier `sizes`, and refreshes its ghosts.
    pub fn measure(&mut self, vector: &mut [f64], error: &[f64], sizes: &[f64]) {
        let Self {
            discretisation,
            tolerances,
            partial,
            readings,
        } = self;
        let (unknowns, species) = (&discretisation.unknowns, readings.len());
        let cells = discretisation.chunk(0).len();
        let chunks = (
            unknowns.par_chunks_mut(vector, cells),
            partial.par_chunks_mut(species),
        );
        chunks
            .into_par_iter()
            .with_min_len(2)
            .enumerate()
            .par_for_each(|(chunk, (vector, readings))| {
                readings.fill(Reading::default());
                let first = chunk * cells;
                for (position, &cell) in (first..discretisation.space.partition.own.len())
                    .zip(discretisation.chunk(chunk))
                {
                    let unit = discretisation.space.mesh.cell(cell).measure().sqrt();
                    for (species, reading) in readings.iter_mut().enumerate() {
                        let coefficients =
                            &mut vector[unknowns.range_from(first, position, species)];
                        let least = (NEGLIGIBLE * sizes[species] * unit).max(SMALLEST);
                        for value in coefficients.iter_mut() {
                            *value = if value.abs() < least { 0.0 } else { *value };
                        }
                        let size = norm(coefficients) / unit;
                        reading.size.include(size, cell);
                        reading.dip.include(-coefficients[0] / unit, cell);
                        let scale = match tolerances.get(species) {
                            None => continue,
                            Some(Tolerance::Share(_)) => 1.0,
                            Some(Tolerance::Given { absolute, relative }) => {
                                absolute + relative * size
                            }
                        };
                        reading.error.include(
                            norm(&error[unknowns.range(position, species)]) / unit / scale,
                            cell,
                        );
                    }
                }
            });

        readings.fill(Reading::default());
        for chunk in partial.chunks_exact(species) {
            readings
                .iter_mut()
                .zip(chunk)
                .for_each(|(total, &reading)| *total = total.merged(reading));
        }
        discretisation
            .space
            .comm()
            .merge_each(readings, Reading::merged);
        discretisation.space.partition.refresh(vector);
    }

    /// A species' error in units of its tolerance. A relative tolerance refers to the larger of its
    /// size now and its `earlier` one. The `floor` is an error that no shorter step would avoid.
    pub fn relative_error(&self, species: usize, earlier: f64, floor: f64) -> Peak {
        let Reading { size, error, .. } = self.readings[species];
        match self.tolerances[species] {
            _ if size.value.is_infinite() => size,
            Tolerance::Given { .. } => error,
            Tolerance::Share(share) => {
                let least = SMALLEST
                    / self
                        .discretisation
                        .space
                        .mesh
                        .cell(error.cell)
                        .measure()
                        .sqrt();
                Peak {
                    value: error.value / (share * size.value.max(earlier) + floor + 1e3 * least),
                    ..error
                }
            }
        }
    }
}
