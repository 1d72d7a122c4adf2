//! What the conventions of tools and formats mean: planes, labels, ghosts and groups.

use super::files::{read, read_with};
use super::*;

/// A rectangle of 3 by 1 in the plane of two directions.
fn rectangle_in(origin: [f64; 3], u: [f64; 3], v: [f64; 3]) -> String {
    let corners = [[0.0, 0.0], [3.0, 0.0], [3.0, 1.0], [0.0, 1.0]].map(|[s, t]| {
        let [x, y, z] = [0, 1, 2].map(|i| origin[i] + s * u[i] + t * v[i]);
        format!("{x} {y} {z}\n")
    });
    format!("OFF 4 1 0\n{}4 0 1 2 3\n", corners.concat())
}

/// A legacy VTK file with two unit squares, and then some data.
fn two_squares(data: &str) -> String {
    format!(
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 6 int\n0 0 0 1 0 0 2 0 0 0 1 0 1 1 0 2 1 0\n\
        LINES 1 3\n2 0 3\nPOLYGONS 2 10\n4 0 1 4 3\n4 1 2 5 4\n{data}\n"
    )
}

fn regions(mesh: &Mesh) -> Vec<i32> {
    mesh.cells().map(|cell| cell.region()).collect()
}

#[test]
fn a_plane_of_constant_x_y_or_z_keeps_its_other_coordinates_in_order() {
    let [x, y, z] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let origin = [5e5, 5e6, 7e6];
    for (u, v, lower) in [(x, y, [5e5, 5e6]), (x, z, [5e5, 7e6]), (y, z, [5e6, 7e6])] {
        let mesh = read("a.off", rectangle_in(origin, u, v)).unwrap();
        assert_eq!(mesh.bounds(), [lower, add(lower, [3.0, 1.0])]);
    }
}

#[test]
fn a_slanted_plane_needs_its_axes_wherever_it_lies() {
    let (u, v) = ([0.6, 0.0, 0.8], [0.0, 1.0, 0.0]);
    for origin in [[0.0; 3], [0.0, 0.0, 5e6]] {
        let text = rectangle_in(origin, u, v);
        assert_refused(read("a.off", &text), "ReadOptions::axes");
        let with = |x, y| read_with("a.off", &text, ReadOptions::default().axes(x, y));
        let [lower, upper] = with([3.0, 0.0, 4.0], v).unwrap().bounds();
        assert!(distance(sub(upper, lower), [3.0, 1.0]) < 1e-8);
        assert_refused(with([1.0, 0.0, 0.0], v), "off the plane");
        for bad in [[0.0; 3], [f64::NAN; 3], u, [1.0; 3]] {
            assert_refused(with(u, bad), "at right angles");
        }
    }
}

#[test]
fn a_region_array_numbers_the_lines_too() {
    let text = |name: &str| two_squares(&format!("CELL_DATA 3\nSCALARS {name} int\n7 4 5"));
    let named = read_with(
        "a.vtk",
        text("tissue"),
        ReadOptions::default().region_array("tissue"),
    );
    for mesh in [
        named,
        read("a.vtk", text("attribute")),
        read("a.vtk", text("RegionId")),
    ] {
        let mesh = mesh.unwrap();
        assert_eq!((regions(&mesh), length_of(&mesh, "7")), (vec![4, 5], 1.0));
    }
}

#[test]
fn binary_byte_labels_are_not_scaled() {
    let mut bytes = b"# vtk DataFile Version 3.0\n\nBINARY\nDATASET POLYDATA\nPOINTS 3 char\n\0\0\0\x01\0\0\0\x01\0\nPOLYGONS 1 4\n".to_vec();
    bytes.extend([3, 0, 1, 2].map(i32::to_be_bytes).concat());
    bytes.extend(b"\nCELL_DATA 1\nCOLOR_SCALARS label 1\n\xC8\nCOLOR_SCALARS rgb 3\n\xFF\0\xFF\n");
    let mesh = read("a.vtk", bytes).unwrap();
    assert_eq!(regions(&mesh), [200]);
    assert_eq!(array_values(&mesh, "rgb"), [1.0, 0.0, 1.0]);
}

#[test]
fn only_the_flags_of_absent_cells_drop_them() {
    let area = |data: &str| read("a.vtk", two_squares(data)).unwrap().area();
    for (flag, left) in [(1, 1.0), (2, 2.0), (4, 2.0), (8, 1.0), (16, 2.0), (32, 1.0)] {
        assert_eq!(
            area(&format!(
                "CELL_DATA 3\nSCALARS vtkGhostType char\n0 0 {flag}"
            )),
            left
        );
    }
    assert_eq!(area("CELL_DATA 3\nSCALARS vtkGhostLevels char\n0 0 2"), 1.0);
    assert_eq!(
        area("POINT_DATA 6\nSCALARS vtkGhostType char\n1 0 2 0 0 0"),
        1.0
    );
}

#[test]
fn all_kinds_of_netpbm_image_agree() {
    let images: [&[u8]; 6] = [
        b"P1 3 2\n100\n0 0 1\n",
        b"P2 3 2 1\n0 1 1 1 1 0 # end\n",
        b"P3 3 2 1\n0 0 0 1 1 1 1 1 1 1 1 1 1 1 1 0 0 0",
        b"P4 3 2\n\x80\x20",
        b"P5 3 2 1\n\0\x01\x01\x01\x01\0\n",
        b"P6 3 2 1\n\0\0\0\x01\x01\x01\x01\x01\x01\x01\x01\x01\x01\x01\x01\0\0\0",
    ];
    let expected = Mesh::from_labels(&[0, 1, 1, 1, 1, 0], 3, 1.0).unwrap();
    for image in images {
        let mesh = read("a.pgm", image).unwrap();
        assert!(identical(&mesh, &expected) && regions(&mesh) == [1; 4]);
        assert_refused(read("a.pgm", [image, b"\n1"].concat()), "more data");
    }
}

#[test]
fn a_line_with_points_of_its_own_names_the_faces_there() {
    let text = "v 0 0\nv 2 0\nv 0 1\nf 1 2 3\nv 2 0\nv 0 0\ng floor\nl 4 5\n";
    assert_eq!(length_of(&read("a.obj", text).unwrap(), "floor"), 2.0);
}

#[test]
fn obj_lines_are_in_each_group_of_their_list() {
    let text = "v 0 0\nv 2 0\nv 0 1\nusemtl Material #25 # steel\nf 1 2 3\ng wall floor\nl 1 2\ng wall side\nl 1 3\n";
    let mesh = read("a.obj", text).unwrap();
    assert_eq!(
        ["wall", "floor", "wall side"].map(|name| length_of(&mesh, name)),
        [3.0, 2.0, 1.0]
    );
    assert_eq!(mesh.cell(0).region_name(), Some("Material #25"));
}
