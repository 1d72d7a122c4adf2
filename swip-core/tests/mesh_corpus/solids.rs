//! The same for meshes and label images in three dimensions:
//!
//! ```text
//! SWIP_SOLID_CORPUS=folder cargo test -p swip-core --test mesh_corpus solids -- --ignored
//! ```

use std::collections::BTreeMap;
use std::path::PathBuf;

use swip_core::prelude::*;

use super::{Row, groups};

fn folder() -> PathBuf {
    std::env::var_os("SWIP_SOLID_CORPUS")
        .expect("SWIP_SOLID_CORPUS names the folder with index.csv")
        .into()
}

fn is_image(file: &str) -> bool {
    [".nii", ".nii.gz", ".tif"]
        .iter()
        .any(|end| file.ends_with(end))
}

fn read(file: &str) -> Mesh3 {
    match is_image(file) {
        true => Mesh3::read_labels(folder().join(file)).unwrap(),
        false => Mesh3::read(folder().join(file)).unwrap(),
    }
}

/// Each file's name and mesh, in the order of the index.
fn meshes() -> impl Iterator<Item = (String, Mesh3)> {
    Row::of(&folder()).into_iter().map(|row| {
        let mesh = read(&row.file);
        (row.file, mesh)
    })
}

#[track_caller]
fn assert_figure(file: &str, found: f64, expected: f64) {
    // The index has eleven digits.
    assert!(
        (found / expected - 1.0).abs() < 1e-10,
        "{file}: {found} is not {expected}"
    );
}

#[test]
#[ignore = "needs SWIP_SOLID_CORPUS"]
fn every_solid_has_its_figures_regions_and_quirks() {
    for (row, (file, mesh)) in Row::of(&folder()).into_iter().zip(meshes()) {
        assert_eq!(Some(mesh.cell_count()), row.cells, "{file}");
        assert_figure(&file, mesh.volume(), row.measure.unwrap());
        assert_figure(&file, mesh.boundary_area(), row.boundary_measure.unwrap());
        let mut found = BTreeMap::new();
        for cell in mesh.cells() {
            *found.entry(cell.region()).or_insert(0) += 1;
        }
        let expected = match &*row.regions {
            "none" => BTreeMap::from([(0, mesh.cell_count())]),
            list => groups(list).map(|(tag, _, count)| (tag, count)).collect(),
        };
        assert_eq!(found, expected, "{file}");
        for quirk in row.quirks.split("; ") {
            check_quirk(&file, &mesh, quirk);
        }
    }
}

/// The quirks that the figures do not show already.
fn check_quirk(file: &str, mesh: &Mesh3, quirk: &str) {
    let count = |word: &str| word.parse::<usize>().unwrap();
    let number = |word: &str| word.parse::<f64>().unwrap();
    match quirk.split(' ').collect::<Vec<_>>()[..] {
        ["the", "surface", name, "has", "area", area] => {
            let boundary = Boundary::named(name.trim_matches('"'));
            assert_figure(file, boundary.area(mesh).unwrap(), number(area));
        }
        [
            "region",
            region,
            "lies",
            "at",
            "x",
            "<",
            limit,
            "on",
            "average",
        ] => {
            let cells = mesh
                .cells()
                .filter(|cell| cell.region() as usize == count(region));
            let offsets = cells.map(|cell| cell.centroid()[0] - number(limit));
            assert!(offsets.sum::<f64>() < 0.0, "{file}");
        }
        ["voxels", "of", x, "x", y, "x", z, ..] => {
            let [x, y, z] = [x, y, z].map(number);
            for cell in mesh.cells() {
                assert_figure(file, cell.volume(), x * y * z);
                assert_figure(file, cell.diameter(), x.hypot(y).hypot(z));
            }
        }
        [first, "and", second, "face-connected", "parts"] => {
            assert_eq!(
                super::fewest_cells(mesh),
                count(first) + count(second),
                "{file}"
            );
        }
        ["mat_id"] => assert!(mesh.cell_array("mat_id").is_ok(), "{file}"),
        _ => {}
    }
}

#[test]
#[ignore = "needs SWIP_SOLID_CORPUS"]
fn no_solid_is_read_as_a_plane_mesh() {
    for Row { file, .. } in Row::of(&folder()) {
        let error = match is_image(&file) {
            true => Mesh::read_labels(folder().join(&file), 1.0).unwrap_err(),
            false => Mesh::read(folder().join(&file)).unwrap_err(),
        };
        assert!(error.to_string().contains("Mesh3::read"), "{error}");
    }
}

/// A quadratic that diffusion raises steadily lies in the space, whatever the cells.
#[test]
#[ignore = "needs SWIP_SOLID_CORPUS"]
fn every_solid_passes_a_patch_test() {
    reaction_system! { struct Heat { species { u } d(u)/dt = 0; } }
    for (file, mut mesh) in meshes() {
        if mesh.cell_count() > 10_000 {
            mesh = mesh.agglomerate(1000).unwrap();
        }
        let (origin, size) = (
            mesh.cells().next().unwrap().centroid(),
            mesh.volume().cbrt(),
        );
        let exact = |point: [f64; 3], t: f64| {
            let [x, y, z] = [0, 1, 2].map(|axis| (point[axis] - origin[axis]) / size);
            [1.0 + x * x - y * z + 0.5 * z * z + y + 0.03 * t]
        };
        let problem = Problem::new(&mesh, Heat)
            .diffusion(Heat::u, 0.01 * size * size)
            .initial(|point| exact(point, 0.0))
            .dirichlet(Boundary::all(), exact);
        let mut run = problem.solver().degree(2).build().unwrap();
        run.advance_to(1.0).unwrap();
        let error = run.solution().l2_error(|point| exact(point, 1.0)) / run.solution().l2_norm();
        println!("{file}: {error:.1e}");
        assert!(error < 1e-8, "{file}: {error:e}");
    }
}
