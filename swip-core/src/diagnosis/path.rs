//! The path of the state at one point under the reaction alone.

use swip_linear::dense::{Lu, Matrix};

use crate::operator::Operator;
use crate::reaction::Kinetics;
use crate::time::Butcher;
use crate::transport::{LocalLaw, Transport};

/// The reaction is followed so many steps ahead. Further ahead, diffusion matters too much for its
/// path to say anything.
pub(crate) const HORIZON_STEPS: usize = 100;
/// So many steps of each kind are tried along one path, which bounds the time of a diagnosis.
const ATTEMPTS: usize = 5000;
/// A linear reaction has no blow-up, but at this size it is about to overflow.
const OVERFLOWING: f64 = 1e90;
/// A value that is smaller still, beside its species' size, may be no more than a rounding error.
const LEAST_SCALE: f64 = 1e-14;
/// A path has a singularity when its steps shrink to this share of the time.
const SINGULAR: f64 = 1e-30;
/// Under `exp`, a blow-up shows as this growth of the rates, while the values stay moderate.
const EXPLOSIVE_SPEEDUP: f64 = 1e12;
/// Of a step: how far past its end a path is looked at.
const JUST_BEYOND: f64 = 1e-6;

/// What becomes of a state under the reaction alone.
pub(crate) enum Fate {
    BlowsUp {
        after: f64,
    },
    /// It grows out of the range of numbers, with no singularity.
    Overflows,
    Bounded {
        end: Vec<f64>,
        largest: f64,
    },
}

/// One cell's reaction, with a norm in which each species counts in its own units.
pub(crate) struct Path<'a> {
    kinetics: &'a Kinetics,
    cell: usize,
    /// They keep their values along the path.
    inputs: Vec<f64>,
    /// By species; zero for one that does not count.
    scales: Vec<f64>,
    surfaces: Option<Surfaces<'a>>,
}

/// The laws on a cell's faces at one time.
pub(crate) struct Surfaces<'a> {
    transport: &'a Transport<'a>,
    laws: Vec<LocalLaw>,
    time: f64,
}

impl<'a> Surfaces<'a> {
    /// None if the cell has no laws. Their other sides keep their means in the `state`.
    pub fn of(
        operator: &'a Operator<'a>,
        cell: usize,
        (time, state): (f64, &[f64]),
    ) -> Option<Self> {
        let transport = &operator.transport.as_ref()?.form;
        let find = || transport.local_laws(state, cell);
        let laws = operator.discretisation.space.at_owner(cell, find);
        (!laws.is_empty()).then(|| Self {
            transport,
            laws,
            time: operator.within_window(time),
        })
    }

    pub fn add_rates(&self, values: &[f64], rates: &mut [f64]) {
        for law in &self.laws {
            rates[law.species] += self.transport.local_rate(law, self.time, values);
        }
    }
}

impl<'a> Path<'a> {
    /// The `species` of interest is measured by its own value at the `start`, and others by their `sizes`.
    pub fn new(
        kinetics: &'a Kinetics,
        cell: usize,
        inputs: Vec<f64>,
        species: usize,
        [start, sizes]: [&[f64]; 2],
    ) -> Self {
        let scale = |i: usize| match start[i].abs() {
            own if i == species && own > LEAST_SCALE * sizes[i] => own,
            own => own.max(sizes[i]),
        };
        Self {
            kinetics,
            cell,
            inputs,
            scales: (0..start.len()).map(scale).collect(),
            surfaces: None,
        }
    }

    /// The path of a well-mixed cell that its faces' laws act on too.
    pub fn with_surfaces(self, surfaces: Surfaces<'a>) -> Self {
        Self {
            surfaces: Some(surfaces),
            ..self
        }
    }

    pub fn rates(&self, values: &[f64]) -> Vec<f64> {
        let mut rates = self.kinetics.rates(self.cell, values, &self.inputs);
        if let Some(surfaces) = &self.surfaces {
            surfaces.add_rates(values, &mut rates);
        }
        rates
    }

    fn size(&self, values: &[f64]) -> f64 {
        if values.iter().any(|value| !value.is_finite()) {
            return f64::INFINITY;
        }
        let counted = values
            .iter()
            .zip(&self.scales)
            .filter(|(_, scale)| **scale > 0.0);
        counted.fold(0.0, |size, (value, scale)| {
            f64::max(size, value.abs() / scale)
        })
    }

    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        self.size(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
    }

    fn has_run_away(&self, start: &[f64], values: &[f64]) -> bool {
        let speed = |values| self.size(&self.rates(values));
        let is_general = self.kinetics.program().is_some() || self.surfaces.is_some();
        self.size(values) > 1e3 * self.size(start)
            || (is_general && speed(values) > EXPLOSIVE_SPEEDUP * speed(start))
    }

    /// Whether the rates are still finite a little beyond these values. Else no step is short enough.
    pub fn goes_on(&self, values: &[f64], step: f64) -> bool {
        let ahead = (values.iter().zip(self.rates(values)))
            .map(|(value, rate)| value + JUST_BEYOND * step * rate);
        (self.rates(&Vec::from_iter(ahead)).iter()).all(|rate| rate.is_finite())
    }

    pub fn first_step_is_wrong(&self, scheme: &Butcher, start: &[f64], step: f64) -> bool {
        match self.follow(start, step) {
            Fate::Bounded { end, largest } => {
                self.distance(&self.step(scheme, start, step), &end) > 0.5 * largest
            }
            Fate::BlowsUp { .. } | Fate::Overflows => true,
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
    pub fn step(&self, scheme: &Butcher, start: &[f64], step: f64) -> Vec<f64> {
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

    /// One step of the linearly implicit Euler method, which is stable however stiff the reaction.
    fn implicit_step(&self, start: &[f64], step: f64) -> Vec<f64> {
        let unit = |species: usize| match start[species].abs().max(self.scales[species]) {
            0.0 => 1.0,
            size => size,
        };
        let mut transposed = Matrix::identity(start.len(), start.len());
        let slopes = self.kinetics.slopes(self.cell, start, &self.inputs);
        for (&[i, j], slope) in self.kinetics.pattern().iter().zip(slopes) {
            transposed[(j, i)] -= step * slope * (unit(j) / unit(i));
        }
        let rates = self.rates(start);
        let pushes = Matrix::from_fn(1, start.len(), |_, i| step * rates[i] / unit(i));
        let changes = Lu::new(transposed).divide(pushes);
        (0..start.len())
            .map(|i| start[i] + unit(i) * changes[(0, i)])
            .collect()
    }

    /// Integrates the reaction, with steps controlled by halving. Where accurate explicit steps do
    /// not reach the horizon the reaction is stiff, and rougher implicit ones go on.
    pub fn follow(&self, start: &[f64], horizon: f64) -> Fate {
        let scheme = crate::Tableau::ark4().explicit;
        let (mut values, mut largest) = (start.to_vec(), self.size(start));
        let (mut time, mut step, mut is_soaring) = (0.0, horizon / HORIZON_STEPS as f64, false);
        let overflows = |values: &[f64]| values.iter().any(|value| value.abs() > OVERFLOWING);
        for attempt in 0..2 * ATTEMPTS {
            let is_stiff = attempt >= ATTEMPTS;
            let is_singular = is_soaring && (attempt == ATTEMPTS || step < SINGULAR * time);
            if time >= horizon || overflows(&values) || is_singular {
                break;
            }
            step = step.min(horizon - time);
            let advance = |values: &[f64], step: f64| match is_stiff {
                true => self.implicit_step(values, step),
                false => self.step(&scheme, values, step),
            };
            let halves = advance(&advance(&values, step / 2.0), step / 2.0);
            let error = self.distance(&halves, &advance(&values, step));
            let (size, tolerance) = (self.size(&halves), if is_stiff { 1e-3 } else { 1e-6 });
            if !(error.is_finite() && error <= tolerance * size) {
                step /= 2.0;
                continue;
            }
            is_soaring = step < 1e-6 * time
                && time + step < horizon
                && size > 1.0001 * largest
                && self.has_run_away(start, &halves);
            (time, step, largest, values) = (time + step, 1.2 * step, largest.max(size), halves);
        }
        if is_soaring {
            Fate::BlowsUp { after: time }
        } else if overflows(&values) {
            Fate::Overflows
        } else {
            Fate::Bounded {
                end: values,
                largest,
            }
        }
    }
}
