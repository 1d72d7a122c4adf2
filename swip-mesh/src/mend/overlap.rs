//! Finds cells that cover the same ground.

use crate::MeshError;
use crate::box_index::BoxIndex;
use crate::geometry::{crossing, crossing_depth, depth_inside, runs_along, thickness, undirected};
use crate::plane::{Face, Plane};

/// The number of cells that cover a point is the winding number of the boundary around it. So
/// cells overlap only if the boundary crosses itself, or runs through a cell.
///
/// The two sides of a slit may overlap by `tolerance`, and by `share` of a cell's thickness.
pub(super) fn check(mesh: &Plane, tolerance: f64, share: f64) -> Result<(), MeshError> {
    let rim = mesh.faces().iter().filter(|face| face.outer.is_none());
    let rim: Vec<&Face> = rim.collect();
    let overlap = |a, b, near| {
        Err(MeshError::Overlap {
            cells: undirected([a, b]),
            near,
        })
    };
    let faces = BoxIndex::new(rim.iter().map(|face| face.ends));
    let near = |face: &Face, margin| faces.near([face.ends].into_iter(), margin).map(|i| rim[i]);
    let within_slit = |face: &Face, depth: f64| {
        let slack = tolerance.min(share * thickness(mesh.sides(face.inner)));
        let against = |other: &Face| runs_along(face.ends, other.ends, slack);
        mesh.layout.mending.slit_faces > 0 && depth <= slack && near(face, slack).any(against)
    };
    for face in &rim {
        for other in near(face, 0.0) {
            if let Some(point) = crossing(face.ends, other.ends) {
                let depth = crossing_depth(face.ends, other.ends);
                if !within_slit(face, depth) && !within_slit(other, depth) {
                    return overlap(face.inner, other.inner, point);
                }
            }
        }
    }
    let midpoints = BoxIndex::new(rim.iter().map(|face| [face.midpoint(); 2]));
    for cell in 0..mesh.shapes.len() {
        // Most cells lie far from the boundary, which their box alone can tell.
        if midpoints.meeting(mesh.cell_bounds(cell)).next().is_none() {
            continue;
        }
        let near = midpoints.near(mesh.sides(cell), 0.0).map(|i| rim[i]);
        for face in near.filter(|face| face.inner != cell) {
            let depth = depth_inside(mesh.sides(cell), face.midpoint());
            if depth.is_some_and(|depth| !within_slit(face, depth)) {
                return overlap(face.inner, cell, face.midpoint());
            }
        }
    }
    Ok(())
}
