//! The paper's energy functionals along a run.

use std::fmt;
use std::sync::Arc;

use swip_kinetics::Model;

use crate::error::SetupError;
use crate::solution::{SquaredNorms, State};
use crate::{Error, SolutionOf};

/// The squares of the paper's two energy functionals for one block, at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Energy {
    /// The time.
    pub time: f64,
    /// `‖w‖² + ∫(½‖w‖²_dG + 2Σ cⱼ‖wⱼ‖⁴_L4)`, where `−cⱼ` is the coefficient of `wⱼ³` in its equation.
    pub e1_squared: f64,
    /// `¼‖w‖²_dG + Σ cⱼ‖wⱼ‖⁴_L4 + ½∫‖ẇ‖²`.
    pub e2_squared: f64,
}

/// The energies of each block of a model, from the solution that it starts with.
///
/// The time integrals use the trapezoidal rule and difference quotients between the recorded
/// solutions, so record one after each step.
#[derive(Clone)]
pub struct Energies {
    last: State,
    blocks: Vec<BlockEnergy>,
}

#[derive(Clone, Default)]
struct BlockEnergy {
    norms: SquaredNorms,
    integral: SquaredNorms,
    /// `∫‖ẇ‖²`.
    motion: f64,
    history: Vec<Energy>,
}

impl Energies {
    /// Starts the record.
    pub fn new<M: Model>(solution: &impl SolutionOf<M>) -> Self {
        let state = solution.contents().0;
        let blocks = vec![BlockEnergy::default(); state.discretisation.structure.blocks().len()];
        let mut energies = Self {
            last: state.clone(),
            blocks,
        };
        energies.add(state);
        energies
    }

    /// Adds a later solution of the same run.
    ///
    /// # Errors
    /// If the solution is from another run, or is earlier than the last one, as after a restore.
    pub fn record<M: Model>(&mut self, solution: &impl SolutionOf<M>) -> Result<(), Error> {
        let state = solution.contents().0;
        if !Arc::ptr_eq(
            &state.discretisation.origin,
            &self.last.discretisation.origin,
        ) {
            return Err(SetupError::OtherRun.into());
        }
        SetupError::require(
            state.time >= self.last.time,
            "the time of a recorded solution",
            "at least that of the one before",
            state.time,
        )?;
        self.add(state);
        Ok(())
    }

    fn add(&mut self, state: &State) {
        let elapsed = state.time - self.last.time;
        let of_species = state.squared_norms();
        for (block, species) in self
            .blocks
            .iter_mut()
            .zip(state.discretisation.structure.blocks())
        {
            let norms: SquaredNorms = species.iter().map(|&species| of_species[species]).sum();
            if elapsed > 0.0 {
                block.integral = block.integral + (block.norms + norms) * (0.5 * elapsed);
                block.motion += species
                    .iter()
                    .map(|&species| state.distance(&self.last, species).powi(2))
                    .sum::<f64>()
                    / elapsed;
            }
            block.norms = norms;
            block.history.push(Energy {
                time: state.time,
                e1_squared: norms.l2 + 0.5 * block.integral.dg + 2.0 * block.integral.quartic,
                e2_squared: 0.25 * norms.dg + norms.quartic + 0.5 * block.motion,
            });
        }
        self.last = state.clone();
    }

    /// For each of [`Model::blocks`], its energies at the recorded times.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = &[Energy]> {
        self.blocks.iter().map(|block| block.history.as_slice())
    }
}

impl fmt::Debug for Energies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.blocks().map(<[Energy]>::last))
            .finish()
    }
}
