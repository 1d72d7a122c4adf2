//! The quadratic in place and time that is nearest to a cloud of values.

use arrayvec::ArrayVec;
use swip_linear::simd::{Isa, Lanes, vectorised};

use super::cloud::{Cloud, extremes};
use crate::space::Point;

/// Those of a quadratic in four variables.
const TERMS: usize = 15;
/// A term that the earlier ones explain up to this share is left out, as on a flat wall.
const DEPENDENT: f64 = 1e-9;

type Factor = [[f64; TERMS]; TERMS];

/// The terms at a cloud's points.
pub(super) struct Trend {
    /// Each axis along which the points differ, with their middle and the inverse of their reach.
    axes: ArrayVec<(usize, f64, f64), 4>,
    /// By term, then by batch.
    columns: Vec<Lanes>,
    batches: usize,
    /// Of the normal equations for all points.
    factor: Factor,
}

/// The quadratic's coefficients, and what it leaves of the values.
pub(super) struct Fit {
    coefficients: [f64; TERMS],
    pub residuals: Vec<Lanes>,
}

/// The factors of each term among so many variables, where 0 stands for the constant.
fn pairs(variables: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..=variables).flat_map(move |first| (first..=variables).map(move |second| [first, second]))
}

impl Trend {
    pub fn new(cloud: &Cloud) -> Self {
        let batches = cloud.coordinate(0).len();
        let mut columns = Vec::with_capacity(TERMS * batches);
        columns.resize(batches, Lanes::splat(1.0));
        let mut axes = ArrayVec::new();
        vectorised!(|_isa| {
            for axis in 0..4 {
                let [low, high] = extremes(cloud.coordinate(axis));
                if high - low > 16.0 * f64::EPSILON * low.abs().max(high.abs()) {
                    let (middle, scale) = (low.midpoint(high), 2.0 / (high - low));
                    axes.push((axis, middle, scale));
                    for &batch in cloud.coordinate(axis) {
                        columns.push((batch - middle) * scale);
                    }
                }
            }
            for [first, second] in pairs(axes.len()).skip(1 + axes.len()) {
                for batch in 0..batches {
                    columns
                        .push(columns[first * batches + batch] * columns[second * batches + batch]);
                }
            }
        });
        Self {
            factor: factorise(&columns, batches),
            axes,
            columns,
            batches,
        }
    }

    pub fn fit(&self, values: &[Lanes]) -> Fit {
        self.solve(&self.columns, &self.factor, values)
    }

    /// The same for the points that are `kept`, which has 1 for them and 0 for the rest.
    pub fn fit_among(&self, values: &[Lanes], kept: &[Lanes]) -> Fit {
        let mut columns = self.columns.clone();
        for column in columns.chunks_mut(self.batches) {
            for (batch, &kept) in column.iter_mut().zip(kept) {
                *batch = *batch * kept;
            }
        }
        self.solve(&columns, &factorise(&columns, self.batches), values)
    }

    fn solve(&self, columns: &[Lanes], factor: &Factor, values: &[Lanes]) -> Fit {
        let terms = columns.len() / self.batches;
        let (mut coefficients, mut residuals) = ([0.0; TERMS], values.to_vec());
        // A large constant would cost the variation its digits.
        let offset = values[0][0];
        vectorised!(|isa| {
            for residual in &mut residuals {
                *residual = *residual - offset;
            }
            for (term, column) in columns.chunks(self.batches).enumerate() {
                let mut sum = isa.dot(column, &residuals);
                for earlier in 0..term {
                    sum -= factor[term][earlier] * coefficients[earlier];
                }
                coefficients[term] = sum * factor[term][term];
            }
            for (term, column) in self.columns.chunks(self.batches).enumerate().rev() {
                for later in term + 1..terms {
                    coefficients[term] -= factor[later][term] * coefficients[later];
                }
                coefficients[term] *= factor[term][term];
                for (residual, &batch) in residuals.iter_mut().zip(column) {
                    *residual = isa.mul_add(isa.splat(-coefficients[term]), batch, *residual);
                }
            }
        });
        coefficients[0] += offset;
        Fit {
            coefficients,
            residuals,
        }
    }

    pub fn value(&self, fit: &Fit, [x, y, z]: Point, time: f64) -> f64 {
        let mut variables = [1.0; 5];
        for (variable, &(axis, middle, scale)) in variables[1..].iter_mut().zip(&self.axes) {
            *variable = ([x, y, z, time][axis] - middle) * scale;
        }
        let terms = pairs(self.axes.len()).zip(fit.coefficients);
        terms
            .map(|([a, b], coefficient)| coefficient * variables[a] * variables[b])
            .sum()
    }
}

/// Cholesky's factor of the columns' Gram matrix, with the inverses on its diagonal. Those are zero
/// for dependent columns.
fn factorise(columns: &[Lanes], batches: usize) -> Factor {
    let mut factor = [[0.0; TERMS]; TERMS];
    vectorised!(|isa| {
        for (i, column) in columns.chunks(batches).enumerate() {
            for (j, other) in columns.chunks(batches).enumerate().take(i + 1) {
                factor[i][j] = isa.dot(column, other);
            }
        }
    });
    let terms = columns.len() / batches;
    let least: [f64; TERMS] = std::array::from_fn(|term| DEPENDENT * factor[term][term]);
    for j in 0..terms {
        let pivot = factor[j][j];
        factor[j][j] = if pivot > least[j] {
            pivot.sqrt().recip()
        } else {
            0.0
        };
        let mut below = [0.0; TERMS];
        for i in j + 1..terms {
            below[i] = factor[i][j] * factor[j][j];
            factor[i][j] = below[i];
            for k in j + 1..=i {
                factor[i][k] -= below[i] * below[k];
            }
        }
    }
    factor
}
