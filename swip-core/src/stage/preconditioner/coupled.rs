//! The inverse of `I − s·J` for all species together.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::communicator::Communicator;
use swip_linear::threads::parallel::Parallel;
use swip_linear::{
    BlockMatrix, DistributedSystem, Fronts, MeanFluxes, SparseLu, TwoLevel, Unknowns, Unsolved,
    is_stiff,
};

use super::blocks::Blocks;
use super::influence::Influence;
use crate::solution::Discretisation;
use crate::space::{dissect, mode_count};
use crate::stage::ordering::is_cheap;
use crate::stage::{Failure, LinearSolver};

/// While a factor is made, its fronts add this share to its memory.
const OVERHEAD: f64 = 0.5;

/// How the coupled equations are solved, which does not depend on the state or the step.
pub(super) enum CoupledSolver {
    /// With how many of each species' modes go into the factor.
    Factor(Fronts, usize),
    Petsc {
        is_direct: bool,
    },
}

impl CoupledSolver {
    /// The factor is to fit in `spare_bytes`.
    pub fn choose(discretisation: &Discretisation, solver: LinearSolver, spare_bytes: u64) -> Self {
        let (space, species) = (&discretisation.space, discretisation.species_count());
        if space.comm().is_shared() {
            let is_direct = solver == LinearSolver::Direct;
            return Self::Petsc { is_direct };
        }
        let fronts = Fronts::new(&dissect(&space.mesh), &space.neighbours);
        let blocks: usize = space.neighbours.iter().map(|around| 1 + around.len()).sum();
        let is_affordable = |&modes: &usize| {
            let [size, multiplications] = fronts.cost(modes * species);
            is_cheap(multiplications, blocks * (species * space.modes).pow(2))
                && (1.0 + OVERHEAD) * size * size_of::<f64>() as f64 <= spare_bytes as f64
        };
        let is_allowed = |&modes: &usize| solver == LinearSolver::Automatic || modes < space.modes;
        let choices = [space.modes, mode_count(space.dimension, 1)].into_iter();
        let factorised = match solver {
            LinearSolver::Direct => space.modes,
            _ => choices.filter(is_allowed).find(is_affordable).unwrap_or(1),
        };
        Self::Factor(fronts, factorised)
    }
}

pub(super) struct Coupled {
    solver: Box<dyn swip_linear::LinearSolver>,
    unknowns: Arc<Unknowns>,
    /// See [`Blocks::scales`].
    scales: Vec<f64>,
    influence: Influence,
    comm: Communicator,
}

impl Coupled {
    /// `matrix` is the Jacobian.
    pub fn new(
        choice: &CoupledSolver,
        mut matrix: BlockMatrix,
        blocks: &Blocks<'_>,
        fluxes: &[MeanFluxes],
    ) -> Result<Self, Failure> {
        let (space, shift, scales) = (&blocks.discretisation.space, blocks.shift, &blocks.scales);
        let unknowns = matrix.unknowns.clone();
        let shifted = matrix
            .rows
            .par_iter_mut()
            .enumerate()
            .par_try_for_each(|(position, row)| {
                let modes = blocks.modes(position);
                for (other, block) in row {
                    for (j, column) in block.chunks_mut(modes * scales.len()).enumerate() {
                        let unit = scales[j / blocks.modes(*other)];
                        for (entries, own) in column.chunks_mut(modes).zip(scales) {
                            let factor = -shift * (unit / own);
                            entries.iter_mut().for_each(|entry| *entry *= factor);
                        }
                        if *other == position {
                            column[j] += 1.0;
                        }
                        if let Some(i) = column.iter().position(|entry| !entry.is_finite()) {
                            let (species, cell) = (i / modes, space.cells[position]);
                            return Err(Failure::Diverged { species, cell });
                        }
                    }
                }
                Ok(())
            });
        space.comm().agree(shifted)?;
        let all = (0..matrix.rows.len()).flat_map(|position| matrix.blocks(position));
        let influence =
            Influence::new(all.map(|(_, block)| block), scales.len()).merged(space.comm());
        let solver: Box<dyn swip_linear::LinearSolver> = match *choice {
            CoupledSolver::Factor(ref fronts, modes) if modes == space.modes => {
                Box::new(SparseLu::new(&matrix, fronts))
            }
            CoupledSolver::Factor(ref fronts, modes) => {
                Box::new(TwoLevel::new(matrix, fronts, modes))
            }
            CoupledSolver::Petsc { is_direct } => {
                let partition = &space.partition;
                let is_stiff = fluxes.iter().any(|fluxes| {
                    is_stiff(partition, fluxes.rates.iter().map(|rate| shift * rate))
                });
                let unit = |&cell: &usize| space.mesh.cell(cell).measure().sqrt();
                let units = Vec::from_iter(space.own_cells().iter().map(unit));
                Box::new(DistributedSystem::new(
                    matrix,
                    partition.clone(),
                    &units,
                    is_direct,
                    is_stiff,
                ))
            }
        };
        Ok(Self {
            solver,
            unknowns,
            scales: scales.clone(),
            influence,
            comm: space.comm().clone(),
        })
    }

    /// Replaces `b` by about `(I − s·J)⁻¹b`, and gives the iterations that it took.
    pub fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        let (unknowns, all) = (&self.unknowns, 0..self.scales.len());
        let is_pushed = |&species: &usize| {
            self.comm.any(
                unknowns
                    .of_species(species)
                    .flatten()
                    .any(|i| vector[i] != 0.0),
            )
        };
        let pushed = Vec::from_iter(all.clone().filter(is_pushed));
        for (species, scale) in self.scales.iter().enumerate() {
            unknowns
                .of_species(species)
                .flatten()
                .for_each(|i| vector[i] /= scale);
        }
        let iterations = self.solver.solve(vector);
        for (species, scale) in self.scales.iter().enumerate() {
            let is_moved = pushed
                .iter()
                .any(|&from| self.influence.moves(from, species));
            for i in unknowns.of_species(species).flatten() {
                vector[i] = if is_moved { vector[i] * scale } else { 0.0 };
            }
        }
        iterations
    }
}
