//! What only a mesh of polygons has.

use swip_mesh::plane::Plane;

use super::any::AnyMesh;
use super::{Domain, Mesh, Point, ReadOptions, Voronoi};
use crate::Error;

impl Mesh {
    /// A grid of `nx` by `ny` equal rectangles, numbered row by row from the lower corner.
    ///
    /// Its sides are named `"left"`, `"right"`, `"bottom"` and `"top"`.
    ///
    /// # Errors
    /// If the corners are out of order or not finite, or there are no cells, over 20 million or too
    /// many for the memory.
    pub fn grid(lower: Point, upper: Point, [nx, ny]: [usize; 2]) -> Result<Mesh, Error> {
        Ok(Self::from_any(Plane::grid(lower, upper, [nx, ny])?.into()))
    }

    /// A centroidal Voronoi mesh of a domain with exactly `cells` cells, the same on every run.
    ///
    /// # Errors
    /// If the domain is invalid, or `cells` is under its number of regions or over 20 million.
    pub fn voronoi(domain: &Domain, cells: usize) -> Result<Mesh, Error> {
        Self::voronoi_with(domain, cells, Voronoi::default())
    }

    /// [`Mesh::voronoi`] with another seed or amount of smoothing.
    ///
    /// ```
    /// # use swip_core::mesh::{Domain, Mesh, Voronoi};
    /// let disc = Domain::disc([0.0, 0.0], 1.0);
    /// let rough = Mesh::voronoi_with(&disc, 40, Voronoi::default().seed(7).iterations(0))?;
    /// assert_eq!(rough.cell_count(), 40);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    pub fn voronoi_with(domain: &Domain, cells: usize, options: Voronoi) -> Result<Mesh, Error> {
        Ok(Self::from_any(AnyMesh::voronoi(domain, cells, options)?))
    }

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
        Ok(Self::from_any(
            Plane::from_polygons(points, cells, &options)?.into(),
        ))
    }

    /// A mesh with a square cell for each pixel that is not 0, and its label as the region.
    /// [`agglomerate`](Self::agglomerate) then gives cells of any size.
    ///
    /// `labels` holds rows of `width` pixels from the top down. The lower left corner of the image
    /// is the origin. Faces on its frame are named `"left"`, `"right"`, `"bottom"` and `"top"`, and
    /// those against pixels labelled 0 `"background"`.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh;
    /// let mesh = Mesh::from_labels(&[0, 1, 1, 2, 2, 1], 3, 0.5)?;
    /// assert_eq!(mesh.area(), 1.25);
    /// assert_eq!(mesh.locate([0.1, 0.1]).map(|cell| cell.region()), Some(2));
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the labels do not fill whole rows, are all 0 or are too many, or the pixel size is not
    /// positive.
    pub fn from_labels(labels: &[i32], width: usize, pixel_size: f64) -> Result<Mesh, Error> {
        Ok(Self::from_any(
            Plane::from_labels(labels, width, pixel_size)?.into(),
        ))
    }

    /// The total area.
    pub fn area(&self) -> f64 {
        self.0.measure()
    }

    /// The length of the boundary, with that of holes and without periodic faces.
    pub fn boundary_length(&self) -> f64 {
        self.0.plane().boundary_length()
    }

    #[cfg(any(test, feature = "plots"))]
    pub(crate) fn faces(&self) -> &[swip_mesh::plane::Face] {
        self.0.plane().faces()
    }

    #[cfg(test)]
    pub(crate) fn points(&self) -> &[Point] {
        self.0.plane().points()
    }

    /// The lower and upper corner of the box around the mesh.
    #[cfg(test)]
    pub(crate) fn bounds(&self) -> [Point; 2] {
        self.0.bounds().map(super::vector::lower)
    }
}
