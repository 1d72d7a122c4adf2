//! Tests of meshes, and the checks that they share.

mod agglomerate;
#[cfg(feature = "formats")]
mod bad_files;
#[cfg(feature = "formats")]
mod conventions;
mod domains;
#[cfg(feature = "formats")]
mod export;
#[cfg(feature = "formats")]
mod files;
#[cfg(feature = "formats")]
mod formats;
mod mending;
mod periodic;
mod polygons;
mod queries;
#[cfg(feature = "formats")]
mod slits;
mod solids;
mod voronoi;
mod voronoi3;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use swip_mesh::geometry::{add, distance, dot, magnitude, sub, turn};

use super::{Boundary, Domain, Mesh, Mesh3, MeshError, MeshIn, Point, ReadOptions, Voronoi};
use crate::Error;

const L_SHAPE: [Point; 6] = [
    [0.0, 0.0],
    [2.0, 0.0],
    [2.0, 1.0],
    [1.0, 1.0],
    [1.0, 2.0],
    [0.0, 2.0],
];

/// Vertices at equal angles around the origin.
fn star(radii: &[f64]) -> Vec<Point> {
    let angles = (0..radii.len()).map(|i| std::f64::consts::TAU * i as f64 / radii.len() as f64);
    angles
        .zip(radii)
        .map(|(angle, r)| [r * angle.cos(), r * angle.sin()])
        .collect()
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn unit_square() -> Domain {
    Domain::rectangle([0.0, 0.0], [1.0, 1.0])
}

fn length_of(mesh: &Mesh, name: &str) -> f64 {
    Boundary::named(name).length(mesh).unwrap()
}

/// The second moment of the cells about their centroids, over that of equal regular hexagons,
/// which no mesh can beat.
fn energy(mesh: &Mesh) -> f64 {
    let moment = |cell: super::Cell<'_>| -> f64 {
        let of_triangle = |[a, b, c]: [Point; 3]| {
            let midpoints = [add(a, b), add(b, c), add(c, a)].map(|sum| sum.map(|x| x / 2.0));
            turn(a, b, c) / 6.0
                * midpoints
                    .iter()
                    .map(|&m| distance(m, cell.centroid()).powi(2))
                    .sum::<f64>()
        };
        cell.triangles().map(of_triangle).sum()
    };
    let hexagons = 5.0 / (18.0 * 3.0_f64.sqrt()) * mesh.area().powi(2) / mesh.cell_count() as f64;
    mesh.cells().map(moment).sum::<f64>() / hexagons
}

/// Indices into the points of the mesh: the outline counter-clockwise, then each hole clockwise.
fn loops(cell: super::Cell<'_>) -> Vec<Vec<usize>> {
    let rings = cell.any().mesh().plane().rings(cell.index());
    rings.map(<[usize]>::to_vec).collect()
}

/// The values of a cell array, cell after cell.
#[cfg(feature = "formats")]
fn array_values(mesh: &Mesh, name: &str) -> Vec<f64> {
    let array = mesh.cell_array(name).unwrap();
    mesh.cells()
        .flat_map(|cell| array.get(cell))
        .copied()
        .collect()
}

/// Whether two meshes have the very same points and cells.
fn identical(a: &Mesh, b: &Mesh) -> bool {
    a.points() == b.points() && a.cells().map(loops).eq(b.cells().map(loops))
}

#[track_caller]
fn assert_refused<const D: usize>(result: Result<MeshIn<D>, Error>, part: &str) {
    let message = cause(result).to_string();
    assert!(message.contains(part), "{message:?} lacks {part:?}");
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "found {found}, expected {expected}"
    );
}

#[track_caller]
fn cause<const D: usize>(result: Result<MeshIn<D>, Error>) -> MeshError {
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
    let rounding = 64.0 * f64::EPSILON * magnitude(&mesh.bounds());
    for cell in mesh.cells() {
        assert!(cell.triangles().all(|[a, b, c]| turn(a, b, c) > 0.0));
        let (mut flux, mut closure, mut perimeter) = (0.0, [0.0; 2], 0.0);
        for face in cell.any().faces().map(|face| mesh.faces()[face]) {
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
