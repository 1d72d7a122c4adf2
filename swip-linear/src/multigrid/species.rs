//! One species' solve, from the load to a checked result.

use std::sync::Arc;

use super::cycle::{Cycle, Indefinite, Work};

use super::hierarchy::Hierarchy;
use crate::Unsolved;
use crate::stopping::{AIM, CONSERVING_UP_TO, Equations, PRECISE, StoppingCriterion};
use crate::vector::power_of_two;

/// What one round can gain with the matrix in single precision.
const SINGLE_GAIN: f64 = 1e-5;
/// Iterations after which coarse solves are used in any case.
const SMOOTHING_ALONE: u64 = 100;
/// A solve fails when so many iterations have not gained a digit.
const PATIENCE: u64 = 500;

pub(super) struct Species {
    pub index: usize,
    pub hierarchy: Arc<Hierarchy>,
    /// By shift.
    pub cycles: Vec<Arc<Cycle>>,
    /// The state's root mean square by position, and the share of it that a residual may be.
    pub aim: Option<(Vec<f64>, f64)>,
    /// By row: what a solve or a product starts from.
    pub input: Vec<f64>,
    work: Vec<Work>,
    pub iterations: u64,
}

/// Counts iterations, and notices when they stop gaining.
struct Headway {
    iterations: u64,
    /// The excess at the last digit gained, and the iteration then.
    milestone: (f64, u64),
}

impl Headway {
    fn is_stalled(&mut self, excess: f64) -> bool {
        if excess < 0.1 * self.milestone.0 {
            self.milestone = (excess, self.iterations);
        }
        excess.is_nan() || self.iterations > self.milestone.1 + PATIENCE
    }
}

impl Species {
    pub fn new(index: usize, hierarchy: Arc<Hierarchy>) -> Self {
        let work: Vec<Work> = hierarchy.levels.iter().map(Work::new).collect();
        Self {
            index,
            cycles: Vec::new(),
            aim: None,
            input: work[0].solution.clone(),
            work,
            iterations: 0,
            hierarchy,
        }
    }

    /// By row.
    pub fn output(&self) -> &[f64] {
        &self.work[0].solution
    }

    pub fn apply_negated(&mut self) {
        self.work[0].solution.fill(0.0);
        self.hierarchy.levels[0]
            .matrix
            .add_product(-1.0, &self.input, &mut self.work[0].solution);
    }

    /// A load that is not finite is passed on, since the fault is not the solver's.
    pub fn solve(&mut self, shift: usize) -> Result<(), Unsolved> {
        let (cycle, largest) = (
            self.cycles[shift].clone(),
            self.input
                .iter()
                .map(|entry| entry.abs())
                .max_by(f64::total_cmp)
                .unwrap_or(0.0),
        );
        if !largest.is_normal() {
            self.work[0].solution.copy_from_slice(&self.input);
            return Ok(());
        }
        let unit = power_of_two(largest);
        self.input.iter_mut().for_each(|entry| *entry /= unit);
        let (level, smoother) = (&self.hierarchy.levels[0], &cycle.smoothers[0]);
        let equations = Equations {
            shift: cycle.shift,
            rows: &level.matrix.rows,
            neighbours: &self.hierarchy.neighbours,
            spreading: &self.hierarchy.spreading,
            units: &level.units,
            damping: &smoother.damping,
            largest: &smoother.largest,
            part: None,
        };
        let goal = match &self.aim {
            Some((sizes, share)) => StoppingCriterion::new(
                &equations,
                &self.input,
                |position| (sizes[position] / unit).min(1e200),
                *share,
            ),
            None => StoppingCriterion::new(&equations, &self.input, |_| 0.0, PRECISE),
        };
        let mut headway = Headway {
            iterations: 0,
            milestone: (f64::INFINITY, 0),
        };
        let outcome = self.converge(&cycle, &goal, &mut headway);
        self.iterations += headway.iterations;
        if outcome.is_err() {
            self.work[0] = Work::new(&self.hierarchy.levels[0]);
            return outcome;
        }
        self.conserve(&cycle);
        self.work[0]
            .solution
            .iter_mut()
            .for_each(|entry| *entry *= unit);
        Ok(())
    }

    /// Iterates in rounds, each from the true residual, until that meets the goal.
    fn converge(
        &mut self,
        cycle: &Cycle,
        goal: &StoppingCriterion,
        headway: &mut Headway,
    ) -> Result<(), Unsolved> {
        let (matrix, smoother) = (&cycle.hierarchy.levels[0].matrix, &cycle.smoothers[0]);
        let species = self.index;
        let unsolved = |row: usize, is_indefinite: bool| Unsolved {
            species,
            position: matrix.rows.iter().position(|&own| own == row).unwrap_or(0),
            is_indefinite,
        };
        let mut rounds = Headway {
            iterations: 0,
            milestone: (f64::INFINITY, 0),
        };
        self.work[0].solution.fill(0.0);
        self.work[0].residual.copy_from_slice(&self.input);
        loop {
            let Work {
                solution, residual, ..
            } = &mut self.work[0];
            let (mut excess, mut row) = goal.worst(residual, solution);
            if excess <= 1.0 {
                return Ok(());
            }
            if headway.iterations > 0 {
                goal.clear_settled(residual, solution);
            }
            rounds.iterations = headway.iterations;
            if rounds.is_stalled(excess) {
                return Err(unsolved(row, false));
            }
            headway.milestone = (excess, headway.iterations);
            cycle.begin(0, &mut self.work[0]);
            let target = if smoother.is_precise {
                AIM
            } else {
                AIM.max(SINGLE_GAIN * excess)
            };
            while excess > target {
                let with_coarse = cycle.is_stiff || headway.iterations >= SMOOTHING_ALONE;
                cycle
                    .iterate(0, &mut self.work, with_coarse)
                    .map_err(|Indefinite| unsolved(row, true))?;
                headway.iterations += 1;
                (excess, row) = goal.worst(&self.work[0].residual, &self.work[0].solution);
                if headway.is_stalled(excess) {
                    return Err(unsolved(row, false));
                }
            }
            let Work {
                solution, residual, ..
            } = &mut self.work[0];
            let rows = residual.chunks_mut(matrix.size).zip(
                self.input
                    .chunks(matrix.size)
                    .zip(solution.chunks(matrix.size)),
            );
            for ((residual, (load, solution)), damping) in rows.zip(&smoother.damping) {
                residual
                    .iter_mut()
                    .zip(load.iter().zip(solution))
                    .for_each(|(residual, (load, solution))| *residual = load - damping * solution);
            }
            matrix.add_product(-cycle.shift, solution, residual);
        }
    }

    /// Gives each cell the mean that its load and the fluxes of the result make, so that no mass is
    /// lost however early the iteration stops.
    fn conserve(&mut self, cycle: &Cycle) {
        let (level, damping) = (&self.hierarchy.levels[0], &cycle.smoothers[0].damping);
        if level
            .rates
            .iter()
            .zip(damping)
            .all(|(rate, damping)| cycle.shift * rate <= CONSERVING_UP_TO * damping)
        {
            let Work {
                solution, residual, ..
            } = &mut self.work[0];
            let means = solution.iter_mut().zip(residual).step_by(level.matrix.size);
            means
                .zip(damping)
                .for_each(|((mean, residual), damping)| *mean += *residual / damping);
        }
    }
}
