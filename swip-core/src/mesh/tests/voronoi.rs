use super::*;
use crate::mesh::{Boundary, Domain};

fn halved_square() -> Domain {
    Domain::rectangle([-1.0, -1.0], [1.0, 1.0]).interface([[0.0, -1.0], [0.0, 1.0]])
}

#[test]
fn faces_follow_an_interface_exactly() {
    for cells in [2, 3, 8, 33, 2500] {
        let mesh = Mesh::voronoi(&halved_square(), cells).unwrap();
        assert_sound(&mesh);
        assert_eq!(mesh.cell_count(), cells);
        assert_close(region_area(&mesh, 1), 2.0, 1e-12);
        assert_close(Boundary::named("left").length(&mesh).unwrap(), 2.0, 1e-12);
        assert_close(mesh.boundary_length(), 8.0, 1e-12);
        for cell in mesh.cells() {
            let [lower, upper] = cell.bounds();
            assert!(if cell.region() == 1 {
                upper[0] <= 0.0
            } else {
                lower[0] >= 0.0
            });
        }
    }
}

#[test]
fn each_part_needs_a_cell() {
    assert!(matches!(
        cause(Mesh::voronoi(&halved_square(), 1)),
        MeshError::CellCount { min: 2, .. }
    ));
}

#[test]
fn a_grid_has_the_measures_of_its_rectangle() {
    let mesh = Mesh::grid([0.0, 0.0], [3.0, 1.0], [6, 5]).unwrap();
    assert_sound(&mesh);
    assert_close(mesh.area(), 3.0, 1e-14);
}
