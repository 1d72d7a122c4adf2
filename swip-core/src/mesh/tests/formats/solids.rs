//! Files of volumes.

use super::*;

fn read(name: &str) -> Result<Mesh3, Error> {
    Mesh3::read(sample("solid").join(name))
}

fn edited(name: &str, from: &str, to: &str) -> Result<Mesh3, Error> {
    let folder = Folder::copy_of("solid");
    Mesh3::read(folder.path(&folder.edit(name, from, to)))
}

/// The box of all samples, with its two regions.
#[track_caller]
fn assert_box(mesh: &Mesh3, cells: usize) {
    assert_eq!(mesh.cell_count(), cells);
    crate::mesh::tests::solids::check(mesh, 1e-12);
    assert_close(mesh.volume(), 6.0, 1e-13);
    assert_close(mesh.boundary_area(), 22.0, 1e-13);
    for cell in mesh.cells() {
        assert_eq!(cell.region(), if cell.centroid()[0] < 1.0 { 1 } else { 2 });
    }
}

/// The only named boundaries are the sides x = 0 and x = 3.
#[track_caller]
fn assert_only_ends(mesh: &Mesh3, names: [&str; 2]) {
    assert_eq!(mesh.boundary_names().count(), 2);
    for (name, x) in names.into_iter().zip([0.0, 3.0]) {
        assert_close(Boundary::named(name).area(mesh).unwrap(), 2.0, 1e-13);
        for &face in &mesh.any().boundaries()[name] {
            assert_close(mesh.any().face(face).midpoint()[0], x, 1e-13);
        }
    }
}

#[test]
fn gmsh_files_of_every_version_shape_and_order_keep_their_names() {
    for (name, cells) in [
        ("mixed_41.msh", 26),
        ("mixed_22_binary.msh", 26),
        ("mixed_order2_binary.msh", 26),
        ("wedges_order3.msh", 4),
        ("partitioned.msh", 12),
        ("repeated_22.msh", 12),
    ] {
        let mesh = read(name).unwrap();
        assert_box(&mesh, cells);
        assert_only_ends(&mesh, ["clamped", "12"]);
        assert_eq!(
            ["soft", "hard"].map(|name| mesh.region(name).unwrap()),
            [1, 2]
        );
        assert!(mesh.region("clamped").is_err() && mesh.cell_array("entity").is_ok());
    }
}

#[test]
fn a_group_of_all_volumes_becomes_an_array() {
    let mesh = read("repeated_22.msh").unwrap();
    let all = mesh.cell_array("all").unwrap();
    assert!(mesh.cells().all(|cell| all.get(cell) == [1.0]));
}

#[test]
fn tagged_faces_name_boundaries_in_vtk_medit_and_xdmf() {
    for (name, cells) in [
        ("gmsh_mixed.vtk", 26),
        ("gmsh_order2.vtk", 26),
        ("gmsh_order3.vtk", 12),
        ("tetrahedra.mesh", 12),
        ("meshio_mixed.mesh", 26),
        ("mixed.xdmf", 26),
    ] {
        let mesh = read(name).unwrap();
        assert_box(&mesh, cells);
        assert_only_ends(&mesh, ["11", "12"]);
    }
}

#[test]
fn polyhedra_are_read_in_every_layout_among_other_cells() {
    for name in [
        "polyhedra_text.vtu",
        "polyhedra_raw.vtu",
        "polyhedra_42.vtk",
        "polyhedra_51_binary.vtk",
    ] {
        let mesh = read(name).unwrap();
        assert_box(&mesh, 3);
        assert_only_ends(&mesh, ["11", "12"]);
        let fibres = mesh.cell_array("fibre").unwrap();
        for (cell, (row, volume)) in mesh.cells().zip([(0.0, 3.0), (1.0, 2.0), (3.0, 1.0)]) {
            assert_eq!(fibres.get(cell), [row, 0.5, -1.0]);
            assert_close(cell.volume(), volume, 1e-13);
        }
    }
    assert_box(&read("meshio_polyhedra.vtu").unwrap(), 3);
    assert_box(&read("polyhedra.xdmf").unwrap(), 2);
}

#[test]
fn each_piece_of_a_file_counts_its_own_points_and_faces() {
    let folder = Folder::copy_of("solid");
    for name in ["polyhedra_text.vtu", "meshio_polyhedra.vtu"] {
        let text = String::from_utf8(folder.bytes(name)).unwrap();
        let first = r#"<Piece NumberOfPoints="4" NumberOfCells="1">
            <Points><DataArray NumberOfComponents="3">9 0 0 12 0 0 9 2 0 9 0 1</DataArray></Points>
            <Cells><DataArray Name="connectivity">0 1 2 3</DataArray>
            <DataArray Name="offsets">4</DataArray><DataArray Name="types">10</DataArray></Cells>
            </Piece><Piece "#;
        folder.write(
            name,
            text.replace("CellData", "Unused").replace("<Piece ", first),
        );
        let mesh = Mesh3::read(folder.path(name)).unwrap();
        assert_eq!(mesh.cell_count(), 4);
        assert_close(mesh.volume(), 7.0, 1e-13);
    }
}

#[test]
fn every_type_of_vtk_solid_fills_its_unit_cube() {
    let mesh = read("types.vtu").unwrap();
    let mut volumes = std::collections::BTreeMap::new();
    for cell in mesh.cells() {
        *volumes.entry(cell.region()).or_insert(0.0) += cell.volume();
    }
    assert_eq!(volumes.len(), 20);
    volumes.values().for_each(|&v| assert_close(v, 1.0, 1e-13));
    assert_close(mesh.boundary_area(), 120.0, 1e-13);
}

#[test]
fn a_further_file_tags_faces() {
    let folder = Folder::copy_of("solid");
    let tagged = |mesh: &str, facets: &str| {
        let options = ReadOptions::default().facet_tags(folder.path(facets));
        Mesh3::read_with(folder.path(mesh), options)
    };
    let mesh = tagged("cells.xdmf", "facets.xdmf").unwrap();
    assert_box(&mesh, 12);
    assert_only_ends(&mesh, ["11", "12"]);
    assert_refused(
        tagged("polyhedra_42.vtk", "facets.xdmf"),
        "is no face of a cell",
    );
    assert_refused(
        tagged("cells.xdmf", "cells.xdmf"),
        "no faces with integer tags",
    );
    assert_refused(read("facets.xdmf"), "facet_tags");
}

#[test]
fn any_array_of_whole_numbers_can_give_the_regions() {
    let options = ReadOptions::default().region_array("entity");
    let path = sample("solid/partitioned.msh");
    let mesh = Mesh3::read_with(path, options).unwrap();
    let entities = mesh.cell_array("entity").unwrap();
    assert!(
        mesh.cells()
            .all(|cell| entities.get(cell) == [f64::from(cell.region())])
    );
    assert!(mesh.region("soft").is_err());
}

#[test]
fn a_file_of_the_other_dimension_says_which_type_to_use() {
    for name in [
        "mixed_41.msh",
        "polyhedra_raw.vtu",
        "polyhedra_42.vtk",
        "tetrahedra.mesh",
        "cells.xdmf",
    ] {
        let error = cause(Mesh::read(sample("solid").join(name)));
        assert!(matches!(error, MeshError::NotPlanar { .. }));
        assert!(error.to_string().contains("Mesh3::read"), "{error}");
    }
    let flat = [
        "v4_partitioned.msh",
        "gmsh.vtk",
        "text.vtp",
        "plate.obj",
        "medit/gmsh.mesh",
        "xdmf/dolfinx.xdmf",
    ];
    for name in flat {
        let error = cause(Mesh3::read(sample(name)));
        assert!(matches!(error, MeshError::NotSolid { .. }));
        assert!(error.to_string().contains("with Mesh::read"), "{error}");
    }
}

#[test]
fn a_closed_surface_says_that_it_has_no_volume_cells() {
    let closed = "closed surface with no volume cells";
    assert_refused(read("surface.msh"), closed);
    assert_refused(read("surface.msh"), "Physical Volume");
    assert_refused(Mesh::read(sample("solid/surface.msh")), closed);
    let folder = Folder::copy_of("solid");
    let open = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4\n";
    folder.write("open.obj", open);
    folder.write("closed.obj", format!("{open}v 0 0 1\nf 2 3 5\n"));
    assert_refused(Mesh3::read(folder.path("open.obj")), "open surface");
    assert_refused(Mesh3::read(folder.path("closed.obj")), closed);
}

#[test]
fn a_file_cut_inside_the_type_of_its_last_polyhedron_is_refused() {
    let folder = Folder::copy_of("solid");
    let text = String::from_utf8(folder.bytes("polyhedra_42.vtk")).unwrap();
    let (cells, _) = text.split_once("CELL_TYPES").unwrap();
    folder.write("cut.vtk", format!("{cells}CELL_TYPES 7\n42 12 9 42 9 7 4"));
    assert_refused(
        Mesh3::read(folder.path("cut.vtk")),
        "the rest of a cell type",
    );
}

#[test]
fn points_declared_as_float_are_those_of_vtk_unless_the_text_has_more_digits() {
    let folder = Folder::copy_of("solid");
    let height = |kind: &str, z: &str| {
        let head = "# vtk DataFile Version 4.2\n\nASCII\nDATASET UNSTRUCTURED_GRID";
        let points = format!("POINTS 4 {kind}\n0 0 0 1 0 0 0 1 0 0 0 {z}");
        let cells = "CELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n10\n";
        folder.write("one.vtk", [head, &points, cells].join("\n"));
        Mesh3::read(folder.path("one.vtk")).unwrap().any().bounds()[1][2]
    };
    assert_eq!(height("float", "0.7"), f64::from(0.7_f32));
    assert_eq!(height("double", "0.7"), 0.7);
    assert_eq!(height("float", "0.70000000001"), 0.70000000001);
}

#[test]
fn damaged_polyhedra_are_refused_with_their_cell() {
    let (legacy, xml) = ("polyhedra_42.vtk", "polyhedra_text.vtu");
    for (name, from, to, message) in [
        (
            legacy,
            "31 6 4",
            "31 7 4",
            "cell 3: the polyhedron has fewer",
        ),
        (
            legacy,
            "31 6 4",
            "31 5 4",
            "cell 3: the polyhedron has 5 more",
        ),
        (
            legacy,
            "31 6 4 10 9 16",
            "31 6 4 10 9 99",
            "cell 3 uses point 99",
        ),
        (
            legacy,
            "31 6 4 10 9 16",
            "31 6 4 10 9 10",
            "twice through point 10",
        ),
        (legacy, "4 11 10 14 15", "4 10 9 13 14", "cell 2"),
        (legacy, "\n12\n", "\n10\n", "type 10 with 8 points"),
        (legacy, "\n12\n", "\n41\n", "convex point set"),
        (xml, "face_offsets", "other", "lacks the array"),
        (
            xml,
            "RangeMax=\"13\">\n          0 1",
            "RangeMax=\"13\">\n          14 1",
            "uses face 14",
        ),
        (xml, "8 8 8 14 14 14", "8 8 7 14 14 14", "offset of cell 2"),
        ("meshio_polyhedra.vtu", "\n62\n", "\n1000\n", "does not fit"),
        ("polyhedra.xdmf", "16 6", "16 60", "element 0"),
    ] {
        assert_refused(edited(name, from, to), message);
    }
}
