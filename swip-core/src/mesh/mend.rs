//! Turns polygons as users and files give them into a conforming mesh, or finds out why not.
//!
//! Duplicate points, hanging nodes and overlaps all show at edges that have no twin, so only
//! those are searched.

use std::collections::{BTreeMap, BTreeSet};

use super::box_index::BoxIndex;
use super::geometry::{
    self, Point, around, bounds, distance, project, sides, signed_area, undirected, widen,
};
use super::layout::Layout;
use super::lists::Sets;
use super::polygons::{Across, Edge, HalfEdge, Polygons, Splits, trace};
use super::{Face, Mesh, MeshError};

/// Coordinates may have been rounded to six digits.
const ROUNDING: f64 = 1e-5;
/// A gap wider than this fraction of the cells beside it is geometry, whatever the rounding.
const WIDEST_GAP: f64 = 1e-2;

/// How far apart two points may be and still count as one, beside a cell of this thickness.
pub(super) fn tolerance(magnitude: f64, thickness: f64) -> f64 {
    (ROUNDING * magnitude).min(WIDEST_GAP * thickness)
}

impl Layout {
    /// Builds the mesh of cells that are one ring each and come with no guarantee.
    pub fn mend(mut self) -> Result<Mesh, MeshError> {
        self.check_indices()?;
        self.cells.rewrite(|ring, out| {
            out.extend(ring);
            if signed_area(sides(&self.points, ring)) < 0.0 {
                out[1..].reverse();
            }
        });
        let mut rim = Rim::of(&self);
        if let Some(new) = rim.weld(&self.points) {
            self.renumber(&new);
            rim = Rim::of(&self);
        }
        self.split_edges(&rim.hanging_nodes(&self));
        self.open_keyholes()?;
        let mesh = self.assemble()?;
        check_overlap(&mesh)?;
        Ok(mesh)
    }

    fn check_indices(&self) -> Result<(), MeshError> {
        if let Some(point) = self.points.iter().position(|&at| !geometry::in_range(at)) {
            return Err(MeshError::InvalidPoint {
                point,
                at: self.points[point],
            });
        }
        let points = self.points.len();
        for (cell, ring) in self.cells.rings.iter().enumerate() {
            if let Some(&index) = ring.iter().find(|&&index| index >= points) {
                return Err(MeshError::IndexOutOfRange {
                    cell,
                    index,
                    points,
                });
            }
        }
        Ok(())
    }

    /// Formats without holes write a cell's hole as a detour of its outline, along a cut and back.
    fn open_keyholes(&mut self) -> Result<(), MeshError> {
        let mut last_cell = vec![usize::MAX; self.points.len()];
        let mut cells = Polygons::default();
        for (cell, ring) in self.cells.rings.iter().enumerate() {
            let Some(&repeated) = ring
                .iter()
                .find(|&&v| std::mem::replace(&mut last_cell[v], cell) == cell)
            else {
                cells.push([ring.iter().copied()]);
                continue;
            };
            let mut rings = trace(around(ring).collect()).expect("a ring is closed");
            rings.retain(|ring| ring.len() > 2);
            rings.sort_by_cached_key(|ring| signed_area(sides(&self.points, ring)) < 0.0);
            match rings.get(1) {
                Some(hole) if signed_area(sides(&self.points, hole)) < 0.0 => cells.push(rings),
                _ if rings.is_empty() => return Err(MeshError::DegenerateCell { cell }),
                _ => {
                    return Err(MeshError::SelfCrossingCell {
                        cell,
                        near: self.points[repeated],
                    });
                }
            }
        }
        self.cells = cells;
        Ok(())
    }
}

/// The edges without a twin, and their ends.
struct Rim {
    /// Each with the tolerance of its cell.
    edges: Vec<(HalfEdge, f64)>,
    /// Each with the distance by which it may be off.
    vertices: Vec<(usize, f64)>,
}

impl Rim {
    fn of(layout: &Layout) -> Self {
        let Layout { points, cells, .. } = layout;
        let (halves, across) = cells.pair_edges(points.len());
        let open = halves
            .iter()
            .zip(across)
            .filter(|(_, across)| *across == Across::Nothing);
        let open: Vec<HalfEdge> = open.map(|(&half, _)| half).collect();
        let magnitude = geometry::magnitude(&bounds(open.iter().map(|half| points[half.edge[0]])));
        let mut reach = vec![f64::INFINITY; points.len()];
        let mut edges = Vec::with_capacity(open.len());
        for of_cell in open.chunk_by(|a, b| a.polygon == b.polygon) {
            let tolerance = tolerance(
                magnitude,
                geometry::thickness(cells.sides_of(of_cell[0].polygon, points)),
            );
            for &half in of_cell {
                // A short edge must keep its two ends, unless they are in the very same place.
                let length = distance(points[half.edge[0]], points[half.edge[1]]);
                let limit = if length > 0.0 {
                    tolerance.min(length / 4.0)
                } else {
                    tolerance
                };
                half.edge
                    .iter()
                    .for_each(|&v| reach[v] = reach[v].min(limit));
                edges.push((half, tolerance));
            }
        }
        let vertices = reach
            .into_iter()
            .enumerate()
            .filter(|(_, reach)| reach.is_finite())
            .collect();
        Self { edges, vertices }
    }

    /// The index that stands for each point, if any two are the same point.
    fn weld(&self, points: &[Point]) -> Option<Vec<usize>> {
        let mut sets = Sets::new(points.len());
        // Exact copies go first: however many there are, they then cost one search.
        let mut sorted: Vec<_> = self
            .vertices
            .iter()
            .map(|&(v, reach)| (points[v], v, reach))
            .collect();
        sorted.sort_unstable_by(|a, b| a.0.partial_cmp(&b.0).expect("coordinates are finite"));
        sorted.dedup_by(|copy, first| {
            let same = copy.0 == first.0;
            if same {
                sets.join(copy.1, first.1);
                first.2 = first.2.min(copy.2);
            }
            same
        });
        let index = BoxIndex::new(sorted.iter().map(|&(point, ..)| [point; 2]));
        for &(point, vertex, reach) in &sorted {
            for (other_point, other, other_reach) in
                index.meeting(widen([point; 2], reach)).map(|i| sorted[i])
            {
                if distance(point, other_point) <= reach.min(other_reach) {
                    sets.join(vertex, other);
                }
            }
        }
        let new: Vec<usize> = (0..points.len()).map(|v| sets.find(v)).collect();
        new.iter()
            .enumerate()
            .any(|(v, &new)| v != new)
            .then_some(new)
    }

    /// The vertices that lie on an edge of a cell that does not list them.
    fn hanging_nodes(&self, layout: &Layout) -> Splits {
        let points = &layout.points;
        let index = BoxIndex::new(self.vertices.iter().map(|&(v, _)| [points[v]; 2]));
        let mut splits = Splits::default();
        for of_cell in self.edges.chunk_by(|a, b| a.0.polygon == b.0.polygon) {
            // Next to a corner, a vertex is close to two edges: it hangs on the nearer one.
            let mut nearest = BTreeMap::<usize, (f64, Edge, f64)>::new();
            for &(HalfEdge { edge, .. }, tolerance) in of_cell {
                let side = edge.map(|v| points[v]);
                for (vertex, reach) in index
                    .near([side].into_iter(), tolerance)
                    .map(|i| self.vertices[i])
                {
                    let (t, gap) = project(points[vertex], side);
                    let closest = nearest.get(&vertex).is_none_or(|best| gap < best.0);
                    if 0.0 < t && t < 1.0 && gap <= tolerance.min(reach) && closest {
                        nearest.insert(vertex, (gap, edge, t));
                    }
                }
            }
            if !nearest.is_empty() {
                let own: BTreeSet<usize> = layout.cells.rings[of_cell[0].0.polygon]
                    .iter()
                    .copied()
                    .collect();
                nearest.retain(|vertex, _| !own.contains(vertex));
            }
            for (vertex, (_, edge, t)) in nearest {
                splits.insert(edge, t, vertex);
            }
        }
        splits
    }
}

/// The number of cells that cover a point is the winding number of the boundary around it. So
/// cells overlap only if the boundary crosses itself, or runs through a cell.
fn check_overlap(mesh: &Mesh) -> Result<(), MeshError> {
    let rim: Vec<&Face> = mesh
        .faces()
        .iter()
        .filter(|face| face.outer.is_none())
        .collect();
    let overlap = |a, b, near| {
        Err(MeshError::Overlap {
            cells: undirected([a, b]),
            near,
        })
    };
    let index = BoxIndex::new(rim.iter().map(|face| face.ends));
    for face in &rim {
        for other in index.near([face.ends].into_iter(), 0.0).map(|i| rim[i]) {
            if let Some(near) = geometry::crossing(face.ends, other.ends) {
                return overlap(face.inner, other.inner, near);
            }
        }
    }
    let index = BoxIndex::new(rim.iter().map(|face| [face.midpoint(); 2]));
    for cell in mesh.cells() {
        for face in index.near(cell.sides(), 0.0).map(|i| rim[i]) {
            if face.inner != cell.index() && geometry::encloses(cell.sides(), face.midpoint()) {
                return overlap(face.inner, cell.index(), face.midpoint());
            }
        }
    }
    Ok(())
}
