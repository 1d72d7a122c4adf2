//! Covering a polygon with one square or with its triangles.

use std::f64::consts::FRAC_PI_2;

use swip_linear::simd::{Isa, Lanes, vectorised};

use super::Member;
use super::patch::Patch;
use super::reference::{Reference, ReferenceShape};
use crate::mesh::piece::Piece;
use crate::space::{Point, Points, Quadrature, Space, Values, exponents, mode_count, to_unit};

/// How much a square may magnify rounding errors, for a state whose highest modes are as large as
/// its mean. A higher limit lets more cells use one square in place of their triangles, which is
/// faster but loses digits. A resolved state loses far fewer, since it stays small around its cell
/// too.
const MAX_MAGNIFICATION: f64 = 1e6;

/// How many orientations are tried for the square. More find a tighter square, and take longer to
/// set up.
const ANGLES: usize = 12;

pub(super) struct SquareFitter<'a> {
    space: &'a Space,
    references: [Reference; 2],
    exactness: usize,
    reaction_degree: usize,

    moment_rule: Quadrature,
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
        chebyshev(isa, points.at[0], in_x);
        chebyshev(isa, points.at[1], in_y);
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

impl<'a> SquareFitter<'a> {
    pub fn new(space: &'a Space, [degree, exactness]: [usize; 2], reaction_degree: usize) -> Self {
        let references = [
            Reference::padua(degree, exactness),
            Reference::gauss(ReferenceShape::Simplex, 2, degree, exactness),
        ];
        let batches = references[0].points.len();

        // Chebyshev modes are orthogonal on the Padua points, so the interpolant's coefficients are
        // plain sums, and its integral is their product with the moments.
        let mut interpolation = vec![Lanes::ZERO; mode_count(2, exactness) * batches];
        for (batch, points) in references[0].points.iter().enumerate() {
            let mut modes = vec![Lanes::ZERO; mode_count(2, exactness)];
            add_chebyshev_modes(
                points,
                &mut vec![Lanes::ZERO; 2 * (exactness + 1)],
                &mut modes,
            );
            for (mode, [i, j, _]) in exponents(2, exactness).enumerate() {
                let in_x = if i == 0 { 1.0 } else { 2.0 };
                let in_y = if j.is_multiple_of(exactness) {
                    1.0
                } else {
                    2.0
                };
                interpolation[mode * batches + batch] = modes[mode] * (in_x * in_y);
            }
        }
        let moment_rule = Quadrature::gauss(2, exactness);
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
    pub fn cover(&self, cells: &[Member]) -> [Vec<Patch>; 2] {
        let (mut squares, mut triangles) = (Vec::new(), Vec::new());
        for &member @ Member { cell, .. } in cells {
            let pieces = Vec::from_iter(self.space.pieces(cell));
            let patch =
                |reference: &Reference, piece| Patch::new(self.space, member, reference, piece);
            let [square, triangle] = &self.references;
            // One triangle has fewer points than a square.
            match (pieces.len() > 1)
                .then(|| self.fit_square(cell, &pieces))
                .flatten()
            {
                Some((around, weights)) => squares.push(Patch {
                    weights: bytemuck::cast_slice(&weights).to_vec(),
                    ..patch(square, around)
                }),
                None => triangles.extend(pieces.into_iter().map(|piece| patch(triangle, piece))),
            }
        }
        [squares, triangles]
    }

    /// A parallelogram around the cell, and weights at its Padua points that integrate over the
    /// cell, if they are well conditioned.
    fn fit_square(&self, cell: usize, pieces: &[Piece]) -> Option<(Piece, Vec<Lanes>)> {
        let around = self.parallelogram(cell, pieces);
        let to_square = to_unit(&around);
        let in_square =
            |piece: &Piece| Piece::simplex(&Vec::from_iter(piece.corners().map(&to_square)));
        let mut moments = vec![Lanes::ZERO; mode_count(2, self.exactness)];
        let mut scratch = vec![Lanes::ZERO; 2 * (self.exactness + 1)];
        for points in pieces
            .iter()
            .flat_map(|piece| self.moment_rule.on_piece(in_square(piece)))
        {
            add_chebyshev_modes(&points, &mut scratch, &mut moments);
        }
        let mut weights = vec![Lanes::ZERO; self.references[0].points.len()];
        vectorised!(|isa| {
            for (moment, row) in moments.iter().zip(self.interpolation.chunks(weights.len())) {
                let moment = isa.splat(moment.sum() * around.measure());
                for (weight, &entry) in weights.iter_mut().zip(row) {
                    *weight = isa.mul_add(moment, entry, *weight);
                }
            }
        });
        (self.magnification(cell, &around, &weights) <= MAX_MAGNIFICATION)
            .then_some((around, weights))
    }

    /// The smallest of a few rectangles around the cell, in coordinates that make the cell round.
    fn parallelogram(&self, cell: usize, pieces: &[Piece]) -> Piece {
        let frame = &self.space.basis(cell).frame;
        let local = Vec::from_iter(
            pieces
                .iter()
                .flat_map(|piece| piece.corners())
                .map(|corner| frame.local_point(corner)),
        );
        let rectangle = |step: usize| {
            let (sin, cos) = (FRAC_PI_2 * step as f64 / ANGLES as f64).sin_cos();
            let turn = |[x, y, _]: Point, sin: f64| [cos * x + sin * y, cos * y - sin * x, 0.0];
            let [low, high] =
                crate::mesh::vector::bounds(local.iter().map(|&vertex| turn(vertex, sin)));
            let edges = [[high[0] - low[0], 0.0, 0.0], [0.0, high[1] - low[1], 0.0]];
            Piece::block(
                frame.global_point(turn(low, -sin)),
                &edges.map(|edge| frame.to_global(turn(edge, -sin))),
            )
        };
        (1..ANGLES).map(rectangle).fold(
            rectangle(0),
            |a, b| if b.measure() < a.measure() { b } else { a },
        )
    }

    /// The sum of the sizes of the rule's terms, for a state and a test function of unit mean square.
    /// Polynomials grow quickly outside the cell, and those terms must cancel.
    fn magnification(&self, cell: usize, around: &Piece, weights: &[Lanes]) -> f64 {
        let area = self.space.mesh.cell(cell).measure();
        let square = &self.references[0];
        // A weight that happens to be tiny still carries the rounding error of an average one.
        let average = area / square.point_count() as f64;
        let (mut sum, mut values) = (0.0, Values::new());
        for (points, weights) in square.points.iter().zip(weights) {
            self.space
                .basis(cell)
                .fill(&points.mapped(around), &mut values);
            let squares = values
                .iter()
                .fold(Lanes::ZERO, |sum, &value| sum + value * value);
            for lane in 0..points.len {
                let size = (squares[lane] * area / self.space.own_modes(cell) as f64).sqrt();
                sum += (weights[lane].abs() + average) * size.powi(self.reaction_degree as i32 + 1);
            }
        }
        sum / area
    }
}
