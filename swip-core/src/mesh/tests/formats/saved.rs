//! Files with the habits of the programs that saved them.

use super::*;

fn read_with(name: &str, options: ReadOptions) -> Result<Mesh3, Error> {
    let path = sample("saved").join(name);
    match name.ends_with(".tif") || name.ends_with(".nii") {
        true => Mesh3::read_labels_with(path, options),
        false => Mesh3::read_with(path, options),
    }
}

fn read(name: &str) -> Result<Mesh3, Error> {
    read_with(name, ReadOptions::default())
}

/// Reads a twin of an image in which the first `from` has become `to`.
fn patched(name: &str, from: &[u8], to: &[u8]) -> Result<Mesh3, Error> {
    let folder = Folder::copy_of("saved");
    let mut bytes = folder.bytes(name);
    let start = bytes.windows(from.len()).position(|part| part == from);
    bytes[start.unwrap()..][..from.len()].copy_from_slice(to);
    folder.write(name, bytes);
    Mesh3::read_labels(folder.path(name))
}

fn regions(mesh: &Mesh3) -> Vec<i32> {
    let regions = mesh.cells().map(|cell| cell.region());
    Vec::from_iter(std::collections::BTreeSet::from_iter(regions))
}

/// The block of 2 × 2 × 2 voxels that all images have.
#[track_caller]
fn assert_block(mesh: Result<Mesh3, Error>, labels: &[i32], voxel: [f64; 3]) {
    let mesh = mesh.unwrap();
    assert_eq!((mesh.cell_count(), &regions(&mesh)[..]), (8, labels));
    let [lower, upper] = mesh.any().bounds();
    (0..3).for_each(|axis| assert_close(upper[axis] - lower[axis], 2.0 * voxel[axis], 1e-12));
}

#[test]
fn in_imagej_the_index_of_a_palette_is_the_label() {
    assert_block(read("ij_inverted_lut.tif"), &[255], [1.0; 3]);
    assert_block(read("ij_fire8.tif"), &[1, 2], [1.0; 3]);
    let slice = Mesh::read_labels(sample("saved/tf_imagej_slice.tif"), 1.0).unwrap();
    assert!(slice.cells().map(|cell| cell.region()).eq([255; 4]));
}

#[test]
fn imagej_s_signed_numbers_are_restored_and_other_calibrations_refused() {
    assert_block(read("ij_int16_resaved.tif"), &[1, 2], [1.0; 3]);
    assert_refused(
        patched("ij_int16_resaved.tif", b"c1=1.0", b"c1=0.5"),
        "calibrated",
    );
}

#[test]
fn a_resolution_is_converted_to_the_unit_of_the_description() {
    assert_block(read("tf_cm_um.tif"), &[1, 2], [0.5, 0.5, 2.0]);
    assert_block(read("tf_ome_res.tif"), &[1, 2], [0.5, 0.5, 2.0]);
    assert_block(
        patched("tf_cm_um.tif", b"=um", b"=mm"),
        &[1, 2],
        [5e-4, 5e-4, 2.0],
    );
    assert_refused(read("tf_ome_inch.tif"), "give PhysicalSizeX");
}

#[test]
fn both_of_micro_manager_s_descriptions_count() {
    assert_block(read("two_descriptions.tif"), &[1, 2], [0.3, 0.3, 2.0]);
    let rounded = 1e4 / 33333.0;
    assert_block(read("two_positions.tif"), &[1, 2], [rounded, rounded, 2.0]);
    assert_refused(
        patched("two_descriptions.tif", b"FirstZ=\"0", b"FirstZ=\"4"),
        "in order",
    );
}

#[test]
fn a_truncated_stack_has_the_slices_of_its_shape() {
    assert_block(read("tf_trunc.tif"), &[1, 2], [1.0; 3]);
    assert_refused(patched("tf_trunc.tif", b"[5, 6", b"[9, 6"), "cut short");
    assert_refused(
        Mesh::read_labels(sample("saved/tf_trunc.tif"), 1.0),
        "5 images",
    );
}

#[test]
fn three_slices_that_became_colours_get_advice() {
    assert_refused(read("tf_3.tif"), "photometric=\"minisblack\"");
}

#[test]
fn nifti_2_may_have_zeros_for_its_line_ends_but_no_other_bytes() {
    assert_eq!(read("n2_zero_eol.nii").unwrap().cell_count(), 8);
    let converted = patched("n2_zero_eol.nii", b"n+2\0\0\0\0\0", b"n+2\0\n\x1A\n\0");
    assert_refused(converted, "line ends");
}

#[test]
fn hdf5_chunks_are_read_in_their_places_or_refused() {
    assert_refused(read("hm_fixed.xdmf"), "without a maxshape");
    let taller = read("hm_taller.xdmf").unwrap();
    assert!(taller.cells().map(|cell| cell.region()).eq([1, 2, 3]));
}

#[test]
fn a_medit_file_that_has_lost_its_pyramids_is_refused() {
    assert_refused(read("g_pyr10.mesh"), "bounds no cell");
    assert_refused(read("g_hollow.mesh"), "a hollow pyramid");
}

#[test]
fn a_medit_file_with_all_its_cells_is_not_taken_for_one_that_has_lost_some() {
    let folder = Folder::copy_of("solid");
    let volume = |name: &str, from, to| {
        let mesh = Mesh3::read(folder.path(&folder.edit(name, from, to)));
        mesh.unwrap().volume()
    };
    let as_tetrahedra = "Tetrahedra\n2\n5 6 7 18 2\n5 7 8 18 2";
    let split = volume(
        "meshio_mixed.mesh",
        "Pyramids\n1\n5 6 7 8 18 2",
        as_tetrahedra,
    );
    assert_close(split, 6.0, 1e-12);
    let across_the_box = "Triangles\n1\n1 3 11 0\nEnd";
    assert_close(volume("tetrahedra.mesh", "End", across_the_box), 6.0, 1e-12);
}

#[test]
fn a_medit_row_may_have_more_nodes_than_its_keyword_says() {
    let mesh = read("g_hex20.mesh").unwrap();
    assert_eq!(mesh.cell_count(), 12);
    assert_close(mesh.volume(), 1.0, 1e-12);
}

/// A checkpoint may have been stored with any of these meshes.
#[test]
fn the_rules_of_the_second_release_give_its_meshes() {
    let old = |name| read_with(name, ReadOptions::second_release());
    assert_eq!(old("ij_inverted_lut.tif").unwrap().cell_count(), 172);
    assert_block(old("ij_fire8.tif"), &[7, 15], [1.0; 3]);
    assert_eq!(
        regions(&old("ij_int16_resaved.tif").unwrap()),
        [32768, 32769, 32770]
    );
    for name in ["tf_cm_um.tif", "tf_ome_res.tif"] {
        assert_block(old(name), &[1, 2], [5e-5, 5e-5, 2.0]);
    }
    assert_block(
        old("two_descriptions.tif"),
        &[1, 2],
        [1.0 / 33333.0, 1.0 / 33333.0, 2.0],
    );
    let misplaced = old("hm_fixed.xdmf").unwrap();
    assert!(misplaced.cells().map(|cell| cell.region()).eq([1, 3, 2]));
    assert_close(old("g_pyr10.mesh").unwrap().volume(), 0.944, 1e-3);
}
