//! Faces that do not match one to one, duplicate points, gaps and names.

use proptest::prelude::*;

use super::*;
use crate::mesh::Boundary;
use crate::mesh::tests::seeded;

/// Two unit cubes side by side, each divided in its own way.
fn pair([first, second]: [(usize, bool); 2], offset: Vector) -> Polyhedra {
    let mut both = unit_cube(first.0, first.1);
    let corners = [[1.0, 0.0, 0.0], [2.0, 1.0, 1.0]].map(|corner| add(corner, offset));
    add_box(&mut both, corners, second.0, second.1);
    both
}

#[test]
fn faces_are_joined_however_they_are_divided() {
    let ways = [(1, false), (1, true), (2, false), (3, true), (3, false)];
    for sides in ways.into_iter().flat_map(|a| ways.map(|b| [a, b])) {
        let mesh = assemble(moved(pair(sides, [0.0; 3]), turned)).unwrap();
        check(&mesh, 1e-12);
        assert_close(mesh.boundary_area(), 10.0, 1e-12);
        assert!(
            piece_counts(&mesh).iter().all(|&count| count == 1),
            "{sides:?}"
        );
    }
}

#[test]
fn what_a_neighbour_leaves_of_a_face_stays_on_the_boundary() {
    let mesh = assemble(moved(
        pair([(1, false), (2, true)], [0.0, 0.3, -0.4]),
        turned,
    ))
    .unwrap();
    check(&mesh, 1e-12);
    assert_close(mesh.boundary_area(), 12.0 - 2.0 * 0.7 * 0.6, 1e-12);
}

#[test]
fn hanging_nodes_close_up_exactly_when_rounded_or_warped() {
    let places: [fn(Vector) -> Vector; 2] = [
        |point| in_single_precision(turned(point)),
        |[x, y, z]| [x + 0.2 * y * z, y, z],
    ];
    for (place, fine) in places
        .into_iter()
        .flat_map(|place| [(1, true), (2, false), (4, true)].map(|fine| (place, fine)))
    {
        let mesh = assemble(moved(pair([(1, false), fine], [0.0; 3]), place)).unwrap();
        check(&mesh, 1e-12);
        let open = mesh.any().cell(0).faces().map(|face| mesh.any().face(face));
        let facing = |face: &AnyFace<'_>| distance(face.midpoint(), place([1.0, 0.5, 0.5])) < 0.45;
        assert!(open.filter(facing).all(|face| face.outer.is_some()));
        assert!(mesh.boundary_area() < 10.2);
    }
}

#[test]
fn faces_that_cut_across_each_other_close_up_as_well_as_they_agree() {
    for sides in [
        [(2, false), (3, false)],
        [(3, true), (2, true)],
        [(3, false), (4, true)],
    ] {
        let rounded = |point| in_single_precision(turned(point));
        let mesh = assemble(moved(pair(sides, [0.0; 3]), rounded)).unwrap();
        check(&mesh, 1e-6);
        assert_close(mesh.boundary_area(), 10.0, 1e-6);
    }
}

#[test]
fn a_thin_gap_stays_open_unless_the_tolerance_covers_it() {
    let apart = || pair([(2, false); 2], [1e-6, 0.0, 0.0]);
    assert_close(assemble(apart()).unwrap().boundary_area(), 12.0, 1e-12);
    let closed = assemble_with(apart(), &ReadOptions::default().tolerance(1e-5)).unwrap();
    check(&closed, 1e-12);
    assert_close(closed.boundary_area(), 10.0, 1e-6);
    assert_eq!(closed.mending().joined_points, 9);
    assert_close(closed.mending().widest_gap, 1e-6, 1e-6);
}

#[test]
fn named_faces_and_those_that_are_not_mended_stay_open() {
    let mut named = pair([(1, false); 2], [0.0; 3]);
    let unmended = assemble_with(named.clone(), &ReadOptions::default().without_mending());
    named
        .boundaries
        .insert("crack".to_owned(), vec![vec![7, 5, 1, 3]]);
    for mesh in [unmended.unwrap(), assemble(named).unwrap()] {
        assert_eq!((mesh.boundary_area(), mesh.mending().slit_faces), (12.0, 2));
    }
}

#[test]
fn names_reach_rings_with_their_own_points_and_skip_those_inside() {
    let mut cube = unit_cube(2, false);
    cube.points.extend([0, 1, 4, 3].map(|v| cube.points[v]));
    let rings = vec![vec![30, 29, 28, 27], vec![1, 2, 5, 4], vec![9, 10, 13, 12]];
    cube.boundaries.insert("strip".to_owned(), rings);
    assert_eq!(
        Boundary::named("strip")
            .area(&assemble(cube).unwrap())
            .unwrap(),
        0.5
    );
}

#[test]
fn a_tiny_edge_that_rounding_has_turned_round_is_collapsed() {
    let mut cube = unit_cube(1, false);
    cube.points.push([1.0 - 1e-9, 1.0 + 1e-9, 1.0]);
    cube.points[7] = [1.0 + 1e-9, 1.0 - 1e-9, 1.0];
    let faces: [&[usize]; 7] = [
        &[0, 1, 3, 2],
        &[4, 5, 8, 7, 6],
        &[0, 1, 5, 4],
        &[0, 2, 6, 4],
        &[1, 3, 8, 5],
        &[2, 3, 7, 6],
        &[3, 7, 8],
    ];
    let mesh =
        Mesh3::from_polyhedra(cube.points, vec![faces.map(<[usize]>::to_vec).to_vec()]).unwrap();
    check(&mesh, 1e-12);
    assert_close(mesh.volume(), 1.0, 1e-8);
}

/// Splits a cube at random, up to `depth` times.
fn add_octree(
    all: &mut Polyhedra,
    lower: Vector,
    side: f64,
    depth: usize,
    rng: &mut fastrand::Rng,
) {
    for corner in CORNERS {
        let lower = add(lower, corner.map(|k| k as f64 * side / 2.0));
        if depth > 1 && rng.u8(..4) == 0 {
            add_octree(all, lower, side / 2.0, depth - 1, rng);
        } else {
            add_box(all, [lower, add(lower, [side / 2.0; 3])], 1, false);
        }
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn octrees_have_no_inner_boundary_however_they_are_rounded(seed: u64) {
        let mut tree = Polyhedra::default();
        add_octree(&mut tree, [0.0; 3], 1.0, 3, &mut fastrand::Rng::with_seed(seed));
        let exact = assemble(moved(tree.clone(), turned)).unwrap();
        check(&exact, 1e-12);
        assert_close(exact.boundary_area(), 6.0, 1e-12);
        assert!(piece_counts(&exact).iter().all(|&count| count == 1));
        for unit in [1.0, 1e-3] {
            let rounded = |point| scale(in_single_precision(turned(point)), unit);
            let mesh = assemble(moved(tree.clone(), rounded)).unwrap();
            check(&mesh, 1e-12);
            assert_close(mesh.boundary_area(), 6.0 * unit * unit, 1e-6);
        }
    }

    #[test]
    fn periodic_sides_need_not_match(seed: u64, as_tetrahedra: bool) {
        let mut mesh = assemble(moved(shaken(unit_cube(3, as_tetrahedra), 0.05, seed), turned)).unwrap();
        for axis in 0..3 {
            let direction = turned([0, 1, 2].map(|k| f64::from(k == axis)));
            let names = [0, 1].map(|side| format!("{axis}{side}"));
            for (name, place) in names.iter().zip([0.0, 1.0]) {
                let there = move |point: Vector| (dot(point, direction) - place).abs() < 1e-9;
                mesh = mesh.with_boundary(name, Boundary::matching(there)).unwrap();
            }
            mesh = mesh.periodic(&names[0], &names[1]).unwrap();
        }
        check(&mesh, 1e-12);
        assert_eq!(mesh.boundary_area(), 0.0);
        check(&mesh.agglomerate(2).unwrap(), 1e-12);
    }
}
