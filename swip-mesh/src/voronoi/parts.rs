//! Cuts a domain along its interfaces into connected parts.

use spade::Triangulation;

use crate::box_index::BoxIndex;
use crate::domain::check_points;
use crate::geometry::{
    self, Point, add, around, bounds, distance, lerp, project, scale, sides, sub, turn, undirected,
    widen,
};
use crate::lists::Sets;
use crate::polygons::{Edge, Polygons, Splits};
use crate::shape::{Flaw, Triangulator, constrain};
use crate::{Domain, MeshError};

/// A domain as parts that share their corners.
pub(super) struct Plan<'a> {
    /// As the user gave them.
    pub corners: Vec<Point>,
    /// The same in coordinates of order one, in which all the work is done.
    pub local: Vec<Point>,
    pub frame: Frame,
    pub parts: Vec<Part>,
    pub names: Vec<(Edge, &'a str)>,
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    centre: Point,
    unit: f64,
}

impl Frame {
    pub fn global(self, local: Point) -> Point {
        add(self.centre, scale(local, self.unit))
    }
}

#[derive(Default)]
pub(super) struct Part {
    /// Between corners, with the part on their left.
    pub segments: Vec<Edge>,
    pub triangles: Vec<[usize; 3]>,
}

impl<'a> Plan<'a> {
    pub fn new(domain: &'a Domain, disc_sides: usize) -> Result<Self, MeshError> {
        if !domain
            .holes
            .iter()
            .chain(&domain.inclusions)
            .all(Domain::is_plain)
        {
            return Err(MeshError::domain(
                "a hole or an inclusion must be a plain rectangle, polygon or disc",
            ));
        }
        let mut corners = Vec::new();
        let (outline, named) = outline(domain, disc_sides, &mut corners)?;
        let [lower, upper] = bounds(corners.iter().copied());
        let frame = Frame {
            centre: lerp(lower, upper, 0.5),
            unit: distance(lower, upper),
        };
        let tolerance = 1e-10 * frame.unit + 8.0 * f64::EPSILON * geometry::magnitude(&corners);

        let mut lines = domain.interfaces.clone();
        for shape in &domain.inclusions {
            let ring = shape.ring(disc_sides)?;
            lines.push(
                ring.iter()
                    .chain(ring.first())
                    .map(|&(point, _)| point)
                    .collect(),
            );
        }
        let mut edges: Vec<Edge> = named.iter().map(|&(edge, _)| edge).collect();
        let mut line_of_edge = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            check_points(line)?;
            edges.extend((1..line.len()).map(|i| [corners.len() + i - 1, corners.len() + i]));
            line_of_edge.resize(edges.len() - named.len(), index);
            corners.extend(line);
        }
        let pieces = intersect(&mut corners, &edges, tolerance);
        let names = named
            .iter()
            .zip(&pieces)
            .flat_map(|(&(_, name), pieces)| pieces.iter().map(move |&edge| (edge, name)))
            .collect();

        let parts = flood(&corners, &pieces.concat(), &outline)?;
        let mut borders: Vec<Edge> = parts
            .iter()
            .flat_map(|part| &part.segments)
            .map(|&edge| undirected(edge))
            .collect();
        borders.sort_unstable();
        let mut used = vec![false; lines.len()];
        for (&line, pieces) in line_of_edge.iter().zip(&pieces[named.len()..]) {
            used[line] |= pieces
                .iter()
                .any(|&edge| borders.binary_search(&undirected(edge)).is_ok());
        }
        if let Some(line) = used.iter().position(|used| !used) {
            let start = &lines[line][..lines[line].len().min(2)];
            return Err(MeshError::domain(format!(
                "the interface that starts {start:?} does not pass through it"
            )));
        }

        let parts = in_order(parts, &corners);
        let local = corners
            .iter()
            .map(|&corner| scale(sub(corner, frame.centre), 1.0 / frame.unit))
            .collect();
        Ok(Self {
            corners,
            local,
            frame,
            parts,
            names,
        })
    }
}

/// By their leftmost points; parts that share one, by the slope of their lower side there.
fn in_order(parts: Vec<Part>, corners: &[Point]) -> Vec<Part> {
    let key = |part: &Part| {
        let sides = part.segments.iter().map(|edge| edge.map(|v| corners[v]));
        sides
            .map(|[a, b]| (a, (b[1] - a[1]) / distance(a, b)))
            .reduce(|a, b| if b < a { b } else { a })
    };
    let mut keyed: Vec<_> = parts.into_iter().map(|part| (key(&part), part)).collect();
    keyed.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("coordinates are finite"));
    keyed.into_iter().map(|(_, part)| part).collect()
}

type NamedEdges<'a> = Vec<(Edge, &'a str)>;

/// The checked outline with its holes as one polygon, and the name of each side.
fn outline<'a>(
    domain: &'a Domain,
    disc_sides: usize,
    corners: &mut Vec<Point>,
) -> Result<(Polygons, NamedEdges<'a>), MeshError> {
    let (mut rings, mut named) = (Vec::new(), Vec::new());
    let mut triangulator = Triangulator::default();
    for (index, shape) in [domain].into_iter().chain(&domain.holes).enumerate() {
        let mut vertices = shape.ring(disc_sides)?;
        vertices.reverse();
        vertices.dedup_by_key(|vertex| vertex.0);
        vertices.reverse();
        let mut ring: Vec<usize> = (corners.len()..corners.len() + vertices.len()).collect();
        corners.extend(vertices.iter().map(|&(point, _)| point));
        named.extend(around(&ring).zip(vertices.iter().map(|&(_, name)| name)));
        if geometry::signed_area(sides(corners, &ring)) < 0.0 {
            ring.reverse();
        }
        let what = index
            .checked_sub(1)
            .map_or("its outline".to_owned(), |hole| format!("hole {hole}"));
        triangulator
            .run(corners, [&ring[..]].into_iter())
            .map_err(|flaw| match flaw {
                Flaw::Degenerate => MeshError::domain(format!("{what} encloses no area")),
                Flaw::Crossing(near) => {
                    MeshError::domain(format!("{what} crosses itself near {near:?}"))
                }
            })?;
        if index > 0 {
            ring.reverse();
        }
        rings.push(ring);
    }
    let mut polygon = Polygons::default();
    polygon.push(rings);
    if let Err(Flaw::Crossing(near)) = triangulator.run(corners, polygon.rings_of(0)) {
        return Err(MeshError::domain(format!(
            "holes must lie inside it and apart from each other, which fails near {near:?}"
        )));
    }
    Ok((polygon, named))
}

/// Splits edges where they cross or touch, and gives the pieces of each.
fn intersect(points: &mut Vec<Point>, edges: &[Edge], tolerance: f64) -> Vec<Vec<Edge>> {
    let segments: Vec<[Point; 2]> = edges.iter().map(|edge| edge.map(|v| points[v])).collect();
    let index = BoxIndex::new(segments.iter().copied());
    for (i, &segment) in segments.iter().enumerate() {
        let later = index.meeting(segment).filter(|&j| j > i);
        points.extend(later.filter_map(|j| geometry::crossing(segment, segments[j])));
    }
    let index = BoxIndex::new(points.iter().map(|&point| [point; 2]));
    let mut same = Sets::new(points.len());
    for (v, &point) in points.iter().enumerate() {
        index
            .meeting(widen([point; 2], 2.0 * tolerance))
            .for_each(|other| same.join(v, other));
    }
    let split = |&edge: &Edge| {
        let edge = edge.map(|v| same.find(v));
        let segment = edge.map(|v| points[v]);
        let mut splits = Splits::default();
        for v in index.meeting(widen(bounds(segment), tolerance)) {
            let (t, gap) = project(points[v], segment);
            if same.find(v) == v && !edge.contains(&v) && gap <= tolerance {
                splits.insert(edge, t, v);
            }
        }
        splits.pieces(edge).collect()
    };
    edges.iter().map(split).collect()
}

/// The areas inside the outline that the edges fence off from each other.
fn flood(points: &[Point], edges: &[Edge], outline: &Polygons) -> Result<Vec<Part>, MeshError> {
    let (cdt, _) = constrain(points, edges)
        .map_err(|near| MeshError::domain(format!("lines nearly coincide near {near:?}")))?;
    let mut connected = Sets::new(cdt.num_all_faces());
    for edge in cdt
        .directed_edges()
        .filter(|edge| !edge.is_constraint_edge())
    {
        connected.join(edge.face().index(), edge.rev().face().index());
    }
    let (labels, count) = connected.labels();
    let mut parts: Vec<Part> = (0..count).map(|_| Part::default()).collect();
    let mut loose_end = vec![None; count];
    for face in cdt.inner_faces() {
        let label = labels[face.index()];
        parts[label]
            .triangles
            .push(face.vertices().map(|v| v.data().index));
        for edge in face
            .adjacent_edges()
            .into_iter()
            .filter(|edge| edge.is_constraint_edge())
        {
            let ends = edge.vertices().map(|v| v.data().index);
            parts[label].segments.push(ends);
            if labels[edge.rev().face().index()] == label {
                loose_end[label] = Some(ends.map(|v| points[v]));
            }
        }
    }
    let mut inside = Vec::new();
    for (label, part) in parts.into_iter().enumerate() {
        let triangles = part
            .triangles
            .iter()
            .map(|triangle| triangle.map(|v| points[v]));
        let largest =
            triangles.max_by(|s, t| turn(s[0], s[1], s[2]).total_cmp(&turn(t[0], t[1], t[2])));
        let within = |[a, b, c]: [Point; 3]| {
            geometry::encloses(
                outline.sides_of(0, points),
                lerp(lerp(a, b, 0.5), c, 1.0 / 3.0),
            )
        };
        if label == labels[cdt.outer_face().index()] || !largest.is_some_and(within) {
            continue;
        }
        if let Some([a, b]) = loose_end[label] {
            return Err(MeshError::domain(format!(
                "the interface from {a:?} to {b:?} separates nothing; close it, or extend it to the boundary at both ends"
            )));
        }
        inside.push(part);
    }
    if inside.is_empty() {
        return Err(MeshError::domain("it is too thin to mesh"));
    }
    Ok(inside)
}
