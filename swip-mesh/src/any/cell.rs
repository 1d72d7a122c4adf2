//! One cell of a mesh of any dimension.

use super::AnyMesh::{self, Plane, Solid};
use crate::piece::Piece;
use crate::vector::{Vector, lift};

#[derive(Clone, Copy, Debug)]
pub struct AnyCell<'a> {
    mesh: &'a AnyMesh,
    index: usize,
}

impl<'a> AnyCell<'a> {
    #[inline]
    pub(super) fn new(mesh: &'a AnyMesh, index: usize) -> Self {
        Self { mesh, index }
    }

    #[inline]
    pub fn mesh(self) -> &'a AnyMesh {
        self.mesh
    }

    #[inline]
    pub fn index(self) -> usize {
        self.index
    }

    #[inline]
    pub fn centroid(self) -> Vector {
        match self.mesh {
            Plane(plane) => lift(plane.shapes[self.index].centroid),
            Solid(solid) => solid.body.shapes[self.index].centroid,
        }
    }

    /// Its area or volume.
    #[inline]
    pub fn measure(self) -> f64 {
        match self.mesh {
            Plane(plane) => plane.shapes[self.index].area,
            Solid(solid) => solid.body.shapes[self.index].volume,
        }
    }

    #[inline]
    pub fn diameter(self) -> f64 {
        match self.mesh {
            Plane(plane) => plane.shapes[self.index].diameter,
            Solid(solid) => solid.body.shapes[self.index].diameter,
        }
    }

    #[inline]
    pub fn region(self) -> i32 {
        self.mesh.regions()[self.index]
    }

    /// The lower and upper corner of the box around it.
    #[inline]
    pub fn bounds(self) -> [Vector; 2] {
        match self.mesh {
            Plane(plane) => plane.cell_bounds(self.index).map(lift),
            Solid(solid) => solid.body.cell_bounds(self.index),
        }
    }

    /// Indices into the faces of the mesh, each once.
    #[inline]
    pub fn faces(self) -> impl ExactSizeIterator<Item = usize> + Clone + use<'a> {
        let lists = match self.mesh {
            Plane(plane) => &plane.cell_faces,
            Solid(solid) => &solid.body.cell_faces,
        };
        lists[self.index].iter().copied()
    }

    /// Shapes of positive measure that tile the cell. Triangles are counter-clockwise, and the
    /// edges of a tetrahedron are right-handed; those of a block may be of either hand.
    #[inline]
    pub fn pieces(self) -> impl ExactSizeIterator<Item = Piece> + Clone + use<'a> {
        let range = match self.mesh {
            Plane(plane) => plane.triangles.range(self.index),
            Solid(solid) => solid.body.tiles.range(self.index),
        };
        range.map(move |piece| match self.mesh {
            Plane(plane) => {
                let corners = plane.triangles.items()[piece];
                Piece::simplex(&corners.map(|v| lift(plane.layout.points[v])))
            }
            Solid(solid) => solid.body.tiles.items()[piece].piece(&solid.body.points),
        })
    }
}
