//! Finds the plane in which a file's cells lie.

use nalgebra::Vector3;

use super::{MeshError, ReadOptions, Result};
use crate::Point;
use crate::geometry::{bounds, distance};
use crate::lists::Lists;

/// How far a point may be off the plane, as a share of the coordinates.
const FLATNESS: f64 = 1e-6;
/// A slanted plane shows the rounding of all three coordinates, which may have six digits.
const SLANTED_ROUNDING: f64 = 2e-5;
/// The same as a share of the extent, however large the coordinates are. Such a tilt changes
/// lengths by less than a millionth.
const TILT: f64 = 1e-3;

/// The coordinates that become x and y, and the one that is constant.
const PLANES: [[usize; 3]; 3] = [[0, 1, 2], [0, 2, 1], [1, 2, 0]];

/// The points in the plane's own coordinates.
pub(super) fn flatten(
    points: &mut [[f64; 3]],
    cells: &Lists<usize>,
    options: &ReadOptions,
) -> Result<Vec<Point>> {
    let tilt = if options.first_release {
        f64::INFINITY
    } else {
        TILT
    };
    let in_plane = |points: &[[f64; 3]], [x, y, _]: [usize; 3]| {
        points.iter().map(|point| [point[x], point[y]]).collect()
    };
    if let Some(axes) = options.axes {
        let frame = frame(axes)?;
        let used = cells.items().iter().filter_map(|&v| points.get(v));
        let largest = used.flatten().fold(0.0, |largest, x| x.abs().max(largest));
        for point in points.iter_mut() {
            *point = frame.map(|axis| axis.dot(&Vector3::from(*point)));
        }
        let allowed = |extent: f64, _| (SLANTED_ROUNDING * largest).min(tilt * extent);
        return match stray(points, cells, PLANES[0], allowed) {
            None => Ok(in_plane(points, PLANES[0])),
            Some(Stray {
                cell,
                height,
                level,
            }) => Err(MeshError::NotPlanar {
                reason: format!(
                    "cell {cell} has a vertex {:e} off the plane that the given axes span at the first vertex",
                    (height - level).abs()
                ),
            }),
        };
    }
    let points = &*points;
    let allowed = |extent: f64, level: f64| (FLATNESS * (extent + level.abs())).min(tilt * extent);
    let stray = |plane| stray(points, cells, plane, allowed);
    let Some(Stray {
        cell,
        height,
        level,
    }) = stray(PLANES[0])
    else {
        return Ok(in_plane(points, PLANES[0]));
    };
    match PLANES[1..].iter().find(|&&plane| stray(plane).is_none()) {
        Some(&plane) => Ok(in_plane(points, plane)),
        None => Err(MeshError::NotPlanar {
            reason: format!(
                "cell {cell} has a vertex at z = {height}, but the first is at z = {level}; x, y or z must be constant, or ReadOptions::axes must give the plane"
            ),
        }),
    }
}

/// A cell with a vertex at another height than the first vertex of all.
struct Stray {
    cell: usize,
    height: f64,
    level: f64,
}

/// `allowed` gives the largest difference in height from the extent and the level.
fn stray(
    points: &[[f64; 3]],
    cells: &Lists<usize>,
    [x, y, z]: [usize; 3],
    allowed: impl Fn(f64, f64) -> f64,
) -> Option<Stray> {
    let used = || cells.items().iter().filter_map(|&v| points.get(v));
    let level = used().next()?[z];
    let [lower, upper] = bounds(used().map(|point| [point[x], point[y]]));
    let allowed = allowed(distance(lower, upper), level);
    cells.iter().enumerate().find_map(|(cell, vertices)| {
        let mut heights = vertices.iter().filter_map(|&v| Some(points.get(v)?[z]));
        let height =
            heights.find(|height| !height.is_finite() || (height - level).abs() > allowed)?;
        Some(Stray {
            cell,
            height,
            level,
        })
    })
}

/// Unit vectors along the axes, and the normal.
fn frame(axes: [[f64; 3]; 2]) -> Result<[Vector3<f64>; 3]> {
    let [x, y] = axes.map(|axis| Vector3::from(axis).normalize());
    let normal = x.cross(&y);
    if (normal.norm() - 1.0).abs() <= TILT * TILT {
        // Made exactly square, so that axes typed with few digits shear nothing.
        let normal = normal.normalize();
        return Ok([x, normal.cross(&x), normal]);
    }
    Err(MeshError::option(format!(
        "the axes must be finite, not zero and at right angles, not {axes:?}"
    )))
}
