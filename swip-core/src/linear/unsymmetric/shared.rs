//! The same equations, when several processes share them.

use std::sync::Arc;

use super::BlockMatrix;
use crate::linear::shared::compress;
use crate::space::Space;
use crate::team::{Advice, SharedSolver};

/// A solve is one correction of an outer iteration, but what it leaves of the last one is lost mass.
const REDUCTION: f64 = 1e-6;

pub(super) struct Shared {
    space: Arc<Space>,
    solver: Box<dyn SharedSolver>,
}

impl Shared {
    /// The `matrix` has the rows of the own cells.
    pub fn new(
        BlockMatrix { width, rows }: BlockMatrix,
        space: Arc<Space>,
        is_direct: bool,
        is_stiff: bool,
    ) -> Self {
        let (matrix, _) = compress(&space.part, width, rows.into_iter(), |block, i, j| {
            block[j * width + i]
        });
        let levels = Vec::from_iter(is_stiff.then(|| (0..width).step_by(space.modes).collect()));
        let units = Vec::from_iter(
            space
                .own_cells()
                .iter()
                .map(|&cell| space.mesh.cell(cell).measure().sqrt()),
        );
        let advice = Advice {
            is_direct,
            couples_species: true,
            levels: &levels,
            units: &units,
        };
        Self {
            solver: matrix.solver(1.0, &vec![0.0; units.len()], advice),
            space,
        }
    }

    pub fn solve(&self, vector: &mut [f64]) -> Option<u64> {
        let load = vector[..self.space.part.own_len(vector)].to_vec();
        let (iterations, has_converged) =
            self.solver
                .solve(&load, &mut vector[..load.len()], REDUCTION);
        self.space.part.refresh(vector);
        has_converged.then_some(iterations)
    }
}
