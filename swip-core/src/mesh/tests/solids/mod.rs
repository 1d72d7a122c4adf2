//! Tests of meshes in space, and the checks that they share.

mod agglomerate;
mod lattices;
mod mending;
mod refusals;
mod shapes;

use swip_mesh::solid::Polyhedra;

use crate::Error;
use crate::mesh::any::{AnyCell, AnyFace};
use crate::mesh::piece::{Kind, Piece};
use crate::mesh::vector::{Vector, add, cross, distance, dot, length, scale, sub, unit};
use crate::mesh::{Mesh3, MeshError, ReadOptions};

/// The corners of a hexahedron in VTK's order.
const CORNERS: [[usize; 3]; 8] = [
    [0, 0, 0],
    [1, 0, 0],
    [1, 1, 0],
    [0, 1, 0],
    [0, 0, 1],
    [1, 0, 1],
    [1, 1, 1],
    [0, 1, 1],
];

#[track_caller]
fn assert_close(found: f64, expected: f64, share: f64) {
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} is not {expected}"
    );
}

#[track_caller]
fn refusal(result: Result<Mesh3, impl Into<Error>>) -> MeshError {
    match result.map_err(Into::into) {
        Err(Error::Mesh(error)) => error,
        other => panic!("{other:?}"),
    }
}

fn assemble(polyhedra: Polyhedra) -> Result<Mesh3, MeshError> {
    assemble_with(polyhedra, &ReadOptions::default())
}

fn assemble_with(polyhedra: Polyhedra, options: &ReadOptions) -> Result<Mesh3, MeshError> {
    Ok(Mesh3::from_any(polyhedra.assemble(options)?.into()))
}

/// The integral of (1 + w·(x - origin))^power for a power of up to 2, by the piece's covariance.
fn moment(piece: Piece, origin: Vector, w: Vector, power: usize) -> f64 {
    let mean = 1.0 + dot(w, sub(piece.centre(), origin));
    let (rises, d) = (piece.edges.map(|edge| dot(w, edge)), piece.dimension as f64);
    let variance = match piece.kind {
        Kind::Block => dot(rises, rises) / 12.0,
        Kind::Simplex => {
            let sum: f64 = rises.iter().sum();
            (dot(rises, rises) - sum * sum / (d + 1.0)) / ((d + 1.0) * (d + 2.0))
        }
    };
    piece.measure() * [1.0, mean, mean * mean + variance][power]
}

/// The pieces of a cell's faces as it sees them, with their outward normals.
fn skin(cell: AnyCell<'_>) -> Vec<(Piece, Vector)> {
    let mut skin = Vec::new();
    for face in cell.faces().map(|face| cell.mesh().face(face)) {
        if face.inner == cell.index() {
            skin.extend(face.pieces().map(|piece| (piece, face.normal())));
        }
        if face.outer == Some(cell.index()) {
            let normal = scale(face.normal(), -1.0);
            skin.extend(
                face.pieces()
                    .map(|piece| (piece.shifted(face.shift), normal)),
            );
        }
    }
    skin
}

/// Checks the divergence theorem on each cell, to a share of its surface, and the searches.
#[track_caller]
pub(super) fn check(mesh: &Mesh3, share: f64) {
    for cell in mesh.any().cells() {
        let (skin, origin) = (skin(cell), cell.centroid());
        let area: f64 = skin.iter().map(|(piece, _)| piece.measure()).sum();
        for (direction, power) in [[0.3, -0.5, 0.8], [0.9, 0.2, -0.1]]
            .into_iter()
            .flat_map(|w| [(w, 0), (w, 1), (w, 2)])
        {
            let w = scale(direction, 1.0 / cell.diameter());
            let fluxes = (skin.iter())
                .map(|&(piece, normal)| scale(normal, moment(piece, origin, w, power)));
            let lower = cell
                .pieces()
                .map(|piece| moment(piece, origin, w, power.max(1) - 1));
            let gradient = scale(w, power as f64 * lower.sum::<f64>());
            let error = distance(fluxes.fold([0.0; 3], add), gradient) / area;
            assert!(error <= share, "cell {} misses by {error:e}", cell.index());
        }
        assert!(cell.pieces().all(|piece| piece.measure() > 0.0));
        for piece in cell.pieces().step_by(cell.pieces().len().div_ceil(12)) {
            if piece.measure() > 1e-4 * cell.measure() {
                assert_eq!(
                    mesh.locate(piece.centre()).map(|c| c.index()),
                    Some(cell.index())
                );
            }
            assert!(piece.corners().all(|corner| mesh.locate(corner).is_some()));
        }
    }
    let is_flat = |face: AnyFace<'_>| {
        let (normal, size) = (face.normal(), mesh.any().cell(face.inner).diameter());
        let mut corners = face.pieces().flat_map(Piece::corners);
        (length(normal) - 1.0).abs() < 1e-14
            && face.pieces().all(|piece| piece.measure() > 0.0)
            && corners.all(|at| dot(sub(at, face.midpoint()), normal).abs() <= share * size)
    };
    assert!(mesh.any().faces().all(is_flat));
}

fn piece_counts(mesh: &Mesh3) -> Vec<usize> {
    mesh.any().cells().map(|cell| cell.pieces().len()).collect()
}

/// A rotation that leaves no axis in its place.
fn turned([x, y, z]: Vector) -> Vector {
    let u = unit([0.83, 0.41, -0.37]);
    let v = unit(cross(u, [0.19, -0.53, 0.71]));
    add(add(scale(u, x), scale(v, y)), scale(cross(u, v), z))
}

fn in_single_precision(point: Vector) -> Vector {
    point.map(|x| f64::from(x as f32))
}

fn moved(mut polyhedra: Polyhedra, place: impl FnMut(Vector) -> Vector) -> Polyhedra {
    polyhedra.points = polyhedra.points.into_iter().map(place).collect();
    polyhedra
}

/// Adds a box of `n` hexahedra a side, or six tetrahedra for each, with points of its own.
fn add_box(all: &mut Polyhedra, [lower, upper]: [Vector; 2], n: usize, as_tetrahedra: bool) {
    let triples = |n: usize| (0..n * n * n).map(move |i| [i % n, i / n % n, i / (n * n)]);
    let first = all.points.len();
    let place = |at: [usize; 3]| {
        [0, 1, 2].map(|k| lower[k] + (upper[k] - lower[k]) * at[k] as f64 / n as f64)
    };
    all.points.extend(triples(n + 1).map(place));
    for [i, j, k] in triples(n) {
        let v = CORNERS.map(|[a, b, c]| first + ((k + c) * (n + 1) + j + b) * (n + 1) + i + a);
        if as_tetrahedra {
            for [a, b] in [[1, 2], [2, 3], [3, 7], [7, 4], [4, 5], [5, 1]] {
                all.push_tetrahedron([v[0], v[a], v[b], v[6]]);
            }
        } else {
            all.push_hexahedron(v);
        }
    }
}

fn unit_cube(n: usize, as_tetrahedra: bool) -> Polyhedra {
    let mut cube = Polyhedra::default();
    add_box(&mut cube, [[0.0; 3], [1.0; 3]], n, as_tetrahedra);
    cube
}

/// Moves the points of the unit cube at random, within its sides.
fn shaken(cube: Polyhedra, by: f64, seed: u64) -> Polyhedra {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut shake = |x: f64| {
        if x.fract() == 0.0 {
            x
        } else {
            x + by * (2.0 * rng.f64() - 1.0)
        }
    };
    moved(cube, |point| point.map(&mut shake))
}

/// Labels from 0 to 2 at random.
fn noise(count: usize, seed: u64) -> Vec<i32> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| rng.i32(0..6).min(2)).collect()
}
