//! A state's spatial errors, beside those that an accuracy allows.
//!
//! An error may be a share of its species' size. But where the reactions amplify a small value they
//! amplify its error too. With diffusion, what lasts of such a value is a front's tail,
//! `exp(−x·√(rate/D))`, so the degree must give that tail its true growth. The estimate cannot judge
//! there, since it sees the discrete tail's ripples, which diffusion damps. It can where the
//! species that grow do not diffuse.

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::norm;

use crate::error::{Cause, RunError};
use crate::run::Run;
use crate::solution::{Discretisation, NEGLIGIBLE};
use crate::space::MAX_DEGREE;

/// New degrees aim at this share of the error that is allowed. A lower aim makes steps dearer, and
/// changes of the degrees rarer.
pub(super) const AIM: f64 = 0.3;
/// A species under this share of its size is ahead of its front. A larger share keeps high degrees
/// on more cells.
const AHEAD: f64 = 0.1;

/// Ahead of its front, a species that does not diffuse keeps its relative accuracy down to this
/// share of its size. A smaller one would spend high degrees on seeds that never matter.
const SMALLEST_SEED: f64 = 1e-6;

/// The estimate may be this much too large, so only beyond it is a mesh surely too coarse.
const SURELY: f64 = 3.0;

/// Rounding errors are rough, and this many times their size is no error of the space.
const NOISE: f64 = 100.0;

pub(super) struct Resolution<'r> {
    pub discretisation: &'r Discretisation,
    vector: &'r [f64],
    accuracy: f64,
    /// By position, then by species.
    errors: Vec<f64>,
    /// By species, then by position.
    allowed: Vec<Vec<f64>>,
    /// By species.
    floors: Vec<f64>,
    /// By position, the rate at which the reactions amplify a change.
    growths: Vec<f64>,
    /// By position, the degree that a front's tail needs.
    tails: Vec<usize>,
}

/// One species on one cell. The errors are root mean squares.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub cell: usize,
    pub species: usize,
    pub error: f64,
    pub allowed: f64,
    /// The least that the cell needs, whatever its error.
    pub least_degree: usize,
}

/// What a mesh lacks for one species.
#[derive(Clone, Copy)]
pub(super) struct Shortfall {
    species: usize,
    /// The worst one, and how many times narrower it would have to be.
    cell: usize,
    refinement: f64,
    /// About how many cells the mesh needs.
    cells: usize,
    /// The relative error in L2.
    error: f64,
    /// The fastest on the cells that fall short.
    pub growth: f64,
}

impl Shortfall {
    pub fn explain(self, discretisation: &Discretisation, time: f64) -> RunError {
        let (species, (point, z)) =
            discretisation.locate(self.species, discretisation.space.positions[self.cell]);
        let cause = Cause::Unresolved {
            error: self.error as f32,
            refinement: self.refinement as f32,
            cells: self.cells,
        };
        RunError {
            time,
            species,
            point,
            z,
            cause,
            term: None,
        }
    }
}

impl<'r> Resolution<'r> {
    pub fn new(run: &'r Run<'_>, (time, vector): (f64, &'r [f64]), accuracy: f64) -> Self {
        let (discretisation, rates) = (run.discretisation(), run.operator.rates_at(time));
        let space = &discretisation.space;
        let means = |cell: usize| {
            move |species: usize| space.mean(cell, &vector[discretisation.range(cell, species)])
        };
        let spreading = |cell: usize, species: usize| {
            discretisation.form(species).rate(space, cell) / space.dimension as f64
        };
        let growth = |&cell: &usize| rates.growth_at(cell, means(cell));
        let grows_in_place = |cell: usize| {
            rates.growth_among(cell, means(cell), |species| spreading(cell, species) == 0.0) > 0.0
        };
        let growths: Vec<f64> = space
            .cells
            .par_iter()
            .with_min_len(64)
            .map(growth)
            .par_collect();
        let (mut allowed, mut floors, mut tails) =
            (Vec::<Vec<f64>>::new(), Vec::new(), vec![0; growths.len()]);
        for species in 0..discretisation.species_count() {
            let scales = Vec::from_iter(space.cells.iter().map(|&cell| {
                norm(&vector[discretisation.range(cell, species)])
                    / space.mesh.cell(cell).measure().sqrt()
            }));
            let (peak, size) = scales
                .iter()
                .copied()
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap_or_default();
            let noise =
                rates.noise(vector, space.cells[peak], run.progress.controller.step)[species];
            let floor = NEGLIGIBLE * run.progress.past[species].largest_size;
            // A species that is all rounding errors has nothing to resolve.
            floors.push(
                if NOISE * noise > accuracy * size {
                    NOISE * noise
                } else {
                    0.0
                } + floor,
            );

            let mut allowed_on = |(position, &value): (usize, &f64)| {
                let cell = space.cells[position];
                let spreading = spreading(cell, species);
                let is_amplified = growths[position] > 0.0 && value < AHEAD * size;
                if is_amplified && spreading > 0.0 {
                    tails[position] =
                        tails[position].max(tail_degree(growths[position] / spreading, accuracy));
                }
                let scale = if is_amplified && spreading == 0.0 && grows_in_place(cell) {
                    value.max(SMALLEST_SEED * size)
                } else {
                    size
                };
                accuracy * scale + floors[species]
            };
            allowed.push(scales.iter().enumerate().map(&mut allowed_on).collect());
        }
        Self {
            errors: discretisation.spatial_errors(vector, &|cell, species| {
                AIM * allowed[species][space.positions[cell]]
            }),
            discretisation,
            vector,
            accuracy,
            allowed,
            floors,
            growths,
            tails,
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        self.errors.iter().enumerate().map(|(index, &error)| {
            let (position, species) = (index / self.allowed.len(), index % self.allowed.len());
            Entry {
                cell: self.discretisation.space.cells[position],
                species,
                error,
                allowed: self.allowed[species][position],
                least_degree: self.tails[position],
            }
        })
    }

    /// That of the first species whose cells of the `highest` degree surely miss the accuracy in L2.
    pub fn shortfall(&self, highest: usize) -> Option<Shortfall> {
        let space = &self.discretisation.space;
        let root = |cell: usize| space.mesh.cell(cell).measure().sqrt();
        let of_species = |species: usize| {
            let is_stuck = |entry: &Entry| {
                entry.species == species
                    && space.degrees[entry.cell] == highest
                    && entry.error > self.floors[species]
            };
            let stuck = Vec::from_iter(self.entries().filter(is_stuck));
            let worst = *stuck.iter().max_by(|a, b| a.error.total_cmp(&b.error))?;
            let whole = norm(&Vec::from_iter(space.cells.iter().map(|&cell| {
                norm(&self.vector[self.discretisation.range(cell, species)])
            })));
            let error = norm(&Vec::from_iter(
                stuck.iter().map(|entry| entry.error * root(entry.cell)),
            )) / whole;
            // The errors fall as the cells' width to the power of one more than the degree.
            let refinement = |entry: &Entry| {
                (entry.error / worst.error * error / self.accuracy)
                    .powf(1.0 / (highest + 1) as f64)
                    .max(1.0)
            };
            let short = || stuck.iter().filter(|entry| refinement(entry) > 1.0);
            let more: f64 = short()
                .map(|entry| refinement(entry).powi(space.dimension as i32) - 1.0)
                .sum();
            (error > SURELY * self.accuracy).then(|| Shortfall {
                species,
                cell: worst.cell,
                refinement: refinement(&worst),
                cells: space.cells.len() + more.ceil() as usize,
                error,
                growth: short()
                    .map(|entry| self.growths[space.positions[entry.cell]])
                    .fold(0.0, f64::max),
            })
        };
        (0..self.allowed.len()).find_map(of_species)
    }
}

/// The degree at which diffusion gives `exp(−λ·x)` its rate to this accuracy, given `(λ·h)²`.
///
/// At degree `ℓ` the rate's relative error is about `(λ·h)^2ℓ·(ℓ!/(2ℓ)!)²/(2ℓ + 1)`, as that of a wave's frequency is.
fn tail_degree(squared_steepness: f64, accuracy: f64) -> usize {
    let mut leading = 1.0;
    let is_enough = |degree: &usize| {
        let odd = (2 * degree - 1) as f64;
        leading *= squared_steepness / (2.0 * odd).powi(2);
        leading / (odd + 2.0) <= accuracy
    };
    (1..MAX_DEGREE).find(is_enough).unwrap_or(MAX_DEGREE)
}
