//! An approximate inverse of `I + s·K − s·J`, for the Jacobian `J` of the implicit terms at one state.

mod blocks;
mod coupled;
mod influence;
mod split;

use std::sync::Arc;

use self::blocks::{Blocks, WORST_CONDITION};
use self::coupled::{Coupled, Coupling};
use self::split::{Responses, Split};
use super::failure::Failure;
use super::implicit::Implicit;
use super::memory::{Budget, Need};
use super::method::LinearSolver;
use super::terms::LocalTerms;
use super::treatment::Treatment;
use crate::solution::Discretisation;
use crate::transport::{Jacobian, SpectralRadius, TransportData};
use swip_linear::vector::norm;

/// Under this [quality](Newton::quality), the coupled factor is worth its cost.
const POOR: f64 = 0.01;

/// Larger coupled factors take longer than the iterations and the shorter steps that they save.
const LARGEST_COUPLED_BYTES: u64 = 4 << 30;

/// A linearisation serves until transport's pace has fallen to this share somewhere.
pub(super) const LEAST_PACE: f64 = 0.1;

/// The state at which the implicit terms are linearised, for steps of one length.
#[derive(Debug, PartialEq)]
pub(crate) struct Anchor {
    pub time: f64,
    pub step: f64,
    pub vector: Vec<f64>,
}

pub(super) struct Newton {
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
    anchor: Arc<Anchor>,
    quality: f64,
    inverse: Inverse,
    /// Transport's, if there is any.
    pace: Option<SpectralRadius>,
}

enum Inverse {
    Split(Split),
    Coupled(Box<Coupled>),
}

impl Newton {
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
    pub fn is_too_stiff_for(&self, pace: &SpectralRadius, shift: f64) -> bool {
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
            .map_or(0.0, |linearisation| linearisation.anchor.step)
    }

    /// Does nothing if that is done. The result depends on the anchor alone, so a restored run has the same.
    pub fn linearise(
        &mut self,
        anchor: &Arc<Anchor>,
        (terms, treatment): (&LocalTerms<'_>, Treatment),
        implicit: &mut Implicit,
    ) -> Result<(), Failure> {
        self.linearisation
            .take_if(|last| !Arc::ptr_eq(&last.anchor, anchor));
        if self.linearisation.is_none() {
            let (quality, inverse) = self.invert(anchor, (terms, treatment), implicit)?;
            implicit.factorisations += u64::from(matches!(inverse, Inverse::Coupled(_)));
            self.linearisation = Some(Linearisation {
                anchor: anchor.clone(),
                quality,
                inverse,
                pace: terms
                    .carriage
                    .as_ref()
                    .map(|carriage| carriage.passes().radius.clone()),
            });
        }
        Ok(())
    }

    fn invert(
        &mut self,
        anchor: &Anchor,
        (terms, treatment): (&LocalTerms<'_>, Treatment),
        implicit: &mut Implicit,
    ) -> Result<(f64, Inverse), Failure> {
        let (discretisation, shift) = (&*self.discretisation, implicit.shift(anchor.step));
        let reaction_shift = if treatment == Treatment::Implicit {
            shift
        } else {
            0.0
        };
        let blocks = Blocks::new(
            discretisation,
            &terms.reaction.inputs,
            anchor,
            reaction_shift,
        )?;
        let (coupling, fluxes) = (&mut self.coupling, implicit.fluxes.clone());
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
        if let Some(carriage) = &terms.carriage {
            let boundary = terms.boundary.snapshot(anchor.time, |face| {
                terms.boundary.is_read_by_transport(face)
            })?;
            let (sampled, sizes) = (
                carriage.sampled_at(anchor.time)?,
                sizes(discretisation, &anchor.vector),
            );
            let given = TransportData {
                sampled: &sampled,
                boundary: &|face, species, values| boundary.write_data(0, [face, species], values),
            };
            let jacobian = Jacobian::new(
                &carriage.transport,
                given,
                (&anchor.vector, &sizes),
                &mut carriage.passes(),
            );
            return couple(Some(&jacobian), self.solver);
        }
        let responses = Responses::new(&blocks, &implicit.fluxes, shift)?;
        let quality = responses.quality();
        if quality < POOR
            && self.can_couple
            && implicit.stiffness_of(anchor.step) < 0.01 * WORST_CONDITION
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
        implicit.prepare_damped(anchor.step, damping)?;
        Ok((quality, Inverse::Split(split)))
    }

    /// Like [`Implicit::correct`], with the terms that are linearised, if any. Tells whether its solve has converged.
    /// A coupled solve lets `mend` see the whole residual first.
    pub fn correct(
        &mut self,
        implicit: &mut Implicit,
        shift: f64,
        residual: &mut [f64],
        offset: &mut [f64],
        mend: impl FnOnce(&mut [f64]),
    ) -> bool {
        match self
            .linearisation
            .as_ref()
            .map(|linearisation| &linearisation.inverse)
        {
            None => implicit.correct(shift, residual, offset),
            Some(Inverse::Split(split)) => split.correct(implicit, shift, residual, offset),
            Some(Inverse::Coupled(coupled)) => {
                implicit.complete(shift, residual, offset);
                mend(residual);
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
