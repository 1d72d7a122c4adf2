//! Tests of meshes, and the checks that they share.

mod voronoi;

use super::geometry::{add, distance, dot, sub, turn};
use super::{Mesh, MeshError};
use crate::Error;

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "found {found}, expected {expected}"
    );
}

#[track_caller]
fn cause(result: Result<Mesh, Error>) -> MeshError {
    match result {
        Err(Error::Mesh(MeshError::File { cause, .. })) => *cause,
        Err(Error::Mesh(error)) => error,
        other => panic!("expected a mesh error, found {other:?}"),
    }
}

fn region_area(mesh: &Mesh, region: i32) -> f64 {
    mesh.cells()
        .filter(|cell| cell.region() == region)
        .map(|cell| cell.area())
        .sum()
}

/// Checks what the solver relies on: by the divergence theorem, the faces of each cell enclose
/// the same area as its triangles cover.
#[track_caller]
fn assert_sound(mesh: &Mesh) {
    let rounding = 64.0 * f64::EPSILON * super::geometry::magnitude(&mesh.bounds());
    for cell in mesh.cells() {
        assert!(cell.triangles().all(|[a, b, c]| turn(a, b, c) > 0.0));
        let (mut flux, mut closure, mut perimeter) = (0.0, [0.0; 2], 0.0);
        for face in cell.faces().map(|face| mesh.faces()[face]) {
            for (owner, sign, shift) in [
                (Some(face.inner), 1.0, [0.0; 2]),
                (face.outer, -1.0, face.shift),
            ] {
                if owner == Some(cell.index()) {
                    let normal = face.normal().map(|x| sign * x * face.length());
                    flux += dot(sub(add(face.midpoint(), shift), cell.centroid()), normal) / 2.0;
                    closure = add(closure, normal);
                    perimeter += face.length();
                }
            }
        }
        let covered: f64 = cell.triangles().map(|[a, b, c]| turn(a, b, c) / 2.0).sum();
        assert!(
            distance(closure, [0.0; 2]) <= rounding + 1e-12 * perimeter,
            "{cell:?} is not closed"
        );
        for area in [flux, covered] {
            assert_close(
                area,
                cell.area(),
                1e-10 + rounding * perimeter / cell.area(),
            );
        }
    }
}
