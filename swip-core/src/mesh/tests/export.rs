//! Meshes that are written and read back.

use super::files::{read, sample};
use super::*;

pub fn read_back(mesh: &Mesh) -> Mesh {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.vtu");
    mesh.write_vtu(&path).unwrap();
    Mesh::read(path).unwrap()
}

#[test]
fn names_and_cell_arrays_come_back() {
    let mesh = Mesh::read(sample("v4_binary_view.msh")).unwrap();
    let mesh = mesh
        .with_boundary("<rim> & \"all\"", Boundary::all())
        .unwrap();
    let copy = read_back(&read_back(&mesh));
    assert!(identical(&copy, &mesh) && copy.boundary_names().eq(mesh.boundary_names()));
    assert_eq!(
        (
            length_of(&copy, "clamped"),
            copy.region("soft rubber").unwrap()
        ),
        (1.0, 2)
    );
    let angles = |mesh: &Mesh| array_values(mesh, "fibre angle");
    assert_eq!(angles(&copy), angles(&mesh));
}

#[test]
fn new_regions_outrank_the_array_that_gave_the_old_ones() {
    let text = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 3 int\n0 0 0 1 0 0 0 1 0\n\
        POLYGONS 1 4\n3 0 1 2\nCELL_DATA 1\nSCALARS Region int\n4\nVECTORS fibre int\n1 2 3\n";
    let copy = read_back(&read("a.vtk", text).unwrap().with_regions(|_| 7));
    assert_eq!(copy.cell(0).region(), 7);
    assert_eq!(
        copy.cell_array("fibre").unwrap().get(copy.cell(0)),
        [1.0, 2.0, 3.0]
    );
}

#[test]
fn a_periodic_pair_can_be_glued_again() {
    let channel = Mesh::voronoi(&unit_square().periodic("left", "right"), 20).unwrap();
    let copy = read_back(&channel).periodic("left", "right").unwrap();
    assert_eq!(copy.faces().len(), channel.faces().len());
    assert_close(copy.boundary_length(), 2.0, 1e-14);
}

/// Exports a mesh as legacy VTK, with its points moved and with the cells that pass a test.
fn filtered(mesh: &Mesh, place: fn(Point) -> Point, keeps: fn(Point) -> bool) -> Mesh {
    let line = |values: &[f64]| values.iter().map(|x| format!("{x} ")).collect::<String>();
    let field = |arrays: Vec<(String, Vec<f64>)>| {
        let array = |(name, values): &(String, Vec<f64>)| {
            format!("{name} 1 {} double\n{}\n", values.len(), line(values))
        };
        format!(
            "FIELD data {}\n{}",
            arrays.len(),
            arrays.iter().map(array).collect::<String>()
        )
    };
    let export = crate::mesh::export::Export::of(mesh.any()).unwrap();
    let points: String = (mesh.points().iter())
        .map(|&point| line(&place(point)) + "0\n")
        .collect();
    let kept = mesh.cells().filter(|cell| keeps(cell.centroid()));
    let cells: Vec<String> = kept
        .map(|cell| format!("4 {:?}\n", export.corners(cell.index())).replace(['[', ',', ']'], ""))
        .collect();
    let text = format!(
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\n{}POINTS {count} double\n{points}POLYGONS {} {}\n{}POINT_DATA {count}\n{}",
        field(export.fields(mesh.any())),
        cells.len(),
        5 * cells.len(),
        cells.concat(),
        field(export.point_arrays(2)),
        count = mesh.points().len(),
    );
    read("a.vtk", text).unwrap()
}

#[test]
fn boundaries_follow_an_export_that_is_moved_scaled_mirrored_or_cut() {
    let mesh = Mesh::grid([0.0, 0.0], [2.0, 1.0], [4, 4]).unwrap();
    let sides = |mesh: Mesh| ["left", "top"].map(|name| length_of(&mesh, name));
    assert_eq!(
        sides(filtered(&mesh, |[x, y]| [x, y + 0.5], |_| true)),
        [1.0, 2.0]
    );
    assert_eq!(
        sides(filtered(&mesh, |[x, y]| [3.0 * y, x], |_| true)),
        [3.0, 2.0]
    );
    assert_eq!(
        sides(filtered(&mesh, |point| point, |[_, y]| y > 0.5)),
        [0.5, 2.0]
    );
}

proptest! {
    #![proptest_config(seeded(128))]

    /// Random pixels give cells with many holes, which touch each other and the outline.
    #[test]
    fn cells_with_holes_come_back_whole(
        labels in prop::collection::vec(prop_oneof![1 => Just(0), 6 => Just(1), 1 => Just(2)], 144),
    ) {
        let fine = Mesh::from_labels(&labels, 12, 0.3).unwrap();
        let MeshError::CellCount { min, .. } = cause(fine.agglomerate(0)) else { panic!("no count was given") };
        let mesh = fine.agglomerate(min).unwrap();
        let copy = read_back(&mesh);
        assert_sound(&copy);
        prop_assert_eq!((copy.cell_count(), copy.faces().len()), (min, mesh.faces().len()));
        for (copy, cell) in copy.cells().zip(mesh.cells()) {
            prop_assert_eq!((copy.region(), loops(copy).len()), (cell.region(), loops(cell).len()));
            assert_close(copy.area(), cell.area(), 1e-13);
        }
        for name in fine.boundary_names() {
            assert_close(length_of(&copy, name), length_of(&fine, name), 1e-13);
        }
    }
}
