//! Refusing a mesh that may not fit, before the work on it starts.
//!
//! The figures are measured peaks in bytes, with the unused ends of lists, and a tenth to spare.

use super::MeshError;
use crate::machine::{process_count, shortage};

const PER_CELL: usize = 130;
const PER_CORNER: usize = 115;
const PER_OPEN_EDGE: usize = 220;
/// The points and corners of a grid's cell, before they are assembled.
const PER_SQUARE: usize = 130;
/// Four channels of 16 bits, and a label.
const PER_PIXEL: usize = 12;
const PER_VORONOI_CELL: usize = 1900;
const PER_VORONOI_POLYHEDRON: usize = 8500;
const PER_AGGLOMERATED_CORNER: usize = 110;
const PER_VOXEL_CELL: usize = 520;
/// The numbers of its cell and of its corner.
const PER_VOXEL: usize = 8;
const PER_POLYHEDRON_CORNER: usize = 80;
/// Past the third of a face, which may then be warped and fall into many.
const PER_FURTHER_CORNER: usize = 300;
const PER_TILE: usize = 150;

/// For mending these cells, and for their faces and measures.
pub(super) fn check_polygons(points: usize, cells: usize, corners: usize) -> Result<(), MeshError> {
    // By Euler's formula, about so many edges have a cell on one side only.
    let open_edges = (2 * (points + cells)).saturating_sub(corners).min(corners);
    require_all(&[
        (cells, PER_CELL),
        (corners, PER_CORNER),
        (open_edges, PER_OPEN_EDGE),
    ])
}

#[cfg(feature = "formats")]
pub(super) fn check_cells(
    points: &[[f64; 3]],
    cells: &super::lists::Lists<usize>,
) -> Result<(), MeshError> {
    check_polygons(points.len(), cells.len(), cells.items().len())
}

pub(super) fn check_squares(cells: usize) -> Result<(), MeshError> {
    require_all(&[(cells, PER_SQUARE + PER_CELL + 4 * PER_CORNER)])
}

/// For mending polyhedra with so many faces and corners of faces, and for their tiles.
pub(super) fn check_polyhedra(faces: usize, corners: usize) -> Result<(), MeshError> {
    let further = corners.saturating_sub(faces.saturating_mul(3));
    require_all(&[
        (corners, PER_POLYHEDRON_CORNER),
        (further, PER_FURTHER_CORNER),
    ])
}

/// For gluing or agglomerating a solid whose cells and faces have so many tiles.
pub(super) fn check_tiles(tiles: usize) -> Result<(), MeshError> {
    require_all(&[(tiles, PER_TILE)])
}

/// For an image of so many voxels, of which some become cells.
pub(super) fn check_voxels(voxels: usize, cells: usize) -> Result<(), MeshError> {
    require_all(&[(voxels, PER_VOXEL), (cells, PER_VOXEL_CELL)])
}

pub(super) fn check_pixels(pixels: usize) -> Result<(), MeshError> {
    require_all(&[(pixels, PER_PIXEL)])
}

/// For unpacking so many numbers of a file.
#[cfg(feature = "formats")]
pub(super) fn check_numbers(numbers: usize) -> Result<(), MeshError> {
    /// As it is stored, as a float, and as an index in a list that doubles.
    const PER_NUMBER: usize = 40;
    require_all(&[(numbers, PER_NUMBER)])
}

pub(super) fn check_voronoi(cells: usize) -> Result<(), MeshError> {
    require_all(&[(cells, PER_VORONOI_CELL)])
}

pub(super) fn check_voronoi_polyhedra(cells: usize) -> Result<(), MeshError> {
    require_all(&[(cells, PER_VORONOI_POLYHEDRON)])
}

/// For clustering cells with so many corners in all.
pub(super) fn check_agglomeration(corners: usize) -> Result<(), MeshError> {
    require_all(&[(corners, PER_AGGLOMERATED_CORNER)])
}

fn require_all(counts_and_sizes: &[(usize, usize)]) -> Result<(), MeshError> {
    let parts = counts_and_sizes.iter();
    let parts = parts.map(|&(count, size)| count.saturating_mul(size));
    require(parts.fold(0, usize::saturating_add))
}

pub(super) fn require(bytes: usize) -> Result<(), MeshError> {
    let needed = bytes as u64;
    // Each process of a shared run builds the whole mesh.
    match shortage(needed, process_count()) {
        Some(available) => Err(MeshError::TooLarge { needed, available }),
        None => Ok(()),
    }
}
