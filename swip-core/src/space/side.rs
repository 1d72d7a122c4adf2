//! A face as one of its cells sees it.

use super::{Point, Points};
use crate::mesh::any::{AnyFace, AnyMesh};
use crate::mesh::piece::Piece;
use crate::mesh::vector::length;

#[derive(Clone, Copy)]
pub(crate) struct Side<'a> {
    /// The face's index in the mesh.
    pub index: usize,
    pub face: AnyFace<'a>,
    pub cell: usize,
    /// 0 for the face's inner cell, 1 for its outer one.
    pub which: usize,
}

/// A cell's sides. A periodic face that joins a cell to itself gives two.
pub(crate) fn sides(mesh: &AnyMesh, cell: usize) -> impl Iterator<Item = Side<'_>> {
    let faces = mesh.cell(cell).faces();
    faces
        .flat_map(move |index| Side::of_face(mesh, index))
        .filter(move |side| side.cell == cell)
}

impl<'a> Side<'a> {
    pub fn inner(mesh: &'a AnyMesh, index: usize) -> Self {
        let face = mesh.face(index);
        Self {
            index,
            face,
            cell: face.inner,
            which: 0,
        }
    }

    /// The inner side, then the outer one if there is any.
    pub fn of_face(mesh: &'a AnyMesh, index: usize) -> impl Iterator<Item = Self> {
        let inner = Self::inner(mesh, index);
        std::iter::once(inner).chain(inner.opposite())
    }

    pub fn neighbour(&self) -> Option<usize> {
        [self.face.outer, Some(self.face.inner)][self.which]
    }

    pub fn opposite(&self) -> Option<Self> {
        self.neighbour().map(|cell| Self {
            cell,
            which: 1 - self.which,
            ..*self
        })
    }

    /// Out of this side's cell.
    pub fn normal(&self) -> Point {
        self.face.normal().map(|n| [n, -n][self.which])
    }

    /// From this side's points to the other's. It is zero unless the face is periodic.
    pub fn shift(&self) -> Point {
        self.face.shift.map(|shift| [shift, -shift][self.which])
    }

    /// Some of this side's points, moved just inside its cell, where data that jump at the face
    /// have that cell's value.
    pub fn just_inside(&self, mesh: &AnyMesh, mut points: Points) -> Points {
        let cell = mesh.cell(self.cell);
        let depth = 1e-12 * cell.diameter() + 8.0 * f64::EPSILON * length(cell.centroid());
        for (coordinates, normal) in points.at.iter_mut().zip(self.normal()) {
            *coordinates = *coordinates - depth * normal;
        }
        points
    }

    /// In the same order for both sides, so that their quadrature points pair up.
    pub fn pieces(self) -> impl Iterator<Item = Piece> + use<'a> {
        let shift = [[0.0; 3], self.face.shift][self.which];
        self.face.pieces().map(move |piece| piece.shifted(shift))
    }
}

/// The cells that share a face with a cell, each once, and not the cell itself.
pub(crate) fn neighbours(mesh: &AnyMesh, cell: usize) -> Vec<usize> {
    let mut cells: Vec<usize> = sides(mesh, cell)
        .filter_map(|side| side.neighbour())
        .filter(|&other| other != cell)
        .collect();
    cells.sort_unstable();
    cells.dedup();
    cells
}
