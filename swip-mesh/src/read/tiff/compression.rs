//! The lossless compressions of TIFF, and the predictors that go with them.

use weezl::decode::Decoder;
use weezl::{BitOrder, LzwStatus};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
}

impl Compression {
    pub fn numbered(number: usize) -> Option<Self> {
        match number {
            1 => Some(Self::None),
            5 => Some(Self::Lzw),
            8 | 32946 => Some(Self::Deflate),
            32773 => Some(Self::PackBits),
            _ => None,
        }
    }

    /// At least `needed` bytes, of a block that holds at most `full`.
    pub fn unpack(self, packed: &[u8], needed: usize, full: usize) -> Option<Vec<u8>> {
        let bytes = match self {
            Self::None => packed.get(..needed)?.to_vec(),
            Self::Lzw => lzw(packed, needed)?,
            Self::Deflate => {
                miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(packed, full).ok()?
            }
            Self::PackBits => pack_bits(packed, needed)?,
        };
        (bytes.len() >= needed).then_some(bytes)
    }
}

fn lzw(mut packed: &[u8], length: usize) -> Option<Vec<u8>> {
    // Whatever follows the pixels is not decoded, since some writers leave out the end code.
    let configuration = weezl::decode::Configuration::with_tiff_size_switch(BitOrder::Msb, 8);
    let mut decoder: Decoder = configuration.with_yield_on_full_buffer(true).build();
    let (mut bytes, mut filled) = (vec![0; length], 0);
    while filled < length {
        let step = decoder.decode_bytes(packed, &mut bytes[filled..]);
        packed = &packed[step.consumed_in..];
        filled += step.consumed_out;
        if filled < length && !matches!(step.status, Ok(LzwStatus::Ok)) {
            return None;
        }
    }
    Some(bytes)
}

fn pack_bits(mut packed: &[u8], length: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while bytes.len() < length {
        match usize::from(*packed.split_off_first()?) {
            code @ ..128 => bytes.extend(packed.split_off(..=code)?),
            128 => {}
            code => bytes.resize(bytes.len() + 257 - code, *packed.split_off_first()?),
        }
    }
    Some(bytes)
}

/// Undoes predictor 2: each word of `size` bytes is stored less the one `stride` words before.
pub(super) fn add_differences(row: &mut [u8], size: usize, stride: usize, big_endian: bool) {
    for word in (stride * size..row.len()).step_by(size) {
        let mut carry = 0;
        for digit in 0..size {
            let byte = word + if big_endian { size - 1 - digit } else { digit };
            let sum = u16::from(row[byte]) + u16::from(row[byte - stride * size]) + carry;
            (row[byte], carry) = (sum as u8, sum >> 8);
        }
    }
}

/// Undoes predictor 3, and leaves big-endian floats. It stores differences of bytes, the most
/// significant one of every float first.
pub(super) fn gather_floats(row: &mut [u8], size: usize, stride: usize) {
    add_differences(row, 1, stride, true);
    let (planes, count) = (row.to_vec(), row.len() / size);
    for (index, byte) in row.iter_mut().enumerate() {
        *byte = planes[index % size * count + index / size];
    }
}
