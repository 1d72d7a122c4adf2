//! Piecewise cubic tables of the functions of one mobile species.
//!
//! Each interval is checked against the functions and all their parts. Where it misses, as at a
//! switch, a pole or a zero, and outside the table, the functions are computed as they stand.

use swip_kinetics::expression::{Lookup, Workspace};
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use crate::space::PointTable;

/// Where an interval's cubic has its functions' values, and then where it is checked. The first
/// four are Lobatto's points, so that neighbours agree at their common end.
const SAMPLES: [f64; 7] = [0.0, 0.25, 0.75, 1.0, 0.1, 0.5, 0.9];
/// The first table that is tried has an interval for every so many points, within these bounds. Its
/// errors tell how many are needed. Narrow intervals leave few points at a switch or a zero unserved.
const POINTS_PER_INTERVAL: usize = 8;
const TRIAL: [usize; 2] = [256, 2048];
/// With fewer points, a table costs more than it saves.
const FEWEST_POINTS: usize = 64;
/// More intervals would not stay in the cache.
const MOST: usize = 8192;
/// That number is chosen to serve this share of the intervals that any could serve.
const SERVED: f64 = 0.97;

/// What a table depends on.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Extent {
    /// It covers the values between this and its negative.
    pub bound: f64,
    /// Relative to each function's own value.
    pub accuracy: f64,
}

#[derive(Default)]
pub(super) struct Table {
    pub extent: Extent,
    /// By interval, whether it meets the accuracy.
    is_sound: Vec<bool>,
    /// By interval, then by group of eight functions: the cubics' coefficients.
    cubics: Vec<[Lanes; 4]>,
}

/// Room for the points that a table cannot serve.
#[derive(Default)]
pub(super) struct Misses {
    points: Vec<usize>,
    arguments: Vec<f64>,
    values: Vec<f64>,
}

impl Table {
    /// For a run with so many `points`.
    pub fn new(lookup: &Lookup, extent: Extent, points: usize) -> Self {
        if points < FEWEST_POINTS {
            return Self {
                extent,
                ..Self::default()
            };
        }
        let count = (points / POINTS_PER_INTERVAL)
            .next_power_of_two()
            .clamp(TRIAL[0], TRIAL[1]);
        let (trial, errors) = Self::with_intervals(lookup, extent, count);
        let needs = errors
            .iter()
            .map(|error| count as f64 * (error / extent.accuracy).powf(0.25));
        let mut needs = Vec::from_iter(needs.filter(|&need| need <= MOST as f64));
        needs.sort_by(f64::total_cmp);
        match needs.get((SERVED * needs.len() as f64) as usize) {
            Some(&need) if need > count as f64 => {
                Self::with_intervals(lookup, extent, (need as usize).next_power_of_two()).0
            }
            _ => trial,
        }
    }

    /// Also gives each interval's relative error.
    fn with_intervals(lookup: &Lookup, extent: Extent, count: usize) -> (Self, Vec<f64>) {
        const RUN: usize = 16;
        let (groups, points) = (lookup.slots.len().div_ceil(LANES), RUN * SAMPLES.len());
        let (mut cubics, mut errors) = (vec![[Lanes::ZERO; 4]; count * groups], vec![0.0; count]);
        let (mut values, mut workspace) = (vec![0.0; lookup.parts * points], Workspace::default());
        for first in (0..count).step_by(RUN) {
            let places =
                (first..first + RUN).flat_map(|interval| SAMPLES.map(|t| interval as f64 + t));
            let argument = |place: f64| extent.bound * (2.0 * place / count as f64 - 1.0);
            evaluate(
                lookup,
                &Vec::from_iter(places.map(argument)),
                true,
                &mut workspace,
                &mut values,
            );
            for (part, values) in values.chunks(points).enumerate() {
                for (interval, samples) in (first..).zip(values.as_chunks().0) {
                    let (cubic, error) = fit(samples);
                    errors[interval] = error.max(errors[interval]);
                    if part < lookup.slots.len() {
                        let group = &mut cubics[interval * groups + part / LANES];
                        (0..4).for_each(|power| group[power][part % LANES] = cubic[power]);
                    }
                }
            }
        }
        let table = Self {
            is_sound: Vec::from_iter(errors.iter().map(|&error| error <= extent.accuracy)),
            extent,
            cubics,
        };
        (table, errors)
    }

    /// Fills the lookup's `slots` for some `arguments`.
    pub fn fill(
        &self,
        lookup: &Lookup,
        arguments: &[Lanes],
        slots: &mut PointTable,
        (misses, workspace): (&mut Misses, &mut Workspace),
    ) {
        let (count, groups) = (self.is_sound.len(), lookup.slots.len().div_ceil(LANES));
        let scale = 0.5 * count as f64 / self.extent.bound;
        misses.points.clear();
        misses.arguments.clear();
        vectorised!(
            |isa| for (batch, &arguments) in arguments.iter().enumerate() {
                let (mut places, mut starts) = (arguments * scale + 0.5 * count as f64, [0; LANES]);
                for lane in 0..LANES {
                    let interval = places[lane] as i32 as usize;
                    if places[lane] >= 0.0 && self.is_sound.get(interval) == Some(&true) {
                        places[lane] -= interval as f64;
                        starts[lane] = interval * groups;
                    } else {
                        misses.points.push(batch * LANES + lane);
                        misses.arguments.push(arguments[lane]);
                    }
                }
                for group in (0..groups).filter(|_| count > 0) {
                    let mut rows = [Lanes::ZERO; LANES];
                    for lane in 0..LANES {
                        let ([a, b, c, d], t) =
                            (&self.cubics[starts[lane] + group], isa.splat(places[lane]));
                        rows[lane] = isa.mul_add(isa.mul_add(isa.mul_add(*d, t, *c), t, *b), t, *a);
                    }
                    let (columns, first) =
                        (isa.transpose(rows), lookup.slots.start + group * LANES);
                    for (slot, column) in (first..lookup.slots.end).zip(columns) {
                        slots[slot][batch] = column;
                    }
                }
            }
        );
        if misses.points.is_empty() {
            return;
        }
        misses
            .values
            .resize(lookup.slots.len() * misses.points.len(), 0.0);
        evaluate(
            lookup,
            &misses.arguments,
            false,
            workspace,
            &mut misses.values,
        );
        for (slot, values) in lookup
            .slots
            .clone()
            .zip(misses.values.chunks(misses.points.len()))
        {
            let column = slots.column_mut(slot);
            for (&point, &value) in misses.points.iter().zip(values) {
                column[point] = value;
            }
        }
    }
}

fn evaluate(
    lookup: &Lookup,
    arguments: &[f64],
    with_parts: bool,
    workspace: &mut Workspace,
    values: &mut [f64],
) {
    vectorised!(|_isa| lookup.evaluate(arguments, with_parts, workspace, values));
}

/// The cubic's coefficients, and its error relative to the least value. A zero thus makes the error
/// infinite, so that no table seeds a species that is absent.
fn fit(values: &[f64; 7]) -> ([f64; 4], f64) {
    let [b, c, d] = [1, 2, 3].map(|sample| values[sample] - values[0]);
    let cubic = [
        values[0],
        8.0 * b - 8.0 / 3.0 * c + d,
        -56.0 / 3.0 * b + 40.0 / 3.0 * c - 16.0 / 3.0 * d,
        32.0 / 3.0 * (b - c) + 16.0 / 3.0 * d,
    ];
    if values
        .iter()
        .all(|&value| value == values[0] && value.is_finite())
    {
        return (cubic, 0.0);
    }
    let at = |t: f64| {
        cubic
            .iter()
            .rfold(0.0, |sum, coefficient| sum * t + coefficient)
    };
    let error: f64 = (4..7)
        .map(|sample| (at(SAMPLES[sample]) - values[sample]).abs())
        .sum();
    let signed = values.iter().map(|value| value * values[0].signum());
    let least = signed.fold(f64::INFINITY, f64::min);
    let is_known = least > 0.0 && error.is_finite();
    (
        cubic,
        if is_known {
            error / least
        } else {
            f64::INFINITY
        },
    )
}
