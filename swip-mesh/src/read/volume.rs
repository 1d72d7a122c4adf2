//! Label volumes.

use std::path::Path;

use super::load::{IMAGE_GROWTH, load};
use super::{MeshError, ReadOptions, Result, extension, flat_image, image, in_file, nifti, tiff};
use crate::solid::{Solid, Voxels};

/// Reads a NIfTI image or a TIFF stack into a mesh of voxels.
pub fn voxels(path: &Path, options: &ReadOptions) -> Result<Solid> {
    let mesh = parse(path, options).and_then(|mut voxels| {
        voxels.background = Some(image::unify_background(&mut voxels.labels, options)?);
        voxels.mesh()
    });
    mesh.map_err(|cause| in_file(path, cause))
}

fn parse(path: &Path, options: &ReadOptions) -> Result<Voxels> {
    let advice = match &*extension(path) {
        "msh" | "vtk" | "vtu" | "xdmf" | "mesh" => "it is a mesh; read it with Mesh3::read",
        "hdr" | "img" | "mgh" | "mgz" | "mha" | "mhd" | "mnc" | "nrrd" | "dcm" => {
            "its format is not read; save it as .nii or .nii.gz, with nibabel, ITK or 3D Slicer"
        }
        _ => "",
    };
    if !advice.is_empty() {
        return Err(MeshError::image(advice));
    }
    match &load(path, IMAGE_GROWTH)?[..] {
        bytes if tiff::is_tiff(bytes) => tiff::parse_stack(bytes, options),
        [0x89, b'P', b'N', b'G', ..] | [b'P', b'1'..=b'6', ..] => Err(flat_image()),
        bytes => nifti::parse(bytes),
    }
}
