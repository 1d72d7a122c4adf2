//! The same equations, when several processes share them.

use std::sync::Arc;

use super::BlockMatrix;
use crate::communicator::Partition;
use crate::communicator::{Advice, SharedSolver};
use crate::distributed::compress;

/// A solve is one correction of an outer iteration, but what it leaves of the last one is lost mass.
const REDUCTION: f64 = 1e-6;

pub(super) struct Shared {
    partition: Arc<Partition>,
    solver: Box<dyn SharedSolver>,
}

impl Shared {
    /// The `matrix` has the rows of the own cells.
    pub fn new(
        BlockMatrix { width, rows }: BlockMatrix,
        partition: Arc<Partition>,
        (modes, units): (usize, &[f64]),
        is_direct: bool,
        is_stiff: bool,
    ) -> Self {
        let (matrix, _) = compress(&partition, width, rows.into_iter(), |block, i, j| {
            block[j * width + i]
        });
        let levels = Vec::from_iter(is_stiff.then(|| (0..width).step_by(modes).collect()));
        let advice = Advice {
            is_direct,
            couples_species: true,
            levels: &levels,
            units,
        };
        Self {
            solver: matrix.solver(1.0, &vec![0.0; units.len()], advice),
            partition,
        }
    }

    pub fn solve(&self, vector: &mut [f64]) -> Option<u64> {
        let load = vector[..self.partition.own_len(vector)].to_vec();
        let (iterations, has_converged) =
            self.solver
                .solve(&load, &mut vector[..load.len()], REDUCTION);
        self.partition.refresh(vector);
        has_converged.then_some(iterations)
    }
}
