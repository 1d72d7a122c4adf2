//! Quadrature rules on faces and cells, in batches of points.

use std::num::NonZeroUsize;

use gauss_quad::GaussLegendre;

use super::{Point, Side};
use crate::mesh::Cell;
use crate::simd::{LANES, Lanes};

/// Up to eight points. Unused lanes repeat a point with weight zero.
#[derive(Clone, Copy, Default)]
pub(crate) struct Points {
    pub x: Lanes,
    pub y: Lanes,
    pub weight: Lanes,
    pub len: usize,
}

impl Points {
    /// Batches of `(point, weight)`.
    pub fn batches(nodes: &[(Point, f64)]) -> impl Iterator<Item = Self> {
        nodes.chunks(LANES).map(|nodes| {
            let point = |lane: usize| nodes[lane.min(nodes.len() - 1)].0;
            Self {
                x: Lanes::from_fn(|lane| point(lane)[0]),
                y: Lanes::from_fn(|lane| point(lane)[1]),
                weight: Lanes::from_fn(|lane| nodes.get(lane).map_or(0.0, |node| node.1)),
                len: nodes.len(),
            }
        })
    }

    pub fn single([x, y]: Point) -> Self {
        Self {
            x: Lanes::splat(x),
            y: Lanes::splat(y),
            weight: Lanes::ZERO,
            len: 1,
        }
    }

    pub fn point(&self, lane: usize) -> Point {
        [self.x[lane], self.y[lane]]
    }

    /// The image under the affine map that takes (0, 0), (1, 0) and (0, 1) to the corners.
    pub fn mapped(&self, [a, b, c]: [Point; 3]) -> Self {
        let [u, v] = [b, c].map(|corner| [corner[0] - a[0], corner[1] - a[1]]);
        Self {
            x: self.x * u[0] + self.y * v[0] + a[0],
            y: self.x * u[1] + self.y * v[1] + a[1],
            weight: self.weight * (u[0] * v[1] - u[1] * v[0]).abs(),
            len: self.len,
        }
    }
}

/// Nodes and weights on [0, 1] that are exact up to `degree`.
pub(super) fn gauss_legendre(degree: usize) -> Vec<(f64, f64)> {
    let rule = GaussLegendre::new(NonZeroUsize::MIN.saturating_add(degree / 2));
    rule.iter()
        .map(|&(node, weight)| (0.5 * (1.0 + node), 0.5 * weight))
        .collect()
}

/// The product of two such rules on [0, 1]², by rows.
pub(crate) fn gauss_grid(degree: usize) -> Vec<(Point, f64)> {
    let line = gauss_legendre(degree);
    let row = |&(y, wy): &(f64, f64)| line.iter().map(move |&(x, wx)| ([x, y], wx * wy));
    line.iter().flat_map(row).collect()
}

/// A rule on the interval [0, 1].
pub(crate) struct LineRule(Vec<Points>);

impl LineRule {
    pub fn gauss(degree: usize) -> Self {
        let nodes: Vec<_> = gauss_legendre(degree)
            .iter()
            .map(|&(s, w)| ([s, 0.0], w))
            .collect();
        Self(Points::batches(&nodes).collect())
    }

    pub fn on(&self, side: Side<'_>) -> impl Iterator<Item = Points> + use<'_> {
        self.on_segment(side.ends(), side.face.length())
    }

    pub fn on_segment(
        &self,
        [a, b]: [Point; 2],
        length: f64,
    ) -> impl Iterator<Item = Points> + use<'_> {
        self.0.iter().map(move |unit| Points {
            weight: unit.weight * length,
            ..unit.mapped([a, b, a])
        })
    }
}

/// A rule on the triangle with corners (0, 0), (1, 0) and (0, 1).
pub(crate) struct TriangleRule(Vec<Points>);

impl TriangleRule {
    /// A Gauss grid collapsed onto the triangle, exact up to an even `degree`.
    pub fn gauss(degree: usize) -> Self {
        let collapsed = |([s, y], weight): (Point, f64)| ([s * (1.0 - y), y], weight * (1.0 - y));
        let nodes: Vec<_> = gauss_grid(degree + 1).into_iter().map(collapsed).collect();
        Self(Points::batches(&nodes).collect())
    }

    /// Evenly spaced points by rows, the corners among them, with no weights.
    pub fn lattice(divisions: usize) -> Self {
        let at = |i: usize| i as f64 / divisions as f64;
        let row = |j| (0..=divisions - j).map(move |i| ([at(i), at(j)], 0.0));
        Self(Points::batches(&(0..=divisions).flat_map(row).collect::<Vec<_>>()).collect())
    }

    pub fn on_triangle(&self, corners: [Point; 3]) -> impl Iterator<Item = Points> {
        self.0.iter().map(move |unit| unit.mapped(corners))
    }

    pub fn on<'a>(&'a self, cell: Cell<'a>) -> impl Iterator<Item = Points> + 'a {
        cell.triangles()
            .flat_map(|corners| self.on_triangle(corners))
    }
}
