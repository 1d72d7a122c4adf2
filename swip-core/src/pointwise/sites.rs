//! The points of each cell, and the maps between values there and coefficients.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::dense::{Matrix, View, ViewMut, add_image, add_product};
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::dot;

use crate::reaction::interior_points;
use crate::space::{Point, Points, Quadrature, Space};

/// A Gauss rule that is exact for the product of two of a cell's polynomials, so values that come
/// from a polynomial are projected back onto it.
pub(crate) struct Sites {
    pub points: Vec<Point>,
    /// The square root of the cell's measure.
    pub unit: f64,
    /// Boxes of one degree share it.
    rule: Arc<Rule>,
}

/// For a cell of measure 1.
struct Rule {
    weights: Vec<f64>,
    /// A row for each point, and a column for each mode.
    basis: Matrix,
    /// Its transpose, times the weights.
    moments: Matrix,
}

impl Sites {
    /// By position.
    pub fn of_cells(space: &Space) -> Vec<Self> {
        let (mut rules, mut of_boxes) = (BTreeMap::new(), BTreeMap::new());
        for &cell in &space.cells {
            let degree = space.degrees[cell];
            let gauss = || Quadrature::gauss(space.dimension, 2 * degree);
            let gauss = rules.entry(degree).or_insert_with(gauss);
            if space.is_box(cell) {
                (of_boxes.entry(degree)).or_insert_with(|| Arc::new(Rule::new(space, cell, gauss)));
            }
        }
        let of_cell = |&cell: &usize| {
            let (degree, gauss) = (space.degrees[cell], &rules[&space.degrees[cell]]);
            let nodes = interior_points(space, cell, gauss).flat_map(Points::nodes);
            Self {
                points: nodes.map(|(point, _)| point).collect(),
                unit: space.mesh.cell(cell).measure().sqrt(),
                rule: if space.is_box(cell) {
                    of_boxes[&degree].clone()
                } else {
                    Arc::new(Rule::new(space, cell, gauss))
                },
            }
        };
        space.cells.par_iter().map(of_cell).par_collect()
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Each point's share of the cell.
    pub fn weights(&self) -> &[f64] {
        &self.rule.weights
    }

    /// Sets the `values` of one polynomial.
    pub fn evaluate(&self, coefficients: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        let basis = self.rule.basis.subcols(0, coefficients.len());
        add_image(values, self.unit.recip(), basis, coefficients);
    }

    /// Sets the `coefficients` of one function's projection.
    pub fn project(&self, values: &[f64], coefficients: &mut [f64]) {
        coefficients.fill(0.0);
        let moments = self.rule.moments.subrows(0, coefficients.len());
        add_image(coefficients, self.unit, moments, values);
    }

    /// The same for several, which lie one after another.
    pub fn project_all(&self, values: &[f64], coefficients: &mut [f64]) {
        let (modes, count) = (self.rule.basis.ncols(), values.len() / self.len());
        coefficients.fill(0.0);
        add_product(
            ViewMut::from_column_major_slice_mut(coefficients, modes, count),
            self.unit,
            self.rule.moments.as_ref(),
            View::from_column_major_slice(values, self.len(), count),
        );
    }

    /// Sets a symmetric `block` to the integrals of a function times each pair of modes.
    pub fn project_factor(&self, values: &[f64], block: &mut [f64]) {
        let Rule { basis, moments, .. } = &*self.rule;
        let modes = basis.ncols();
        let scaled = Matrix::from_fn(self.len(), modes, |i, j| values[i] * basis[(i, j)]);
        block.fill(0.0);
        let block = ViewMut::from_column_major_slice_mut(block, modes, modes);
        add_product(block, 1.0, moments.as_ref(), scaled.as_ref());
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        dot(self.weights(), values)
    }

    /// The root mean square of a function of the points' indices. A NaN counts as infinite.
    #[inline(always)]
    pub fn rms(&self, value: impl Fn(usize) -> f64) -> f64 {
        let weights = self.weights();
        let squares = |scale: f64| {
            let square = |point: usize| weights[point] * (scale * value(point)).powi(2);
            let (mut sums, whole) = ([0.0; 4], weights.len() / 4 * 4);
            for first in (0..whole).step_by(4) {
                (0..4).for_each(|k| sums[k] += square(first + k));
            }
            sums.into_iter().sum::<f64>() + (whole..weights.len()).map(square).sum::<f64>()
        };
        const LIFT: f64 = 1e150;
        match squares(1.0) {
            ..1e-250 => squares(LIFT).sqrt() / LIFT,
            sum if sum.is_nan() => f64::INFINITY,
            sum => sum.sqrt(),
        }
    }
}

impl Rule {
    fn new(space: &Space, cell: usize, gauss: &Quadrature) -> Self {
        let (mut weights, mut rows) = (Vec::new(), Vec::new());
        for points in interior_points(space, cell, gauss) {
            let values = space.basis(cell).values(&points);
            for lane in 0..points.len {
                weights.push(points.weight[lane]);
                rows.push(Vec::from_iter(
                    values.iter().map(|mode| mode[lane] / values[0][0]),
                ));
            }
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let (points, modes) = (rows.len(), space.own_modes(cell));
        Self {
            basis: Matrix::from_fn(points, modes, |i, j| rows[i][j]),
            moments: Matrix::from_fn(modes, points, |i, j| weights[j] * rows[j][i]),
            weights,
        }
    }
}
