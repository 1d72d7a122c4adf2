//! Meshes of labelled voxels.

use super::{Lattice, MAX_LENGTH, Solid, in_range};
use crate::piece::Piece;
use crate::vector::{Vector, cross, dot, length, scale, unit};
use crate::{MAX_CELLS, MeshError, memory};

const MAX_VOXELS: usize = 1 << 30;

impl Solid {
    /// A mesh with a box for each voxel that is not 0, and its label as the region.
    pub fn from_labels(
        labels: &[i32],
        shape: [usize; 3],
        voxel_size: [f64; 3],
    ) -> Result<Self, MeshError> {
        if !voxel_size
            .iter()
            .all(|&side| side > 0.0 && side.is_finite())
        {
            let reason = format!("the voxel size must be positive and finite, not {voxel_size:?}");
            return Err(MeshError::image(reason));
        }
        Voxels::check_shape(shape)?;
        let [x, y, z] = voxel_size;
        let voxels = Voxels {
            labels: labels.to_vec(),
            shape,
            origin: [0.0; 3],
            steps: [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]],
            background: Some(0),
        };
        voxels.mesh()
    }
}

/// A label volume and its place in space.
#[derive(Debug)]
pub struct Voxels {
    /// The first index runs fastest.
    pub labels: Vec<i32>,
    pub shape: [usize; 3],
    /// The outer corner of the first voxel.
    pub origin: Vector,
    /// From a voxel to the next along each index.
    pub steps: [Vector; 3],
    /// The label that is left out.
    pub background: Option<i32>,
}

impl Voxels {
    /// Refuses an image that is too large, before its labels are unpacked.
    pub fn check_shape(shape: [usize; 3]) -> Result<(), MeshError> {
        let count = shape.into_iter().fold(1, usize::saturating_mul);
        if (1..=MAX_VOXELS).contains(&count) {
            return memory::check_voxels(count, 0);
        }
        let [nx, ny, nz] = shape;
        Err(MeshError::image(format!(
            "it has {nx} by {ny} by {nz} voxels; there must be from 1 to {MAX_VOXELS} in all"
        )))
    }

    pub fn mesh(self) -> Result<Solid, MeshError> {
        Self::check_shape(self.shape)?;
        let ([nx, ny, nz], count) = (self.shape, self.labels.len());
        if count != nx * ny * nz {
            let reason = format!("{count} labels do not fill {nx} by {ny} by {nz} voxels");
            return Err(MeshError::image(reason));
        }
        let region =
            |voxel: usize| Some(self.labels[voxel]).filter(|&l| Some(l) != self.background);
        let labelled = (0..count).filter_map(region).count();
        if !(1..=MAX_CELLS).contains(&labelled) {
            return Err(MeshError::image(format!(
                "{labelled} voxels have a label other than the background's; there must be from 1 to {MAX_CELLS}"
            )));
        }
        memory::check_voxels(count, labelled)?;
        let voxel = Piece::block(self.origin, &self.steps);
        let lattice = Lattice {
            shape: self.shape,
            normals: self.normals()?,
            corner: &|at| voxel.at(at.map(|index| index as f64)),
            region: &region,
        };
        lattice.mesh()
    }

    fn normals(&self) -> Result<[Vector; 3], MeshError> {
        let sides = [0, 1, 2].map(|axis| scale(self.steps[axis], self.shape[axis] as f64));
        let [u, v, w] = self.steps.map(unit);
        let squareness = dot(cross(u, v), w);
        let usable = Piece::block(self.origin, &sides).corners().all(in_range)
            && self
                .steps
                .iter()
                .all(|&step| length(step) >= 1.0 / MAX_LENGTH)
            && squareness.abs() > 1e-6;
        if !usable {
            return Err(MeshError::image(format!(
                "voxels with the edges {:?} from {:?} must have a volume, and coordinates of at most {MAX_LENGTH:e}",
                self.steps, self.origin
            )));
        }
        Ok([(v, w), (w, u), (u, v)].map(|(a, b)| unit(scale(cross(a, b), squareness))))
    }
}
