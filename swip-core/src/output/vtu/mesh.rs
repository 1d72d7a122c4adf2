//! A mesh as polygons or polyhedra.

use std::path::Path;

use super::{HEXAHEDRON, POLYGON, POLYHEDRON, TETRAHEDRON, UnstructuredGrid};
use crate::Error;
use crate::mesh::MeshIn;
use crate::mesh::export::Export;

impl<const D: usize> MeshIn<D> {
    /// Writes the cells as polygons or polyhedra in a `.vtu` file, with the cell arrays `cell_id` and
    /// `region` and the mesh's own. VTK's polygons have no holes, so a cell with one is written as
    /// triangles.
    ///
    /// [`Mesh::read`](crate::mesh::Mesh::read) or [`Mesh3::read`](crate::mesh::Mesh3::read) gives the
    /// same cells back, with the names of regions and boundaries. Periodic pairs come back as two
    /// boundaries, for `periodic` to glue again.
    ///
    /// # Errors
    /// If the file cannot be written, or its contents do not fit in memory.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let export = Export::of(self.any())?;
        let own = self
            .any()
            .cell_arrays()
            .iter()
            .filter(|(name, _)| !["cell_id", "region"].contains(&name.as_str()));
        let cell_arrays = own.map(|(name, array)| {
            let values = export
                .cells
                .iter()
                .flat_map(|&cell| array.get(self.cell(cell)));
            (name.clone(), array.components(), values.copied().collect())
        });
        let mut grid = UnstructuredGrid {
            cell_arrays: cell_arrays.collect(),
            point_arrays: export.point_arrays(D),
            fields: export.fields(self.any()),
            is_compressed: D == 3,
            ..UnstructuredGrid::default()
        };
        for (element, &cell) in export.cells.iter().enumerate() {
            let (corners, faces) = (export.corners(element), export.faces(element));
            let kind = match (D, faces, corners.len()) {
                (2, ..) => POLYGON,
                (_, None, 4) => TETRAHEDRON,
                (_, None, _) => HEXAHEDRON,
                (_, Some(_), _) => POLYHEDRON,
            };
            grid.add_cell(self.any().cell(cell), kind, corners.iter().copied());
            grid.faces
                .extend(faces.into_iter().flatten().map(|&number| number as i64));
            grid.face_offsets
                .push(faces.map_or(-1, |_| grid.faces.len() as i64));
        }
        grid.points = export.points;
        grid.save(path.as_ref())
    }
}
