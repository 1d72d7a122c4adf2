//! The points of each cell, and the maps between values there and coefficients.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::dense::{Lu, Matrix, View, ViewMut, add_image, add_product};
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::dot;

use crate::reaction::interior_points;
use crate::space::{Point, Points, Quadrature, Space, fekete_points};

/// A cell has as many as it has modes, so any values there are those of one polynomial.
pub(crate) struct Sites {
    pub points: Vec<Point>,
    /// The square root of the cell's measure.
    pub unit: f64,
    /// Boxes of one degree share it.
    rule: Arc<Rule>,
}

/// For a cell of measure 1.
struct Rule {
    /// In the cell's frame.
    points: Vec<Point>,
    /// They integrate the cell's polynomials exactly.
    weights: Vec<f64>,
    /// A row for each point, and a column for each mode.
    basis: Matrix,
    inverse: Matrix,
}

impl Sites {
    /// By position.
    pub fn of_cells(space: &Space) -> Arc<[Self]> {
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
            let (degree, frame) = (space.degrees[cell], &space.basis(cell).frame);
            let rule = if space.is_box(cell) {
                of_boxes[&degree].clone()
            } else {
                Arc::new(Rule::new(space, cell, &rules[&degree]))
            };
            Self {
                points: Vec::from_iter(rule.points.iter().map(|&local| frame.global_point(local))),
                unit: space.mesh.cell(cell).measure().sqrt(),
                rule,
            }
        };
        space
            .cells
            .par_iter()
            .map(of_cell)
            .par_collect::<Vec<_>>()
            .into()
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Sets the `values` of one polynomial.
    pub fn evaluate(&self, coefficients: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        let basis = self.rule.basis.subcols(0, coefficients.len());
        add_image(values, self.unit.recip(), basis, coefficients);
    }

    /// Sets the `coefficients` of the polynomial that has these values, or the first of them.
    pub fn project(&self, values: &[f64], coefficients: &mut [f64]) {
        coefficients.fill(0.0);
        let inverse = self.rule.inverse.subrows(0, coefficients.len());
        add_image(coefficients, self.unit, inverse, values);
    }

    /// The same for several, which lie one after another.
    pub fn project_all(&self, values: &[f64], coefficients: &mut [f64]) {
        let (modes, count) = (self.rule.basis.ncols(), values.len() / self.len());
        coefficients.fill(0.0);
        add_product(
            ViewMut::from_column_major_slice_mut(coefficients, modes, count),
            self.unit,
            self.rule.inverse.as_ref(),
            View::from_column_major_slice(values, self.len(), count),
        );
    }

    /// Sets a `block`, by rows, to the map that multiplies a polynomial by a function's values.
    pub fn project_factor(&self, values: &[f64], block: &mut [f64]) {
        let Rule { basis, inverse, .. } = &*self.rule;
        let modes = basis.ncols();
        let scaled = Matrix::from_fn(self.len(), modes, |i, j| values[i] * basis[(i, j)]);
        block.fill(0.0);
        let block = ViewMut::from_column_major_slice_mut(block, modes, modes).transpose_mut();
        add_product(block, 1.0, inverse.as_ref(), scaled.as_ref());
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        dot(&self.rule.weights, values)
    }

    /// The root mean square of a function of the points' indices. A NaN counts as infinite.
    #[inline(always)]
    pub fn rms(&self, value: impl Fn(usize) -> f64) -> f64 {
        let weights = &self.rule.weights;
        let squares = |scale: f64| {
            let square = |point: usize| weights[point].abs() * (scale * value(point)).powi(2);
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
        let (own, modes) = (space.basis(cell), space.own_modes(cell));
        let points = fekete_points(space, cell, interior_points(space, cell, gauss));
        let mut basis = Matrix::zeros(modes, modes);
        for (row, &point) in points.iter().enumerate() {
            let values = own.values(&Points::single(point));
            (0..modes).for_each(|mode| basis[(row, mode)] = values[mode][0] / values[0][0]);
        }
        let inverse = Lu::new(basis.clone()).inverse();
        Self {
            points: Vec::from_iter(points.iter().map(|&point| own.frame.local_point(point))),
            weights: Vec::from_iter((0..modes).map(|point| inverse[(0, point)])),
            basis,
            inverse,
        }
    }
}
