//! What every reader gives.

use std::collections::BTreeMap;

use super::shape::Shape;
use super::solid::CLOSED_SURFACE;
use super::{ReadOptions, Result, plane};
use crate::any::AnyMesh;
use crate::export::join_pieces;
use crate::lists::Lists;
use crate::plane::layout::Layout;
use crate::polygons::Edge;
use crate::{CellArray, Mending, MeshError, memory};

#[derive(Clone, Default)]
pub(super) struct Soup {
    pub points: Vec<[f64; 3]>,
    pub cells: Lists<usize>,
    /// One for each cell if they are volumes, and none if they are polygons.
    pub shapes: Vec<Shape>,
    /// A cell and a group that it belongs to, in the order of the cells.
    pub memberships: Vec<(usize, i32)>,
    pub group_names: BTreeMap<i32, String>,
    pub region_aliases: BTreeMap<String, i32>,
    pub boundaries: BTreeMap<String, Vec<Edge>>,
    /// The boundaries of volumes.
    pub surfaces: BTreeMap<String, Vec<Vec<usize>>>,
    pub arrays: BTreeMap<String, CellArray>,
    /// Arrays with rows for the listed cells only. Each is kept if it covers every cell once
    /// repeated cells are one, and replaces those of its name before it.
    pub sparse_arrays: Vec<(String, Vec<usize>, CellArray)>,
    /// What the reader has mended already.
    pub mending: Mending,
    /// The same with more mended, for the case that these cells make no mesh.
    pub fallback: Option<Box<Soup>>,
    /// Whether swip wrote cells with holes in pieces.
    pub in_pieces: bool,
}

impl Soup {
    pub fn add_cell(
        &mut self,
        vertices: impl IntoIterator<Item = usize>,
        groups: impl IntoIterator<Item = i32>,
    ) {
        let cell = self.cells.len();
        self.cells.push(vertices);
        self.memberships
            .extend(groups.into_iter().map(|group| (cell, group)));
    }

    pub fn is_solid(&self) -> bool {
        !self.shapes.is_empty()
    }

    /// Adds paths to a boundary of polygons, or rings to one of volumes. The cells come first.
    pub fn add_boundary(&mut self, name: String, facets: &Lists<usize>) {
        if self.is_solid() {
            let rings = facets.iter().map(<[usize]>::to_vec);
            self.surfaces.entry(name).or_default().extend(rings);
        } else {
            let edges = facets.iter().flat_map(|path| path.windows(2));
            let edges = edges.map(|ends| [ends[0], ends[1]]);
            self.boundaries.entry(name).or_default().extend(edges);
        }
    }

    pub fn into_mesh(mut self, options: &ReadOptions) -> Result<AnyMesh> {
        let fallback = self.fallback.take();
        self.build(options).or_else(|error| {
            let fallback = fallback.filter(|_| !matches!(error, MeshError::TooLarge { .. }));
            let mesh = fallback.and_then(|soup| soup.build(options).ok());
            mesh.ok_or(error)
        })
    }

    fn build(mut self, options: &ReadOptions) -> Result<AnyMesh> {
        memory::check_cells(&self.points, &self.cells)?;
        let points = plane::flatten(&mut self.points, &self.cells, options);
        let points = points.map_err(|error| match error {
            MeshError::NotPlanar { .. } if self.is_closed_surface() => MeshError::NotPlanar {
                reason: CLOSED_SURFACE.to_owned(),
            },
            other => other,
        })?;
        let regions = self.settle(options)?;
        drop(self.points);
        let mut layout = Layout {
            points,
            regions,
            region_names: self.group_names,
            region_aliases: self.region_aliases,
            boundaries: self.boundaries,
            arrays: self.arrays,
            mending: self.mending,
            ..Layout::default()
        };
        self.cells
            .iter()
            .for_each(|cell| layout.cells.push([cell.iter().copied()]));
        drop((self.cells, self.memberships));
        let mesh = layout.mend(options)?.into();
        if self.in_pieces {
            join_pieces(mesh)
        } else {
            Ok(mesh)
        }
    }
}
