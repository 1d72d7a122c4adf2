//! Label images: PNG and PGM.

use std::io::Cursor;

use png::{BitDepth, ColorType};

use super::scanner::{Number, Scanner};
use super::{MeshError, Result};
use crate::mesh::labels::check_image_size;

/// The labels row by row from the top, and the width.
pub(super) fn parse(bytes: &[u8]) -> Result<(Vec<i32>, usize)> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => png(bytes),
        [b'P', b'2' | b'5', ..] => pgm(bytes),
        _ => Err(MeshError::image("the file is neither PNG nor PGM")),
    }
}

fn pgm(bytes: &[u8]) -> Result<(Vec<i32>, usize)> {
    let mut file = Scanner::new(bytes).with_comments();
    let binary = file.word() == b"P5";
    let (width, height) = (file.count("the width")?, file.count("the height")?);
    check_image_size(width, height)?;
    let largest = file.count("the largest grey level")?;
    if !(1..=65535).contains(&largest) {
        return Err(file.error(format!(
            "the largest grey level must be from 1 to 65535, not {largest}"
        )));
    }
    if binary {
        // One blank ends the header. CR LF counts as one if the pixels would otherwise leave a byte over.
        let pixel_bytes = width * height * if largest > 255 { 2 } else { 1 };
        if file.raw(1, "the pixels")? == b"\r"
            && file
                .clone()
                .raw(pixel_bytes + 1, "")
                .is_ok_and(|rest| rest[0] == b'\n')
        {
            file.raw(1, "the pixels")?;
        }
    }
    (file.binary, file.big_endian) = (binary, true);
    let number = Number::Unsigned(if largest > 255 { 2 } else { 1 });
    let labels = (0..width * height).map(|_| match file.index(number, "a pixel")? {
        level if level <= largest => Ok(level as i32),
        level => Err(file.error(format!(
            "the grey level {level} is above the announced largest, {largest}"
        ))),
    });
    Ok((labels.collect::<Result<_>>()?, width))
}

fn png(bytes: &[u8]) -> Result<(Vec<i32>, usize)> {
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
        [0, 1, 2].map(|c| {
            if transparent {
                0
            } else {
                channel(if channels < 3 { 0 } else { c })
            }
        })
    };
    let rows = buffer[..frame.buffer_size()].chunks_exact(frame.line_size);
    let colours = rows.flat_map(|row| (0..width).map(move |column| colour(row, column)));
    let grey = channels < 3 || colours.clone().all(|[r, g, b]| r == g && g == b);
    let label = |rgb: [i32; 3]| {
        if grey {
            rgb[0]
        } else {
            rgb.iter().fold(0, |label, c| label << 8 | c >> (depth - 8))
        }
    };
    Ok((colours.map(label).collect(), width))
}
