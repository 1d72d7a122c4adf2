//! The reference square and triangle, whose bases factor along rows of points.

use std::f64::consts::PI;

use super::polynomials::{exponents, jacobi};
use crate::space::{Point, Points, gauss_grid};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// [0, 1]², with products of Legendre polynomials.
    Square,
    /// Corners (0, 0), (1, 0) and (0, 1), with Dubiner's polynomials.
    Triangle,
}

impl Shape {
    /// The length of the row at height `y`.
    fn width(self, y: f64) -> f64 {
        if self == Self::Square { 1.0 } else { 1.0 - y }
    }

    /// The orthonormal mode `(i, j)` is `along(i, s)·across(i, j, y)`, at `x = s·width(y)`.
    fn across(self, (i, j): (usize, usize), y: f64) -> f64 {
        match self {
            Self::Square => along(j, y),
            Self::Triangle => {
                let norm = (2.0 * (i + j + 1) as f64).sqrt();
                norm * (1.0 - y).powi(i as i32) * jacobi(j, 2 * i + 1, 2.0 * y - 1.0)
            }
        }
    }

    /// `(s, y, weight)` by rows, exact up to an even `degree`.
    fn gauss(self, degree: usize) -> Vec<[f64; 3]> {
        let weighted = |([s, y], weight): (Point, f64)| [s, y, weight * self.width(y)];
        gauss_grid(degree + 1).into_iter().map(weighted).collect()
    }

    fn batches(self, nodes: &[[f64; 3]]) -> Vec<Points> {
        let nodes: Vec<(Point, f64)> = nodes
            .iter()
            .map(|&[s, y, w]| ([s * self.width(y), y], w))
            .collect();
        Points::batches(&nodes).collect()
    }
}

fn along(i: usize, s: f64) -> f64 {
    (2.0 * i as f64 + 1.0).sqrt() * jacobi(i, 0, 2.0 * s - 1.0)
}

/// The Padua points of an even degree `n`, with their weights for the Chebyshev measure.
///
/// They are every other point of an `(n + 2) × (n + 1)` Chebyshev grid: exactly as many as there
/// are polynomials of degree `n`, and half as many as a full grid would need.
fn padua(n: usize) -> Vec<[f64; 3]> {
    let node = |k: usize, last: usize| {
        let weight = if k.is_multiple_of(last) { 0.5 } else { 1.0 } / last as f64;
        (0.5 * (1.0 + (PI * k as f64 / last as f64).cos()), weight)
    };
    let row = |j: usize| {
        let (y, wy) = node(j, n);
        (j % 2..=n + 1)
            .step_by(2)
            .map(move |i| node(i, n + 1))
            .map(move |(s, ws)| [s, y, 2.0 * ws * wy])
    };
    (0..=n).flat_map(row).collect()
}

pub(super) struct Reference {
    pub degree: usize,
    pub row_len: usize,
    /// Where the reaction is evaluated, by rows.
    pub points: Vec<Points>,
    /// By point, then by `i`.
    pub along: Vec<f64>,
    /// By row, then by mode.
    pub across: Vec<f64>,
    /// A rule for expanding polynomials in the reference basis.
    pub expansion_points: Vec<Points>,
    /// By mode, then by batch of that rule: the mode times the weights.
    pub expansion: Vec<crate::simd::Lanes>,
}

impl Reference {
    /// With the Padua points, whose weights are yet to be fitted to a cell.
    pub fn padua(degree: usize, exactness: usize) -> Self {
        Self::new(Shape::Square, degree, exactness, &padua(exactness))
    }

    pub fn gauss(shape: Shape, degree: usize, exactness: usize) -> Self {
        Self::new(shape, degree, exactness, &shape.gauss(exactness))
    }

    fn new(shape: Shape, degree: usize, exactness: usize, nodes: &[[f64; 3]]) -> Self {
        let row_len = exactness / 2 + 1;
        let across = |row: &[[f64; 3]]| {
            let y = row[0][1];
            exponents(degree).map(move |mode| shape.across(mode, y))
        };
        let rule = shape.gauss(2 * degree);
        let weighted_mode = |mode: (usize, usize)| {
            let weigh =
                |&[s, y, w]: &[f64; 3]| [s, y, w * along(mode.0, s) * shape.across(mode, y)];
            shape.batches(&rule.iter().map(weigh).collect::<Vec<_>>())
        };
        Self {
            degree,
            row_len,
            points: shape.batches(nodes),
            along: nodes
                .iter()
                .flat_map(|&[s, ..]| (0..=degree).map(move |i| along(i, s)))
                .collect(),
            across: nodes.chunks(row_len).flat_map(across).collect(),
            expansion_points: shape.batches(&rule),
            expansion: exponents(degree)
                .flat_map(weighted_mode)
                .map(|batch| batch.weight)
                .collect(),
        }
    }

    pub fn point_count(&self) -> usize {
        self.along.len() / (self.degree + 1)
    }
}
