//! Rules with positive weights and every point inside its cell.
//!
//! A square fitted around a cell needs the reaction outside it, where a polynomial state may have
//! any value, and a general term none.

use super::Member;
use super::kinetics::Kinetics;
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
    pub fn cover(
        &self,
        (space, kinetics): (&Space, &Kinetics),
        cells: &[Member],
    ) -> [Vec<Patch>; 2] {
        let mut patches = [Vec::new(), Vec::new()];
        for &member @ Member { cell, .. } in cells {
            if is_fitted(space, kinetics, cell) {
                patches[0].push(Patch::around(space, member, &self.references[0]));
                continue;
            }
            for piece in pieces(space, cell) {
                let shape = usize::from(piece.kind == Kind::Simplex);
                patches[shape].push(Patch::new(space, member, &self.references[shape], piece));
            }
        }
        patches
    }
}

/// Whether the reaction takes a cell's fitted rule. In the plane, inputs are surveyed at the points of
/// the triangles, so they need those.
fn is_fitted(space: &Space, kinetics: &Kinetics, cell: usize) -> bool {
    let is_plain = kinetics.program().is_some() && kinetics.structure().inputs().is_empty();
    space.is_composite(cell) || (is_plain && space.is_ragged(cell))
}

/// The points of a cell's patches, given the Gauss `rule` of the same exactness.
pub(super) fn of_patches<'a>(
    (space, kinetics): (&'a Space, &Kinetics),
    cell: usize,
    rule: &'a Quadrature,
) -> impl Iterator<Item = Points> + use<'a> {
    select(space, cell, rule, is_fitted(space, kinetics, cell))
}

/// Those at which data are sampled.
pub(crate) fn points<'a>(
    space: &'a Space,
    cell: usize,
    rule: &'a Quadrature,
) -> impl Iterator<Item = Points> {
    select(space, cell, rule, space.is_composite(cell))
}

fn select<'a>(
    space: &'a Space,
    cell: usize,
    rule: &'a Quadrature,
    is_fitted: bool,
) -> impl Iterator<Item = Points> {
    let fitted = is_fitted.then(|| space.fitted_rule(cell).iter().copied());
    let gauss = (!is_fitted).then(|| pieces(space, cell).flat_map(|piece| rule.on_piece(piece)));
    fitted
        .into_iter()
        .flatten()
        .chain(gauss.into_iter().flatten())
}

/// Those that get a Gauss rule.
fn pieces(space: &Space, cell: usize) -> impl Iterator<Item = Piece> {
    let whole = parallelogram(space.pieces(cell)).filter(|_| space.dimension == 2);
    let parts = space.pieces(cell).take_while(move |_| whole.is_none());
    whole.into_iter().chain(parts)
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
