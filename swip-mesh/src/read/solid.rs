//! From what a reader gives to a mesh of polyhedra.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::groups::from_lowest;
use super::soup::Soup;
use super::{ReadOptions, Result, extension, plane};
use crate::MeshError;
use crate::geometry::{around, undirected};
use crate::solid::{Polyhedra, Solid};

pub(super) const CLOSED_SURFACE: &str = "it is a closed surface with no volume cells; fill it with \
    tetrahedra, as Gmsh or TetGen do, and read those with Mesh3::read";

impl Soup {
    pub fn into_solid(mut self, options: &ReadOptions) -> Result<Solid> {
        let regions = self.settle(options)?;
        let polyhedra = Polyhedra {
            cells: self.polyhedra().cells,
            points: self.points,
            regions,
            region_names: self.group_names,
            region_aliases: self.region_aliases,
            boundaries: self.surfaces,
            arrays: self.arrays,
        };
        drop((self.cells, self.shapes, self.memberships));
        polyhedra.assemble(options)
    }

    /// The cells alone.
    pub fn polyhedra(&self) -> Polyhedra {
        let mut polyhedra = Polyhedra::default();
        for (shape, corners) in self.shapes.iter().zip(self.cells.iter()) {
            shape.add_to(&mut polyhedra, corners);
        }
        polyhedra
    }

    /// What a file without volumes holds instead, and what to do about it.
    pub fn not_solid(mut self, path: &Path, options: &ReadOptions) -> MeshError {
        if self.cells.len() == 0 {
            return MeshError::NoPolyhedra;
        }
        let content = if plane::flatten(&mut self.points, &self.cells, options).is_ok() {
            "it is flat; read it with Mesh::read"
        } else if self.is_closed_surface() {
            CLOSED_SURFACE
        } else {
            "it is an open surface with no volume cells; if it lies in a slanted plane, read it \
             with Mesh::read_with and ReadOptions::axes"
        };
        let hint = match &*extension(path) {
            "msh" | "msh2" | "msh4" => {
                ". If volumes were meshed, add a Physical Volume: Gmsh saves only the physical groups"
            }
            "xdmf" | "xmf" => {
                ". If it tags the facets of a mesh, name it in ReadOptions::facet_tags"
            }
            _ => "",
        };
        let reason = format!("{content}{hint}");
        MeshError::NotSolid { reason }
    }

    /// Whether each side of a polygon is also one of another, which may have its own points.
    pub fn is_closed_surface(&self) -> bool {
        let mut numbers = BTreeMap::new();
        let mut vertex = |v: usize| {
            let place = self
                .points
                .get(v)
                .map(|point| point.map(|x| (x + 0.0).to_bits()));
            *numbers.entry(place).or_insert(v)
        };
        let ring = |cell: &[usize]| {
            let ring: Vec<usize> = cell.iter().map(|&v| vertex(v)).collect();
            from_lowest(&ring).collect()
        };
        let rings = BTreeSet::<Vec<usize>>::from_iter(self.cells.iter().map(ring));
        let sides = rings.iter().flat_map(|ring| around(ring));
        let mut sides = Vec::from_iter(sides.filter(|[a, b]| a != b).map(undirected));
        sides.sort_unstable();
        !sides.is_empty() && sides.chunk_by(|a, b| a == b).all(|same| same.len() > 1)
    }
}
