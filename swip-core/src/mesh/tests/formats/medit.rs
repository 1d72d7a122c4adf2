use super::*;

#[test]
fn references_become_regions_and_boundaries() {
    for (name, cells) in [
        ("freefem", 6),
        ("gmsh", 8),
        ("gmsh_order2", 8),
        ("meshio", 3),
    ] {
        let mesh = Mesh::read(sample(&format!("medit/{name}.mesh"))).unwrap();
        assert_eq!(mesh.cell_count(), cells, "{name}");
        assert_rectangle(&mesh);
        assert_ends(&mesh, ["11", "12"]);
    }
}

#[test]
fn comments_and_sections_without_elements_are_passed_over() {
    let extras = "# corners\nCorners 2 1 2\nIdentifier\n\"two\nTriangles # \"\nRidges 0\nedges";
    let mesh = Folder::copy_of("medit").edited("meshio.mesh", "Edges", extras);
    assert_rectangle(&mesh.unwrap());
}

#[test]
fn the_last_keyword_may_be_missing_after_a_whole_line_of_elements() {
    let folder = Folder::copy_of("medit");
    assert_rectangle(&folder.edited("gmsh.mesh", " End\n", "").unwrap());
    assert_refused(folder.edited("gmsh.mesh", "\n End\n", ""), "cut short");
}

#[test]
fn a_fault_is_named_with_its_line() {
    let folder = Folder::copy_of("medit");
    let edits = [
        ("3 1 2 1", "3 1 9 1", "line 37: there is no vertex 9"),
        ("3 1 2 1", "3 0 2 1", "there is no vertex 0"),
        ("3 1 2 1", "3 1 2 1.5", "a reference must be an integer"),
        ("Triangles\n6", "Triangles\n5", "a count may be too small"),
        (
            "Triangles\n6",
            "Triangles\n9000000000000",
            "expected a vertex",
        ),
        ("Dimension\n2", "Dimension\n4", "Dimension 2 or 3"),
        ("Triangles", "Polygons", r#"found "Polygons""#),
        ("\nEnd", "", "add End"),
    ];
    for (from, to, reason) in edits {
        assert_refused(folder.edited("freefem.mesh", from, to), reason);
    }
    let volume = folder.edited("meshio.mesh", "Quadrilaterals", "Tetrahedra");
    assert!(matches!(cause(volume), MeshError::NotPlanar { .. }));
}
