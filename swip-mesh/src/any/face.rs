//! One face of a mesh of any dimension.

use super::AnyMesh::{self, Plane, Solid};
use crate::piece::Piece;
use crate::solid::centre_of_mass;
use crate::vector::{Vector, lift};

/// A flat part of the border between two cells, or of the boundary.
#[derive(Clone, Copy, Debug)]
pub struct AnyFace<'a> {
    mesh: &'a AnyMesh,
    index: usize,
    pub inner: usize,
    /// Equal to `inner` where a periodic mesh is one cell wide.
    pub outer: Option<usize>,
    /// Zero unless periodic: `x + shift` is the point `x` as the outer cell sees it.
    pub shift: Vector,
}

impl<'a> AnyFace<'a> {
    #[inline]
    pub(super) fn new(mesh: &'a AnyMesh, index: usize) -> Self {
        let (inner, outer, shift) = match mesh {
            Plane(plane) => {
                let face = &plane.faces[index];
                (face.inner, face.outer, lift(face.shift))
            }
            Solid(solid) => {
                let face = &solid.body.faces[index];
                (face.inner(), face.outer(), solid.body.shift(face))
            }
        };
        Self {
            mesh,
            index,
            inner,
            outer,
            shift,
        }
    }

    /// The unit normal that points out of the inner cell.
    #[inline]
    pub fn normal(self) -> Vector {
        match self.mesh {
            Plane(plane) => lift(plane.faces[self.index].normal()),
            Solid(solid) => solid.body.faces[self.index].normal,
        }
    }

    /// Its length or area.
    #[inline]
    pub fn measure(self) -> f64 {
        match self.mesh {
            Plane(plane) => plane.faces[self.index].length(),
            Solid(_) => self.pieces().map(|piece| piece.measure()).sum(),
        }
    }

    /// Its centre of mass.
    #[inline]
    pub fn midpoint(self) -> Vector {
        match self.mesh {
            Plane(plane) => lift(plane.faces[self.index].midpoint()),
            Solid(_) => centre_of_mass(self.pieces()).0,
        }
    }

    /// Shapes that tile the face where the inner cell sees it. In space, their corners may go
    /// round in either direction.
    #[inline]
    pub fn pieces(self) -> impl ExactSizeIterator<Item = Piece> + Clone + use<'a> {
        let mesh = self.mesh;
        let range = match mesh {
            Plane(_) => self.index..self.index + 1,
            Solid(solid) => solid.body.faces.tiles.range(self.index),
        };
        range.map(move |piece| match mesh {
            Plane(plane) => Piece::simplex(&plane.faces[piece].ends.map(lift)),
            Solid(solid) => solid.body.faces.tiles.items()[piece].piece(&solid.body.points),
        })
    }
}
