//! Restores the named boundaries of a solid that swip exported.

use super::exported::{Arrays, ROUNDING, damaged};
use crate::box_index::BoxIndex;
use crate::export::{BOUNDARY_PREFIX, ORIGINAL_COORDINATES};
use crate::geometry::{around, in_range, magnitude};
use crate::read::soup::Soup;
use crate::read::{Result, malformed, unsupported};
use crate::solid::area_vector;
use crate::vector::{Vector, bounds, cross, distance, dot, length, mean, sub, unit, widen};

type Triangle = [Vector; 3];

/// A few bytes must not give every face any number of names.
const NAMES_PER_RING: usize = 8;

pub(super) fn restore_boundaries(
    soup: &mut Soup,
    fields: &Arrays,
    point_arrays: &Arrays,
) -> Result<()> {
    let mut named: Vec<(&str, Triangle)> = Vec::new();
    for (field, values) in fields {
        if let Some(name) = field.strip_prefix(BOUNDARY_PREFIX) {
            let (corners, _) = values.as_chunks::<3>();
            if values.len() % 9 != 0 || !corners.iter().copied().all(in_range) {
                return Err(damaged(
                    field,
                    "it must hold nine finite coordinates for each triangle",
                ));
            }
            named.extend(
                corners
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&triangle| (name, triangle)),
            );
        }
    }
    if named.is_empty() {
        return Ok(());
    }
    let originals = ORIGINAL_COORDINATES.map(|name| point_arrays.get(name));
    let points: Vec<Vector> = match originals {
        [Some(x), Some(y), Some(z)] => (0..x.len()).map(|v| [x[v], y[v], z[v]]).collect(),
        _ => soup.points.clone(),
    };
    let index = BoxIndex::new(
        named
            .iter()
            .map(|(_, triangle)| widen(bounds(*triangle), slack(triangle))),
    );
    let is_near = |&point: &Vector| in_range(point) && index.meeting([point; 2]).next().is_some();
    let is_near: Vec<bool> = points.iter().map(is_near).collect();
    // Without the original coordinates, a mesh that was moved looks like one that was cut.
    if originals.contains(&None) {
        let present = points.iter().zip(&is_near).filter(|(_, is_near)| **is_near);
        let present = BoxIndex::new(present.map(|(&point, _)| [point; 2]));
        let is_missing = |corner: &Vector| present.meeting([*corner; 2]).next().is_none();
        if let Some((name, corners)) = named
            .iter()
            .find(|(_, corners)| corners.iter().any(is_missing))
        {
            return Err(malformed(
                format!("the boundary {name:?}"),
                format!(
                    "its face with the corners {corners:?} is not in the mesh, which was moved or cut and lacks the point arrays {ORIGINAL_COORDINATES:?}; export it again and keep them, or remove its field arrays"
                ),
            ));
        }
    }
    let rings = soup.polyhedra().cells.rings;
    let mut budget = named.len() + NAMES_PER_RING * rings.len();
    for ring in rings
        .iter()
        .filter(|ring| ring.len() > 2 && ring.iter().all(|&v| is_near[v]))
    {
        let corners: Vec<Vector> = ring.iter().map(|&v| points[v]).collect();
        let near = index
            .meeting([mean(corners.iter().copied()); 2])
            .map(|i| &named[i]);
        let mut names: Vec<_> = near
            .filter(|(_, triangle)| lies_on(&corners, triangle))
            .map(|(name, _)| name)
            .collect();
        names.sort_unstable();
        names.dedup();
        budget = (budget.checked_sub(names.len())).ok_or_else(|| {
            unsupported("the named boundaries cover the same faces too many times")
        })?;
        for &name in names {
            soup.surfaces
                .entry(name.to_owned())
                .or_default()
                .push(ring.to_vec());
        }
    }
    Ok(())
}

fn slack(triangle: &Triangle) -> f64 {
    let longest = around(triangle)
        .map(|[a, b]| distance(a, b))
        .fold(0.0, f64::max);
    (ROUNDING * magnitude(triangle)).min(1e-3 * longest)
}

/// Whether a convex ring has its middle on a triangle, and faces the same way.
fn lies_on(ring: &[Vector], triangle: &Triangle) -> bool {
    let normal_of = |ring: &[Vector]| unit(area_vector(ring));
    let (normal, middle, slack) = (
        normal_of(triangle),
        mean(ring.iter().copied()),
        slack(triangle),
    );
    let is_within = |[a, b]: [Vector; 2]| {
        dot(cross(sub(b, a), sub(middle, a)), normal) >= -slack * length(sub(b, a))
    };
    dot(normal_of(ring), normal) > 0.5
        && dot(sub(middle, triangle[0]), normal).abs() <= slack
        && around(triangle).all(is_within)
}
