//! Grids, and finding boundaries and points in a mesh.

use super::*;

#[test]
fn a_grid_numbers_its_cells_by_rows_and_names_its_sides() {
    let mesh = Mesh::grid([0.0, 0.0], [3.0, 1.0], [3, 2]).unwrap();
    assert_sound(&mesh);
    assert!(distance(mesh.cell(4).centroid(), [1.5, 0.75]) < 1e-15);
    for (name, normal) in [
        ("left", [-1.0, 0.0]),
        ("right", [1.0, 0.0]),
        ("bottom", [0.0, -1.0]),
        ("top", [0.0, 1.0]),
    ] {
        assert!(
            Boundary::named(name)
                .faces(&mesh)
                .unwrap()
                .iter()
                .all(|&face| mesh.faces()[face].normal() == normal)
        );
    }
    for counts in [[0, 1], [usize::MAX, 2], [100_000, 100_000]] {
        assert!(matches!(
            cause(Mesh::grid([0.0; 2], [1.0; 2], counts)),
            MeshError::CellCount { .. }
        ));
    }
}

#[test]
fn boundaries_are_selected_by_name_or_by_midpoint() {
    let mesh = Mesh::grid([0.0, 0.0], [4.0, 1.0], [4, 1]).unwrap();
    let mesh = mesh
        .with_boundary("cap", Boundary::matching(|[x, _]| x < 1.0))
        .unwrap();
    assert_eq!(
        (
            length_of(&mesh, "cap"),
            Boundary::all().length(&mesh).unwrap()
        ),
        (3.0, 10.0)
    );
    assert_refused(
        mesh.with_boundary("x", Boundary::named("Left")),
        r#"["bottom", "cap", "left", "right", "top"]"#,
    );
    assert_refused(
        mesh.with_boundary("x", Boundary::matching(|_| false)),
        "selects no face",
    );
}

#[test]
fn points_are_located_up_to_the_very_boundary() {
    let mesh = Mesh::voronoi(&Domain::polygon([[0.0, 0.0], [1.0, 0.3], [0.2, 0.9]]), 30).unwrap();
    assert!(
        mesh.cells()
            .all(|cell| mesh.locate(cell.centroid()).unwrap().index() == cell.index())
    );
    assert!(
        mesh.faces()
            .iter()
            .all(|face| mesh.locate(face.midpoint()).is_some()
                && mesh.locate(face.ends[0]).is_some())
    );
    assert!(
        [[0.0, -1e-9], [f64::NAN, 0.0], [f64::INFINITY; 2]]
            .iter()
            .all(|&point| mesh.locate(point).is_none())
    );
}
