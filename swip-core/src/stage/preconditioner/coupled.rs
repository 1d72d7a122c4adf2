//! `I + s·K − s·J` for all species together, and its inverse.

use rayon::prelude::*;
use std::collections::BTreeMap;

use super::blocks::Blocks;
use super::influence::Influence;
use crate::diffusion::Form;
use crate::solution::Discretisation;
use crate::space::dissect;
use crate::space::mode_count;
use crate::stage::ordering::is_cheap;
use crate::stage::{Failure, LinearSolver};
use crate::transport::Jacobian;
use swip_linear::communicator::Communicator;
use swip_linear::threads::parallel::Parallel;
use swip_linear::{BlockMatrix, BlockRow, Fronts, MeanFluxes, Unsymmetric, is_stiff};

/// Fronts add this much to a factor while it is made.
const OVERHEAD: f64 = 0.5;

/// What does not depend on the state or the step.
pub(super) struct Coupling {
    method: CoupledSolver,
    /// By operator, then by own position.
    stiffness: Vec<Vec<BlockRow>>,
}

enum CoupledSolver {
    /// With how many of each species' modes go into the factor.
    Factor(Fronts, usize),
    Shared {
        is_direct: bool,
    },
}

impl CoupledSolver {
    fn new(discretisation: &Discretisation, solver: LinearSolver, spare_bytes: u64) -> Self {
        let space = &discretisation.space;
        if space.comm().is_shared() {
            return Self::Shared {
                is_direct: solver == LinearSolver::Direct,
            };
        }
        let fronts = Fronts::new(&dissect(&space.mesh), &space.neighbours);
        let entries = space
            .neighbours
            .iter()
            .map(|around| 1 + around.len())
            .sum::<usize>()
            * discretisation.width().pow(2);
        let is_affordable = |&modes: &usize| {
            let [size, multiplications] = fronts.cost(modes * discretisation.species_count());
            is_cheap(multiplications, entries)
                && (1.0 + OVERHEAD) * size * size_of::<f64>() as f64 <= spare_bytes as f64
        };
        let mut choices = [space.modes, mode_count(space.dimension, 1)].into_iter();
        let factorised = match solver {
            LinearSolver::Direct => space.modes,
            LinearSolver::Automatic => choices.find(is_affordable).unwrap_or(1),
            LinearSolver::Iterative => choices
                .filter(|&modes| modes < space.modes)
                .find(is_affordable)
                .unwrap_or(1),
        };
        Self::Factor(fronts, factorised)
    }
}

impl Coupling {
    /// The factor is to fit in `spare_bytes`.
    pub fn new(discretisation: &Discretisation, solver: LinearSolver, spare_bytes: u64) -> Self {
        let Discretisation {
            space, operators, ..
        } = discretisation;
        let rows = |form: &Form| {
            let positions = if form.coefficients.diffuses() {
                space.partition.own.len()
            } else {
                0
            };
            (0..positions)
                .into_par_iter()
                .map(|position| discretisation.blocks(form, position, usize::MAX, 1.0))
                .par_collect()
        };
        Self {
            method: CoupledSolver::new(discretisation, solver, spare_bytes),
            stiffness: operators
                .iter()
                .map(|operator| rows(&operator.form))
                .collect(),
        }
    }
}

pub(super) struct Coupled {
    inverse: Unsymmetric,
    /// The units of a cell's unknowns.
    scales: Vec<f64>,
    influence: Influence,
    modes: usize,
    comm: Communicator,
}

impl Coupled {
    pub fn new(
        coupling: &Coupling,
        blocks: &Blocks<'_>,
        transport: Option<&Jacobian<'_>>,
        (shift, fluxes): (f64, &[MeanFluxes]),
    ) -> Result<Self, Failure> {
        let (
            Discretisation {
                space, operators, ..
            },
            scales,
        ) = (blocks.discretisation, &blocks.scales);
        let (modes, width) = (space.modes, scales.len());
        let row = |position: usize| {
            let own = (0..width * width)
                .map(|index| blocks.entry(position, index % width, index / width));
            let mut row = BTreeMap::from_iter([(position, Vec::from_iter(own))]);
            let mut add = |[other, moved, mover]: [usize; 3], factor: f64, part: &[f64]| {
                let block = &mut row.entry(other).or_insert_with(|| vec![0.0; width * width])
                    [(mover * width + moved) * modes..];
                let factor = factor * (scales[mover * modes] / scales[moved * modes]);
                for (i, entries) in part.chunks(modes).enumerate() {
                    entries
                        .iter()
                        .enumerate()
                        .for_each(|(j, entry)| block[j * width + i] += factor * entry);
                }
            };
            for (operator, rows) in operators.iter().zip(&coupling.stiffness) {
                for (other, part) in rows.get(position).into_iter().flatten() {
                    operator
                        .species
                        .iter()
                        .for_each(|&species| add([*other, species, species], shift, part));
                }
            }
            transport
                .iter()
                .flat_map(|jacobian| jacobian.blocks(position))
                .for_each(|(key, part)| add(key, -shift, &part));
            match row
                .values()
                .find_map(|block| block.iter().position(|entry| !entry.is_finite()))
            {
                Some(index) => Err(Failure::Diverged {
                    species: index % width / modes,
                    cell: space.cells[position],
                }),
                None => Ok(Vec::from_iter(row)),
            }
        };
        let rows: Vec<_> = (0..space.partition.own.len())
            .into_par_iter()
            .map(row)
            .par_collect();
        let matrix = BlockMatrix {
            width,
            rows: space
                .comm()
                .agree(rows.into_iter().collect::<Result<_, _>>())?,
        };
        // These blocks go by columns.
        let influence = Influence::new(
            matrix.rows.iter().flatten().map(|(_, block)| &block[..]),
            width / modes,
            modes,
        )
        .transposed()
        .merged(space.comm());
        let inverse = match coupling.method {
            CoupledSolver::Factor(ref fronts, factorised) => {
                Unsymmetric::new(matrix, fronts, modes, factorised)
            }
            CoupledSolver::Shared { is_direct } => {
                let is_stiff = fluxes.iter().any(|fluxes| {
                    is_stiff(
                        &space.partition,
                        fluxes.rates.iter().map(|rate| shift * rate),
                    )
                });
                let unit = |&cell: &usize| space.mesh.cell(cell).measure().sqrt();
                let units = Vec::from_iter(space.own_cells().iter().map(unit));
                Unsymmetric::shared(
                    matrix,
                    space.partition.clone(),
                    (modes, &units),
                    is_direct,
                    is_stiff,
                )
            }
        };
        Ok(Self {
            inverse,
            comm: space.comm().clone(),
            scales: scales.clone(),
            influence,
            modes,
        })
    }

    /// See [`Unsymmetric::solve`].
    pub fn solve(&self, vector: &mut [f64]) -> Option<u64> {
        let count = self.scales.len() / self.modes;
        let is_pushed = |&species: &usize| {
            self.comm.any(
                vector
                    .chunks(self.modes)
                    .skip(species)
                    .step_by(count)
                    .flatten()
                    .any(|&entry| entry != 0.0),
            )
        };
        let pushed: Vec<usize> = (0..count).filter(is_pushed).collect();
        let rescale = |vector: &mut [f64], scale: fn(f64, f64) -> f64| {
            for cell in vector.chunks_mut(self.scales.len()) {
                cell.iter_mut()
                    .zip(&self.scales)
                    .for_each(|(entry, &unit)| *entry = scale(*entry, unit));
            }
        };
        rescale(vector, |entry, unit| entry / unit);
        let iterations = self.inverse.solve(vector);
        rescale(vector, |entry, unit| entry * unit);
        for species in (0..count).filter(|&species| {
            !pushed
                .iter()
                .any(|&from| self.influence.moves(from, species))
        }) {
            vector
                .chunks_mut(self.modes)
                .skip(species)
                .step_by(count)
                .for_each(|own| own.fill(0.0));
        }
        iterations
    }
}
