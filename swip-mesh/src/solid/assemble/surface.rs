//! Cuts a face into triangles.

use crate::geometry::{Point, around};
use crate::shape::Triangulator;
use crate::solid::convex::{Wall, area_vector, fan, is_parallelogram};
use crate::vector::{Vector, cross, distance, dot, length, mean, sub, unit};

/// Stands for the mean of a ring's vertices among its indices.
pub(super) const MIDDLE: usize = usize::MAX;

/// A direction that no edge of a lattice is likely to be at right angles to.
const ASKEW: Vector = [0.8191725134, 0.6710436067, 0.5497004779];

/// The plane that a ring lies around.
pub(super) struct Fit {
    plane: Wall,
    axes: [Vector; 2],
}

impl Fit {
    /// `None` if the ring has no area.
    pub fn of(ring: &[Vector]) -> Option<Self> {
        let normal = unit(Some(area_vector(ring)).filter(|&area| length(area) > 0.0)?);
        let least = (0..3).min_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs()))?;
        let first = unit(cross([0, 1, 2].map(|k| f64::from(k == least)), normal));
        let through = mean(ring.iter().copied());
        Some(Self {
            plane: Wall { through, normal },
            axes: [first, cross(normal, first)],
        })
    }

    /// The ring runs counter-clockwise in these coordinates.
    pub fn project(&self, point: Vector) -> Point {
        (self.axes).map(|axis| dot(sub(point, self.plane.through), axis))
    }

    /// The distance of the farthest of some points.
    pub fn warp(&self, points: &[Vector]) -> f64 {
        let heights = points.iter().map(|&at| self.plane.height(at).abs());
        heights.fold(0.0, f64::max)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Form {
    /// By its origin and the corners next to it, chosen alike for all translates.
    Parallelogram([usize; 3]),
    Flat,
    Warped,
}

/// Triangles that run as the ring does; `None` if it crosses itself.
pub(super) fn triangulate(
    points: &[Vector],
    ring: &[usize],
    slack: f64,
) -> Option<(Form, Vec<[usize; 3]>)> {
    let ring = &without_straight_corners(points, ring, slack)[..];
    if ring.len() <= 3 {
        return Some((Form::Flat, fan(ring).collect()));
    }
    let corners: Vec<Vector> = ring.iter().map(|&v| points[v]).collect();
    if is_parallelogram(&corners, slack) {
        let origin = lowest(points, ring.iter().copied())?;
        let at = ring.iter().position(|&v| v == origin)?;
        let mut tile = [origin, ring[(at + 1) % 4], ring[(at + 3) % 4]];
        sort_edges(points, origin, &mut tile[1..]);
        return Some((Form::Parallelogram(tile), fan(ring).collect()));
    }
    let fit = Fit::of(&corners)?;
    let place = |v: usize| {
        if v == MIDDLE {
            fit.plane.through
        } else {
            points[v]
        }
    };
    let area = |triangle: &[usize; 3]| area_vector(&triangle.map(place));
    let least = |[a, b, c]: [usize; 3]| {
        slack * distance(place(a), place(b)).max(distance(place(a), place(c))) / 2.0
    };
    let (form, mut triangles): (_, Vec<_>) = match fit.warp(&corners) <= slack {
        true => (Form::Flat, fan(ring).collect()),
        false => (
            Form::Warped,
            around(ring).map(|[a, b]| [MIDDLE, a, b]).collect(),
        ),
    };
    if (triangles.iter()).any(|triangle| dot(area(triangle), fit.plane.normal) < -least(*triangle))
    {
        triangles = around_notches(points, ring, &fit)?;
    }
    triangles.retain(|triangle| length(area(triangle)) > least(*triangle));
    Some((form, triangles))
}

/// For a ring that is not convex. It may run along a cut, round a hole and back.
fn around_notches(points: &[Vector], ring: &[usize], fit: &Fit) -> Option<Vec<[usize; 3]>> {
    let mut vertices = ring.to_vec();
    vertices.sort_unstable();
    vertices.dedup();
    let flat: Vec<Point> = vertices.iter().map(|&v| fit.project(points[v])).collect();
    let local = |v: usize| vertices.partition_point(|&other| other < v);
    let mut edges: Vec<_> = around(ring).map(|edge| edge.map(local)).collect();
    edges.sort_unstable();
    let is_cut = |&[a, b]: &[usize; 2]| edges.binary_search(&[b, a]).is_ok();
    let outline: Vec<_> = edges.iter().copied().filter(|edge| !is_cut(edge)).collect();
    let triangles = Triangulator::between(&flat, &outline)?.into_iter();
    Some(
        triangles
            .map(|triangle| triangle.map(|i| vertices[i]))
            .collect(),
    )
}

fn without_straight_corners(points: &[Vector], ring: &[usize], slack: f64) -> Vec<usize> {
    let mut corners: Vec<usize> = Vec::with_capacity(ring.len());
    for (i, &vertex) in ring.iter().enumerate() {
        let before = *corners.last().unwrap_or(&ring[ring.len() - 1]);
        let after = *ring.get(i + 1).or(corners.first()).unwrap_or(&vertex);
        let [a, b, c] = [before, vertex, after].map(|v| points[v]);
        let is_straight = dot(sub(b, a), sub(c, b)) >= 0.0
            && length(cross(sub(b, a), sub(c, a))) <= slack * distance(a, c);
        if !is_straight {
            corners.push(vertex);
        }
    }
    corners
}

/// The corner that a block starts from. Neighbours that agree on it can be merged.
pub(super) fn lowest(points: &[Vector], corners: impl Iterator<Item = usize>) -> Option<usize> {
    corners.min_by(|&a, &b| dot(sub(points[a], points[b]), ASKEW).total_cmp(&0.0))
}

/// Orders the ends of a block's edges by their directions.
pub(super) fn sort_edges(points: &[Vector], origin: usize, ends: &mut [usize]) {
    let slope = |end: usize| dot(unit(sub(points[end], points[origin])), ASKEW);
    ends.sort_by(|&a, &b| slope(b).total_cmp(&slope(a)).then(a.cmp(&b)));
}
