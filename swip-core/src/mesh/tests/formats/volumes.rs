//! NIfTI images and TIFF stacks.

use super::*;
use crate::mesh::read::nifti::Header;
use crate::mesh::read::nifti::layout::{Field, NIFTI_1};
use crate::mesh::vector;

fn read(name: &str) -> Result<Mesh3, Error> {
    Mesh3::read_labels(sample("volume").join(name))
}

/// Reads a twin of a little-endian NIfTI-1 file with other bytes in a field.
fn patched(name: &str, Field(start, _): Field, new: &[u8]) -> Result<Mesh3, Error> {
    let folder = Folder::copy_of("volume");
    let mut bytes = folder.bytes(name);
    bytes[start..][..new.len()].copy_from_slice(new);
    folder.write(name, bytes);
    Mesh3::read_labels(folder.path(name))
}

/// The labels of all samples, with the volume of a voxel and the centre of that labelled 7.
#[track_caller]
fn assert_phantom(mesh: Result<Mesh3, Error>, voxel: f64, centre: [f64; 3]) {
    let mesh = mesh.unwrap();
    let regions = Vec::from_iter(mesh.cells().map(|cell| cell.region()));
    assert_eq!(regions, [[3; 8].as_slice(), &[7], &[3; 8]].concat());
    assert_close(mesh.volume(), 17.0 * voxel, 1e-12);
    let found = mesh.cell(8).centroid();
    assert!(vector::distance(found, centre) < 1e-12, "{found:?}");
}

#[test]
fn nifti_of_any_type_order_and_version_gives_the_same_voxels() {
    let types = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"];
    let others = [
        "big_endian",
        "version2",
        "scaled",
        "scaled_bytes",
        "one_frame",
        "both_forms",
    ];
    let names = types.map(|name| format!("{name}.nii.gz")).into_iter();
    for name in names.chain(others.map(|name| format!("{name}.nii"))) {
        assert_phantom(read(&name), 1.5, [10.0, -4.0, 3.5]);
    }
    // The sform is sheared: x = 10 − i/2 + j/4.
    let mesh = read("version2.nii").unwrap();
    assert_eq!(
        mesh.any().bounds(),
        [[8.625, -5.0, 1.25], [10.875, 1.0, 4.25]]
    );
}

/// The centres are nibabel's.
#[test]
fn without_an_sform_the_qform_places_the_voxels_and_then_the_spacing() {
    let single = [9.78748009944621, -3.3129809290234773, 0.6836261594884365];
    let double = [9.787480098629443, -3.312980933729062, 0.6836261571644409];
    assert_phantom(read("qform.nii"), 1.5, single);
    assert_phantom(read("version2_qform.nii.gz"), 1.5, double);
    assert_phantom(read("half_turn.nii"), 1.5, [10.0, -4.0, 0.5]);
    assert_phantom(read("no_form.nii"), 1.5, [0.75, -2.0, 0.75]);
}

#[test]
fn a_header_tells_its_grid_whatever_the_voxels_hold() {
    let bytes = std::fs::read(sample("volume/fractions.nii")).unwrap();
    let (header, _) = Header::read(&bytes[..]).unwrap();
    assert_eq!(header.shape().unwrap(), [4, 3, 2]);
    let rows = [
        [-0.5, 0.25, 0.0, 10.0],
        [0.0, 2.0, 0.0, -4.0],
        [0.0, 0.0, 1.5, 2.0],
    ];
    assert_eq!(header.affine().unwrap(), rows);
    assert_eq!(header.get(header.layout.bitpix), [8.0]);
    assert_eq!(header.get(header.layout.xyzt_units), [0.0]);
}

#[test]
fn stacks_take_their_voxels_from_imagej_ome_or_the_resolution() {
    for name in ["imagej.tif", "contiguous.tif", "ome.tif"] {
        assert_phantom(read(name), 1.5, [0.25, 1.0, 2.25]);
    }
    assert_phantom(read("origin.tif"), 1.5, [-0.75, -3.0, 8.25]);
    assert_phantom(read("resolution.tif"), 0.5, [0.25, 1.0, 0.75]);
    assert_phantom(read("plain.tif"), 1.0, [0.5, 0.5, 1.5]);
}

#[test]
fn a_colour_has_one_label_in_all_slices() {
    let mesh = read("colour.tif").unwrap();
    for cell in mesh.cells() {
        let is_red = cell.centroid() == [0.5, 0.5, 1.5];
        assert_eq!(cell.region(), if is_red { 0xFF_0000 } else { 0xFF_FFFF });
    }
}

#[test]
fn the_background_may_be_any_label_or_none() {
    for name in ["volume/u1.nii.gz", "volume/imagej.tif"] {
        let read =
            |label| Mesh3::read_labels_with(sample(name), ReadOptions::default().background(label));
        assert_eq!(read(None).unwrap().cell_count(), 24);
        assert_eq!(read(Some(3)).unwrap().cell_count(), 8);
        assert_refused(read(Some(5)), "background's label 5");
    }
}

#[test]
fn an_image_of_the_other_dimension_says_which_type_to_use() {
    for name in ["grey.png", "text.pgm", "tiff/lzw.tif", "volume/flat.nii"] {
        assert_refused(Mesh3::read_labels(sample(name)), "Mesh::read_labels");
    }
    for name in [
        "volume/u1.nii.gz",
        "volume/qform.nii",
        "volume/contiguous.tif",
    ] {
        assert_refused(Mesh::read_labels(sample(name), 1.0), "Mesh3::read_labels");
        assert_refused(Mesh::read(sample(name)), "Mesh3::read_labels");
        assert_refused(Mesh3::read(sample(name)), "Mesh3::read_labels");
    }
    assert_refused(
        Mesh3::read_labels(sample("solid/types.vtu")),
        "with Mesh3::read",
    );
}

#[test]
fn what_is_not_one_volume_of_labels_is_refused() {
    assert_refused(read("frames.nii"), "[4, 3, 2, 2]");
    assert_refused(read("fractions.nii"), "voxel [0, 0, 0] is 0.42");
    assert_refused(read("channels.tif"), "2 channels");
    assert_refused(read("ome_channels.tif"), "2 slices");
    assert_refused(read("four_axes.tif"), "more than three dimensions");
    assert_refused(read("uneven.tif"), "slice 1 differs");
}

#[test]
fn a_bad_header_is_refused_with_its_field() {
    let nan = f32::NAN.to_le_bytes();
    let sform = |field, new: &[u8]| patched("one_frame.nii", field, new);
    assert_refused(sform(NIFTI_1.dim, &[9, 0]), "dim");
    assert_refused(sform(NIFTI_1.dim, &[3, 0, 255, 255]), "dim");
    assert_refused(sform(NIFTI_1.dim, &[3, 0, 0, 99, 0, 99, 0, 99]), "in all");
    assert_refused(sform(NIFTI_1.dim, &[3, 0, 5, 0]), "cut short");
    assert_refused(sform(NIFTI_1.datatype, &[128, 0]), "datatype 128");
    assert_refused(sform(NIFTI_1.vox_offset, &nan), "vox_offset");
    assert_refused(sform(NIFTI_1.scl, &0.5_f32.to_le_bytes()), "is 1.5");
    assert_refused(sform(NIFTI_1.srow, &nan), "must have a volume");
    assert_refused(sform(NIFTI_1.srow, &[0; 16]), "must have a volume");
    assert_refused(
        patched("qform.nii", NIFTI_1.quatern, &2_f32.to_le_bytes()),
        "quaternion",
    );
}

#[test]
fn a_compressed_image_with_a_wrong_checksum_is_refused() {
    let folder = Folder::copy_of("volume");
    let mut bytes = folder.bytes("u1.nii.gz");
    let checksum = bytes.len() - 8;
    bytes[checksum] ^= 1;
    folder.write("u1.nii.gz", bytes);
    assert_refused(Mesh3::read_labels(folder.path("u1.nii.gz")), "damaged");
}
