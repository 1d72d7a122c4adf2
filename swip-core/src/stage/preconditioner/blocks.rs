//! `L = I − s·∂R/∂w`, which has one block per cell.

use swip_linear::dense::{Lu, Matrix};

use super::influence::Influence;
use crate::operator::ReactionJacobian;
use crate::solution::Discretisation;
use crate::stage::Failure;

/// A solve that magnifies rounding errors more than this has all but lost its slow modes.
pub(super) const WORST_CONDITION: f64 = 1e13;

pub(super) struct Blocks<'d> {
    pub discretisation: &'d Discretisation,
    pub jacobian: ReactionJacobian,
    pub shift: f64,
    /// By species, a power of two near its size. Entries are in these units, so that pivots do not
    /// depend on the user's.
    pub scales: Vec<f64>,
}

impl<'d> Blocks<'d> {
    /// The `jacobian` is that at the `state`.
    pub fn new(
        discretisation: &'d Discretisation,
        jacobian: ReactionJacobian,
        state: &[f64],
        shift: f64,
    ) -> Result<Self, Failure> {
        let mut blocks = Self {
            discretisation,
            jacobian,
            shift,
            scales: Vec::new(),
        };
        let overflow = |(position, &cell): (usize, &usize)| {
            let mut rows = blocks.jacobian.block(position).row_iter();
            let row = rows.position(|row| row.iter().any(|slope| !(shift * slope).is_finite()))?;
            let species = row / blocks.modes(position);
            Some(Failure::Diverged { species, cell })
        };
        let space = &discretisation.space;
        space
            .comm()
            .first(space.cells.iter().enumerate().find_map(overflow))
            .map_or(Ok(()), Err)?;
        blocks.scales = blocks.find_scales(state);
        Ok(blocks)
    }

    /// Those of each species on the cell at a position.
    pub fn modes(&self, position: usize) -> usize {
        self.discretisation.unknowns.range(position, 0).len()
    }

    /// The rows of some species, in the columns of some.
    pub fn part(&self, position: usize, rows: &[usize], columns: &[usize]) -> Matrix {
        let (slopes, modes) = (self.jacobian.block(position), self.modes(position));
        let unknowns = |all: &[usize]| {
            let own = |&species: &usize| {
                (species * modes..)
                    .take(modes)
                    .map(move |index| (index, self.scales[species]))
            };
            Vec::from_iter(all.iter().flat_map(own))
        };
        let (rows, columns) = (unknowns(rows), unknowns(columns));
        Matrix::from_fn(rows.len(), columns.len(), |i, j| {
            let ((row, own), (column, other)) = (rows[i], columns[j]);
            (f64::from(row == column) - self.shift * slopes[(row, column)]) * (other / own)
        })
    }

    /// The inverse of the part of a block that belongs to some `species`.
    pub fn inverse(&self, position: usize, species: &[usize]) -> Matrix {
        let size = species.len() * self.modes(position);
        self.divide(position, Matrix::identity(size, size), [species; 2])
    }

    /// A `numerator`, whose `rows` belong to some species, times such an inverse.
    ///
    /// It is solved for row by row, so that its product with that part is accurate. Otherwise the huge
    /// residual of a fast reaction would leak into the linear invariants.
    pub fn divide(
        &self,
        position: usize,
        numerator: Matrix,
        [rows, species]: [&[usize]; 2],
    ) -> Matrix {
        let mut quotient = Lu::new(self.part(position, species, species)).divide(numerator);
        let (influence, modes) = (
            Influence::new([self.jacobian.block(position)], self.scales.len()),
            self.modes(position),
        );
        for (j, &from) in species.iter().enumerate() {
            for (i, _) in rows
                .iter()
                .enumerate()
                .filter(|&(_, &to)| !influence.moves(from, to))
            {
                quotient
                    .submatrix_mut(i * modes, j * modes, modes, modes)
                    .fill(0.0);
            }
        }
        quotient
    }

    /// A species that is zero gets the scale of what others make of it in a stage.
    fn find_scales(&self, state: &[f64]) -> Vec<f64> {
        let (unknowns, comm) = (
            &self.discretisation.unknowns,
            self.discretisation.space.comm(),
        );
        let all = 0..unknowns.species_count();
        let largest = |species| {
            unknowns
                .of_species(species)
                .flatten()
                .map(|i| state[i].abs())
                .fold(0.0, f64::max)
        };
        let mut scales = Vec::from_iter(all.clone().map(largest));
        comm.merge_each(&mut scales, f64::max);
        for species in all.clone().chain(all) {
            let supply = |position: usize| {
                let (slopes, modes) = (self.jacobian.block(position), self.modes(position));
                let from = |(other, scale): (usize, &f64)| {
                    (self.shift * slopes[(species * modes, other * modes)]).abs() * scale
                };
                scales.iter().enumerate().map(from).fold(0.0, f64::max)
            };
            if scales[species] == 0.0 {
                scales[species] =
                    comm.max((0..unknowns.cell_count()).map(supply).fold(0.0, f64::max));
            }
        }
        let rounded = |scale: f64| {
            if scale > 0.0 {
                scale.max(1e-150).log2().round().exp2()
            } else {
                1.0
            }
        };
        scales.into_iter().map(rounded).collect()
    }
}
