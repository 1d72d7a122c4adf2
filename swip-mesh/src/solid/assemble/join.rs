//! Finds the points that are one point, and those that lie on an edge that does not list them.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Draft;
use super::polygons::{NamedRings, Polygons};
use crate::box_index::BoxIndex;
use crate::duplicates::close_points;
use crate::geometry::{around, is_closed, undirected};
use crate::polygons::Splits;
use crate::vector::{bounds, distance, dot, lerp, sub, widen};

/// Under half the length of an edge, so that its ends stay apart.
const SHARE_OF_EDGE: f64 = 0.45;

impl Draft<'_> {
    /// Joins duplicate points, also those of named rings, and says whether there were any.
    pub(super) fn weld(&mut self, polygons: &Polygons, named: &mut NamedRings<'_>) -> bool {
        let rings = match self.rules.collapses {
            true => (0..self.cells.rings.len()).collect(),
            false => self.loose_rings(polygons),
        };
        let of_cells = self.reaches(&rings);
        let mut in_cell = vec![false; self.points.len()];
        (self.cells.rings.items().iter()).for_each(|&v| in_cell[v] = true);
        let apart = (named.iter().flat_map(|(_, ring)| ring)).filter(|&&v| !in_cell[v]);
        let apart = apart.map(|&v| (v, self.rules.tolerance));
        let mut sets = close_points(&self.points, of_cells.into_iter().chain(apart));
        let new: Vec<usize> = (0..self.points.len()).map(|v| sets.find(v)).collect();
        let moved = new.iter().enumerate().filter(|&(v, &kept)| v != kept);
        for (v, &kept) in moved
            .clone()
            .filter(|&(v, &kept)| in_cell[v] && in_cell[kept])
        {
            let gap = distance(self.points[v], self.points[kept]);
            self.mending.joined_points += 1;
            self.mending.widest_gap = self.mending.widest_gap.max(gap);
        }
        if moved.count() == 0 {
            return false;
        }
        self.rewrite(|ring, out| out.extend(ring.iter().map(|&v| new[v])));
        (named.iter_mut().flat_map(|(_, ring)| ring)).for_each(|v| *v = new[*v]);
        true
    }

    /// Puts each vertex that lies on an edge into the rings with that edge, and says whether there
    /// were any.
    pub(super) fn add_hanging_nodes(&mut self, polygons: &Polygons) -> bool {
        let (loose, rings) = (self.loose_rings(polygons), &self.cells.rings);
        let vertices = Vec::from_iter(self.reaches(&loose));
        let index = BoxIndex::new(vertices.iter().map(|&(v, _)| [self.points[v]; 2]));
        let sides = |&ring: &usize| around(&rings[ring]).map(move |edge| (undirected(edge), ring));
        let mut edges: Vec<_> = loose.iter().flat_map(sides).collect();
        edges.sort_unstable();
        let (mut splits, mut report) = (Splits::default(), self.mending);
        let mut hanging = vec![false; self.points.len()];
        for users in edges.chunk_by(|a, b| a.0 == b.0) {
            let (edge, reach) = (users[0].0, self.reach(self.cells.owner(users[0].1)));
            let [a, b] = edge.map(|v| self.points[v]);
            for (v, own_reach) in (index.meeting(widen(bounds([a, b]), reach))).map(|i| vertices[i])
            {
                let t = dot(sub(self.points[v], a), sub(b, a)) / dot(sub(b, a), sub(b, a));
                let gap = distance(self.points[v], lerp(a, b, t));
                let is_listed = || users.iter().any(|&(_, ring)| rings[ring].contains(&v));
                if 0.0 < t && t < 1.0 && gap <= reach.min(own_reach) && !is_listed() {
                    splits.insert(edge, t, v);
                    report.hanging_nodes += usize::from(!std::mem::replace(&mut hanging[v], true));
                    report.widest_gap = report.widest_gap.max(gap);
                }
            }
        }
        self.mending = report;
        if !splits.is_empty() {
            self.rewrite(|ring, out| out.extend(around(ring).flat_map(|edge| splits.along(edge))));
        }
        !splits.is_empty()
    }

    /// The rings without a twin, and all those of the cells that do not close up.
    fn loose_rings(&self, polygons: &Polygons) -> Vec<usize> {
        let is_open = |&cell: &usize| !is_closed(&mut self.cells.rings_of(cell));
        let open = (0..self.cells.len()).into_par_iter().filter(is_open);
        let mut rings: Vec<usize> = open.flat_map_iter(|cell| self.cells.range(cell)).collect();
        rings.extend(polygons.open().map(|polygon| polygon.ring));
        rings.sort_unstable();
        rings.dedup();
        rings
    }

    /// How far each vertex of some rings may be from what it is joined to.
    fn reaches(&self, rings: &[usize]) -> BTreeMap<usize, f64> {
        let mut reaches = BTreeMap::new();
        for &ring in rings {
            let of_cell = self.reach(self.cells.owner(ring));
            for edge in around(&self.cells.rings[ring]) {
                let length = distance(self.points[edge[0]], self.points[edge[1]]);
                let stays = length > 0.0 && !self.rules.collapses;
                let limit = if stays {
                    of_cell.min(SHARE_OF_EDGE * length)
                } else {
                    of_cell
                };
                for v in edge {
                    let reach = reaches.entry(v).or_insert(limit);
                    *reach = limit.min(*reach);
                }
            }
        }
        reaches
    }
}
