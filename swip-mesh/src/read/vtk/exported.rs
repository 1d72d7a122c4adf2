//! Restores the names in a mesh that swip exported, and that other tools may have changed since.

use std::collections::BTreeMap;

use crate::MeshError;
use crate::box_index::BoxIndex;
use crate::export::{BOUNDARY_PREFIX, IN_PIECES, ORIGINAL_COORDINATES, REGION_PREFIX};
use crate::geometry::{
    Point, around, bounds, distance, in_range, magnitude, project, sides, signed_area, widen,
};
use crate::lists::Lists;
use crate::polygons::Edge;
use crate::read::soup::Soup;
use crate::read::{ReadOptions, Result, malformed, unsupported};

pub(super) type Arrays = BTreeMap<String, Vec<f64>>;

/// A clip puts new points on a face, and text holds them to eleven digits.
pub(super) const ROUNDING: f64 = 1e-10;
/// Refining a mesh multiplies the edges on each face, but must not square the size of a file.
const NAMES_PER_EDGE: usize = 8;

pub(super) fn restore_regions(soup: &mut Soup, fields: &Arrays) -> Result<()> {
    soup.in_pieces = fields.contains_key(IN_PIECES);
    for (field, values) in fields {
        if let Some(name) = field.strip_prefix(REGION_PREFIX) {
            let [region] = values[..] else {
                return Err(damaged(field, "it must hold one number"));
            };
            soup.group_names.insert(region as i32, name.to_owned());
        }
    }
    Ok(())
}

pub(super) fn damaged(field: &str, reason: &str) -> MeshError {
    malformed(format!("the field array {field:?}"), reason)
}

pub(super) fn restore_boundaries(
    soup: &mut Soup,
    fields: &Arrays,
    point_arrays: &Arrays,
    options: &ReadOptions,
) -> Result<()> {
    let mut faces = Vec::new();
    for (field, values) in fields {
        if let Some(name) = field.strip_prefix(BOUNDARY_PREFIX) {
            let (ends, _) = values.as_chunks::<2>();
            if values.len() % 4 != 0 || !ends.iter().copied().all(in_range) {
                return Err(damaged(
                    field,
                    "it must hold four finite coordinates for each face",
                ));
            }
            faces.extend(ends.as_chunks().0.iter().map(|&ends| (name, ends)));
            soup.boundaries.insert(name.to_owned(), Vec::new());
        }
    }
    if faces.is_empty() {
        return Ok(());
    }
    let [x, y, _] = ORIGINAL_COORDINATES;
    let originals = [x, y].map(|name| point_arrays.get(name));
    let points: Vec<Point> = match originals {
        [Some(x), Some(y)] => x.iter().zip(y).map(|(&x, &y)| [x, y]).collect(),
        _ => soup.points.iter().map(|&[x, y, _]| [x, y]).collect(),
    };
    let ends: Vec<[Point; 2]> = faces.iter().map(|&(_, ends)| ends).collect();
    let found = edges_on(&ends, &soup.cells, &points)?;
    // Without the original coordinates, a mesh that was moved looks like one that was cut.
    let must_be_whole = originals.contains(&None) && !options.first_release;
    for (&(name, ends), edges) in faces.iter().zip(found.iter()) {
        let is_whole = |edge: &Edge| edge.map(|v| points[v]) == ends;
        if must_be_whole && !edges.iter().any(is_whole) {
            return Err(malformed(
                format!("the boundary {name:?}"),
                format!(
                    "its face from {:?} to {:?} is not in the mesh, which was moved or cut and lacks the point arrays {:?}; export it again and keep them, or remove its field arrays",
                    ends[0],
                    ends[1],
                    [x, y]
                ),
            ));
        }
        soup.boundaries
            .entry(name.to_owned())
            .or_default()
            .extend(edges);
    }
    Ok(())
}

/// For each face, the edges that lie on it with their cell on its left.
fn edges_on(faces: &[[Point; 2]], cells: &Lists<usize>, points: &[Point]) -> Result<Lists<Edge>> {
    let slack =
        |ends: &[Point; 2]| (ROUNDING * magnitude(ends)).min(1e-3 * distance(ends[0], ends[1]));
    let boxes = faces.iter().map(|ends| widen(bounds(*ends), slack(ends)));
    let index = BoxIndex::new(boxes);
    let place_on = |face: usize, point: Point| {
        let (t, gap) = project(point, faces[face]);
        (gap <= slack(&faces[face])).then_some(t)
    };
    let near = |point: Point| index.meeting([point; 2]);
    let is_near = |&point: &Point| in_range(point) && near(point).next().is_some();
    let is_near: Vec<bool> = points.iter().map(is_near).collect();
    let most = faces.len() + NAMES_PER_EDGE * cells.items().len();
    let mut found = Vec::new();
    for ring in cells.iter() {
        let clockwise = signed_area(sides(points, ring)) < 0.0;
        for [a, b] in around(ring).filter(|&[a, b]| is_near[a] && is_near[b]) {
            let edge = if clockwise { [b, a] } else { [a, b] };
            for face in near(points[a]) {
                let places = edge.map(|v| place_on(face, points[v]));
                if matches!(places, [Some(from), Some(to)] if from < to) {
                    found.push((face, edge));
                }
            }
            if found.len() > most {
                return Err(unsupported(
                    "the named boundaries cover the same edges too many times",
                ));
            }
        }
    }
    Ok(Lists::grouped(faces.len(), found.into_iter()))
}
