//! Named boundaries without a gap between them.

use std::f64::consts::TAU;
use std::fmt::Write;

use super::export::read_back;
use super::files::{read, read_with};
use super::polygons::rectangle;
use super::*;

/// The square (0, 4)² in unit cells with their own points, turned by an angle. The cells below
/// y = 2 name their faces there `lower` over this range of x, and those above may name theirs `upper`.
fn cracked(range: std::ops::Range<u8>, names_both: bool, angle: f64) -> Mesh {
    let (sin, cos) = angle.sin_cos();
    let mut text = String::new();
    for (i, j) in (0..16).map(|cell| (cell % 4, cell / 4)) {
        for [x, y] in rectangle([i, j].map(f64::from), [i + 1, j + 1].map(f64::from)) {
            writeln!(text, "v {} {}", x * cos - y * sin, x * sin + y * cos).unwrap();
        }
        text += "g body\nf -4 -3 -2 -1\n";
        match j {
            1 if range.contains(&i) => text += "g lower\nl -2 -1\n",
            2 if range.contains(&i) && names_both => text += "g upper\nl -4 -3\n",
            _ => {}
        }
    }
    read("a.obj", text).unwrap()
}

#[test]
fn a_slit_may_end_along_the_side_of_a_larger_cell() {
    let text = "v 0 0\nv 2 0\nv 2 1\nv 0 1\nv 0 1\nv 1 1\nv 2 1\nv 2 2\nv 1 2\nv 0 2\n\
        f 1 2 3 4\nf 5 6 9 10\nf 6 7 8 9\ng crack\nl 5 6\n";
    let mesh = read("a.obj", text).unwrap();
    assert_eq!(
        (mesh.boundary_length(), length_of(&mesh, "crack")),
        (10.0, 1.0)
    );
}

#[test]
fn a_named_face_does_not_bend_to_a_vertex_near_it() {
    let text =
        "v 0 0\nv 2 0\nv 1 -1\nv 1 0.01\nv 2 1.01\nv 0 1.01\nf 1 2 3\nf 4 5 6\ng wall\nl 1 2\n";
    let mesh = read_with("a.obj", text, ReadOptions::default().tolerance(0.1)).unwrap();
    assert_eq!(length_of(&mesh, "wall"), 2.0);
}

#[test]
fn either_side_of_a_slit_can_be_named_again() {
    let mesh = cracked(0..2, true, 0.0)
        .with_boundary("inlet", Boundary::named("upper"))
        .unwrap();
    let faces = |name| Boundary::named(name).faces(&mesh).unwrap();
    assert_eq!(faces("inlet"), faces("upper"));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_named_slit_stays_open_in_agglomerates_and_exports(
        range in prop::sample::select(vec![0..1, 0..3, 1..3, 1..4, 0..4]),
        names_both: bool,
        angle in prop_oneof![Just(0.0), 0.0..TAU],
        cells in 1..6_usize,
    ) {
        let length = range.len() as f64;
        let fine = cracked(range.clone(), names_both, angle);
        prop_assert_eq!(fine.mending().slit_faces, 2 * range.len());
        let coarse = fine.agglomerate(cells.max(range.len() / 2)).unwrap();
        for mesh in [read_back(&fine), read_back(&coarse), fine, coarse] {
            assert_sound(&mesh);
            assert_close(mesh.area(), 16.0, 1e-14);
            assert_close(mesh.boundary_length(), 16.0 + 2.0 * length, 1e-14);
            assert_close(length_of(&mesh, "lower"), length, 1e-14);
            let lower = Boundary::named("lower").faces(&mesh).unwrap();
            let up = [-angle.sin(), angle.cos()];
            prop_assert!(lower.iter().all(|&face| dot(mesh.faces()[face].normal(), up) > 0.99));
        }
    }
}
