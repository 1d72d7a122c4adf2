//! Periodic pairs of boundaries.

use super::*;

fn glued_length(mesh: &Mesh, shift: [f64; 2]) -> f64 {
    let along = |face: &&swip_mesh::plane::Face| distance(face.shift.map(f64::abs), shift) < 1e-14;
    mesh.faces()
        .iter()
        .filter(along)
        .map(|face| face.length())
        .sum()
}

#[test]
fn a_cell_can_be_its_own_neighbour() {
    let mesh = Mesh::grid([0.0; 2], [2.0, 1.0], [1, 1])
        .unwrap()
        .periodic("left", "right")
        .unwrap();
    assert_sound(&mesh);
    assert_eq!(
        (mesh.cell(0).any().faces().len(), mesh.boundary_length()),
        (3, 4.0)
    );
    assert!(mesh.boundary_names().eq(["bottom", "top"]));
    assert!(matches!(
        Boundary::named("left").faces(&mesh),
        Err(Error::Mesh(MeshError::EmptyBoundary { .. }))
    ));
}

#[test]
fn bent_sides_are_glued() {
    let chevron = Domain::polygon([
        [0.0, 0.0],
        [2.0, 0.0],
        [2.3, 0.5],
        [2.0, 1.0],
        [0.0, 1.0],
        [0.3, 0.5],
    ]);
    let mesh = Mesh::voronoi(
        &chevron
            .side_names(["wall", "out", "out", "wall", "in", "in"])
            .periodic("in", "out"),
        40,
    )
    .unwrap();
    assert_sound(&mesh);
    assert_close(
        glued_length(&mesh, [2.0, 0.0]),
        2.0 * 0.3_f64.hypot(0.5),
        1e-14,
    );
}

#[test]
fn vertices_that_nearly_match_are_made_to() {
    let points = vec![
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 0.333333],
        [1.0, 1.0],
        [0.0, 1.0],
        [0.0, 1.0 / 3.0],
    ];
    let mut mesh = Mesh::from_polygons(points, vec![vec![0, 1, 2, 5], vec![5, 2, 3, 4]]).unwrap();
    for (name, side) in [("a", 0.0), ("b", 1.0)] {
        mesh = mesh
            .with_boundary(name, Boundary::matching(|[x, _]| x == side))
            .unwrap();
    }
    let mesh = mesh.periodic("a", "b").unwrap();
    assert_sound(&mesh);
    assert_eq!(mesh.faces().len(), 5);
}

#[test]
fn boundaries_that_are_not_opposite_translates_are_refused() {
    let grid = Mesh::grid([0.0; 2], [4.0, 1.0], [4, 2]).unwrap();
    assert_refused(grid.periodic("left", "top"), "not a translate");
    assert_refused(grid.periodic("left", "left"), "share faces");
    assert_refused(grid.periodic("left", "east"), "the known ones are");
    assert_refused(
        grid.periodic("left", "right")
            .unwrap()
            .periodic("right", "left"),
        "selects no face",
    );
    let halves = grid
        .with_boundary("a", Boundary::matching(|[x, y]| y == 0.0 && x < 2.0))
        .unwrap();
    let halves = halves
        .with_boundary("b", Boundary::matching(|[x, y]| y == 0.0 && x > 2.0))
        .unwrap();
    assert_refused(halves.periodic("a", "b"), "faces it");
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_torus_has_no_boundary_before_or_after_agglomeration(cells in 1..300_usize, iterations in 0..30_usize, seed: u64) {
        let domain = Domain::rectangle([0.1, -0.3], [0.8, 1.0]).periodic("left", "right").periodic("top", "bottom");
        let fine = Mesh::voronoi_with(&domain, cells, Voronoi::default().seed(seed).iterations(iterations)).unwrap();
        for mesh in [fine.agglomerate(cells.div_ceil(7)).unwrap(), fine] {
            assert_sound(&mesh);
            prop_assert_eq!(mesh.boundary_length(), 0.0);
            assert_close(mesh.area(), 0.91, 1e-13);
            assert_close(glued_length(&mesh, [0.7, 0.0]), 1.3, 1e-13);
            assert_close(glued_length(&mesh, [0.0, 1.3]), 0.7, 1e-13);
        }
    }
}
