//! The probes that stand out from those around them.

use std::cell::LazyCell;

use swip_linear::simd::{LANES, Lanes, vectorised};

use super::Subject;
use super::cloud::{Cloud, extremes};
use super::probes::{Design, Probe};
use super::trend::{Fit, Trend};
use crate::space::Space;
use crate::space::sampler::SampleSummary;

/// Values within this share of a bin's range count as one level. It must be small enough that the
/// slope of smooth data does not pass for a level.
const LEVEL: f64 = 1e-6;
/// A quadratic needs about three values for each term before its residuals mean anything.
const LEAST_FOR_TREND: usize = 40;
/// A quadratic is a poor fit if it misses a value by this share of the range. A lower share finds
/// fainter pulses that are wide, and refits more smooth data.
const POOR: f64 = 0.05;
/// The largest residual over the mean one, from which a fit is repeated without the largest. Waves
/// stay under the first, which holds for a poor fit, and resolved data under the second.
const UNEVEN: [f64; 2] = [3.5, 8.0];
/// A repeated fit leaves out the residuals over this many times the mean.
const TRIMMED: f64 = 2.5;
/// Each repetition sheds more of a pulse, and costs as much as the first fit.
const MOST_REFITS: usize = 3;
/// An outlier misses the repeated fit by this many times the mean of the rest. A lower factor finds
/// fainter pulses on a curved background, and follows up more false ones.
const OUTLYING: f64 = 40.0;
/// A poor fit with no outlier has a wide pulse, or data that vary fast. One in so many such bins has
/// its worst probe followed up, which costs half as much as the bin.
const POOR_BINS: usize = 8;

pub(super) struct Outlier {
    pub probe: Probe,
    pub component: usize,
    pub value: f64,
    /// From what the others suggest.
    pub deviation: f64,
    /// An ordinary probe of the same bin, and the value suggested at its place at this one's time.
    pub calm: (Probe, f64),
}

/// What the most of a bin's values follow.
enum Background {
    Level(f64),
    Quadratic(Fit),
}

/// By component, the lowest and the highest value.
type Ranges = Vec<[f64; 2]>;

impl Subject<'_> {
    /// From a few probes. It spares the work on bins that will turn out to be too faint.
    pub(super) fn pilot_ranges(&self, space: &Space, design: &Design<'_>) -> Ranges {
        let pilot = design.pilot();
        let mut cloud = Cloud::new(self.components, pilot.in_bin);
        self.sample_bin(space, &pilot, [0, 0], &mut cloud, &mut Vec::new());
        Vec::from_iter((0..self.components).map(|component| extremes(cloud.values(component))))
    }

    fn sample_bin(
        &self,
        space: &Space,
        design: &Design<'_>,
        [zone, slab]: [usize; 2],
        cloud: &mut Cloud,
        tiles: &mut Vec<usize>,
    ) {
        cloud.len = 0;
        tiles.clear();
        let mut last = (0, self.support.place(space, 0));
        design.visit_bin(zone, slab, |Probe { tile, point, time }| {
            let site = design.tiling.tiles[tile].0;
            if site != last.0 {
                last = (site, self.support.place(space, site));
            }
            if cloud.sample(&self.field, last.1, point, time) {
                tiles.push(tile);
            }
        });
        cloud.close();
    }

    /// Samples a zone in all slabs. Changes under a component's floor do not count.
    pub(super) fn probe_zone(
        &self,
        space: &Space,
        design: &Design<'_>,
        zone: usize,
        floors: &[f64],
    ) -> (Ranges, Vec<Outlier>) {
        let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; self.components];
        let mut cloud = Cloud::new(self.components, design.in_bin);
        let (mut tiles, mut outliers) = (Vec::with_capacity(design.in_bin), Vec::new());
        for slab in 0..design.slabs {
            self.sample_bin(space, design, [zone, slab], &mut cloud, &mut tiles);
            let bin = Bin {
                cloud: &cloud,
                tiles: &tiles,
                trend: LazyCell::new(|| Trend::new(&cloud)),
                is_chosen: (zone + slab).is_multiple_of(POOR_BINS),
            };
            for (component, range) in ranges.iter_mut().enumerate() {
                let [low, high] = vectorised!(|_isa| extremes(cloud.values(component)));
                *range = [range[0].min(low), range[1].max(high)];
                let floor = floors[component].max(SampleSummary::between(low, high).rounding());
                if high - low > floor {
                    bin.add_outliers(component, [low, high], floor, &mut outliers);
                }
            }
        }
        (ranges, outliers)
    }
}

struct Bin<'b, F> {
    cloud: &'b Cloud,
    tiles: &'b [usize],
    trend: LazyCell<Trend, F>,
    /// Whether a poor fit is followed up.
    is_chosen: bool,
}

impl<F: FnOnce() -> Trend> Bin<'_, F> {
    fn add_outliers(
        &self,
        component: usize,
        [low, high]: [f64; 2],
        floor: f64,
        outliers: &mut Vec<Outlier>,
    ) {
        let values = self.cloud.values(component);
        let found = match common_level(values, [low, high]) {
            Some(level) => Some((Background::Level(level), LEVEL * (high - low))),
            None => self.robust_fit(values, high - low, floor),
        };
        let Some((background, bound)) = found else {
            return;
        };
        let expected = |probe: Probe, time: f64| match &background {
            Background::Level(level) => *level,
            Background::Quadratic(fit) => self.trend.value(fit, probe.point, time),
        };
        let deviation = |index: usize| match &background {
            Background::Level(level) => at(values, index) - level,
            Background::Quadratic(fit) => at(&fit.residuals, index),
        };
        let (far, near): (Vec<usize>, Vec<usize>) =
            (0..self.cloud.len).partition(|&index| deviation(index).abs() > bound.max(floor));
        for (&index, &calm) in far.iter().zip(near.iter().cycle()) {
            let (probe, calm) = (self.probe(index), self.probe(calm));
            outliers.push(Outlier {
                probe,
                component,
                value: at(values, index),
                deviation: deviation(index),
                calm: (calm, expected(calm, probe.time)),
            });
        }
    }

    /// A quadratic through the ordinary values and a bound on their residuals, if some exceed it.
    fn robust_fit(&self, values: &[Lanes], range: f64, floor: f64) -> Option<(Background, f64)> {
        if self.cloud.len < LEAST_FOR_TREND {
            return None;
        }
        let first = self.trend.fit(values);
        let [mut mean, worst] = mean_and_largest(&first.residuals, f64::INFINITY);
        let is_poor = worst > POOR * range;
        if worst <= floor {
            return None;
        }
        if worst > mean * if is_poor { UNEVEN[0] } else { UNEVEN[1] } {
            let mut residuals = first.residuals.clone();
            for _ in 0..MOST_REFITS {
                let (bound, one) = (Lanes::splat(TRIMMED * mean), Lanes::splat(1.0));
                let is_kept = |residual: &Lanes| residual.abs().if_less(bound, one, Lanes::ZERO);
                let kept = Vec::from_iter(residuals.iter().map(is_kept));
                let fit = self.trend.fit_among(values, &kept);
                let [rest, largest] = mean_and_largest(&fit.residuals, TRIMMED * mean);
                if largest > OUTLYING * rest {
                    return Some((Background::Quadratic(fit), OUTLYING * rest));
                }
                if rest > 0.6 * mean {
                    break;
                }
                (mean, residuals) = (rest, fit.residuals);
            }
        }
        (is_poor && self.is_chosen).then(|| (Background::Quadratic(first), worst.next_down()))
    }

    fn probe(&self, index: usize) -> Probe {
        let [x, y, z, time] = [0, 1, 2, 3].map(|axis| at(self.cloud.coordinate(axis), index));
        Probe {
            tile: self.tiles[index],
            point: [x, y, z],
            time,
        }
    }
}

fn at(column: &[Lanes], index: usize) -> f64 {
    column[index / LANES][index % LANES]
}

/// The value that most share, if a quarter of them do. It is sought among the extremes, and
/// between them for pulses of both signs.
fn common_level(values: &[Lanes], [low, high]: [f64; 2]) -> Option<f64> {
    let (reach, one) = (Lanes::splat(LEVEL * (high - low)), Lanes::splat(1.0));
    let (mut best, mut most) = (None, 0.25 * (values.len() * LANES) as f64);
    vectorised!(|_isa| {
        for level in [low, high, values[0][0], values[values.len() / 2][1]] {
            let mut count = Lanes::ZERO;
            for &batch in values {
                count += (batch - level).abs().if_less(reach, one, Lanes::ZERO);
            }
            if count.sum() > most {
                (best, most) = (Some(level), count.sum());
            }
        }
    });
    best
}

/// The mean magnitude of the residuals under a `bound`, and the largest of all.
fn mean_and_largest(residuals: &[Lanes], bound: f64) -> [f64; 2] {
    let (bound, one) = (Lanes::splat(bound), Lanes::splat(1.0));
    vectorised!(|_isa| {
        let (mut sum, mut count) = (Lanes::ZERO, Lanes::ZERO);
        for residual in residuals {
            let size = residual.abs();
            sum += size.if_less(bound, size, Lanes::ZERO);
            count += size.if_less(bound, one, Lanes::ZERO);
        }
        let [low, high] = extremes(residuals);
        [sum.sum() / count.sum(), high.max(-low)]
    })
}
