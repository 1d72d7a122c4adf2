//! Covering a cell with one square or with its triangles.

use std::f64::consts::FRAC_PI_2;

use super::polynomials::exponents;
use super::reference::{Reference, Shape};
use crate::simd::{Isa, Lanes, vectorised};
use crate::space::{Point, Points, Space, TriangleRule, Values, mode_count};

/// How much a square may magnify rounding errors, for a state whose highest modes are as large as
/// its mean. A resolved state suffers far less, since it stays small around its cell too.
const MAX_MAGNIFICATION: f64 = 1e6;

/// Orientations tried for the square.
const ANGLES: usize = 12;

pub(super) struct Patch {
    pub cell: usize,
    /// The cell's place in its portion.
    pub slot: usize,
    /// The images of (0, 0), (1, 0) and (0, 1).
    pub corners: [Point; 3],
    /// The cell's modes in the reference basis. Each row stops after the modes of its own degree.
    pub expansion: Vec<f64>,
    pub weights: Vec<f64>,
}

pub(super) struct Fitter<'a> {
    space: &'a Space,
    references: [Reference; 2],
    exactness: usize,
    reaction_degree: usize,

    moment_rule: TriangleRule,
    /// By Chebyshev mode, then by batch of the square's points: the weights of a unit moment.
    interpolation: Vec<Lanes>,
}

/// `T_0` to `T_degree`, shifted to [0, 1].
#[inline(always)]
fn chebyshev(isa: impl Isa, x: Lanes, values: &mut [Lanes]) {
    let x = x * 2.0 - 1.0;
    (values[0], values[1]) = (isa.splat(1.0), x);
    for k in 2..values.len() {
        values[k] = isa.mul(x + x, values[k - 1]) - values[k - 2];
    }
}

/// Adds `weight·T_i(x)·T_j(y)` to the sum of each mode; `scratch` has `2·(degree + 1)` entries.
fn add_chebyshev_modes(points: &Points, scratch: &mut [Lanes], sums: &mut [Lanes]) {
    let (in_x, in_y) = scratch.split_at_mut(scratch.len() / 2);
    vectorised!(|isa| {
        chebyshev(isa, points.x, in_x);
        chebyshev(isa, points.y, in_y);
        for value in in_y.iter_mut() {
            *value = isa.mul(*value, points.weight);
        }
        for total in 0..in_x.len() {
            let sums = &mut sums[total * (total + 1) / 2..][..=total];
            for (j, sum) in sums.iter_mut().enumerate() {
                *sum = isa.mul_add(in_x[total - j], in_y[j], *sum);
            }
        }
    });
}

impl<'a> Fitter<'a> {
    pub fn new(space: &'a Space, exactness: usize, reaction_degree: usize) -> Self {
        let references = [
            Reference::padua(space.degree, exactness),
            Reference::gauss(Shape::Triangle, space.degree, exactness),
        ];
        let batches = references[0].points.len();

        // Chebyshev modes are orthogonal on the Padua points, so the interpolant's coefficients are
        // plain sums, and its integral is their product with the moments.
        let mut interpolation = vec![Lanes::ZERO; mode_count(exactness) * batches];
        for (batch, points) in references[0].points.iter().enumerate() {
            let mut modes = vec![Lanes::ZERO; mode_count(exactness)];
            add_chebyshev_modes(
                points,
                &mut vec![Lanes::ZERO; 2 * (exactness + 1)],
                &mut modes,
            );
            for (mode, (i, j)) in exponents(exactness).enumerate() {
                let in_x = if i == 0 { 1.0 } else { 2.0 };
                let in_y = if j.is_multiple_of(exactness) {
                    1.0
                } else {
                    2.0
                };
                interpolation[mode * batches + batch] = modes[mode] * (in_x * in_y);
            }
        }
        let moment_rule = TriangleRule::gauss(exactness);
        Self {
            space,
            references,
            exactness,
            reaction_degree,

            moment_rule,
            interpolation,
        }
    }

    pub fn into_references(self) -> [Reference; 2] {
        self.references
    }

    /// The squares and the triangles that cover a portion's cells.
    pub fn cover(&self, cells: &[usize]) -> [Vec<Patch>; 2] {
        let (mut squares, mut triangles) = (Vec::new(), Vec::new());
        for (slot, &cell) in cells.iter().enumerate() {
            let pieces: Vec<[Point; 3]> = self.space.mesh.cell(cell).triangles().collect();
            let patch = |reference: &Reference, corners, weights: Vec<Lanes>| Patch {
                cell,
                slot,
                corners,
                expansion: expansion(self.space, cell, reference, corners),
                weights: bytemuck::cast_slice(&weights).to_vec(),
            };
            let [square, triangle] = &self.references;
            // One triangle has fewer points than a square.
            if let Some((corners, weights)) = (pieces.len() > 1)
                .then(|| self.fit_square(cell, &pieces))
                .flatten()
            {
                squares.push(patch(square, corners, weights));
            } else {
                for corners in pieces {
                    let weights = triangle
                        .points
                        .iter()
                        .map(|points| points.mapped(corners).weight);
                    triangles.push(patch(triangle, corners, weights.collect()));
                }
            }
        }
        [squares, triangles]
    }

    /// Three corners of a parallelogram around the cell, and weights at its Padua points that
    /// integrate over the cell, if they are well conditioned.
    fn fit_square(&self, cell: usize, pieces: &[[Point; 3]]) -> Option<([Point; 3], Vec<Lanes>)> {
        let corners = self.parallelogram(cell, pieces.as_flattened());
        let [origin, ends @ ..] = corners;
        let [u, v] = ends.map(|end| [end[0] - origin[0], end[1] - origin[1]]);
        let area = u[0] * v[1] - u[1] * v[0];
        let to_square = |[x, y]: Point| {
            let (x, y) = (x - origin[0], y - origin[1]);
            [(x * v[1] - y * v[0]) / area, (y * u[0] - x * u[1]) / area]
        };

        let mut moments = vec![Lanes::ZERO; mode_count(self.exactness)];
        let mut scratch = vec![Lanes::ZERO; 2 * (self.exactness + 1)];
        for points in pieces
            .iter()
            .flat_map(|piece| self.moment_rule.on_triangle(piece.map(to_square)))
        {
            add_chebyshev_modes(&points, &mut scratch, &mut moments);
        }
        let mut weights = vec![Lanes::ZERO; self.references[0].points.len()];
        vectorised!(|isa| {
            for (moment, row) in moments.iter().zip(self.interpolation.chunks(weights.len())) {
                let moment = isa.splat(moment.sum() * area.abs());
                for (weight, &entry) in weights.iter_mut().zip(row) {
                    *weight = isa.mul_add(moment, entry, *weight);
                }
            }
        });
        (self.magnification(cell, corners, &weights) <= MAX_MAGNIFICATION)
            .then_some((corners, weights))
    }

    /// The smallest of a few rectangles around the cell, in coordinates that make the cell round.
    fn parallelogram(&self, cell: usize, vertices: &[Point]) -> [Point; 3] {
        let (basis, centre) = (
            self.space.basis(cell),
            self.space.mesh.cell(cell).centroid(),
        );
        let apply = |matrix: [[f64; 2]; 2], [x, y]: Point| matrix.map(|[a, b]| a * x + b * y);
        let local: Vec<Point> = vertices
            .iter()
            .map(|v| apply(basis.to_local(), [v[0] - centre[0], v[1] - centre[1]]))
            .collect();

        let rectangle = |step: usize| {
            let (sin, cos) = (FRAC_PI_2 * step as f64 / ANGLES as f64).sin_cos();
            let (mut low, mut high) = ([f64::MAX; 2], [f64::MIN; 2]);
            for turned in local
                .iter()
                .map(|&vertex| apply([[cos, sin], [-sin, cos]], vertex))
            {
                low = [low[0].min(turned[0]), low[1].min(turned[1])];
                high = [high[0].max(turned[0]), high[1].max(turned[1])];
            }
            let corners = [low, [high[0], low[1]], [low[0], high[1]]];
            (
                (high[0] - low[0]) * (high[1] - low[1]),
                corners.map(|corner| apply([[cos, -sin], [sin, cos]], corner)),
            )
        };
        let smallest = (1..ANGLES)
            .map(rectangle)
            .fold(rectangle(0), |a, b| if b.0 < a.0 { b } else { a });
        smallest
            .1
            .map(|corner| apply(basis.to_global(), corner))
            .map(|[x, y]| [x + centre[0], y + centre[1]])
    }

    /// The sum of the sizes of the rule's terms, for a state and a test function of unit mean square.
    /// Polynomials grow quickly outside the cell, and those terms must cancel.
    fn magnification(&self, cell: usize, corners: [Point; 3], weights: &[Lanes]) -> f64 {
        let area = self.space.mesh.cell(cell).area();
        let square = &self.references[0];
        // A weight that happens to be tiny still carries the rounding error of an average one.
        let average = area / square.point_count() as f64;
        let (mut sum, mut values) = (0.0, Values::new());
        for (points, weights) in square.points.iter().zip(weights) {
            self.space
                .basis(cell)
                .fill(&points.mapped(corners), &mut values);
            let squares = values
                .iter()
                .fold(Lanes::ZERO, |sum, &value| sum + value * value);
            for lane in 0..points.len {
                let size = (squares[lane] * area / self.space.modes as f64).sqrt();
                sum += (weights[lane].abs() + average) * size.powi(self.reaction_degree as i32 + 1);
            }
        }
        sum / area
    }
}

/// See [`Patch::expansion`].
pub(super) fn expansion(
    space: &Space,
    cell: usize,
    reference: &Reference,
    corners: [Point; 3],
) -> Vec<f64> {
    let (rule, mut values) = (&reference.expansion_points, Values::new());
    let mut modes = vec![Lanes::ZERO; space.modes * rule.len()];
    for (batch, points) in rule.iter().enumerate() {
        space.basis(cell).fill(&points.mapped(corners), &mut values);
        for (mode, &value) in modes.chunks_exact_mut(rule.len()).zip(&values) {
            mode[batch] = value;
        }
    }
    let mut expansion = Vec::new();
    vectorised!(|isa| {
        for (mode, (i, j)) in modes.chunks_exact(rule.len()).zip(exponents(space.degree)) {
            for weighted in reference
                .expansion
                .chunks_exact(rule.len())
                .take(mode_count(i + j))
            {
                expansion.push(isa.dot(mode, weighted));
            }
        }
    });
    expansion
}
