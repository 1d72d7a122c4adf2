//! `L = I − s·J`, which has one block per cell.

use rayon::prelude::*;

use super::LinearisationPoint;
use super::influence::Influence;
use crate::reaction::{CellJacobian, Inputs};
use crate::solution::Discretisation;
use crate::stage::Failure;
use swip_linear::communicator::Communicator;
use swip_linear::dense::{Matrix, Pivoted};
use swip_linear::threads::parallel::Parallel;

/// A solve that magnifies rounding errors more than this has all but lost its slow modes.
pub(super) const WORST_CONDITION: f64 = 1e13;

pub(super) struct Blocks<'d> {
    pub discretisation: &'d Discretisation,
    /// By position, then by rows, in units of the scales.
    entries: Vec<f64>,
    /// For each of a cell's unknowns, a power of two near its species' size, so that pivots do not
    /// depend on units.
    pub scales: Vec<f64>,
}

impl<'d> Blocks<'d> {
    pub fn new(
        discretisation: &'d Discretisation,
        inputs: &Inputs<'_>,
        point: &LinearisationPoint,
        shift: f64,
    ) -> Result<Self, Failure> {
        let (
            Discretisation {
                space, kinetics, ..
            },
            width,
        ) = (discretisation, discretisation.width());
        let mut entries = vec![0.0; space.cells.len() * width * width];
        let fill = |jacobian: &mut CellJacobian,
                    (&cell, coefficients, block): (&usize, &[f64], &mut [f64])| {
            if shift > 0.0 {
                jacobian.fill(
                    (space, kinetics, inputs),
                    (cell, point.time),
                    coefficients,
                    block,
                )?;
            }
            block.iter_mut().for_each(|entry| *entry *= -shift);
            block
                .iter_mut()
                .step_by(width + 1)
                .for_each(|own| *own += 1.0);
            match block.iter().position(|entry| !entry.is_finite()) {
                Some(index) => Err(Failure::Diverged {
                    species: index / width / space.modes,
                    cell,
                }),
                None => Ok(()),
            }
        };
        let cells = (
            &space.cells,
            point.vector.par_chunks(width),
            entries.par_chunks_mut(width * width),
        );
        let outcome = cells.into_par_iter().with_min_len(64).par_runs(
            |run| {
                let mut jacobian = CellJacobian::new(space, kinetics);
                run.map(|cell| fill(&mut jacobian, cell))
                    .fold(Ok(()), Result::and)
            },
            Result::and,
        );
        space.comm().agree(outcome)?;

        let scales = scales(space.comm(), &point.vector, &entries, [space.modes, width]);
        entries
            .par_chunks_mut(width * width)
            .with_min_len(64)
            .par_for_each(|block| {
                for (row, own) in block.chunks_mut(width).zip(&scales) {
                    let inverse = own.recip();
                    row.iter_mut()
                        .zip(&scales)
                        .for_each(|(entry, scale)| *entry *= scale * inverse);
                }
            });
        Ok(Self {
            discretisation,
            entries,
            scales,
        })
    }

    pub fn entry(&self, position: usize, row: usize, column: usize) -> f64 {
        self.entries[(position * self.scales.len() + row) * self.scales.len() + column]
    }

    pub fn part(&self, position: usize, rows: &[usize], columns: &[usize]) -> Matrix {
        Matrix::from_fn(rows.len(), columns.len(), |i, j| {
            self.entry(position, rows[i], columns[j])
        })
    }

    fn influence(&self, position: usize) -> Influence {
        let (size, modes) = (self.scales.len().pow(2), self.discretisation.space.modes);
        Influence::new(
            [&self.entries[position * size..][..size]],
            self.scales.len() / modes,
            modes,
        )
    }

    /// The inverse of the part of a block that belongs to some unknowns.
    pub fn inverse(&self, position: usize, unknowns: &[usize]) -> Matrix {
        self.divide(position, Matrix::identity(unknowns.len()), [unknowns; 2])
    }

    /// A `numerator`, whose `rows` belong to some unknowns, times such an inverse.
    ///
    /// It is solved for row by row, so that its product with that part is accurate. Otherwise the huge
    /// residual of a fast reaction would leak into the linear invariants.
    pub fn divide(
        &self,
        position: usize,
        numerator: Matrix,
        [rows, unknowns]: [&[usize]; 2],
    ) -> Matrix {
        let mut quotient = Pivoted::new(self.part(position, unknowns, unknowns)).divide(numerator);
        let (influence, modes) = (self.influence(position), self.discretisation.space.modes);
        let species_of_rows = Vec::from_iter(rows.iter().map(|row| row / modes));
        for (j, from) in unknowns.iter().map(|unknown| unknown / modes).enumerate() {
            for (entry, &to) in quotient.column_mut(j).iter_mut().zip(&species_of_rows) {
                if !influence.moves(from, to) {
                    *entry = 0.0;
                }
            }
        }
        quotient
    }
}

/// A species that is zero gets the scale of what others make of it in a stage.
fn scales(
    comm: &Communicator,
    vector: &[f64],
    entries: &[f64],
    [modes, width]: [usize; 2],
) -> Vec<f64> {
    let mut scales = vec![0.0; width / modes];
    for (index, coefficients) in vector.chunks(modes).enumerate() {
        let scale = &mut scales[index % (width / modes)];
        *scale = coefficients
            .iter()
            .fold(*scale, |most: f64, coefficient| most.max(coefficient.abs()));
    }
    comm.merge_each(&mut scales, f64::max);
    for species in (0..2).flat_map(|_| 0..width / modes) {
        if scales[species] == 0.0 {
            let rows = entries
                .chunks(width * width)
                .map(|block| &block[species * modes * width..][..width]);
            let supplies = rows.flat_map(|row| {
                row.iter()
                    .step_by(modes)
                    .zip(&scales)
                    .map(|(entry, scale)| entry.abs() * scale)
            });
            scales[species] = comm.max(supplies.fold(0.0, f64::max));
        }
    }
    let rounded = |scale: f64| {
        if scale > 0.0 {
            scale.max(1e-150).log2().round().exp2()
        } else {
            1.0
        }
    };
    (0..width)
        .map(|unknown| rounded(scales[unknown / modes]))
        .collect()
}
