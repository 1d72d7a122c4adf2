//! A [`Piece`] by the indices of its corners, in a fifth of the memory.

use crate::piece::{Kind, Piece};
use crate::vector::{Vector, sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tile {
    pub kind: Kind,
    dimension: u8,
    /// The origin and the corners next to it. Those past the dimension repeat the origin.
    corners: [u32; 4],
}

impl Tile {
    pub fn new(kind: Kind, corners: &[usize]) -> Self {
        Self {
            kind,
            dimension: corners.len() as u8 - 1,
            corners: [0, 1, 2, 3].map(|i| narrow(*corners.get(i).unwrap_or(&corners[0]))),
        }
    }

    #[inline]
    pub fn dimension(&self) -> usize {
        self.dimension.into()
    }

    #[inline]
    pub fn corners(&self) -> [usize; 4] {
        self.corners.map(|v| v as usize)
    }

    pub fn renumbered(self, mut new: impl FnMut(usize) -> usize) -> Self {
        Self {
            corners: self.corners().map(|v| narrow(new(v))),
            ..self
        }
    }

    #[inline]
    pub fn piece(&self, points: &[Vector]) -> Piece {
        let [origin, ends @ ..] = self.corners().map(|v| points[v]);
        Piece {
            kind: self.kind,
            dimension: self.dimension(),
            origin,
            edges: ends.map(|end| sub(end, origin)),
        }
    }
}

#[inline]
pub(crate) fn narrow(index: usize) -> u32 {
    u32::try_from(index).expect("the limits on the size of a mesh keep its indices small")
}
