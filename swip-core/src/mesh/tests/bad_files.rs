//! Files that are refused.

use super::files::{MESH_EXTENSIONS, read, sample, samples};
use super::*;

fn edited(name: &str, from: &str, to: &str) -> Result<Mesh, Error> {
    let text = std::fs::read_to_string(sample(name)).unwrap();
    assert!(text.contains(from), "{name} lacks {from:?}");
    read(name, text.replacen(from, to, 1))
}

fn all_samples() -> Vec<String> {
    [samples(&MESH_EXTENSIONS), samples(&[".png", ".pgm"])].concat()
}

#[test]
fn an_error_names_the_file_the_line_and_the_cause() {
    let message = edited("plate.off", "3 1 0", "3 1,5 0")
        .unwrap_err()
        .to_string();
    assert!(
        message.ends_with(r#"plate.off: line 7: expected a coordinate, found "1,5""#),
        "{message}"
    );
    assert!(matches!(
        cause(Mesh::read(sample("missing.msh"))),
        MeshError::Io(_)
    ));
}

#[test]
fn other_formats_are_refused_with_advice() {
    assert_refused(Mesh::read("a.abc"), "not one of msh");
    assert_refused(Mesh::read("a.png"), "read_labels");
    assert_refused(
        Mesh::read_labels(sample("plate.off"), 1.0),
        "neither PNG nor PGM",
    );
    assert_refused(
        edited("v4_partitioned.msh", "4.1 0 8", "4 0 8"),
        "save the mesh as version 4.1",
    );
    assert_refused(
        edited("gmsh.vtk", "UNSTRUCTURED_GRID", "RECTILINEAR_GRID"),
        "convert it",
    );
    assert_refused(
        edited("meshio.vtu", "ZLib", "LZMA"),
        "save the file with zlib",
    );
}

#[test]
fn volumes_and_curved_surfaces_are_refused() {
    let results = [
        edited("plate.off", "2 0.5 0", "2 0.5 0.01"),
        edited("plate.obj", "v 2 0.5 0", "v 2 0.5 nan"),
        edited("gmsh.vtk", "\n22\n", "\n10\n"),
        edited("v2_text_repeated.msh", "\n5 2 2 ", "\n5 4 2 "),
    ];
    for result in results {
        assert!(matches!(cause(result), MeshError::NotPlanar { .. }));
    }
}

#[test]
fn a_folded_cell_is_named() {
    assert_refused(
        edited("plate.off", "3 6 3 4", "3 6 3 2"),
        "cells 1 and 2 overlap",
    );
}

#[test]
fn references_to_missing_points_are_refused() {
    assert_refused(
        edited("plate.off", "3 6 3 4", "3 6 3 7"),
        "line 13: there is no vertex 7",
    );
    assert_refused(
        edited("plate.typ2", " 3 7 4 5", " 3 0 4 5"),
        "there is no vertex 0",
    );
    assert_refused(edited("plate.obj", "f -1", "f -8"), "one of the 7 vertices");
    assert_refused(
        edited("v2_text_repeated.msh", "\n1 0 0 0\n", "\n99 0 0 0\n"),
        "uses node 1,",
    );
}

#[test]
fn a_false_count_is_an_error_and_no_allocation() {
    let counts = [
        ("plate.off", "7 3 0", "N 3 0"),
        ("plate.off", "7 3 0", "7 N 0"),
        ("plate.off", "3 6 3 4", "N 6 3 4"),
        ("plate.typ2", " 7\n", " N\n"),
        ("v2_text_repeated.msh", "$Nodes\n8", "$Nodes\nN"),
        ("v4_text_parametric.msh", "$Nodes\n", "$Nodes\nN"),
        ("v51_polydata.vtk", "POINTS 7", "POINTS N"),
        ("v51_polydata.vtk", "CELL_DATA 4", "CELL_DATA N"),
        ("meshio.vtu", r#"Points="7""#, r#"Points="N""#),
        ("text.vtp", r#"Polys="3""#, r#"Polys="N""#),
        ("text.pgm", "3 2", "N N"),
    ];
    for (name, from, to) in counts {
        let (before, after) = to.rsplit_once('N').unwrap();
        assert!(
            edited(name, from, &format!("{before}9000000000000{after}")).is_err(),
            "{name}: {to}"
        );
    }
    assert_refused(
        edited("plate.off", "7 3 0", "7 2 0"),
        "expected the end of the file",
    );
}

#[test]
fn a_decompression_bomb_is_refused_before_it_is_unpacked() {
    let block = miniz_oxide::deflate::compress_to_vec_zlib(&vec![0; 1 << 20], 6);
    let file = |announced: u32| {
        let head = r#"<VTKFile type="PolyData" compressor="vtkZLibDataCompressor"><PolyData><Piece NumberOfPoints="1"><Points>
            <DataArray type="UInt8" format="appended" offset="0"/></Points></Piece></PolyData><AppendedData encoding="raw">_"#;
        let sizes = [&[64, announced, 0][..], &[block.len() as u32; 64]].concat();
        let sizes: Vec<u8> = sizes.into_iter().flat_map(u32::to_le_bytes).collect();
        [
            head.as_bytes(),
            &sizes,
            &block.repeat(64),
            b"</AppendedData></VTKFile>",
        ]
        .concat()
    };
    assert_refused(read("a.vtp", file(1 << 20)), "over the limit");
    assert_refused(read("a.vtp", file(3)), "block 0 is damaged");
}

/// OBJ announces no counts, so a cut between two faces leaves a valid file.
#[test]
fn a_file_cut_anywhere_is_refused_or_still_has_every_cell() {
    for name in all_samples()
        .into_iter()
        .filter(|name| !name.ends_with(".obj"))
    {
        let bytes = std::fs::read(sample(&name)).unwrap();
        let whole = read(&name, &bytes).unwrap();
        for length in 0..bytes.len() {
            if let Ok(mesh) = read(&name, &bytes[..length]) {
                assert!(identical(&mesh, &whole), "{name} cut to {length} bytes");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_corrupted_file_is_refused_or_gives_a_sound_mesh(
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..3, prop_oneof![any::<u8>(), b'-'..=b'9', Just(b' ')]), 1..4),
    ) {
        for name in all_samples() {
            let mut bytes = std::fs::read(sample(&name)).unwrap();
            for &(place, kind, byte) in &edits {
                let place = place.index(bytes.len());
                match kind {
                    0 => bytes[place] = byte,
                    1 => bytes.insert(place, byte),
                    _ => _ = bytes.remove(place),
                }
            }
            match read(&name, bytes) {
                Ok(mesh) => assert_sound(&mesh),
                Err(error) => prop_assert!(error.to_string().contains(&name)),
            }
        }
    }
}
