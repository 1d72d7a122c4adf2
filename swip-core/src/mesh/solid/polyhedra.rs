//! Polyhedra as users and files give them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::mesh::lists::Lists;
use crate::mesh::vector::Vector;
use crate::mesh::{CellArray, Mesh3, MeshError, ReadOptions};

/// The cells of a solid and their labels, with no guarantee. Every source of polyhedra fills one in.
#[derive(Clone, Default)]
pub(in crate::mesh) struct Polyhedra {
    pub points: Vec<Vector>,
    pub cells: Cells,
    /// One per cell; left empty, all are 0.
    pub regions: Vec<i32>,
    pub region_names: BTreeMap<i32, String>,
    /// Further names by which regions are found.
    pub region_aliases: BTreeMap<String, i32>,
    /// Named faces, as rings in either direction. Those inside the mesh are ignored.
    pub boundaries: BTreeMap<String, Vec<Vec<usize>>>,
    pub arrays: BTreeMap<String, CellArray>,
}

/// Each cell is its faces: rings of point indices, in either direction.
#[derive(Clone, Default)]
pub(in crate::mesh) struct Cells {
    pub rings: Lists<usize>,
    /// One past the last ring of each cell.
    ends: Vec<usize>,
}

impl Cells {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn push<R: IntoIterator<Item = usize>>(&mut self, faces: impl IntoIterator<Item = R>) {
        faces.into_iter().for_each(|ring| self.rings.push(ring));
        self.ends.push(self.rings.len());
    }

    pub fn range(&self, cell: usize) -> Range<usize> {
        cell.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[cell]
    }
}

/// The corners of each shape are in VTK's order, or its mirror image.
impl Polyhedra {
    pub fn push_tetrahedron(&mut self, [a, b, c, d]: [usize; 4]) {
        self.cells
            .push([[a, c, b], [a, b, d], [b, c, d], [c, a, d]]);
    }

    pub fn push_pyramid(&mut self, [a, b, c, d, tip]: [usize; 5]) {
        self.push_faces(&[
            &[a, d, c, b],
            &[a, b, tip],
            &[b, c, tip],
            &[c, d, tip],
            &[d, a, tip],
        ]);
    }

    pub fn push_wedge(&mut self, [a, b, c, d, e, f]: [usize; 6]) {
        self.push_faces(&[
            &[a, b, c],
            &[d, f, e],
            &[a, d, e, b],
            &[b, e, f, c],
            &[c, f, d, a],
        ]);
    }

    pub fn push_hexahedron(&mut self, [a, b, c, d, e, f, g, h]: [usize; 8]) {
        let sides = [[a, b, f, e], [b, c, g, f], [c, d, h, g], [d, a, e, h]];
        self.cells
            .push([[a, d, c, b], [e, f, g, h]].into_iter().chain(sides));
    }

    fn push_faces(&mut self, faces: &[&[usize]]) {
        self.cells
            .push(faces.iter().map(|ring| ring.iter().copied()));
    }

    pub fn assemble(self, _options: &ReadOptions) -> Result<Mesh3, MeshError> {
        todo!()
    }
}
