//! The data of a mesh of polygons, and what only such a mesh has.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::any::AnyMesh;
use super::box_index::BoxIndex;
use super::geometry::{self, Point};
use super::layout::Layout;
use super::lists::Lists;
use super::shape::Shape;
use super::{Face, Mesh, MeshError, ReadOptions};
use crate::Error;
use crate::order::set_of;

#[derive(Clone)]
pub(crate) struct Plane {
    pub(super) layout: Layout,
    pub(super) bounds: [Point; 2],
    pub(super) shapes: Vec<Shape>,
    pub(super) triangles: Lists<[usize; 3]>,
    pub(super) faces: Vec<Face>,
    pub(super) cell_faces: Lists<usize>,
    /// The faces of each named boundary, in increasing order.
    pub(super) boundaries: BTreeMap<String, Vec<usize>>,
    pub(super) index: OnceLock<Arc<BoxIndex>>,
}

impl Mesh {
    /// A mesh of the given cells, in their order. Each lists indices into `points`, going round
    /// in either direction.
    ///
    /// Unused points are dropped, duplicate points are merged and hanging nodes are found, as
    /// [`Mesh::mending`] reports. Degenerate, self-crossing and overlapping cells are errors.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh;
    /// let points = vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [2.0, 0.5]];
    /// let mesh = Mesh::from_polygons(points, vec![vec![0, 1, 2, 3], vec![1, 2, 4]])?;
    /// assert_eq!(mesh.area(), 1.5);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    pub fn from_polygons(points: Vec<Point>, cells: Vec<Vec<usize>>) -> Result<Mesh, Error> {
        Self::from_polygons_with(points, cells, ReadOptions::default())
    }

    /// [`Mesh::from_polygons`] with a choice of how cells are mended.
    ///
    /// # Errors
    /// The same, or if an option is invalid.
    pub fn from_polygons_with(
        points: Vec<Point>,
        cells: Vec<Vec<usize>>,
        options: ReadOptions,
    ) -> Result<Mesh, Error> {
        options.check()?;
        let mut layout = Layout {
            points,
            ..Layout::default()
        };
        cells.into_iter().for_each(|cell| layout.cells.push([cell]));
        Ok(layout.mend(&options)?)
    }

    /// The total area.
    pub fn area(&self) -> f64 {
        self.cells().map(|cell| cell.area()).sum()
    }

    /// The length of the boundary, with that of holes and without periodic faces.
    pub fn boundary_length(&self) -> f64 {
        let boundary = self.faces().iter().filter(|face| face.outer.is_none());
        boundary.fold(0.0, |sum, face| sum + face.length())
    }

    pub(super) fn of_plane(plane: Arc<Plane>) -> Self {
        Self::from_any(AnyMesh::Plane(plane))
    }

    pub(super) fn plane(&self) -> &Plane {
        self.any().plane()
    }

    pub(super) fn with_edges_named(&self, name: &str, faces: &[usize]) -> Result<Mesh, MeshError> {
        self.plane().layout.check_memory()?;
        let mut layout = self.plane().layout.clone();
        // By both ends in order, since the two sides of a slit have their points in one place.
        let bits = |ends: [Point; 2]| ends.map(|end| end.map(f64::to_bits));
        let faces = faces.iter();
        let chosen = set_of(faces.map(|&face| bits(self.faces()[face].ends)));
        let edges = (layout.cells.rings.iter().flat_map(geometry::around))
            .filter(|edge| chosen.contains(&bits(edge.map(|v| self.points()[v]))));
        layout.boundaries.insert(name.to_owned(), edges.collect());
        layout.assemble()
    }

    pub(crate) fn faces(&self) -> &[Face] {
        &self.plane().faces
    }

    pub(crate) fn points(&self) -> &[Point] {
        &self.plane().layout.points
    }

    /// The lower and upper corner of the box around the mesh.
    pub(crate) fn bounds(&self) -> [Point; 2] {
        self.plane().bounds
    }
}

impl Plane {
    pub(super) fn sides(&self, cell: usize) -> impl Iterator<Item = [Point; 2]> + Clone {
        self.layout.cells.sides_of(cell, &self.layout.points)
    }

    pub(super) fn cell_bounds(&self, cell: usize) -> [Point; 2] {
        geometry::bounds(self.sides(cell).map(|[start, _]| start))
    }

    pub(super) fn meeting(&self, bounds: [Point; 2]) -> impl Iterator<Item = usize> {
        let boxes = (0..self.shapes.len()).map(|cell| self.cell_bounds(cell));
        let index = self.index.get_or_init(|| Arc::new(BoxIndex::new(boxes)));
        index.meeting(bounds)
    }

    pub(super) fn locate(&self, point: Point) -> Option<usize> {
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
