//! Reads a folder of meshes as real tools saved them, and compares each with the figures in the
//! folder's `index.csv`:
//!
//! ```text
//! SWIP_MESH_CORPUS=folder cargo test -p swip-core --test mesh_corpus -- --ignored
//! ```
#![cfg(feature = "formats")]

mod first_release;
mod saved_files;
mod solids;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use swip_core::Error;
use swip_core::mesh::{Cell, MeshError, MeshIn};
use swip_core::prelude::*;
use swip_core::study::Jet;

/// One line of the index.
struct Row {
    file: String,
    cells: Option<usize>,
    /// The area or the volume.
    measure: Option<f64>,
    boundary_measure: Option<f64>,
    regions: String,
    quirks: String,
}

impl Row {
    fn of(folder: &Path) -> Vec<Self> {
        let mut index = csv::Reader::from_path(folder.join("index.csv")).unwrap();
        let rows = index.records().map(Result::unwrap).map(|fields| Self {
            file: fields[0].to_owned(),
            cells: fields[1].parse().ok(),
            measure: fields[2].parse().ok(),
            boundary_measure: fields[3].parse().ok(),
            regions: fields[4].to_owned(),
            quirks: fields[5].to_owned(),
        });
        let rows: Vec<Self> = rows.collect();
        assert!(!rows.is_empty());
        rows
    }

    fn is_folded(&self) -> bool {
        self.quirks.contains("(overlap)")
    }

    fn read(&self) -> Result<Mesh, Error> {
        let path = folder().join(&self.file);
        if self.regions.starts_with("pixels:") {
            Mesh::read_labels(path, 1.0)
        } else {
            Mesh::read(path)
        }
    }
}

fn folder() -> PathBuf {
    std::env::var_os("SWIP_MESH_CORPUS")
        .expect("SWIP_MESH_CORPUS names the folder with index.csv")
        .into()
}

/// Every mesh that should be readable, with its row.
fn meshes() -> impl Iterator<Item = (Row, Mesh)> {
    Row::of(&folder())
        .into_iter()
        .filter(|row| !row.is_folded())
        .map(|row| {
            let mesh = row.read().unwrap();
            (row, mesh)
        })
}

fn fewest_cells<const D: usize>(mesh: &MeshIn<D>) -> usize {
    match mesh.agglomerate(0) {
        Err(Error::Mesh(MeshError::CellCount { min, .. })) => min,
        other => panic!("{mesh:?}: {other:?}"),
    }
}

/// The tag, name and count of each item in a list like `1 "steel"=200; 2=160`.
fn groups(list: &str) -> impl Iterator<Item = (i32, Option<&str>, usize)> {
    list.split(';').map(|item| {
        let (label, count) = item.trim().rsplit_once('=').unwrap();
        let (tag, name) = label.split_once(' ').unwrap_or((label, ""));
        let name = name
            .strip_prefix('"')
            .and_then(|name| name.strip_suffix('"'));
        (tag.parse().unwrap(), name, count.parse().unwrap())
    })
}

#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn every_file_has_its_cell_count_area_and_boundary_length() {
    for (row, mesh) in meshes() {
        assert!(
            row.cells.is_none_or(|cells| cells == mesh.cell_count()),
            "{}: {mesh:?}",
            row.file
        );
        for (expected, found) in [
            (row.measure, mesh.area()),
            (row.boundary_measure, mesh.boundary_length()),
        ] {
            // The index has twelve digits.
            assert!(
                expected.is_none_or(|expected| (found / expected - 1.0).abs() < 1e-11),
                "{}: {found} is not {expected:?}",
                row.file
            );
        }
    }
}

#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn every_file_has_its_regions() {
    for (row, mesh) in meshes() {
        let count =
            |test: &dyn Fn(Cell<'_>) -> bool| mesh.cells().filter(|&cell| test(cell)).count();
        let in_array = |name: &str, value: f64| {
            let array = mesh.cell_array(name).unwrap();
            count(&|cell| array.get(cell) == [value])
        };
        let list = row.regions.split(" | ").next().unwrap();
        if let Some(rest) = list.strip_prefix("none") {
            assert_eq!(count(&|cell| cell.region() != 0), 0, "{}", row.file);
            for (entity, _, expected) in rest
                .strip_prefix("; entities ")
                .into_iter()
                .flat_map(groups)
            {
                assert_eq!(in_array("entity", entity.into()), expected, "{}", row.file);
            }
            continue;
        }
        for (tag, name, expected) in groups(list.split_once(": ").map_or(list, |(_, list)| list)) {
            let found = match name {
                // A group that only covers smaller ones is no region.
                Some(name) if mesh.region(name).is_err() => in_array(name, 1.0),
                _ => count(&|cell| cell.region() == tag && cell.region_name() == name),
            };
            assert_eq!(found, expected, "{}: region {tag}", row.file);
        }
    }
}

#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn every_group_of_lines_is_a_named_boundary_or_known_to_be_inside() {
    let mut interior = BTreeMap::new();
    for (row, mesh) in meshes() {
        let lines = row
            .regions
            .split_once(" | lines: ")
            .into_iter()
            .flat_map(|(_, list)| groups(list));
        for (tag, name, _) in lines {
            let name = name.map_or(tag.to_string(), str::to_owned);
            match Boundary::named(&name).length(&mesh) {
                Ok(length) => assert!(length <= mesh.boundary_length() * (1.0 + 1e-12)),
                Err(Error::Mesh(MeshError::EmptyBoundary { .. })) => {
                    _ = interior.insert(name, row.file.clone())
                }
                Err(error) => panic!("{}: {error}", row.file),
            }
        }
    }
    assert!(
        interior
            .keys()
            .eq(["interfacee", "poly_box___background", "poly_exterior"]),
        "{interior:?}"
    );
}

#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn a_folded_mesh_is_refused_with_the_folded_cell() {
    for row in Row::of(&folder()).into_iter().filter(Row::is_folded) {
        let cell = row
            .quirks
            .split_once("; triangle ")
            .unwrap()
            .1
            .split(' ')
            .next()
            .unwrap();
        let message = row.read().unwrap_err().to_string();
        assert!(
            [&row.file, cell, "overlap"]
                .iter()
                .all(|part| message.contains(part)),
            "{message}"
        );
    }
}

#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn every_mesh_agglomerates_with_its_area_and_boundary() {
    for (row, mesh) in meshes() {
        let fewest = fewest_cells(&mesh);
        for cells in [fewest, fewest.max(mesh.cell_count() / 10)] {
            let coarse = mesh
                .agglomerate(cells)
                .unwrap_or_else(|error| panic!("{}: {error}", row.file));
            assert_eq!(coarse.cell_count(), cells);
            assert!(
                (coarse.area() / mesh.area() - 1.0).abs() < 1e-12,
                "{}",
                row.file
            );
            assert!(
                (coarse.boundary_length() / mesh.boundary_length() - 1.0).abs() < 1e-12,
                "{}",
                row.file
            );
        }
    }
}

reaction_system! {
    struct Heat {
        species { u }
        d(u)/dt = 0;
    }
}

/// The mesh's own length and time scales make one step stiff on any mesh.
#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn every_mesh_passes_a_patch_test_of_degree_two() {
    for (row, mesh) in meshes() {
        let (origin, size) = (mesh.cells().next().unwrap().centroid(), mesh.area().sqrt());
        let exact = |[x, y]: [f64; 2], t: f64| {
            let (x, y) = ((x - origin[0]) / size, (y - origin[1]) / size);
            [1.0 + x - y + x * x + 3.0 * x * y - 0.5 * y * y + 3.3 * t / (size * size)]
        };
        let problem = Problem::new(&mesh, Heat)
            .diffusion(Heat::u, [[1.0, 0.3], [0.3, 0.5]])
            .dirichlet(Boundary::all(), exact)
            .initial(|point| exact(point, 0.0));
        let mut run = problem
            .solver()
            .degree(2)
            .time_step(0.05 * size * size)
            .build()
            .unwrap();
        run.advance_to(0.1 * size * size).unwrap();
        let error =
            run.solution().l2_error(|point| exact(point, run.time())) / run.solution().l2_norm();
        println!("{error:.0e} {}", row.file);
        assert!(error < 1e-8, "{}: {error:e}", row.file);
    }
}

/// The folder has only the two coarsest meshes of each family. On those, low degrees and the dG
/// norm are not yet asymptotic; the verification suite refines such families further.
#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn the_coarsest_hexagonal_and_kershaw_meshes_converge() {
    let study = Study::new(
        |mesh| Problem::new(mesh, Heat).diffusion(Heat::u, 1.0),
        |[x, y]: [Jet; 2], t: Jet| [(3.0 * x + t).sin() * (2.0 * y).cos()],
    );
    let study = study.final_time(0.2).time_step(0.005).time_intervals(1);
    for family in ["hexa1", "mesh4_1"] {
        let meshes = [1, 2].map(|level| {
            Mesh::read(folder().join(format!("public/hardcore/{family}_{level}.typ2"))).unwrap()
        });
        for degree in 3..=4 {
            let table = study.refine_mesh(&meshes, degree).unwrap();
            println!("{family}\n{table}");
            table.assert_rate(Norm::L2, degree as f64 + 1.0);
            table.assert_rate(Norm::Dg, degree as f64 - 0.25);
        }
    }
}

#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn every_agglomerate_comes_back_from_its_exported_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.vtu");
    for (row, mesh) in meshes() {
        // The fewest cells have the most holes.
        let mesh = mesh.agglomerate(fewest_cells(&mesh)).unwrap();
        mesh.write_vtu(&path).unwrap();
        let copy = Mesh::read(&path).unwrap_or_else(|error| panic!("{}: {error}", row.file));
        assert_eq!(copy.cell_count(), mesh.cell_count(), "{}", row.file);
        let lengths = mesh
            .boundary_names()
            .map(Boundary::named)
            .map(|part| [&copy, &mesh].map(|mesh| part.length(mesh).unwrap()));
        for [found, expected] in lengths.chain([[copy.area(), mesh.area()]]) {
            assert!((found / expected - 1.0).abs() < 1e-12, "{}", row.file);
        }
    }
}
