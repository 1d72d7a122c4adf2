//! The faces of a solid.

use std::ops::Index;

use super::tile::{Tile, narrow};
use crate::lists::Lists;
use crate::vector::Vector;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Facet {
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

    #[inline]
    pub fn inner(&self) -> usize {
        self.inner as usize
    }

    #[inline]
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
pub(crate) struct Faces {
    pub facets: Vec<Facet>,
    pub tiles: Lists<Tile>,
}

impl Faces {
    #[inline]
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

    #[inline]
    fn index(&self, index: usize) -> &Facet {
        &self.facets[index]
    }
}
