//! Label images: PNG, and the choice of the background.

use std::io::Cursor;

use png::{BitDepth, ColorType};

use super::colour::{self, CLEAR};
use super::{MeshError, ReadOptions, Result, pnm, tiff};
use crate::labels::check_image_size;
use crate::options::Background;

/// The labels row by row from the top, and the width.
pub(super) fn parse(bytes: &[u8], options: &ReadOptions) -> Result<(Vec<i32>, usize)> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => png(bytes, options),
        [b'P', b'1'..=b'6', ..] => pnm::parse(bytes, options),
        _ if tiff::is_tiff(bytes) => tiff::parse(bytes, options),
        _ => Err(MeshError::image(
            "the file is neither PNG nor PGM, PBM, PPM or TIFF",
        )),
    }
}

/// Gives one label to all the pixels that are left out, and returns it.
pub(super) fn unify_background(labels: &mut [i32], options: &ReadOptions) -> Result<i32> {
    let background = match options.background {
        Background::Chosen(Some(label)) if !labels.contains(&label) => {
            return Err(MeshError::option(format!(
                "no pixel has the background's label {label}; labels are grey levels, or 0xRRGGBB if any pixel has a colour"
            )));
        }
        Background::Chosen(label) => label.unwrap_or(CLEAR),
        Background::ZeroUnlessTransparent if labels.contains(&CLEAR) && !options.first_release => {
            CLEAR
        }
        Background::ZeroUnlessTransparent => 0,
    };
    let clear = labels.iter_mut().filter(|label| **label == CLEAR);
    clear.for_each(|label| *label = background);
    Ok(background)
}

fn png(bytes: &[u8], options: &ReadOptions) -> Result<(Vec<i32>, usize)> {
    let damaged =
        |error| MeshError::image(format!("the PNG data is damaged or cut short: {error}"));
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    check_image_size(header.width as usize, header.height as usize)?;
    let mut reader = decoder.read_info().map_err(damaged)?;
    let mut buffer = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut buffer).map_err(damaged)?;
    reader.finish().map_err(damaged)?;

    let (width, channels, depth) = (
        frame.width as usize,
        frame.color_type.samples(),
        frame.bit_depth as usize,
    );
    let sample = |row: &[u8], index: usize| match frame.bit_depth {
        BitDepth::Sixteen => i32::from(u16::from_be_bytes([row[2 * index], row[2 * index + 1]])),
        _ => {
            i32::from(row[index * depth / 8] >> (8 - depth - index * depth % 8))
                & ((1 << depth) - 1)
        }
    };
    // The palette's opacities, or else the one colour that is transparent.
    let transparency = reader.info().trns.as_deref().unwrap_or_default();
    let key = |channel: usize| match transparency.len() / channels {
        1 => Some(i32::from(transparency[channel])),
        2 => Some(i32::from(u16::from_be_bytes([
            transparency[2 * channel],
            transparency[2 * channel + 1],
        ]))),
        _ => None,
    };
    let colour = |row: &[u8], column: usize| {
        let channel = |channel: usize| sample(row, column * channels + channel);
        let transparent = match frame.color_type {
            ColorType::GrayscaleAlpha | ColorType::Rgba => channel(channels - 1) == 0,
            ColorType::Indexed => transparency.get(channel(0) as usize) == Some(&0),
            ColorType::Grayscale | ColorType::Rgb => {
                (0..channels).all(|c| key(c) == Some(channel(c)))
            }
        };
        let stored = [0, 1, 2].map(|c| channel(if channels < 3 { 0 } else { c }));
        (!transparent).then_some(stored)
    };
    let rows = buffer[..frame.buffer_size()].chunks_exact(frame.line_size);
    let stored = rows.flat_map(|row| (0..width).map(move |column| colour(row, column)));
    if frame.color_type != ColorType::Indexed || options.first_release {
        return Ok((colour::labels(stored, depth), width));
    }
    let (palette, _) = reader
        .info()
        .palette
        .as_deref()
        .unwrap_or_default()
        .as_chunks::<3>();
    let mut indices = stored.clone().flatten().map(|[index, ..]| index as usize);
    if let Some(index) = indices.find(|&index| index >= palette.len()) {
        return Err(MeshError::image(format!(
            "a pixel has the index {index}, but the palette has {} colours",
            palette.len()
        )));
    }
    let colours =
        stored.map(|pixel| pixel.map(|[index, ..]| palette[index as usize].map(i32::from)));
    Ok((colour::labels(colours, 8), width))
}
