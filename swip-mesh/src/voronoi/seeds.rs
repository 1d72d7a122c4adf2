//! Scatters the first seeds, as densely as the size function asks.

use fastrand::Rng;

use super::parts::{Part, Plan};
use crate::MeshError;
use crate::geometry::{Point, distance, lerp, turn};

/// The relative size of cells at a point in local coordinates.
pub(super) type LocalSize<'a> = dyn Fn(Point) -> Result<f64, MeshError> + Sync + 'a;

/// Triangles that cover a part, each with the share of the cells that it should hold.
pub(super) struct Density(Vec<([Point; 3], f64)>);

impl Density {
    pub fn new(
        plan: &Plan<'_>,
        part: &Part,
        size: Option<&LocalSize<'_>>,
        cells: usize,
    ) -> Result<Self, MeshError> {
        let weigh = |[a, b, c]: [Point; 3]| {
            let size = size.map_or(Ok(1.0), |size| size(lerp(lerp(a, b, 0.5), c, 1.0 / 3.0)))?;
            Ok::<_, MeshError>(([a, b, c], turn(a, b, c).max(0.0) / (size * size)))
        };
        let triangles = part
            .triangles
            .iter()
            .map(|triangle| weigh(triangle.map(|v| plan.local[v])));
        let mut density = Self(triangles.collect::<Result<_, _>>()?);
        if size.is_none() {
            return Ok(density);
        }
        // Halve the heavy triangles until the size is about constant on each. The first rounds
        // halve all, so as not to miss a small fine zone.
        let target = (2 * cells / plan.parts.len()).max(2048);
        for _ in 0..64 {
            let count = density.0.len();
            let heavy = if count < target / 2 {
                -1.0
            } else {
                density.total() / target as f64
            };
            for index in 0..count {
                let (mut triangle, weight) = density.0[index];
                if weight > heavy {
                    let side = |i: usize| distance(triangle[i], triangle[(i + 1) % 3]);
                    let longest = (0..3)
                        .max_by(|&i, &j| side(i).total_cmp(&side(j)))
                        .unwrap_or(0);
                    triangle.rotate_left(longest);
                    let [a, b, c] = triangle;
                    density.0[index] = weigh([a, lerp(a, b, 0.5), c])?;
                    density.0.push(weigh([lerp(a, b, 0.5), b, c])?);
                }
            }
            if density.0.len() == count {
                break;
            }
        }
        Ok(density)
    }

    pub fn total(&self) -> f64 {
        self.0.iter().map(|(_, weight)| weight).sum()
    }

    /// Random points, in an order that keeps neighbours close in memory.
    pub fn sample(&self, count: usize, rng: &mut Rng) -> Vec<Point> {
        // One draw from each equal slice of the weight, so that no triangle gets too many.
        let slice = self.total() / count as f64;
        let (mut triangle, mut passed) = (0, 0.0);
        let draw = |index: usize| {
            let weight = (index as f64 + rng.f64()) * slice;
            while triangle + 1 < self.0.len() && passed + self.0[triangle].1 <= weight {
                passed += self.0[triangle].1;
                triangle += 1;
            }
            let [a, b, c] = self.0[triangle].0;
            lerp(a, lerp(b, c, rng.f64()), rng.f64().sqrt())
        };
        let mut points: Vec<Point> = (0..count).map(draw).collect();
        points.sort_by(|a, b| a[1].total_cmp(&b[1]));
        for row in points.chunks_mut(4 * count.isqrt()) {
            row.sort_by(|a, b| a[0].total_cmp(&b[0]));
        }
        points
    }
}

/// Shares `cells` out in proportion to the weights, at least one each.
pub(crate) fn apportion(cells: usize, weights: &[f64]) -> Vec<usize> {
    let total: f64 = weights.iter().sum();
    let spare = (cells - weights.len()) as f64;
    let mut counts: Vec<usize> = weights
        .iter()
        .map(|weight| ((weight / total * spare) as usize).max(1))
        .collect();
    for _ in counts.iter().sum()..cells {
        let load = |part: usize| weights[part] / (counts[part] as f64 + 0.5);
        let fullest = (0..weights.len())
            .max_by(|&a, &b| load(a).total_cmp(&load(b)))
            .unwrap_or(0);
        counts[fullest] += 1;
    }
    counts
}
