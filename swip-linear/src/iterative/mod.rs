//! Solving `(Θ + s·K)x = b` species by species, with one outer iteration around any preconditioner.

mod refinement;
mod stopping;

use std::sync::Arc;

use rayon::prelude::*;

use self::refinement::IterativeRefinement;
use crate::Unknowns;
use crate::accuracy::Accuracy;
use crate::communicator::Partition;
use crate::solver::{Breakdown, Group, LinearSolver, NotPositiveDefinite, Unsolved};
use crate::threads::parallel::Parallel;
use crate::vector::norm;

pub use refinement::Round;
pub(crate) use refinement::{Stagnation, normalise};
pub(crate) use stopping::AIM;

/// One species' matrix `K`, in the form that its preconditioner wants.
pub trait RowMatrix: Send + Sync {
    fn rows(&self) -> &Rows;

    /// Adds `scale·K·vector` to `sums`.
    fn add_product(&self, scale: f64, vector: &[f64], sums: &mut [f64]);

    /// `count` preconditioners for `Θ + shift·K`, which share what they can. `damping` is `Θ` by row.
    fn preconditioners(
        self: Arc<Self>,
        count: usize,
        shifted: (f64, &[f64]),
        accuracy: Accuracy,
    ) -> Result<Vec<Box<dyn Preconditioner>>, NotPositiveDefinite>;

    /// The bytes that a product reads.
    fn bytes(&self) -> usize;
}

/// An approximate inverse of one species' `Θ + s·K`. It may be an iteration itself.
pub trait Preconditioner: Send + Sync {
    /// By row, the largest diagonal entry of the matrix.
    fn largest(&self) -> &[f64];

    /// A solve fails when so many iterations have not gained a digit.
    fn patience(&self) -> u64;

    /// Adds a correction to the round's solution, and counts its iterations. It may spoil the residual.
    fn correct(&mut self, round: &mut Round<'_>) -> Result<(), Unsolved>;
}

/// How the vectors of a [`RowMatrix`] are laid out. Each cell has one *row* of entries in them.
pub struct Rows {
    /// The entries of a row. Cells of a lower degree leave some unused, so that all fill SIMD lanes alike.
    pub size: usize,
    /// By position: its row, the positions that it exchanges mass with, and the diffusivity over
    /// the square of its size.
    pub of_position: Vec<usize>,
    pub neighbours: Vec<Vec<usize>>,
    pub spreading: Vec<f64>,
    /// By row, as in [`MeanFluxes`](crate::MeanFluxes).
    pub units: Vec<f64>,
    pub rates: Vec<f64>,
}

impl Rows {
    pub(crate) fn position_of(&self, row: usize) -> usize {
        self.of_position
            .iter()
            .position(|&own| own == row)
            .unwrap_or(0)
    }
}

/// The matrices of all species.
pub(crate) struct ByRows {
    pub unknowns: Arc<Unknowns>,
    pub partition: Arc<Partition>,
    pub matrices: Vec<Arc<dyn RowMatrix>>,
}

/// Copies one species' coefficients on the process's own cells from a whole `vector` to their rows.
fn gather(
    unknowns: &Unknowns,
    (species, own): (usize, usize),
    rows: &Rows,
    vector: &[f64],
    by_row: &mut [f64],
) {
    for (range, row) in unknowns
        .of_species(species)
        .zip(&rows.of_position)
        .take(own)
    {
        by_row[row * rows.size..][..range.len()].copy_from_slice(&vector[range]);
    }
}

fn scatter(unknowns: &Unknowns, species: usize, rows: &Rows, by_row: &[f64], vector: &mut [f64]) {
    for (range, row) in unknowns.of_species(species).zip(&rows.of_position) {
        vector[range.clone()].copy_from_slice(&by_row[row * rows.size..][..range.len()]);
    }
}

impl ByRows {
    /// Replaces `x` by `−K·x`, and leaves the ghosts as zero. `sharers` has the species of each matrix.
    pub fn apply_negated(&self, sharers: &[Vec<usize>], vector: &mut [f64]) {
        for species in 0..self.unknowns.species_count() {
            let Some(index) = sharers.iter().position(|all| all.contains(&species)) else {
                self.unknowns
                    .of_species(species)
                    .for_each(|range| vector[range].fill(0.0));
                continue;
            };
            let (matrix, rows) = (&self.matrices[index], self.matrices[index].rows());
            let [mut input, mut product] =
                [(); 2].map(|()| vec![0.0; rows.units.len() * rows.size]);
            gather(
                &self.unknowns,
                (species, self.partition.own.len()),
                rows,
                vector,
                &mut input,
            );
            matrix.add_product(-1.0, &input, &mut product);
            scatter(&self.unknowns, species, rows, &product, vector);
        }
    }

    pub fn iteration(
        &self,
        groups: &[Group],
        shift: f64,
        accuracy: Accuracy,
    ) -> Result<Iteration, Breakdown> {
        let mut species = Vec::new();
        for group in groups {
            let matrix = &self.matrices[group.matrix];
            let mut damping = vec![1.0; matrix.rows().units.len()];
            for (&row, &entry) in matrix.rows().of_position.iter().zip(&group.damping) {
                damping[row] = entry;
            }
            let preconditioners =
                matrix
                    .clone()
                    .preconditioners(group.species.len(), (shift, &damping), accuracy);
            let preconditioners = preconditioners.map_err(|failure| (group.species[0], failure))?;
            species.extend(group.species.iter().zip(preconditioners).map(
                |(&index, preconditioner)| {
                    IterativeRefinement::new(
                        index,
                        matrix.clone(),
                        (shift, damping.clone()),
                        preconditioner,
                    )
                },
            ));
        }
        Ok(Iteration {
            unknowns: self.unknowns.clone(),
            partition: self.partition.clone(),
            species,
        })
    }

    pub fn bytes(&self, sharers: &[Vec<usize>]) -> usize {
        let matrices = self.matrices.iter().zip(sharers);
        matrices
            .map(|(matrix, species)| species.len() * matrix.bytes())
            .sum()
    }
}

pub(crate) struct Iteration {
    unknowns: Arc<Unknowns>,
    partition: Arc<Partition>,
    /// Those that have a matrix.
    species: Vec<IterativeRefinement>,
}

impl LinearSolver for Iteration {
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        let Self {
            unknowns,
            partition,
            species,
        } = self;
        let solve = |species: &mut IterativeRefinement| {
            let own = (species.index, partition.own.len());
            gather(
                unknowns,
                own,
                species.matrix.rows(),
                vector,
                &mut species.load,
            );
            species.solve(partition)
        };
        // Several processes must all take the species in the same order.
        let iterations: Result<Vec<u64>, _> = if partition.comm.is_shared() {
            species.iter_mut().map(solve).collect()
        } else {
            species.par_iter_mut().map(solve).par_collect()
        };
        let iterations = iterations?.iter().sum();
        for species in species {
            scatter(
                unknowns,
                species.index,
                species.matrix.rows(),
                &species.solution,
                vector,
            );
        }
        partition.refresh(vector);
        Ok(iterations)
    }

    fn aim(&mut self, state: &[f64], share: &dyn Fn(usize) -> f64) {
        for species in &mut self.species {
            let rows = species.matrix.rows();
            let cells = self
                .unknowns
                .of_species(species.index)
                .zip(&rows.of_position);
            let sizes = cells.map(|(range, &row)| norm(&state[range]) / rows.units[row]);
            species.aim = Some((sizes.collect(), share(species.index)));
        }
    }
}
