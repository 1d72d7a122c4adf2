//! Solids as VTU files.

use std::fs;
use std::path::{Path, PathBuf};

use swip_core::error::Error;
use swip_core::mesh::ReadOptions;
use swip_core::output::TimeSeries;
use swip_core::prelude::*;

reaction_system! {
    pub(super) struct Inert {
        species { amyloid, tau }
        d(amyloid)/dt = 0;
        d(tau)/dt = 0;
    }
}

const SIDES: [f64; 3] = [2.0, 1.0, 1.0];
const GMSH: &str = "../../../src/mesh/tests/samples/solid/mixed_41.msh";

pub(super) fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/api/output")
        .join(name)
}

pub(super) fn block(cells: [usize; 3]) -> Mesh3 {
    Mesh3::grid([0.0; 3], SIDES, cells).unwrap()
}

/// The cubes of a grid, each cut into six along its diagonal.
fn tetrahedra(n: usize) -> Mesh3 {
    let strides = [1, 2 * n + 1, (2 * n + 1) * (n + 1)];
    let indices = |v: usize| [v % strides[1], v / strides[1] % (n + 1), v / strides[2]];
    let vertices = 0..strides[2] * (n + 1);
    let origins = vertices
        .clone()
        .filter(|&v| indices(v).iter().zip([2 * n, n, n]).all(|(&i, n)| i < n));
    let cells = origins.flat_map(|a| {
        [[0, 1], [0, 2], [1, 0], [1, 2], [2, 0], [2, 1]].map(|[first, second]| {
            let (b, d) = (a + strides[first], a + strides.iter().sum::<usize>());
            let c = b + strides[second];
            vec![vec![a, b, c], vec![a, b, d], vec![a, c, d], vec![b, c, d]]
        })
    });
    let points = vertices.map(|v| indices(v).map(|i| i as f64 / n as f64));
    Mesh3::from_polyhedra(points.collect(), cells.collect()).unwrap()
}

/// Voxels in cells with jagged sides, which a ball forces on them.
fn agglomerated_voxels(n: usize, cells: usize) -> Mesh3 {
    let in_ball = |[x, y, z]: [f64; 3]| (x - 0.8).hypot(y - 0.4).hypot(z - 0.3) < 0.55;
    let voxels = block([2 * n, n, n]).with_regions(|cell| in_ball(cell.centroid()).into());
    voxels.agglomerate(cells).unwrap()
}

pub(super) fn meshes() -> [(&'static str, Mesh3); 5] {
    let meshes = [
        ("grid", block([3, 2, 2])),
        ("tetrahedra", tetrahedra(1)),
        ("voronoi", Mesh3::voronoi([0.0; 3], SIDES, 6).unwrap()),
        ("agglomerated_voxels", agglomerated_voxels(6, 5)),
        (
            "agglomerated_tetrahedra",
            tetrahedra(3).agglomerate(4).unwrap(),
        ),
    ];
    meshes.map(|(name, mesh)| (name, mesh.with_regions(|cell| cell.index() as i32 % 2 + 4)))
}

pub(super) fn projected(
    mesh: &Mesh3,
    degree: usize,
    data: impl Fn([f64; 3]) -> [f64; 2] + Send + Sync,
) -> Solution<Inert, 3> {
    let problem = Problem::new(mesh, Inert)
        .diffusion(Inert::amyloid, 0)
        .diffusion(Inert::tau, 0);
    problem
        .initial(data)
        .solver()
        .degree(degree)
        .build()
        .unwrap()
        .solution()
        .clone()
}

pub(super) fn slope([x, y, z]: [f64; 3]) -> [f64; 2] {
    [0.0, x - 2.0 * y + 3.0 * z]
}

fn waves([x, y, z]: [f64; 3]) -> [f64; 2] {
    [(3.0 * x + 2.0 * y * z).sin(), (x * y - 2.0 * z).cos()]
}

fn assert_reads_back(mesh: &Mesh3, options: ReadOptions) -> Mesh3 {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.vtu");
    mesh.write_vtu(&path).unwrap();
    let back = Mesh3::read_with(&path, options).unwrap();
    assert_eq!(back.cell_count(), mesh.cell_count());
    for (a, b) in mesh.cells().zip(back.cells()) {
        assert_eq!((a.region(), a.region_name()), (b.region(), b.region_name()));
        assert!((a.volume() / b.volume() - 1.0).abs() < 1e-9);
        assert!((0..3).all(|k| (a.centroid()[k] - b.centroid()[k]).abs() < 1e-9 * a.diameter()));
    }
    for name in mesh.boundary_names() {
        let [a, b] = [mesh, &back].map(|mesh| Boundary::named(name).area(mesh).unwrap());
        assert!((a / b - 1.0).abs() < 1e-9, "{name}: {a} and {b}");
    }
    back
}

#[test]
fn an_exported_solid_reads_back_with_its_cells_and_names() {
    let files = [GMSH, "warped_hexahedra.vtu"].map(|name| Mesh3::read(sample(name)).unwrap());
    let others = [
        Mesh3::read_labels(sample("phantom_float.nii"))
            .unwrap()
            .agglomerate(8)
            .unwrap(),
        Mesh3::voronoi([1e-3; 3], [1.02e-3; 3], 20).unwrap(),
        block([2; 3])
            .with_boundary("a<b & \"c\"", Boundary::matching(|[x, _, _]| x > 1.2))
            .unwrap(),
    ];
    for mesh in meshes()
        .map(|(_, mesh)| mesh)
        .into_iter()
        .chain(files)
        .chain(others)
    {
        let back = assert_reads_back(&mesh, ReadOptions::default());
        assert!(back.boundary_names().eq(mesh.boundary_names()));
        assert!((back.boundary_area() / mesh.boundary_area() - 1.0).abs() < 1e-9);
    }
}

#[test]
fn an_exported_solid_keeps_its_cell_arrays() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fibres.vtk");
    let text = "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\n\
        POINTS 5 double 0 0 0 1 0 0 0 1 0 0 0 1 1 1 1\nCELLS 2 10 4 0 1 2 3 4 1 2 3 4\n\
        CELL_TYPES 2 10 10\nCELL_DATA 2\nVECTORS fibre double 1 2 3 4 5 0.1\n";
    fs::write(&path, text).unwrap();
    let back = assert_reads_back(&Mesh3::read(&path).unwrap(), ReadOptions::default());
    let fibres = back
        .cells()
        .map(|cell| back.cell_array("fibre").unwrap().get(cell));
    assert!(fibres.eq([[1.0, 2.0, 3.0], [4.0, 5.0, 0.1]]));
}

#[test]
fn periodic_sides_of_a_solid_come_back_as_boundaries() {
    for mesh in [
        block([1, 2, 2]),
        Mesh3::voronoi([0.0; 3], SIDES, 12).unwrap(),
    ] {
        let glue = |mesh: &Mesh3| mesh.periodic("right", "left")?.periodic("bottom", "top");
        let back = assert_reads_back(&glue(&mesh).unwrap(), ReadOptions::default());
        let sides = [
            ("left", 0, 0.0),
            ("right", 0, 2.0),
            ("bottom", 2, 0.0),
            ("top", 2, 1.0),
        ];
        for (name, axis, at) in sides {
            assert!((Boundary::named(name).area(&back).unwrap() - 2.0 / SIDES[axis]).abs() < 1e-9);
            let in_place = Boundary::matching(|point: [f64; 3]| (point[axis] - at).abs() < 1e-9);
            let (both, other) = (
                back.with_boundary("place", in_place).unwrap(),
                if axis == 0 {
                    ["left", "right"]
                } else {
                    ["bottom", "top"]
                },
            );
            // The opposite side is a translate of this place only if the names have not changed sides.
            let opposite = other[usize::from(name == other[0])];
            assert!(
                (both.periodic("place", opposite).unwrap().boundary_area()
                    - (10.0 - 4.0 / SIDES[axis]))
                    .abs()
                    < 1e-9
            );
        }
        assert!((glue(&back).unwrap().boundary_area() - 4.0).abs() < 1e-9);
    }
}

#[test]
fn an_exported_slit_stays_open() {
    let corners = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    let points = [
        &corners[..],
        &[[0.0, 0.0, 1.0]],
        &corners,
        &[[0.0, 0.0, -1.0]],
    ]
    .concat();
    let cell = |a: usize| {
        [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]
            .map(|face| face.map(|v| a + v).to_vec())
            .to_vec()
    };
    let apart = Mesh3::from_polyhedra_with(
        points,
        vec![cell(0), cell(4)],
        ReadOptions::default().without_mending(),
    )
    .unwrap();
    let named = apart
        .with_boundary("slit", Boundary::matching(|[_, _, z]| z == 0.0))
        .unwrap();
    let back = assert_reads_back(&named, ReadOptions::default());
    assert_eq!(Boundary::named("slit").area(&back).unwrap(), 1.0);
}

fn element_count(solution: &Solution<Inert, 3>) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.vtu");
    solution.write_vtu(&path).unwrap();
    let text = fs::read_to_string(path).unwrap();
    text.split("NumberOfCells=\"")
        .nth(1)
        .unwrap()
        .split('"')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn a_large_image_gives_at_most_one_element_per_voxel() {
    let (mesh, voxels) = (agglomerated_voxels(26, 150), 2 * 26 * 26 * 26);
    let [linear, cubic] = [1, 3].map(|degree| element_count(&projected(&mesh, degree, slope)));
    assert!(
        linear < voxels / 4 && linear < cubic && cubic <= voxels,
        "{linear}, {cubic}"
    );
    assert_eq!(element_count(&projected(&block([3, 2, 2]), 4, slope)), 12);
}

/// Writes what `scripts/check_output.py` opens with VTK and nibabel.
#[test]
#[ignore = "needs SWIP_OUTPUT_FOLDER"]
fn solids_for_other_programs_are_written() -> Result<(), Error> {
    let folder = PathBuf::from(std::env::var_os("SWIP_OUTPUT_FOLDER").unwrap()).join("solids");
    fs::create_dir_all(&folder)?;
    for (name, mesh) in meshes() {
        mesh.write_vtu(folder.join(format!("{name}_mesh.vtu")))?;
        for degree in [1, 2, 3, 5, 8] {
            let solution = projected(&mesh, degree, waves);
            let path = |end: &str| folder.join(format!("{name}_{degree}.{end}"));
            TimeSeries::open(path("pvd"))?.write(&solution)?;
            solution
                .profile([0.031, 0.113, 0.947], [1.963, 0.929, 0.059], 200)
                .write_csv(path("csv"))?;
            solution.write_nifti(
                path("nii.gz"),
                Inert::tau,
                [1.0 / 4.0, 1.0 / 8.0, 1.0 / 16.0],
            )?;
            let centre = |[i, j, k]: [f64; 3]| [(i + 0.5) / 4.0, (j + 0.5) / 8.0, (k + 0.5) / 16.0];
            solution
                .profile(centre([0.0, 7.0, 1.0]), centre([7.0, 0.0, 15.0]), 8)
                .write_csv(path("centres.csv"))?;
        }
    }
    let labels = folder.join("labels.nii");
    fs::write(&labels, fs::read(sample("phantom_float.nii"))?)?;
    let mesh = Mesh3::read_labels(&labels)?.agglomerate(8)?;
    projected(&mesh, 2, slope).write_nifti_like(folder.join("overlay.nii"), Inert::tau, labels)
}
