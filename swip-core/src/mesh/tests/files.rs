//! Files that are read.

use std::path::PathBuf;

use super::*;

pub fn sample(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "src/mesh/tests/samples", name]
        .iter()
        .collect()
}

/// The names of the samples with one of these extensions.
pub fn samples(extensions: &[&str]) -> Vec<String> {
    let names = std::fs::read_dir(sample(""))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = names
        .filter(|name| extensions.iter().any(|extension| name.ends_with(extension)))
        .collect();
    assert!(!names.is_empty());
    names.sort();
    names
}

/// Reads some bytes as a file of this name.
pub fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Mesh, Error> {
    read_with(name, contents, ReadOptions::default())
}

pub fn read_with(
    name: &str,
    contents: impl AsRef<[u8]>,
    options: ReadOptions,
) -> Result<Mesh, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, contents).unwrap();
    if name.ends_with(".png") || name.ends_with(".pgm") {
        Mesh::read_labels_with(path, 1.0, options)
    } else {
        Mesh::read_with(path, options)
    }
}

pub const MESH_EXTENSIONS: [&str; 7] = [".msh", ".vtk", ".vtu", ".vtp", ".obj", ".off", ".typ2"];

#[test]
fn every_format_gives_the_rectangle() {
    for name in samples(&MESH_EXTENSIONS) {
        let mesh = Mesh::read(sample(&name)).unwrap();
        assert_sound(&mesh);
        assert_close(mesh.area(), 3.0, 1e-14);
        assert_close(mesh.boundary_length(), 8.0, 1e-14);
    }
}

#[test]
fn groups_become_regions_and_named_boundaries() {
    for name in samples(&MESH_EXTENSIONS[..5]) {
        let mesh = Mesh::read(sample(&name)).unwrap();
        assert_close(region_area(&mesh, 1), 1.0, 1e-14);
        assert_close(region_area(&mesh, 2), 2.0, 1e-14);
        if name.contains(".vt") {
            assert_eq!(length_of(&mesh, "11"), 1.0, "{name}");
        } else {
            assert_eq!(
                (
                    length_of(&mesh, "clamped"),
                    mesh.region("soft rubber").unwrap()
                ),
                (1.0, 2),
                "{name}"
            );
            assert_eq!(
                mesh.locate([0.5, 0.3]).unwrap().region_name(),
                Some("steel")
            );
        }
    }
}

#[test]
fn a_group_that_covers_smaller_ones_is_an_array() {
    for name in ["v2_text_repeated.msh", "v4_text_parametric.msh"] {
        let mesh = Mesh::read(sample(name)).unwrap();
        assert!(
            mesh.cells()
                .all(|cell| mesh.cell_array("all").unwrap().get(cell) == [1.0])
        );
        assert!(
            mesh.region("all")
                .unwrap_err()
                .to_string()
                .contains(r#"["steel", "soft rubber"]"#)
        );
    }
}

#[test]
fn cell_arrays_follow_their_cells_into_agglomerates() {
    for name in [
        "v51_binary.vtk",
        "v51_polydata.vtk",
        "v42_polydata_binary.vtk",
        "text.vtp",
        "raw_lz4_big_endian.vtu",
    ] {
        let fine = Mesh::read(sample(name)).unwrap();
        for mesh in [fine.agglomerate(2).unwrap(), fine] {
            let fibres = mesh.cell_array("fibre direction").unwrap();
            assert!(
                mesh.cells()
                    .all(|cell| fibres.get(cell) == [cell.region().into(), -0.5, 0.0]),
                "{name}"
            );
        }
    }
    let mesh = Mesh::read(sample("v4_binary_view.msh"))
        .unwrap()
        .with_regions(|_| 0)
        .agglomerate(1)
        .unwrap();
    assert_close(
        mesh.cell_array("fibre angle").unwrap().get(mesh.cell(0))[0],
        (0.25 + 2.0 * 0.5) / 3.0,
        1e-14,
    );
    assert!(
        mesh.cell_array("fibre")
            .unwrap_err()
            .to_string()
            .contains("fibre angle")
    );
}

#[test]
#[should_panic(expected = "from another mesh than the array")]
fn an_array_gives_no_values_for_the_cells_of_a_coarser_mesh() {
    let fine = Mesh::read(sample("text.vtp")).unwrap();
    let coarse = fine.agglomerate(2).unwrap();
    fine.cell_array("fibre direction")
        .unwrap()
        .get(coarse.cell(1));
}

#[test]
fn text_is_read_as_any_editor_saves_it() {
    for name in [
        "v2_text_repeated.msh",
        "v4_partitioned.msh",
        "v51_polydata.vtk",
        "text.vtp",
        "meshio.vtu",
        "plate.off",
        "plate.obj",
        "plate.typ2",
    ] {
        let text = std::fs::read_to_string(sample(name)).unwrap();
        let utf16 = format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let variants = [
            format!("\u{FEFF}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace('\n', " \t\n"),
            text.trim_end().to_owned(),
        ];
        for variant in variants.map(String::into_bytes).into_iter().chain([utf16]) {
            assert!(identical(
                &read(&name.to_uppercase(), variant).unwrap(),
                &Mesh::read(sample(name)).unwrap()
            ));
        }
    }
}

#[test]
fn fortran_exponents_and_a_constant_height_are_read() {
    let mesh = read(
        "a.off",
        "COFF 3 1 0\n1.0-100 0 7 9 9 9\n0.2D+01 0 7 9 9 9\n0 3d0 7 9 9 9\n3 0 1 2 0.5 0.5 0.5\n",
    )
    .unwrap();
    assert_eq!(mesh.area(), 3.0);
}

#[test]
fn gmsh_tags_may_be_sparse_and_out_of_order() {
    let text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n4000000000 0 0 0\n7 2 0 0\n8 0 1 0\n$EndNodes\n$Elements\n1\n5 2 0 7 8 4000000000\n$EndElements\n";
    assert_eq!(read("a.msh", text).unwrap().area(), 1.0);
}

#[test]
fn vtk_pixels_and_strips_are_cells() {
    let text = "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 6 int\n0 0 0 0 1 0 1 0 0 1 1 0 2 0 0 2 1 0\nCELLS 2 10\n4 0 2 1 3\n4 2 3 4 5\nCELL_TYPES 2\n8 6\nCELL_DATA 2\nSCALARS Material_ID float\nLOOKUP_TABLE default\n4 5\n";
    let mesh = read("a.vtk", text).unwrap();
    assert!(mesh.cells().map(|cell| (cell.region(), cell.area())).eq([
        (4, 1.0),
        (5, 0.5),
        (5, 0.5)
    ]));
}

#[test]
fn the_pieces_of_a_vtk_file_are_joined() {
    let piece = |points: &str, region: i32| {
        let array = |name: &str, values: &str| {
            format!(r#"<DataArray type="Int32" Name="{name}" format="ascii">{values}</DataArray>"#)
        };
        let (points, region) = (array("xyz", points), array("region", &region.to_string()));
        let cells = array("connectivity", "0 1 2") + &array("offsets", "3");
        format!(
            r#"<Piece NumberOfPoints="3" NumberOfPolys="1"><Points>{points}</Points><Polys>{cells}</Polys><CellData>{region}</CellData></Piece>"#
        )
    };
    let pieces = piece("0 0 0 1 0 0 0 1 0", 1) + &piece("1 1 0 1 0 0 0 1 0", 2);
    let mesh = read(
        "a.vtp",
        format!(r#"<VTKFile type="PolyData"><PolyData>{pieces}</PolyData></VTKFile>"#),
    )
    .unwrap();
    assert_eq!((mesh.boundary_length(), region_area(&mesh, 2)), (4.0, 0.5));
}

#[test]
fn label_images_stand_upright_with_their_labels() {
    let images = [
        ("text.pgm", [1, 2]),
        ("binary.pgm", [1, 2]),
        ("grey.png", [1, 2]),
        ("grey16.png", [300, 600]),
        ("palette.png", [0xFF0000, 0x0000FF]),
        ("colour.png", [0xFF0000, 0x0000FF]),
    ];
    for (name, [one, two]) in images {
        let mesh = Mesh::read_labels(sample(name), 0.5).unwrap();
        assert!(
            mesh.cells()
                .map(|cell| cell.region())
                .eq([two, two, one, one, one]),
            "{name}"
        );
        assert!(mesh.locate([0.25, 0.75]).is_none());
        assert_eq!(
            ["background", "top", "bottom"].map(|side| length_of(&mesh, side)),
            [1.0, 1.0, 1.5]
        );
    }
}
