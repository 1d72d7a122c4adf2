//! An approximate inverse of `I + s·K − s·J`, for the Jacobian `J` of the implicit terms at one state.

mod blocks;
mod coupled;
mod influence;
mod split;

use std::sync::Arc;

use self::blocks::{Blocks, WORST_CONDITION};
use self::coupled::{Coupled, Coupling};
use self::split::{Responses, Split};
use super::diffusion::DiffusionSolver;
use super::failure::Failure;
use super::memory::{Budget, Need};
use super::ordering::LinearSolver;
use super::splitting::ImplicitTerms;
use crate::operator::Operator;
use crate::solution::Discretisation;
use crate::transport::{Given, Jacobian, Pace};
use swip_linear::vector::norm;

/// Under this [quality](Preconditioner::quality), the coupled factor is worth its cost.
const POOR: f64 = 0.01;

/// Larger coupled factors take longer than the iterations and the shorter steps that they save.
const LARGEST_COUPLED_BYTES: u64 = 4 << 30;

/// A linearisation serves until transport's pace has fallen to this share somewhere.
pub(super) const LEAST_PACE: f64 = 0.1;

/// The state at which the implicit terms are linearised, for steps of one length.
#[derive(Debug, PartialEq)]
pub(crate) struct LinearisationPoint {
    pub time: f64,
    pub step: f64,
    pub vector: Vec<f64>,
}

pub(super) struct Preconditioner {
    discretisation: Arc<Discretisation>,
    solver: LinearSolver,
    /// Whether reactions alone may get a coupled factor, and the bytes that are left for transport's.
    can_couple: bool,
    spare_bytes: u64,
    /// Made when it is first needed.
    coupling: Option<Coupling>,
    linearisation: Option<Linearisation>,
    /// Those of coupled solves, over all species.
    pub iterations: u64,
}

struct Linearisation {
    point: Arc<LinearisationPoint>,
    quality: f64,
    inverse: Inverse,
    /// Transport's, if there is any.
    pace: Option<Pace>,
}

enum Inverse {
    Split(Split),
    Coupled(Box<Coupled>),
}

impl Preconditioner {
    pub fn new(discretisation: Arc<Discretisation>, solver: LinearSolver, budget: &Budget) -> Self {
        Self {
            discretisation,
            solver,
            can_couple: budget.bytes(Need::Coupled) <= LARGEST_COUPLED_BYTES
                && budget.check(Need::Coupled).is_ok(),
            spare_bytes: budget.available().map_or(u64::MAX, |available| {
                available.saturating_sub(budget.bytes(Need::Implicit))
            }),
            coupling: None,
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
    pub fn is_too_stiff_for(&self, pace: &Pace, shift: f64) -> bool {
        let earlier = self
            .linearisation
            .as_ref()
            .and_then(|linearisation| linearisation.pace.as_ref());
        earlier.is_some_and(|earlier| pace.has_fallen(earlier, shift, LEAST_PACE))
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
                pace: operator
                    .transport
                    .as_ref()
                    .map(|transport| transport.passes().pace.clone()),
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
        let reaction_shift = if implicit == ImplicitTerms::All {
            shift
        } else {
            0.0
        };
        let blocks = Blocks::new(
            discretisation,
            &operator.reaction.inputs,
            point,
            reaction_shift,
        )?;
        let (coupling, fluxes) = (&mut self.coupling, diffusion.fluxes.clone());
        let mut couple = |jacobian: Option<&Jacobian<'_>>, solver: LinearSolver| {
            let coupling = coupling
                .get_or_insert_with(|| Coupling::new(discretisation, solver, self.spare_bytes));
            Ok((
                1.0,
                Inverse::Coupled(Box::new(Coupled::new(
                    coupling,
                    &blocks,
                    jacobian,
                    (shift, &fluxes),
                )?)),
            ))
        };
        if let Some(transport) = &operator.transport {
            let boundary = operator.boundary.snapshot(point.time, |face| {
                operator.boundary.is_read_by_transport(face)
            })?;
            let (sampled, sizes) = (
                transport.sampled_at(point.time)?,
                sizes(discretisation, &point.vector),
            );
            let given = Given {
                sampled: &sampled,
                boundary: &|face, species, values| boundary.write_data(0, [face, species], values),
            };
            let jacobian = Jacobian::new(
                &transport.form,
                given,
                (&point.vector, &sizes),
                &mut transport.passes(),
            );
            return couple(Some(&jacobian), self.solver);
        }
        let responses = Responses::new(&blocks, &diffusion.fluxes, shift)?;
        let quality = responses.quality();
        if quality < POOR
            && self.can_couple
            && diffusion.stiffness_of(point.step) < 0.01 * WORST_CONDITION
        {
            let is_shared = discretisation.space.comm().is_shared();
            return couple(
                None,
                if is_shared {
                    self.solver
                } else {
                    LinearSolver::Direct
                },
            );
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
                let Some(iterations) = coupled.solve(residual) else {
                    return false;
                };
                self.iterations += iterations * self.discretisation.species_count() as u64;
            }
        }
        true
    }
}

/// Each species' largest root mean square on a cell.
fn sizes(discretisation: &Discretisation, vector: &[f64]) -> Vec<f64> {
    let space = &discretisation.space;
    let size = |species: usize| {
        let on_cell = |&cell: &usize| {
            norm(&vector[discretisation.range(cell, species)])
                / space.mesh.cell(cell).measure().sqrt()
        };
        space
            .comm()
            .max(space.own_cells().iter().map(on_cell).fold(0.0, f64::max))
    };
    (0..discretisation.species_count()).map(size).collect()
}
