//! Flexible conjugate gradients for one shift, preconditioned by smoothing around a coarse solve.

use std::sync::Arc;

use rayon::prelude::*;

use super::hierarchy::{Hierarchy, Level};
use super::smoother::Smoother;
use crate::NotPositiveDefinite;
use crate::simd::vectorised;
use crate::threads::parallel::Parallel;
use crate::vector::dot;

// These four bound `s·K` over `Θ`.

/// Above this on a typical cell's mean, a coarse solve saves more iterations than it costs.
const WORTH_COARSE: f64 = 200.0;
/// Above this on any mean, smoothing alone is too slow for a coarse level, which needs a next one.
const WORTH_COARSER: f64 = 8.0;
/// Above this in any entry, single precision would hide `Θ`.
const BEYOND_SINGLE: f64 = 3e5;
/// Above this on a typical mean, diffusion crosses dozens of cells in a step. Coarse levels then keep
/// their true `Θ`, since the smoothest functions converge badly without it.
const FAR_REACHING: f64 = 3e4;
/// Sums go by runs of this many entries, so that they do not depend on the threads.
const RUN: usize = 8192;

pub(super) struct Cycle {
    pub hierarchy: Arc<Hierarchy>,
    /// For the levels that are of any use.
    pub smoothers: Vec<Smoother>,
    pub is_stiff: bool,
}

/// One level's vectors.
pub(super) struct Work {
    pub solution: Vec<f64>,
    pub residual: Vec<f64>,
    /// Each with its product by the matrix.
    correction: [Vec<f64>; 2],
    direction: [Vec<f64>; 2],
    rest: Vec<f64>,
    /// The direction's energy; zero at the start of an iteration.
    energy: f64,
}

/// A direction has negative energy.
pub(super) struct Indefinite;

impl Work {
    pub fn new(level: &Level) -> Self {
        let vector = || vec![0.0; level.matrix.row_count() * level.matrix.size];
        Self {
            solution: vector(),
            residual: vector(),
            correction: [vector(), vector()],
            direction: [vector(), vector()],
            rest: vector(),
            energy: 0.0,
        }
    }

    /// Goes along the correction, made conjugate to the last direction. The residual and the products are zero before the entry `first`.
    fn descend(&mut self, first: usize) -> Result<(), Indefinite> {
        let Self {
            solution,
            residual,
            correction: [z, az],
            direction: [p, ap],
            energy,
            ..
        } = self;
        let (az, ap, residual) = (&az[first..], &mut ap[first..], &mut residual[first..]);
        let runs = (
            z[first..].par_chunks(RUN),
            az.par_chunks(RUN),
            ap.par_chunks(RUN),
            residual.par_chunks(RUN),
        )
            .into_par_iter();
        let sums: Vec<[f64; 3]> = runs
            .map(|(z, az, ap, r)| [az, ap, r].map(|other| dot(z, other)))
            .par_collect();
        let [own, mixed, slope] = [0, 1, 2].map(|k| sums.iter().map(|sums| sums[k]).sum::<f64>());
        let beta = if *energy > 0.0 { -mixed / *energy } else { 0.0 };
        let conjugate = own + beta * mixed;
        if conjugate < -1e-6 * own.abs() {
            return Err(Indefinite);
        }
        // A correction along the last direction starts the iteration afresh.
        let (beta, new_energy) = if conjugate > 1e-6 * own {
            (beta, conjugate)
        } else {
            (0.0, own)
        };
        let alpha = if new_energy > 0.0 {
            slope / new_energy
        } else {
            0.0
        };
        *energy = new_energy;
        for (direction, correction, target, step) in [
            (&mut p[..], &z[..], &mut solution[..], alpha),
            (ap, az, residual, -alpha),
        ] {
            let runs = (
                direction.par_chunks_mut(RUN),
                correction.par_chunks(RUN),
                target.par_chunks_mut(RUN),
            );
            runs.into_par_iter()
                .par_for_each(|(direction, correction, target)| {
                    vectorised!(|_isa| {
                        for ((direction, correction), target) in
                            direction.iter_mut().zip(correction).zip(target)
                        {
                            *direction = correction + beta * *direction;
                            *target += step * *direction;
                        }
                    });
                });
        }
        Ok(())
    }
}

impl Cycle {
    /// `damping` is `Θ` by row.
    pub fn new(
        hierarchy: Arc<Hierarchy>,
        shift: f64,
        mut damping: Vec<f64>,
        may_round: bool,
    ) -> Result<Self, NotPositiveDefinite> {
        let mut smoothers: Vec<Smoother> = Vec::new();
        let mut typical = 0.0;
        for (depth, level) in hierarchy.levels.iter().enumerate() {
            let mut stiffness = Vec::from_iter(
                level
                    .rates
                    .iter()
                    .zip(&damping)
                    .filter(|(rate, _)| **rate > 0.0)
                    .map(|(rate, damping)| shift * rate / damping),
            );
            stiffness.sort_unstable_by(f64::total_cmp);
            if depth == 0 {
                typical = stiffness.get(stiffness.len() / 2).copied().unwrap_or(0.0);
            }
            let mut coarse = vec![
                0.0;
                hierarchy
                    .levels
                    .get(depth + 1)
                    .map_or(0, |next| next.matrix.row_count())
            ];
            for (row, &(parent, share)) in level.parents.iter().enumerate() {
                let excess = if typical < FAR_REACHING {
                    level.excess[row]
                } else {
                    1.0
                };
                coarse[parent] += share * share * excess * damping[row];
            }
            let position = |row: usize| {
                level
                    .matrix
                    .rows
                    .iter()
                    .position(|&own| own == row)
                    .unwrap_or(0)
            };
            smoothers.push(
                Smoother::new(&level.matrix, shift, damping)
                    .map_err(|row| NotPositiveDefinite(position(row)))?,
            );
            if depth > 0 && stiffness.last().is_none_or(|&most| most <= WORTH_COARSER) {
                break;
            }
            damping = coarse
                .into_iter()
                .map(|damping| if damping > 0.0 { damping } else { 1.0 })
                .collect();
        }
        let Smoother {
            largest,
            damping,
            is_precise,
            ..
        } = &mut smoothers[0];
        *is_precise = !may_round
            || largest
                .iter()
                .zip(damping)
                .any(|(largest, damping)| *largest > BEYOND_SINGLE * *damping);
        Ok(Self {
            hierarchy,
            smoothers,
            is_stiff: typical > WORTH_COARSE,
        })
    }

    /// Starts an iteration by solving the equations of the first colour. They stay solved, which on
    /// a grid spares each sweep half its cells.
    pub fn begin(&self, depth: usize, work: &mut Work) {
        let (matrix, smoother) = (&self.hierarchy.levels[depth].matrix, &self.smoothers[depth]);
        let Work {
            solution,
            residual,
            correction: [z, _],
            rest,
            energy,
            ..
        } = work;
        let first = matrix.first_colour_len();
        smoother.solve_own(matrix, 0, residual, &mut z[..first]);
        z[first..].fill(0.0);
        solution
            .iter_mut()
            .zip(&z[..first])
            .for_each(|(sum, entry)| *sum += entry);
        smoother.add_lower(matrix, 0, -1.0, [residual, z], rest);
        std::mem::swap(residual, rest);
        residual[..first].fill(0.0);
        *energy = 0.0;
    }

    /// One iteration on the level at `depth`, whose vectors come first in `work`.
    pub fn iterate(
        &self,
        depth: usize,
        work: &mut [Work],
        with_coarse: bool,
    ) -> Result<(), Indefinite> {
        let (
            Level {
                matrix, parents, ..
            },
            smoother,
        ) = (&self.hierarchy.levels[depth], &self.smoothers[depth]);
        let (own, coarser) = work.split_first_mut().expect("each level has its vectors");
        let Work {
            residual,
            correction: [z, az],
            rest,
            ..
        } = own;
        smoother.forward(matrix, residual, z, rest);
        let with_coarse = with_coarse && depth + 1 < self.smoothers.len();
        if with_coarse {
            smoother.residual_of_means(matrix, z, az);
            let next = &mut coarser[0];
            next.solution.fill(0.0);
            next.residual.fill(0.0);

            for (&(parent, share), mean) in parents.iter().zip(az.iter().step_by(matrix.size)) {
                next.residual[parent] += share * mean;
            }
            self.begin(depth + 1, next);
            // Two iterations make the K-cycle, unless the level is too large to be visited twice.
            let has_shrunk = depth == 0 || 3 * next.residual.len() <= residual.len();
            for _ in 0..1 + usize::from(has_shrunk) {
                self.iterate(depth + 1, coarser, true)?;
            }
            for (&(parent, share), mean) in parents.iter().zip(z.iter_mut().step_by(matrix.size)) {
                *mean += share * coarser[0].solution[parent];
            }
            smoother.add_lower(matrix, 0, -1.0, [residual, z], rest);
        }
        smoother.backward(matrix, rest, z, !with_coarse);
        let first = matrix.first_colour_len();
        smoother.add_lower(
            matrix,
            matrix.colours[0].end,
            1.0,
            [rest, z],
            &mut az[first..],
        );
        own.descend(first)
    }
}
