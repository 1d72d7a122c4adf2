//! Merges the cells of a mesh into fewer, rounder ones.
//!
//! Both stages lower the sum of the second moments of the new cells about their centroids, which
//! is what a centroidal Voronoi mesh minimises.

mod graph;
mod outlines;
mod polish;
mod specks;
mod ward;

use std::collections::BTreeMap;

use super::any::AnyMesh;
use super::lists::Lists;
use super::{CellArray, Mesh, MeshError, MeshIn, memory};
use crate::Error;
use crate::order::map_of;
use graph::Graph;

impl<const D: usize> MeshIn<D> {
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
        Ok(Self(agglomerate(&self.0, cells)?))
    }
}

fn agglomerate(mesh: &AnyMesh, cells: usize) -> Result<AnyMesh, MeshError> {
    match mesh {
        AnyMesh::Plane(plane) => {
            memory::check_agglomeration(plane.layout.cells.rings.items().len())?
        }
        AnyMesh::Solid(solid) => memory::check_tiles(solid.body.tile_count())?,
    }
    let labels = clusters(mesh, cells)?;
    match mesh {
        AnyMesh::Plane(_) => {
            let mut layout = Mesh::from_any(mesh.clone()).merged(&labels, cells);
            outlines::join_straight_faces(&mut layout);
            Ok(layout.assemble()?.0)
        }
        AnyMesh::Solid(solid) => {
            let members = Lists::grouped(cells, labels.iter().copied().zip(0..));
            let merged = solid.merged(&labels, &members, averages(mesh, &members));
            Ok(merged.into_mesh().0)
        }
    }
}

/// The new cell of each cell.
fn clusters(mesh: &AnyMesh, cells: usize) -> Result<Vec<usize>, MeshError> {
    let graph = Graph::of(mesh);
    let (min, max) = (graph.parts(), mesh.cell_count());
    if !(min..=max).contains(&cells) {
        return Err(MeshError::CellCount {
            requested: cells,
            min,
            max,
        });
    }
    let mut labels = ward::cluster(&graph, cells);
    polish::polish(&graph, &mut labels, cells);
    Ok(labels)
}

/// The cell arrays of the unions of some cells.
fn averages(mesh: &AnyMesh, members: &Lists<usize>) -> BTreeMap<String, CellArray> {
    let average = |array: &CellArray| {
        let components = array.components;
        let mut values = Vec::with_capacity(members.len() * components);
        for members in members.iter() {
            let size = |&cell: &usize| mesh.cell(cell).measure();
            let total: f64 = members.iter().map(size).sum();
            for component in 0..components {
                let value = |&cell: &usize| array.values[cell * components + component];
                // Offsets from the first value, so that a constant stays exactly constant.
                let first = value(&members[0]);
                let offsets = members
                    .iter()
                    .map(|cell| size(cell) * (value(cell) - first));
                values.push(first + offsets.sum::<f64>() / total);
            }
        }
        CellArray { components, values }
    };
    let arrays = mesh.cell_arrays().iter();
    map_of(arrays.map(|(name, array)| (name.clone(), average(array))))
}
