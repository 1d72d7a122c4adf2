//! Sampling a user's function on a Gauss grid, and judging whether the grid resolves it.

use super::field::{BadData, Field, Place, Samples};
use super::quadrature::gauss_legendre;
use super::{Point, Points};
use crate::mesh::geometry::{centre, distance};
use crate::simd::Lanes;

/// Differences this small, relative to the values, are rounding errors.
const ROUNDING: f64 = 1e-12;
/// A grid does not resolve data whose roughness is this share of their range.
const ROUGH: f64 = 0.25;

/// Nor one that covers less than this share of the points along each axis.
const SPIKE: f64 = 0.27;

/// A field at one time, on one cell or face.
#[derive(Clone, Copy)]
pub(super) struct Snapshot<'f> {
    pub field: &'f Field<'f>,
    pub place: Place,
    pub time: f64,
}

/// What some samples show of one component.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Look {
    pub low: f64,
    pub high: f64,
    /// At least the size of any jump between the samples, and far less than the range for smooth data.
    pub roughness: f64,
    /// The height of a peak or a pit that only a few samples fall on.
    spike: f64,
}

impl Look {
    pub const NOTHING: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
        roughness: 0.0,
        spike: 0.0,
    };

    pub fn range(&self) -> f64 {
        self.high - self.low
    }

    pub fn rounding(&self) -> f64 {
        ROUNDING * self.low.abs().max(self.high.abs())
    }

    pub fn is_constant(&self) -> bool {
        self.range() <= self.rounding()
    }

    /// `range` is that of the data in the surroundings.
    pub fn is_rough(&self, range: f64) -> bool {
        self.roughness.max(self.spike) > ROUGH * range && !self.is_constant()
    }

    /// How far a value lies outside what smooth data with this `range` could reach.
    pub fn surprise(&self, value: f64, range: f64) -> f64 {
        let beyond = (value - self.high).max(self.low - value);
        if beyond > 0.5 * range + self.rounding() {
            beyond
        } else {
            0.0
        }
    }
}

/// The highest divided difference over the nodes of a Gauss rule, whose least weight is 1.
pub(super) struct NullRule {
    weights: Vec<f64>,
    /// Without the last node. On a line, one rule alone is blind to data that are symmetric.
    shorter: Vec<f64>,
}

impl NullRule {
    /// For the rule that is exact up to `degree`.
    pub fn new(degree: usize) -> Self {
        let nodes: Vec<f64> = gauss_legendre(degree).iter().map(|node| node.0).collect();
        let weights = |nodes: &[f64]| {
            let gaps = |x: f64| {
                nodes
                    .iter()
                    .filter(|&&y| y != x)
                    .map(|y| x - y)
                    .product::<f64>()
            };
            nodes.iter().map(|&x| gaps(nodes[0]) / gaps(x)).collect()
        };
        Self {
            weights: weights(&nodes),
            shorter: weights(&nodes[..nodes.len() - 1]),
        }
    }

    /// Adds the values on a line or on a square grid to `look`.
    fn include(&self, values: &[f64], look: &mut Look) {
        let order = self.weights.len();
        let (mut columns, mut sum, mut own) = ([0.0; 16], 0.0, Look::NOTHING);
        for (row, &across) in values.chunks_exact(order).zip(&self.weights) {
            let mut difference = 0.0;
            for ((&value, &along), column) in row.iter().zip(&self.weights).zip(&mut columns) {
                (own.low, own.high, sum) = (own.low.min(value), own.high.max(value), sum + value);
                difference += along * value;
                *column += across * value;
            }
            look.roughness = look.roughness.max(difference.abs());
        }
        (look.low, look.high) = (look.low.min(own.low), look.high.max(own.high));
        let (mean, is_line) = (sum / values.len() as f64, values.len() == order);
        if (mean - own.low).min(own.high - mean)
            < SPIKE.powi(if is_line { 1 } else { 2 }) * own.range()
        {
            look.spike = look.spike.max(own.range());
        }
        if is_line {
            columns = [values
                .iter()
                .zip(&self.shorter)
                .map(|(value, weight)| value * weight)
                .sum(); 16];
        }
        look.roughness = columns[..order]
            .iter()
            .fold(look.roughness, |most, column| most.max(column.abs()));
    }
}

/// Room for sampling.
pub(super) struct Probe {
    pub samples: Samples,
    /// By component.
    values: Vec<Vec<f64>>,
}

impl Probe {
    pub fn new(components: usize) -> Self {
        Self {
            samples: Samples::new(components),
            values: vec![Vec::new(); components],
        }
    }

    pub fn sample(&mut self, data: Snapshot<'_>, points: &Points) -> Result<&[Lanes], BadData> {
        data.field
            .sample(data.place, points, data.time, &mut self.samples)
    }

    /// Samples one whole grid, shows each batch to `visit`, and adds the values to `looks`.
    pub fn look(
        &mut self,
        data: Snapshot<'_>,
        (grid, rule): (impl Iterator<Item = Points>, &NullRule),
        looks: &mut [Look],
        mut visit: impl FnMut(&Points, &[Lanes]),
    ) -> Result<(), BadData> {
        self.values.iter_mut().for_each(Vec::clear);
        for points in grid {
            let batch = data
                .field
                .sample(data.place, &points, data.time, &mut self.samples)?;
            for (values, lanes) in self.values.iter_mut().zip(batch) {
                values.extend_from_slice(&lanes.0[..points.len]);
            }
            visit(&points, batch);
        }
        for (values, look) in self.values.iter().zip(looks) {
            rule.include(values, look);
        }
        Ok(())
    }

    /// Whether the data jump between most of these points and ones right beside them, as random
    /// numbers do. A finer rule would only average those away.
    pub fn is_noise(
        &mut self,
        data: Snapshot<'_>,
        points: &Points,
        length: f64,
        looks: &[Look],
    ) -> bool {
        let beside = Points {
            x: points.x + 1e-9 * length,
            ..*points
        };
        let Ok(first) = self.sample(data, points).map(<[Lanes]>::to_vec) else {
            return false;
        };
        let Ok(second) = self.sample(data, &beside) else {
            return false;
        };
        first
            .iter()
            .zip(second)
            .zip(looks)
            .any(|((first, second), look)| {
                let jumps =
                    |&lane: &usize| (first[lane] - second[lane]).abs() > 1e-4 * look.range();
                !look.is_constant() && 4 * (0..points.len).filter(jumps).count() > points.len
            })
    }
}

/// A triangle drawn in a little, so that data which jump on its sides are seen from within.
pub(super) fn inset(corners: [Point; 3]) -> [Point; 3] {
    let centre = centre(corners);
    corners.map(|corner| [0, 1].map(|axis| corner[axis] + 1e-3 * (centre[axis] - corner[axis])))
}

/// The legs of a triangle that is half a square.
pub(super) fn size([a, b, c]: [Point; 3]) -> f64 {
    distance(a, b).max(distance(b, c)).max(distance(c, a)) / std::f64::consts::SQRT_2
}
