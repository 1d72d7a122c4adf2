//! Conjugate gradients with algebraic multigrid, for problems whose factor is too large.
//!
//! Memory and the work of an iteration are linear in the cells, and the number of iterations does
//! not grow with them.

mod coloured;
mod cycle;
mod hierarchy;
mod smoother;
mod store;
mod table;

use std::sync::Arc;

use self::cycle::{Cycle, Indefinite, Work};
use crate::accuracy::Accuracy;
use crate::iterative::{AIM, Preconditioner, Round, RowMatrix, Rows, Stagnation};
use crate::simd::Lanes;
use crate::solver::{NotPositiveDefinite, Unsolved};

pub use hierarchy::Hierarchy;

/// One round can reduce the residual by about this factor with the matrix in single precision.
const SINGLE_GAIN: f64 = 1e-5;
/// After so many iterations, coarse solves are used even where they seemed not to pay.
const SMOOTHING_ALONE: u64 = 100;
/// Strong anisotropy can take hundreds of iterations for a digit. Beyond this many, a shorter step
/// or a factor is faster.
const PATIENCE: u64 = 500;

impl RowMatrix for Hierarchy {
    fn rows(&self) -> &Rows {
        &self.rows
    }

    fn add_product(&self, scale: f64, vector: &[f64], sums: &mut [f64]) {
        self.levels[0].matrix.add_product(scale, vector, sums);
    }

    fn preconditioners(
        self: Arc<Self>,
        count: usize,
        (shift, damping): (f64, &[f64]),
        accuracy: Accuracy,
    ) -> Result<Vec<Box<dyn Preconditioner>>, NotPositiveDefinite> {
        let cycle = Arc::new(Cycle::new(
            self.clone(),
            shift,
            damping.to_vec(),
            accuracy != Accuracy::DOUBLE,
        )?);
        let multigrid = |_| -> Box<dyn Preconditioner> {
            Box::new(Multigrid {
                cycle: cycle.clone(),
                work: self.levels.iter().map(Work::new).collect(),
            })
        };
        Ok((0..count).map(multigrid).collect())
    }

    fn bytes(&self) -> usize {
        self.levels[0].matrix.entry_count * size_of::<Lanes>()
    }
}

struct Multigrid {
    cycle: Arc<Cycle>,
    /// By level. The finest borrows the round's solution and residual.
    work: Vec<Work>,
}

impl Preconditioner for Multigrid {
    fn largest(&self) -> &[f64] {
        &self.cycle.smoothers[0].largest
    }

    fn patience(&self) -> u64 {
        PATIENCE
    }

    fn correct(&mut self, round: &mut Round<'_>) -> Result<(), Unsolved> {
        let exchange = |work: &mut Work, round: &mut Round<'_>| {
            std::mem::swap(&mut work.solution, round.solution);
            std::mem::swap(&mut work.residual, round.residual);
        };
        exchange(&mut self.work[0], round);
        let outcome = self.iterate(round);
        exchange(&mut self.work[0], round);
        // What a failure leaves in the vectors may not be finite.
        outcome.inspect_err(|_| self.work[0] = Work::new(&self.cycle.hierarchy.levels[0]))
    }
}

impl Multigrid {
    fn iterate(&mut self, round: &mut Round<'_>) -> Result<(), Unsolved> {
        let (cycle, mut stagnation) = (&self.cycle, Stagnation::after(PATIENCE));
        let gain = if cycle.smoothers[0].is_precise {
            0.0
        } else {
            SINGLE_GAIN
        };
        let (mut excess, mut row, target) = (round.excess, round.row, AIM.max(gain * round.excess));
        cycle.begin(0, &mut self.work[0]);
        while excess > target || excess.is_nan() {
            let iterations = *round.iterations;
            let unsolved = |is_indefinite| Unsolved {
                species: 0,
                position: cycle.hierarchy.rows.position_of(row),
                is_indefinite,
                iterations,
            };
            if stagnation.has_set_in(excess, *round.iterations) {
                return Err(unsolved(false));
            }
            let with_coarse = cycle.is_stiff || *round.iterations >= SMOOTHING_ALONE;
            cycle
                .iterate(0, &mut self.work, with_coarse)
                .map_err(|Indefinite| unsolved(true))?;
            *round.iterations += 1;
            (excess, row) = round
                .criterion
                .worst(&self.work[0].residual, &self.work[0].solution);
        }
        Ok(())
    }
}
