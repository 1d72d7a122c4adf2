//! Label volumes.

use std::path::Path;

use super::load::{IMAGE_GROWTH, load};
use super::{Mesh3, MeshError, ReadOptions, Result, extension, image, in_file, nifti, tiff};
use crate::Error;
use crate::mesh::solid::Voxels;

impl Mesh3 {
    /// Reads a NIfTI image (`.nii`, `.nii.gz`) or a TIFF stack into a mesh of voxels, as
    /// [`Mesh3::from_labels`] does. The file gives the voxels' size and place, in its own units.
    ///
    /// ```no_run
    /// # use swip_core::mesh::Mesh3;
    /// let mesh = Mesh3::read_labels("tissues.nii.gz")?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`MeshError::File`], with the cause, if the file cannot be read or holds no volume of whole
    /// numbers.
    pub fn read_labels(path: impl AsRef<Path>) -> Result<Mesh3, Error> {
        Self::read_labels_with(path, ReadOptions::default())
    }

    /// [`Mesh3::read_labels`] with a choice of the [background](ReadOptions::background).
    ///
    /// # Errors
    /// The same, or if no voxel has the label of the background.
    pub fn read_labels_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Mesh3, Error> {
        let path = path.as_ref();
        let mesh = voxels(path).and_then(|mut voxels| {
            voxels.background = Some(image::unify_background(&mut voxels.labels, &options)?);
            voxels.mesh()
        });
        mesh.map_err(|cause| in_file(path, cause))
    }
}

fn voxels(path: &Path) -> Result<Voxels> {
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
        bytes if tiff::is_tiff(bytes) => tiff::parse_stack(bytes),
        [0x89, b'P', b'N', b'G', ..] | [b'P', b'1'..=b'6', ..] => Err(flat_image()),
        bytes => nifti::parse(bytes),
    }
}

pub(super) fn flat_image() -> MeshError {
    let reason = "it is a single image; read it with Mesh::read_labels".to_owned();
    MeshError::NotSolid { reason }
}
