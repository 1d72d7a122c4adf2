//! Discontinuous polynomials on a mesh, in a basis that is orthonormal on each cell.

mod basis;
mod dissection;
mod field;
mod probe;
mod products;
mod projector;
mod quadrature;
mod refine;
mod side;
mod trace;
mod transfer;

#[cfg(test)]
pub(crate) mod tests;

use std::sync::OnceLock;

use rayon::prelude::*;

pub(crate) use basis::{Basis, MAX_DEGREE, MAX_MODES, Values, mode_count};
pub(crate) use dissection::{Dissection, invert};
pub(crate) use field::{BadData, Field, Place, Samples};
pub(crate) use products::Products;
pub(crate) use projector::{Projector, Scan};
pub(crate) use quadrature::{LineRule, Points, TriangleRule, gauss_grid};
pub(crate) use side::{Side, sides};
pub(crate) use trace::{FaceRules, FaceSampler};
pub(crate) use transfer::{Delta, transfer};

use crate::mesh::Mesh;
use crate::simd::{LANES, Lanes, vectorised};

pub(crate) type Point = [f64; 2];

/// Coefficient vectors are ordered by the cell's *position* in the dissection, then by species,
/// then by mode.
pub(crate) struct Space {
    pub mesh: Mesh,
    pub degree: usize,
    /// Basis functions per cell.
    pub modes: usize,
    /// The cell at each position.
    pub cells: Vec<usize>,
    /// The position of each cell.
    pub positions: Vec<usize>,
    bases: Vec<Basis>,
    /// Exact for the product of two functions of the space.
    pub face_rule: LineRule,
    /// Exact for the product of two gradients.
    pub gradient_rule: TriangleRule,
    /// For data that are not polynomials, where the rule's own error should not show.
    pub data_rule: TriangleRule,
    pub face_data_rule: LineRule,
    /// Where the extremes of a function are looked for.
    pub samples: TriangleRule,
    /// For each cell, how far from its mean a function of unit deviation can be at a sample.
    reach: Vec<OnceLock<f64>>,
}

impl Space {
    /// `cells` gives the cell at each position, and `positions` is its inverse.
    pub fn new(mesh: &Mesh, degree: usize, cells: Vec<usize>, positions: Vec<usize>) -> Self {
        let cell_rule = TriangleRule::gauss(2 * degree);
        let basis = |cell| Basis::new(mesh.cell(cell), degree, &cell_rule);
        Self {
            mesh: mesh.clone(),
            degree,
            modes: mode_count(degree),
            positions,
            cells,
            bases: (0..mesh.cell_count()).into_par_iter().map(basis).collect(),
            face_rule: LineRule::gauss(2 * degree),
            gradient_rule: TriangleRule::gauss(2 * degree - 2),
            data_rule: TriangleRule::gauss(2 * degree + 4),
            face_data_rule: LineRule::gauss(2 * degree + 4),
            samples: TriangleRule::lattice(2 * degree),
            reach: vec![OnceLock::new(); mesh.cell_count()],
        }
    }

    pub fn basis(&self, cell: usize) -> &Basis {
        &self.bases[cell]
    }

    /// The points of `rule` on a cell, each batch with the basis there.
    pub fn tabulate<'a>(
        &'a self,
        cell: usize,
        rule: &'a TriangleRule,
    ) -> impl Iterator<Item = (Points, Values)> + 'a {
        rule.on(self.mesh.cell(cell))
            .map(move |points| (points, self.bases[cell].values(&points)))
    }

    /// The mean of a function over a cell. Only the first mode, a constant, has one.
    pub fn mean(&self, cell: usize, coefficients: &[f64]) -> f64 {
        coefficients[0] / self.mesh.cell(cell).area().sqrt()
    }

    pub fn value(&self, cell: usize, coefficients: &[f64], point: Point) -> f64 {
        Lanes::combine(
            coefficients,
            &self.bases[cell].values(&Points::single(point)),
        )[0]
    }

    /// A bound on the distance of a function's samples on a cell from its mean.
    pub fn swing(&self, cell: usize, coefficients: &[f64]) -> f64 {
        let reach = self.reach[cell].get_or_init(|| {
            let tables = self.tabulate(cell, &self.samples);
            let squares =
                tables.map(|(_, basis)| basis[1..].iter().fold(Lanes::ZERO, |sum, &v| sum + v * v));
            squares
                .flat_map(|squares| squares.0)
                .fold(0.0, f64::max)
                .sqrt()
        });
        reach * norm(&coefficients[1..])
    }

    /// The lowest and the highest sample of a function on a cell, with their places.
    pub fn extremes(&self, cell: usize, coefficients: &[f64]) -> [(f64, Point); 2] {
        let mut extremes = [(f64::INFINITY, [0.0; 2]), (f64::NEG_INFINITY, [0.0; 2])];
        let mut basis = Values::new();
        for points in self.samples.on(self.mesh.cell(cell)) {
            self.bases[cell].fill(&points, &mut basis);
            let values = vectorised!(|_isa| Lanes::combine(coefficients, &basis));
            for lane in 0..LANES {
                if values[lane] < extremes[0].0 {
                    extremes[0] = (values[lane], points.point(lane));
                }
                if values[lane] > extremes[1].0 {
                    extremes[1] = (values[lane], points.point(lane));
                }
            }
        }
        extremes
    }
}

/// Adds a batch's part of the projection to a cell's coefficients. `values` go by species.
fn add_moments(points: &Points, basis: &Values, values: &[Lanes], coefficients: &mut [f64]) {
    for (&value, modes) in values
        .iter()
        .zip(coefficients.chunks_exact_mut(basis.len()))
    {
        let weighted = value * points.weight;
        for (coefficient, &basis) in modes.iter_mut().zip(basis) {
            *coefficient += weighted.dot(basis);
        }
    }
}

/// The Euclidean norm, also of numbers whose squares underflow.
pub(crate) fn norm(coefficients: &[f64]) -> f64 {
    const LIFT: f64 = 1e150;
    let squares = |scale: f64| {
        coefficients
            .iter()
            .map(|c| (scale * c).powi(2))
            .sum::<f64>()
    };
    match squares(1.0) {
        ..1e-250 => squares(LIFT).sqrt() / LIFT,
        sum => sum.sqrt(),
    }
}
