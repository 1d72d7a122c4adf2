//! When a residual is small enough: cell by cell, beside the solution there.
//!
//! A front that invades an empty region amplifies whatever lies ahead of it, so a bound on one norm
//! of the residual would not do. But an error is harmless if it fades with distance faster than the
//! front's own tail, `exp(−x·√(rate/D))`. Steps resolve that rate, so `s·rate < ¼`, and each cell's
//! scale may be raised to that of any other times `exp(−x/(2·√(s·D)))`.

use rayon::prelude::*;

use super::cycle::Cycle;
use crate::linear::graph::spread;
use crate::space::norm;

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

/// By row, the residual may be the larger of a bound and a multiple of the solution.
pub(super) struct Goal {
    size: usize,
    bounds: Vec<[f64; 2]>,
}

impl Goal {
    /// For a `share` of the state, whose root mean square by position is `reference`.
    pub fn new(cycle: &Cycle, load: &[f64], reference: impl Fn(usize) -> f64, share: f64) -> Self {
        let (level, smoother) = (&cycle.hierarchy.levels[0], &cycle.smoothers[0]);
        let (size, mut largest_load) = (level.matrix.size, 0.0_f64);
        let own_scale = |(position, &row): (usize, &usize)| {
            let load = norm(&load[row * size..][..size]) / level.units[row];
            largest_load = largest_load.max(load / smoother.damping[row]);
            reference(position).max(load / smoother.largest[row])
        };
        let mut scales = Vec::from_iter(level.matrix.rows.iter().enumerate().map(own_scale));
        let largest = scales.iter().copied().fold(0.0, f64::max);
        let share = share
            .min(LEAST_GAIN * largest_load / largest)
            .max(LEAST_SHARE);
        scales
            .iter_mut()
            .for_each(|scale| *scale = scale.max(NEGLIGIBLE * largest));
        let fade = |(&row, spreading): (&usize, &f64)| {
            (-0.5 * (smoother.damping[row] / (cycle.shift * spreading)).sqrt())
                .exp()
                .max(STEEPEST)
        };
        spread(
            &mut scales,
            &cycle.hierarchy.neighbours,
            &Vec::from_iter(
                level
                    .matrix
                    .rows
                    .iter()
                    .zip(&cycle.hierarchy.spreading)
                    .map(fade),
            ),
        );
        let bound = |(&row, scale): (&usize, f64)| {
            let share = share * smoother.damping[row];
            [
                share * scale * level.units[row],
                share + ROUNDING * smoother.largest[row],
            ]
        };
        Self {
            size,
            bounds: level
                .matrix
                .by_row([1.0; 2], level.matrix.rows.iter().zip(scales).map(bound)),
        }
    }

    /// A row's residual over what it may be.
    pub fn excess(&self, row: usize, residual: &[f64], solution: &[f64]) -> f64 {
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
            .max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))
            .unwrap_or_default()
    }
}
