//! The reference shapes, whose bases factor along layers and rows of points.

use std::f64::consts::PI;
use std::sync::OnceLock;

use swip_linear::simd::Lanes;

use super::polynomials::jacobi;
use crate::space::{Point, Points, exponents, gauss_line, mode_index};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ReferenceShape {
    /// The unit square or cube, with products of Legendre polynomials.
    Block,
    /// The unit triangle or tetrahedron, with Dubiner's polynomials.
    Simplex,
}

/// Coordinates before the collapse onto a simplex, and a weight.
type WeightedPoint = (Point, f64);

impl ReferenceShape {
    /// The size of the row or the layer at a height.
    fn width(self, height: f64) -> f64 {
        if self == Self::Block {
            1.0
        } else {
            1.0 - height
        }
    }

    /// An orthonormal mode is the product of one factor for each axis.
    fn factor(self, mode: [usize; 3], axis: usize, t: f64) -> f64 {
        let (earlier, alpha) = match (self, mode[..axis].iter().sum::<usize>()) {
            (Self::Block, _) => (0, 0),
            (Self::Simplex, earlier) => (earlier, 2 * earlier + axis),
        };
        let norm = ((2 * mode[axis] + alpha + 1) as f64).sqrt();
        norm * (1.0 - t).powi(earlier as i32) * jacobi(mode[axis], alpha, 2.0 * t - 1.0)
    }

    /// Repeats nodes at the Gauss points of a further axis.
    fn extrude(self, nodes: &[WeightedPoint], axis: usize, degree: usize) -> Vec<WeightedPoint> {
        let layer = |(t, across): (f64, f64)| {
            nodes.iter().map(move |&(mut at, weight)| {
                at[axis] = t;
                (at, weight * across)
            })
        };
        gauss_line(degree, if self == Self::Block { 0 } else { axis })
            .into_iter()
            .flat_map(layer)
            .collect()
    }

    /// By rows, exact up to an even `degree`.
    fn gauss(self, dimension: usize, degree: usize) -> Vec<WeightedPoint> {
        (0..dimension).fold(vec![([0.0; 3], 1.0)], |nodes, axis| {
            self.extrude(&nodes, axis, degree)
        })
    }

    fn batches(self, nodes: impl Iterator<Item = WeightedPoint>) -> Vec<Points> {
        let collapse = |([s, t, z], weight): WeightedPoint| {
            (
                [s * self.width(t) * self.width(z), t * self.width(z), z],
                weight,
            )
        };
        Points::batches(&Vec::from_iter(nodes.map(collapse))).collect()
    }
}

/// The Padua points of an even degree `n`, with their weights for the Chebyshev measure.
///
/// They are every other point of an `(n + 2) × (n + 1)` Chebyshev grid: exactly as many as there
/// are polynomials of degree `n`, and half as many as a full grid would need.
fn padua(n: usize) -> Vec<WeightedPoint> {
    let node = |k: usize, last: usize| {
        let weight = if k.is_multiple_of(last) { 0.5 } else { 1.0 } / last as f64;
        (0.5 * (1.0 + (PI * k as f64 / last as f64).cos()), weight)
    };
    let row = |j: usize| {
        let (y, wy) = node(j, n);
        (j % 2..=n + 1)
            .step_by(2)
            .map(move |i| node(i, n + 1))
            .map(move |(s, ws)| ([s, y, 0.0], 2.0 * ws * wy))
    };
    (0..=n).flat_map(row).collect()
}

pub(super) struct Reference {
    pub dimension: usize,
    pub degree: usize,
    pub row_len: usize,
    /// Where the reaction is evaluated, by layers and then by rows.
    pub points: Vec<Points>,
    /// The factors of the first axis: by point of a layer, then by power.
    pub along: Vec<f64>,
    /// The factors of the second axis: by row, then by mode of the plane.
    pub across: Vec<f64>,
    /// The factors of a third axis: by layer, then by mode, each with the mode of the plane that it
    /// multiplies.
    pub upward: Vec<Vec<(usize, f64)>>,
    shape: ReferenceShape,
    /// It is built on first use, since boxes do not need it.
    expansion: OnceLock<ExpansionRule>,
}

/// A rule for expanding polynomials in the reference basis.
pub(super) struct ExpansionRule {
    pub points: Vec<Points>,
    /// By mode, then by batch: the mode times the weights.
    pub weighted_modes: Vec<Lanes>,
}

impl Reference {
    /// A square with the Padua points, whose weights are yet to be fitted to a cell.
    pub fn padua(degree: usize, exactness: usize) -> Self {
        Self::new(
            ReferenceShape::Block,
            [2, degree, exactness],
            &padua(exactness),
        )
    }

    pub fn gauss(shape: ReferenceShape, dimension: usize, degree: usize, exactness: usize) -> Self {
        Self::new(
            shape,
            [dimension, degree, exactness],
            &shape.gauss(dimension, exactness),
        )
    }

    fn new(
        shape: ReferenceShape,
        [dimension, degree, exactness]: [usize; 3],
        nodes: &[WeightedPoint],
    ) -> Self {
        let row_len = exactness / 2 + 1;
        let layer = &nodes[..if dimension == 2 {
            nodes.len()
        } else {
            row_len * row_len
        }];
        let along = |&([s, ..], _): &WeightedPoint| {
            (0..=degree).map(move |i| shape.factor([i, 0, 0], 0, s))
        };
        let across = |&([_, t, _], _): &WeightedPoint| {
            exponents(2, degree).map(move |mode| shape.factor(mode, 1, t))
        };
        let upward = |&([.., z], _): &WeightedPoint| {
            exponents(3, degree)
                .map(|mode @ [i, j, _]| (mode_index(2, [i, j, 0]), shape.factor(mode, 2, z)))
                .collect()
        };
        Self {
            dimension,
            degree,
            row_len,
            points: shape.batches(nodes.iter().copied()),
            along: layer.iter().flat_map(along).collect(),
            across: layer.iter().step_by(row_len).flat_map(across).collect(),
            upward: nodes
                .iter()
                .step_by(layer.len())
                .filter(|_| dimension == 3)
                .map(upward)
                .collect(),
            shape,
            expansion: OnceLock::new(),
        }
    }

    pub fn expansion(&self) -> &ExpansionRule {
        let (shape, dimension, degree) = (self.shape, self.dimension, self.degree);
        self.expansion.get_or_init(|| {
            let rule = shape.gauss(dimension, 2 * degree);
            let weighted_mode = |mode: [usize; 3]| {
                let weigh = |&(at, weight): &WeightedPoint| {
                    (
                        at,
                        (0..dimension).fold(weight, |product, axis| {
                            product * shape.factor(mode, axis, at[axis])
                        }),
                    )
                };
                shape.batches(rule.iter().map(weigh))
            };
            ExpansionRule {
                points: shape.batches(rule.iter().copied()),
                weighted_modes: exponents(dimension, degree)
                    .flat_map(weighted_mode)
                    .map(|batch| batch.weight)
                    .collect(),
            }
        })
    }

    pub fn layer_len(&self) -> usize {
        self.along.len() / (self.degree + 1)
    }

    pub fn point_count(&self) -> usize {
        self.layer_len() * self.upward.len().max(1)
    }
}
