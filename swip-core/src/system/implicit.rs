//! The stiffness of a run, factorised for its present step.

use std::sync::Arc;

use rayon::prelude::*;

use super::balance::Balance;
use crate::error::SetupError;
use crate::linear::{Accuracy, Factor, Matrix, MeanFluxes, NotPositiveDefinite, Stiffness};
use crate::solution::{Discretisation, Operator};
use crate::space::{Point, norm};
use crate::time::Plan;

/// Bounds on `s` times the fastest rate of diffusion. Above the first, one solve loses digits of
/// the mass, so stages are iterated. A scheme that cannot do that is refused above the second.
const EXTREME: f64 = 1e6;
const HOPELESS: f64 = 1e11;
/// An iterated stage raises the diagonal by this share of `s·K`'s, which outweighs its rounding.
const INFLATION: f64 = 1e-13;

pub(crate) struct Implicit {
    discretisation: Arc<Discretisation>,
    plan: Arc<Plan>,
    /// For each operator that diffuses.
    matrices: Vec<Arc<Matrix>>,
    pub fluxes: Arc<[MeanFluxes]>,
    /// The fastest rate of diffusion, with its species and position.
    fastest: (f64, usize, usize),
    pub stiffness: Stiffness,
    accuracy: Accuracy,
    /// The step that the factors of `I + s·K` are for.
    pub step: Option<f64>,
    /// By position and then by species, the `Θ` of factors of `Θ + s·K`; empty for the identity.
    damping: Vec<f64>,
    balance: Balance,
    pub factorisations: u64,
}

impl Implicit {
    /// `doubtful` asks for a check that the forms are coercive.
    pub fn new(
        discretisation: Arc<Discretisation>,
        plan: Arc<Plan>,
        accuracy: Accuracy,
        doubtful: bool,
    ) -> Result<Self, SetupError> {
        let (mut matrices, mut fluxes) = (Vec::new(), Vec::new());
        for operator in discretisation
            .operators
            .iter()
            .filter(|operator| operator.form.coefficients.diffuses())
        {
            let matrix = discretisation.matrix(&operator.form, 1.0);
            if doubtful {
                check_coercivity(&discretisation, operator, &matrix)?;
            }
            matrices.push(Arc::new(matrix));
            fluxes.push(discretisation.mean_fluxes(operator));
        }
        let fluxes: Arc<[MeanFluxes]> = fluxes.into();
        let rates = fluxes.iter().flat_map(|fluxes| {
            fluxes
                .rates
                .iter()
                .enumerate()
                .map(|(position, &rate)| (rate, fluxes.species[0], position))
        });
        Ok(Self {
            fastest: rates.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default(),
            stiffness: stiffness(&discretisation, &matrices, &fluxes, usize::MAX),
            discretisation,
            plan,
            matrices,
            fluxes,
            accuracy,
            step: None,
            damping: Vec::new(),
            balance: Balance::default(),
            factorisations: 0,
        })
    }

    /// `s` times the fastest rate of diffusion.
    pub fn stiffness_of(&self, step: f64) -> f64 {
        self.shift(step) * self.fastest.0
    }

    pub fn shift(&self, step: f64) -> f64 {
        step * self.plan.diagonals.last().copied().unwrap_or(0.0)
    }

    pub fn needs_iteration(&self, step: f64) -> bool {
        self.stiffness_of(step) > EXTREME && self.plan.suits_any_stiffness
    }

    /// Whether a factorisation that failed for `step` may succeed for a shorter one.
    pub fn can_be_eased(&self, step: f64) -> bool {
        self.stiffness_of(step) > 1.0
    }

    /// Factorises for `step`, unless that is done.
    pub fn prepare(&mut self, step: f64) -> Result<(), SetupError> {
        if self.step.take() != Some(step) {
            self.set_damping(Vec::new());
            if self.needs_iteration(step) {
                self.factorise_inflated(step)?;
            } else if self.stiffness_of(step) > HOPELESS {
                return Err(self.too_stiff(step, None));
            } else {
                let made = self.stiffness.factorise(
                    self.plan.diagonals.iter().map(|diagonal| diagonal * step),
                    self.accuracy,
                );
                self.factorisations +=
                    made.map_err(|failure| self.too_stiff(step, Some(failure)))? as u64;
            }
        }
        self.step = Some(step);
        Ok(())
    }

    /// Factorises `Θ + s·K`, species by species.
    pub(super) fn prepare_damped(
        &mut self,
        step: f64,
        damping: Vec<f64>,
    ) -> Result<(), SetupError> {
        self.step = None;
        self.set_damping(damping);
        self.factorise_inflated(step)
    }

    fn set_damping(&mut self, damping: Vec<f64>) {
        if damping.is_empty() != self.damping.is_empty() {
            let sharers = if damping.is_empty() { usize::MAX } else { 1 };
            self.stiffness = stiffness(&self.discretisation, &self.matrices, &self.fluxes, sharers);
        }
        self.damping = damping;
    }

    fn factorise_inflated(&mut self, step: f64) -> Result<(), SetupError> {
        let (shift, count) = (self.shift(step), self.discretisation.species_count());
        let diagonal = |species: usize| {
            let own = self
                .fluxes
                .iter()
                .filter(|fluxes| fluxes.species.contains(&species));
            let rates = own.flat_map(|fluxes| fluxes.rates.iter().enumerate());
            rates
                .map(|(position, rate)| {
                    self.damping.get(position * count + species).unwrap_or(&1.0)
                        + INFLATION * shift * rate
                })
                .collect()
        };
        let made = self
            .stiffness
            .factorise_with_diagonal(shift, diagonal, self.accuracy);
        self.factorisations += made.map_err(|failure| self.too_stiff(step, Some(failure)))? as u64;
        self.balance = Balance::new(
            &self.discretisation,
            &self.fluxes,
            &self.damping,
            [shift, INFLATION],
            &mut self.stiffness,
        );
        if INFLATION * self.stiffness_of(step) > 0.01 && !self.contracts(shift) {
            return Err(self.too_stiff(step, None));
        }
        Ok(())
    }

    /// Adds `−s·K·offset` to a `residual`, and replaces it by about `(Θ + s·K)⁻¹` times that sum.
    pub(super) fn correct(&mut self, shift: f64, residual: &mut [f64], offset: &mut [f64]) {
        self.complete(shift, residual, offset);
        self.solve_with(residual, &[]);
    }

    /// Solves for the residual that was last completed, plus an `addition`.
    pub(super) fn solve_with(&mut self, residual: &mut [f64], addition: &[f64]) {
        if !addition.is_empty() {
            self.balance.add(addition);
            residual
                .iter_mut()
                .zip(addition)
                .for_each(|(residual, addition)| *residual += addition);
        }
        self.stiffness.solve(residual);
        self.balance.enforce(residual);
    }

    /// Adds `−s·K·offset` to a `residual`.
    pub(super) fn complete(&mut self, shift: f64, residual: &mut [f64], offset: &mut [f64]) {
        self.balance.expect(residual, offset);
        self.stiffness.apply_negated(offset);
        residual
            .iter_mut()
            .zip(offset)
            .for_each(|(residual, slope)| *residual += shift * *slope);
    }

    /// Multiplies by `Θ`.
    pub(super) fn damp(&self, vector: &mut [f64]) {
        for (coefficients, damping) in vector
            .chunks_mut(self.discretisation.space.modes)
            .zip(&self.damping)
        {
            coefficients
                .iter_mut()
                .for_each(|coefficient| *coefficient *= damping);
        }
    }

    /// Whether corrections remove an arbitrary error. The inflation hides from them any exchange
    /// that is many orders slower than the fastest, as between two fast regions through a slow one.
    fn contracts(&mut self, shift: f64) -> bool {
        let mut error = vec![0.0; self.discretisation.len()];
        let mut rng = fastrand::Rng::with_seed(0);
        error
            .iter_mut()
            .step_by(self.discretisation.space.modes)
            .for_each(|mean| *mean = rng.f64());
        let first = norm(&error);
        (0..16).any(|_| {
            let mut update: Vec<f64> = error.iter().map(|entry| -entry).collect();
            self.damp(&mut update);
            self.correct(shift, &mut update, &mut error.clone());
            error
                .iter_mut()
                .zip(update)
                .for_each(|(entry, update)| *entry += update);
            norm(&error) < 1e-9 * first
        })
    }

    fn too_stiff(&self, step: f64, failure: Option<(usize, NotPositiveDefinite)>) -> SetupError {
        let (species, place) =
            failure.unwrap_or((self.fastest.1, NotPositiveDefinite(self.fastest.2)));
        let (species, point) = locate(&self.discretisation, species, place);
        SetupError::TooStiff {
            species,
            point,
            step,
        }
    }
}

/// Up to `sharers` species with the same matrix share its factors.
fn stiffness(
    discretisation: &Discretisation,
    matrices: &[Arc<Matrix>],
    fluxes: &Arc<[MeanFluxes]>,
    sharers: usize,
) -> Stiffness {
    let operators = matrices.iter().zip(fluxes.iter());
    let shared = operators.flat_map(|(matrix, fluxes)| {
        fluxes
            .species
            .chunks(sharers)
            .map(|species| (matrix.clone(), species))
    });
    Stiffness::new(
        discretisation.layout.clone(),
        discretisation.species_count(),
        shared.collect(),
    )
    .conserving(fluxes.clone())
}

/// A form with a negative eigenvalue makes some mode grow. A local test clears most meshes;
/// otherwise a factorisation with a huge step decides.
fn check_coercivity(
    discretisation: &Discretisation,
    Operator { form, species }: &Operator,
    matrix: &Matrix,
) -> Result<(), SetupError> {
    let space = &discretisation.space;
    let doubtful = (0..space.cells.len())
        .into_par_iter()
        .filter(|&cell| !form.is_surely_stable(space, cell));
    let Some(slowest) = doubtful
        .map(|cell| form.rate(space, cell))
        .min_by(f64::total_cmp)
    else {
        return Ok(());
    };
    let shift = (1e6 / slowest).min(form.largest_shift(space));
    Factor::new(matrix, shift, Accuracy::DOUBLE)
        .map(drop)
        .map_err(|failure| {
            let (species, point) = locate(discretisation, species[0], failure);
            SetupError::NotCoercive { species, point }
        })
}

fn locate(
    discretisation: &Discretisation,
    species: usize,
    NotPositiveDefinite(position): NotPositiveDefinite,
) -> (String, Point) {
    let cell = discretisation
        .space
        .mesh
        .cell(discretisation.space.cells[position]);
    (discretisation.names()[species].clone(), cell.centroid())
}
