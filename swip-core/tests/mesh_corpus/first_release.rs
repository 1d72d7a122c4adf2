//! A checkpoint names its mesh by the geometry, so the same input must give the same mesh in every
//! release. `first_release.csv` holds what release 0.1.0 gave, and is never rewritten.

use std::collections::BTreeMap;
use std::sync::Mutex;

use swip_core::mesh::ReadOptions;
use swip_core::prelude::*;

use super::saved_files::{path, read_with};
use super::{Heat, fewest_cells, meshes};

/// A checksum of every bit of the cells' measures, their regions, and the boundary's faces.
fn fingerprint(mesh: &Mesh) -> String {
    let sum = Mutex::new(crc32fast::Hasher::new());
    let add = |values: &[f64]| {
        let mut sum = sum.lock().unwrap();
        values.iter().for_each(|x| sum.update(&x.to_le_bytes()));
    };
    for cell in mesh.cells() {
        add(&cell.centroid());
        add(&[cell.area(), cell.diameter(), cell.region().into()]);
    }
    let every_face = Boundary::matching(|midpoint| {
        add(&midpoint);
        true
    });
    for part in mesh.boundary_names().map(Boundary::named) {
        add(&[part.length(mesh).unwrap()]);
    }
    add(&[every_face.length(mesh).unwrap()]);
    format!("{:08x}", sum.lock().unwrap().clone().finalize())
}

/// Compares a mesh and an agglomerate of it with the record, and says whether there is one.
fn compare_with_record(name: &str, mesh: &Mesh) -> bool {
    let lines = include_str!("first_release.csv").lines();
    let records: BTreeMap<&str, &str> = lines.filter_map(|line| line.split_once(',')).collect();
    let coarse = mesh.agglomerate(fewest_cells(mesh).max(mesh.cell_count() / 10));
    let found = [mesh, &coarse.unwrap()].map(fingerprint).join(",");
    (records.get(name))
        .inspect(|&&record| assert_eq!(found, record, "{name}"))
        .is_some()
}

#[test]
#[ignore = "needs SWIP_MESH_CORPUS"]
fn every_file_gives_the_mesh_of_the_first_release() {
    let recorded = meshes().filter(|(row, mesh)| compare_with_record(&row.file, mesh));
    assert!(recorded.count() > 0, "no file of this folder has a record");
}

#[test]
fn generators_give_the_meshes_of_the_first_release() {
    let square = || Domain::rectangle([0.0, 0.0], [1.0, 1.0]);
    let bracket =
        Domain::polygon([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]].map(|p| p.map(f64::from)))
            .hole(Domain::rectangle([0.3, 1.3], [0.6, 1.7]))
            .interface([[1.5, 0.0], [1.5, 1.0]])
            .size(|[x, y]| 0.5 + x + y);
    let glued = |mesh: Mesh| mesh.periodic("left", "right");
    let map_tile = Domain::rectangle([5e5, 5e6], [5.001e5, 5.0001e6]);
    let labels: Vec<i32> = (0..400).map(|pixel| pixel * pixel / 7000 % 4).collect();
    let generated = [
        ("grid", Mesh::grid([-1.0, 0.1], [2.0, 0.8], [13, 7])),
        ("labels", Mesh::from_labels(&labels, 20, 0.3)),
        ("voronoi", Mesh::voronoi(&square(), 120)),
        ("bracket", Mesh::voronoi(&bracket, 150)),
        (
            "periodic",
            Mesh::voronoi(&square().periodic("left", "right"), 60),
        ),
        ("glued", Mesh::voronoi(&square(), 60).and_then(glued)),
        ("map tile", Mesh::voronoi(&map_tile, 60).and_then(glued)),
    ];
    let recorded = generated.map(|(name, mesh)| compare_with_record(name, &mesh.unwrap()));
    assert!(recorded.iter().all(|&recorded| recorded));
}

/// These files were misread, and a checkpoint may have been stored with the result.
#[test]
fn the_rules_of_the_first_release_give_its_meshes() {
    let lines = include_str!("first_release.csv").lines();
    let names = lines.filter_map(|line| line.split(',').next()?.strip_prefix("files/"));
    let compare = |name: &&str| {
        let mesh = read_with(name, ReadOptions::first_release()).unwrap();
        compare_with_record(&format!("files/{name}"), &mesh)
    };
    assert_eq!(names.filter(compare).count(), 15);
}

/// Release 0.1.0 welded the gap, and saved the constant 3 at the time 1.
#[test]
fn a_checkpoint_of_a_misread_mesh_opens_under_the_rules_of_its_release() {
    let restored = |options| {
        let mesh = read_with("gap_utm.off", options)?;
        let problem = Problem::new(&mesh, Heat).diffusion(Heat::u, 1.0);
        let mut run = problem.solver().degree(1).time_step(0.5).build()?;
        run.restore(path("gap_utm.swip"))?;
        Ok::<_, swip_core::Error>((
            run.time(),
            run.solution().l2_error(|_| [3.0]) / run.solution().l2_norm(),
        ))
    };
    let (time, error) = restored(ReadOptions::first_release()).unwrap();
    assert!(time == 1.0 && error < 1e-9, "{time} {error}");
    let message = restored(ReadOptions::default()).unwrap_err().to_string();
    assert!(
        message.contains("another place, size or boundary"),
        "{message}"
    );
}
