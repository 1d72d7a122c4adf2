//! The faces of a solid.

use std::ops::Index;

use super::tile::{Tile, narrow};
use crate::mesh::lists::Lists;
use crate::mesh::vector::Vector;

#[derive(Clone, Copy, Debug)]
pub(in crate::mesh) struct Facet {
    /// Of unit length, out of the inner cell.
    pub normal: Vector,
    inner: u32,
    outer: Option<u32>,
    /// Which of the body's shifts leads to the outer cell; the first is zero.
    pub period: u32,
}

impl Facet {
    pub fn new(inner: usize, outer: Option<usize>, normal: Vector) -> Self {
        Self {
            normal,
            inner: narrow(inner),
            outer: outer.map(narrow),
            period: 0,
        }
    }

    pub fn inner(&self) -> usize {
        self.inner as usize
    }

    pub fn outer(&self) -> Option<usize> {
        self.outer.map(|cell| cell as usize)
    }

    /// The cells beside it, each once.
    pub fn cells(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let other = self.outer().filter(|&outer| outer != self.inner());
        std::iter::once(self.inner()).chain(other)
    }
}

#[derive(Clone, Default)]
pub(in crate::mesh) struct Faces {
    pub facets: Vec<Facet>,
    pub tiles: Lists<Tile>,
}

impl Faces {
    pub fn len(&self) -> usize {
        self.facets.len()
    }

    /// The faces of each of so many cells.
    pub fn by_cell(&self, cells: usize) -> Lists<usize> {
        let sides = (self.facets.iter().enumerate())
            .flat_map(|(face, facet)| facet.cells().map(move |cell| (cell, face)));
        Lists::grouped(cells, sides)
    }

    /// Gives the index of the new face.
    pub fn push(&mut self, facet: Facet, tiles: impl IntoIterator<Item = Tile>) -> usize {
        self.facets.push(facet);
        self.tiles.push(tiles);
        self.len() - 1
    }
}

impl Index<usize> for Faces {
    type Output = Facet;

    fn index(&self, index: usize) -> &Facet {
        &self.facets[index]
    }
}
