//! The path of the state at one point under the reaction alone.

use crate::reaction::Kinetics;
use crate::time::Butcher;

/// How many steps ahead the reaction is followed.
pub(crate) const HORIZON_STEPS: usize = 100;
/// A linear reaction has no blow-up, but at this size it is about to overflow.
pub(crate) const OVERFLOWING: f64 = 1e90;
/// A species that is smaller still, beside the others, may be no more than their rounding error.
const LARGEST_EMPHASIS: f64 = 1e14;
/// Under `exp`, a blow-up shows as this growth of the rates, while the values stay moderate.
const EXPLOSIVE_SPEEDUP: f64 = 1e12;

/// What becomes of a state under the reaction alone.
pub(crate) enum Fate {
    BlowsUp { after: f64 },
    Bounded { end: Vec<f64>, largest: f64 },
}

/// One cell's reaction, with a norm in which larger species do not hide the one of interest.
pub(crate) struct Path<'a> {
    kinetics: &'a Kinetics,
    cell: usize,
    /// They keep their values along the path.
    inputs: Vec<f64>,
    /// The species of interest, and its weight.
    emphasis: (usize, f64),
}

impl<'a> Path<'a> {
    pub fn new(
        kinetics: &'a Kinetics,
        cell: usize,
        inputs: Vec<f64>,
        species: usize,
        start: &[f64],
    ) -> Self {
        let mut path = Self {
            kinetics,
            cell,
            inputs,
            emphasis: (species, 1.0),
        };
        let ratio = path.size(start) / start[species].abs();
        if ratio <= LARGEST_EMPHASIS {
            path.emphasis.1 = ratio;
        }
        path
    }

    pub fn rates(&self, values: &[f64]) -> Vec<f64> {
        self.kinetics.rates(self.cell, values, &self.inputs)
    }

    fn size(&self, values: &[f64]) -> f64 {
        let (species, weight) = self.emphasis;
        if values.iter().any(|value| value.is_nan()) {
            return f64::INFINITY;
        }
        values
            .iter()
            .fold(weight * values[species].abs(), |size, value| {
                size.max(value.abs())
            })
    }

    fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        self.size(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
    }

    fn has_run_away(&self, start: &[f64], values: &[f64]) -> bool {
        let speed = |values| self.size(&self.rates(values));
        self.size(values) > 1e3 * self.size(start)
            || (self.kinetics.program().is_some()
                && speed(values) > EXPLOSIVE_SPEEDUP * speed(start))
    }

    pub fn first_step_is_wrong(&self, scheme: &Butcher, start: &[f64], step: f64) -> bool {
        match self.follow(start, step) {
            Fate::Bounded { end, largest } => {
                self.distance(&self.step(scheme, start, step), &end) > 0.5 * largest
            }
            Fate::BlowsUp { .. } => true,
        }
    }

    pub fn stays_within(&self, scheme: &Butcher, start: &[f64], step: f64, bound: f64) -> bool {
        std::iter::successors(Some(start.to_vec()), |values| {
            Some(self.step(scheme, values, step))
        })
        .take(HORIZON_STEPS)
        .all(|values| self.size(&values) <= bound)
    }

    /// One explicit Runge–Kutta step of the reaction.
    fn step(&self, scheme: &Butcher, start: &[f64], step: f64) -> Vec<f64> {
        let advance = |weights: &[f64], slopes: &[Vec<f64>]| -> Vec<f64> {
            let increment = |i: usize| {
                weights
                    .iter()
                    .zip(slopes)
                    .map(|(weight, slope)| weight * slope[i])
                    .sum::<f64>()
            };
            (0..start.len())
                .map(|i| start[i] + step * increment(i))
                .collect()
        };
        let mut slopes = Vec::new();
        for row in scheme.matrix() {
            slopes.push(self.rates(&advance(row, &slopes)));
        }
        advance(scheme.weights(), &slopes)
    }

    /// Integrates the reaction accurately, with steps controlled by halving. A stiff reaction may
    /// use up the attempts before the horizon, and then counts as bounded.
    pub fn follow(&self, start: &[f64], horizon: f64) -> Fate {
        let scheme = crate::Tableau::ark4().explicit;
        let (mut values, mut largest) = (start.to_vec(), self.size(start));
        let (mut time, mut step) = (0.0, horizon / HORIZON_STEPS as f64);
        for _ in 0..5000 {
            if time >= horizon || largest > OVERFLOWING {
                break;
            }
            step = step.min(horizon - time);
            let halves = self.step(
                &scheme,
                &self.step(&scheme, &values, step / 2.0),
                step / 2.0,
            );
            let error = self.distance(&halves, &self.step(&scheme, &values, step));
            if !(error.is_finite() && error <= 1e-6 * self.size(&halves)) {
                step /= 2.0;
                continue;
            }
            if step < 1e-6 * time
                && self.size(&halves) > largest
                && self.has_run_away(start, &halves)
                && time + step < horizon
            {
                return Fate::BlowsUp { after: time };
            }
            (time, step, largest, values) = (
                time + step,
                1.2 * step,
                largest.max(self.size(&halves)),
                halves,
            );
        }
        Fate::Bounded {
            end: values,
            largest,
        }
    }
}
