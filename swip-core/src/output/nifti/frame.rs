//! The header of an image of doubles, and the voxels that it describes.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use crate::error::FileError;
use crate::mesh::read::malformed;
use crate::mesh::read::nifti::Header;
use crate::mesh::read::nifti::layout::{
    EXTENDER, Field, Layout, NIFTI_1, NIFTI_2, Number, SIZEOF_HDR,
};
use crate::mesh::vector::{Vector, cross, dot, lerp, unit};
use crate::mesh::{MeshError, Probes};

/// The datatype of doubles, which is also their number of bits.
const FLOAT64: f64 = 64.0;
/// The code of coordinates that are those of another file.
const ALIGNED: f64 = 2.0;
const LONGEST_AXIS: f64 = i16::MAX as f64;
/// The share of a voxel that may be lost to rounding.
const VOXEL_TOLERANCE: f64 = 1e-3;
/// The bits of the units that are for space.
const SPACE_UNITS: u8 = 7;

pub(super) struct VoxelGrid {
    /// Little-endian, up to the first voxel.
    pub header: Vec<u8>,
    pub probes: Probes,
}

impl VoxelGrid {
    pub fn around([lower, upper]: [Vector; 2], sides: Vector) -> Result<Self, String> {
        if !sides.iter().all(|side| (1e-50..=1e50).contains(side)) {
            return Err(format!(
                "the voxel size must be from 1e-50 to 1e50, not {sides:?}"
            ));
        }
        let shape = [0, 1, 2].map(|k| {
            ((upper[k] - lower[k]) / sides[k] - VOXEL_TOLERANCE)
                .ceil()
                .max(1.0)
        });
        if shape.iter().any(|&count| count > LONGEST_AXIS) {
            let [nx, ny, nz] = shape.map(crate::error::format::number);
            return Err(format!(
                "it would have {nx} by {ny} by {nz} voxels, and NIfTI allows {LONGEST_AXIS} along an axis; use larger ones"
            ));
        }
        let middle = lerp(lower, upper, 0.5);
        let first = [0, 1, 2].map(|k| middle[k] - (shape[k] - 1.0) / 2.0 * sides[k]);
        // More programs read NIfTI-1, but its affine is in single precision.
        let lost = |x: f64| (f64::from(x as f32) - x).abs();
        let fits = (0..3)
            .all(|k| lost(first[k]) + shape[k] * lost(sides[k]) <= VOXEL_TOLERANCE * sides[k]);
        let layout = if fits { &NIFTI_1 } else { &NIFTI_2 };
        let ([x, y, z], [dx, dy, dz]) = (first, sides);
        let fields: [(Field, &[f64]); 4] = [
            (layout.pixdim, &[1.0, dx, dy, dz]),
            (layout.form_codes, &[ALIGNED; 2]),
            (layout.quatern, &[0.0, 0.0, 0.0, x, y, z]),
            (
                layout.srow,
                &[dx, 0.0, 0.0, x, 0.0, dy, 0.0, y, 0.0, 0.0, dz, z],
            ),
        ];
        Self::new(layout, shape, &fields).map_err(|error| error.to_string())
    }

    pub fn of_image(path: &Path) -> Result<Self, FileError> {
        let unreadable = |cause| FileError::Read {
            path: path.into(),
            cause,
        };
        let file = BufReader::new(File::open(path).map_err(unreadable)?);
        Self::like(file).map_err(|error| {
            unreadable(match error {
                MeshError::Io(cause) => cause,
                MeshError::InvalidImage { .. } => {
                    io::Error::new(io::ErrorKind::InvalidData, "it is not a NIfTI image")
                }
                other => io::Error::new(io::ErrorKind::InvalidData, other),
            })
        })
    }

    fn like(file: BufReader<File>) -> Result<Self, MeshError> {
        let (header, _) = Header::read(file)?;
        let (layout, shape) = (header.layout, header.shape()?);
        let [units] = header.get(layout.xyzt_units);
        let fields: [(Field, &[f64]); 5] = [
            (layout.pixdim, &header.get::<4>(layout.pixdim)),
            (layout.form_codes, &header.get::<2>(layout.form_codes)),
            (layout.quatern, &header.get::<6>(layout.quatern)),
            (layout.srow, &header.get::<12>(layout.srow)),
            (layout.xyzt_units, &[(units as u8 & SPACE_UNITS).into()]),
        ];
        Self::new(
            layout,
            [0, 1, 2].map(|k| shape.get(k).map_or(1.0, |&count| count as f64)),
            &fields,
        )
    }

    /// The header is read back, so that the values are taken just where it says.
    fn new(
        layout: &Layout,
        shape: [f64; 3],
        fields: &[(Field, &[f64])],
    ) -> Result<Self, MeshError> {
        let (mut header, [nx, ny, nz]) = (vec![0; layout.size + EXTENDER], shape);
        let common: [(Field, &[f64]); 7] = [
            (SIZEOF_HDR, &[layout.size as f64]),
            (layout.dim, &[3.0, nx, ny, nz, 1.0, 1.0, 1.0, 1.0]),
            (layout.pixdim, &[1.0; 8]),
            (layout.datatype, &[FLOAT64]),
            (layout.bitpix, &[FLOAT64]),
            (layout.vox_offset, &[header.len() as f64]),
            (layout.scl, &[1.0, 0.0]),
        ];
        for &(Field(start, number), values) in common.iter().chain(fields) {
            for (bytes, &value) in header[start..].chunks_mut(number.size()).zip(values) {
                let bits = match number {
                    Number::Float(4) => (value as f32).to_bits().into(),
                    Number::Float(_) => value.to_bits(),
                    _ => value as i64 as u64,
                };
                bytes.copy_from_slice(&bits.to_le_bytes()[..number.size()]);
            }
        }
        let (place, magic) = layout.magic;
        header[place..][..magic.len()].copy_from_slice(magic);

        let affine = Header::read(&header[..])?.0.affine()?;
        let [steps @ .., first] = [0, 1, 2, 3].map(|column| affine.map(|row| row[column]));
        let [u, v, w] = steps.map(unit);
        if dot(cross(u, v), w).abs() > 1e-6 && first.iter().all(|x| x.is_finite()) {
            let probes = Probes {
                first,
                steps,
                shape: shape.map(|count| count as usize),
            };
            return Ok(Self { header, probes });
        }
        Err(malformed(
            "the affine",
            format!("{affine:?} must be finite, and give the voxels a volume"),
        ))
    }
}
