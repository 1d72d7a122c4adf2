//! Rules with positive weights and every point inside its cell.
//!
//! A square fitted around a cell needs the reaction outside it, where a polynomial state may have
//! any value, and a general term none.

use super::Member;
use super::patch::Patch;
use super::reference::{Reference, ReferenceShape};
use crate::mesh::piece::{Kind, Piece};
use crate::mesh::vector::sub;
use crate::space::{Points, Quadrature, Space};

pub(super) struct InteriorRule {
    /// The block, then the simplex.
    pub references: [Reference; 2],
}

impl InteriorRule {
    pub fn new(space: &Space, degree: usize, exactness: usize) -> Self {
        Self {
            references: [ReferenceShape::Block, ReferenceShape::Simplex]
                .map(|shape| Reference::gauss(shape, space.dimension, degree, exactness)),
        }
    }

    /// For each reference, the patches of a portion's cells.
    pub fn cover(&self, space: &Space, cells: &[Member]) -> [Vec<Patch>; 2] {
        let mut patches = [Vec::new(), Vec::new()];
        for &member @ Member { cell, .. } in cells {
            if space.is_composite(cell) {
                patches[0].push(Patch::around(space, member, &self.references[0]));
            }
            for piece in pieces(space, cell) {
                let shape = usize::from(piece.kind == Kind::Simplex);
                patches[shape].push(Patch::new(space, member, &self.references[shape], piece));
            }
        }
        patches
    }
}

/// The points of a cell's patches, given the Gauss `rule` of the same exactness.
pub(crate) fn points<'a>(
    space: &'a Space,
    cell: usize,
    rule: &'a Quadrature,
) -> impl Iterator<Item = Points> {
    let fitted = if space.is_composite(cell) {
        space.fitted_rule(cell)
    } else {
        &[]
    };
    fitted
        .iter()
        .copied()
        .chain(pieces(space, cell).flat_map(|piece| rule.on_piece(piece)))
}

/// Those that get a Gauss rule. A composite cell has none.
fn pieces(space: &Space, cell: usize) -> impl Iterator<Item = Piece> {
    let whole = parallelogram(space.pieces(cell)).filter(|_| space.dimension == 2);
    let has_parts = whole.is_none() && !space.is_composite(cell);
    whole
        .into_iter()
        .chain(space.pieces(cell).take_while(move |_| has_parts))
}

/// The union of two triangles, if it is a parallelogram up to rounding.
fn parallelogram(mut triangles: impl Iterator<Item = Piece>) -> Option<Piece> {
    let (Some(first), Some(second), None) = (triangles.next(), triangles.next(), triangles.next())
    else {
        return None;
    };
    let [first, second] =
        [first, second].map(|piece| arrayvec::ArrayVec::<_, 8>::from_iter(piece.corners()));
    let size = |axis: usize| first.iter().map(|corner| corner[axis].abs()).sum::<f64>();
    let is_in_second = |point: [f64; 3]| {
        second.iter().any(|corner| {
            (0..2).all(|axis| (corner[axis] - point[axis]).abs() <= 4.0 * f64::EPSILON * size(axis))
        })
    };
    (0..3).find_map(|own| {
        let [a, b, c] = [0, 1, 2].map(|k| first[(own + k) % 3]);
        let whole = Piece::block(a, &[sub(b, a), sub(c, a)]);
        [b, c, whole.at([1.0; 3])]
            .into_iter()
            .all(is_in_second)
            .then_some(whole)
    })
}
