//! When a residual is small enough: cell by cell, beside the solution there.
//!
//! A front that invades an empty region amplifies whatever lies ahead of it, so a bound on one norm
//! of the residual would not do. But an error is harmless if it fades with distance faster than the
//! front's own tail, `exp(−x·√(rate/D))`. Steps resolve that rate, so `s·rate < ¼`, and each cell's
//! scale may be raised to that of any other times `exp(−x/(2·√(s·D)))`.

use rayon::prelude::*;

use super::Rows;
use crate::communicator::Partition;
use crate::graph::spread;
use crate::threads::parallel::Parallel;
use crate::vector::norm;

/// No degree resolves a tail that falls by more than this from one cell to the next.
const STEEPEST: f64 = 1e-3;
/// Steps clear what is this far below a species' size, so no solve needs to resolve it.
const NEGLIGIBLE: f64 = 1e-100;
/// A solve reduces its residual at least by this factor, so that stiff modes are damped however
/// small they are.
const LEAST_GAIN: f64 = 1e-2;
/// That need ends at this share of the state, below which they are lost in its rounding.
const LEAST_SHARE: f64 = 1e-17;
/// The rounding error of a computed residual, relative to its terms.
const RESIDUAL_ROUNDING: f64 = 32.0 * f64::EPSILON;

/// A preconditioner aims at this share of the criterion. A higher aim saves iterations, and risks a
/// further round.
pub(crate) const AIM: f64 = 0.7;
/// Later rounds leave a row as it is once it is within this share of the criterion. A larger share
/// saves work, and leaves less room for what they do to it.
const SETTLED: f64 = 0.25;

/// `Θ + s·K`, as far as the criterion depends on it.
pub(super) struct Equations<'e> {
    pub shift: f64,
    pub rows: &'e Rows,
    /// By row: `Θ`, and the largest diagonal entry.
    pub damping: &'e [f64],
    pub largest: &'e [f64],
    pub partition: &'e Partition,
}

/// By row, the residual may be the larger of a bound and a multiple of the solution.
pub(crate) struct StoppingCriterion {
    size: usize,
    bounds: Vec<[f64; 2]>,
}

impl StoppingCriterion {
    /// For a `share` of the state, whose root mean square by position is `reference`.
    pub(super) fn new(
        equations: &Equations<'_>,
        load: &[f64],
        reference: impl Fn(usize) -> f64,
        share: f64,
    ) -> Self {
        let Equations {
            shift,
            damping,
            partition,
            ..
        } = *equations;
        let Rows {
            size,
            of_position: ref rows,
            ref neighbours,
            ref spreading,
            ref units,
            ..
        } = *equations.rows;
        let mut largest_load = 0.0_f64;
        let own_scale = |(position, &row): (usize, &usize)| {
            let load = norm(&load[row * size..][..size]) / units[row];
            largest_load = largest_load.max(load / damping[row]);
            reference(position).max(load / equations.largest[row])
        };
        let mut scales = Vec::from_iter(rows.iter().enumerate().map(own_scale));
        let mut peaks = [scales.iter().copied().fold(0.0, f64::max), largest_load];
        partition.comm.merge_each(&mut peaks, f64::max);
        let [largest, largest_load] = peaks;
        let share = share
            .min(LEAST_GAIN * largest_load / largest)
            .max(LEAST_SHARE);
        scales
            .iter_mut()
            .for_each(|scale| *scale = scale.max(NEGLIGIBLE * largest));

        let fade = |(&row, spreading): (&usize, &f64)| {
            (-0.5 * (damping[row] / (shift * spreading)).sqrt())
                .exp()
                .max(STEEPEST)
        };
        let fades = Vec::from_iter(rows.iter().zip(spreading).map(fade));
        spread(&mut scales, neighbours, &fades);
        // What would spread over a second border is left out, which only makes the criterion stricter.
        if partition.comm.is_shared() {
            partition.refresh(&mut scales);
            spread(&mut scales, neighbours, &fades);
        }

        let mut bounds = vec![[1.0; 2]; units.len()];
        for (&row, scale) in rows.iter().zip(scales) {
            let share = share * damping[row];
            bounds[row] = [
                share * scale * units[row],
                share + RESIDUAL_ROUNDING * equations.largest[row],
            ];
        }
        Self { size, bounds }
    }

    /// Clears the rows that are well within the criterion. What rounding leaves where the solution is large must not drown the rest.
    pub fn clear_settled(&self, residual: &mut [f64], solution: &[f64]) {
        for row in 0..self.bounds.len() {
            if self.excess(row, residual, solution) <= SETTLED {
                residual[row * self.size..][..self.size].fill(0.0);
            }
        }
    }

    /// A row's residual over what it may be.
    fn excess(&self, row: usize, residual: &[f64], solution: &[f64]) -> f64 {
        let (range, [bound, multiple]) = (row * self.size..(row + 1) * self.size, self.bounds[row]);
        if residual[range.clone()].iter().all(|&entry| entry == 0.0) {
            return 0.0;
        }
        norm(&residual[range.clone()]) / bound.max(multiple * norm(&solution[range]))
    }

    /// The largest excess, with its row. NaN counts as the largest.
    pub fn worst(&self, residual: &[f64], solution: &[f64]) -> (f64, usize) {
        let rows = (0..self.bounds.len())
            .into_par_iter()
            .with_min_len(8192 / self.size);
        let excesses = rows.map(|row| (self.excess(row, residual, solution).abs(), row));
        excesses
            .par_reduce(|a, b| std::cmp::max_by(a, b, |a, b| a.0.total_cmp(&b.0)))
            .unwrap_or_default()
    }
}
