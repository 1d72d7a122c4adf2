//! The binary arrays of VTK XML files: raw or base64, plain or compressed in blocks.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::read::scanner::Number;
use crate::read::whole;

/// Why an array cannot be decoded. The caller knows which array it is.
type Result<T> = std::result::Result<T, String>;

#[derive(Clone, Copy)]
pub(super) enum Compressor {
    Zlib,
    Lz4,
}

#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub header: Number,
    pub big_endian: bool,
    pub compressor: Option<Compressor>,
}

/// Bytes from the start of an array on.
pub(super) struct Stream<'a> {
    rest: &'a [u8],
    base64: bool,
    /// Decoded, and not yet taken.
    pending: Vec<u8>,
}

impl<'a> Stream<'a> {
    pub fn new(rest: &'a [u8], base64: bool) -> Self {
        Self {
            rest,
            base64,
            pending: Vec::new(),
        }
    }

    fn take(&mut self, count: usize) -> Result<Cow<'a, [u8]>> {
        let cut_short = || "its data is cut short".to_owned();
        if !self.base64 {
            return self
                .rest
                .split_off(..count)
                .map(Cow::from)
                .ok_or_else(cut_short);
        }
        // Some writers encode the header and the data apart, so padding can come in the middle.
        while self.pending.len() < count {
            let wanted = (count - self.pending.len()).div_ceil(3).saturating_mul(4);
            let text = self.rest.get(..wanted).ok_or_else(cut_short)?;
            let length = text
                .iter()
                .position(|&byte| byte == b'=')
                .map_or(wanted, |padding| padding / 4 * 4 + 4);
            STANDARD
                .decode_vec(&text[..length], &mut self.pending)
                .map_err(|error| format!("its base64 text is damaged: {error}"))?;
            self.rest = &self.rest[length..];
        }
        let later = self.pending.split_off(count);
        Ok(std::mem::replace(&mut self.pending, later).into())
    }
}

impl Encoding {
    /// The bytes of an array, if there are at most `limit`.
    pub fn unpack<'a>(self, mut stream: Stream<'a>, limit: usize) -> Result<Cow<'a, [u8]>> {
        let mut size = || {
            let size = self
                .header
                .decode(&stream.take(self.header.size())?, self.big_endian);
            whole(size).ok_or_else(|| format!("its header announces {size:e} bytes"))
        };
        let within_limit = |total: usize| match total <= limit {
            true => Ok(total),
            false => Err(format!(
                "it announces {total} bytes, over the limit for a file of this size; if that is true, save it without compression"
            )),
        };
        let Some(compressor) = self.compressor else {
            let total = size()?;
            let bytes = stream.take(total)?;
            return within_limit(total).map(|_| bytes);
        };
        let (blocks, full, last) = (size()?, size()?, size()?);
        let last = if last == 0 { full } else { last };
        let packed_sizes = (0..blocks).map(|_| size()).collect::<Result<Vec<_>>>()?;
        within_limit(
            blocks
                .checked_sub(1)
                .map_or(0, |before| before.saturating_mul(full).saturating_add(last)),
        )?;
        let mut bytes = Vec::new();
        for (block, packed_size) in packed_sizes.into_iter().enumerate() {
            let expected = if block + 1 == blocks { last } else { full };
            let unpacked = compressor
                .decompress(&stream.take(packed_size)?, expected)
                .filter(|unpacked| unpacked.len() == expected);
            bytes.extend(
                unpacked.ok_or_else(|| format!("its compressed block {block} is damaged"))?,
            );
        }
        Ok(bytes.into())
    }
}

impl Compressor {
    fn decompress(self, packed: &[u8], limit: usize) -> Option<Vec<u8>> {
        match self {
            Self::Zlib => {
                miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(packed, limit).ok()
            }
            // LZ4 allocates up front, and cannot expand by more than 255 times.
            Self::Lz4 => {
                lz4_flex::block::decompress(packed, limit.min(packed.len().saturating_mul(255)))
                    .ok()
            }
        }
    }
}
