//! TIFF label images.
//!
//! Labels often come with a palette, and the tiff crate (0.11.3) gives no pixels of such an image,
//! not even their indices: its decoder asks `colortype`, which refuses `RGBPalette`.

mod compression;
mod description;
mod directory;
mod samples;
mod stack;

use description::imagej;
use directory::{Directory, File, Tag};
use samples::{Samples, not_read};

use super::{MeshError, Result, colour};

pub(super) use stack::parse_stack;

const SUBFILE_TYPE: Tag = Tag(254, "NewSubfileType");
const PHOTOMETRIC: Tag = Tag(262, "PhotometricInterpretation");
const DESCRIPTION: Tag = Tag(270, "ImageDescription");
const ORIENTATION: Tag = Tag(274, "Orientation");
const PALETTE: Tag = Tag(320, "ColorMap");
const EXTRA_SAMPLES: Tag = Tag(338, "ExtraSamples");

/// The bit of [`SUBFILE_TYPE`] for a smaller copy of another image.
const THUMBNAIL: usize = 1;

pub(super) fn is_tiff(bytes: &[u8]) -> bool {
    File::new(bytes).is_some()
}

/// The labels row by row from the top, and the width.
pub(super) fn parse(bytes: &[u8]) -> Result<(Vec<i32>, usize)> {
    let pages = pages(bytes)?;
    let count = slice_count(&pages)?;
    if count != 1 {
        return Err(MeshError::image(format!(
            "the file holds {count} images; read a stack with Mesh3::read_labels, or save one slice alone"
        )));
    }
    labels(&pages[0], 0).map(|slice| (slice.labels, slice.width))
}

fn pages(bytes: &[u8]) -> Result<Vec<Directory<'_>>> {
    let file = File::new(bytes).ok_or_else(|| MeshError::image("the file is not TIFF"))?;
    let mut pages = Vec::new();
    for directory in file.directories()? {
        if directory.value_or(SUBFILE_TYPE, 0)? & THUMBNAIL == 0 {
            pages.push(directory);
        }
    }
    Ok(pages)
}

/// ImageJ may give a stack the tags of its first slice only.
fn slice_count(pages: &[Directory<'_>]) -> Result<usize> {
    let [page] = pages else {
        return Ok(pages.len());
    };
    let count = imagej(&description(page)?, "images").and_then(|count| count.parse().ok());
    Ok(count.unwrap_or(1))
}

fn description(page: &Directory<'_>) -> Result<String> {
    Ok(String::from_utf8_lossy(page.bytes(DESCRIPTION)?.0).into_owned())
}

struct Slice {
    /// Row by row from the top.
    labels: Vec<i32>,
    width: usize,
    /// Whether the labels are `0xRRGGBB`, and not grey levels.
    has_colour: bool,
}

fn labels(page: &Directory<'_>, skipped: usize) -> Result<Slice> {
    let image = Samples::read(page, skipped)?;
    let (order, width) = upright(page, [image.width, image.height])?;
    let has_alpha = matches!(page.value_or(EXTRA_SAMPLES, 0)?, 1 | 2);
    let pixels = order.map(|pixel| {
        let channels = &image.values[pixel * image.channels..][..image.channels];
        (!has_alpha || channels[image.channels - 1] != 0).then_some(channels)
    });
    let colours = image.channels - usize::from(has_alpha);
    let mut has_colour = false;
    let labels = match (page.value_or(PHOTOMETRIC, 1)?, colours) {
        // Whether 0 shows as white or as black, the stored number is the label.
        (0 | 1, 1) => colour::labels(pixels.map(|pixel| Some([pixel?[0]; 3])), 8),
        (2, 3) => {
            if !matches!(image.bits, 8 | 16) || image.values.iter().any(|&level| level < 0) {
                return Err(not_read(
                    "colours that are negative, or not of 8 or 16 bits,",
                ));
            }
            let pixels = pixels.map(|pixel| pixel?.first_chunk().copied());
            has_colour = !colour::are_grey(pixels.clone());
            colour::distinct_labels(pixels, image.bits)?
        }
        (3, 1) => {
            let palette = palette(page, &image)?;
            let pixels = pixels.map(|pixel| Some(palette[pixel?[0] as usize]));
            has_colour = !colour::are_grey(pixels.clone());
            colour::labels(pixels, 8)
        }
        (kind, _) => {
            return Err(not_read(&format!(
                "pixels of {} channels in colour model {kind}",
                image.channels
            )));
        }
    };
    Ok(Slice {
        labels,
        width,
        has_colour,
    })
}

/// A colour for every index in the image.
fn palette(page: &Directory<'_>, image: &Samples) -> Result<Vec<[i32; 3]>> {
    let levels = page.values(PALETTE)?;
    let count = levels.len() / 3;
    let indices = image.values.iter().step_by(image.channels);
    let is_complete = image.bits <= 16 && levels.len() == 3 << image.bits;
    if !is_complete || indices.min().is_some_and(|&index| index < 0) {
        return Err(page.error("ColorMap must have a colour for each index"));
    }
    let levels: Vec<i32> = levels.map(|level| (level as u16).into()).collect();
    // Some writers store levels of 8 bits where 16 are due; libtiff tells them in the same way.
    let shift = if levels.iter().all(|&level| level < 256) {
        0
    } else {
        8
    };
    let colour = |index| [0, 1, 2].map(|channel| levels[channel * count + index] >> shift);
    Ok((0..count).map(colour).collect())
}

/// The stored pixels in the order in which they show, and the width with which they do.
fn upright(
    page: &Directory<'_>,
    [width, height]: [usize; 2],
) -> Result<(impl Iterator<Item = usize> + Clone + use<>, usize)> {
    let orientation = page.value_or(ORIENTATION, 1)?;
    if orientation > 8 {
        return Err(page.error(format!("there is no Orientation {orientation}")));
    }
    let is_transposed = orientation > 4;
    let mirrors_rows = matches!(orientation, 2 | 3 | 7 | 8);
    let mirrors_columns = matches!(orientation, 3 | 4 | 6 | 7);
    let shown_width = if is_transposed { height } else { width };
    let stored = move |pixel: usize| {
        let (across, down) = (pixel % shown_width, pixel / shown_width);
        let (x, y) = if is_transposed {
            (down, across)
        } else {
            (across, down)
        };
        let x = if mirrors_rows { width - 1 - x } else { x };
        let y = if mirrors_columns { height - 1 - y } else { y };
        y * width + x
    };
    Ok(((0..width * height).map(stored), shown_width))
}
