//! Sampling a user's function on a Gauss grid, and judging whether the grid resolves it.

use swip_linear::simd::Lanes;

use super::field::{BadData, Field, Place, Samples};
use super::quadrature::{ByKind, TensorRule};
use super::{Points, Quadrature, Space};
use crate::mesh::piece::Piece;

/// Samples that differ by less than this share of their size count as equal. It must exceed the
/// rounding errors of a user's formula, and smaller features go unnoticed.
const RELATIVE_NOISE: f64 = 1e-12;
/// Data count as unresolved when their roughness exceeds this share of their range. A lower share
/// finds smaller jumps, but refines more cells whose data are smooth.
const ROUGH: f64 = 0.25;

/// A peak counts as unresolved when it covers less than this share of the points along each axis. A
/// higher share also refines wider peaks, at more cost.
const SPIKE: f64 = 0.27;

/// A field at one time, on one cell or face.
#[derive(Clone, Copy)]
pub(super) struct FieldAt<'f> {
    pub field: &'f Field<'f>,
    pub place: Place,
    pub time: f64,
}

impl<'f> FieldAt<'f> {
    pub fn inside(cell: usize, field: &'f Field<'f>, time: f64) -> Self {
        let place = Place::inside(cell);
        Self { field, place, time }
    }
}

/// The range and the roughness of the samples of one component.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SampleSummary {
    pub low: f64,
    pub high: f64,
    /// At least the size of any jump between the samples, and far less than the range for smooth data.
    pub roughness: f64,
    /// The height of a peak or a pit that only a few samples fall on.
    spike: f64,
}

impl SampleSummary {
    pub const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
        roughness: 0.0,
        spike: 0.0,
    };

    /// Of smooth data.
    pub fn between(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            ..Self::EMPTY
        }
    }

    pub fn range(&self) -> f64 {
        self.high - self.low
    }

    pub fn rounding(&self) -> f64 {
        RELATIVE_NOISE * self.low.abs().max(self.high.abs())
    }

    pub fn is_constant(&self) -> bool {
        self.range() <= self.rounding()
    }

    /// Whether the samples fail to resolve the data, beside the `range` that those have in the
    /// surroundings.
    pub fn is_rough(&self, range: f64) -> bool {
        self.roughness.max(self.spike) > ROUGH * range && !self.is_constant()
    }

    /// How far a value lies outside what smooth data with this `range` could reach.
    pub fn outlier_distance(&self, value: f64, range: f64) -> f64 {
        let beyond = (value - self.high).max(self.low - value);
        if beyond > 0.5 * range + self.rounding() {
            beyond
        } else {
            0.0
        }
    }

    /// Adds one grid's values, and records a spike among them.
    pub fn include(&mut self, values: &[f64], dimension: usize) {
        let (mut sum, mut own) = (0.0, Self::EMPTY);
        for &value in values {
            (own.low, own.high, sum) = (own.low.min(value), own.high.max(value), sum + value);
        }
        (self.low, self.high) = (self.low.min(own.low), self.high.max(own.high));
        let mean = sum / values.len() as f64;
        if (mean - own.low).min(own.high - mean) < SPIKE.powi(dimension as i32) * own.range() {
            self.spike = self.spike.max(own.range());
        }
    }
}

/// A Gauss rule that also measures how rough the data are.
pub(super) struct RoughnessRule {
    pub points: Quadrature,
    /// By axis, the highest divided difference over the nodes.
    differences: ByKind<Vec<Vec<f64>>>,
    /// The divided difference without the last node. On a line, one difference alone would miss
    /// data that are symmetric.
    shorter: Vec<f64>,
}

/// The weights of the highest divided difference over some nodes, scaled so that the smallest is 1.
fn divided_difference(nodes: &[(f64, f64)]) -> Vec<f64> {
    let gaps = |&(x, _): &(f64, f64)| {
        nodes
            .iter()
            .filter(|other| other.0 != x)
            .map(|other| x - other.0)
            .product::<f64>()
    };
    let widest = nodes.iter().map(gaps).map(f64::abs).fold(0.0, f64::max);
    nodes.iter().map(|node| widest / gaps(node)).collect()
}

impl RoughnessRule {
    /// Exact up to an even `degree`.
    pub fn new(dimension: usize, degree: usize) -> Self {
        let differences = |kind| {
            TensorRule::new(kind, dimension, degree)
                .lines
                .iter()
                .map(|line| divided_difference(line))
                .collect()
        };
        Self {
            points: Quadrature::gauss(dimension, degree),
            differences: ByKind::new(differences),
            shorter: divided_difference(&super::gauss_line(degree, 0)[..degree / 2]),
        }
    }

    /// With the points of the space's rule for data on faces.
    pub fn on_faces(space: &Space) -> Self {
        Self::new(space.dimension - 1, 2 * space.degree + 4)
    }

    fn roughness(&self, piece: &Piece, values: &[f64]) -> f64 {
        let (mut most, mut stride) = (0.0_f64, 1);
        let difference = |weights: &[f64], line: &[f64], stride: usize| {
            weights
                .iter()
                .enumerate()
                .map(|(node, weight)| weight * line[node * stride])
                .sum::<f64>()
                .abs()
        };
        for weights in self.differences.of(piece) {
            for layer in values.chunks_exact(stride * weights.len()) {
                most = (0..stride).fold(most, |most, first| {
                    most.max(difference(weights, &layer[first..], stride))
                });
            }
            stride *= weights.len();
        }
        if piece.dimension == 1 {
            most.max(difference(&self.shorter, values, 1))
        } else {
            most
        }
    }
}

/// The buffers in which a field is sampled.
pub(super) struct Sampler {
    pub samples: Samples,
    /// By component.
    values: Vec<Vec<f64>>,
}

impl Sampler {
    pub fn new(components: usize) -> Self {
        Self {
            samples: Samples::new(components),
            values: vec![Vec::new(); components],
        }
    }

    pub fn sample(&mut self, data: FieldAt<'_>, points: &Points) -> Result<&[Lanes], BadData> {
        data.field
            .sample(data.place, points, data.time, &mut self.samples)
    }

    /// Samples a piece, shows each batch to `visit`, and adds the values to `summaries`.
    pub fn summarise(
        &mut self,
        data: FieldAt<'_>,
        (piece, rule): (Piece, &RoughnessRule),
        summaries: &mut [SampleSummary],
        visit: impl FnMut(&Points, &[Lanes]),
    ) -> Result<(), BadData> {
        for (values, summary) in self
            .record(data, rule.points.on_piece(piece), visit)?
            .iter()
            .zip(summaries)
        {
            summary.include(values, piece.dimension);
            summary.roughness = summary.roughness.max(rule.roughness(&piece, values));
        }
        Ok(())
    }

    /// The values at all points, by component. Each batch is shown to `visit` too.
    pub fn record(
        &mut self,
        data: FieldAt<'_>,
        batches: impl Iterator<Item = Points>,
        mut visit: impl FnMut(&Points, &[Lanes]),
    ) -> Result<&[Vec<f64>], BadData> {
        self.values.iter_mut().for_each(Vec::clear);
        for points in batches {
            let batch = data
                .field
                .sample(data.place, &points, data.time, &mut self.samples)?;
            for (values, lanes) in self.values.iter_mut().zip(batch) {
                values.extend_from_slice(&lanes.0[..points.len]);
            }
            visit(&points, batch);
        }
        Ok(&self.values)
    }

    /// Whether the data jump between most of these points and ones right beside them, as random
    /// numbers do. A finer rule would only average those away.
    pub fn is_noise(
        &mut self,
        data: FieldAt<'_>,
        points: &Points,
        length: f64,
        summaries: &[SampleSummary],
    ) -> bool {
        let mut beside = *points;
        beside.at[0] = points.at[0] + 1e-9 * length;
        let Ok(first) = self.sample(data, points).map(<[Lanes]>::to_vec) else {
            return false;
        };
        let Ok(second) = self.sample(data, &beside) else {
            return false;
        };
        first
            .iter()
            .zip(second)
            .zip(summaries)
            .any(|((first, second), summary)| {
                let jumps =
                    |&lane: &usize| (first[lane] - second[lane]).abs() > 1e-4 * summary.range();
                !summary.is_constant() && 4 * (0..points.len).filter(jumps).count() > points.len
            })
    }
}
