//! The Voronoi cells of some seeds, clipped to one part of the domain.
//!
//! Vertices are named by what meets there, so that neighbours agree on them without comparing
//! coordinates.

use spade::{DelaunayTriangulation, Triangulation};

use super::parts::Part;
use crate::box_index::BoxIndex;
use crate::geometry::{self, Point, add, around, bounds, cross, dot, lerp, sub, undirected};
use crate::lists::Lists;
use crate::polygons::{Edge, trace};
use crate::shape::Site;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Vertex {
    /// A corner of the domain.
    Corner(usize),
    /// Where the border between two seeds meets a segment of the domain.
    Crossing { segment: Edge, seeds: [usize; 2] },
    /// The point equally far from three seeds.
    Centre([usize; 3]),
}

/// A connected piece of a cell: its outline, then its holes.
pub(super) type Piece = Vec<Vec<Vertex>>;

/// A vertex of an unclipped cell, and the seed across the edge that starts there.
type Post = (Point, Option<usize>);

/// Buffers that are reused from cell to cell.
#[derive(Default)]
pub(super) struct Convex {
    pub posts: Vec<Post>,
    spare: Vec<Post>,
}

pub(super) struct Diagram<'a> {
    /// All inside the part.
    pub seeds: Vec<Point>,
    neighbours: Lists<usize>,
    corners: &'a [Point],
    segments: &'a [Edge],
    index: BoxIndex,
    frame: [Point; 2],
}

impl<'a> Diagram<'a> {
    pub fn new(corners: &'a [Point], part: &'a Part, seeds: Vec<Point>) -> Self {
        let segments = &part.segments[..];
        let index = BoxIndex::new(segments.iter().map(|segment| segment.map(|v| corners[v])));
        let frame = geometry::widen(
            bounds(segments.iter().map(|segment| corners[segment[0]])),
            1e-3,
        );
        Self {
            seeds,
            neighbours: Lists::default(),
            corners,
            segments,
            index,
            frame,
        }
    }

    pub fn find_neighbours(&mut self) {
        let sites = self
            .seeds
            .iter()
            .zip(0..)
            .map(|(&seed, index)| Site::new(seed, index));
        let delaunay = DelaunayTriangulation::<Site>::bulk_load(sites.collect())
            .expect("seeds are of order one");
        let pairs: Vec<_> = delaunay
            .directed_edges()
            .map(|edge| (edge.from().data().index, edge.to().data().index))
            .collect();
        self.neighbours = Lists::grouped(self.seeds.len(), pairs.into_iter());
    }

    /// Positive where `other` is nearer than `seed`. Swapping them flips the sign exactly.
    fn beyond(&self, seed: usize, other: usize) -> impl Fn(Point) -> f64 + use<> {
        let (a, b) = (self.seeds[seed], self.seeds[other]);
        let (middle, normal) = (add(a, b).map(|x| x / 2.0), sub(b, a));
        move |point| dot(sub(point, middle), normal)
    }

    /// The cell of a seed inside a box around the part.
    pub fn convex_cell(&self, seed: usize, cell: &mut Convex) {
        let [lower, upper] = self.frame;
        cell.posts.clear();
        cell.posts.extend(
            [lower, [upper[0], lower[1]], upper, [lower[0], upper[1]]].map(|corner| (corner, None)),
        );
        for &other in &self.neighbours[seed] {
            let beyond = self.beyond(seed, other);
            cell.spare.clear();
            for [(a, across), (b, _)] in around(&cell.posts) {
                let (from, to) = (beyond(a), beyond(b));
                if from <= 0.0 {
                    cell.spare.push((a, across));
                }
                if (from <= 0.0) != (to <= 0.0) {
                    let across = if from <= 0.0 { Some(other) } else { across };
                    cell.spare.push((lerp(a, b, from / (from - to)), across));
                }
            }
            std::mem::swap(&mut cell.posts, &mut cell.spare);
        }
    }

    fn segments_near(&self, posts: &[Post]) -> impl Iterator<Item = Edge> {
        self.index
            .meeting(bounds(posts.iter().map(|post| post.0)))
            .map(|i| self.segments[i])
    }

    /// Whether clipping certainly leaves the cell as it is.
    pub fn is_interior(&self, posts: &[Post]) -> bool {
        self.segments_near(posts).next().is_none()
    }

    /// What is left of a convex cell inside the part, the largest piece first. `None` if the
    /// seeds are in so special a position that rounding decides the answer.
    pub fn clip(&self, seed: usize, posts: &[Post]) -> Option<Vec<Piece>> {
        let mut edges = Vec::new();
        // Where the boundary passes the cell's outline: the edge, how far along, and whether inwards.
        let mut gates = Vec::new();
        for segment in self.segments_near(posts) {
            let Some(passes) = self.chord(seed, posts, segment) else {
                continue;
            };
            let ends = [0, 1].map(|end| {
                let Some((edge, other)) = passes[end] else {
                    return Vertex::Corner(segment[end]);
                };
                let vertex = Vertex::Crossing {
                    segment: undirected(segment),
                    seeds: undirected([seed, other]),
                };
                let along = cross(
                    sub(self.seeds[other], self.seeds[seed]),
                    self.position(vertex),
                );
                gates.push((edge, along, end == 0, vertex));
                vertex
            });
            edges.push(ends);
        }
        let centre = |post: usize| {
            let [before, after] = [post + posts.len() - 1, post].map(|i| posts[i % posts.len()].1);
            let mut seeds = [seed, before?, after?];
            seeds.sort_unstable();
            Some(Vertex::Centre(seeds))
        };
        gates.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for (index, [(edge, _, inwards, mut from), (next_edge, _, _, to)]) in
            around(&gates).enumerate()
        {
            if !inwards {
                let wrap = if index + 1 == gates.len() {
                    posts.len()
                } else {
                    0
                };
                for post in edge + 1..=next_edge + wrap {
                    let next = centre(post)?;
                    edges.push([from, next]);
                    from = next;
                }
                edges.push([from, to]);
            }
        }

        let rings = trace(edges)?
            .into_iter()
            .map(|ring| (geometry::signed_area(self.sides(&ring)), ring));
        let (mut outlines, holes): (Vec<_>, Vec<_>) = rings.partition(|(area, _)| *area > 0.0);
        outlines.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut pieces: Vec<Piece> = outlines.into_iter().map(|(_, ring)| vec![ring]).collect();
        if pieces.is_empty() {
            pieces.push(vec![(0..posts.len()).map(centre).collect::<Option<_>>()?]);
        }
        for (_, hole) in holes {
            let [a, b] = self.sides(&hole).next()?;
            pieces
                .iter_mut()
                .find(|piece| geometry::encloses(self.sides(&piece[0]), lerp(a, b, 0.5)))?
                .push(hole);
        }
        Some(pieces)
    }

    /// If a segment meets a cell: the edge and neighbour by which it enters, and by which it leaves.
    fn chord(
        &self,
        seed: usize,
        posts: &[Post],
        segment: Edge,
    ) -> Option<[Option<(usize, usize)>; 2]> {
        let (mut span, mut passes) = ([f64::NEG_INFINITY, f64::INFINITY], [None; 2]);
        for (edge, other) in posts
            .iter()
            .enumerate()
            .filter_map(|(edge, post)| Some((edge, post.1?)))
        {
            let [from, to] = segment
                .map(|v| self.corners[v])
                .map(self.beyond(seed, other));
            let t = from / (from - to);
            match (from > 0.0, to > 0.0) {
                (true, true) => return None,
                (true, false) if t > span[0] => (span[0], passes[0]) = (t, Some((edge, other))),
                (false, true) if t < span[1] => (span[1], passes[1]) = (t, Some((edge, other))),
                _ => {}
            }
        }
        (span[0] < span[1]).then_some(passes)
    }

    /// How far along a segment the border between two seeds meets it.
    pub fn fraction(&self, segment: Edge, [a, b]: [usize; 2]) -> f64 {
        let [from, to] = segment.map(|v| self.corners[v]).map(self.beyond(a, b));
        from / (from - to)
    }

    pub fn position(&self, vertex: Vertex) -> Point {
        match vertex {
            Vertex::Corner(corner) => self.corners[corner],
            Vertex::Crossing { segment, seeds } => lerp(
                self.corners[segment[0]],
                self.corners[segment[1]],
                self.fraction(segment, seeds),
            ),
            Vertex::Centre(seeds) => {
                let [origin, a, b] = seeds.map(|seed| self.seeds[seed]);
                let (a, b) = (sub(a, origin), sub(b, origin));
                let offset = [
                    b[1] * dot(a, a) - a[1] * dot(b, b),
                    a[0] * dot(b, b) - b[0] * dot(a, a),
                ];
                add(origin, offset.map(|x| x / (2.0 * cross(a, b))))
            }
        }
    }

    pub fn sides(&self, ring: &[Vertex]) -> impl Iterator<Item = [Point; 2]> + Clone {
        around(ring).map(|edge| edge.map(|vertex| self.position(vertex)))
    }
}
