//! An approximate inverse of `I − s·J`, for the Jacobian `J` of the implicit terms at one state.

mod blocks;
mod coupled;
mod factors;
mod groups;
mod influence;
mod responses;
mod split;
mod sweep;

use std::sync::{Arc, OnceLock};

use swip_linear::{Fronts, LinearSolver as _, MeanFluxes};

use self::blocks::Blocks;
use self::coupled::{Coupled, Method};
use self::groups::groups;
use self::responses::{Responses, WORST_CONDITION};
use self::split::Split;
use self::sweep::Sweep;
use super::diffusion::DiffusionSolver;
use super::failure::Failure;
use super::memory::Budget;
use super::ordering::LinearSolver;
use super::splitting::ImplicitTerms;
use crate::operator::{Jacobian, Operator, ReactionJacobian};
use crate::solution::Discretisation;
use crate::space::dissect;
use crate::transport::SpectralRadius;

/// Under this [quality](NewtonPreconditioner::quality), the corrections that a factor for each species
/// needs cost more than a factor for each group.
const POOR: f64 = 0.01;
/// The quality of a sweep that leaves weak couplings to Newton's method.
const INEXACT_SWEEP: f64 = 0.5;

/// Larger coupled factors take longer than the iterations and the shorter steps that they save.
const LARGEST_COUPLED_BYTES: u64 = 4 << 30;

/// A Jacobian serves until transport's rate has fallen to this share somewhere. Beyond that, its
/// corrections would be so much too small that they looked converged.
pub(super) const LEAST_RADIUS: f64 = 0.1;

/// The state at which the implicit terms are linearised, for steps of one length.
#[derive(Debug, PartialEq)]
pub(crate) struct LinearisationPoint {
    pub time: f64,
    pub step: f64,
    pub vector: Vec<f64>,
    /// Those of the species that live at points; empty if there are none.
    pub values: Vec<f64>,
}

pub(super) struct NewtonPreconditioner {
    discretisation: Arc<Discretisation>,
    solver: LinearSolver,
    budget: Budget,
    /// Made when they are first needed.
    fronts: OnceLock<Fronts>,
    linearisation: Option<Linearisation>,
    /// Those of coupled solves, over all species.
    pub iterations: u64,
}

struct Linearisation {
    point: Arc<LinearisationPoint>,
    quality: f64,
    inverse: Inverse,
    /// Transport's, if there is any.
    radius: Option<SpectralRadius>,
}

enum Inverse {
    Split(Split),
    Sweep(Sweep),
}

impl NewtonPreconditioner {
    pub fn new(discretisation: Arc<Discretisation>, solver: LinearSolver, budget: &Budget) -> Self {
        Self {
            discretisation,
            solver,
            budget: budget.clone(),
            fronts: OnceLock::new(),
            linearisation: None,
            iterations: 0,
        }
    }

    pub fn forget(&mut self) {
        self.linearisation = None;
    }

    /// About the least share of an error that a correction removes.
    pub fn quality(&self) -> f64 {
        self.linearisation
            .as_ref()
            .map_or(1.0, |linearisation| linearisation.quality)
    }

    /// Transport's spectral radius at the linearisation point, if it is so high that a fall would matter.
    pub fn stiff_radius(&self, shift: f64) -> Option<&SpectralRadius> {
        let radius = self.linearisation.as_ref()?.radius.as_ref()?;
        let is_stiff = radius.can_fall(shift, LEAST_RADIUS);
        self.discretisation
            .space
            .comm()
            .any(is_stiff)
            .then_some(radius)
    }

    /// The step that it is linearised for.
    pub fn step(&self) -> f64 {
        self.linearisation
            .as_ref()
            .map_or(0.0, |linearisation| linearisation.point.step)
    }

    /// Does nothing if that is done. The result depends on the point alone, so a restored run has the same.
    pub fn linearise(
        &mut self,
        point: &Arc<LinearisationPoint>,
        (operator, implicit): (&Operator<'_>, ImplicitTerms),
        diffusion: &mut DiffusionSolver,
    ) -> Result<(), Failure> {
        self.linearisation
            .take_if(|last| !Arc::ptr_eq(&last.point, point));
        if self.linearisation.is_none() {
            let (quality, inverse) = self.invert(point, (operator, implicit), diffusion)?;
            log::debug!(
                "t = {:e}: factorised the Jacobian for a step of {:.3e}, {}",
                point.time,
                point.step,
                match inverse {
                    Inverse::Split(_) => "species by species",
                    Inverse::Sweep(_) => "group by group",
                }
            );
            diffusion.factorisations += u64::from(matches!(inverse, Inverse::Sweep(_)));
            self.linearisation = Some(Linearisation {
                point: point.clone(),
                quality,
                inverse,
                radius: operator
                    .transport
                    .as_ref()
                    .map(|transport| transport.buffers().radius.clone()),
            });
        }
        Ok(())
    }

    fn invert(
        &self,
        point: &LinearisationPoint,
        (operator, implicit): (&Operator<'_>, ImplicitTerms),
        diffusion: &mut DiffusionSolver,
    ) -> Result<(f64, Inverse), Failure> {
        let (discretisation, shift) = (&*self.discretisation, diffusion.shift(point.step));
        let reaction = match implicit {
            ImplicitTerms::All => {
                operator.stage_jacobian(point.time, [&point.vector, &point.values], shift)?
            }
            _ => ReactionJacobian::zero(discretisation),
        };
        let blocks = Blocks::new(discretisation, reaction, &point.vector, shift)?;
        let jacobian = operator.jacobian(point.time, &point.vector, &blocks.jacobian)?;
        let transport = jacobian.transport_pattern();
        let groups = groups(&blocks, &transport);
        let terms = (&jacobian, &blocks);
        if operator.transport.is_some() {
            return self.sweep(self.solver, terms, groups, (&diffusion.fluxes, &transport));
        }
        let responses = Responses::new(&blocks, &groups, &diffusion.fluxes)?;
        let is_well_conditioned = diffusion.stiffness_of(point.step) < 0.01 * WORST_CONDITION;
        let factors = self.budget.coupled_factors(pairs(&groups));
        let can_couple = factors <= LARGEST_COUPLED_BYTES.min(self.budget.spare());
        if responses.quality < POOR && can_couple && is_well_conditioned {
            let solver = if operator.comm().is_shared() {
                self.solver
            } else {
                LinearSolver::Direct
            };
            return self.sweep(solver, terms, groups, (&diffusion.fluxes, &transport));
        }
        let split = Split::new(&blocks, &responses.is_mobile);
        diffusion.prepare_damped(point.step, responses.damping)?;
        Ok((responses.quality, Inverse::Split(split)))
    }

    /// `transport` is the pattern of its part of the Jacobian.
    fn sweep(
        &self,
        solver: LinearSolver,
        terms: (&Jacobian<'_>, &Blocks<'_>),
        groups: Vec<Vec<usize>>,
        (fluxes, transport): (&[MeanFluxes], &[[usize; 2]]),
    ) -> Result<(f64, Inverse), Failure> {
        let (space, pairs) = (&self.discretisation.space, pairs(&groups));
        let spare = self.budget.beside_matrices(pairs)? as f64;
        let mut links_cells = vec![false; self.discretisation.species_count()];
        let diffusing = fluxes.iter().flat_map(|fluxes| &fluxes.species);
        for &species in diffusing.chain(transport.iter().map(|[equation, _]| equation)) {
            links_cells[species] = true;
        }
        let fronts =
            || (self.fronts).get_or_init(|| Fronts::new(&dissect(&space.mesh), &space.neighbours));
        let couple = |group: &[usize]| {
            group.iter().any(|&species| links_cells[species]).then(|| {
                let share = group.len().pow(2) as f64 / pairs as f64;
                let method = Method::choose((space, fronts), group.len(), solver, share * spare);
                Coupled::new(method, terms, group, fluxes)
            })
        };
        let sweep = Sweep::new(self.discretisation.clone(), terms, groups, couple)?;
        let quality = if sweep.is_exact() { 1.0 } else { INEXACT_SWEEP };
        Ok((quality, Inverse::Sweep(sweep)))
    }

    /// Turns a stage's residual into its correction, and tells whether the solve has converged.
    /// A sweep lets `conserve` correct the residual first.
    pub fn solve(
        &mut self,
        diffusion: &mut DiffusionSolver,
        residual: &mut [f64],
        conserve: impl FnOnce(&mut [f64]),
    ) -> bool {
        match self
            .linearisation
            .as_mut()
            .map(|linearisation| &mut linearisation.inverse)
        {
            None => diffusion.solve(residual, &[]),
            Some(Inverse::Split(split)) => split.solve(diffusion, residual),
            Some(Inverse::Sweep(sweep)) => {
                conserve(residual);
                let Ok(iterations) = sweep.solve(residual) else {
                    return false;
                };
                self.iterations += iterations;
            }
        }
        true
    }
}

/// How many pairs of species share a group.
fn pairs(groups: &[Vec<usize>]) -> u64 {
    groups.iter().map(|group| group.len().pow(2) as u64).sum()
}
