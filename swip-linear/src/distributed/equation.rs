//! `(Θ + s·K)x = b` for one species, from the load to a checked result.
//!
//! PETSc stops at a norm of the residual, which is blind to the tail of a front. So it is called in
//! rounds, each on what is left of the true residual, until every cell meets its [`StoppingCriterion`].

use std::sync::Arc;

use super::{Share, is_stiff};
use crate::communicator::{Advice, SharedSolver, larger};
use crate::stopping::{AIM, CONSERVING_UP_TO, Equations, PRECISE, StoppingCriterion};
use crate::vector::power_of_two;

/// Bounds on what a round is asked to gain.
const REDUCTIONS: [f64; 2] = [1e-12, 0.1];
/// A solve fails after so many rounds, or so many iterations.
const MOST_ROUNDS: usize = 100;
const MOST_ITERATIONS: u64 = 20_000;

pub(super) struct Equation {
    share: Arc<Share>,
    solver: Box<dyn SharedSolver>,
    shift: f64,
    /// By position.
    pub damping: Vec<f64>,
    largest: Vec<f64>,
    can_conserve: bool,
}

impl Equation {
    pub fn new(share: Arc<Share>, shift: f64, damping: Vec<f64>, is_direct: bool) -> Self {
        let (partition, own) = (&share.partition, share.partition.own.len());
        let stiffness = || {
            share
                .rates
                .iter()
                .zip(&damping)
                .map(|(rate, damping)| shift * rate / damping)
        };
        let coarser = [1 + share.dimension, 1]
            .into_iter()
            .filter(|&modes| modes < share.modes);
        let levels = if is_stiff(partition, stiffness()) {
            coarser.map(|modes| Vec::from_iter(0..modes)).collect()
        } else {
            Vec::new()
        };
        let advice = Advice {
            is_direct,
            couples_species: false,
            levels: &levels,
            units: &share.units[..own],
        };
        Self {
            solver: share.matrix.solver(shift, &damping[..own], advice),
            largest: share
                .largest
                .iter()
                .zip(&damping)
                .map(|(entry, damping)| damping + shift * entry)
                .collect(),
            can_conserve: !partition
                .comm
                .any(stiffness().any(|stiffness| stiffness > CONSERVING_UP_TO)),
            share,
            shift,
            damping,
        }
    }

    /// Fails with the number of the worst cell. A load that is not finite is passed on, since the fault is not the solver's.
    pub fn solve(
        &self,
        vector: &mut [f64],
        aim: Option<&(Vec<f64>, f64)>,
        iterations: &mut u64,
    ) -> Result<(), usize> {
        let Some(unit) = self.normalise(vector) else {
            return Ok(());
        };
        let Share {
            partition,
            neighbours,
            spreading,
            units,
            ..
        } = &*self.share;
        let equations = Equations {
            shift: self.shift,
            rows: &Vec::from_iter(0..units.len()),
            neighbours,
            spreading,
            units,
            damping: &self.damping,
            largest: &self.largest,
            part: Some(partition),
        };
        let goal = match aim {
            Some((sizes, share)) => StoppingCriterion::new(
                &equations,
                vector,
                |position| (sizes[position] / unit).min(1e200),
                *share,
            ),
            None => StoppingCriterion::new(&equations, vector, |_| 0.0, PRECISE),
        };
        let [mut solution, residual] = self.converge(&goal, vector, iterations)?;
        // With the means that the load and the fluxes make, no mass is lost however early the rounds stop.
        if self.can_conserve {
            let means = solution.iter_mut().zip(residual).step_by(self.share.modes);
            means
                .zip(&self.damping)
                .for_each(|((mean, residual), damping)| *mean += residual / damping);
        }
        vector
            .iter_mut()
            .zip(solution)
            .for_each(|(entry, solution)| *entry = unit * solution);
        Ok(())
    }

    /// The solution, and its residual.
    fn converge(
        &self,
        goal: &StoppingCriterion,
        load: &[f64],
        iterations: &mut u64,
    ) -> Result<[Vec<f64>; 2], usize> {
        let (part, modes, limit) = (
            &self.share.partition,
            self.share.modes,
            *iterations + MOST_ITERATIONS,
        );
        let (mut solution, mut residual) = (vec![0.0; load.len()], load.to_vec());
        let mut correction = vec![0.0; part.own_len(load)];
        for round in 0.. {
            let (excess, position) = goal.worst(&residual, &solution);
            let (excess, number) = part.comm.merge((excess, part.numbers[position]), |a, b| {
                if b.0.total_cmp(&a.0).is_gt() { b } else { a }
            });
            if excess <= 1.0 {
                break;
            }
            if excess.is_nan() || round == MOST_ROUNDS || *iterations > limit {
                return Err(number);
            }
            if round > 0 {
                goal.clear_settled(&mut residual, &solution);
            }
            let unit = self.normalise(&mut residual).ok_or(number)?;
            let reduction = (0.5 * AIM / excess).clamp(REDUCTIONS[0], REDUCTIONS[1]);
            *iterations += self
                .solver
                .solve(&residual[..correction.len()], &mut correction, reduction)
                .0;
            solution
                .iter_mut()
                .zip(&correction)
                .for_each(|(entry, correction)| *entry += unit * correction);

            residual = self.share.times(-self.shift, &solution);
            let cells = residual
                .chunks_mut(modes)
                .zip(load.chunks(modes).zip(solution.chunks(modes)));
            for ((residual, (load, solution)), damping) in cells.zip(&self.damping) {
                residual.iter_mut().zip(load.iter().zip(solution)).for_each(
                    |(residual, (load, solution))| *residual += load - damping * solution,
                );
            }
        }
        Ok([solution, residual])
    }

    /// Divides by a power of two near the largest entry, if that is an ordinary number, and gives it.
    fn normalise(&self, vector: &mut [f64]) -> Option<f64> {
        let largest = self
            .share
            .partition
            .comm
            .max(vector.iter().map(|entry| entry.abs()).fold(0.0, larger));
        let unit = largest.is_normal().then(|| power_of_two(largest))?;
        vector.iter_mut().for_each(|entry| *entry *= unit.recip());
        Some(unit)
    }
}
