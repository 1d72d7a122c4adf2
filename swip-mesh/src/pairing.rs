//! Matches the edges of two boundaries that are translates of each other.

use super::MeshError;
use super::box_index::BoxIndex;
use super::geometry::{Point, add, bounds, distance, lerp, sub, widen};
use super::polygons::Edge;

/// Pairs each edge of the first boundary with its image in the second, and gives the shift.
pub(super) fn pair_up(
    points: &[Point],
    [first, second]: [&[Edge]; 2],
    names: &[String; 2],
) -> Result<(Vec<[Edge; 2]>, Point), MeshError> {
    let shift = shift(points, [first, second]);
    let ends = |edge: Edge| edge.map(|v| points[v]);
    let index = BoxIndex::new(second.iter().map(|&edge| ends(edge)));
    let mut taken = vec![false; second.len()];
    let mut pairs = Vec::new();
    for &edge in first {
        let [a, b] = ends(edge).map(|point| add(point, shift));
        // Under half the length, so that an edge that faces the same way is no match.
        let limit = 0.45 * distance(a, b);
        let matches = |&i: &usize| {
            distance(ends(second[i])[0], b).max(distance(ends(second[i])[1], a)) <= limit
        };
        match index.meeting(widen(bounds([a, b]), limit)).find(matches) {
            Some(i) if !std::mem::replace(&mut taken[i], true) => pairs.push([edge, second[i]]),
            _ => return Err(no_partner(names, ends(edge)[0])),
        }
    }
    match taken.iter().position(|taken| !taken) {
        Some(i) => Err(no_partner(names, ends(second[i])[0])),
        None => Ok((pairs, shift)),
    }
}

/// From the centre of the first boundary to that of the second.
pub(super) fn shift(points: &[Point], sides: [&[Edge]; 2]) -> Point {
    let [from, to] = sides.map(|edges| {
        let [lower, upper] = bounds(edges.as_flattened().iter().map(|&v| points[v]));
        lerp(lower, upper, 0.5)
    });
    sub(to, from)
}

pub(super) fn no_partner<const D: usize>(names: &[String; 2], near: [f64; D]) -> MeshError {
    refuse(
        names,
        &format!("one is not a translate of the other that faces it, near {near:?}"),
    )
}

pub(super) fn refuse(names: &[String; 2], reason: &str) -> MeshError {
    MeshError::NotPeriodic {
        names: names.clone(),
        reason: reason.to_owned(),
    }
}
