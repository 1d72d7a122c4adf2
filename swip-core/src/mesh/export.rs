//! A mesh in the terms of a file, whose polygons have no holes and whose edges have no names.

use std::collections::{BTreeMap, BTreeSet};

use super::geometry::around;
use super::lists::Sets;
use super::{Cell, CellArray, Mesh, MeshError};

/// What the names of all of swip's own VTK arrays start with.
pub(super) const PREFIX: &str = "swip:";
/// A VTK field array of this name says that neighbours with one `cell_id` are pieces of one cell.
pub(super) const IN_PIECES: &str = "swip:pieces";
/// A VTK field array with this prefix names a boundary, and holds `x, y, x, y` for each face.
/// Indices would point at other faces once a filter had dropped points and kept the field data.
pub(super) const BOUNDARY_PREFIX: &str = "swip:boundary:";
/// Point arrays with the coordinates in which the faces of boundaries are given. Tools that move
/// or scale the points leave these and the field arrays as they are.
pub(super) const ORIGINAL_COORDINATES: [&str; 2] = ["swip:x", "swip:y"];
/// A VTK field array with this prefix names a region, and holds its number.
pub(super) const REGION_PREFIX: &str = "swip:region:";

impl Mesh {
    /// The field arrays that name the boundaries, periodic ones included, and the regions, and
    /// that tell of cells in pieces.
    pub(crate) fn vtk_fields(&self) -> Vec<(String, Vec<f64>)> {
        let layout = &self.plane().layout;
        let boundaries = layout
            .boundaries
            .iter()
            .filter(|(_, edges)| !edges.is_empty());
        let boundaries = boundaries.map(|(name, edges)| {
            let ends = edges.as_flattened().iter().flat_map(|&v| layout.points[v]);
            (format!("{BOUNDARY_PREFIX}{name}"), ends.collect())
        });
        let regions = (layout.region_names.iter())
            .map(|(&region, name)| (format!("{REGION_PREFIX}{name}"), vec![region.into()]));
        let has_holes = layout.cells.rings.len() > layout.cells.len();
        let pieces = has_holes.then(|| (IN_PIECES.to_owned(), vec![1.0]));
        boundaries.chain(regions).chain(pieces).collect()
    }

    /// The point arrays by which the named boundaries are found again.
    pub(crate) fn vtk_point_arrays(&self) -> Vec<(String, Vec<f64>)> {
        if self.plane().layout.boundaries.values().all(Vec::is_empty) {
            return Vec::new();
        }
        let along = |axis: usize| self.points().iter().map(|point| point[axis]).collect();
        (0..2)
            .map(|axis| (ORIGINAL_COORDINATES[axis].to_owned(), along(axis)))
            .collect()
    }

    pub(crate) fn cell_arrays(&self) -> &BTreeMap<String, CellArray> {
        &self.plane().layout.arrays
    }

    /// Undoes [`Cell::pieces`].
    pub(super) fn join_pieces(self) -> Result<Mesh, MeshError> {
        let Some(ids) = self.cell_arrays().get("cell_id") else {
            return Ok(self);
        };
        let id = |cell: usize| ids.get(self.cell(cell));
        let mut wholes = Sets::new(self.cell_count());
        for face in self.faces() {
            if let Some(outer) = face.outer.filter(|&outer| id(outer) == id(face.inner)) {
                wholes.join(face.inner, outer);
            }
        }
        let (labels, count) = wholes.labels();
        self.merged(&labels, count).assemble()
    }
}

impl Cell<'_> {
    /// Rings of indices into the points of the mesh: the cell's outline, or its triangles if it has
    /// holes. VTK cannot fill an outline that reaches a hole along a cut.
    pub(crate) fn pieces(self) -> Vec<Vec<usize>> {
        let rings = self.plane().layout.cells.rings_of(self.index());
        if rings.len() == 1 {
            return rings.map(<[usize]>::to_vec).collect();
        }
        // Triangles skip the vertices along straight sides, where faces and their names end.
        let triangles = &self.plane().triangles[self.index()];
        let corners: BTreeSet<usize> = triangles.as_flattened().iter().copied().collect();
        let mut paths = BTreeMap::new();
        for ring in rings {
            let turns = (0..ring.len()).filter(|&i| corners.contains(&ring[i]));
            for [from, to] in around(&turns.collect::<Vec<_>>()) {
                let path = ring[from..]
                    .iter()
                    .chain(ring)
                    .take_while(|&&v| v != ring[to]);
                paths.insert([ring[from], ring[to]], path.copied().collect());
            }
        }
        let mut path = |side: [usize; 2]| paths.remove(&side).unwrap_or_else(|| vec![side[0]]);
        let piece = |triangle: &[usize; 3]| around(triangle).flat_map(&mut path).collect();
        triangles.iter().map(piece).collect()
    }
}
