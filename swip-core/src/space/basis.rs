//! Orthonormal polynomials on one cell.
//!
//! The basis is the Gram–Schmidt sequence of the monomials `1, x, y, z, x², xy, y², xz, yz, z², …`.
//! It is built and evaluated by Arnoldi's recurrence, where each function is a coordinate times an
//! earlier one, less its projections. Monomials, or polynomials on a bounding box, lose most of
//! their digits at high degree on thin and non-convex cells; the recurrence does not.

use std::sync::LazyLock;

use swip_linear::simd::{Isa, Lanes, vectorised};

use super::frame::Frame;
use super::modes::{MAX_DEGREE, MAX_MODES, MonomialStep, mode_count, monomial_steps};
use super::{AXES, Point, Points, Quadrature};
use crate::mesh::any::{AnyCell, AnyMesh};
use crate::mesh::piece::Piece;
use crate::mesh::vector::{scale, sub};

/// Each mode at a batch of points.
pub(crate) type Values = arrayvec::ArrayVec<Lanes, MAX_MODES>;

pub(crate) struct Basis {
    pub frame: Frame,
    /// The cell, if it is a box along the axes. Its modes are products of Legendre polynomials.
    pub block: Option<Box<Piece>>,
    monomial_steps: &'static [MonomialStep],
    /// How many modes the cell has. The recurrence of a solid may go on beyond them.
    modes: usize,
    /// For mode `k`, the multiples of the `k` earlier modes to add, then the normalising factor.
    /// A box has only the first.
    recurrence: Vec<f64>,
}

/// `b` and `1/b` in `t·Pₙ = bₙ₊₁·Pₙ₊₁ + bₙ·Pₙ₋₁`, for an interval of unit variance.
static LEGENDRE: LazyLock<[[f64; 2]; MAX_DEGREE + 1]> = LazyLock::new(|| {
    std::array::from_fn(|n| {
        let b = (3.0 / (4.0 - (n as f64).powi(-2))).abs().sqrt();
        [b, b.recip()]
    })
});

/// A cell that fills its bounds, up to the rounding of its measure.
pub(crate) fn as_box(cell: AnyCell<'_>) -> Option<Piece> {
    let [low, high] = cell.bounds();
    let edges = [0, 1, 2].map(|axis| scale(AXES[axis], sub(high, low)[axis]));
    Some(Piece::block(low, &edges[..cell.mesh().dimension()]))
        .filter(|block| cell.measure() >= (1.0 - super::rounding(cell)) * block.measure())
}

/// Each cell [`as_box`]. Sides that differ only by the rounding of coordinates are made equal, so
/// that a grid's cells get the very same blocks.
pub(super) fn boxes(mesh: &AnyMesh) -> Vec<Option<Piece>> {
    let mut boxes = Vec::from_iter(mesh.cells().map(as_box));
    for axis in 0..mesh.dimension() {
        let mut sorted = Vec::from_iter(boxes.iter_mut().flatten());
        sorted.sort_by(|a, b| a.edges[axis][axis].total_cmp(&b.edges[axis][axis]));
        let rounding = 4.0
            * f64::EPSILON
            * mesh
                .bounds()
                .map(|corner| corner[axis].abs())
                .into_iter()
                .fold(0.0, f64::max);
        let mut first = f64::NEG_INFINITY;
        for side in sorted.into_iter().map(|block| &mut block.edges[axis][axis]) {
            if *side > first + rounding {
                first = *side;
            }
            *side = first;
        }
    }
    boxes
}

impl Basis {
    /// `block` is the cell's among the [`boxes`]. The `rule` is for the recurrence's `degree`, which is at
    /// least the cell's `own_degree`.
    pub fn new(
        cell: AnyCell<'_>,
        block: Option<Piece>,
        (degree, rule): (usize, &Quadrature),
        own_degree: usize,
    ) -> Self {
        let dimension = cell.mesh().dimension();
        let monomial_steps = monomial_steps(dimension, degree);
        let modes = mode_count(dimension, degree);
        if let Some(block) = block {
            return Self {
                frame: Frame::of_box(&block),
                block: Some(Box::new(block)),
                monomial_steps,
                modes: mode_count(dimension, own_degree),
                recurrence: vec![cell.measure().sqrt().recip()],
            };
        }
        let rule = Points::packed(rule.on(cell));
        let frame = Frame::new(cell.centroid(), dimension, &rule);
        let local: Vec<_> = rule.iter().map(|points| frame.local(points)).collect();
        // Columns hold the modes times the roots of the weights, so inner products are plain dots.
        let mut columns = Vec::with_capacity(modes * rule.len());
        let mut recurrence = Vec::with_capacity(modes * (modes + 1) / 2);
        let mut column: Vec<_> = rule
            .iter()
            .map(|p| Lanes(p.weight.0.map(f64::sqrt)))
            .collect();
        vectorised!(|isa| {
            orthonormalise(isa, &mut column, &mut columns, &mut recurrence);
            for &MonomialStep { parent, axis, .. } in monomial_steps {
                let parent = &columns[parent * rule.len()..];
                for ((entry, &parent), local) in column.iter_mut().zip(parent).zip(&local) {
                    *entry = isa.mul(parent, local[axis]);
                }
                orthonormalise(isa, &mut column, &mut columns, &mut recurrence);
            }
        });
        Self {
            frame,
            block: None,
            monomial_steps,
            modes: mode_count(dimension, own_degree),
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
        self.fill_first(self.modes, points, values);
    }

    /// Also the modes beyond the cell's own degree. Only solids have those.
    pub(super) fn fill_whole(&self, points: &Points, values: &mut Values) {
        self.fill_first(self.monomial_steps.len() + 1, points, values);
    }

    fn fill_first(&self, count: usize, points: &Points, values: &mut Values) {
        values.clear();
        vectorised!(|isa| {
            let local = self.frame.local(points);
            values.push(isa.splat(self.recurrence[0]));
            for step in &self.monomial_steps[..count - 1] {
                let start = isa.mul(local[step.axis], values[step.parent]);
                self.continue_recurrence(isa, step, start, values);
            }
        });
    }

    /// The derivatives along a vector, at the points that gave `values`.
    pub fn differentiate(
        &self,
        points: &Points,
        values: &[Lanes],
        direction: Point,
        derivatives: &mut Values,
    ) {
        self.differentiate_by_lane(points, values, &direction.map(Lanes::splat), derivatives);
    }

    /// The same with a vector for each point.
    pub fn differentiate_by_lane(
        &self,
        points: &Points,
        values: &[Lanes],
        directions: &[Lanes; 3],
        derivatives: &mut Values,
    ) {
        derivatives.clear();
        vectorised!(|isa| {
            let slopes = self.frame.local_vectors(directions);
            let local = self.frame.local(points);
            derivatives.push(Lanes::ZERO);
            for step @ &MonomialStep { parent, axis, .. } in &self.monomial_steps[..self.modes - 1]
            {
                let change = isa.mul(slopes[axis], values[parent]);
                let start = isa.mul_add(local[axis], derivatives[parent], change);
                self.continue_recurrence(isa, step, start, derivatives);
            }
        });
    }

    /// Sets the first table to the values, and each later one to the derivatives along one axis.
    pub fn fill_with_gradient(&self, points: &Points, tables: &mut [Values]) {
        let (values, derivatives) = tables.split_at_mut(1);
        self.fill(points, &mut values[0]);
        for (derivatives, axis) in derivatives.iter_mut().zip(AXES) {
            self.differentiate(points, &values[0], axis, derivatives);
        }
    }

    #[inline(always)]
    fn continue_recurrence(
        &self,
        isa: impl Isa,
        step: &MonomialStep,
        mut sum: Lanes,
        values: &mut Values,
    ) {
        let mode = values.len();
        let factor = if self.block.is_some() {
            if step.power > 1 {
                let grandparent = values[self.monomial_steps[step.parent - 1].parent];
                sum = isa.mul_add(isa.splat(-LEGENDRE[step.power - 1][0]), grandparent, sum);
            }
            LEGENDRE[step.power][1]
        } else {
            let row = &self.recurrence[mode * (mode + 1) / 2..][..=mode];
            sum += isa.sum_products(&row[..mode], values, Lanes::splat);
            row[mode]
        };
        values.push(isa.mul(sum, isa.splat(factor)));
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
