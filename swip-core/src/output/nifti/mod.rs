//! A solid solution on a grid of voxels, as a NIfTI image.

mod frame;

use std::io::{self, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use frame::VoxelGrid;
use swip_kinetics::Model;

use super::require_memory;
use crate::error::FileError;
use crate::file::write_atomically;
use crate::solution::State;
use crate::space::Points;
use crate::{Error, Solution};

/// A voxel needs memory for its value and for the index of its cell.
const BYTES_PER_VOXEL: usize = 12;

impl<M: Model> Solution<M, 3> {
    /// Writes a species as a NIfTI image, compressed if `path` ends in `.gz`. The voxels have these
    /// sides along x, y and z, and cover the mesh, with the same margin on opposite sides.
    ///
    /// A voxel holds the value at its centre, in double precision, or NaN if that is outside the mesh.
    ///
    /// # Errors
    /// If a side is not positive, there are over 32,767 voxels along an axis or too many for the
    /// memory, no voxel has its centre in the mesh, or the file cannot be written.
    pub fn write_nifti(
        &self,
        path: impl AsRef<Path>,
        species: M::Species,
        voxel_size: [f64; 3],
    ) -> Result<(), Error> {
        let (path, species) = (path.as_ref(), self.index(species));
        let frame = VoxelGrid::around(self.mesh().any().bounds(), voxel_size);
        write(
            &self.state.whole(),
            species,
            &frame.map_err(|reason| refusal(path, reason))?,
            path,
        )
    }

    /// [`write_nifti`](Self::write_nifti) on the voxels of another NIfTI image, with its affine and
    /// units, so that viewers lay one over the other.
    ///
    /// ```no_run
    /// # use swip_core::prelude::*;
    /// # reaction_system! { struct Decay { species { u } d(u)/dt = -u; } }
    /// let mesh = Mesh3::read_labels("tissues.nii.gz")?;
    /// let run = Problem::new(&mesh, Decay).diffusion(Decay::u, 1).initial(|_| [1.0]).solver().build()?;
    /// run.solution().write_nifti_like("u.nii.gz", Decay::u, "tissues.nii.gz")?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the header of `image` cannot be read, its voxels are too many for the memory, none has
    /// its centre in the mesh, or the file cannot be written.
    pub fn write_nifti_like(
        &self,
        path: impl AsRef<Path>,
        species: M::Species,
        image: impl AsRef<Path>,
    ) -> Result<(), Error> {
        let species = self.index(species);
        write(
            &self.state.whole(),
            species,
            &VoxelGrid::of_image(image.as_ref())?,
            path.as_ref(),
        )
    }
}

fn refusal(path: &Path, reason: String) -> FileError {
    FileError::VoxelGrid {
        path: path.into(),
        reason,
    }
}

fn write(state: &State, species: usize, frame: &VoxelGrid, path: &Path) -> Result<(), Error> {
    let (mesh, probes) = (&state.space().mesh, &frame.probes);
    require_memory(
        state,
        path,
        probes
            .shape
            .into_iter()
            .fold(BYTES_PER_VOXEL, usize::saturating_mul),
    )?;
    let evaluate =
        |cell, points: &[_]| Points::evaluate(points, |batch| state.values(cell, species, batch));
    let values = probes.sample(mesh, evaluate, f64::NAN, |_, value| value);
    if values.iter().all(|value| value.is_nan()) {
        let [lower, upper] = mesh.bounds();
        let reason = format!(
            "no voxel has its centre in the mesh, which lies between {lower:?} and {upper:?}; check the size, place and units of the voxels"
        );
        return Err(refusal(path, reason).into());
    }
    let contents = |out: &mut dyn Write| -> io::Result<()> {
        out.write_all(&frame.header)?;
        values.chunks(1 << 12).try_for_each(|values| {
            out.write_all(
                Vec::from_iter(values.iter().map(|value| value.to_le_bytes())).as_flattened(),
            )
        })
    };
    write_atomically(path, |out| {
        if !path
            .extension()
            .is_some_and(|end| end.eq_ignore_ascii_case("gz"))
        {
            return contents(out);
        }
        let mut encoder = GzEncoder::new(out, Compression::fast());
        contents(&mut encoder)?;
        encoder.finish().map(drop)
    })
}
