//! The linear part of a stage: solving with `Θ + s·K`, which is factorised for the present step.

use std::sync::Arc;

use swip_linear::vector::norm;
use swip_linear::{Accuracy, MeanFluxes, NotPositiveDefinite, Stiffness};

use super::conservation::Conservation;
use super::scheme::Scheme;
use super::{coercivity, matrices, precision};
use crate::diffusion::Penalty;
use crate::error::SetupError;
use crate::operator::Operator;
use crate::solution::Discretisation;
use crate::time::Plan;

/// When `s` times the fastest rate of diffusion is above this, one solve loses digits of the mass,
/// so stages are iterated. That doubles their cost.
const EXTREME: f64 = 1e6;
/// Above this, one solve leaves too few digits, and a scheme that cannot be iterated is refused.
const HOPELESS: f64 = 1e11;
/// Above this, a solve needs the [`Conservation`] of whole compartments, which one process does not see.
const HOPELESS_IF_SHARED: f64 = 1e10;
/// An iterated stage raises the diagonal by this share of `s·K`'s, which outweighs its rounding.
const INFLATION: f64 = 1e-13;

pub(crate) struct DiffusionSolver {
    discretisation: Arc<Discretisation>,
    plan: Arc<Plan>,
    /// For each operator that diffuses.
    pub fluxes: Arc<[MeanFluxes]>,
    /// The fastest rate of diffusion, with its species and its cell's number.
    fastest: (f64, [usize; 2]),
    pub stiffness: Stiffness,
    accuracy: Accuracy,
    /// The step that the factors of `I + s·K` are for.
    pub step: Option<f64>,
    /// By position and then by species, the `Θ` of factors of `Θ + s·K`; empty for the identity.
    damping: Vec<f64>,
    conservation: Conservation,
    pub factorisations: u64,
}

impl DiffusionSolver {
    /// Without the size of a factor, the solver is iterative.
    pub fn new(
        discretisation: Arc<Discretisation>,
        plan: Arc<Plan>,
        scheme: &Scheme,
        factor_bytes: Option<u64>,
    ) -> Result<Self, SetupError> {
        let operators = Vec::from_iter(
            discretisation
                .operators
                .iter()
                .filter(|operator| operator.form.coefficients.diffuses()),
        );
        let fluxes: Arc<[MeanFluxes]> = operators
            .iter()
            .map(|operator| discretisation.mean_fluxes(operator))
            .collect();
        let space = &discretisation.space;
        let mut stiffness = matrices::assemble(&discretisation, &fluxes, scheme, factor_bytes);
        if matches!(scheme.penalty, Penalty::Paper(_)) {
            coercivity::check(&discretisation, &operators, &mut stiffness)?;
        }
        let rates = fluxes
            .iter()
            .zip(&operators)
            .flat_map(|(fluxes, operator)| {
                fluxes.rates.iter().enumerate().map(|(position, &rate)| {
                    // A cell that exchanges with no other still diffuses within itself.
                    let cell = space.cells[position];
                    let diffusivity =
                        operator.form.coefficients.tensors[cell].least(space.dimension);
                    let inner = diffusivity / space.mesh.cell(cell).diameter().powi(2);
                    (
                        rate.max(inner),
                        [fluxes.species[0], space.partition.numbers[position]],
                    )
                })
            });
        let faster = |a: (f64, _), b: (f64, _)| if a.0 > b.0 { a } else { b };
        Ok(Self {
            fastest: space
                .comm()
                .merge(rates.reduce(faster).unwrap_or_default(), faster),
            accuracy: precision::accuracy(scheme, &discretisation, factor_bytes),
            stiffness: stiffness.conserving(fluxes.clone()),
            discretisation,
            plan,
            fluxes,
            step: None,
            damping: Vec::new(),
            conservation: Conservation::default(),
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

    /// The species and the cell with the fastest diffusion.
    pub fn fastest_place(&self) -> (usize, usize) {
        let [species, number] = self.fastest.1;
        (
            species,
            self.discretisation.space.partition.cell_numbered(number),
        )
    }

    /// Whether a factorisation that failed for `step` may succeed for a shorter one.
    pub fn can_be_eased(&self, step: f64) -> bool {
        self.stiffness_of(step) > 1.0
    }

    /// By position, the positions that a species passes to, by diffusion or by transport.
    pub fn neighbours(&self, operator: &Operator<'_>, species: usize) -> Vec<Vec<usize>> {
        let mut all = vec![Vec::new(); self.discretisation.space.cells.len()];
        for fluxes in self
            .fluxes
            .iter()
            .filter(|fluxes| fluxes.species.contains(&species))
        {
            for (position, own) in all.iter_mut().enumerate() {
                own.extend(fluxes.links(position).filter_map(|link| link.across));
            }
        }
        let links = operator
            .transport
            .iter()
            .flat_map(|transport| transport.form.links(species));
        for [from, to] in links.flat_map(|[a, b]| [[a, b], [b, a]]) {
            if from != to && !all[from].contains(&to) {
                all[from].push(to);
            }
        }
        all
    }

    /// Factorises for `step`, unless that is done.
    pub fn prepare(&mut self, step: f64) -> Result<(), SetupError> {
        if self.step.take() != Some(step) {
            log::debug!("factorising the diffusion, since the step is now {step:.3e}");
            self.damping.clear();
            if self.needs_iteration(step) {
                self.factorise_inflated(step)?;
            } else if self.stiffness_of(step) > HOPELESS {
                return Err(self.too_stiff(step, None));
            } else {
                let made = self.stiffness.factorise(
                    &Vec::from_iter(self.plan.diagonals.iter().map(|diagonal| diagonal * step)),
                    self.accuracy,
                );
                self.factorisations +=
                    made.map_err(|failure| self.too_stiff(step, Some(failure)))? as u64;
            }
        }
        self.step = Some(step);
        Ok(())
    }

    pub(super) fn release(&mut self) {
        self.step = None;
        self.stiffness.release();
    }

    /// Factorises `Θ + s·K`, species by species.
    pub(super) fn prepare_damped(
        &mut self,
        step: f64,
        damping: Vec<f64>,
    ) -> Result<(), SetupError> {
        (self.step, self.damping) = (None, damping);
        self.factorise_inflated(step)
    }

    fn factorise_inflated(&mut self, step: f64) -> Result<(), SetupError> {
        if self.discretisation.space.comm().is_shared()
            && self.stiffness_of(step) > HOPELESS_IF_SHARED
        {
            return Err(self.too_stiff(step, None));
        }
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
            .factorise_with_diagonal(&[shift], &diagonal, self.accuracy);
        self.factorisations += made.map_err(|failure| self.too_stiff(step, Some(failure)))? as u64;
        let damping = |position: usize, species: usize| {
            *self.damping.get(position * count + species).unwrap_or(&1.0)
        };
        self.conservation = Conservation::of_solutions(
            &self.discretisation,
            &self.fluxes,
            damping,
            [shift, INFLATION],
            &mut self.stiffness,
        );
        let is_hopeless = INFLATION * self.stiffness_of(step) > 0.01 && !self.contracts(shift);
        self.check(step)?;
        if is_hopeless {
            return Err(self.too_stiff(step, None));
        }
        Ok(())
    }

    /// Whether the solves since the last call have converged.
    pub(super) fn check(&mut self, step: f64) -> Result<(), SetupError> {
        self.stiffness.check().map_err(|unsolved| {
            let (species, (point, z)) = self
                .discretisation
                .locate(unsolved.species, unsolved.position);
            SetupError::NotConverged {
                species,
                point,
                z,
                step,
            }
        })
    }

    /// Adds `−s·K·diffused` to a `residual`. The product is made in place.
    pub(super) fn add_to_residual(
        &mut self,
        shift: f64,
        residual: &mut [f64],
        diffused: &mut [f64],
    ) {
        self.conservation.expect(|index| residual[index], diffused);
        self.stiffness.apply_negated(diffused);
        for (residual, slope) in residual.iter_mut().zip(diffused) {
            *residual += shift * *slope;
        }
    }

    /// Replaces that `residual` by about `(Θ + s·K)⁻¹` times its sum with an `addition`, which may be empty.
    pub(super) fn solve(&mut self, residual: &mut [f64], addition: &[f64]) {
        if !addition.is_empty() {
            self.conservation.add(addition);
            for (residual, addition) in residual.iter_mut().zip(addition) {
                *residual += addition;
            }
        }
        self.stiffness.solve(residual);
        self.conservation.enforce(residual);
    }

    /// Multiplies by `Θ`.
    pub(super) fn damp(&self, vector: &mut [f64]) {
        let unknowns = &self.discretisation.unknowns;
        for (position, dampings) in self.damping.chunks(unknowns.species_count()).enumerate() {
            for (species, damping) in dampings.iter().enumerate() {
                vector[unknowns.range(position, species)]
                    .iter_mut()
                    .for_each(|entry| *entry *= damping);
            }
        }
    }

    /// Whether corrections remove an arbitrary error. The inflation hides from them any exchange
    /// that is many orders slower than the fastest, as between two fast regions through a slow one.
    fn contracts(&mut self, shift: f64) -> bool {
        let mut error = vec![0.0; self.discretisation.len()];
        let mut rng = fastrand::Rng::with_seed(0);
        let unknowns = &self.discretisation.unknowns;
        for position in 0..unknowns.cell_count() {
            (0..unknowns.species_count())
                .for_each(|species| error[unknowns.range(position, species).start] = rng.f64());
        }
        let first = norm(&error);
        (0..16).any(|_| {
            let mut update: Vec<f64> = error.iter().map(|entry| -entry).collect();
            self.damp(&mut update);
            self.add_to_residual(shift, &mut update, &mut error.clone());
            self.solve(&mut update, &[]);
            error
                .iter_mut()
                .zip(update)
                .for_each(|(entry, update)| *entry += update);
            norm(&error) < 1e-9 * first
        })
    }

    fn too_stiff(&self, step: f64, failure: Option<(usize, NotPositiveDefinite)>) -> SetupError {
        let [species, position] = failure.map_or(
            self.fastest.1,
            |(species, NotPositiveDefinite(position))| [species, position],
        );
        let (species, (point, z)) = self.discretisation.locate(species, position);
        SetupError::TooStiff {
            species,
            point,
            z,
            step,
        }
    }
}
