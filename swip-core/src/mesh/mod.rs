//! Meshes of polygons or polyhedra: built from cells, generated on a domain, read from a file or coarsened.

mod agglomerate;
pub(crate) mod any;
mod boundary;
mod box_index;
mod cell;
mod domain;
mod duplicates;
mod error;
#[cfg(feature = "formats")]
pub(crate) mod export;
pub(crate) mod geometry;
mod grid;
mod labels;
mod layout;
mod lists;
mod memory;
mod mend;
mod mending;
mod options;
mod pairing;
mod periodic;
pub(crate) mod piece;
mod plane;
mod polygons;
mod precision;
#[cfg(feature = "formats")]
pub(crate) mod read;
mod shape;
mod slits;
mod solid;
#[cfg(test)]
mod tests;
pub(crate) mod vector;
mod voronoi;

use std::fmt;

pub use boundary::Boundary;
pub(crate) use boundary::Selection;
pub(crate) use cell::Face;
pub use cell::{Cell, CellArray};
pub use domain::Domain;
pub use error::MeshError;
pub use geometry::Point;
pub use mending::Mending;
pub use options::ReadOptions;
#[cfg(any(feature = "formats", feature = "plots"))]
pub(crate) use solid::Probes;
pub use solid::Voronoi3;
pub use voronoi::Voronoi;

use crate::Error;
use any::AnyMesh;
use vector::{lift, lower};

/// The most cells that a generator makes.
const MAX_CELLS: usize = 20_000_000;

/// A mesh of polygons, which may be non-convex, have many faces or surround holes.
///
/// A mesh never changes, and its clones share their data.
///
/// ```
/// use swip_core::mesh::{Domain, Mesh};
///
/// let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [2.0, 1.0]), 50)?;
/// assert_eq!(mesh.cell_count(), 50);
/// assert!((mesh.area() - 2.0).abs() < 1e-12);
/// # Ok::<(), swip_core::Error>(())
/// ```
pub type Mesh = MeshIn<2>;

/// A mesh of polyhedra, which may be non-convex, have warped faces or surround cavities.
///
/// ```
/// use swip_core::mesh::Mesh3;
///
/// let mesh = Mesh3::grid([0.0; 3], [2.0, 1.0, 1.0], [4, 2, 2])?;
/// assert_eq!((mesh.cell_count(), mesh.volume()), (16, 2.0));
/// # Ok::<(), swip_core::Error>(())
/// ```
pub type Mesh3 = MeshIn<3>;

/// A mesh in `D` dimensions: a [`Mesh`] or a [`Mesh3`].
#[derive(Clone)]
pub struct MeshIn<const D: usize>(AnyMesh);

impl<const D: usize> MeshIn<D> {
    /// What was mended in this mesh, or in the one that it was made from.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh;
    /// let points = vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]];
    /// let mesh = Mesh::from_polygons(points, vec![vec![0, 1, 2], vec![3, 4, 2]])?;
    /// assert_eq!(mesh.mending().to_string(), "points joined: 1");
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    pub fn mending(&self) -> Mending {
        self.0.mending()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.0.cell_count()
    }

    /// The cells, in order.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell<'_, D>> + Clone {
        (0..self.cell_count()).map(|index| self.cell(index))
    }

    /// The cell that holds a point, or `None` outside the mesh. A point on a face, up to
    /// rounding, belongs to one of the cells that meet there.
    pub fn locate(&self, point: [f64; D]) -> Option<Cell<'_, D>> {
        self.0.locate(lift(point)).map(Cell::from_any)
    }

    /// The names that [`Boundary::named`] accepts, in alphabetical order.
    pub fn boundary_names(&self) -> impl Iterator<Item = &str> {
        self.0.boundary_names()
    }

    /// The number of the region that a mesh file gave this name.
    ///
    /// # Errors
    /// If no region has this name. The error lists those that there are.
    pub fn region(&self, name: &str) -> Result<i32, Error> {
        let names = self.0.region_names();
        let found = names.iter().find(|(_, known)| *known == name);
        let found = (found.map(|(region, _)| region)).or(self.0.region_aliases().get(name));
        Ok(*found.ok_or_else(|| MeshError::unknown("region", name, names.values()))?)
    }

    /// The cell array that a mesh file gave this name.
    ///
    /// # Errors
    /// If no array has this name. The error lists those that there are.
    pub fn cell_array(&self, name: &str) -> Result<&CellArray, Error> {
        let arrays = self.0.cell_arrays();
        Ok(arrays
            .get(name)
            .ok_or_else(|| MeshError::unknown("cell array", name, arrays.keys()))?)
    }

    /// The same mesh with each cell in the region that `region` gives it. Region names are dropped.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh;
    /// let grid = Mesh::grid([-1.0, 0.0], [1.0, 1.0], [2, 1])?;
    /// let mesh = grid.with_regions(|cell| if cell.centroid()[0] < 0.0 { 1 } else { 2 });
    /// assert!(mesh.cells().map(|cell| cell.region()).eq([1, 2]));
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    #[must_use]
    pub fn with_regions(&self, region: impl FnMut(Cell<'_, D>) -> i32) -> Self {
        Self(self.0.with_regions(self.cells().map(region).collect()))
    }

    /// The same mesh with a name for part of its boundary, which replaces any part of that name.
    ///
    /// # Errors
    /// If `part` selects no face, or `name` is one side of a periodic pair.
    pub fn with_boundary<'a>(
        &self,
        name: &str,
        part: impl Into<Boundary<'a, D>>,
    ) -> Result<Self, Error> {
        Ok(Self(part.into().erased().name(&self.0, name)?))
    }

    pub(crate) fn cell(&self, index: usize) -> Cell<'_, D> {
        Cell::from_any(self.0.cell(index))
    }

    pub(crate) fn any(&self) -> &AnyMesh {
        &self.0
    }

    pub(crate) fn from_any(mesh: AnyMesh) -> Self {
        assert_eq!(mesh.dimension(), D, "the mesh is of another dimension");
        Self(mesh)
    }
}

impl<const D: usize> fmt::Debug for MeshIn<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(if D == 2 { "Mesh" } else { "Mesh3" })
            .field("cells", &self.cell_count())
            .field("faces", &self.0.face_count())
            .field("bounds", &self.0.bounds().map(lower::<D>))
            .finish()
    }
}

fn check_cell_count(requested: usize, min: usize) -> Result<(), MeshError> {
    if (min..=MAX_CELLS).contains(&requested) {
        Ok(())
    } else {
        Err(MeshError::CellCount {
            requested,
            min,
            max: MAX_CELLS,
        })
    }
}
