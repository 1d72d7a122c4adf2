//! A solid in the terms of a file, whose cells list all their faces as rings of shared points.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Solid;
use super::body::{Body, LOOSEST_FIT};
use super::convex::{area_vector, fan};
use crate::mesh::box_index::BoxIndex;
use crate::mesh::duplicates::close_points;
use crate::mesh::export::Export;
use crate::mesh::geometry::{around, magnitude, undirected};
use crate::mesh::lists::Lists;
use crate::mesh::piece::Kind;
use crate::mesh::vector::{Vector, add, bounds, distance, dot, lerp, sub, widen};
use crate::mesh::{MeshError, memory};

/// The surfaces of the cells: convex rings that run counter-clockwise as seen from outside.
struct Shells<'a> {
    body: &'a Body,
    points: Vec<Vector>,
    rings: Lists<usize>,
    /// The cell and the face of each ring, and whether that is the face's outer cell.
    sides: Vec<(usize, usize, bool)>,
}

impl Solid {
    pub(in crate::mesh) fn export(&self) -> Result<Export, MeshError> {
        memory::check_tiles(2 * self.body.tile_count())?;
        let mut shells = Shells::new(&self.body);
        shells.weld();
        let owners = shells
            .sides
            .iter()
            .enumerate()
            .map(|(ring, side)| (side.0, ring));
        let rings_of = Lists::grouped(self.regions.len(), owners);
        if (0..rings_of.len())
            .into_par_iter()
            .any(|cell| !shells.is_closed(&rings_of[cell]))
        {
            shells.add_hanging_nodes();
        }
        let mut export = Export {
            cells: (0..rings_of.len()).collect(),
            boundaries: self.named_triangles(&shells),
            ..Export::default()
        };
        // meshio reads no polyhedra beside other elements.
        let plain: Option<Lists<usize>> = rings_of
            .iter()
            .map(|rings| shells.plain_corners(rings))
            .collect();
        let mut places = vec![None; shells.points.len()];
        for (cell, rings) in rings_of.iter().enumerate() {
            let mut corners = plain
                .as_ref()
                .map_or_else(|| shells.vertices(rings), |plain| plain[cell].to_vec());
            // Cells that shared the points of a slit would be joined across it.
            if self.mending.slit_faces > 0 {
                corners.iter().for_each(|&v| places[v] = None);
            }
            let mut place = |v: usize| {
                *places[v].get_or_insert_with(|| {
                    export.points.push(shells.points[v]);
                    export.points.len() - 1
                })
            };
            corners.iter_mut().for_each(|v| *v = place(*v));
            export.corners.push(corners);
            if plain.is_none() {
                let mut stream = vec![rings.len()];
                for ring in rings.iter().map(|&ring| &shells.rings[ring]) {
                    stream.push(ring.len());
                    stream.extend(ring.iter().map(|&v| place(v)));
                }
                export.faces.push(stream);
            }
        }
        Ok(export)
    }

    fn named_triangles(&self, shells: &Shells<'_>) -> BTreeMap<String, Vec<f64>> {
        let mut named = BTreeMap::<String, Vec<f64>>::new();
        // Each pair has added its shift and then the opposite one, unless two have the same.
        let has_own_shifts = self.body.shifts.len() == 2 * self.periods.len() + 1;
        for (ring, &(_, face, is_outer)) in shells.rings.iter().zip(&shells.sides) {
            let facet = &self.body.faces[face];
            let open = self
                .boundaries
                .iter()
                .filter(|(_, faces)| facet.outer().is_none() && faces.binary_search(&face).is_ok());
            let period = (facet.period as usize)
                .checked_sub(1)
                .filter(|_| has_own_shifts);
            let glued = period
                .map(|period| &self.periods[period / 2][(period + usize::from(is_outer)) % 2]);
            for name in open.map(|(name, _)| name).chain(glued) {
                let coordinates = fan(ring).flatten().flat_map(|v| shells.points[v]);
                named.entry(name.clone()).or_default().extend(coordinates);
            }
        }
        named
    }
}

impl<'a> Shells<'a> {
    fn new(body: &'a Body) -> Self {
        let mut shells = Self {
            body,
            points: body.points.clone(),
            rings: Lists::default(),
            sides: Vec::new(),
        };
        for (face, facet) in body.faces.facets.iter().enumerate() {
            for mut ring in shells.outlines(face) {
                let corners: Vec<_> = ring.iter().map(|&v| shells.points[v]).collect();
                if dot(area_vector(&corners), facet.normal) < 0.0 {
                    ring.reverse();
                }
                shells.rings.push(ring.iter().copied());
                shells.sides.push((facet.inner(), face, false));
                let Some(outer) = facet.outer() else { continue };
                if facet.period != 0 {
                    for v in &mut ring {
                        *v = shells.add_point(add(shells.points[*v], body.shift(facet)));
                    }
                }
                shells.rings.push(ring.into_iter().rev());
                shells.sides.push((outer, face, true));
            }
        }
        shells
    }

    fn add_point(&mut self, point: Vector) -> usize {
        self.points.push(point);
        self.points.len() - 1
    }

    /// The tiles of a face, with fans of triangles united as long as they stay convex.
    fn outlines(&mut self, face: usize) -> Vec<Vec<usize>> {
        let (body, mut rings) = (self.body, Vec::<Vec<usize>>::new());
        for tile in &body.faces.tiles[face] {
            let [a, b, c, _] = tile.corners();
            let turn = |corners: [usize; 3]| area_vector(&corners.map(|v| self.points[v]));
            let is_left = |corners| dot(turn(corners), turn([a, b, c])) >= 0.0;
            let continues = |ring: &[usize]| match *ring {
                [first, second, ..] if first == a && ring.last() == Some(&b) => {
                    is_left([ring[ring.len() - 2], b, c]) && is_left([c, a, second])
                }
                _ => false,
            };
            match (tile.kind, rings.last_mut()) {
                (Kind::Block, _) => rings.push(vec![
                    a,
                    b,
                    self.add_point(tile.piece(&body.points).at([1.0, 1.0, 0.0])),
                    c,
                ]),
                (_, Some(ring)) if continues(ring) => ring.push(c),
                _ => rings.push(vec![a, b, c]),
            }
        }
        rings
    }

    /// How far the points of each ring may be from where they are meant to be.
    fn reach(&self, ring: usize) -> f64 {
        let diameter = self.body.shapes[self.sides[ring].0].diameter;
        16.0 * f64::EPSILON * magnitude(&self.body.bounds) + LOOSEST_FIT * diameter
    }

    fn used_points(&self) -> Vec<(usize, f64)> {
        let mut reaches = vec![None; self.points.len()];
        for (index, ring) in self.rings.iter().enumerate() {
            let reach = self.reach(index);
            ring.iter()
                .for_each(|&v| _ = reaches[v].get_or_insert(reach));
        }
        reaches
            .into_iter()
            .enumerate()
            .filter_map(|(v, reach)| Some((v, reach?)))
            .collect()
    }

    /// Joins the points that were computed to those that they stand for.
    fn weld(&mut self) {
        let mut sets = close_points(&self.points, self.used_points().into_iter());
        let (mut rings, mut sides) = (Lists::default(), Vec::new());
        for (ring, &side) in self.rings.iter().zip(&self.sides) {
            let edges = around(ring).map(|edge| edge.map(|v| sets.find(v)));
            let ring: Vec<usize> = edges.filter(|[a, b]| a != b).map(|[a, _]| a).collect();
            if ring.len() >= 3 {
                rings.push(ring);
                sides.push(side);
            }
        }
        (self.rings, self.sides) = (rings, sides);
    }

    fn is_closed(&self, rings: &[usize]) -> bool {
        let edges = rings.iter().flat_map(|&ring| around(&self.rings[ring]));
        let mut edges: Vec<_> = edges.map(undirected).collect();
        edges.sort_unstable();
        edges
            .chunk_by(|a, b| a == b)
            .all(|same| same.len() % 2 == 0)
    }

    /// Puts each point into the edges that it lies on, since VTK needs closed surfaces.
    fn add_hanging_nodes(&mut self) {
        let used = self.used_points();
        let index = BoxIndex::new(used.iter().map(|&(v, _)| [self.points[v]; 2]));
        let split = |edge: [usize; 2], reach: f64| {
            let [a, b] = edge.map(|v| self.points[v]);
            let near = index
                .meeting(widen(bounds([a, b]), reach))
                .map(|i| used[i].0);
            let on_edge = near.filter(|v| !edge.contains(v)).filter_map(|v| {
                let t = dot(sub(self.points[v], a), sub(b, a)) / dot(sub(b, a), sub(b, a));
                (0.0 < t && t < 1.0 && distance(self.points[v], lerp(a, b, t)) <= reach)
                    .then_some((t, v))
            });
            let mut on_edge: Vec<_> = on_edge.collect();
            on_edge.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            on_edge.into_iter().map(|(_, v)| v)
        };
        let rings = (0..self.rings.len()).into_par_iter().map(|index| {
            let (ring, reach) = (&self.rings[index], self.reach(index));
            let path = |edge: [usize; 2]| {
                [edge[0]]
                    .into_iter()
                    .chain(split(edge, reach).filter(|v| !ring.contains(v)))
            };
            around(ring).flat_map(path).collect::<Vec<_>>()
        });
        self.rings = rings.collect::<Vec<_>>().into_iter().collect();
    }

    fn vertices(&self, rings: &[usize]) -> Vec<usize> {
        let mut vertices: Vec<_> = rings
            .iter()
            .flat_map(|&ring| &self.rings[ring])
            .copied()
            .collect();
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    /// The corners of a tetrahedron or a hexahedron in VTK's order: a base, as seen from inside,
    /// and what stands on it.
    fn plain_corners(&self, rings: &[usize]) -> Option<Vec<usize>> {
        let (sides, corners) = match rings.len() {
            4 => (3, 4),
            6 => (4, 8),
            _ => return None,
        };
        if rings.iter().any(|&ring| self.rings[ring].len() != sides) {
            return None;
        }
        let base: Vec<usize> = self.rings[rings[0]].iter().rev().copied().collect();
        let edges = rings.iter().flat_map(|&ring| around(&self.rings[ring]));
        let above = |&v: &usize| {
            edges
                .clone()
                .find(|[a, b]| *a == v && !base.contains(b))
                .map(|[_, b]| b)
        };
        let top: Vec<usize> = base
            .iter()
            .map(above)
            .take(corners - sides)
            .collect::<Option<_>>()?;
        let all = [base, top].concat();
        let vertices = self.vertices(rings);
        (vertices.len() == corners && vertices.iter().all(|v| all.contains(v))).then_some(all)
    }
}
