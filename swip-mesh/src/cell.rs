//! The view of one cell that users have.

use std::fmt;

use super::any::AnyCell;
use super::cell_array::CellArray;
use super::geometry::Point;
use super::vector::lower;

/// It borrows its mesh, and is cheap to copy.
#[derive(Clone, Copy)]
pub struct Cell<'a, const D: usize = 2>(AnyCell<'a>);

impl<'a, const D: usize> Cell<'a, D> {
    /// Its position among the cells of the mesh, from 0.
    #[inline]
    pub fn index(&self) -> usize {
        self.0.index()
    }

    /// Its centre of mass, which may lie outside a cell that is not convex.
    #[inline]
    pub fn centroid(&self) -> [f64; D] {
        lower(self.0.centroid())
    }

    /// The largest distance between two of its points.
    #[inline]
    pub fn diameter(&self) -> f64 {
        self.0.diameter()
    }

    /// The number of its region; 0 if the mesh has no regions.
    #[inline]
    pub fn region(&self) -> i32 {
        self.0.region()
    }

    /// The name of its region, if the mesh file gave one.
    pub fn region_name(&self) -> Option<&'a str> {
        let names = self.0.mesh().region_names();
        names.get(&self.region()).map(String::as_str)
    }

    #[doc(hidden)]
    #[inline]
    pub fn from_any(cell: AnyCell<'a>) -> Self {
        debug_assert_eq!(cell.mesh().dimension(), D);
        Self(cell)
    }

    #[doc(hidden)]
    #[inline]
    pub fn any(self) -> AnyCell<'a> {
        self.0
    }
}

impl Cell<'_, 3> {
    /// Its volume.
    #[inline]
    pub fn volume(&self) -> f64 {
        self.0.measure()
    }
}

impl<'a> Cell<'a> {
    /// Its area.
    #[inline]
    pub fn area(&self) -> f64 {
        self.0.measure()
    }

    /// Counter-clockwise triangles that tile the cell.
    #[doc(hidden)]
    pub fn triangles(self) -> impl ExactSizeIterator<Item = [Point; 3]> + Clone {
        let plane = self.0.mesh().plane();
        plane.triangles[self.index()]
            .iter()
            .map(|triangle| triangle.map(|v| plane.layout.points[v]))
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

impl CellArray {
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
