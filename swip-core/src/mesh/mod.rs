//! Polygonal meshes: built from polygons, generated on a domain, read from a file or coarsened.

mod agglomerate;
mod boundary;
mod box_index;
mod cell;
mod domain;
mod error;
#[cfg(feature = "formats")]
mod export;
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
mod polygons;
mod precision;
#[cfg(feature = "formats")]
mod read;
mod shape;
mod slits;
#[cfg(test)]
mod tests;
pub(crate) mod vector;
mod voronoi;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, OnceLock};

pub use boundary::Boundary;
pub(crate) use cell::Face;
pub use cell::{Cell, CellArray};
pub use domain::Domain;
pub use error::MeshError;
pub use geometry::Point;
pub use mending::Mending;
pub use options::ReadOptions;
pub use voronoi::Voronoi;

use crate::Error;
use box_index::BoxIndex;
use layout::Layout;
use lists::Lists;
use shape::Shape;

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
#[derive(Clone)]
pub struct Mesh(Arc<Data>);

#[derive(Clone)]
struct Data {
    layout: Layout,
    bounds: [Point; 2],
    shapes: Vec<Shape>,
    triangles: Lists<[usize; 3]>,
    faces: Vec<Face>,
    cell_faces: Lists<usize>,
    /// The faces of each named boundary, in increasing order.
    boundaries: BTreeMap<String, Vec<usize>>,
    index: OnceLock<Arc<BoxIndex>>,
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
        self.0.layout.mending
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.0.shapes.len()
    }

    /// The cells, in order.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell<'_>> + Clone {
        (0..self.cell_count()).map(|index| self.cell(index))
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

    /// The cell that holds a point, or `None` outside the mesh. A point on a face, up to
    /// rounding, belongs to one of the cells that meet there.
    pub fn locate(&self, point: Point) -> Option<Cell<'_>> {
        if !geometry::in_range(point) {
            return None;
        }

        let slack = 16.0 * f64::EPSILON * geometry::magnitude(&self.bounds());
        let near = || self.cells_meeting(geometry::widen([point; 2], slack));
        let touches = |cell: &Cell<'_>| {
            cell.sides()
                .any(|side| geometry::project(point, side).1 <= slack)
        };
        near()
            .find(|cell| geometry::encloses(cell.sides(), point))
            .or_else(|| near().find(touches))
    }

    /// The names that [`Boundary::named`] accepts, in alphabetical order.
    pub fn boundary_names(&self) -> impl Iterator<Item = &str> {
        let usable = self
            .0
            .boundaries
            .iter()
            .filter(|(_, faces)| !faces.is_empty());
        usable.map(|(name, _)| name.as_str())
    }

    /// The number of the region that a mesh file gave this name.
    ///
    /// # Errors
    /// If no region has this name. The error lists those that there are.
    pub fn region(&self, name: &str) -> Result<i32, Error> {
        let names = &self.0.layout.region_names;
        let found = names.iter().find(|(_, known)| *known == name);
        let found = (found.map(|(region, _)| region)).or(self.0.layout.region_aliases.get(name));
        Ok(*found.ok_or_else(|| MeshError::unknown("region", name, names.values()))?)
    }

    /// The cell array that a mesh file gave this name.
    ///
    /// # Errors
    /// If no array has this name. The error lists those that there are.
    pub fn cell_array(&self, name: &str) -> Result<&CellArray, Error> {
        let arrays = &self.0.layout.arrays;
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
    pub fn with_regions(&self, region: impl FnMut(Cell<'_>) -> i32) -> Mesh {
        let mut data = Data::clone(&self.0);
        data.layout.regions = self.cells().map(region).collect();
        data.layout.region_names.clear();
        data.layout.region_aliases.clear();
        Mesh(Arc::new(data))
    }

    /// The same mesh with a name for part of its boundary, which replaces any part of that name.
    ///
    /// # Errors
    /// If `part` selects no face, or `name` is one side of a periodic pair.
    pub fn with_boundary(&self, name: &str, part: Boundary<'_>) -> Result<Mesh, Error> {
        self.0.layout.check_memory()?;
        let mut layout = self.0.layout.clone();
        if let Some(names) = layout
            .periods
            .iter()
            .find(|names| names.iter().any(|glued| glued == name))
        {
            let reason = format!("{name:?} cannot be redefined once it is glued");
            return Err(MeshError::NotPeriodic {
                names: names.clone(),
                reason,
            }
            .into());
        }
        // By both ends in order, since the two sides of a slit have their points in one place.
        let bits = |ends: [Point; 2]| ends.map(|end| end.map(f64::to_bits));
        let faces = part.faces(self)?.into_iter();
        let chosen: BTreeSet<_> = faces.map(|face| bits(self.faces()[face].ends)).collect();
        let edges = (layout.cells.rings.iter().flat_map(geometry::around))
            .filter(|edge| chosen.contains(&bits(edge.map(|v| self.points()[v]))));
        layout.boundaries.insert(name.to_owned(), edges.collect());
        Ok(layout.assemble()?)
    }

    pub(crate) fn cell(&self, index: usize) -> Cell<'_> {
        Cell {
            mesh: &self.0,
            index,
        }
    }

    /// The cells whose bounding boxes meet a box.
    pub(crate) fn cells_meeting(&self, bounds: [Point; 2]) -> impl Iterator<Item = Cell<'_>> {
        let index = self
            .0
            .index
            .get_or_init(|| Arc::new(BoxIndex::new(self.cells().map(Cell::bounds))));
        index.meeting(bounds).map(|index| self.cell(index))
    }

    pub(crate) fn faces(&self) -> &[Face] {
        &self.0.faces
    }

    pub(crate) fn points(&self) -> &[Point] {
        &self.0.layout.points
    }

    /// The lower and upper corner of the box around the mesh.
    pub(crate) fn bounds(&self) -> [Point; 2] {
        self.0.bounds
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mesh")
            .field("cells", &self.cell_count())
            .field("faces", &self.faces().len())
            .field("bounds", &self.bounds())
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
