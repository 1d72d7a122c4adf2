//! The outer iteration: iterative refinement of one species' solution, from its true residual.
//!
//! A preconditioner may work in single precision, or stop at a norm of the residual that is blind
//! to the tail of a front. So it is called in rounds, until every cell meets the stopping criterion.

use std::sync::Arc;

use super::stopping::{Equations, StoppingCriterion};
use super::{Preconditioner, RowMatrix};
use crate::communicator::{Communicator, Partition, larger};
use crate::solver::Unsolved;
use crate::vector::power_of_two;

/// The share of the solution that a solve aims at when no state is given.
const PRECISE: f64 = 1e-10;
/// Up to this `s·K/Θ`, the means of the residual are more than rounding errors, and can be used to
/// conserve mass.
const CONSERVING_UP_TO: f64 = 1e6;
/// A solve fails when so many rounds have not gained a digit, however few iterations they took.
const MOST_IDLE_ROUNDS: u64 = 100;

pub(super) struct IterativeRefinement {
    pub index: usize,
    pub matrix: Arc<dyn RowMatrix>,
    shift: f64,
    /// `Θ` by row.
    damping: Vec<f64>,
    preconditioner: Box<dyn Preconditioner>,
    /// The state's root mean square by position, and the share of it that a residual may be.
    pub aim: Option<(Vec<f64>, f64)>,
    /// By row, as are the others.
    pub load: Vec<f64>,
    pub solution: Vec<f64>,
    residual: Vec<f64>,
}

/// What a preconditioner works on.
pub struct Round<'r> {
    pub(crate) solution: &'r mut Vec<f64>,
    pub(crate) residual: &'r mut Vec<f64>,
    pub(crate) criterion: &'r StoppingCriterion,
    /// The worst cell's residual over what the criterion allows.
    pub(crate) excess: f64,
    /// The worst row on this process.
    pub(crate) row: usize,
    /// Of the whole solve.
    pub(crate) iterations: &'r mut u64,
}

/// Notices when work has stopped gaining.
pub(crate) struct Stagnation {
    patience: u64,
    /// The excess at the last digit gained, and the work done by then.
    milestone: (f64, u64),
}

impl Stagnation {
    pub fn after(patience: u64) -> Self {
        Self {
            patience,
            milestone: (f64::INFINITY, 0),
        }
    }

    pub fn has_set_in(&mut self, excess: f64, work: u64) -> bool {
        if excess < 0.1 * self.milestone.0 {
            self.milestone = (excess, work);
        }
        excess.is_nan() || work > self.milestone.1 + self.patience
    }
}

/// Divides by a power of two near the largest entry, if that is an ordinary number, and gives it.
pub(crate) fn normalise(comm: &Communicator, vector: &mut [f64]) -> Option<f64> {
    let largest = comm.max(vector.iter().map(|entry| entry.abs()).fold(0.0, larger));
    let unit = largest.is_normal().then(|| power_of_two(largest))?;
    vector.iter_mut().for_each(|entry| *entry /= unit);
    Some(unit)
}

impl IterativeRefinement {
    pub fn new(
        index: usize,
        matrix: Arc<dyn RowMatrix>,
        (shift, damping): (f64, Vec<f64>),
        preconditioner: Box<dyn Preconditioner>,
    ) -> Self {
        let [load, solution, residual] =
            [(); 3].map(|()| vec![0.0; damping.len() * matrix.rows().size]);
        Self {
            index,
            matrix,
            shift,
            damping,
            preconditioner,
            aim: None,
            load,
            solution,
            residual,
        }
    }

    /// Gives the iterations. A load that is not finite is passed on, since the fault is not the solver's.
    pub fn solve(&mut self, partition: &Partition) -> Result<u64, Unsolved> {
        let Some(unit) = normalise(&partition.comm, &mut self.load) else {
            self.solution.copy_from_slice(&self.load);
            return Ok(0);
        };
        let equations = Equations {
            shift: self.shift,
            rows: self.matrix.rows(),
            damping: &self.damping,
            largest: self.preconditioner.largest(),
            partition,
        };
        let size = |position: usize| {
            self.aim
                .as_ref()
                .map_or(0.0, |aim| (aim.0[position] / unit).min(1e200))
        };
        let share = self.aim.as_ref().map_or(PRECISE, |aim| aim.1);
        let criterion = StoppingCriterion::new(&equations, &self.load, size, share);
        let species = self.index;
        let iterations = self
            .converge(&criterion, partition)
            .map_err(|unsolved| Unsolved {
                species,
                ..unsolved
            })?;
        self.conserve(&partition.comm);
        self.solution.iter_mut().for_each(|entry| *entry *= unit);
        Ok(iterations)
    }

    fn converge(
        &mut self,
        criterion: &StoppingCriterion,
        partition: &Partition,
    ) -> Result<u64, Unsolved> {
        let Self {
            matrix,
            load,
            solution,
            residual,
            ..
        } = self;
        let [mut in_rounds, mut in_iterations] =
            [MOST_IDLE_ROUNDS, self.preconditioner.patience()].map(Stagnation::after);
        let (size, mut iterations) = (matrix.rows().size, 0);
        solution.fill(0.0);
        residual.copy_from_slice(load);
        for round in 0.. {
            let (own, row) = criterion.worst(residual, solution);
            let excess = partition.comm.max(own);
            if excess <= 1.0 {
                break;
            }
            if in_rounds.has_set_in(excess, round) || in_iterations.has_set_in(excess, iterations) {
                let number = partition.numbers[matrix.rows().position_of(row)];
                let worst = partition
                    .comm
                    .first(own.total_cmp(&excess).is_ge().then_some(number));
                return Err(Unsolved {
                    position: worst.unwrap_or(0),
                    iterations,
                    ..Unsolved::default()
                });
            }
            if round > 0 {
                criterion.clear_settled(residual, solution);
            }
            let iterations = &mut iterations;
            self.preconditioner.correct(&mut Round {
                solution,
                residual,
                criterion,
                excess,
                row,
                iterations,
            })?;

            let rows = residual
                .chunks_mut(size)
                .zip(load.chunks(size).zip(solution.chunks(size)));
            for ((residual, (load, solution)), damping) in rows.zip(&self.damping) {
                for (residual, (load, solution)) in
                    residual.iter_mut().zip(load.iter().zip(solution))
                {
                    *residual = load - damping * solution;
                }
            }
            matrix.add_product(-self.shift, solution, residual);
        }
        Ok(iterations)
    }

    /// Gives each cell the mean that its load and the fluxes of the solution make, so that no mass
    /// is lost however early the iteration stops.
    fn conserve(&mut self, comm: &Communicator) {
        let rows = self.matrix.rows();
        let is_too_stiff =
            |(rate, damping): (&f64, &f64)| self.shift * rate > CONSERVING_UP_TO * damping;
        if !comm.any(rows.rates.iter().zip(&self.damping).any(is_too_stiff)) {
            let means = self
                .solution
                .iter_mut()
                .zip(&self.residual)
                .step_by(rows.size);
            for ((mean, residual), damping) in means.zip(&self.damping) {
                *mean += residual / damping;
            }
        }
    }
}
