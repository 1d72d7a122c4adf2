//! Coordinates in which a cell has its centroid at the origin and unit covariance.

use swip_linear::simd::Lanes;

use super::{AXES, Point, Points};
use crate::mesh::piece::Piece;
use crate::mesh::vector::{self, add, dot, scale, sub};

pub(crate) struct Frame {
    centre: Point,
    /// By rows. Lower triangular, which keeps the order of the monomials.
    to_local: [Point; 3],
}

impl Frame {
    /// Gram–Schmidt on the coordinates, since the covariance of a sliver would lose its width.
    pub(super) fn new(centre: Point, dimension: usize, rule: &[Points]) -> Self {
        let measure: f64 = rule.iter().map(|points| points.weight.sum()).sum();
        let covariance = |a: Point, b: Point| {
            let batch = |points: &Points| {
                let offsets = [0, 1, 2].map(|axis| points.at[axis] - centre[axis]);
                points
                    .weight
                    .dot(Lanes::combine(&a, &offsets) * Lanes::combine(&b, &offsets))
            };
            rule.iter().map(batch).sum::<f64>() / measure
        };
        let mut to_local = AXES;
        for axis in 0..dimension {
            let row = to_local[..axis]
                .iter()
                .fold(to_local[axis], |row, &earlier| {
                    sub(row, scale(earlier, covariance(row, earlier)))
                });
            to_local[axis] = scale(row, covariance(row, row).sqrt().recip());
        }
        Self { centre, to_local }
    }

    pub(super) fn of_box(block: &Piece) -> Self {
        let mut to_local = AXES;
        for (axis, row) in to_local.iter_mut().enumerate().take(block.dimension) {
            row[axis] = 12_f64.sqrt() / block.edges[axis][axis];
        }
        Self {
            centre: block.centre(),
            to_local,
        }
    }

    #[inline(always)]
    pub fn local(&self, points: &Points) -> [Lanes; 3] {
        let ([x, y, z], [x0, y0, z0]) = (points.at, self.centre);
        self.local_vectors(&[x - x0, y - y0, z - z0])
    }

    #[inline(always)]
    pub fn local_vectors(&self, &[x, y, z]: &[Lanes; 3]) -> [Lanes; 3] {
        let [[a, ..], [b, c, _], [d, e, f]] = self.to_local;
        [x * a, x * b + y * c, x * d + y * e + z * f]
    }

    /// A direction in these coordinates.
    pub fn to_local(&self, direction: Point) -> Point {
        self.to_local.map(|row| dot(row, direction))
    }

    /// The inverse of [`to_local`](Self::to_local).
    pub fn to_global(&self, local: Point) -> Point {
        let mut direction = [0.0; 3];
        for (axis, row) in self.to_local.into_iter().enumerate() {
            direction[axis] = (local[axis] - dot(row, direction)) / row[axis];
        }
        direction
    }

    pub fn local_point(&self, point: Point) -> Point {
        self.to_local(sub(point, self.centre))
    }

    pub fn global_point(&self, local: Point) -> Point {
        add(self.centre, self.to_global(local))
    }

    /// The standard deviation of the cell's points along a unit vector.
    pub fn width(&self, direction: Point) -> f64 {
        vector::length(AXES.map(|axis| dot(self.to_global(axis), direction)))
    }

    /// The block around some points whose edges follow these coordinates.
    pub fn block_around(&self, dimension: usize, points: impl Iterator<Item = Point>) -> Piece {
        let [low, high] = vector::bounds(points.map(|point| self.local_point(point)));
        let edges = [0, 1, 2].map(|axis| self.to_global(scale(AXES[axis], high[axis] - low[axis])));
        Piece::block(self.global_point(low), &edges[..dimension])
    }
}
