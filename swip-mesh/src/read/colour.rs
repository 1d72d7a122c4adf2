//! How colours become labels.

use super::{MeshError, Result};

/// The label of a fully transparent pixel.
pub(super) const CLEAR: i32 = i32::MIN;

/// Grey levels if every opaque pixel is grey, and else `0xRRGGBB`. A channel has `depth` bits.
pub(super) fn labels(
    pixels: impl Iterator<Item = Option<[i32; 3]>> + Clone,
    depth: usize,
) -> Vec<i32> {
    let grey = are_grey(pixels.clone());
    let label = |rgb: [i32; 3]| {
        if grey {
            rgb[0]
        } else {
            rgb.iter().fold(0, |label, c| label << 8 | c >> (depth - 8))
        }
    };
    pixels.map(|pixel| pixel.map_or(CLEAR, label)).collect()
}

/// [`labels`] for channels of 8 to 16 bits, unless different colours could get the same one.
pub(super) fn distinct_labels(
    pixels: impl Iterator<Item = Option<[i32; 3]>> + Clone,
    depth: usize,
) -> Result<Vec<i32>> {
    if depth > 8 && !are_grey(pixels.clone()) {
        let mut level_of_byte = [None; 256];
        // No other colour may turn into black, which is left out.
        for level in std::iter::once(0).chain(pixels.clone().flatten().flatten()) {
            let other = *level_of_byte[level as usize >> (depth - 8)].get_or_insert(level);
            if other != level {
                return Err(MeshError::image(format!(
                    "a label has 8 bits for each of red, green and blue, which cannot tell the \
                     levels {other} and {level} apart; save the labels as grey levels"
                )));
            }
        }
    }
    Ok(labels(pixels, depth))
}

pub(super) fn are_grey(pixels: impl Iterator<Item = Option<[i32; 3]>>) -> bool {
    pixels.flatten().all(|[r, g, b]| r == g && g == b)
}
