//! Polyhedra as users and files give them.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Solid;
use crate::lists::Lists;
use crate::vector::Vector;
use crate::{CellArray, MeshError, ReadOptions};

impl Solid {
    /// A mesh of cells that each list their faces, and come with no guarantee.
    pub fn from_polyhedra(
        points: Vec<[f64; 3]>,
        cells: Vec<Vec<Vec<usize>>>,
        options: &ReadOptions,
    ) -> Result<Self, MeshError> {
        let mut polyhedra = Polyhedra {
            points,
            ..Polyhedra::default()
        };
        cells
            .into_iter()
            .for_each(|cell| polyhedra.cells.push(cell));
        polyhedra.assemble(options)
    }
}

/// The cells of a solid and their labels, with no guarantee. Every source of polyhedra fills one in.
#[derive(Clone, Debug, Default)]
pub struct Polyhedra {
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
#[derive(Clone, Debug, Default)]
pub struct Cells {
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

    pub fn rings_of(&self, cell: usize) -> impl Iterator<Item = &[usize]> + Clone {
        self.range(cell).map(|ring| &self.rings[ring])
    }

    /// The cell that has a ring.
    pub fn owner(&self, ring: usize) -> usize {
        self.ends.partition_point(|&end| end <= ring)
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
}
