//! Gauss rules with positive weights and every point inside its cell.
//!
//! A square fitted around a cell needs the reaction outside it, where a polynomial state may have
//! any value, and a general term none.

use super::patch::{Patch, expansion};
use super::reference::{Reference, Shape};
use crate::mesh::Cell;
use crate::space::{Point, Points, Space};

pub(super) struct InteriorRule {
    /// The square, then the triangle.
    pub references: [Reference; 2],
}

impl InteriorRule {
    pub fn new(degree: usize, exactness: usize) -> Self {
        Self {
            references: [Shape::Square, Shape::Triangle]
                .map(|shape| Reference::gauss(shape, degree, exactness)),
        }
    }

    pub fn on<'a>(&'a self, cell: Cell<'a>) -> impl Iterator<Item = Points> + 'a {
        pieces(cell).flat_map(|(shape, corners)| {
            self.references[shape]
                .points
                .iter()
                .map(move |unit| unit.mapped(corners))
        })
    }

    /// The parallelograms and the triangles that make up a portion's cells.
    pub fn cover(&self, space: &Space, cells: &[usize]) -> [Vec<Patch>; 2] {
        let mut patches = [Vec::new(), Vec::new()];
        for (slot, &cell) in cells.iter().enumerate() {
            for (shape, corners) in pieces(space.mesh.cell(cell)) {
                let reference = &self.references[shape];
                let weights = reference
                    .points
                    .iter()
                    .flat_map(|unit| unit.mapped(corners).weight.0);
                patches[shape].push(Patch {
                    cell,
                    slot,
                    corners,
                    expansion: expansion(space, cell, reference, corners),
                    weights: weights.take(reference.point_count()).collect(),
                });
            }
        }
        patches
    }
}

/// The index of each piece's reference, and three of its corners.
fn pieces(cell: Cell<'_>) -> impl Iterator<Item = (usize, [Point; 3])> {
    let whole = parallelogram(cell);
    let triangles = whole
        .is_none()
        .then(|| cell.triangles())
        .into_iter()
        .flatten();
    whole
        .map(|corners| (0, corners))
        .into_iter()
        .chain(triangles.map(|corners| (1, corners)))
}

/// A corner and its two neighbours, if the cell is a parallelogram up to rounding.
fn parallelogram(cell: Cell<'_>) -> Option<[Point; 3]> {
    let mut triangles = cell.triangles();
    let (Some(first), Some(second), None) = (triangles.next(), triangles.next(), triangles.next())
    else {
        return None;
    };
    let own = first.iter().position(|corner| !second.contains(corner))?;
    let [a, b, c] = [0, 1, 2].map(|k| first[(own + k) % 3]);
    let opposite = second.into_iter().find(|corner| !first.contains(corner))?;
    let is_closed = |axis: usize| {
        let [a, b, c, d] = [a, b, c, opposite].map(|corner| corner[axis]);
        ((b - a) - (d - c)).abs() <= f64::EPSILON * (a.abs() + b.abs() + c.abs() + d.abs())
    };
    (second.contains(&b) && second.contains(&c) && is_closed(0) && is_closed(1))
        .then_some([a, b, c])
}
