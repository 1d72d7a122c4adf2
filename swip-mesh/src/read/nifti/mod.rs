//! NIfTI-1 and NIfTI-2 images in one file, which may be compressed.

mod header;
pub mod layout;

use std::io::{self, BufRead, ErrorKind, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use layout::{DATATYPES, EXTENDER, Number};

use super::{MeshError, Result, malformed, unsupported, whole};
use crate::solid::Voxels;
use crate::vector::{add, scale, sub};

pub use header::Header;

/// A few bytes may unpack to any number, so only so many may stand before or after the voxels.
const MAX_OTHER_BYTES: u64 = 1 << 28;

pub(super) fn is_named(path: &Path) -> bool {
    let name = path.to_string_lossy().to_ascii_lowercase();
    name.ends_with(".nii") || name.ends_with(".nii.gz")
}

pub(super) fn use_read_labels() -> MeshError {
    unsupported("a NIfTI file is an image of a volume; read it with Mesh3::read_labels")
}

pub(super) fn parse(bytes: &[u8]) -> Result<Voxels> {
    let (header, mut file) = Header::read(bytes)?;
    let shape = volume_shape(&header.shape()?)?;
    Voxels::check_shape(shape)?;
    let (coding, affine) = (Coding::new(&header)?, header.affine()?);

    let [offset] = header.get(header.layout.vox_offset);
    let offset = whole(offset).filter(|&offset| offset as u64 <= MAX_OTHER_BYTES);
    let offset = offset.ok_or_else(|| malformed("the field vox_offset", "it is out of range"))?;
    // By the standard, too small an offset means the least possible.
    skip(
        &mut file,
        offset.saturating_sub(header.layout.size).max(EXTENDER) as u64,
    )?;
    let labels = coding.labels(&mut file, shape)?;
    // The checksum of a compressed file comes last.
    skip(&mut file, MAX_OTHER_BYTES)?;

    let [u, v, w, centre] = [0, 1, 2, 3].map(|column| affine.map(|row| row[column]));
    Ok(Voxels {
        labels,
        shape,
        origin: sub(centre, scale(add(u, add(v, w)), 0.5)),
        steps: [u, v, w],
        background: None,
    })
}

fn volume_shape(shape: &[usize]) -> Result<[usize; 3]> {
    match shape.split_first_chunk() {
        Some((&volume, others)) if others.iter().all(|&length| length == 1) => Ok(volume),
        Some(_) => Err(MeshError::image(format!(
            "it has the shape {shape:?}; save one volume alone"
        ))),
        None => Err(MeshError::NotSolid {
            reason: format!(
                "it is a single image of the shape {shape:?}; save it as TIFF or PNG, and read it with Mesh::read_labels"
            ),
        }),
    }
}

/// How stored numbers become labels.
struct Coding {
    number: Number,
    big_endian: bool,
    slope: f64,
    intercept: f64,
}

impl Coding {
    fn new(header: &Header) -> Result<Self> {
        let [code] = header.get(header.layout.datatype);
        let found = DATATYPES.iter().find(|known| f64::from(known.0) == code);
        let &(_, number) = found.ok_or_else(|| {
            unsupported(format!(
                "voxels of NIfTI's datatype {code} are not read; save the labels as integers"
            ))
        })?;
        let [slope, intercept] = match header.get(header.layout.scl) {
            [slope, intercept] if slope.is_finite() && slope != 0.0 => [slope, intercept],
            _ => [1.0, 0.0],
        };
        Ok(Self {
            number,
            big_endian: header.big_endian,
            slope,
            intercept,
        })
    }

    fn labels(&self, file: &mut impl Read, [nx, ny, nz]: [usize; 3]) -> Result<Vec<i32>> {
        const BATCH: usize = 1 << 16;
        let (count, size) = (nx * ny * nz, self.number.size());
        let (mut labels, mut bytes) = (Vec::new(), Vec::new());
        while labels.len() < count {
            bytes.resize(BATCH.min(count - labels.len()) * size, 0);
            file.read_exact(&mut bytes).map_err(damaged("the voxels"))?;
            for stored in bytes.chunks_exact(size) {
                let index = labels.len();
                labels.push(self.label(stored).map_err(|value| {
                    let voxel = [index % nx, index / nx % ny, index / (nx * ny)];
                    MeshError::image(format!(
                        "the voxel {voxel:?} is {value}; a label must be an integer of 32 bits"
                    ))
                })?);
            }
        }
        Ok(labels)
    }

    /// Fails with the value.
    fn label(&self, stored: &[u8]) -> Result<i32, f64> {
        let scaled = self.number.decode(stored, self.big_endian) * self.slope;
        let value = scaled + self.intercept;
        // Writers stretch floats over the range of an integer type, which moves each label by up
        // to half a step, and they round the slope and the intercept.
        let is_stretched = self.slope.abs() < 0.5 && !matches!(self.number, Number::Float(_));
        let step = if is_stretched { self.slope.abs() } else { 0.0 };
        let rounding = match [self.slope, self.intercept].map(f64::fract) {
            [0.0, 0.0] => 0.0,
            _ => f64::from(f32::EPSILON) * (scaled.abs() + self.intercept.abs()),
        };
        let label = value.round();
        let fits = (value - label).abs() <= step / 2.0 + rounding && label.abs() <= i32::MAX.into();
        if fits { Ok(label as i32) } else { Err(value) }
    }
}

fn unpacked<'a>(mut file: impl BufRead + 'a) -> Result<Box<dyn Read + 'a>> {
    Ok(match file.fill_buf().map_err(MeshError::Io)? {
        [0x1F, 0x8B, ..] => Box::new(MultiGzDecoder::new(file)),
        _ => Box::new(file),
    })
}

/// Passes at most so many bytes.
fn skip(file: &mut impl Read, count: u64) -> Result<u64> {
    io::copy(&mut file.take(count), &mut io::sink()).map_err(damaged("the compressed data"))
}

fn damaged(place: &str) -> impl Fn(io::Error) -> MeshError {
    move |error| match error.kind() {
        ErrorKind::UnexpectedEof => malformed(place, "the file is cut short"),
        _ => malformed(place, format!("the file is damaged: {error}")),
    }
}
