//! A mesh in the terms of a file, whose polygons have no holes and whose edges have no names.

mod shells;
mod solid;

use std::collections::{BTreeMap, BTreeSet};

use super::agglomerate::outlines::merged;
use super::any::AnyMesh;
use super::geometry::around;
use super::lists::{Lists, Sets};
use super::plane::Plane;
use super::vector::{Vector, lift};
use super::{Cell, MeshError};

/// What the names of all of swip's own VTK arrays start with.
pub(super) const PREFIX: &str = "swip:";
/// A VTK field array of this name says that neighbours with one `cell_id` are pieces of one cell.
pub(super) const IN_PIECES: &str = "swip:pieces";
/// A VTK field array with this prefix names a boundary, and holds `x, y, x, y` for each face, or
/// in space the nine coordinates of each of its triangles, counter-clockwise from outside.
/// Indices would point at other faces once a filter had dropped points and kept the field data.
pub(super) const BOUNDARY_PREFIX: &str = "swip:boundary:";
/// Point arrays with the coordinates in which the faces of boundaries are given. Tools that move
/// or scale the points leave these and the field arrays as they are.
pub(super) const ORIGINAL_COORDINATES: [&str; 3] = ["swip:x", "swip:y", "swip:z"];
/// A VTK field array with this prefix names a region, and holds its number.
pub(super) const REGION_PREFIX: &str = "swip:region:";

/// The cells of a mesh as a file has them.
#[derive(Debug, Default)]
pub struct Export {
    pub points: Vec<Vector>,
    /// The cell that each element is, or is a part of.
    pub cells: Vec<usize>,
    /// The corners of each element.
    pub(super) corners: Lists<usize>,
    /// For each polyhedron the number of its faces, and for each face that of its corners, and these.
    pub(super) faces: Lists<usize>,
    /// The coordinates of the faces of each boundary, periodic ones included.
    pub(super) boundaries: BTreeMap<String, Vec<f64>>,
}

impl Export {
    pub fn of(mesh: &AnyMesh) -> Result<Self, MeshError> {
        match mesh {
            AnyMesh::Plane(plane) => Ok(plane.export()),
            AnyMesh::Solid(solid) => solid.export(),
        }
    }

    #[inline]
    pub fn corners(&self, element: usize) -> &[usize] {
        &self.corners[element]
    }

    /// `None` for a polygon, a tetrahedron or a hexahedron.
    #[inline]
    pub fn faces(&self, element: usize) -> Option<&[usize]> {
        Some(&self.faces[element]).filter(|faces| !faces.is_empty())
    }

    /// The field arrays that name the boundaries and the regions, and that tell of cells in pieces.
    pub fn fields(&self, mesh: &AnyMesh) -> Vec<(String, Vec<f64>)> {
        let boundaries = (self.boundaries.iter())
            .map(|(name, faces)| (format!("{BOUNDARY_PREFIX}{name}"), faces.clone()));
        let regions = (mesh.region_names().iter())
            .map(|(&region, name)| (format!("{REGION_PREFIX}{name}"), vec![region.into()]));
        let in_pieces = self.cells.len() > mesh.cell_count();
        let pieces = in_pieces.then(|| (IN_PIECES.to_owned(), vec![1.0]));
        boundaries.chain(regions).chain(pieces).collect()
    }

    /// The point arrays by which the named boundaries are found again.
    pub fn point_arrays(&self, dimension: usize) -> Vec<(String, Vec<f64>)> {
        let along = |axis: usize| self.points.iter().map(|point| point[axis]).collect();
        let axes = (0..dimension).filter(|_| !self.boundaries.is_empty());
        axes.map(|axis| (ORIGINAL_COORDINATES[axis].to_owned(), along(axis)))
            .collect()
    }
}

impl Plane {
    fn export(&self) -> Export {
        let layout = &self.layout;
        let boundaries = layout
            .boundaries
            .iter()
            .filter(|(_, edges)| !edges.is_empty());
        let boundaries = boundaries.map(|(name, edges)| {
            let ends = edges.as_flattened().iter().flat_map(|&v| layout.points[v]);
            (name.clone(), ends.collect())
        });
        let mut export = Export {
            points: self.points().iter().copied().map(lift).collect(),
            boundaries: BTreeMap::from_iter(boundaries),
            ..Export::default()
        };
        for cell in 0..self.shapes.len() {
            for piece in self.outlines(cell) {
                export.cells.push(cell);
                export.corners.push(piece);
                export.faces.push([]);
            }
        }
        export
    }

    /// Rings of indices into the points of the mesh: the cell's outline, or its triangles if it has
    /// holes. VTK cannot fill an outline that reaches a hole along a cut.
    fn outlines(&self, cell: usize) -> Vec<Vec<usize>> {
        let rings = self.layout.cells.rings_of(cell);
        if rings.len() == 1 {
            return rings.map(<[usize]>::to_vec).collect();
        }
        // Triangles skip the vertices along straight sides, where faces and their names end.
        let triangles = &self.triangles[cell];
        let corners = BTreeSet::from_iter(triangles.as_flattened().iter().copied());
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

/// Unites the pieces into which an export has cut the polygons with holes.
pub(super) fn join_pieces(mesh: AnyMesh) -> Result<AnyMesh, MeshError> {
    let Some(ids) = mesh.cell_arrays().get("cell_id") else {
        return Ok(mesh);
    };
    let id = |cell: usize| ids.get(Cell::<2>::from_any(mesh.cell(cell)));
    let mut wholes = Sets::new(mesh.cell_count());
    for face in mesh.faces() {
        if let Some(outer) = face.outer.filter(|&outer| id(outer) == id(face.inner)) {
            wholes.join(face.inner, outer);
        }
    }
    let (labels, count) = wholes.labels();
    Ok(merged(&mesh, &labels, count).assemble()?.into())
}
