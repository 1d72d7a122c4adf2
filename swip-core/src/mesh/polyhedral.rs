//! What only a mesh of polyhedra has.

use swip_mesh::solid::Solid;

use super::{Mesh3, ReadOptions, Voronoi3};
use crate::Error;

impl Mesh3 {
    /// A grid of `nx` by `ny` by `nz` equal boxes, numbered along x, then y, then z.
    ///
    /// Its sides are named `"left"` and `"right"` across x, `"front"` and `"back"` across y, and
    /// `"bottom"` and `"top"` across z.
    ///
    /// # Errors
    /// If the corners are out of order or not finite, or there are no cells, over 20 million or too
    /// many for the memory.
    pub fn grid(lower: [f64; 3], upper: [f64; 3], cells: [usize; 3]) -> Result<Mesh3, Error> {
        Ok(Self::from_any(Solid::grid(lower, upper, cells)?.into()))
    }

    /// A centroidal Voronoi mesh of a box with exactly `cells` cells, the same on every run. Its
    /// sides are named as those of a [`grid`](Self::grid).
    ///
    /// # Errors
    /// If the corners make no box, or `cells` is 0 or over 20 million.
    pub fn voronoi(lower: [f64; 3], upper: [f64; 3], cells: usize) -> Result<Mesh3, Error> {
        Self::voronoi_with(lower, upper, cells, Voronoi3::default())
    }

    /// [`Mesh3::voronoi`] with an interface, or another seed or amount of smoothing.
    ///
    /// ```
    /// # use swip_core::mesh::{Mesh3, Voronoi3};
    /// let halves = Voronoi3::default().interface([0.5, 0.0, 0.0], [1.0, 0.0, 0.0]);
    /// let mesh = Mesh3::voronoi_with([0.0; 3], [1.0; 3], 40, halves)?;
    /// assert_eq!(mesh.cells().filter(|cell| cell.region() == 2).count(), 20);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// The same, or if the interface misses the box.
    pub fn voronoi_with(
        lower: [f64; 3],
        upper: [f64; 3],
        cells: usize,
        options: Voronoi3,
    ) -> Result<Mesh3, Error> {
        Ok(Self::from_any(
            Solid::voronoi(lower, upper, cells, options)?.into(),
        ))
    }

    /// A mesh of the given cells, in their order. Each lists its faces, and each face lists indices
    /// into `points`, going round in either direction.
    ///
    /// Duplicate points are merged and faces that lie against each other are joined, as
    /// [`mending`](Self::mending) reports.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh3;
    /// let points = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 3.0]];
    /// let faces = vec![vec![0, 1, 2], vec![0, 1, 3], vec![0, 2, 3], vec![1, 2, 3]];
    /// assert_eq!(Mesh3::from_polyhedra(points, vec![faces])?.volume(), 1.0);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a cell is flat, open or inverted, or overlaps another. The error names the cell.
    pub fn from_polyhedra(
        points: Vec<[f64; 3]>,
        cells: Vec<Vec<Vec<usize>>>,
    ) -> Result<Mesh3, Error> {
        Self::from_polyhedra_with(points, cells, ReadOptions::default())
    }

    /// [`from_polyhedra`](Self::from_polyhedra) with a choice of how cells are mended.
    ///
    /// # Errors
    /// The same, or if an option is invalid.
    pub fn from_polyhedra_with(
        points: Vec<[f64; 3]>,
        cells: Vec<Vec<Vec<usize>>>,
        options: ReadOptions,
    ) -> Result<Mesh3, Error> {
        Ok(Self::from_any(
            Solid::from_polyhedra(points, cells, &options)?.into(),
        ))
    }

    /// A mesh with a box for each voxel that is not 0, and its label as the region.
    /// [`agglomerate`](Self::agglomerate) then gives cells of any size.
    ///
    /// `labels` runs along x, then y, then z, from the corner of the image at the origin. Faces on
    /// its frame are named as the sides of a [`grid`](Self::grid), and those against voxels
    /// labelled 0 `"background"`.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh3;
    /// let mesh = Mesh3::from_labels(&[0, 1, 1, 2], [2, 1, 2], [0.5, 0.5, 2.0])?;
    /// assert_eq!(mesh.volume(), 1.5);
    /// assert_eq!(mesh.locate([0.9, 0.1, 3.0]).map(|cell| cell.region()), Some(2));
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the labels do not fill the shape, are all 0 or are too many, or a side of the voxels is
    /// not positive.
    pub fn from_labels(
        labels: &[i32],
        shape: [usize; 3],
        voxel_size: [f64; 3],
    ) -> Result<Mesh3, Error> {
        Ok(Self::from_any(
            Solid::from_labels(labels, shape, voxel_size)?.into(),
        ))
    }

    /// The total volume.
    pub fn volume(&self) -> f64 {
        self.0.volume()
    }

    /// The area of the boundary, with that of cavities and without periodic faces.
    pub fn boundary_area(&self) -> f64 {
        self.0.boundary_area()
    }
}
