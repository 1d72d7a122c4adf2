//! Meshes from files.

use std::path::Path;

#[cfg(doc)]
use super::MeshError;
use super::{Mesh, Mesh3, ReadOptions, read};
use crate::Error;

impl Mesh {
    /// Reads a mesh with its regions, named boundaries and cell arrays.
    ///
    /// | Extension | Format |
    /// |---|---|
    /// | `.msh` | Gmsh 2.2 and 4.1, text or binary |
    /// | `.vtk`, `.vtu`, `.vtp` | VTK, legacy or XML |
    /// | `.xdmf`, `.xmf` | XDMF, with its numbers inline or in HDF5 |
    /// | `.mesh` | Medit, as text |
    /// | `.off`, `.obj` | OFF, Wavefront OBJ |
    /// | `.typ2` | The FVCA benchmarks |
    ///
    /// The cells are mended and checked as in [`Mesh::from_polygons`].
    ///
    /// ```no_run
    /// # use swip_core::mesh::Mesh;
    /// let mesh = Mesh::read("brain.msh")?.agglomerate(500)?;
    /// let white = mesh.region("white")?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`MeshError::File`], with the cause, if the file cannot be read or holds no valid mesh.
    pub fn read(path: impl AsRef<Path>) -> Result<Mesh, Error> {
        Self::read_with(path, ReadOptions::default())
    }

    /// [`Mesh::read`] with a choice of the mending, the region array and the plane.
    ///
    /// # Errors
    /// The same, or if an option is invalid or does not fit the file.
    pub fn read_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Mesh, Error> {
        Ok(Self::from_any(read::polygons(path.as_ref(), &options)?))
    }

    /// Reads a PNG, TIFF or Netpbm label image into a mesh of square pixels, as [`Mesh::from_labels`] does.
    ///
    /// A pixel's label is its grey level, or its colour as `0xRRGGBB`. The background is made of the
    /// fully transparent pixels, or of those with label 0 if there are none.
    ///
    /// ```no_run
    /// # use swip_core::mesh::Mesh;
    /// let mesh = Mesh::read_labels("tissues.png", 0.5)?.agglomerate(400)?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`MeshError::File`], with the cause, if the file cannot be read or holds no usable image.
    pub fn read_labels(path: impl AsRef<Path>, pixel_size: f64) -> Result<Mesh, Error> {
        Self::read_labels_with(path, pixel_size, ReadOptions::default())
    }

    /// [`Mesh::read_labels`] with a choice of the [background](ReadOptions::background).
    ///
    /// # Errors
    /// The same, or if no pixel has the label of the background.
    pub fn read_labels_with(
        path: impl AsRef<Path>,
        pixel_size: f64,
        options: ReadOptions,
    ) -> Result<Mesh, Error> {
        Ok(Self::from_any(
            read::pixels(path.as_ref(), pixel_size, &options)?.into(),
        ))
    }
}

impl Mesh3 {
    /// Reads a mesh of volumes with its regions, named boundaries and cell arrays.
    ///
    /// | Extension | Format |
    /// |---|---|
    /// | `.msh` | Gmsh 2.2 and 4.1, text or binary |
    /// | `.vtk`, `.vtu` | VTK, legacy or XML, with polyhedra |
    /// | `.xdmf`, `.xmf` | XDMF, with its numbers inline or in HDF5 |
    /// | `.mesh` | Medit, as text |
    ///
    /// ```no_run
    /// # use swip_core::mesh::Mesh3;
    /// let mesh = Mesh3::read("brain.msh")?;
    /// let white = mesh.region("white")?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`MeshError::File`], with the cause, if the file cannot be read or holds no valid mesh of
    /// volumes.
    pub fn read(path: impl AsRef<Path>) -> Result<Mesh3, Error> {
        Self::read_with(path, ReadOptions::default())
    }

    /// [`Mesh3::read`] with a choice of the mending, the region array and the facet tags.
    ///
    /// # Errors
    /// The same, or if an option is invalid or does not fit the file.
    pub fn read_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Mesh3, Error> {
        Ok(Self::from_any(
            read::polyhedra(path.as_ref(), &options)?.into(),
        ))
    }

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
        Ok(Self::from_any(
            read::voxels(path.as_ref(), &options)?.into(),
        ))
    }
}
