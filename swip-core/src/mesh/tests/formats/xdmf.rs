use super::*;

fn read(name: &str) -> Mesh {
    Mesh::read(sample(&format!("xdmf/{name}.xdmf"))).unwrap()
}

#[test]
fn tags_of_cells_and_facets_become_regions_and_boundaries() {
    let cells = [
        ("dolfin", 6),
        ("dolfin_collections", 6),
        ("dolfinx", 12),
        ("dolfinx_inline", 6),
        ("meshio_mixed", 3),
    ];
    for (name, count) in cells {
        let mesh = read(name);
        assert_eq!(mesh.cell_count(), count, "{name}");
        assert_rectangle(&mesh);
        assert_ends(&mesh, ["11", "12"]);
    }
}

#[test]
fn a_time_series_gives_its_first_step() {
    assert_rectangle(&read("meshio_series"));
    let mesh = read("dolfinx");
    let twice = mesh.cell_array("twice").unwrap();
    assert!(
        mesh.cells()
            .all(|cell| twice.get(cell) == [(2 * cell.region()).into()])
    );
}

#[test]
fn facet_tags_can_come_from_a_file_of_their_own() {
    let with = |mesh: &str, facets: &std::path::Path| {
        Mesh::read_with(sample(mesh), ReadOptions::default().facet_tags(facets))
    };
    let [meshio, dolfin] = ["xdmf/meshio_facets.xdmf", "xdmf/dolfin_facets.xdmf"].map(sample);
    let mesh = with("xdmf/meshio_cells.xdmf", &meshio).unwrap();
    assert_rectangle(&mesh);
    assert_ends(&mesh, ["11", "12"]);
    let fibres = mesh.cell_array("fibre").unwrap();
    assert!(
        mesh.cells()
            .all(|cell| fibres.get(cell) == [cell.region().into(), -0.5, 0.0])
    );

    // This file numbers the same points differently.
    let folder = Folder::copy_of("medit");
    let points = "3 1 0  2 1 0  1 1 0  0 1 0  3 0 0  2 0 0  1 0 0  0 0 0".replace("  ", "\n");
    let cells = "3 7 6 2\n3 7 3 2\n3 6 5 1\n3 6 2 1\n3 5 4 0\n3 5 1 0";
    folder.write("twin.off", format!("OFF\n8 6 0\n{points}\n{cells}\n"));
    let options = ReadOptions::default().facet_tags(&dolfin);
    assert_ends(
        &Mesh::read_with(folder.path("twin.off"), options).unwrap(),
        ["11", "12"],
    );
    assert_refused(
        with("xdmf/meshio_cells.xdmf", &dolfin),
        "matches no single point",
    );
    assert_refused(with("xdmf/dolfinx.xdmf", &meshio), "is no side of a cell");
    assert_refused(
        with("plate.off", &sample("xdmf/meshio_cells.xdmf")),
        "no lines",
    );
    assert_refused(Mesh::read(meshio), "ReadOptions::facet_tags");
}

#[test]
fn tags_follow_their_cells_in_any_order_and_leave_the_others_0() {
    let grid = r#"<Grid><Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry>
        <Topology Type="Triangle"><DataItem>5 4 1  2 0 1</DataItem></Topology>
        <Attribute Name="part" Center="Cell"><DataItem>7 8</DataItem></Attribute></Grid></Domain>"#;
    let folder = Folder::copy_of("xdmf");
    assert_refused(
        folder.edited("meshio_cells.xdmf", "</Domain>", grid),
        r#"["name_to_read", "part"] may hold the regions"#,
    );
    let options = ReadOptions::default().region_array("part");
    let mesh = Mesh::read_with(folder.path("edited_meshio_cells.xdmf"), options).unwrap();
    assert!(mesh.cells().map(|cell| cell.region()).eq([8, 0, 7, 0]));

    for (corners, reason) in [("5 4 0", "several meshes"), ("0 1 2", "two values")] {
        let grid = grid.replace("5 4 1", corners);
        assert_refused(
            folder.edited("meshio_cells.xdmf", "</Domain>", &grid),
            reason,
        );
    }
}

#[test]
fn several_kinds_of_facet_tags_keep_apart() {
    let grid = r#"<Grid><xi:include xpointer="xpointer(//Grid[@Name='mesh']/Geometry)"/>
        <Topology Type="Polyline"><DataItem Dimensions="1 2">3 7</DataItem></Topology>
        <Attribute Name="outlet" Center="Cell"><DataItem>11</DataItem></Attribute></Grid></Domain>"#;
    let mesh = Folder::copy_of("xdmf").edited("dolfin_collections.xdmf", "</Domain>", grid);
    assert_ends(&mesh.unwrap(), ["m:11", "outlet:11"]);
}

#[test]
fn the_names_that_meshio_keeps_from_gmsh_are_read() {
    let names = r#"<Information Name="Information" Value="2"><![CDATA[<main>
        <map key="clamped" dim="1">11</map><map key="soft rubber" dim="2">2</map></main>]]></Information><Geometry"#;
    let mesh = Folder::copy_of("xdmf")
        .edited("meshio_mixed.xdmf", "<Geometry", names)
        .unwrap();
    assert_ends(&mesh, ["clamped", "12"]);
    assert_eq!(mesh.region("soft rubber").unwrap(), 2);
}

#[test]
fn text_that_is_not_utf8_is_read_as_declared_or_refused() {
    let folder = Folder::copy_of("xdmf");
    let text = String::from_utf8(folder.bytes("h5py.xdmf")).unwrap();
    let in_latin1 = |declaration| {
        let text = text.replace("?>", declaration).replace("tissue", "Größe");
        folder.write("old.xdmf", Vec::from_iter(text.chars().map(|c| c as u8)));
        folder.read("old.xdmf")
    };
    let mesh = in_latin1(" encoding='ISO-8859-1'?>").unwrap();
    assert!(mesh.cell_array("Größe").is_ok());
    assert_refused(in_latin1("?>"), "line 15: this text is not UTF-8");
}

#[test]
fn hdf5_is_read_in_any_byte_order_chunks_and_filters() {
    assert_rectangle(&read("h5py"));
    let through_link = Folder::copy_of("xdmf").edited("h5py.xdmf", ":/tags", ":/alias");
    assert_rectangle(&through_link.unwrap());
}

#[test]
fn cells_of_higher_order_are_read_by_their_corners() {
    let file = r#"<Xdmf><Domain><Grid><Topology TopologyType="Triangle_6" BaseOffset="1">
        <DataItem Dimensions="1 6">1 2 3 4 5 6</DataItem></Topology><Geometry GeometryType="X_Y">
        <DataItem>0 4 0 2 2 0</DataItem><DataItem>0 0 3 0 1.5 1.5</DataItem></Geometry></Grid></Domain></Xdmf>"#;
    let mesh = files::read("a.xmf", file).unwrap();
    assert_eq!((mesh.area(), mesh.boundary_length()), (6.0, 12.0));
}
