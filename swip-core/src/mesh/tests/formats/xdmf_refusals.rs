use super::*;

const TAGS: &str = r#"<DataItem Dimensions="4" Format="HDF">h5py.h5:/tags</DataItem>"#;

/// Each file that these name would give valid tags, were it read.
#[test]
fn nothing_is_read_but_hdf5_data_sets() {
    let folder = Folder::copy_of("xdmf");
    folder.write("secret.bin", [1, 1, 2, 2]);
    folder.write("secret.txt", "1 1 2 2");
    folder.write("secret.xml", TAGS);
    let absolute = folder.path("h5py.h5").display().to_string();
    let outside = format!(
        "../{}/h5py.h5",
        folder.0.path().file_name().unwrap().display()
    );
    let edits = [
        (
            TAGS,
            r#"<DataItem Format="Binary" Precision="1">secret.bin</DataItem>"#,
            r#""binary" is not read"#,
        ),
        (
            TAGS,
            r#"<xi:include href="secret.xml"/>"#,
            "other files are not included",
        ),
        (
            TAGS,
            r#"<DataItem Dimensions="4"><xi:include href="secret.txt" parse="text"/></DataItem>"#,
            "other files are not included",
        ),
        (
            TAGS,
            "<DataItem>&secret;</DataItem>",
            "entities are not expanded",
        ),
        (
            "[]",
            r#"[<!ENTITY secret SYSTEM "secret.txt">]"#,
            "entities are not expanded",
        ),
        (
            TAGS,
            r#"<DataItem Reference="secret.xml:/DataItem"/>"#,
            "not of a form that is read",
        ),
        (":/tags", ":/external", "stored in another file"),
        (":/tags", ":/link", "links to other files are not followed"),
        (":/tags", ":/virtual", "virtual data set"),
        (
            "h5py.h5:/tags",
            "meshio_cells.xdmf:/tags",
            "not an HDF5 file",
        ),
        ("h5py.h5:/tags", ".:/tags", "not a regular file"),
        (
            "h5py.h5:/tags",
            &format!("{absolute}:/tags"),
            "in or below the folder",
        ),
        (
            "h5py.h5:/tags",
            &format!("{outside}:/tags"),
            "in or below the folder",
        ),
    ];
    for (from, to, reason) in edits {
        assert_refused(folder.edited("h5py.xdmf", from, to), reason);
    }
}

#[cfg(unix)]
#[test]
fn a_pipe_is_not_opened_even_through_a_link() {
    let folder = Folder::copy_of("xdmf");
    let made = std::process::Command::new("mkfifo")
        .arg(folder.path("pipe"))
        .status();
    assert!(made.unwrap().success());
    std::os::unix::fs::symlink("pipe", folder.path("link.h5")).unwrap();
    assert_refused(
        folder.edited("h5py.xdmf", "h5py.h5", "link.h5"),
        "not a regular file",
    );
}

#[test]
fn what_would_unpack_past_the_limit_is_refused_at_once() {
    let folder = Folder::copy_of("xdmf");
    for name in [":/huge", ":/padded"] {
        assert_refused(folder.edited("h5py.xdmf", ":/tags", name), "over the limit");
    }
    let again = r#"<xi:include xpointer="xpointer(/Xdmf/Domain/Grid)"/>"#;
    let collection = format!(r#"<Grid GridType="Collection">{again}</Grid></Domain>"#);
    assert_refused(
        folder.edited("h5py.xdmf", "</Domain>", &collection),
        "256 grids",
    );
    assert_refused(
        folder.edited("h5py.xdmf", "tissue", &"x".repeat(1025)),
        "line 15: the limit for Name is 1024 bytes",
    );
    let circle = r#"<DataItem Reference="/Xdmf/Domain/Grid/Attribute/DataItem"/>"#;
    assert_refused(folder.edited("h5py.xdmf", TAGS, circle), "in a circle");
    let searches = r#"<xi:include xpointer="//*"/>"#.repeat(3000) + TAGS;
    assert_refused(
        folder.edited("h5py.xdmf", TAGS, &searches),
        "too long to follow",
    );
}

#[test]
fn a_fault_is_named_with_its_place() {
    let folder = Folder::copy_of("xdmf");
    let edits = [
        (
            ":/tags",
            ":/none",
            r#"line 16: <DataItem>: "h5py.h5:/none": the file has no such"#,
        ),
        ("h5py.h5:/tags", "gone.h5:/tags", "gone.h5"),
        (":/tags", ":/unwritten", "never written"),
        (":/tags", ":/text", "neither integers nor floats"),
        (
            r#""4 3""#,
            r#""5 3""#,
            "its Dimensions are [5, 3], but it has 12 numbers",
        ),
        (
            r#""4 3""#,
            r#""3 4""#,
            "3 nodes by one account and 4 by another",
        ),
        (
            r#""4" Base"#,
            r#""5" Base"#,
            "announces 5 elements, but has 4",
        ),
        (
            r#"Offset="1""#,
            r#"Offset="0""#,
            "element 2 uses point 6, but there are 6 points",
        ),
        (r#""XY""#, r#""XYZ""#, "do not make points"),
        ("Triangle", "2DSMesh", "not that of an unstructured mesh"),
        (
            TAGS,
            "<DataItem>1 1 2</DataItem>",
            r#"<Attribute "tissue">: it has [3] values for 4"#,
        ),
        (
            TAGS,
            "<DataItem>1 1,5 2 2</DataItem>",
            r#"as value 1, found "1,5""#,
        ),
        (TAGS, r#"<DataItem ItemType="Function"/>"#, "are not read"),
        (r#"[@Name="points"]"#, "[2]", "selects nothing"),
    ];
    for (from, to, reason) in edits {
        assert_refused(folder.edited("h5py.xdmf", from, to), reason);
    }
    let volume = folder.edited("dolfinx_inline.xdmf", "Quadrilateral", "Tetrahedron");
    assert!(matches!(cause(volume), MeshError::NotPlanar { .. }));
}
