//! TIFF label images.
//!
//! Labels often come with a palette, and the tiff crate (0.11.3) gives no pixels of such an image,
//! not even their indices: its decoder asks `colortype`, which refuses `RGBPalette`.

mod calibration;
mod compression;
mod description;
mod directory;
mod imagej;
mod samples;
mod stack;

use description::{Description, ImageJ};
use directory::{Directory, File, Tag};
use samples::{Samples, not_read, sample_count};

use super::{MeshError, ReadOptions, Result, colour};

pub(super) use stack::parse_stack;

const SUBFILE_TYPE: Tag = Tag(254, "NewSubfileType");
const PHOTOMETRIC: Tag = Tag(262, "PhotometricInterpretation");
const ORIENTATION: Tag = Tag(274, "Orientation");
const PALETTE: Tag = Tag(320, "ColorMap");
const EXTRA_SAMPLES: Tag = Tag(338, "ExtraSamples");

/// The bit of [`SUBFILE_TYPE`] for a smaller copy of another image.
const THUMBNAIL: usize = 1;

pub(super) fn is_tiff(bytes: &[u8]) -> bool {
    File::new(bytes).is_some()
}

/// The labels row by row from the top, and the width.
pub(super) fn parse(bytes: &[u8], options: &ReadOptions) -> Result<(Vec<i32>, usize)> {
    let pages = pages(bytes)?;
    let description = Description::read(&pages[0], options)?;
    let count = slice_count(&pages, &description)?;
    if count != 1 {
        return Err(MeshError::image(format!(
            "the file holds {count} images; read a stack with Mesh3::read_labels, or save one slice alone"
        )));
    }
    let imagej = imagej_values(&description, options);
    labels(&pages[0], 0, imagej).map(|slice| (slice.labels, slice.width))
}

/// There is at least one.
fn pages(bytes: &[u8]) -> Result<Vec<Directory<'_>>> {
    let file = File::new(bytes).ok_or_else(|| MeshError::image("the file is not TIFF"))?;
    let mut pages = Vec::new();
    for directory in file.directories()? {
        if directory.value_or(SUBFILE_TYPE, 0)? & THUMBNAIL == 0 {
            pages.push(directory);
        }
    }
    match pages.is_empty() {
        true => Err(MeshError::image("it holds no image")),
        false => Ok(pages),
    }
}

/// ImageJ and tifffile may give a stack the tags of its first slice only.
fn slice_count(pages: &[Directory<'_>], description: &Description) -> Result<usize> {
    let truncated = (description.array.as_ref()).filter(|array| array.is_truncated);
    match (pages, truncated) {
        ([page], Some(array)) => {
            let samples = array.shape.iter().copied().fold(1, usize::saturating_mul);
            Ok(samples / sample_count(page)?)
        }
        (_, Some(_)) => Err(MeshError::image("it holds several arrays; save one alone")),
        ([_], None) => {
            let count = (description.imagej.as_ref()).and_then(|imagej| imagej.text("images"));
            Ok(count.and_then(|count| count.parse().ok()).unwrap_or(1))
        }
        _ => Ok(pages.len()),
    }
}

/// ImageJ's description, if the pixels have the values that it gives them.
fn imagej_values<'a>(description: &'a Description, options: &ReadOptions) -> Option<&'a ImageJ> {
    (description.imagej.as_ref()).filter(|_| !options.second_release)
}

struct Slice {
    /// Row by row from the top.
    labels: Vec<i32>,
    width: usize,
    /// Whether the labels are `0xRRGGBB`, and not grey levels.
    has_colour: bool,
}

fn labels(page: &Directory<'_>, skipped: usize, imagej: Option<&ImageJ>) -> Result<Slice> {
    let image = Samples::read(page, skipped)?;
    let (order, width) = upright(page, [image.width, image.height])?;
    let has_alpha = matches!(page.value_or(EXTRA_SAMPLES, 0)?, 1 | 2);
    let pixels = order.map(|pixel| {
        let channels = &image.values[pixel * image.channels..][..image.channels];
        (!has_alpha || channels[image.channels - 1] != 0).then_some(channels)
    });
    let colours = image.channels - usize::from(has_alpha);
    let mut has_colour = false;
    let grey =
        |offset| colour::labels(pixels.clone().map(|pixel| Some([pixel?[0] + offset; 3])), 8);
    let labels = match (page.value_or(PHOTOMETRIC, 1)?, colours, imagej) {
        // In ImageJ a palette only chooses how the values show.
        (0 | 1 | 3, 1, Some(imagej)) => grey(imagej.offset(&image)?),
        // Whether 0 shows as white or as black, the stored number is the label.
        (0 | 1, 1, None) => grey(0),
        (2, 3, _) => {
            if !matches!(image.bits, 8 | 16) || image.values.iter().any(|&level| level < 0) {
                return Err(not_read(
                    "colours that are negative, or not of 8 or 16 bits,",
                ));
            }
            let pixels = pixels.map(|pixel| pixel?.first_chunk().copied());
            has_colour = !colour::are_grey(pixels.clone());
            colour::distinct_labels(pixels, image.bits)?
        }
        (3, 1, None) => {
            let palette = palette(page, &image)?;
            let pixels = pixels.map(|pixel| Some(palette[pixel?[0] as usize]));
            has_colour = !colour::are_grey(pixels.clone());
            colour::labels(pixels, 8)
        }
        (kind, ..) => {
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
