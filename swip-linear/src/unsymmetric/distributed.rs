//! The same equations, when several processes share them and PETSc solves.

use std::sync::Arc;

use super::BlockMatrix;
use crate::communicator::{Advice, Partition, SharedSolver};
use crate::distributed::compress;
use crate::solver::{LinearSolver, Unsolved};

/// A solve is one correction of Newton's method, but what it leaves of the last one is lost mass.
const REDUCTION: f64 = 1e-6;

pub struct DistributedSystem {
    partition: Arc<Partition>,
    solver: Box<dyn SharedSolver>,
    species: u64,
}

impl DistributedSystem {
    /// The `matrix` has the rows of the own cells, and `units` their coefficients of the function 1.
    pub fn new(
        matrix: BlockMatrix,
        partition: Arc<Partition>,
        units: &[f64],
        is_direct: bool,
        is_stiff: bool,
    ) -> Self {
        let BlockMatrix { unknowns, rows } = matrix;
        let (width, species) = (unknowns.of_cell(0).len(), unknowns.species_count());
        let (matrix, _) = compress(&partition, width, rows.into_iter(), |block, i, j| {
            block[j * width + i]
        });
        let means = || {
            (0..species)
                .map(|species| unknowns.range(0, species).start)
                .collect()
        };
        let advice = Advice {
            is_direct,
            couples_species: true,
            levels: &Vec::from_iter(is_stiff.then(means)),
            units,
        };
        Self {
            solver: matrix.solver(1.0, &vec![0.0; units.len()], advice),
            partition,
            species: species as u64,
        }
    }
}

impl LinearSolver for DistributedSystem {
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        let load = vector[..self.partition.own_len(vector)].to_vec();
        let (iterations, has_converged) =
            self.solver
                .solve(&load, &mut vector[..load.len()], REDUCTION);
        self.partition.refresh(vector);
        has_converged
            .then_some(iterations * self.species)
            .ok_or(Unsolved::default())
    }
}
