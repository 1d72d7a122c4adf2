//! The data of a mesh of polygons, and what only such a mesh has.

mod face;
pub(crate) mod layout;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use layout::Layout;

use super::MeshError;
use super::box_index::BoxIndex;
use super::geometry::{self, Point};
use super::lists::Lists;
use super::shape::Shape;

pub use face::Face;

#[derive(Clone)]
#[expect(missing_debug_implementations, reason = "it is too large to print")]
pub struct Plane {
    pub(crate) layout: Layout,
    pub(crate) bounds: [Point; 2],
    pub(crate) shapes: Vec<Shape>,
    pub(crate) triangles: Lists<[usize; 3]>,
    pub(crate) faces: Vec<Face>,
    pub(crate) cell_faces: Lists<usize>,
    /// The faces of each named boundary, in increasing order.
    pub(crate) boundaries: BTreeMap<String, Vec<usize>>,
    pub(crate) index: OnceLock<Arc<BoxIndex>>,
}

impl Plane {
    /// The length of the boundary, with that of holes and without periodic faces.
    pub fn boundary_length(&self) -> f64 {
        let boundary = self.faces().iter().filter(|face| face.outer.is_none());
        boundary.fold(0.0, |sum, face| sum + face.length())
    }

    pub(crate) fn with_edges_named(&self, name: &str, faces: &[usize]) -> Result<Self, MeshError> {
        self.layout.check_memory()?;
        let mut layout = self.layout.clone();
        // By both ends in order, since the two sides of a slit have their points in one place.
        let bits = |ends: [Point; 2]| ends.map(|end| end.map(f64::to_bits));
        let faces = faces.iter();
        let chosen = BTreeSet::from_iter(faces.map(|&face| bits(self.faces()[face].ends)));
        let edges = (layout.cells.rings.iter().flat_map(geometry::around))
            .filter(|edge| chosen.contains(&bits(edge.map(|v| self.points()[v]))));
        layout.boundaries.insert(name.to_owned(), edges.collect());
        layout.assemble()
    }

    pub fn faces(&self) -> &[Face] {
        &self.faces
    }

    pub fn points(&self) -> &[Point] {
        &self.layout.points
    }

    /// Indices into the points: a cell's outline counter-clockwise, then each hole clockwise.
    pub fn rings(&self, cell: usize) -> impl ExactSizeIterator<Item = &[usize]> + Clone {
        self.layout.cells.rings_of(cell)
    }

    pub(crate) fn sides(&self, cell: usize) -> impl Iterator<Item = [Point; 2]> + Clone {
        self.layout.cells.sides_of(cell, &self.layout.points)
    }

    pub(crate) fn cell_bounds(&self, cell: usize) -> [Point; 2] {
        geometry::bounds(self.sides(cell).map(|[start, _]| start))
    }

    pub(crate) fn meeting(&self, bounds: [Point; 2]) -> impl Iterator<Item = usize> {
        let boxes = (0..self.shapes.len()).map(|cell| self.cell_bounds(cell));
        let index = self.index.get_or_init(|| Arc::new(BoxIndex::new(boxes)));
        index.meeting(bounds)
    }

    pub(crate) fn locate(&self, point: Point) -> Option<usize> {
        let slack = 16.0 * f64::EPSILON * geometry::magnitude(&self.bounds);
        let near = || self.meeting(geometry::widen([point; 2], slack));
        let touches = |&cell: &usize| {
            self.sides(cell)
                .any(|side| geometry::project(point, side).1 <= slack)
        };
        near()
            .find(|&cell| geometry::encloses(self.sides(cell), point))
            .or_else(|| near().find(touches))
    }
}
