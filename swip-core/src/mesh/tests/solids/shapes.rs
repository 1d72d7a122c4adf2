//! Cells of every shape are tiled exactly.

use proptest::prelude::*;
use swip_mesh::geometry::{Point, around, signed_area};

use super::*;
use crate::mesh::tests::{L_SHAPE, seeded, star};

/// One cell of height 1 over a ring of points.
fn prism(outline: &[Point], ring: &[usize]) -> Polyhedra {
    let at = |z: f64| outline.iter().map(move |&[x, y]| [x, y, z]);
    let mut prism = Polyhedra {
        points: at(0.0).chain(at(1.0)).collect(),
        ..Polyhedra::default()
    };
    let n = outline.len();
    let edges = around(ring).filter(|&[a, b]| !around(ring).any(|edge| edge == [b, a]));
    let walls = edges.map(|[a, b]| vec![a, b, n + b, n + a]);
    let lids = [0, n].map(|first| ring.iter().map(|v| first + v).collect());
    prism.cells.push(walls.chain(lids));
    prism
}

/// One cell with the faces of all the boundary of some voxels.
fn polycube(voxels: &Mesh3) -> Polyhedra {
    let faces = voxels.any().faces().filter(|face| face.outer.is_none());
    let mut cell = Polyhedra::default();
    (cell.points).extend(
        faces
            .flat_map(|face| face.pieces())
            .flat_map(Piece::corners),
    );
    let rings = (0..cell.points.len()).step_by(4);
    (cell.cells).push(rings.map(|first| [0, 1, 3, 2].map(|corner| first + corner)));
    cell
}

#[test]
fn tetrahedra_and_parallelepipeds_are_one_piece_each() {
    for as_tetrahedra in [false, true] {
        let sheared = |[x, y, z]: Vector| turned([-1e-6 * (x + 0.3 * y), 1e-6 * y, 2e-6 * z]);
        let mesh = assemble(moved(unit_cube(3, as_tetrahedra), sheared)).unwrap();
        check(&mesh, 1e-13);
        assert_close(mesh.volume(), 2e-18, 1e-13);
        assert!(piece_counts(&mesh).iter().all(|&count| count == 1));
        assert_eq!(mesh.mending().to_string(), "nothing was mended");
    }
}

#[test]
fn pyramids_wedges_and_collapsed_hexahedra_have_their_volumes() {
    let corners = |order: &[usize]| {
        order
            .iter()
            .map(|&i| [0, 1, 3, 2, 4, 5, 7, 6][i])
            .collect::<Vec<_>>()
    };
    for (shape, volume, pieces) in [(0, 1.0 / 3.0, 2), (1, 0.5, 3), (2, 0.5, 3)] {
        let mut cell = Polyhedra {
            points: unit_cube(1, false).points,
            ..Polyhedra::default()
        };
        match shape {
            0 => cell.push_pyramid(corners(&[0, 1, 2, 3, 4]).try_into().unwrap()),
            1 => cell.push_wedge(corners(&[0, 1, 2, 4, 5, 6]).try_into().unwrap()),
            _ => cell.push_hexahedron(corners(&[0, 1, 2, 2, 4, 5, 6, 6]).try_into().unwrap()),
        }
        let mesh = assemble(cell).unwrap();
        check(&mesh, 1e-14);
        assert_close(mesh.volume(), volume, 1e-14);
        assert_eq!(piece_counts(&mesh), [pieces]);
    }
}

#[test]
fn an_l_shaped_prism_has_its_centroid_and_diameter() {
    let mesh = assemble(prism(&L_SHAPE, &[0, 1, 2, 3, 4, 5])).unwrap();
    check(&mesh, 1e-14);
    let cell = mesh.cells().next().unwrap();
    assert!(distance(cell.centroid(), [5.0 / 6.0, 5.0 / 6.0, 0.5]) < 1e-14);
    assert_eq!((cell.diameter(), mesh.any().face_count()), (3.0, 8));
    assert!(mesh.locate([1.1, 1.1, 0.5]).is_none());
}

#[test]
fn a_face_may_run_along_a_cut_round_a_hole() {
    let outline = [star(&[2.0; 4]), star(&[1.0; 4])].concat();
    let mesh = assemble(prism(&outline, &[0, 1, 2, 3, 0, 4, 7, 6, 5, 4])).unwrap();
    check(&mesh, 1e-13);
    assert_close(mesh.volume(), 6.0, 1e-13);
    assert!(mesh.locate([0.1, 0.1, 0.5]).is_none());
}

#[test]
fn a_cavity_is_empty_or_holds_another_cell() {
    let mut cubes = unit_cube(1, false);
    add_box(&mut cubes, [[0.25; 3], [0.75; 3]], 1, false);
    let rings: Vec<_> = cubes.cells.rings.iter().map(<[usize]>::to_vec).collect();
    let points: Vec<_> = cubes.points.into_iter().map(turned).collect();
    for (cells, volume, area) in [
        (vec![rings.clone()], 0.875, 7.5),
        (vec![rings.clone(), rings[6..].to_vec()], 1.0, 6.0),
    ] {
        let mesh = Mesh3::from_polyhedra(points.clone(), cells).unwrap();
        check(&mesh, 1e-13);
        assert_close(mesh.volume(), volume, 1e-13);
        assert_close(mesh.boundary_area(), area, 1e-13);
    }
}

#[test]
fn flat_cells_and_cells_far_from_the_origin_close_up() {
    let places: [fn(Vector) -> Vector; 2] = [
        |[x, y, z]| turned([x, y, 1e-6 * z]),
        |point| add(turned(point), [4e5, 5e6, 0.0]),
    ];
    for (place, volume) in places.into_iter().zip([1e-6, 1.0]) {
        for as_tetrahedra in [false, true] {
            let mesh = assemble(moved(unit_cube(3, as_tetrahedra), place)).unwrap();
            check(&mesh, 1e-8);
            assert_close(mesh.volume(), volume, 1e-8);
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn warped_hexahedra_fill_their_cube(seed: u64) {
        let mesh = assemble(shaken(unit_cube(3, false), 0.13, seed)).unwrap();
        check(&mesh, 1e-13);
        assert_close(mesh.volume(), 1.0, 1e-13);
        assert_close(mesh.boundary_area(), 6.0, 1e-13);
    }

    #[test]
    fn jagged_prisms_close_up_in_single_precision(radii in prop::collection::vec(0.2..1.0, 5..14)) {
        let outline = star(&radii);
        let cell = prism(&outline, &Vec::from_iter(0..radii.len()));
        let mesh = assemble(moved(cell, |point| in_single_precision(turned(point)))).unwrap();
        check(&mesh, 1e-12);
        assert_close(mesh.volume(), signed_area(around(&outline)), 1e-6);
    }

    #[test]
    fn any_heap_of_cubes_is_one_cell(seed: u64, is_turned: bool, is_rounded: bool) {
        let voxels = Mesh3::from_labels(&noise(36, seed), [3, 3, 4], [0.3; 3]).unwrap();
        let place = |point| if is_turned { turned(point) } else { point };
        let round = |point| if is_rounded { in_single_precision(point) } else { point };
        let mesh = assemble(moved(polycube(&voxels), |point| round(place(point)))).unwrap();
        check(&mesh, 1e-12);
        assert_close(mesh.volume(), voxels.volume(), if is_rounded { 1e-6 } else { 1e-12 });
    }
}
