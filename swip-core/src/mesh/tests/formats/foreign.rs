use super::*;

#[test]
fn a_well_known_format_is_named_with_the_way_to_convert_it() {
    let files = [
        (
            "plain_10.msh",
            "MSH 1",
            "gmsh plain_10.msh -save -format msh41",
        ),
        (
            "plain_40.msh",
            "MSH 4.0",
            "gmsh plain_40.msh -save -format msh41",
        ),
        ("freefem.msh", "FreeFEM", r#"readmesh("freefem.msh")"#),
        ("meshio_3d_default.msh", "ANSYS", "meshio convert -i ansys"),
        ("mfem.mesh", "MFEM", "PrintVTK"),
        ("gmsh.inp", "Abaqus", "meshio convert gmsh.inp"),
        ("gmsh.stl", "STL", "meshio convert"),
        ("gmsh.su2", "SU2", "meshio convert"),
        ("meshio.ply", "PLY", "meshio convert"),
        ("meshio.xml", "DOLFIN XML", "meshio convert"),
        ("scipy.mat", "MATLAB", "scipy.io.loadmat"),
    ];
    let folder = Folder::copy_of("foreign");
    for (name, format, advice) in files {
        assert_refused(folder.read(name), advice);
        // The contents tell, whatever the name.
        folder.write("renamed.msh", folder.bytes(name));
        assert_refused(folder.read("renamed.msh"), format);
    }
    assert_refused(folder.read("meshio.meshb"), "binary Medit");
    folder.write("blocks.EXO", b"CDF\x02");
    assert_refused(folder.read("blocks.EXO"), "Exodus");
}

#[test]
fn a_fault_in_a_format_that_is_read_is_not_taken_for_another_format() {
    assert_refused(
        files::read("a.off", "3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 7\n"),
        "no vertex 7",
    );
}
