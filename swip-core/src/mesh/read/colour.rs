//! How colours become labels.

/// The label of a fully transparent pixel.
pub(super) const CLEAR: i32 = i32::MIN;

/// Grey levels if every opaque pixel is grey, and else `0xRRGGBB`. A channel has `depth` bits.
pub(super) fn labels(
    pixels: impl Iterator<Item = Option<[i32; 3]>> + Clone,
    depth: usize,
) -> Vec<i32> {
    let grey = pixels.clone().flatten().all(|[r, g, b]| r == g && g == b);
    let label = |rgb: [i32; 3]| {
        if grey {
            rgb[0]
        } else {
            rgb.iter().fold(0, |label, c| label << 8 | c >> (depth - 8))
        }
    };
    pixels.map(|pixel| pixel.map_or(CLEAR, label)).collect()
}
