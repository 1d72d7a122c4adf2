//! Where the extremes of a function on a cell are looked for.

use swip_linear::simd::{LANES, Lanes, vectorised};
use swip_linear::vector::norm;

use super::{Point, Points, Quadrature, Space, Values, mode_count};
use crate::mesh::vector::{dot, sub};

impl Space {
    /// A lattice on each piece, which is thinned out in a solid cell of several.
    pub fn samples(&self, cell: usize) -> impl Iterator<Item = Points> {
        let thinned = self.is_composite(cell).then(|| {
            self.cache(cell)
                .samples
                .get_or_init(|| self.thinned_lattice(cell))
        });
        let whole = thinned.is_none().then(|| {
            self.pieces(cell)
                .flat_map(|piece| self.lattice.on_piece(piece))
        });
        thinned
            .into_iter()
            .flatten()
            .copied()
            .chain(whole.into_iter().flatten())
    }

    /// The outermost point in each box of a grid over the cell, since extremes favour corners.
    fn thinned_lattice(&self, cell: usize) -> Vec<Points> {
        let frame = &self.basis(cell).frame;
        let shape = self.mesh.cell(cell);
        let side = 2 * self.degree + 2;
        let lattice = Quadrature::lattice(3, 2 * self.degree);
        let points = || {
            lattice
                .on(shape)
                .flat_map(Points::nodes)
                .map(|(point, _)| (point, frame.local_point(point)))
        };
        let corners = shape.pieces().flat_map(|piece| piece.corners());
        let [low, high] =
            crate::mesh::vector::bounds(corners.map(|corner| frame.local_point(corner)));
        let mut outermost: Vec<Option<(Point, f64)>> = vec![None; side.pow(3)];
        for (point, local) in points() {
            let tick = |axis: usize| {
                ((sub(local, low)[axis] / sub(high, low)[axis] * side as f64) as usize)
                    .min(side - 1)
            };
            let best = &mut outermost[(tick(2) * side + tick(1)) * side + tick(0)];
            if best.is_none_or(|(_, reach)| dot(local, local) > reach) {
                *best = Some((point, dot(local, local)));
            }
        }
        Points::batches(&Vec::from_iter(
            outermost
                .into_iter()
                .flatten()
                .map(|(point, _)| (point, 0.0)),
        ))
        .collect()
    }

    /// A bound on the distance of a function's samples on a cell from its mean.
    pub fn swing(&self, cell: usize, coefficients: &[f64]) -> f64 {
        self.swing_of_highest(cell, coefficients, self.degrees[cell])
    }

    /// The same for its part in so many of the cell's highest `degrees`.
    pub fn swing_of_highest(&self, cell: usize, coefficients: &[f64], degrees: usize) -> f64 {
        let first = mode_count(self.dimension, self.degrees[cell].saturating_sub(degrees));
        let reach = self.cache(cell).reach.get_or_init(|| {
            let squares = self.samples(cell).map(|points| {
                self.basis(cell).values(&points)[1..]
                    .iter()
                    .fold(Lanes::ZERO, |sum, &v| sum + v * v)
            });
            squares
                .flat_map(|squares| squares.0)
                .fold(0.0, f64::max)
                .sqrt()
        });
        reach * norm(&coefficients[first..])
    }

    /// The lowest and the highest sample of a function on a cell, with their places.
    pub fn extremes(&self, cell: usize, coefficients: &[f64]) -> [(f64, Point); 2] {
        let mut extremes = [(f64::INFINITY, [0.0; 3]), (f64::NEG_INFINITY, [0.0; 3])];
        let mut basis = Values::new();
        for points in self.samples(cell) {
            self.basis(cell).fill(&points, &mut basis);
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
