//! Keeping species non-negative.
//!
//! What the user sees is always limited. The run itself goes on from its own state, since a limiter
//! changes the values on faces, and with them the fluxes that make the method accurate. Only where
//! the reaction would amplify a negative value is the state drawn towards its limited self, at a
//! rate that does not depend on the step.

mod positivity;
mod redistribution;

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;
use swip_linear::threads::scratch::PerThread;

use self::positivity::{lowest_sample, make_nonnegative, value_at};
use self::redistribution::MassRedistribution;
use crate::operator::Rates;
use crate::solution::{Discretisation, State};
use crate::space::{MAX_MODES, Values};

pub(crate) use redistribution::Raised;

/// A negative value is removed this many times as fast as the reaction amplifies it. Faster removal
/// costs accuracy at fronts, and slower removal lets undershoots run away.
const HASTE: f64 = 10.0;

pub(crate) struct Limiter {
    discretisation: Arc<Discretisation>,
    /// By species, then by position: the positions that it passes to.
    neighbours: Vec<Vec<Vec<usize>>>,
    pub species: Vec<usize>,
    /// By position, how far the last step's result was drawn towards its limited self.
    shares: Vec<f64>,
    /// The basis at one cell's samples, by batch and then by mode.
    tables: PerThread<Vec<Lanes>>,
}

/// A state as the limiter has left it.
#[derive(Default)]
pub(crate) struct Limited {
    pub vector: Vec<f64>,
    /// For each limited species, what raising its negative means came to.
    pub raised: Vec<Raised>,
}

impl Limiter {
    /// `neighbours` gives, for a species and by position, the positions that it passes to.
    pub fn new(
        discretisation: Arc<Discretisation>,
        species: Vec<usize>,
        neighbours: impl Fn(usize) -> Vec<Vec<usize>>,
    ) -> Self {
        let neighbours = |index: usize| {
            if species.contains(&index) {
                neighbours(index)
            } else {
                Vec::new()
            }
        };
        let space = &discretisation.space;
        let batches = space
            .cells
            .par_iter()
            .map(|&cell| space.samples(cell).count())
            .par_reduce(usize::max)
            .unwrap_or(0);
        Self {
            shares: vec![0.0; space.cells.len()],
            tables: PerThread::new(|| Vec::with_capacity(batches * space.modes)),
            neighbours: (0..discretisation.species_count())
                .map(neighbours)
                .collect(),
            discretisation,
            species,
        }
    }

    /// Limits a vector wholly, and adds to the species' `added_mass`.
    pub fn limit(&self, vector: &mut [f64], added_mass: &mut [f64]) {
        let cells = self
            .discretisation
            .space
            .cells
            .par_iter()
            .zip(self.discretisation.unknowns.par_chunks_mut(vector, 1));
        cells
            .with_min_len(64)
            .par_for_each(|(&cell, coefficients)| {
                self.limit_cell(cell, coefficients, |_, _| 1.0);
            });
        for &species in &self.species {
            added_mass[species] += self.raise_means(vector, species, |_| 1.0).added;
        }
    }

    /// Sets `limited` to the `result` of a step, limited as far as the reaction asks for.
    pub fn feed_back(
        &mut self,
        rates: &Rates<'_>,
        step: f64,
        result: &[f64],
        limited: &mut Limited,
    ) {
        let Limited { vector, raised } = limited;
        result.clone_into(vector);
        let (discretisation, mut shares) = (&self.discretisation, std::mem::take(&mut self.shares));
        let limit_cell = |(&cell, coefficients, share): (&usize, &mut [f64], &mut f64)| {
            let own = |species| self.range_in_cell(cell, species);
            *share = self.limit_cell(cell, coefficients, |table, all| {
                let growth_at_lowest =
                    |&species: &usize| match lowest_sample(table, &all[own(species)]) {
                        (..0.0, sample) => {
                            rates.growth_at(cell, |other| value_at(table, sample, &all[own(other)]))
                        }
                        _ => 0.0,
                    };
                (HASTE
                    * self
                        .species
                        .iter()
                        .map(growth_at_lowest)
                        .fold(0.0, f64::max)
                    * step)
                    .min(1.0)
            });
        };
        if !discretisation.kinetics.pattern().is_empty() {
            let cells = (
                &discretisation.space.cells,
                discretisation.unknowns.par_chunks_mut(vector, 1),
                &mut shares,
            );
            cells
                .into_par_iter()
                .with_min_len(64)
                .par_for_each(limit_cell);
        }
        let raise =
            |&species: &usize| self.raise_means(vector, species, |position| shares[position]);
        raised.clear();
        raised.extend(self.species.iter().map(raise));
        self.shares = shares;
    }

    /// Whether a state that this run shows could be this one.
    pub fn could_show(&self, state: &State) -> bool {
        self.species
            .iter()
            .all(|&species| state.range(species)[0] >= 0.0)
    }

    /// Draws a cell's species towards their limited shapes, and tells by what share. That comes from
    /// the table of the basis and the cell's coefficients, if any species may be negative.
    fn limit_cell(
        &self,
        cell: usize,
        all: &mut [f64],
        share: impl FnOnce(&[Lanes], &[f64]) -> f64,
    ) -> f64 {
        let space = &self.discretisation.space;
        let own = |species| self.range_in_cell(cell, species);
        let may_be_negative =
            |coefficients: &[f64]| space.mean(cell, coefficients) < space.swing(cell, coefficients);
        if !self
            .species
            .iter()
            .any(|&species| may_be_negative(&all[own(species)]))
        {
            return 0.0;
        }
        let mut table = self.tables.lock();
        table.clear();
        let mut basis = Values::new();
        for points in space.samples(cell) {
            space.basis(cell).fill(&points, &mut basis);
            table.extend_from_slice(&basis[..own(0).len()]);
        }
        let share = share(&table, all);
        for &species in &self.species {
            let coefficients = &mut all[own(species)];
            if share > 0.0 && may_be_negative(coefficients) {
                let mut limited: arrayvec::ArrayVec<f64, MAX_MODES> =
                    coefficients.iter().copied().collect();
                make_nonnegative(space, cell, &table, &mut limited);
                coefficients
                    .iter_mut()
                    .zip(limited)
                    .skip(1)
                    .for_each(|(own, limited)| *own = (1.0 - share) * *own + share * limited);
            }
        }
        share
    }

    fn range_in_cell(&self, cell: usize, species: usize) -> std::ops::Range<usize> {
        let position = self.discretisation.space.positions[cell];
        self.discretisation
            .unknowns
            .range_from(position, position, species)
    }

    /// See [`MassRedistribution::apply`].
    pub fn raise_means(
        &self,
        vector: &mut [f64],
        species: usize,
        share: impl Fn(usize) -> f64,
    ) -> Raised {
        MassRedistribution {
            discretisation: &self.discretisation,
            species,
            neighbours: &self.neighbours[species],
        }
        .apply(vector, share)
    }
}
