//! Checks a polygon, cuts it into triangles and measures it.

use std::collections::BTreeSet;

use spade::handles::{FixedDirectedEdgeHandle, FixedVertexHandle};
use spade::{ConstrainedDelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::geometry::{self, Point, add, around, distance, dot, lerp, scale, sub, turn};
use super::polygons::Edge;
use super::slits::Corners;

/// A point that remembers its index inside a triangulation.
#[derive(Clone, Copy)]
pub(super) struct Site {
    position: Point2<f64>,
    pub index: usize,
}

impl Site {
    /// `point` must be of order one at most.
    pub fn new(point: Point, index: usize) -> Self {
        Self {
            position: spade::mitigate_underflow(point.into()),
            index,
        }
    }
}

impl HasPosition for Site {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.position
    }
}

pub(super) type Cdt = ConstrainedDelaunayTriangulation<Site>;

/// The Delaunay triangulation that contains the given edges, and the pieces that they became.
///
/// Fails with a point near which two edges cross.
pub(super) fn constrain(
    points: &[Point],
    edges: &[Edge],
) -> Result<(Cdt, Vec<FixedDirectedEdgeHandle>), Point> {
    let mut used = edges.as_flattened().to_vec();
    used.sort_unstable();
    used.dedup();
    let box_ = geometry::bounds(used.iter().map(|&v| points[v]));
    // A power of two, so that scaling rounds nothing.
    let unit = 2.0_f64.powi(-(geometry::magnitude(&box_).log2().ceil() as i32));
    let site = |v: usize| Site::new(scale(points[v], unit), v);
    let mut cdt = Cdt::bulk_load(used.iter().map(|&v| site(v)).collect()).map_err(|_| box_[0])?;
    let mut handles = vec![None::<FixedVertexHandle>; used.len()];
    let place = |v: usize| used.partition_point(|&other| other < v);
    for vertex in cdt.vertices() {
        handles[place(vertex.data().index)] = Some(vertex.fix());
    }
    let mut pieces = Vec::with_capacity(edges.len());
    for &[a, b] in edges {
        let [from, to] = [a, b].map(|v| handles[place(v)].ok_or(points[v]));
        let added = cdt.try_add_constraint(from?, to?);
        if added.is_empty() {
            let side = [points[a], points[b]];
            let crossing = edges
                .iter()
                .find_map(|other| geometry::crossing(side, other.map(|v| points[v])));
            return Err(crossing.unwrap_or(lerp(side[0], side[1], 0.5)));
        }
        pieces.extend(added);
    }
    Ok((cdt, pieces))
}

/// Why some rings are not a polygon.
pub(super) enum Flaw {
    Degenerate,
    Crossing(Point),
}

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub centroid: Point,
    pub area: f64,
    pub diameter: f64,
}

/// Buffers that are reused from polygon to polygon.
#[derive(Default)]
pub(super) struct Triangulator {
    /// The triangles of the last polygon.
    pub triangles: Vec<[usize; 3]>,
    outline: Vec<Point>,
    corners: Vec<usize>,
    /// Whether a polygon may hold both sides of a slit.
    allows_slits: bool,
}

/// What the edges of a polygon enclose.
#[derive(Clone, Copy, PartialEq)]
enum Inside {
    Solid,
    WithHoles,
    WithSlits,
}

impl Triangulator {
    pub fn new(allows_slits: bool) -> Self {
        Self {
            allows_slits,
            ..Self::default()
        }
    }

    pub fn run<'a>(
        &mut self,
        points: &[Point],
        rings: impl ExactSizeIterator<Item = &'a [usize]> + Clone,
    ) -> Result<Shape, Flaw> {
        self.triangles.clear();
        self.outline.clear();
        self.outline
            .extend(rings.clone().take(1).flatten().map(|&v| points[v]));
        if self.outline.len() < 3 {
            return Err(Flaw::Degenerate);
        }
        let diameter = geometry::diameter(&self.outline);
        let rounding = 4.0 * f64::EPSILON * geometry::magnitude(&self.outline);
        let slack = rounding.min(1e-11 * diameter);
        let in_line = |&p: &Point| {
            let [a, b] = [self.outline[0], self.outline[1]];
            turn(a, b, p).abs() <= slack * distance(a, b)
        };
        if diameter < 1.0 / geometry::MAX_LENGTH || self.outline.iter().all(in_line) {
            return Err(Flaw::Degenerate);
        }

        let (solid, mut edges) = (rings.len() == 1, Vec::new());
        for ring in rings.clone() {
            self.find_corners(points, ring, slack);
            if solid && is_convex(points, &self.corners) {
                let fan = self.corners[1..].windows(2);
                self.triangles
                    .extend(fan.map(|pair| [self.corners[0], pair[0], pair[1]]));
            } else {
                edges.extend(around(&self.corners));
            }
        }
        let kind = if solid {
            Inside::Solid
        } else {
            Inside::WithHoles
        };
        if self.triangles.is_empty() && self.fill(points, &edges, kind).is_err() {
            // A hole may touch a vertex that was dropped for being nearly in line.
            let edges: Vec<Edge> = rings.clone().flat_map(around).collect();
            match self.fill(points, &edges, kind) {
                Err(_) if self.allows_slits => {
                    self.fill_around_slits(&Corners::of(points, rings), points)
                }
                result => result,
            }
            .map_err(Flaw::Crossing)?;
        }
        self.triangles
            .retain(|&[a, b, c]| turn(points[a], points[b], points[c]) > 0.0);

        let origin = self.outline[0];
        let (mut area, mut moment) = (0.0, [0.0; 2]);
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|v| sub(points[v], origin));
            let part = turn(a, b, c) / 2.0;
            area += part;
            moment = add(moment, scale(add(add(a, b), c), part / 3.0));
        }
        if area <= rounding.max(1e-14 * diameter) * diameter / 2.0 {
            return Err(Flaw::Degenerate);
        }
        Ok(Shape {
            centroid: add(origin, scale(moment, 1.0 / area)),
            area,
            diameter,
        })
    }

    /// Triangles that use every vertex of some edges, which have the inside on their left.
    pub fn between(points: &[Point], edges: &[Edge]) -> Option<Vec<[usize; 3]>> {
        let mut triangulator = Self::default();
        triangulator.outline.push(*points.first()?);
        triangulator.fill(points, edges, Inside::WithHoles).ok()?;
        Some(triangulator.triangles)
    }

    /// Keeps the vertices at which a ring turns.
    fn find_corners(&mut self, points: &[Point], ring: &[usize], slack: f64) {
        let straight = |a: usize, b: usize, c: usize| {
            let [a, b, c] = [a, b, c].map(|v| points[v]);
            dot(sub(b, a), sub(c, b)) > 0.0 && turn(a, b, c).abs() <= slack * distance(a, c)
        };
        self.corners.clear();
        for [vertex, next] in around(ring) {
            let before = *self.corners.last().unwrap_or(&ring[ring.len() - 1]);
            if !straight(before, vertex, next) {
                self.corners.push(vertex);
            }
        }
    }

    fn fill_around_slits(&mut self, corners: &Corners<'_>, points: &[Point]) -> Result<(), Point> {
        self.fill(points, &corners.edges(), Inside::WithSlits)?;
        for triangle in &mut self.triangles {
            *triangle = corners.on_own_side(*triangle);
        }
        Ok(())
    }

    /// Takes the triangles to the left of the edges, and fails if any is also to their right.
    fn fill(&mut self, points: &[Point], edges: &[Edge], kind: Inside) -> Result<(), Point> {
        self.triangles.clear();
        let (cdt, pieces) = constrain(points, edges)?;
        let start_of = |edge| points[cdt.directed_edge(edge).from().data().index];
        let mut inside = vec![false; cdt.num_all_faces()];
        let mut pending = pieces.clone();
        while let Some(edge) = pending.pop() {
            let face = cdt
                .directed_edge(edge)
                .face()
                .as_inner()
                .ok_or(start_of(edge))?;
            if !std::mem::replace(&mut inside[face.index()], true) {
                self.triangles.push(face.vertices().map(|v| v.data().index));
                let open = face
                    .adjacent_edges()
                    .into_iter()
                    .filter(|e| !e.is_constraint_edge());
                pending.extend(open.map(|e| e.rev().fix()));
            }
        }
        let slit_sides = BTreeSet::from_iter(pieces.iter().filter(|_| kind == Inside::WithSlits));
        let covered = |&&edge: &&FixedDirectedEdgeHandle| {
            inside[cdt.directed_edge(edge).rev().face().index()]
                && !slit_sides.contains(&edge.rev())
        };
        if let Some(&edge) = pieces.iter().find(covered) {
            return Err(start_of(edge));
        }
        let solid = kind == Inside::Solid;
        match pieces.first() {
            None => Err(self.outline[0]),
            Some(_) if kind == Inside::WithSlits => Ok(()),
            Some(&edge) if cdt.num_constraints() < pieces.len() => Err(start_of(edge)),
            Some(&edge) if solid && self.triangles.len() + 2 != edges.len() => Err(start_of(edge)),
            Some(_) => Ok(()),
        }
    }
}

/// Whether a ring always turns left, and goes round once as seen from its first vertex.
fn is_convex(points: &[Point], ring: &[usize]) -> bool {
    let at = |i: usize| points[ring[if i < ring.len() { i } else { i - ring.len() }]];
    ring.len() >= 3
        && (0..ring.len()).all(|i| turn(at(i), at(i + 1), at(i + 2)) > 0.0)
        && (2..ring.len())
            .all(|i| turn(at(0), at(i - 1), at(i)) > 0.0 && turn(at(0), at(1), at(i)) > 0.0)
}
