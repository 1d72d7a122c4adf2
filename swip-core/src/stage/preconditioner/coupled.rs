//! The inverse of `I − s·J` for one group of species, on the whole mesh.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::communicator::Communicator;
use swip_linear::dense::ViewMut;
use swip_linear::threads::parallel::Parallel;
use swip_linear::{
    BlockMatrix, DistributedSystem, Fronts, MeanFluxes, SparseLu, TwoLevel, Unknowns, Unsolved,
    is_stiff,
};

use super::blocks::Blocks;
use super::influence::Influence;
use crate::operator::Jacobian;
use crate::space::{Space, mode_count};
use crate::stage::ordering::is_cheap;
use crate::stage::{Failure, LinearSolver};

/// While a factor is made, its fronts add this share to its memory.
const OVERHEAD: f64 = 0.5;

/// How a group's equations are solved.
pub(super) enum Method<'f> {
    /// With how many of each species' modes go into the factor.
    Factor(&'f Fronts, usize),
    Petsc {
        is_direct: bool,
    },
}

impl<'f> Method<'f> {
    /// For so many `species`, whose factor is to fit in `spare_bytes`.
    pub fn choose(
        (space, fronts): (&Space, impl FnOnce() -> &'f Fronts),
        species: usize,
        solver: LinearSolver,
        spare_bytes: f64,
    ) -> Self {
        if space.comm().is_shared() {
            let is_direct = solver == LinearSolver::Direct;
            return Self::Petsc { is_direct };
        }
        let fronts = fronts();
        let blocks: usize = space.neighbours.iter().map(|around| 1 + around.len()).sum();
        let is_affordable = |&modes: &usize| {
            let [size, multiplications] = fronts.cost(modes * species);
            is_cheap(multiplications, blocks * (species * space.modes).pow(2))
                && (1.0 + OVERHEAD) * size * size_of::<f64>() as f64 <= spare_bytes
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

/// Its vectors hold only the group's species, and a confined one only where it lives.
pub(super) struct Coupled {
    solver: Box<dyn swip_linear::LinearSolver>,
    pub unknowns: Arc<Unknowns>,
    /// By member; see [`Blocks::scales`].
    scales: Vec<f64>,
    influence: Influence,
    comm: Communicator,
}

impl Coupled {
    /// The `group` is sorted.
    pub fn new(
        method: Method<'_>,
        (jacobian, blocks): (&Jacobian<'_>, &Blocks<'_>),
        group: &[usize],
        fluxes: &[MeanFluxes],
    ) -> Result<Self, Failure> {
        let space = &blocks.discretisation.space;
        let (matrix, influence) = assemble(jacobian, blocks, group)?;
        let unknowns = matrix.unknowns.clone();
        let solver: Box<dyn swip_linear::LinearSolver> = match method {
            Method::Factor(fronts, modes) if modes == space.modes => {
                Box::new(SparseLu::new(&matrix, fronts))
            }
            Method::Factor(fronts, modes) => Box::new(TwoLevel::new(matrix, fronts, modes)),
            Method::Petsc { is_direct } => {
                let partition = &space.partition;
                let is_own =
                    |fluxes: &&MeanFluxes| fluxes.species.iter().any(|s| group.contains(s));
                let is_stiff = fluxes.iter().filter(is_own).any(|fluxes| {
                    let rates = fluxes.rates.iter().map(|rate| blocks.shift * rate);
                    is_stiff(partition, rates)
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
            scales: Vec::from_iter(group.iter().map(|&species| blocks.scales[species])),
            influence,
            comm: space.comm().clone(),
        })
    }
}

impl swip_linear::LinearSolver for Coupled {
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        let (unknowns, all) = (&self.unknowns, 0..self.scales.len());
        let indices = |member: usize| unknowns.of_species(member).flatten();
        let is_pushed = |&member: &usize| self.comm.any(indices(member).any(|i| vector[i] != 0.0));
        let pushed = Vec::from_iter(all.filter(is_pushed));
        if pushed.is_empty() {
            return Ok(0);
        }
        for (member, scale) in self.scales.iter().enumerate() {
            indices(member).for_each(|i| vector[i] /= scale);
        }
        let iterations = self.solver.solve(vector);
        for (member, scale) in self.scales.iter().enumerate() {
            let is_moved = pushed
                .iter()
                .any(|&from| self.influence.moves(from, member));
            for i in indices(member) {
                vector[i] = if is_moved { vector[i] * scale } else { 0.0 };
            }
        }
        iterations
    }
}

/// The own cells' rows of the group's `I − s·J`, in units of the scales.
fn assemble(
    jacobian: &Jacobian<'_>,
    blocks: &Blocks<'_>,
    group: &[usize],
) -> Result<(BlockMatrix, Influence), Failure> {
    let (space, scales) = (&blocks.discretisation.space, &blocks.scales);
    let subdomains = &blocks.discretisation.kinetics.subdomains;
    // PETSc's blocks are all of one size.
    let has_unknowns = |species, cell| subdomains.has(species, cell) || space.comm().is_shared();
    let lengths = space.cells.iter().flat_map(|&cell| {
        let length =
            move |&species| usize::from(has_unknowns(species, cell)) * space.own_modes(cell);
        group.iter().map(length)
    });
    let unknowns = Arc::new(Unknowns::with_lengths(group.len(), lengths));
    let equations = Vec::from_iter(group.iter().map(|&equation| jacobian.rows(equation)));
    let row = |position: usize| {
        let height = unknowns.of_cell(position).len();
        let identity = (0..height * height).map(|index| f64::from(index % (height + 1) == 0));
        let (mut row, mut links) = (
            BTreeMap::from([(position, Vec::from_iter(identity))]),
            Vec::new(),
        );
        for (member, &equation) in group.iter().enumerate() {
            for block in equations[member](position) {
                let Ok(mover) = group.binary_search(&block.species) else {
                    continue;
                };
                let width = unknowns.of_cell(block.position).len();
                let sums = row
                    .entry(block.position)
                    .or_insert_with(|| vec![0.0; height * width]);
                let mut sums = ViewMut::from_column_major_slice_mut(sums, height, width);
                let factor =
                    -blocks.shift * block.sign * (scales[block.species] / scales[equation]);
                let columns = unknowns.range_from(block.position, block.position, mover);
                let mut is_zero = true;
                for (i, row) in unknowns.range_from(position, position, member).enumerate() {
                    for (j, column) in columns.clone().enumerate() {
                        sums[(row, column)] += factor * block.entries[(i, j)];
                        is_zero &= block.entries[(i, j)] == 0.0;
                        if !sums[(row, column)].is_finite() {
                            let (species, cell) = (equation, space.cells[position]);
                            return Err(Failure::Diverged { species, cell });
                        }
                    }
                }
                links.extend((!is_zero).then_some([member, mover]));
            }
        }
        Ok((Vec::from_iter(row), links))
    };
    let own = (0..space.partition.own.len()).into_par_iter();
    let rows: Vec<_> = space.comm().agree(own.map(row).par_collect())?;
    let (rows, links): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
    let influence = Influence::new(group.len(), links.into_iter().flatten(), space.comm());
    Ok((BlockMatrix { unknowns, rows }, influence))
}
