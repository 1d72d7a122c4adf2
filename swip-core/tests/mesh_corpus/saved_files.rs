//! Small files as real tools saved them, each with a habit that a reader can get wrong.

use std::collections::BTreeMap;
use std::path::Path;

use swip_core::Error;
use swip_core::mesh::ReadOptions;
use swip_core::prelude::*;

pub fn path(name: &str) -> String {
    format!(
        "{}/tests/mesh_corpus/files/{name}",
        env!("CARGO_MANIFEST_DIR")
    )
}

pub fn read_with(name: &str, options: ReadOptions) -> Result<Mesh, Error> {
    read_at(path(name).as_ref(), options)
}

fn read_at(path: &Path, options: ReadOptions) -> Result<Mesh, Error> {
    if path
        .extension()
        .is_some_and(|ending| ending == "png" || ending == "pgm")
    {
        Mesh::read_labels_with(path, 1.0, options)
    } else {
        Mesh::read_with(path, options)
    }
}

fn read(name: &str) -> Mesh {
    read_with(name, ReadOptions::default()).unwrap()
}

#[track_caller]
fn assert_refused(name: &str, options: ReadOptions, part: &str) {
    let message = read_with(name, options).unwrap_err().to_string();
    assert!(
        message.contains(name) && message.contains(part),
        "{message}"
    );
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found / expected - 1.0).abs() < tolerance,
        "{found} is not {expected}"
    );
}

/// Each region with its number of cells.
fn regions(mesh: &Mesh) -> Vec<(i32, usize)> {
    let mut counts = BTreeMap::new();
    mesh.cells()
        .for_each(|cell| *counts.entry(cell.region()).or_default() += 1);
    counts.into_iter().collect()
}

fn values(mesh: &Mesh, array: &str) -> Vec<f64> {
    let array = mesh.cell_array(array).unwrap();
    mesh.cells().map(|cell| array.get(cell)[0]).collect()
}

#[test]
fn thin_walls_stay_open() {
    let wall = |name| Boundary::named("wall").length(&read(name)).unwrap();
    assert_close(wall("wedge.msh"), 10.0 + 10.0_f64.hypot(0.001), 1e-12);
    assert_close(wall("wall_0.2_utm.msh"), 1200.2, 1e-12);
    assert_close(read("gap_utm.off").boundary_length(), 800.0, 1e-12);
}

#[test]
fn thin_walls_stay_open_without_their_names() {
    let folder = tempfile::tempdir().unwrap();
    for (name, length) in [
        ("wedge.msh", 89.999 + 10.0_f64.hypot(0.001)),
        ("wall_0.2_utm.msh", 5200.0),
    ] {
        // Takes each curve out of the physical group 2.
        let text = std::fs::read_to_string(path(name)).unwrap();
        std::fs::write(folder.path().join(name), text.replace(" 1 2 2 ", " 0 2 ")).unwrap();
        let mesh = Mesh::read(folder.path().join(name)).unwrap();
        assert_eq!(mesh.boundary_names().count(), 0);
        assert_close(mesh.boundary_length(), length, 1e-12);
    }
}

#[test]
fn a_tolerance_closes_a_gap_but_not_a_named_wall() {
    let wide = || ReadOptions::default().tolerance(0.3);
    let mesh = read_with("gap_utm.off", wide()).unwrap();
    assert_close(mesh.boundary_length(), 600.4, 1e-12);
    assert_eq!(
        mesh.mending().to_string(),
        "points joined: 2, widest gap closed: 2.0e-1"
    );
    for name in ["wedge.msh", "wall_0.2_utm.msh"] {
        let [mesh, plain] = [read_with(name, wide()).unwrap(), read(name)];
        assert_eq!(
            (mesh.boundary_length(), mesh.area()),
            (plain.boundary_length(), plain.area())
        );
    }
}

#[test]
fn region_arrays_are_found_as_tools_name_and_store_them() {
    for name in ["uint8_ascii.vtk", "connectivity.vtu", "mat_id.vtu"] {
        assert_eq!(regions(&read(name)), [(1, 1), (2, 1)], "{name}");
    }
    assert_eq!(values(&read("uint8_ascii.vtk"), "material"), [1.0, 2.0]);
}

#[test]
fn the_user_can_name_the_region_array() {
    let from = |array| ReadOptions::default().region_array(array);
    assert_eq!(
        regions(&read_with("connectivity.vtu", from("RegionId")).unwrap()),
        [(0, 2)]
    );
    let mesh = read_with("view_overlap_22.msh", from("all")).unwrap();
    assert_eq!(regions(&mesh), [(1, 131)]);
    assert!(mesh.region("grey matter").is_err());
    assert_refused(
        "mat_id.vtu",
        from("tissue"),
        r#"the known ones are ["mat_id"]"#,
    );
    assert_refused(
        "view_overlap_22.msh",
        from("fibre"),
        "cell 0 has 0.41123820682268",
    );
}

/// A black frame round 30 red pixels and 10 blue ones.
#[test]
fn a_palette_image_is_its_rgb_twin() {
    let [palette, rgb] = ["quantize.png", "rgb.pgm"].map(read);
    assert_eq!(regions(&palette), [(0x0000FF, 10), (0xFF0000, 30)]);
    let pixels = |mesh: &Mesh| {
        mesh.cells()
            .map(|cell| (cell.centroid(), cell.region()))
            .collect::<Vec<_>>()
    };
    assert_eq!(pixels(&palette), pixels(&rgb));
}

#[test]
fn black_is_background_only_where_nothing_is_transparent() {
    assert_eq!(regions(&read("black_on_clear.png")), [(0, 30), (255, 10)]);
    assert_eq!(regions(&read("bit.pgm")), [(1, 40)]);
}

#[test]
fn the_user_can_name_the_background() {
    let ground = |label| ReadOptions::default().background(label);
    let with = |name, label| regions(&read_with(name, ground(label)).unwrap());
    assert_eq!(with("bit.pgm", Some(1)), [(0, 56)]);
    assert_eq!(with("bit.pgm", None), [(0, 56), (1, 40)]);
    assert_eq!(with("quantize.png", Some(0xFF0000)), [(0, 56), (255, 10)]);
    assert_eq!(with("black_on_clear.png", Some(0)), [(255, 10)]);
    assert_refused("bit.pgm", ground(Some(0xFFFFFF)), "no pixel has");
}

#[test]
fn files_that_would_mislead_are_refused() {
    for (name, part) in [
        ("export_moved.vtu", r#"the boundary "inlet""#),
        (
            "false_count.pgm",
            "line 5: there is more data than the 2 by 2 pixels",
        ),
        (
            "curves_only_41.msh",
            "only the physical groups, and none of them is a surface",
        ),
    ] {
        assert_refused(name, ReadOptions::default(), part);
    }
}

#[test]
fn ghost_and_hidden_cells_are_left_out() {
    assert_eq!(regions(&read("hidden_b.vtu")), [(1, 18)]);
    let mesh = read("pieces_ghost1.vtu");
    assert_eq!(
        (mesh.cell_count(), mesh.area(), mesh.boundary_length()),
        (72, 36.0, 24.0)
    );
}

#[test]
fn a_view_covers_cells_that_are_repeated_per_group() {
    let fibre = values(&read("view_overlap_22.msh"), "fibre");
    // The first two rows of the view, which belong to the second copies of the first two cells.
    assert_eq!(
        (fibre.len(), &fibre[..2]),
        (131, &[0.41123820682268, 0.524972096056731][..])
    );
}

#[test]
fn obj_groups_and_materials_name_the_regions() {
    let mesh = read("two_names.obj");
    assert!(
        mesh.cells()
            .map(|cell| cell.region_name())
            .eq([Some("grey"), Some("white")])
    );
    assert_eq!(
        ["grey", "white", "tissue white"].map(|name| mesh.region(name).unwrap()),
        [1, 2, 2]
    );
    assert_eq!(values(&mesh, "tissue"), [1.0, 1.0]);
    for mesh in ["comment.obj", "one_material.obj"].map(read) {
        let cell = mesh.cells().next().unwrap();
        assert_eq!((cell.region(), cell.region_name()), (1, Some("grey")));
    }
}

#[test]
fn slices_and_clips_through_nodes_lose_their_empty_cells() {
    let clipped = (0.5, 2.0 + 1.25_f64.sqrt());
    for (name, (area, length), rounding) in [
        ("slice_through_nodes.vtp", (1.0, 4.0), 1e-14),
        ("slice_near_nodes.vtp", (1.0, 4.0), 1e-14),
        ("clip_double.vtu", clipped, 1e-14),
        ("clip_single.vtu", clipped, 4.0 * f64::from(f32::EPSILON)),
    ] {
        let mesh = read(name);
        assert_close(mesh.area(), area, rounding);
        assert_close(mesh.boundary_length(), length, rounding);
    }
    assert_eq!(read("slice_through_nodes.vtp").mending().empty_cells, 3);
    assert_refused(
        "slice_through_nodes.vtp",
        ReadOptions::default().without_mending(),
        "degenerate",
    );
}

#[test]
fn a_mesh_in_the_xz_plane_has_z_as_its_second_coordinate() {
    let mesh = read("xz_41.msh");
    assert_eq!(mesh.cell_count(), 28);
    assert_close(mesh.area(), 3.0, 1e-14);
    assert_eq!(mesh.locate([2.9, 0.9]).unwrap().region(), 2);
}

#[test]
fn unusual_spellings_of_a_format_are_read() {
    for (name, cells) in [
        ("reversed_2.2.msh", 4),
        ("quad_order3_a.vtk", 68),
        ("bits_b.vtk", 36),
    ] {
        assert_eq!(read(name).cell_count(), cells, "{name}");
    }
    // The bytes of the mask are 0x55.
    assert_eq!(values(&read("bits_b.vtk"), "mask"), [0.0, 1.0].repeat(18));
    for mesh in ["mg.obj", "no_header.off"].map(read) {
        assert_eq!(
            (mesh.cell_count(), mesh.area(), mesh.boundary_length()),
            (1, 1.0, 4.0)
        );
    }
}

#[test]
fn a_corrupted_file_is_refused_by_name_or_gives_a_mesh() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let names = [
        "bit.pgm",
        "rgb.pgm",
        "bits_b.vtk",
        "uint8_ascii.vtk",
        "two_names.obj",
        "no_header.off",
        "reversed_2.2.msh",
        "slice_through_nodes.vtp",
    ];
    for name in names.repeat(100) {
        let mut bytes = std::fs::read(path(name)).unwrap();
        let place = random.usize(..bytes.len());
        bytes[place] = if random.bool() {
            random.u8(..)
        } else {
            random.u8(b'-'..=b'9')
        };
        let copy = folder.path().join(name);
        std::fs::write(&copy, bytes).unwrap();
        match read_at(&copy, ReadOptions::default()) {
            Ok(mesh) => assert!(
                mesh.cells()
                    .all(|cell| cell.area() > 0.0 && cell.area().is_finite())
            ),
            Err(error) => assert!(error.to_string().contains(name)),
        }
    }
}
