//! An approximate inverse of `I + s·K − s·J`, for the reaction's exact Jacobian `J` at one state.

mod blocks;
mod coupled;
mod influence;
mod split;

use std::sync::Arc;

use self::blocks::{Blocks, WORST_CONDITION};
use self::coupled::Coupled;
use self::split::{Responses, Split};
use super::failure::Failure;
use super::implicit::Implicit;
use super::memory::{Budget, Need};
use crate::reaction::Inputs;
use crate::solution::Discretisation;

/// Under this [quality](Linearisation::quality), the coupled factor is worth its cost.
const POOR: f64 = 0.01;
/// Larger coupled factors take longer than the iterations and the shorter steps that they save.
const LARGEST_COUPLED_BYTES: u64 = 4 << 30;

/// The state at which the reaction is linearised, for steps of one length.
#[derive(Debug, PartialEq)]
pub(crate) struct Anchor {
    pub time: f64,
    pub step: f64,
    pub vector: Vec<f64>,
}

pub(super) struct Linearisation {
    pub anchor: Arc<Anchor>,
    /// About the least share of an error that a correction removes.
    pub quality: f64,
    inverse: Inverse,
}

enum Inverse {
    Split(Split),
    Coupled(Box<Coupled>),
}

impl Linearisation {
    pub fn new(
        discretisation: &Discretisation,
        inputs: &Inputs<'_>,
        anchor: Arc<Anchor>,
        implicit: &mut Implicit,
        budget: &Budget,
    ) -> Result<Self, Failure> {
        let shift = implicit.shift(anchor.step);
        let blocks = Blocks::new(discretisation, inputs, &anchor, shift)?;
        let responses = Responses::new(&blocks, &implicit.fluxes, shift)?;
        let quality = responses.quality();
        let can_couple = implicit.stiffness_of(anchor.step) < 0.01 * WORST_CONDITION
            && budget.bytes(Need::Coupled) <= LARGEST_COUPLED_BYTES
            && budget.check(Need::Coupled).is_ok();
        if quality < POOR
            && can_couple
            && let Some(coupled) = Coupled::new(&blocks, shift)
        {
            implicit.factorisations += 1;
            return Ok(Self {
                anchor,
                quality: 1.0,
                inverse: Inverse::Coupled(Box::new(coupled)),
            });
        }
        let (damping, split) = (responses.damping(), responses.into_split());
        implicit.prepare_damped(anchor.step, damping)?;
        Ok(Self {
            anchor,
            quality,
            inverse: Inverse::Split(split),
        })
    }

    /// Like [`Implicit::correct`], with the reaction.
    pub fn correct(&self, implicit: &mut Implicit, residual: &mut [f64], offset: &mut [f64]) {
        let shift = implicit.shift(self.anchor.step);
        match &self.inverse {
            Inverse::Split(split) => split.correct(implicit, shift, residual, offset),
            Inverse::Coupled(coupled) => {
                implicit.complete(shift, residual, offset);
                coupled.solve(residual);
            }
        }
    }
}
