//! Grids and label volumes.

use swip_mesh::solid::Voxels;

use super::*;
use crate::mesh::{Boundary, Mesh};

#[test]
fn a_grid_has_one_block_a_cell_and_six_named_sides() {
    let mesh = Mesh3::grid([1.0, 2.0, 3.0], [3.0, 5.0, 7.0], [2, 3, 2]).unwrap();
    check(&mesh, 1e-14);
    assert_eq!(piece_counts(&mesh), [1; 12]);
    assert_eq!((mesh.volume(), mesh.boundary_area()), (24.0, 52.0));
    let cell = mesh.cells().nth(3).unwrap();
    assert_eq!((cell.centroid(), cell.volume()), ([2.5, 3.5, 4.0], 2.0));
    assert_eq!(cell.diameter(), 6.0_f64.sqrt());
    let sides = [
        ("left", 0, 1.0),
        ("right", 0, 3.0),
        ("front", 1, 2.0),
        ("back", 1, 5.0),
        ("bottom", 2, 3.0),
        ("top", 2, 7.0),
    ];
    for (name, axis, place) in sides {
        let there = Boundary::matching(move |point: Vector| point[axis] == place);
        let faces = there.erased().faces(mesh.any()).unwrap();
        assert_eq!(
            Boundary::named(name).erased().faces(mesh.any()).unwrap(),
            faces
        );
        assert_eq!(
            Boundary::named(name).area(&mesh).unwrap(),
            [12.0, 8.0, 6.0][axis]
        );
    }
    assert!(mesh.locate([3.0 + 1e-9, 3.0, 4.0]).is_none());
    assert!(mesh.locate([f64::NAN, 3.0, 4.0]).is_none());
}

#[test]
fn regions_and_boundaries_can_be_set() {
    let grid = Mesh3::grid([0.0; 3], [1.0; 3], [2; 3]).unwrap();
    let mesh = grid.with_regions(|cell| i32::from(cell.centroid()[2] > 0.5));
    assert!(
        mesh.cells()
            .map(|cell| cell.region())
            .eq([0, 0, 0, 0, 1, 1, 1, 1])
    );
    let cap = Boundary::matching(|[_, _, z]| z > 0.5);
    let mesh = mesh.with_boundary("cap", cap).unwrap();
    let mesh = mesh.with_boundary("all", Boundary::all()).unwrap();
    assert_eq!(
        ["cap", "all"].map(|name| Boundary::named(name).area(&mesh).unwrap()),
        [3.0, 6.0]
    );
    let flat_test = mesh.with_boundary("x", Boundary::matching(|[x, _]| x > 0.5));
    assert!(matches!(
        refusal(flat_test),
        MeshError::BoundaryDimension {
            test: 2,
            mesh: 3,
            ..
        }
    ));
}

#[test]
fn a_plane_mesh_is_seen_at_height_zero() {
    let mesh = Mesh::grid([0.0, 0.0], [2.0, 1.0], [2, 1]).unwrap();
    let cell = mesh.any().locate([1.5, 0.5, 0.0]).unwrap();
    assert_eq!(cell.bounds(), [[1.0, 0.0, 0.0], [2.0, 1.0, 0.0]]);
    assert!(cell.pieces().map(|piece| piece.measure()).eq([0.5; 2]));
    for (piece, normal) in skin(cell) {
        assert_eq!(sub(piece.centre(), cell.centroid()), scale(normal, 0.5));
    }
}

#[test]
fn voxels_that_touch_along_an_edge_are_not_neighbours() {
    let mesh = Mesh3::from_labels(&[1, 0, 0, 2], [2, 2, 1], [1.0, 2.0, 3.0]).unwrap();
    check(&mesh, 1e-14);
    assert_eq!((mesh.volume(), mesh.boundary_area()), (12.0, 44.0));
    assert_eq!(Boundary::named("background").area(&mesh).unwrap(), 18.0);
    assert!(mesh.locate([1.5, 1.0, 1.0]).is_none());
}

#[test]
fn flipped_and_sheared_voxels_close_up_and_are_named_by_their_place() {
    let voxels = Voxels {
        labels: noise(120, 1),
        shape: [4, 5, 6],
        origin: [3e-5, -1e-5, 0.0],
        steps: [[-2e-6, 0.0, 0.0], [3e-7, 0.0, 1e-6], [1e-7, -3e-6, 0.0]],
        background: None,
    };
    let mesh = Mesh3::from_any(voxels.mesh().unwrap().into());
    check(&mesh, 1e-13);
    assert_close(mesh.volume(), 120.0 * 6e-18, 1e-13);
    for (name, axis) in [("right", 0), ("back", 1), ("top", 2)] {
        let faces = Boundary::named(name).erased().faces(mesh.any()).unwrap();
        assert!((faces.iter()).all(|&face| mesh.any().face(face).normal()[axis] > 0.9));
    }
}

#[test]
fn a_periodic_box_has_no_boundary_even_if_it_is_one_cell_wide() {
    let grid = Mesh3::grid([0.1; 3], [0.7, 1.0, 1.3], [1, 2, 3]).unwrap();
    let tube = grid.periodic("left", "right").unwrap();
    let torus = tube
        .periodic("back", "front")
        .unwrap()
        .periodic("bottom", "top")
        .unwrap();
    check(&torus, 1e-14);
    assert_eq!((torus.boundary_area(), torus.any().face_count()), (0.0, 18));
    assert!(tube.boundary_names().eq(["back", "bottom", "front", "top"]));
    assert!(matches!(
        refusal(tube.with_boundary("left", Boundary::all())),
        MeshError::NotPeriodic { .. }
    ));
    for [first, second] in [["left", "top"], ["left", "left"]] {
        assert!(matches!(
            refusal(grid.periodic(first, second)),
            MeshError::NotPeriodic { .. }
        ));
    }
}

#[test]
fn bad_grids_and_label_volumes_are_refused() {
    for (lower, upper) in [
        (1.0, 0.0),
        (0.0, f64::NAN),
        (0.0, 1e60),
        (1e15, 1e15 + 1.0),
        (0.0, 1e-60),
    ] {
        let grid = Mesh3::grid([lower; 3], [upper; 3], [4; 3]);
        assert!(matches!(refusal(grid), MeshError::InvalidDomain { .. }));
    }
    for cells in [[4, 0, 4], [usize::MAX; 3]] {
        let grid = Mesh3::grid([0.0; 3], [1.0; 3], cells);
        assert!(matches!(refusal(grid), MeshError::CellCount { .. }));
    }
    let cases = [
        (0, [2, 1, 1], 1.0),
        (1, [3, 1, 1], 1.0),
        (1, [usize::MAX; 3], 1.0),
        (1, [2, 1, 1], -1.0),
        (1, [2, 1, 1], 1e200),
    ];
    for (label, shape, size) in cases {
        let mesh = Mesh3::from_labels(&[label; 2], shape, [size; 3]);
        assert!(matches!(refusal(mesh), MeshError::InvalidImage { .. }));
    }
}
