//! The Netpbm images: PBM, PGM and PPM, as text or binary.

use super::scanner::{Number, Scanner};
use super::{ReadOptions, Result, colour};
use crate::labels::check_image_size;

/// The labels row by row from the top, and the width.
pub(super) fn parse(bytes: &[u8], options: &ReadOptions) -> Result<(Vec<i32>, usize)> {
    let mut file = Scanner::new(bytes).with_comments();
    let kind = match file.word() {
        &[b'P', kind] => kind,
        word => return Err(file.unexpected("one of P1 to P6", word)),
    };
    let (width, height) = (file.count("the width")?, file.count("the height")?);
    check_image_size(width, height)?;
    let (pixels, binary) = (width * height, kind >= b'4');
    let labels = match kind {
        b'1' => text_bits(&mut file, pixels)?,
        b'4' => packed_bits(&mut file, width, height)?,
        b'2' | b'5' => levels(&mut file, pixels, binary)?.0,
        _ => {
            let (levels, depth) = levels(&mut file, 3 * pixels, binary)?;
            colour::distinct_labels(levels.as_chunks().0.iter().copied().map(Some), depth)?
        }
    };
    // In binary, a `#` is one more pixel and no comment.
    let has_surplus = if binary {
        !matches!(file.rest(), b"" | b"\n" | b"\r\n")
    } else {
        !file.word().is_empty()
    };
    if has_surplus && !options.first_release {
        return Err(file.error(format!(
            "there is more data than the {width} by {height} pixels that the header announces"
        )));
    }
    Ok((labels, width))
}

/// A set bit is black, which is level 0 in the other kinds.
fn level_of(bit: u8) -> i32 {
    i32::from(bit == 0)
}

fn text_bits(file: &mut Scanner<'_>, count: usize) -> Result<Vec<i32>> {
    let bit = |_| {
        file.skip_blanks();
        match file.raw(1, "a pixel")? {
            &[digit @ (b'0' | b'1')] => Ok(level_of(digit - b'0')),
            other => Err(file.unexpected("0 or 1", other)),
        }
    };
    (0..count).map(bit).collect()
}

fn packed_bits(file: &mut Scanner<'_>, width: usize, height: usize) -> Result<Vec<i32>> {
    let row_bytes = width.div_ceil(8);
    start_binary(file, row_bytes * height)?;
    let rows = file
        .raw(row_bytes * height, "the pixels")?
        .chunks(row_bytes);
    let bits = rows.flat_map(|row| (0..width).map(move |i| row[i / 8] >> (7 - i % 8) & 1));
    Ok(bits.map(level_of).collect())
}

/// The samples, and the bits in each.
fn levels(file: &mut Scanner<'_>, count: usize, binary: bool) -> Result<(Vec<i32>, usize)> {
    let largest = file.count("the largest grey level")?;
    if !(1..=65535).contains(&largest) {
        return Err(file.error(format!(
            "the largest grey level must be from 1 to 65535, not {largest}"
        )));
    }
    let size = if largest > 255 { 2 } else { 1 };
    if binary {
        start_binary(file, count * size)?;
    }
    let levels = (0..count).map(|_| match file.index(Number::Unsigned(size), "a pixel")? {
        level if level <= largest => Ok(level as i32),
        level => Err(file.error(format!(
            "the grey level {level} is above the announced largest, {largest}"
        ))),
    });
    let depth = (largest.ilog2() as usize + 1).max(8);
    Ok((levels.collect::<Result<_>>()?, depth))
}

/// One blank ends the header. CR LF counts as one if the pixels would otherwise leave a byte over.
fn start_binary(file: &mut Scanner<'_>, pixel_bytes: usize) -> Result<()> {
    let blank = file.raw(1, "the pixels")?;
    let rest = file.clone().rest();
    if blank == b"\r" && rest.len() > pixel_bytes && rest[0] == b'\n' {
        file.raw(1, "the pixels")?;
    }
    (file.binary, file.big_endian) = (true, true);
    Ok(())
}
