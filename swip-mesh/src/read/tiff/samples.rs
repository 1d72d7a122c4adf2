//! The samples of one image, from its strips or tiles.

use super::compression::{Compression, add_differences, gather_floats};
use super::directory::{Directory, Tag};
use crate::labels::{MAX_PIXELS, check_image_size};
use crate::read::scanner::Number;
use crate::read::{Result, malformed, unsupported};
use crate::{MeshError, memory};

const WIDTH: Tag = Tag(256, "ImageWidth");
const HEIGHT: Tag = Tag(257, "ImageLength");
pub(super) const BITS: Tag = Tag(258, "BitsPerSample");
const COMPRESSION: Tag = Tag(259, "Compression");
const FILL_ORDER: Tag = Tag(266, "FillOrder");
const STRIPS: [Tag; 2] = [Tag(273, "StripOffsets"), Tag(279, "StripByteCounts")];
pub(super) const CHANNELS: Tag = Tag(277, "SamplesPerPixel");
const STRIP_ROWS: Tag = Tag(278, "RowsPerStrip");
const PLANAR: Tag = Tag(284, "PlanarConfiguration");
const PREDICTOR: Tag = Tag(317, "Predictor");
const TILE_SIDES: [Tag; 2] = [Tag(322, "TileWidth"), Tag(323, "TileLength")];
const TILES: [Tag; 2] = [Tag(324, "TileOffsets"), Tag(325, "TileByteCounts")];
const FORMAT: Tag = Tag(339, "SampleFormat");
const DEPTH: Tag = Tag(32997, "ImageDepth");

/// Tiles reach over the edges of the image.
const MAX_TILED_PIXELS: usize = 2 * MAX_PIXELS;
/// Blocks may share their bytes, up to this many more than the file has.
const MAX_SHARED_BYTES: usize = 1 << 24;

pub(super) struct Samples {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub bits: usize,
    pub is_unsigned: bool,
    /// Pixel by pixel, in the order of the file.
    pub values: Vec<i32>,
}

/// How the rows of a strip or tile are stored.
struct Coding {
    compression: Compression,
    predictor: usize,
    number: Number,
    big_endian: bool,
    /// The width and height of a block.
    sides: [usize; 2],
    /// The channels that a block holds: all, or one.
    channels: usize,
}

impl Samples {
    /// Skips so many images that lie one after another, with only the first one's tags.
    pub fn read(tags: &Directory<'_>, skipped: usize) -> Result<Self> {
        let (width, height) = (tags.positive(WIDTH)?, tags.positive(HEIGHT)?);
        check_image_size(width, height)?;
        let channels = tags.value_or(CHANNELS, 1)?;
        if !(1..=4).contains(&channels) || tags.value_or(DEPTH, 1)? != 1 {
            return Err(not_read(
                "pixels of more than 4 channels, or tiles with a depth,",
            ));
        }
        let mut samples = Self {
            width,
            height,
            channels,
            bits: tags.value_or(BITS, 1)?,
            is_unsigned: tags.value_or(FORMAT, 1)? == 1,
            values: Vec::new(),
        };
        let coding = Coding::new(tags, &samples)?;
        let [across, down] = [0, 1].map(|axis| [width, height][axis].div_ceil(coding.sides[axis]));
        let padded = (coding.sides.into_iter()).fold(across * down, usize::saturating_mul);
        if padded > MAX_TILED_PIXELS {
            return Err(tags.error(format!(
                "the tiles cover more than {MAX_TILED_PIXELS} pixels"
            )));
        }
        let blocks = blocks(tags, across * down * channels / coding.channels)?;
        let block_bytes = coding.row_bytes(samples.bits) * coding.sides[1];
        memory::require(width * height * (channels + 2) * size_of::<i32>() + 2 * block_bytes)?;
        if skipped > 0 && (coding.compression != Compression::None || tags.has(TILES[0])) {
            return Err(tags.error("slices without tags of their own must be plain strips"));
        }
        let image_bytes = coding.row_bytes(samples.bits) * height * (channels / coding.channels);

        samples.values = vec![0; width * height * channels];
        for (index, (offset, length)) in blocks.enumerate() {
            let offset = offset.saturating_add(skipped.saturating_mul(image_bytes));
            let corner = [index % across, index / across % down];
            let corner = [0, 1].map(|axis| corner[axis] * coding.sides[axis]);
            let packed = tags.file.slice(offset, length, "pixels")?;
            let needed = coding.row_bytes(samples.bits) * coding.sides[1].min(height - corner[1]);
            let bytes = coding.compression.unpack(packed, needed, block_bytes);
            let mut bytes = bytes.ok_or_else(|| {
                malformed(
                    format!("byte {offset}"),
                    "these pixels are damaged or too few",
                )
            })?;
            samples.fill(
                &coding,
                &mut bytes[..needed],
                corner,
                index / (across * down),
            )?;
        }
        Ok(samples)
    }

    /// Takes the rows of the block whose first sample is of this pixel and channel.
    fn fill(
        &mut self,
        coding: &Coding,
        block: &mut [u8],
        corner: [usize; 2],
        channel: usize,
    ) -> Result<()> {
        let [left, top] = corner;
        let used = coding.sides[0].min(self.width - left) * coding.channels;
        for (y, row) in (top..).zip(block.chunks_exact_mut(coding.row_bytes(self.bits))) {
            let big_endian = coding.undo_prediction(row);
            for index in 0..used {
                let (x, first_bit) = (left + index / coding.channels, index * self.bits);
                let bytes = &row[first_bit / 8..][..coding.number.size()];
                let value = match self.bits {
                    bits @ ..8 => ((bytes[0] << (first_bit % 8)) >> (8 - bits)).into(),
                    _ => coding.number.decode(bytes, big_endian),
                };
                if value.fract() != 0.0 || value.abs() > i32::MAX.into() {
                    return Err(MeshError::image(format!(
                        "the pixel in row {y} and column {x} is {value}; a label must be an integer of 32 bits"
                    )));
                }
                let pixel = (y * self.width + x) * self.channels;
                self.values[pixel + channel + index % coding.channels] = value as i32;
            }
        }
        Ok(())
    }
}

impl Coding {
    fn new(tags: &Directory<'_>, image: &Samples) -> Result<Self> {
        let method = tags.value_or(COMPRESSION, 1)?;
        let compression = Compression::numbered(method).ok_or_else(|| match method {
            6 | 7 => MeshError::image(
                "JPEG compression has blurred its labels; save the original with LZW or none",
            ),
            _ => not_read(&format!("images of compression {method}")),
        })?;
        let (format, bits) = (tags.value_or(FORMAT, 1)?, image.bits);
        let number = match (format, bits) {
            (1, 1 | 2 | 4 | 8 | 16 | 32 | 64) => Number::Unsigned(bits.div_ceil(8)),
            (2, 8 | 16 | 32 | 64) => Number::Signed(bits / 8),
            (3, 32 | 64) => Number::Float(bits / 8),
            _ => {
                return Err(not_read(&format!(
                    "samples of {bits} bits in format {format}"
                )));
            }
        };
        let predictor = tags.value_or(PREDICTOR, 1)?;
        // Readers differ on whether a predictor counts without LZW or Deflate.
        let may_predict = matches!(compression, Compression::Lzw | Compression::Deflate);
        if !matches!(
            (predictor, format, bits, may_predict),
            (1, ..) | (2, _, 8.., true) | (3, 3, _, true)
        ) {
            return Err(not_read(&format!(
                "such samples with predictor {predictor}"
            )));
        }
        if tags.value_or(FILL_ORDER, 1)? != 1 {
            return Err(not_read("bytes with their bits reversed"));
        }
        let sides = match tags.has(TILES[0]) {
            true => [tags.positive(TILE_SIDES[0])?, tags.positive(TILE_SIDES[1])?],
            false => [
                image.width,
                tags.value_or(STRIP_ROWS, usize::MAX)?
                    .clamp(1, image.height),
            ],
        };
        let channels = match tags.value_or(PLANAR, 1)? {
            1 => image.channels,
            2 => 1,
            other => return Err(tags.error(format!("there is no {} {other}", PLANAR.1))),
        };
        Ok(Self {
            compression,
            predictor,
            number,
            big_endian: tags.file.big_endian,
            sides,
            channels,
        })
    }

    fn row_bytes(&self, bits: usize) -> usize {
        (self.sides[0] * self.channels * bits).div_ceil(8)
    }

    /// Tells whether the row is then big-endian.
    fn undo_prediction(&self, row: &mut [u8]) -> bool {
        match self.predictor {
            2 => add_differences(row, self.number.size(), self.channels, self.big_endian),
            3 => gather_floats(row, self.number.size(), self.channels),
            _ => {}
        }
        self.big_endian || self.predictor == 3
    }
}

/// The samples of all pixels and channels, as far as the tags tell.
pub(super) fn sample_count(tags: &Directory<'_>) -> Result<usize> {
    let pixels = tags.positive(WIDTH)?.saturating_mul(tags.positive(HEIGHT)?);
    Ok(pixels.saturating_mul(tags.value_or(CHANNELS, 1)?.max(1)))
}

/// The offset and the length of each strip or tile.
fn blocks(tags: &Directory<'_>, count: usize) -> Result<impl Iterator<Item = (usize, usize)>> {
    let [offsets, lengths] = if tags.has(TILES[0]) { TILES } else { STRIPS };
    for tag in [offsets, lengths] {
        let found = tags.values(tag)?.len();
        if found != count {
            return Err(tags.error(format!("{} has {found} values for {count} blocks", tag.1)));
        }
    }
    if tags.values(lengths)?.fold(0, usize::saturating_add) > tags.file.len() + MAX_SHARED_BYTES {
        return Err(tags.error("the blocks are longer than the file; it is cut short or damaged"));
    }
    Ok(tags.values(offsets)?.zip(tags.values(lengths)?))
}

pub(super) fn not_read(what: &str) -> MeshError {
    unsupported(format!(
        "{what} are not read; save the labels as PNG, or as a TIFF of 8 or 16 bits with LZW or no compression"
    ))
}
