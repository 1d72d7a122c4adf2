//! Keeping species non-negative.
//!
//! What the user sees is always limited. The run itself goes on from its own state, since a limiter
//! changes the values on faces, and with them the fluxes that make the method accurate. Only where
//! the reaction would amplify a negative value is the state drawn towards its limited self, at a
//! rate that does not depend on the step.

use std::sync::Arc;

use rayon::prelude::*;

use super::debts::{Debts, Raised};
use super::halt::Halt;
use super::positivity::{lowest_sample, make_nonnegative, value_at};
use super::progress::Progress;

use crate::solution::{Discretisation, Peak, State};
use crate::space::{MAX_MODES, Values};
use crate::system::{Rates, SemiDiscrete};
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;
use swip_linear::threads::scratch::PerThread;

/// A negative value is removed this many times as fast as the reaction amplifies it.
const HASTE: f64 = 10.0;

pub(crate) struct Limiter {
    discretisation: Arc<Discretisation>,
    /// By species, then by position: the positions that it passes to.
    neighbours: Vec<Vec<Vec<usize>>>,
    species: Vec<usize>,
    /// The share of a species' mass that may be added.
    bound: f64,
    /// By position, how far the last step's state was drawn towards its limited self.
    shares: Vec<f64>,
    /// The basis at one cell's samples, by batch and then by mode.
    tables: PerThread<Vec<Lanes>>,
    /// A state to [check](Self::check_trial).
    pub trial: Vec<f64>,
}

impl Limiter {
    pub fn new(system: &SemiDiscrete<'_>, species: Vec<usize>, bound: f64) -> Self {
        let discretisation = system.discretisation.clone();
        let neighbours = |index: usize| {
            if species.contains(&index) {
                system.neighbours(index)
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
            trial: vec![0.0; discretisation.len()],
            neighbours: (0..discretisation.species_count())
                .map(neighbours)
                .collect(),
            discretisation,
            species,
            bound,
        }
    }

    /// Limits a vector wholly, and adds to the species' `added_mass`.
    pub fn limit(&self, vector: &mut [f64], added_mass: &mut [f64]) {
        let cells = self
            .discretisation
            .space
            .cells
            .par_iter()
            .zip(vector.par_chunks_mut(self.discretisation.width()));
        cells
            .with_min_len(64)
            .par_for_each(|(&cell, coefficients)| {
                self.limit_cell(cell, coefficients, |_, _| 1.0);
            });
        for &species in &self.species {
            added_mass[species] += self.raise_means(vector, species, |_| 1.0).added;
        }
    }

    /// Limits the result of a step as far as the reaction asks for.
    pub fn feed_back(
        &mut self,
        rates: &Rates,
        step: f64,
        vector: &mut [f64],
        progress: &mut Progress,
    ) {
        let (discretisation, mut shares) = (&self.discretisation, std::mem::take(&mut self.shares));
        let modes = discretisation.space.modes;
        let limit_cell = |(&cell, coefficients, share): (&usize, &mut [f64], &mut f64)| {
            *share = self.limit_cell(cell, coefficients, |table, all| {
                let growth_at_lowest =
                    |&species: &usize| match lowest_sample(table, &all[species * modes..][..modes])
                    {
                        (..0.0, sample) => rates.growth_at(cell, |other| {
                            value_at(table, sample, &all[other * modes..][..modes])
                        }),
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
                vector.par_chunks_mut(discretisation.width()),
                &mut shares,
            );
            cells
                .into_par_iter()
                .with_min_len(64)
                .par_for_each(limit_cell);
        }
        for &species in &self.species {
            let Raised { added, mass, .. } =
                self.raise_means(vector, species, |position| shares[position]);
            progress.added_mass[species] += added;
            progress.past[species].largest_mass = progress.past[species].largest_mass.max(mass);
        }
        self.shares = shares;
    }

    /// Limits a state that the steps did not make. The mass that this adds is no fault of theirs.
    pub fn adopt(&mut self, rates: &Rates, vector: &mut [f64], progress: &mut Progress) {
        self.feed_back(rates, f64::MAX, vector, progress);
        for (past, &added) in progress.past.iter_mut().zip(&progress.added_mass) {
            past.excused_mass = added;
        }
    }

    /// Whether a state that this run shows could be this one.
    pub fn could_show(&self, state: &State) -> bool {
        self.species
            .iter()
            .all(|&species| state.range(species)[0] >= 0.0)
    }

    /// Fails if showing the trial state, at `time`, would take the added mass over the bound.
    ///
    /// A species that has only just appeared is all ripples. So before the `target`, it is measured
    /// by the mass that it would have there if it grew in proportion to the time.
    pub fn check_trial(
        &mut self,
        rates: &Rates,
        progress: &Progress,
        [time, target]: [f64; 2],
    ) -> Result<(), Halt> {
        let (bound, ahead) = (self.bound, (target / time).max(1.0));
        let mut trial = std::mem::take(&mut self.trial);
        let outcome = self.species.iter().try_for_each(|&species| {
            let Raised {
                added,
                most_added: Peak { cell, .. },
                mass,
            } = self.raise_means(&mut trial, species, |_| 1.0);
            let past = progress.past[species];
            let area = self.discretisation.space.mesh.measure();
            let added = added + progress.added_mass[species] - past.excused_mass;
            let mass = past.largest_mass.max(ahead * mass);
            if added <= bound * mass || bound.is_infinite() {
                return Ok(());
            }
            // A product of ripples is all ripples, and harmless while it is small beside its sources.
            let sizes: Vec<f64> = progress.past.iter().map(|past| past.largest_size).collect();
            let mass_of = |other: usize| {
                if self.species.contains(&other) {
                    progress.past[other].largest_mass
                } else {
                    sizes[other] * area
                }
            };
            let mass = mass.max(self.discretisation.space.at_owner(cell, || {
                rates.potential(
                    cell,
                    &sizes,
                    (0..sizes.len()).map(mass_of).collect(),
                    target.max(time),
                )[species]
            }));
            if added <= bound * mass {
                Ok(())
            } else {
                Err(Halt::AddedMass {
                    species,
                    cell,
                    time,
                    share: added / mass,
                })
            }
        });
        self.trial = trial;
        outcome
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
        let own = |species: usize| species * space.modes..(species + 1) * space.modes;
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
            table.extend_from_slice(&basis);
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

    fn raise_means(
        &self,
        vector: &mut [f64],
        species: usize,
        share: impl Fn(usize) -> f64,
    ) -> Raised {
        Debts {
            discretisation: &self.discretisation,
            species,
            neighbours: &self.neighbours[species],
        }
        .settle(vector, share)
    }
}
