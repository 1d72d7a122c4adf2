//! Merges the cells of a mesh into fewer, rounder ones.
//!
//! Both stages lower the sum of the second moments of the new cells about their centroids, which
//! is what a centroidal Voronoi mesh minimises.

mod graph;
pub(crate) mod outlines;
mod polish;
mod specks;
mod ward;

use std::collections::BTreeMap;

use graph::Graph;

use super::any::AnyMesh;
use super::lists::Lists;
use super::{CellArray, MeshError, memory};

impl AnyMesh {
    /// Merges neighbouring cells of the same region into exactly `cells` connected ones.
    pub fn agglomerate(&self, cells: usize) -> Result<Self, MeshError> {
        match self {
            Self::Plane(plane) => {
                memory::check_agglomeration(plane.layout.cells.rings.items().len())?
            }
            Self::Solid(solid) => memory::check_tiles(solid.body.tile_count())?,
        }
        let labels = clusters(self, cells)?;
        match self {
            Self::Plane(_) => {
                let mut layout = outlines::merged(self, &labels, cells);
                outlines::join_straight_faces(&mut layout);
                Ok(layout.assemble()?.into())
            }
            Self::Solid(solid) => {
                let members = Lists::grouped(cells, labels.iter().copied().zip(0..));
                let merged = solid.merged(&labels, &members, averages(self, &members));
                Ok(merged.into())
            }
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
    BTreeMap::from_iter(arrays.map(|(name, array)| (name.clone(), average(array))))
}
