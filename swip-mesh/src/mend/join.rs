//! Finds the points that are one point, and those that lie on another cell's edge.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};

use super::contacts::Contacts;
use super::rim::Rim;
use crate::duplicates::close_points;
use crate::geometry::{distance, project, turn, widen};
use crate::lists::Sets;
use crate::plane::layout::Layout;
use crate::polygons::{Edge, Splits};

impl Layout {
    /// Joins duplicate points, and says whether there were any.
    pub(super) fn weld(&mut self, rim: &Rim, tolerance: f64) -> bool {
        let reaches = (rim.vertices.iter()).map(|&(v, reach)| (v, reach.min(tolerance)));
        let mut sets = close_points(&self.points, reaches);
        let mut new: Vec<usize> = (0..self.points.len()).map(|v| sets.find(v)).collect();
        if let Some(contacts) = Contacts::of(rim, tolerance) {
            new = spare_slits(&new, rim, &contacts);
        }
        let report = &mut self.mending;
        let before = report.joined_points;
        for (v, &kept) in new.iter().enumerate().filter(|&(v, &kept)| v != kept) {
            let gap = distance(self.points[v], self.points[kept]);
            report.joined_points += 1;
            report.widest_gap = report.widest_gap.max(gap);
        }
        let changed = report.joined_points > before;
        if changed {
            self.renumber(&new);
        }
        changed
    }

    /// Moves the ends of named lines that have points of their own to the cells' points there.
    pub(super) fn attach_lines(&mut self, rim: &Rim, tolerance: f64) {
        let mut in_cell = vec![false; self.points.len()];
        (self.cells.rings.items().iter()).for_each(|&v| in_cell[v] = true);
        let points = &self.points;
        let index = LazyCell::new(|| rim.vertex_index(points));
        let ends = self.boundaries.values_mut().flatten().flatten();
        for end in ends.filter(|end| !in_cell[**end]) {
            let at = points[*end];
            let near = index.meeting(widen([at; 2], tolerance));
            let mut near = near.map(|i| rim.vertices[i]);
            let same = near.find(|&(v, reach)| distance(at, points[v]) <= reach.min(tolerance));
            *end = same.map_or(*end, |(v, _)| v);
        }
    }

    /// Puts each vertex that lies on an edge into the cell that does not list it.
    pub(super) fn add_hanging_nodes(
        &mut self,
        rim: &Rim,
        slits: Option<&Contacts>,
        tolerance: f64,
    ) {
        let points = &self.points;
        let index = rim.vertex_index(points);
        let may_hang = |vertex: usize, edge: usize| {
            slits.is_none_or(|slits| {
                !slits.in_slit[edge] || slits.across_seams(rim, edge).any(|v| v == vertex)
            })
        };
        let (mut splits, mut numbers) = (Splits::default(), 0..);
        for of_cell in rim.edges.chunk_by(|a, b| a.cell == b.cell) {
            // Next to a corner, a vertex is close to two edges: it hangs on the nearer one.
            let mut nearest = BTreeMap::<usize, (f64, Edge, f64)>::new();
            for (side, number) in of_cell.iter().zip(&mut numbers) {
                let tolerance = tolerance.min(side.room);
                let near = index.near([side.ends].into_iter(), tolerance);
                for (vertex, reach) in near.map(|i| rim.vertices[i]) {
                    let (t, gap) = project(points[vertex], side.ends);
                    let on_side = 0.0 < t && t < 1.0 && gap <= tolerance.min(reach);
                    let closest = nearest.get(&vertex).is_none_or(|best| gap < best.0);
                    // A kept edge gives way to a vertex that pokes into its cell, but never bends out to one.
                    let outside = turn(side.ends[0], side.ends[1], points[vertex]) < 0.0;
                    if on_side && closest && may_hang(vertex, number) && !(side.kept && outside) {
                        nearest.insert(vertex, (gap, side.edge, t));
                    }
                }
            }
            if !nearest.is_empty() {
                let own = BTreeSet::from_iter(self.cells.rings[of_cell[0].cell].iter());
                nearest.retain(|vertex, _| !own.contains(vertex));
            }
            for (vertex, (gap, edge, t)) in nearest {
                splits.insert(edge, t, vertex);
                self.mending.hanging_nodes += 1;
                self.mending.widest_gap = self.mending.widest_gap.max(gap);
            }
        }
        self.split_edges(&splits);
    }
}

/// On a slit, points with the same `place` are one point only if a seam connects them.
fn spare_slits(place: &[usize], rim: &Rim, contacts: &Contacts) -> Vec<usize> {
    let sides = (rim.edges.iter().zip(&contacts.in_slit)).filter(|(_, in_slit)| **in_slit);
    let on_slit = BTreeSet::from_iter((sides.flat_map(|(side, _)| side.edge)).map(|v| place[v]));
    let mut sets = Sets::new(place.len());
    for (v, place) in place.iter().enumerate() {
        if !on_slit.contains(place) {
            sets.join(v, *place);
        }
    }
    for (number, side) in rim.edges.iter().enumerate() {
        let mut first_at = BTreeMap::new();
        for v in contacts.across_seams(rim, number).chain(side.edge) {
            sets.join(v, *first_at.entry(place[v]).or_insert(v));
        }
    }
    (0..place.len()).map(|v| sets.find(v)).collect()
}
