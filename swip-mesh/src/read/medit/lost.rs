//! Noticing the pyramids and prisms that Gmsh leaves out of a Medit file, by their quadrilaterals.
//!
//! A triangle that bounds no cell is no sign of them, since meshes of tetrahedra have such too.

use std::collections::{HashMap, HashSet};

use crate::geometry::{around, undirected};
use crate::read::shape::Shape;
use crate::read::tagged::Tagged;
use crate::read::{Result, malformed};
use crate::solid::Polyhedra;

pub(super) fn check_no_cells_are_lost(mesh: &Tagged) -> Result<()> {
    let is_kept = |shape: &Shape| matches!(shape, Shape::Pyramid | Shape::Wedge);
    if mesh.cells.dimension() != 3 || mesh.cells.shapes.iter().any(is_kept) {
        return Ok(());
    }
    let stray = stray_quadrilateral(mesh).map(|face| (face, "it bounds no cell"));
    let hollow = || Some((base_of_hollow(mesh)?, "a hollow pyramid stands on it"));
    let Some((face, sign)) = stray.or_else(hollow) else {
        return Ok(());
    };
    let vertices = face.map(|point| point + 1);
    Err(malformed(
        format!("the quadrilateral of the vertices {vertices:?}"),
        format!(
            "{sign}, so cells are missing. Gmsh leaves pyramids and prisms out of Medit files; \
             save the mesh as .msh"
        ),
    ))
}

/// A listed one that shares three corners with no cell. One over two tetrahedra is thus allowed.
fn stray_quadrilateral(mesh: &Tagged) -> Option<[usize; 4]> {
    let faces = mesh.facets.iter().flat_map(|set| set.corners.iter());
    let faces: Vec<[usize; 4]> = faces.filter_map(|face| face.try_into().ok()).collect();
    // Faces may have their own copies of points. Adding 0 turns −0 into 0.
    let place = |point: usize| mesh.points[point].map(|x| (x + 0.0).to_bits());
    let on_faces: HashMap<_, _> = (faces.as_flattened().iter())
        .map(|&point| (place(point), point))
        .collect();
    let shared = Vec::from_iter((0..mesh.points.len()).map(|point| on_faces.get(&place(point))));
    let triples_of =
        |corners: &[usize]| triples(corners.iter().filter_map(|&v| shared[v].copied()));
    let mut in_no_cell: HashSet<_> = faces.iter().flat_map(|face| triples_of(face)).collect();
    for triple in mesh.cells.corners.iter().flat_map(triples_of) {
        in_no_cell.remove(&triple);
    }
    let is_stray = |face: &[usize; 4]| triples_of(face).iter().all(|t| in_no_cell.contains(t));
    faces.into_iter().find(is_stray)
}

/// A hexahedron's face that no tetrahedra cover, although faces of theirs join its sides to one point.
fn base_of_hollow(mesh: &Tagged) -> Option<[usize; 4]> {
    let cells = |wanted: Shape| {
        let all = mesh.cells.shapes.iter().zip(mesh.cells.corners.iter());
        all.filter_map(move |(&shape, corners)| (shape == wanted).then_some(corners))
    };
    let mut is_on_hexahedron = vec![false; mesh.points.len()];
    (cells(Shape::Hexahedron).flatten()).for_each(|&point| is_on_hexahedron[point] = true);
    // The third corners of the triangles on each edge.
    let mut apexes = HashMap::<_, HashSet<usize>>::new();
    for [a, b, c] in cells(Shape::Tetrahedron).flat_map(|cell| triples(cell.iter().copied())) {
        for (edge, apex) in [([a, b], c), ([a, c], b), ([b, c], a)] {
            if edge.iter().all(|&point| is_on_hexahedron[point]) {
                apexes.entry(edge).or_default().insert(apex);
            }
        }
    }
    let on = |edge| apexes.get(&undirected(edge));
    let is_base = |&face: &[usize; 4]| {
        let [a, b, c, d] = face;
        let joins_all = |apex| around(&face).all(|side| on(side).is_some_and(|s| s.contains(apex)));
        let is_covered = on([a, c]).or(on([b, d])).is_some();
        !is_covered && on([a, b]).is_some_and(|apexes| apexes.iter().any(joins_all))
    };
    cells(Shape::Hexahedron).find_map(|corners| {
        let mut cell = Polyhedra::default();
        Shape::Hexahedron.add_to(&mut cell, corners);
        let faces = cell.cells.rings.iter();
        faces.filter_map(|face| face.try_into().ok()).find(is_base)
    })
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
