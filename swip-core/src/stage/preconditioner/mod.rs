//! An approximate inverse of `I − s·J`, for the Jacobian `J` of the implicit terms at one state.

mod blocks;
mod coupled;
mod influence;
mod split;

use std::sync::Arc;

use self::blocks::{Blocks, WORST_CONDITION};
use self::coupled::{Coupled, CoupledSolver};
use self::split::{Responses, Split};
use super::diffusion::DiffusionSolver;
use super::failure::Failure;
use super::memory::{Budget, Footprint};
use super::ordering::LinearSolver;
use super::splitting::ImplicitTerms;
use crate::operator::{Operator, ReactionJacobian};
use crate::solution::Discretisation;
use crate::transport::SpectralRadius;

/// Under this [quality](NewtonPreconditioner::quality), the corrections that a factor for each species
/// needs cost more than one factor of all species together.
const POOR: f64 = 0.01;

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
}

pub(super) struct NewtonPreconditioner {
    discretisation: Arc<Discretisation>,
    solver: LinearSolver,
    /// Whether reactions alone may get a coupled factor, and the bytes that are left for transport's.
    can_couple: bool,
    spare_bytes: u64,
    /// Made when it is first needed.
    coupled_solver: Option<CoupledSolver>,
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
    Coupled(Coupled),
}

impl NewtonPreconditioner {
    pub fn new(discretisation: Arc<Discretisation>, solver: LinearSolver, budget: &Budget) -> Self {
        Self {
            discretisation,
            solver,
            can_couple: budget.bytes(Footprint::Coupled) <= LARGEST_COUPLED_BYTES
                && budget.check(Footprint::Coupled).is_ok(),
            spare_bytes: budget.available().map_or(u64::MAX, |available| {
                available.saturating_sub(budget.bytes(Footprint::Implicit))
            }),
            coupled_solver: None,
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

    /// Whether transport has become so much slower somewhere that corrections would be too small to judge by.
    pub fn is_too_stiff_for(&self, radius: &SpectralRadius, shift: f64) -> bool {
        let earlier = self
            .linearisation
            .as_ref()
            .and_then(|linearisation| linearisation.radius.as_ref());
        earlier.is_some_and(|earlier| radius.has_fallen(earlier, shift, LEAST_RADIUS))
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
                    Inverse::Coupled(_) => "for all species together",
                }
            );
            diffusion.factorisations += u64::from(matches!(inverse, Inverse::Coupled(_)));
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
        &mut self,
        point: &LinearisationPoint,
        (operator, implicit): (&Operator<'_>, ImplicitTerms),
        diffusion: &mut DiffusionSolver,
    ) -> Result<(f64, Inverse), Failure> {
        let (discretisation, shift) = (&*self.discretisation, diffusion.shift(point.step));
        let reaction = match implicit {
            ImplicitTerms::All => operator.reaction_jacobian(point.time, &point.vector)?,
            _ => ReactionJacobian::zero(discretisation),
        };
        let blocks = Blocks::new(discretisation, reaction, &point.vector, shift)?;
        let mut couple = |solver: LinearSolver| {
            let choose = || CoupledSolver::choose(discretisation, solver, self.spare_bytes);
            let choice = self.coupled_solver.get_or_insert_with(choose);
            let jacobian = operator.jacobian(point.time, &point.vector, &blocks.jacobian)?;
            let coupled = Coupled::new(choice, jacobian, &blocks, &diffusion.fluxes)?;
            Ok((1.0, Inverse::Coupled(coupled)))
        };
        if operator.transport.is_some() {
            return couple(self.solver);
        }
        let responses = Responses::new(&blocks, &diffusion.fluxes)?;
        let quality = responses.quality();
        let is_well_conditioned = diffusion.stiffness_of(point.step) < 0.01 * WORST_CONDITION;
        if quality < POOR && self.can_couple && is_well_conditioned {
            let is_shared = operator.comm().is_shared();
            return couple(if is_shared {
                self.solver
            } else {
                LinearSolver::Direct
            });
        }
        let (damping, split) = (responses.damping(), responses.into_split());
        diffusion.prepare_damped(point.step, damping)?;
        Ok((quality, Inverse::Split(split)))
    }

    /// Turns a stage's residual into its correction, and tells whether the solve has converged.
    /// A coupled solve lets `conserve` correct the residual first.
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
            Some(Inverse::Coupled(coupled)) => {
                conserve(residual);
                let Ok(iterations) = coupled.solve(residual) else {
                    return false;
                };
                self.iterations += iterations;
            }
        }
        true
    }
}
