//! When a residual is small enough: cell by cell, beside the solution there.
//!
//! A front that invades an empty region amplifies whatever lies ahead of it, so a bound on one norm
//! of the residual would not do. But an error is harmless if it fades with distance faster than the
//! front's own tail, `exp(−x·√(rate/D))`. Steps resolve that rate, so `s·rate < ¼`, and each cell's
//! scale may be raised to that of any other times `exp(−x/(2·√(s·D)))`.

use rayon::prelude::*;

use super::graph::spread;
use crate::communicator::Partition;
use crate::threads::parallel::Parallel;
use crate::vector::norm;

/// No degree resolves a tail that falls by more from one cell to the next.
const STEEPEST: f64 = 1e-3;
/// Steps clear what is this far below a species' size.
const NEGLIGIBLE: f64 = 1e-100;
/// A solve gains at least this, so that stiff modes are damped however small they are, unless
/// they are lost in the state's rounding.
const LEAST_GAIN: f64 = 1e-2;
const LEAST_SHARE: f64 = 1e-17;
/// The error of a computed residual, relative to its terms.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// Up to this `s·K/Θ`, the residual's means are more than rounding errors.
pub(super) const CONSERVING_UP_TO: f64 = 1e6;
/// The share of the solution that a solve aims at when no state is given.
pub(super) const PRECISE: f64 = 1e-10;
/// Of the goal: what an iteration aims at, and what a restart leaves as it is.
pub(super) const AIM: f64 = 0.7;
const SETTLED: f64 = 0.25;

/// `Θ + s·K`, as far as a goal depends on it.
pub(super) struct Equations<'e> {
    pub shift: f64,
    /// By position: its row, those that it exchanges mass with, and the diffusivity over the square of its size.
    pub rows: &'e [usize],
    pub neighbours: &'e [Vec<usize>],
    pub spreading: &'e [f64],
    /// By row: the first coefficient of the function 1, `Θ`, and the largest diagonal entry.
    pub units: &'e [f64],
    pub damping: &'e [f64],
    pub largest: &'e [f64],
    /// None if this process has all rows.
    pub part: Option<&'e Partition>,
}

/// By row, the residual may be the larger of a bound and a multiple of the solution.
pub(super) struct StoppingCriterion {
    size: usize,
    bounds: Vec<[f64; 2]>,
}

impl StoppingCriterion {
    /// For a `share` of the state, whose root mean square by position is `reference`.
    pub fn new(
        equations: &Equations<'_>,
        load: &[f64],
        reference: impl Fn(usize) -> f64,
        share: f64,
    ) -> Self {
        let Equations {
            shift,
            rows,
            neighbours,
            spreading,
            units,
            damping,
            part,
            ..
        } = *equations;
        let (size, mut largest_load) = (load.len() / units.len(), 0.0_f64);
        let own_scale = |(position, &row): (usize, &usize)| {
            let load = norm(&load[row * size..][..size]) / units[row];
            largest_load = largest_load.max(load / damping[row]);
            reference(position).max(load / equations.largest[row])
        };
        let mut scales = Vec::from_iter(rows.iter().enumerate().map(own_scale));
        let mut peaks = [scales.iter().copied().fold(0.0, f64::max), largest_load];
        part.inspect(|part| part.comm.merge_each(&mut peaks, f64::max));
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
        // What would spread over a second border is left out, which only makes the goal stricter.
        if let Some(part) = part {
            part.refresh(&mut scales);
            spread(&mut scales, neighbours, &fades);
        }

        let mut bounds = vec![[1.0; 2]; units.len()];
        for (&row, scale) in rows.iter().zip(scales) {
            let share = share * damping[row];
            bounds[row] = [
                share * scale * units[row],
                share + ROUNDING * equations.largest[row],
            ];
        }
        Self { size, bounds }
    }

    /// Clears the rows that are well within the goal. What rounding leaves where the solution is large must not drown the rest.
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
