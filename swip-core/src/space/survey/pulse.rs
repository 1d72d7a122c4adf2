//! Following an outlier in time, at its own place, to the ends of its pulse.

use super::Subject;
use super::outliers::Outlier;
use crate::space::{Place, Point};

/// The first stride from the outlier and the longest, as shares of the time from 0 to the target.
/// Shorter strides step over fewer gaps between pulses, and more of them are needed.
const STRIDES: [f64; 2] = [2e-6, 1.0 / 32.0];
/// A jump must also occur this share of the way to the middle of the tile. An edge that moves gets
/// there at another time, and the integrals of the data do not jump as it passes.
const BESIDE: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Pulse {
    /// Its first and last time, as far as it was followed.
    times: [f64; 2],
    /// Whether the data jump just outside each.
    jumps: [bool; 2],
    /// Whether they leave the outlier's value in any other way.
    pub is_gradual: bool,
}

impl Pulse {
    pub fn has_jump(&self) -> bool {
        self.jumps.contains(&true)
    }

    pub fn duration(&self) -> f64 {
        self.times[1] - self.times[0]
    }

    /// The times just outside it.
    fn beyond(&self) -> [f64; 2] {
        [self.times[0].next_down(), self.times[1].next_up()]
    }
}

pub(super) struct PulseFinder<'f> {
    subject: &'f Subject<'f>,
    span: [f64; 2],
    /// Most outliers belong to the pulse of an earlier one.
    known: Vec<Pulse>,
    room: Vec<f64>,
}

/// One component at one place.
#[derive(Clone, Copy)]
struct Station {
    place: Place,
    point: Point,
    beside: Point,
    component: usize,
    value: f64,
    /// A larger change ends the pulse.
    margin: f64,
}

impl<'f> PulseFinder<'f> {
    pub fn new(subject: &'f Subject<'f>, [from, until]: [f64; 2]) -> Self {
        Self {
            subject,
            // A run starts anyway where data are switched on at 0, and ticks there have no end.
            span: [from.max(f64::EPSILON * until), until],
            known: Vec::new(),
            room: vec![0.0; subject.components],
        }
    }

    /// The first times after the jumps that have been found.
    pub fn jumps(&self) -> Vec<f64> {
        let of_pulse = |pulse: &Pulse| {
            let times = [pulse.times[0], pulse.beyond()[1]].into_iter();
            times
                .zip(pulse.jumps)
                .filter_map(|(time, jumps)| jumps.then_some(time))
        };
        self.known.iter().flat_map(of_pulse).collect()
    }

    /// The outlier lies at a `place`, in a tile with this `middle`.
    pub fn around(&mut self, outlier: &Outlier, place: Place, middle: Point) -> Pulse {
        let (point, time) = (outlier.probe.point, outlier.probe.time);
        let station = Station {
            place,
            point,
            beside: crate::mesh::vector::lerp(point, middle, BESIDE),
            component: outlier.component,
            value: outlier.value,
            margin: 0.5 * outlier.deviation.abs(),
        };
        let covers = |pulse: &&Pulse| (pulse.times[0]..=pulse.times[1]).contains(&time);
        if let Some(&pulse) = self.known.iter().rfind(covers)
            && self.is_shared(station, pulse)
        {
            return pulse;
        }
        let [before, after] = self.span.map(|limit| self.walk(station, time, limit));
        let pulse = Pulse {
            times: [before.0, after.0],
            jumps: [before.1 == End::Jump, after.1 == End::Jump],
            is_gradual: before.1 == End::Gradual || after.1 == End::Gradual,
        };
        if pulse.has_jump() || !pulse.is_gradual {
            self.known.push(pulse);
        }
        pulse
    }

    /// Not a number where there is no value, which fails every comparison.
    fn at(&mut self, station: Station, point: Point, time: f64) -> f64 {
        let (at, room) = ((station.place, point, time), &mut self.room);
        self.subject
            .value(at, station.component, room)
            .unwrap_or(f64::NAN)
    }

    /// Whether a station has the ends of a known pulse.
    fn is_shared(&mut self, station: Station, pulse: Pulse) -> bool {
        (0..2).all(|end| {
            let inside = self.at(station, station.point, pulse.times[end]);
            if pulse.jumps[end] {
                (self.at(station, station.point, pulse.beyond()[end]) - inside).abs()
                    > station.margin
            } else {
                (inside - station.value).abs() <= station.margin
            }
        })
    }

    /// Strides from a time towards a `limit`, until the data leave the line through their last two
    /// values. Gives the last time in the pulse, and how it ends.
    fn walk(&mut self, station: Station, mut time: f64, limit: f64) -> (f64, End) {
        let [mut stride, longest] = STRIDES.map(|share| share * self.span[1]);
        let (mut value, mut slope, mut end) = (station.value, 0.0, End::None);
        while time != limit {
            // The least stride keeps the walk going among subnormal times.
            let stride_or_tick = stride.max(f64::MIN_POSITIVE);
            let next = limit.clamp(time - stride_or_tick, time + stride_or_tick);
            let ahead = self.at(station, station.point, next);
            let is_on_line = (ahead - value - slope * (next - time)).abs() <= station.margin;
            if !is_on_line {
                let last = self.bisect(station, [(time, value), (next, ahead)], slope);
                return last.map_or((time, End::Gradual), |last| (last, End::Jump));
            }
            if (ahead - station.value).abs() > station.margin {
                end = End::Gradual;
            }
            slope = (ahead - value) / (next - time);
            (time, value, stride) = (next, ahead, longest.min(2.0 * stride));
        }
        (time, end)
    }

    /// The last time before a jump between two times and values, seen from the first. A smooth
    /// change halves with the interval, and a jump does not.
    fn bisect(&mut self, station: Station, ends: [(f64, f64); 2], slope: f64) -> Option<f64> {
        let change = |a: (f64, f64), b: (f64, f64)| (b.1 - a.1 - slope * (b.0 - a.0)).abs();
        let [mut near, mut far] = ends;
        let whole = change(near, far);
        loop {
            let time = near.0.midpoint(far.0);
            if time == near.0 || time == far.0 {
                break;
            }
            let middle = (time, self.at(station, station.point, time));
            if change(near, middle) >= change(middle, far) {
                far = middle;
            } else {
                near = middle;
            }
            // Ever more is found near a singularity.
            (0.25 * station.margin..4.0 * whole)
                .contains(&change(near, far))
                .then_some(())?;
        }
        // Within a few ticks, any change looks like a jump.
        let is_narrowed = (ends[1].0 - ends[0].0).abs() > 16.0 * (far.0 - near.0).abs();
        let [inside, outside] = [near.0, far.0].map(|time| self.at(station, station.beside, time));
        (is_narrowed && (outside - inside).abs() > 0.25 * station.margin).then_some(near.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    /// The pulse lasts to the end of the span.
    None,
    Jump,
    Gradual,
}
