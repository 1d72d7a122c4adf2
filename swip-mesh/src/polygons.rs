//! Polygons with holes as rings of point indices, and how their edges pair up.

use std::collections::BTreeMap;

use super::geometry::{Point, around, sides, signed_area, undirected};
use super::lists::Lists;
use crate::lists::sort_ranked;

/// From one point index to another.
pub(super) type Edge = [usize; 2];

/// Each polygon is its outer ring, counter-clockwise, then its holes, clockwise.
#[derive(Clone, Default)]
pub(super) struct Polygons {
    pub rings: Lists<usize>,
    /// One past the last ring of each polygon.
    ends: Vec<usize>,
}

/// An edge with the polygon on its left.
#[derive(Clone, Copy)]
pub(super) struct HalfEdge {
    pub edge: Edge,
    pub polygon: usize,
}

/// What lies across a half-edge, as an index among all half-edges.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Across {
    Nothing,
    Twin(usize),
    /// Another half-edge runs the same way, so two polygons lie on the same side.
    Clash(usize),
}

impl Polygons {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn push<R: IntoIterator<Item = usize>>(&mut self, rings: impl IntoIterator<Item = R>) {
        rings.into_iter().for_each(|ring| self.rings.push(ring));
        self.ends.push(self.rings.len());
    }

    pub fn rings_of(&self, polygon: usize) -> impl ExactSizeIterator<Item = &[usize]> + Clone {
        let start = polygon.checked_sub(1).map_or(0, |before| self.ends[before]);
        (start..self.ends[polygon]).map(|ring| &self.rings[ring])
    }

    pub fn edges_of(&self, polygon: usize) -> impl Iterator<Item = Edge> + Clone {
        self.rings_of(polygon).flat_map(around)
    }

    pub fn sides_of(
        &self,
        polygon: usize,
        points: &[Point],
    ) -> impl Iterator<Item = [Point; 2]> + Clone {
        self.rings_of(polygon).flat_map(|ring| sides(points, ring))
    }

    /// Rewrites every ring, and drops each vertex that repeats the one before it.
    pub fn rewrite(&mut self, mut write: impl FnMut(&[usize], &mut Vec<usize>)) {
        let (mut rings, mut new) = (Lists::default(), Vec::new());
        for ring in self.rings.iter() {
            write(ring, &mut new);
            new.dedup();
            if new.len() > 1 && new.first() == new.last() {
                new.pop();
            }
            rings.push(new.drain(..));
        }
        self.rings = rings;
    }

    /// All half-edges in order, and what lies across each.
    pub fn pair_edges(&self, point_count: usize) -> (Vec<HalfEdge>, Vec<Across>) {
        let mut halves = Vec::with_capacity(self.rings.items().len());
        for polygon in 0..self.len() {
            self.edges_of(polygon)
                .for_each(|edge| halves.push(HalfEdge { edge, polygon }));
        }
        let keyed = halves
            .iter()
            .enumerate()
            .map(|(index, half)| (undirected(half.edge)[0], index));
        let mut at_point = Lists::grouped(point_count, keyed);
        let mut across = vec![Across::Nothing; halves.len()];
        let line = |half: usize| undirected(halves[half].edge);
        for point in 0..point_count {
            let range = at_point.range(point);
            let meeting = &mut at_point.items_mut()[range];
            meeting.sort_unstable_by_key(|&half| (line(half)[1], halves[half].edge[0], half));
            for same in meeting.chunk_by(|&a, &b| line(a) == line(b)) {
                for (&a, &b) in same.iter().zip(&same[1..]) {
                    if halves[a].edge == halves[b].edge {
                        (across[a], across[b]) = (Across::Clash(b), Across::Clash(a));
                    } else if same.len() == 2 {
                        (across[a], across[b]) = (Across::Twin(b), Across::Twin(a));
                    }
                }
            }
        }
        (halves, across)
    }

    /// Unites the polygons of each label. Those of one label must hang together by their edges.
    pub fn merge(&self, points: &[Point], labels: &[usize], count: usize) -> Self {
        let (halves, across) = self.pair_edges(points.len());
        let label = |half: &HalfEdge| labels[half.polygon];
        let outline = halves
            .iter()
            .zip(&across)
            .filter_map(|(half, &across)| match across {
                Across::Twin(twin) if label(&halves[twin]) == label(half) => None,
                _ => Some((label(half), half.edge)),
            });
        let mut merged = Self::default();
        for edges in Lists::grouped(count, outline).iter() {
            let mut rings =
                trace(edges.to_vec()).expect("the outline of a union of rings is closed");
            // Not by the sign of the area, since a slit is a hole that has none.
            let areas = rings.iter().map(|ring| signed_area(sides(points, ring)));
            if let Some((outer, _)) = areas.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) {
                rings[..=outer].rotate_right(1);
            }
            merged.push(rings);
        }
        merged
    }
}

/// Chains directed edges into rings that visit no vertex twice; `None` if they do not close.
pub(super) fn trace<T: Copy + Ord>(mut edges: Vec<[T; 2]>) -> Option<Vec<Vec<T>>> {
    edges.sort_unstable();
    // Both are kept under the first edge that leaves a vertex.
    let mut used = vec![0; edges.len()];
    let mut place_on_path = vec![None; edges.len()];
    let (mut rings, mut path) = (Vec::new(), Vec::new());
    let first_from = |vertex: T| edges.partition_point(|edge| edge[0] < vertex);
    let leaves = |edge: usize, vertex: T| edges.get(edge).is_some_and(|edge| edge[0] == vertex);
    for &[start, _] in &edges {
        let mut vertex = start;
        loop {
            let first = first_from(vertex);
            if !leaves(first, vertex) {
                return None;
            }
            if let Some(place) = place_on_path[first] {
                let ring = path.drain(place..).map(|first: usize| {
                    place_on_path[first] = None;
                    edges[first][0]
                });
                rings.push(ring.collect());
            }
            let next = first + used[first];
            match (leaves(next, vertex), path.is_empty()) {
                (true, _) => {}
                (false, true) => break,
                (false, false) => return None,
            }
            used[first] += 1;
            place_on_path[first] = Some(path.len());
            path.push(first);
            vertex = edges[next][1];
        }
    }
    Some(rings)
}

/// Points to insert into edges.
#[derive(Default)]
pub(super) struct Splits(BTreeMap<Edge, Vec<(f64, usize)>>);

impl Splits {
    /// Puts a point at the fraction `t` of an edge.
    pub fn insert(&mut self, edge: Edge, t: f64, point: usize) {
        let t = if edge[0] < edge[1] { t } else { 1.0 - t };
        self.0.entry(undirected(edge)).or_default().push((t, point));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The points of an edge in order, with both ends.
    pub fn along(&self, edge: Edge) -> Vec<usize> {
        let mut inner = self.0.get(&undirected(edge)).cloned().unwrap_or_default();
        sort_ranked(&mut inner);
        if edge[0] > edge[1] {
            inner.reverse();
        }
        let mut points = vec![edge[0]];
        points.extend(inner.iter().map(|&(_, point)| point));
        points.push(edge[1]);
        points.dedup();
        points
    }

    /// The pieces into which an edge falls.
    pub fn pieces(&self, edge: Edge) -> impl Iterator<Item = Edge> + use<> {
        let points = self.along(edge);
        (1..points.len()).map(move |i| [points[i - 1], points[i]])
    }
}
