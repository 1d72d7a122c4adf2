//! Meshes of polygons or polyhedra: built from cells, generated on a domain, read from a file or coarsened.

// The work is done in `swip-mesh`. The types here wrap it, and return this crate's `Error`.

mod boundary;
#[cfg(feature = "formats")]
mod files;
mod polygonal;
mod polyhedral;
#[cfg(test)]
mod tests;

use std::fmt;

use any::AnyMesh;
pub use boundary::Boundary;
// The docs below link to this crate's items. Rustdoc puts them before those in `swip-mesh`.
/// One cell of a [`Mesh`] or a [`Mesh3`].
///
#[doc(inline)]
pub use swip_mesh::Cell;
/// Values per cell that came with a mesh file, such as a diffusivity or a fibre direction.
///
/// [`Mesh::cell_array`] finds one by its name.
///
#[doc(inline)]
pub use swip_mesh::CellArray;
/// A region of the plane for [`Mesh::voronoi`], which also checks it.
///
/// ```
/// use swip_core::mesh::{Domain, Mesh};
///
/// let plate = Domain::rectangle([0.0, 0.0], [2.0, 1.0])
///     .hole(Domain::disc([0.5, 0.5], 0.2).named("bolt"))
///     .interface([[1.0, 0.0], [1.2, 1.0]])
///     .size(|[x, _]| 1.0 + x);
/// let mesh = Mesh::voronoi(&plate, 100)?;
/// assert!(mesh.boundary_names().eq(["bolt", "bottom", "left", "right", "top"]));
/// # Ok::<(), swip_core::Error>(())
/// ```
///
#[doc(inline)]
pub use swip_mesh::Domain;
/// What was done to the polygons of a file or a program to make a mesh of them.
///
/// [`Mesh::mending`] gives it.
///
#[doc(inline)]
pub use swip_mesh::Mending;
/// Options of `Mesh::read_with`, `Mesh::read_labels_with` and
/// [`Mesh::from_polygons_with`], and of their counterparts in
/// [`Mesh3`]. Each call uses those that concern it.
///
/// ```
/// # use swip_core::mesh::ReadOptions;
/// let options = ReadOptions::default().tolerance(1e-4).region_array("tissue");
/// ```
///
#[doc(inline)]
pub use swip_mesh::ReadOptions;
/// Options for [`Mesh::voronoi_with`].
///
#[doc(inline)]
pub use swip_mesh::Voronoi;
/// Options for [`Mesh3::voronoi_with`].
///
#[doc(inline)]
pub use swip_mesh::Voronoi3;
#[cfg(any(feature = "formats", feature = "plots"))]
pub(crate) use swip_mesh::probes::Probes;
pub(crate) use swip_mesh::selection::Selection;
#[doc(inline)]
pub use swip_mesh::{MeshError, Point};
pub(crate) use swip_mesh::{any, piece, vector};
#[cfg(feature = "formats")]
pub(crate) use swip_mesh::{export, read};
use vector::{lift, lower};

use crate::Error;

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
        Ok(self.0.region(name)?)
    }

    /// The cell array that a mesh file gave this name.
    ///
    /// # Errors
    /// If no array has this name. The error lists those that there are.
    pub fn cell_array(&self, name: &str) -> Result<&CellArray, Error> {
        Ok(self.0.cell_array(name)?)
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

    /// Glues two named boundaries into interior faces, so that what leaves through one enters
    /// through the other.
    ///
    /// One must be a translate of the other. Their vertices need not match: faces are split
    /// where they do not.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh;
    /// let square = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
    /// let torus = square.periodic("left", "right")?.periodic("bottom", "top")?;
    /// assert_eq!(torus.boundary_length(), 0.0);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a name is unknown, or the two are not translates that face each other, or share faces
    /// with each other or with another pair.
    pub fn periodic(&self, first: &str, second: &str) -> Result<Self, Error> {
        Ok(Self(self.0.periodic(first, second)?))
    }

    /// Merges neighbouring cells into exactly `cells` connected, compact ones of about equal size.
    ///
    /// No new cell mixes regions, so each connected part of each region needs at least one. The
    /// boundary, its names and periodic pairs stay as they are. Cell arrays are averaged by area
    /// or volume.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh;
    /// let coarse = Mesh::grid([0.0, 0.0], [1.0, 1.0], [32, 32])?.agglomerate(20)?;
    /// assert_eq!((coarse.cell_count(), coarse.area()), (20, 1.0));
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `cells` is under the number of such parts, or over the present number of cells.
    pub fn agglomerate(&self, cells: usize) -> Result<Self, Error> {
        Ok(Self(self.0.agglomerate(cells)?))
    }

    /// The same cells, where each connected part of a region with an area or a volume under `size`
    /// has joined the region with which it shares most of its surface.
    ///
    /// Segmented images have hundreds of such specks, and each would take a cell of its own in
    /// [`agglomerate`](Self::agglomerate). The smallest go first, and specks that have joined count
    /// as one. An island, which shares no face with another region, stays as it is.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh3;
    /// let row = Mesh3::from_labels(&[1, 1, 2, 1, 1, 0, 2], [7, 1, 1], [1.0; 3])?;
    /// let merged = row.merge_specks(1.5)?;
    /// assert!(merged.cells().map(|cell| cell.region()).eq([1, 1, 1, 1, 1, 2]));
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `size` is negative or not a number.
    pub fn merge_specks(&self, size: f64) -> Result<Self, Error> {
        Ok(Self(self.0.merge_specks(size)?))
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
