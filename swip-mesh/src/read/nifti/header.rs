//! The shape of a NIfTI image and its place in space.

use std::io::Read;

use super::layout::{Field, Layout, NIFTI_1, NIFTI_2, Number, SIZEOF_HDR};
use super::{damaged, unpacked};
use crate::MeshError;
use crate::read::{Result, malformed, whole};
use crate::vector::{Vector, dot, scale};

/// The bytes of `n+1` or `n+2`, with the zero that ends it.
const MARK: usize = 4;

/// From the indices of a voxel to its centre: a row for each of x, y and z, with the offset last.
pub type Affine = [[f64; 4]; 3];

#[derive(Debug)]
pub struct Header {
    pub layout: &'static Layout,
    bytes: Vec<u8>,
    pub big_endian: bool,
}

impl Header {
    /// Takes the header from the start of a file, which may be compressed. The rest follows it.
    pub fn read<'a>(file: impl std::io::BufRead + 'a) -> Result<(Self, impl Read + 'a)> {
        let mut file = unpacked(file)?;
        let mut bytes = vec![0; SIZEOF_HDR.1.size()];
        (file.read_exact(&mut bytes)).map_err(damaged("the header"))?;
        let kinds = [&NIFTI_1, &NIFTI_2].map(|layout| [(layout, false), (layout, true)]);
        let found = (kinds.into_iter().flatten())
            .find(|&(layout, order)| SIZEOF_HDR.1.decode(&bytes, order) == layout.size as f64);
        let (layout, big_endian) =
            found.ok_or_else(|| MeshError::image("the file is neither NIfTI nor TIFF"))?;
        bytes.resize(layout.size, 0);
        (file.read_exact(&mut bytes[SIZEOF_HDR.1.size()..])).map_err(damaged("the header"))?;
        let (place, magic) = layout.magic;
        // NIfTI-2 follows its mark with line ends that show damage in transfer. Some writers leave zeros.
        let (mark, line_ends) = bytes[place..][..magic.len()].split_at(MARK);
        let is_intact = line_ends == &magic[MARK..] || line_ends.iter().all(|&byte| byte == 0);
        if mark != &magic[..MARK] {
            return Err(malformed(
                format!("byte {place}"),
                "expected the mark of a NIfTI file that holds its own voxels; save the image as .nii",
            ));
        }
        if !is_intact {
            return Err(malformed(
                format!("byte {}", place + MARK),
                "its line ends have been converted, which damages it; copy the original as a binary file",
            ));
        }
        let header = Self {
            layout,
            bytes,
            big_endian,
        };
        Ok((header, file))
    }

    pub fn get<const N: usize>(&self, Field(start, number): Field) -> [f64; N] {
        std::array::from_fn(|index| {
            let bytes = &self.bytes[start + index * number.size()..][..number.size()];
            number.decode(bytes, self.big_endian)
        })
    }

    /// The length of each axis: those of space, and then any others.
    pub fn shape(&self) -> Result<Vec<usize>> {
        let dim: [f64; 8] = self.get(self.layout.dim);
        let lengths = whole(dim[0]).and_then(|axes| dim.get(1..=axes));
        let length = |&length: &f64| whole(length).filter(|&length| length > 0);
        let shape = lengths.and_then(|lengths| lengths.iter().map(length).collect());
        shape.ok_or_else(|| malformed("the field dim", format!("{dim:?} is no shape")))
    }

    /// The sform, or else the qform, or else the spacing about the centre with x reversed, as in
    /// nibabel.
    pub fn affine(&self) -> Result<Affine> {
        let codes: [f64; 2] = self.get(self.layout.form_codes);
        let [has_qform, has_sform] = codes.map(|code| (1.0..=5.0).contains(&code));
        if has_sform {
            let rows: [f64; 12] = self.get(self.layout.srow);
            return Ok([0, 1, 2].map(|row| rows.as_chunks().0[row]));
        }
        let [handedness, sizes @ ..]: [f64; 4] = self.get(self.layout.pixdim);
        let mut sizes = sizes.map(|size| if size == 0.0 { 1.0 } else { size.abs() });
        let (rotation, offset) = if has_qform {
            sizes[2] *= if handedness == -1.0 { -1.0 } else { 1.0 };
            let [b, c, d, offset @ ..]: [f64; 6] = self.get(self.layout.quatern);
            (self.rotation([b, c, d])?, offset)
        } else {
            sizes[0] = -sizes[0];
            let shape = self.shape()?;
            let middle = |axis: usize| shape.get(axis).map_or(0.0, |n| (n - 1) as f64 / 2.0);
            let offset = [0, 1, 2].map(|axis| -middle(axis) * sizes[axis]);
            (self.rotation([0.0; 3])?, offset)
        };
        Ok([0, 1, 2].map(|row| {
            let [x, y, z] = [0, 1, 2].map(|axis| rotation[row][axis] * sizes[axis]);
            [x, y, z, offset[row]]
        }))
    }

    /// That of the unit quaternion with this imaginary part.
    fn rotation(&self, imaginary: Vector) -> Result<[Vector; 3]> {
        let rounding = match self.layout.quatern.1 {
            Number::Float(4) => 3.0 * f64::from(f32::EPSILON),
            _ => 3.0 * f64::EPSILON,
        };
        let square = dot(imaginary, imaginary);
        let a = match 1.0 - square {
            // The root of a rounding error would tilt a half turn visibly.
            rest if rest.abs() < rounding => 0.0,
            rest if rest > 0.0 => rest.sqrt(),
            _ => {
                let reason = format!("{imaginary:?} is no part of a unit quaternion");
                return Err(malformed("the fields quatern_b, c and d", reason));
            }
        };
        let [b, c, d] = imaginary;
        let rows = [
            [
                a * a + b * b - c * c - d * d,
                2.0 * (b * c - a * d),
                2.0 * (b * d + a * c),
            ],
            [
                2.0 * (b * c + a * d),
                a * a + c * c - b * b - d * d,
                2.0 * (c * d - a * b),
            ],
            [
                2.0 * (b * d - a * c),
                2.0 * (c * d + a * b),
                a * a + d * d - b * b - c * c,
            ],
        ];
        Ok(rows.map(|row| scale(row, 1.0 / (a * a + square))))
    }
}
