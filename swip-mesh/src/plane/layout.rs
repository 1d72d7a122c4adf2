//! What defines a mesh, and how faces and measures follow from it.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::{Face, Plane};
use crate::geometry::{self, Point, around, lerp, undirected};
use crate::lists::Lists;
use crate::mending::Mending;
use crate::polygons::{Across, Edge, Polygons, Splits};
use crate::shape::{Flaw, Shape, Triangulator};
use crate::{CellArray, MeshError, pairing};

/// The cells of a mesh and their labels. Every source of meshes fills one in.
#[derive(Clone, Default)]
pub(crate) struct Layout {
    pub points: Vec<Point>,
    pub cells: Polygons,
    /// One per cell; left empty, all are 0.
    pub regions: Vec<i32>,
    pub region_names: BTreeMap<i32, String>,
    /// Further names by which regions are found.
    pub region_aliases: BTreeMap<String, i32>,
    /// Named edges, in either direction. Those inside the mesh are ignored.
    pub boundaries: BTreeMap<String, Vec<Edge>>,
    /// Pairs of boundaries whose edges match one to one.
    pub periods: Vec<[String; 2]>,
    pub arrays: BTreeMap<String, CellArray>,
    pub mending: Mending,
    /// Whether it was read by the rules of release 0.1.0, which then hold for gluing too.
    pub first_release: bool,
}

impl Layout {
    /// Replaces every point index, and drops the edges that shrink to nothing.
    pub fn renumber(&mut self, new: &[usize]) {
        self.cells
            .rewrite(|ring, out| out.extend(ring.iter().map(|&v| new[v])));
        for edges in self.boundaries.values_mut() {
            edges
                .iter_mut()
                .for_each(|edge| *edge = edge.map(|v| new[v]));
            edges.retain(|[a, b]| a != b);
        }
    }

    /// The edges of the two boundaries of a periodic pair.
    pub fn sides(&self, names: &[String; 2]) -> [&[Edge]; 2] {
        names.each_ref().map(|name| &self.boundaries[name][..])
    }

    pub fn split_edges(&mut self, splits: &Splits) {
        if splits.is_empty() {
            return;
        }
        self.cells
            .rewrite(|ring, out| out.extend(around(ring).flat_map(|edge| splits.along(edge))));
        for edges in self.boundaries.values_mut() {
            *edges = edges.iter().flat_map(|&edge| splits.pieces(edge)).collect();
        }
    }

    fn drop_unused_points(&mut self) {
        let mut used = vec![false; self.points.len()];
        self.cells
            .rings
            .items()
            .iter()
            .for_each(|&v| used[v] = true);
        if !used.contains(&false) {
            return;
        }
        for edges in self.boundaries.values_mut() {
            edges.retain(|&[a, b]| used[a] && used[b]);
        }
        let (mut kept, mut new) = (Vec::new(), Vec::with_capacity(used.len()));
        for (&point, used) in self.points.iter().zip(used) {
            new.push(kept.len());
            kept.extend(used.then_some(point));
        }
        self.points = kept;
        self.renumber(&new);
    }

    pub fn check_memory(&self) -> Result<(), MeshError> {
        let corners = self.cells.rings.items().len();
        crate::memory::check_polygons(self.points.len(), self.cells.len(), corners)
    }

    /// Builds the mesh of cells that are oriented and share their vertices exactly.
    pub fn assemble(mut self) -> Result<Plane, MeshError> {
        if self.cells.len() == 0 {
            return Err(MeshError::Empty);
        }
        self.drop_unused_points();
        self.check_memory()?;
        self.regions.resize(self.cells.len(), 0);
        let (shapes, triangles) = self.measure()?;

        let (halves, mut across) = self.cells.pair_edges(self.points.len());
        let open = (0..halves.len()).filter(|&half| across[half] == Across::Nothing);
        let open = BTreeMap::from_iter(open.map(|half| (undirected(halves[half].edge), half)));
        let mut named = BTreeMap::new();
        for (name, edges) in &mut self.boundaries {
            let mut found: Vec<usize> = edges
                .iter()
                .filter_map(|&edge| open.get(&undirected(edge)).copied())
                .collect();
            found.sort_unstable();
            found.dedup();
            *edges = found.iter().map(|&half| halves[half].edge).collect();
            named.insert(name.clone(), found);
        }
        let mut shifts = BTreeMap::new();
        for names in &self.periods {
            let (pairs, shift) = pairing::pair_up(&self.points, self.sides(names), names)?;
            for pair in pairs {
                let [a, b] = pair.map(|edge| open[&undirected(edge)]);
                (across[a], across[b]) = (Across::Twin(b), Across::Twin(a));
                shifts.extend([(a, shift), (b, shift.map(|x| 0.0 - x))]);
            }
        }

        let mut faces = Vec::with_capacity((halves.len() + open.len()) / 2);
        let mut face_of = Vec::with_capacity(halves.len());
        for (index, half) in halves.iter().enumerate() {
            let ends = || half.edge.map(|v| self.points[v]);
            let outer = match across[index] {
                Across::Nothing => None,
                Across::Twin(twin) if twin > index => Some(halves[twin].polygon),
                Across::Twin(twin) => {
                    face_of.push(face_of[twin]);
                    continue;
                }
                Across::Clash(other) => {
                    let cells = undirected([half.polygon, halves[other].polygon]);
                    return Err(MeshError::Overlap {
                        cells,
                        near: lerp(ends()[0], ends()[1], 0.5),
                    });
                }
            };
            face_of.push(faces.len());
            let shift = shifts.get(&index).copied().unwrap_or_default();
            faces.push(Face {
                ends: ends(),
                inner: half.polygon,
                outer,
                shift,
            });
        }
        // A periodic face can have one cell on both sides, which must list it once.
        let listed = (0..halves.len()).filter(|&index| {
            !matches!(across[index], Across::Twin(twin) if twin < index && halves[twin].polygon == halves[index].polygon)
        });
        let cell_faces = Lists::grouped(
            self.cells.len(),
            listed.map(|index| (halves[index].polygon, face_of[index])),
        );
        for list in named.values_mut() {
            list.retain(|&half| across[half] == Across::Nothing);
            list.iter_mut().for_each(|half| *half = face_of[*half]);
        }

        Ok(Plane {
            bounds: geometry::bounds(self.points.iter().copied()),
            layout: self,
            shapes,
            triangles,
            faces,
            cell_faces,
            boundaries: named,
            index: OnceLock::new(),
        })
    }

    fn measure(&self) -> Result<(Vec<Shape>, Lists<[usize; 3]>), MeshError> {
        const BATCH: usize = 2048;
        let count = self.cells.len();
        let measure_batch = |batch: usize| {
            let mut triangulator = Triangulator::new(self.mending.slit_faces > 0);
            let (mut shapes, mut triangles) = (Vec::new(), Lists::default());
            for cell in batch * BATCH..count.min((batch + 1) * BATCH) {
                let shape = triangulator.run(&self.points, self.cells.rings_of(cell));
                shapes.push(shape.map_err(|flaw| match flaw {
                    Flaw::Degenerate => MeshError::DegenerateCell { cell },
                    Flaw::Crossing(near) => MeshError::SelfCrossingCell { cell, near },
                })?);
                triangles.push(triangulator.triangles.iter().copied());
            }
            Ok((shapes, triangles))
        };
        // Collected in order, so that the error is that of the first bad cell on any thread count.
        let batches: Vec<Result<_, MeshError>> = (0..count.div_ceil(BATCH))
            .into_par_iter()
            .map(measure_batch)
            .collect();
        let (mut shapes, mut triangles) = (Vec::with_capacity(count), Lists::default());
        for batch in batches {
            let (new_shapes, new_triangles) = batch?;
            shapes.extend(new_shapes);
            new_triangles
                .iter()
                .for_each(|list| triangles.push(list.iter().copied()));
        }
        Ok((shapes, triangles))
    }
}
