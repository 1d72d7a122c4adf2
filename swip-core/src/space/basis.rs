//! Orthonormal polynomials on one cell.
//!
//! The basis is the Gram–Schmidt sequence of `1, x, y, x², xy, y², …`. It is built and evaluated
//! by Arnoldi's recurrence, where each function is `x` or `y` times an earlier one, less its
//! projections. Monomials, or polynomials on a bounding box, lose most of their digits at high
//! degree on thin and non-convex cells; the recurrence does not.

use super::{Point, Points, TriangleRule};
use crate::mesh::Cell;
use crate::simd::{Isa, Lanes, vectorised};

pub(crate) const MAX_DEGREE: usize = 10;
pub(crate) const MAX_MODES: usize = mode_count(MAX_DEGREE);

pub(crate) const fn mode_count(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

/// Each mode at a batch of points.
pub(crate) type Values = arrayvec::ArrayVec<Lanes, MAX_MODES>;

pub(crate) struct Basis {
    frame: Frame,
    degree: usize,
    /// For mode `k`, the multiples of the `k` earlier modes to add, then the normalising factor.
    recurrence: Vec<f64>,
}

/// Coordinates in which the cell has its centroid at the origin and unit covariance.
struct Frame {
    centre: Point,
    /// Lower triangular, which keeps the order of the monomials.
    to_local: [[f64; 2]; 2],
}

impl Frame {
    fn new(centre: Point, rule: &[Points]) -> Self {
        let area: f64 = rule.iter().map(|points| points.weight.sum()).sum();
        let mean = |f: &dyn Fn(Lanes, Lanes) -> Lanes| {
            let batch = |p: &Points| p.weight.dot(f(p.x - centre[0], p.y - centre[1]));
            rule.iter().map(batch).sum::<f64>() / area
        };
        let variance = mean(&|x, _| x * x);
        let slope = mean(&|x, y| x * y) / variance;
        let spread = mean(&|x, y| (y - x * slope) * (y - x * slope)).sqrt();
        Self {
            centre,
            to_local: [
                [variance.sqrt().recip(), 0.0],
                [-slope / spread, spread.recip()],
            ],
        }
    }

    #[inline(always)]
    fn local(&self, points: &Points) -> [Lanes; 2] {
        let (x, y) = (points.x - self.centre[0], points.y - self.centre[1]);
        let [[a, _], [b, c]] = self.to_local;
        [x * a, x * b + y * c]
    }
}

/// For each mode after the first, the earlier mode and the coordinate whose product starts it.
#[inline(always)]
fn parents(degree: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..=degree).flat_map(|d| (0..=d).map(move |j| (d * (d - 1) / 2 + j.min(d - 1), j / d)))
}

impl Basis {
    pub fn new(cell: Cell<'_>, degree: usize, rule: &TriangleRule) -> Self {
        let rule: Vec<Points> = rule.on(cell).collect();
        let frame = Frame::new(cell.centroid(), &rule);
        let local: Vec<_> = rule.iter().map(|points| frame.local(points)).collect();

        // Columns hold the modes times the roots of the weights, so inner products are plain dots.
        let mut columns = Vec::with_capacity(mode_count(degree) * rule.len());
        let mut recurrence = Vec::with_capacity(mode_count(degree) * (mode_count(degree) + 1) / 2);
        let mut column: Vec<_> = rule
            .iter()
            .map(|p| Lanes(p.weight.0.map(f64::sqrt)))
            .collect();
        vectorised!(|isa| {
            orthonormalise(isa, &mut column, &mut columns, &mut recurrence);
            for (parent, axis) in parents(degree) {
                let parent = &columns[parent * rule.len()..];
                for ((entry, &parent), local) in column.iter_mut().zip(parent).zip(&local) {
                    *entry = isa.mul(parent, local[axis]);
                }
                orthonormalise(isa, &mut column, &mut columns, &mut recurrence);
            }
        });
        Self {
            frame,
            degree,
            recurrence,
        }
    }

    pub fn values(&self, points: &Points) -> Values {
        let mut values = Values::new();
        self.fill(points, &mut values);
        values
    }

    /// [`values`](Self::values) for loops, where moving a table would cost as much as computing it.
    pub fn fill(&self, points: &Points, values: &mut Values) {
        values.clear();
        vectorised!(|isa| {
            let local = self.frame.local(points);
            values.push(isa.splat(self.recurrence[0]));
            for (parent, axis) in parents(self.degree) {
                let start = isa.mul(local[axis], values[parent]);
                self.continue_recurrence(isa, start, values);
            }
        });
    }

    /// The derivatives along a vector, at the points that gave `values`.
    pub fn differentiate(
        &self,
        points: &Points,
        values: &Values,
        [x, y]: Point,
        derivatives: &mut Values,
    ) {
        let slopes = self.frame.to_local.map(|[a, b]| a * x + b * y);
        derivatives.clear();
        vectorised!(|isa| {
            let local = self.frame.local(points);
            derivatives.push(Lanes::ZERO);
            for (parent, axis) in parents(self.degree) {
                let change = isa.mul(isa.splat(slopes[axis]), values[parent]);
                let start = isa.mul_add(local[axis], derivatives[parent], change);
                self.continue_recurrence(isa, start, derivatives);
            }
        });
    }

    #[inline(always)]
    fn continue_recurrence(&self, isa: impl Isa, start: Lanes, values: &mut Values) {
        let mode = values.len();
        let row = &self.recurrence[mode * (mode + 1) / 2..][..=mode];
        let sum = start + isa.sum_products(&row[..mode], values, Lanes::splat);
        values.push(isa.mul(sum, isa.splat(row[mode])));
    }

    /// The matrix that takes offsets from the centroid to coordinates of unit covariance.
    pub fn to_local(&self) -> [[f64; 2]; 2] {
        self.frame.to_local
    }

    /// Its inverse.
    pub fn to_global(&self) -> [[f64; 2]; 2] {
        let [[a, _], [b, c]] = self.frame.to_local;
        [[1.0 / a, 0.0], [-b / (a * c), 1.0 / c]]
    }

    /// The standard deviation of the cell's points along a unit vector.
    pub fn width(&self, [x, y]: Point) -> f64 {
        let [[a, _], [b, c]] = self.to_global();
        (a * x + b * y).hypot(c * y)
    }
}

/// Appends `column`, made orthonormal to `columns`, and the row of the recurrence that does so.
#[inline(always)]
fn orthonormalise(
    isa: impl Isa,
    column: &mut [Lanes],
    columns: &mut Vec<Lanes>,
    recurrence: &mut Vec<f64>,
) {
    let first = recurrence.len();
    recurrence.resize(first + columns.len() / column.len(), 0.0);
    // The second pass removes what rounding left in the first.
    for _ in 0..2 {
        for (earlier, multiple) in columns.chunks(column.len()).zip(&mut recurrence[first..]) {
            let projection = isa.dot(earlier, column);
            for (entry, &earlier) in column.iter_mut().zip(earlier) {
                *entry = isa.mul_add(isa.splat(-projection), earlier, *entry);
            }
            *multiple -= projection;
        }
    }
    let scale = isa.dot(column, column).sqrt().recip();
    recurrence.push(scale);
    columns.extend(column.iter().map(|&entry| entry * scale));
}
