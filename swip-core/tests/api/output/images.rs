//! Solids as NIfTI images.

use std::fs;
use std::path::Path;

use swip_core::error::{Error, FileError};
use swip_core::prelude::*;

use super::solids::{Inert, meshes, projected, sample, slope};

/// The size of the header of a NIfTI file, and its voxels.
fn voxels(path: &Path) -> (usize, Vec<f64>) {
    let bytes = fs::read(path).unwrap();
    let size = u32::from_le_bytes(*bytes.first_chunk().unwrap()) as usize;
    (
        size,
        bytes[size + 4..]
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from_le_bytes(bytes))
            .collect(),
    )
}

#[test]
fn voxels_hold_the_values_at_their_centres_also_on_faces() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tau.nii");
    for (name, mesh) in meshes() {
        projected(&mesh, 1, slope)
            .write_nifti(&path, Inert::tau, [0.25, 0.25, 1.0])
            .unwrap();
        let (header, values) = voxels(&path);
        assert_eq!((header, values.len()), (348, 8 * 4));
        for (voxel, value) in values.into_iter().enumerate() {
            let [x, y] = [voxel % 8, voxel / 8].map(|i| (i as f64 + 0.5) / 4.0);
            assert!((value - slope([x, y, 0.5])[1]).abs() < 1e-12, "{name}");
        }
    }
}

#[test]
fn small_voxels_far_from_the_origin_keep_their_place() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tau.nii");
    let mesh = Mesh3::grid([7.3; 3], [7.3 + 4e-6; 3], [2; 3]).unwrap();
    let solution = projected(&mesh, 1, |[x, _, _]| [0.0, (x - 7.3) * 1e6]);
    solution.write_nifti(&path, Inert::tau, [1e-6; 3]).unwrap();
    let (header, values) = voxels(&path);
    assert_eq!((header, values.len()), (540, 64));
    assert!((0..64).all(|voxel| (values[voxel] - (voxel % 4) as f64 - 0.5).abs() < 1e-7));
}

#[test]
fn an_image_like_the_labels_is_nan_just_on_their_background() {
    let folder = tempfile::tempdir().unwrap();
    let (path, labels) = (
        folder.path().join("tau.nii.gz"),
        sample("phantom_float.nii"),
    );
    let mesh = Mesh3::read_labels(&labels).unwrap().agglomerate(8).unwrap();
    let solution = projected(&mesh, 1, |_| [0.0, 2.0]);
    solution
        .write_nifti_like(&path, Inert::tau, &labels)
        .unwrap();
    let plain = path.with_extension("");
    solution
        .write_nifti_like(&plain, Inert::tau, &path)
        .unwrap();

    let (bytes, (_, values)) = (fs::read(labels).unwrap(), voxels(&plain));
    let labels = bytes[352..]
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f32::from_le_bytes(bytes));
    assert!(
        labels
            .map(|label| label == 0.0)
            .eq(values.iter().map(|value| value.is_nan()))
    );
    assert_eq!(
        values
            .iter()
            .filter(|&value| (value - 2.0).abs() < 1e-12)
            .count(),
        500
    );
}

#[test]
fn impossible_voxel_grids_are_errors_and_leave_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tau.nii");
    let solution = projected(
        &Mesh3::grid([500.0; 3], [501.0; 3], [1; 3]).unwrap(),
        1,
        slope,
    );
    let sized = |side: f64| solution.write_nifti(&path, Inert::tau, [side; 3]);
    let like = |name: &str| solution.write_nifti_like(&path, Inert::tau, sample(name));
    for result in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-5]
        .map(sized)
        .into_iter()
        .chain([like("phantom_float.nii")])
    {
        assert!(
            matches!(result, Err(Error::File(FileError::VoxelGrid { .. }))),
            "{result:?}"
        );
    }
    assert!(matches!(
        sized(1.0 / 30_000.0),
        Err(Error::File(FileError::TooLarge { .. }))
    ));
    for result in ["missing.nii", "warped_hexahedra.vtu"].map(like) {
        assert!(
            matches!(result, Err(Error::File(FileError::Read { .. }))),
            "{result:?}"
        );
    }
    assert!(!path.exists());
}
