//! Noticing the pyramids and prisms that Gmsh leaves out of a Medit file, by the faces that it keeps.

use std::collections::HashMap;

use crate::read::shape::Shape;
use crate::read::tagged::Tagged;
use crate::read::{Result, malformed};

/// Each listed face must share three corners with a cell. That allows a quadrilateral over two
/// tetrahedra, and triangles on a hexahedron.
pub(super) fn check_no_cells_are_lost(mesh: &Tagged) -> Result<()> {
    let is_kept = |shape: &Shape| matches!(shape, Shape::Pyramid | Shape::Wedge);
    if mesh.cells.dimension() != 3 || mesh.cells.shapes.iter().any(is_kept) {
        return Ok(());
    }
    let faces = Vec::from_iter(mesh.facets.iter().flat_map(|set| set.corners.iter()));
    // Faces may have their own copies of points. Adding 0 turns −0 into 0.
    let place = |point: usize| mesh.points[point].map(|x| (x + 0.0).to_bits());
    let on_faces: HashMap<_, _> = (faces.iter().copied().flatten())
        .map(|&point| (place(point), point))
        .collect();
    let shared = Vec::from_iter((0..mesh.points.len()).map(|point| on_faces.get(&place(point))));
    let triples_of =
        |corners: &[usize]| triples(corners.iter().filter_map(|&v| shared[v].copied()));

    let all = faces.iter().flat_map(|face| triples_of(face));
    let mut is_in_cell: HashMap<_, _> = all.map(|triple| (triple, false)).collect();
    for triple in mesh.cells.corners.iter().flat_map(triples_of) {
        is_in_cell.entry(triple).and_modify(|found| *found = true);
    }
    let is_stray = |face: &&[usize]| !triples_of(face).iter().any(|triple| is_in_cell[triple]);
    let Some(stray) = faces.into_iter().find(is_stray) else {
        return Ok(());
    };
    let kind = match stray.len() {
        3 => "triangle",
        _ => "quadrilateral",
    };
    let vertices = Vec::from_iter(stray.iter().map(|point| point + 1));
    Err(malformed(
        format!("the {kind} of the vertices {vertices:?}"),
        "it bounds no cell, so cells are missing. Gmsh leaves pyramids and prisms out of Medit \
         files; save the mesh as .msh",
    ))
}

/// Each choice of three points, in rising order.
fn triples(points: impl Iterator<Item = usize>) -> Vec<[usize; 3]> {
    let mut points = Vec::from_iter(points);
    points.sort_unstable();
    let mut triples = Vec::new();
    for k in 2..points.len() {
        for j in 1..k {
            triples.extend((0..j).map(|i| [points[i], points[j], points[k]]));
        }
    }
    triples
}
