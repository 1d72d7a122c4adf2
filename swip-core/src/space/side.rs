//! A face as one of its cells sees it.

use super::Point;
use crate::mesh::{Face, Mesh};

#[derive(Clone, Copy)]
pub(crate) struct Side<'a> {
    /// The face's index in the mesh.
    pub index: usize,
    pub face: &'a Face,
    pub cell: usize,
    /// 0 for the face's inner cell, 1 for its outer one.
    pub which: usize,
}

/// A cell's sides. A periodic face that joins a cell to itself gives two.
pub(crate) fn sides(mesh: &Mesh, cell: usize) -> impl Iterator<Item = Side<'_>> {
    let faces = mesh.cell(cell).faces();
    faces
        .flat_map(move |index| Side::of_face(mesh, index))
        .filter(move |side| side.cell == cell)
}

impl<'a> Side<'a> {
    pub fn inner(mesh: &'a Mesh, index: usize) -> Self {
        let face = &mesh.faces()[index];
        Self {
            index,
            face,
            cell: face.inner,
            which: 0,
        }
    }

    /// The inner side, then the outer one if there is any.
    pub fn of_face(mesh: &'a Mesh, index: usize) -> impl Iterator<Item = Self> {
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

    /// In the same order for both sides, so that their quadrature points pair up.
    pub fn ends(&self) -> [Point; 2] {
        let [dx, dy] = [[0.0; 2], self.face.shift][self.which];
        self.face.ends.map(|[x, y]| [x + dx, y + dy])
    }
}
