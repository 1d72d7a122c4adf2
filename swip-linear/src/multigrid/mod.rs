//! Conjugate gradients with a multilevel preconditioner, for problems whose factor is too large.
//!
//! Memory and the work of an iteration are linear in the cells, and the number of iterations does
//! not grow with them.

mod coloured;
mod cycle;

mod hierarchy;
mod shelf;
mod smoother;
mod species;
mod table;

use std::sync::Arc;

use rayon::prelude::*;

pub use hierarchy::Hierarchy;

use self::cycle::Cycle;
use self::species::Species;
use super::{Accuracy, Layout, NotPositiveDefinite};
use crate::threads::parallel::Parallel;
use crate::vector::norm;

/// A solve that did not converge, and where its residual was worst.
#[derive(Clone, Copy, Debug)]
pub struct Unsolved {
    pub species: usize,
    /// Among several processes, the cell's number.
    pub position: usize,
    /// Whether it met a function of negative energy.
    pub is_indefinite: bool,
}

pub(super) struct Iterative {
    /// Those that have a matrix.
    species: Vec<Species>,
    count: usize,
    modes: usize,
    /// The first since it was last taken.
    pub failure: Option<Unsolved>,
}

impl Iterative {
    pub fn new(layout: &Layout, count: usize, shared: Vec<(Hierarchy, &[usize])>) -> Self {
        let mut species = Vec::new();
        for (hierarchy, sharers) in shared {
            let hierarchy = Arc::new(hierarchy);
            species.extend(
                sharers
                    .iter()
                    .map(|&index| Species::new(index, hierarchy.clone())),
            );
        }
        Self {
            species,
            count,
            modes: layout.block,
            failure: None,
        }
    }

    /// See [`Stiffness::factorise_with_diagonal`](super::Stiffness::factorise_with_diagonal).
    pub fn factorise(
        &mut self,
        shifts: &[f64],
        diagonal: &dyn Fn(usize) -> Vec<f64>,
        accuracy: Accuracy,
    ) -> Result<usize, (usize, NotPositiveDefinite)> {
        self.species
            .iter_mut()
            .for_each(|species| (species.cycles, species.aim) = (Vec::new(), None));
        let (mut made, mut last) = (0, None);
        for species in &mut self.species {
            let damping = diagonal(species.index);
            let is_shared = |(known, cycles): &(Vec<f64>, Vec<Arc<Cycle>>)| {
                *known == damping
                    && cycles
                        .iter()
                        .all(|cycle| Arc::ptr_eq(&cycle.hierarchy, &species.hierarchy))
            };
            if let Some((_, cycles)) = last.take().filter(is_shared) {
                species.cycles = cycles;
            } else {
                let cycle = |&shift: &f64| {
                    Cycle::new(
                        species.hierarchy.clone(),
                        shift,
                        &damping,
                        accuracy != Accuracy::DOUBLE,
                    )
                    .map(Arc::new)
                };
                species.cycles = shifts
                    .iter()
                    .map(cycle)
                    .collect::<Result<_, _>>()
                    .map_err(|failure| (species.index, failure))?;
                made += shifts.len();
            }
            last = Some((damping, species.cycles.clone()));
        }
        Ok(made)
    }

    /// See [`Stiffness::aim`](super::Stiffness::aim).
    pub fn aim(&mut self, state: &[f64], share: &dyn Fn(usize) -> f64) {
        for species in &mut self.species {
            let level = &species.hierarchy.levels[0];
            let cells = state
                .chunks(self.modes)
                .skip(species.index)
                .step_by(self.count)
                .zip(&level.matrix.rows);
            species.aim = Some((
                cells
                    .map(|(coefficients, &row)| norm(coefficients) / level.units[row])
                    .collect(),
                share(species.index),
            ));
        }
    }

    /// Replaces each species' part of `vector` by the output of `work`.
    fn each_species<R: Send>(
        &mut self,
        vector: &mut [f64],
        work: impl Fn(&mut Species) -> R + Sync,
    ) -> Vec<R> {
        let (modes, count) = (self.modes, self.count);
        let run = |species: &mut Species| {
            let cells = vector.chunks(modes).skip(species.index).step_by(count);
            for (coefficients, &row) in cells.zip(&species.hierarchy.levels[0].matrix.rows) {
                species.input[row * modes..][..modes].copy_from_slice(coefficients);
            }
            work(species)
        };
        let outcomes = self.species.par_iter_mut().map(run).par_collect();
        for species in &self.species {
            let cells = vector.chunks_mut(modes).skip(species.index).step_by(count);
            for (coefficients, &row) in cells.zip(&species.hierarchy.levels[0].matrix.rows) {
                coefficients.copy_from_slice(&species.output()[row * modes..][..modes]);
            }
        }
        outcomes
    }

    pub fn apply_negated(&mut self, vector: &mut [f64]) {
        self.each_species(vector, Species::apply_negated);
        for index in (0..self.count)
            .filter(|&index| self.species.iter().all(|species| species.index != index))
        {
            vector
                .chunks_mut(self.modes)
                .skip(index)
                .step_by(self.count)
                .for_each(|own| own.fill(0.0));
        }
    }

    /// After a failure, the results mean nothing until that is taken, and cost nothing.
    pub fn solve(&mut self, shift: usize, vector: &mut [f64]) {
        if self.failure.is_none() {
            self.failure = self
                .each_species(vector, |species| species.solve(shift))
                .into_iter()
                .find_map(Result::err);
        }
    }

    pub fn iterations(&self) -> u64 {
        self.species.iter().map(|species| species.iterations).sum()
    }

    /// Those of one product.
    pub fn bytes(&self) -> usize {
        self.species
            .iter()
            .map(|species| species.hierarchy.bytes())
            .sum()
    }
}
