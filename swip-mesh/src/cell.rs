//! Views of one cell and one face.

use std::fmt;

use super::any::AnyCell;
use super::geometry::{Point, distance, lerp, sub};
use super::plane::Plane;
use super::vector::lower;

/// One cell of a [`Mesh`](super::Mesh) or a [`Mesh3`](super::Mesh3).
#[derive(Clone, Copy)]
pub struct Cell<'a, const D: usize = 2>(AnyCell<'a>);

impl<'a, const D: usize> Cell<'a, D> {
    /// Its position among the cells of the mesh, from 0.
    pub fn index(&self) -> usize {
        self.0.index()
    }

    /// Its centre of mass, which may lie outside a cell that is not convex.
    pub fn centroid(&self) -> [f64; D] {
        lower(self.0.centroid())
    }

    /// The largest distance between two of its points.
    pub fn diameter(&self) -> f64 {
        self.0.diameter()
    }

    /// The number of its region; 0 if the mesh has no regions.
    pub fn region(&self) -> i32 {
        self.0.region()
    }

    /// The name of its region, if the mesh file gave one.
    pub fn region_name(&self) -> Option<&'a str> {
        let names = self.0.mesh().region_names();
        names.get(&self.region()).map(String::as_str)
    }

    pub(crate) fn from_any(cell: AnyCell<'a>) -> Self {
        debug_assert_eq!(cell.mesh().dimension(), D);
        Self(cell)
    }

    pub(crate) fn any(self) -> AnyCell<'a> {
        self.0
    }
}

impl Cell<'_, 3> {
    /// Its volume.
    pub fn volume(&self) -> f64 {
        self.0.measure()
    }
}

impl<'a> Cell<'a> {
    /// Its area.
    pub fn area(&self) -> f64 {
        self.0.measure()
    }

    pub(super) fn plane(self) -> &'a Plane {
        self.0.mesh().plane()
    }

    /// Counter-clockwise triangles that tile the cell.
    #[cfg(any(test, feature = "plots"))]
    pub(crate) fn triangles(self) -> impl ExactSizeIterator<Item = [Point; 3]> + Clone {
        let points = &self.plane().layout.points;
        self.plane().triangles[self.index()]
            .iter()
            .map(|triangle| triangle.map(|v| points[v]))
    }

    /// Indices into the points of the mesh: the outline counter-clockwise, then each hole clockwise.
    #[cfg(test)]
    pub(super) fn loops(
        self,
    ) -> impl ExactSizeIterator<Item = impl ExactSizeIterator<Item = usize> + Clone> + Clone {
        self.plane()
            .layout
            .cells
            .rings_of(self.index())
            .map(|ring| ring.iter().copied())
    }

    pub(super) fn sides(self) -> impl Iterator<Item = [Point; 2]> + Clone {
        self.plane().sides(self.index())
    }
}

impl<const D: usize> fmt::Debug for Cell<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cell")
            .field("index", &self.index())
            .field("centroid", &self.centroid())
            .field("region", &self.region())
            .finish()
    }
}

/// A straight piece of the border between two cells, or of the boundary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Face {
    /// The inner cell lies on the left.
    pub ends: [Point; 2],
    pub inner: usize,
    /// Equal to `inner` where a periodic mesh is one cell wide.
    pub outer: Option<usize>,
    /// Zero unless periodic: `x + shift` is the point `x` as the outer cell sees it.
    pub shift: [f64; 2],
}

impl Face {
    pub fn length(&self) -> f64 {
        distance(self.ends[0], self.ends[1])
    }

    /// The unit normal that points out of the inner cell.
    pub fn normal(&self) -> [f64; 2] {
        let [x, y] = sub(self.ends[1], self.ends[0]);
        [y, -x].map(|component| component / self.length())
    }

    pub fn midpoint(&self) -> Point {
        lerp(self.ends[0], self.ends[1], 0.5)
    }
}

/// Values per cell that came with a mesh file, such as a diffusivity or a fibre direction.
///
/// [`Mesh::cell_array`](super::Mesh::cell_array) finds one by its name.
#[derive(Clone)]
pub struct CellArray {
    pub(super) components: usize,
    pub(super) values: Vec<f64>,
}

impl CellArray {
    /// The number of values per cell: 1 for a scalar, usually 3 for a vector and 9 for a tensor.
    pub fn components(&self) -> usize {
        self.components
    }

    /// The values of a cell.
    ///
    /// # Panics
    /// If the cell is from a mesh with another number of cells. An agglomerated mesh has arrays of
    /// its own.
    #[track_caller]
    pub fn get<const D: usize>(&self, cell: Cell<'_, D>) -> &[f64] {
        assert!(
            self.values.len() == cell.0.mesh().cell_count() * self.components,
            "the cell is from another mesh than the array; call `cell_array` on the cell's own mesh"
        );
        &self.values[cell.index() * self.components..][..self.components]
    }
}

impl fmt::Debug for CellArray {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CellArray")
            .field("components", &self.components)
            .finish_non_exhaustive()
    }
}
