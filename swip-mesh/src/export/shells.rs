//! The surface of each cell, as rings of shared points.

use rayon::prelude::*;

use crate::box_index::BoxIndex;
use crate::duplicates::close_points;
use crate::geometry::{around, is_closed, magnitude};
use crate::lists::{Lists, sort_ranked};
use crate::piece::Kind;
use crate::solid::body::{Body, LOOSEST_FIT};
use crate::solid::convex::area_vector;
use crate::vector::{Vector, add, bounds, distance, dot, lerp, sub, widen};

/// Convex rings that run counter-clockwise as seen from outside.
pub(super) struct Shells<'a> {
    body: &'a Body,
    pub points: Vec<Vector>,
    pub rings: Lists<usize>,
    /// The cell and the face of each ring, and whether that is the face's outer cell.
    pub sides: Vec<(usize, usize, bool)>,
}

impl<'a> Shells<'a> {
    pub fn new(body: &'a Body) -> Self {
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
    pub fn weld(&mut self) {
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

    pub fn is_closed(&self, rings: &[usize]) -> bool {
        is_closed(&mut rings.iter().map(|&ring| &self.rings[ring]))
    }

    /// Puts each point into the edges that it lies on, since VTK needs closed surfaces.
    pub fn add_hanging_nodes(&mut self) {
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
            sort_ranked(&mut on_edge);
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
        self.rings = Lists::from_iter(rings.collect::<Vec<_>>());
    }

    pub fn vertices(&self, rings: &[usize]) -> Vec<usize> {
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
    pub fn plain_corners(&self, rings: &[usize]) -> Option<Vec<usize>> {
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
