//! The tags of the images in a TIFF or BigTIFF file.

use std::collections::BTreeSet;

use crate::read::scanner::Number;
use crate::read::{Result, malformed, whole};

const MAX_IMAGES: usize = 1 << 14;
const MAX_TAGS: usize = 256;

/// A tag's number, and its name for messages.
#[derive(Clone, Copy)]
pub(super) struct Tag(pub u16, pub &'static str);

#[derive(Clone, Copy)]
pub(super) struct File<'a> {
    bytes: &'a [u8],
    pub big_endian: bool,
    /// The size of an offset: 4, or 8 in BigTIFF.
    word: usize,
}

pub(super) struct Directory<'a> {
    pub file: File<'a>,
    position: usize,
    /// Each entry's tag, and where it starts. A tag may have several.
    entries: BTreeSet<(u16, usize)>,
}

impl<'a> File<'a> {
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let (big_endian, version) = match *bytes {
            [b'I', b'I', version, 0, ..] => (false, version),
            [b'M', b'M', 0, version, ..] => (true, version),
            _ => return None,
        };
        let word = match version {
            42 => 4,
            43 => 8,
            _ => return None,
        };
        Some(Self {
            bytes,
            big_endian,
            word,
        })
    }

    pub fn len(self) -> usize {
        self.bytes.len()
    }

    pub fn slice(self, start: usize, length: usize, what: &str) -> Result<&'a [u8]> {
        let slice = self.bytes.get(start..).and_then(|rest| rest.get(..length));
        slice.ok_or_else(|| {
            let reason = format!("expected {what}, but the file ends; it is cut short or damaged");
            malformed(format!("byte {start}"), reason)
        })
    }

    /// Too large a number becomes one that no offset or count can be.
    fn decode(self, bytes: &[u8]) -> usize {
        whole(Number::Unsigned(bytes.len()).decode(bytes, self.big_endian)).unwrap_or(usize::MAX)
    }

    fn unsigned(self, start: usize, size: usize) -> Result<usize> {
        Ok(self.decode(self.slice(start, size, "a directory of tags")?))
    }

    pub fn directories(self) -> Result<Vec<Directory<'a>>> {
        let (count_size, entry_size) = if self.word == 4 { (2, 12) } else { (8, 20) };
        let (mut directories, mut seen) = (Vec::new(), BTreeSet::new());
        let mut position = self.unsigned(self.word, self.word)?;
        while position != 0 {
            let fail = |reason: String| Err(malformed(format!("byte {position}"), reason));
            let count = self.unsigned(position, count_size)?;
            if !seen.insert(position) {
                return fail("the list of images goes round in a circle".to_owned());
            } else if seen.len() > MAX_IMAGES || count > MAX_TAGS {
                return fail(format!(
                    "the limit is {MAX_IMAGES} images of {MAX_TAGS} tags"
                ));
            }
            let start = |entry: usize| position + count_size + entry * entry_size;
            let entry = |entry| Ok((self.unsigned(start(entry), 2)? as u16, start(entry)));
            directories.push(Directory {
                file: self,
                position,
                entries: (0..count).map(entry).collect::<Result<_>>()?,
            });
            position = self.unsigned(start(count), self.word)?;
        }
        Ok(directories)
    }
}

impl<'a> Directory<'a> {
    fn entries(&self, Tag(number, _): Tag) -> impl DoubleEndedIterator<Item = usize> {
        let entries = self.entries.range((number, 0)..=(number, usize::MAX));
        entries.map(|&(_, start)| start)
    }

    /// The last one counts.
    fn entry(&self, tag: Tag) -> Option<usize> {
        self.entries(tag).next_back()
    }

    pub fn has(&self, tag: Tag) -> bool {
        self.entry(tag).is_some()
    }

    /// The bytes of every entry of a tag.
    pub fn each(&self, tag: Tag) -> Result<Vec<&'a [u8]>> {
        let bytes = |entry| Ok(self.bytes(entry, tag)?.0);
        self.entries(tag).map(bytes).collect()
    }

    /// The bytes of an entry's values, and the size of each.
    fn bytes(&self, entry: usize, tag: Tag) -> Result<(&'a [u8], usize)> {
        let file = self.file;
        let size = match file.unsigned(entry + 2, 2)? {
            1 | 2 | 6 | 7 => 1,
            3 | 8 => 2,
            4 | 9 => 4,
            16 | 17 => 8,
            _ => return Err(self.error(format!("{} must hold integers", tag.1))),
        };
        let length = file.unsigned(entry + 4, file.word)?.saturating_mul(size);
        Ok((self.stored(entry, length, tag)?, size))
    }

    /// Empty if the tag is absent.
    pub fn values(&self, tag: Tag) -> Result<impl ExactSizeIterator<Item = usize> + use<'a>> {
        let found = self.entry(tag).map(|entry| self.bytes(entry, tag));
        let (file, (bytes, size)) = (self.file, found.unwrap_or(Ok((&[], 1)))?);
        Ok(bytes.chunks(size).map(move |value| file.decode(value)))
    }

    /// The value of a tag that has one, or the same one for each channel.
    pub fn value_or(&self, tag: Tag, default: usize) -> Result<usize> {
        let mut values = self.values(tag)?;
        let first = values.next().unwrap_or(default);
        match values.len() < 4 && values.all(|value| value == first) {
            true => Ok(first),
            false => Err(self.error(format!("{} has several values", tag.1))),
        }
    }

    /// The value of a tag that holds a fraction, unless it is absent.
    pub fn fraction(&self, tag: Tag) -> Result<Option<[usize; 2]>> {
        const RATIONAL: usize = 5;
        let (file, Some(entry)) = (self.file, self.entry(tag)) else {
            return Ok(None);
        };
        if file.unsigned(entry + 2, 2)? != RATIONAL {
            return Ok(Some([self.value_or(tag, 0)?, 1]));
        }
        let (above, below) = self.stored(entry, 8, tag)?.split_at(4);
        Ok(Some([above, below].map(|part| file.decode(part))))
    }

    /// Values lie in their entry if they fit.
    fn stored(&self, entry: usize, length: usize, tag: Tag) -> Result<&'a [u8]> {
        let (file, field) = (self.file, entry + 4 + self.file.word);
        let start = match length <= file.word {
            true => field,
            false => file.unsigned(field, file.word)?,
        };
        file.slice(start, length, tag.1)
    }

    pub fn positive(&self, tag: Tag) -> Result<usize> {
        match self.value_or(tag, 0)? {
            0 => Err(self.error(format!("{} is missing or 0", tag.1))),
            value => Ok(value),
        }
    }

    pub fn error(&self, reason: impl Into<String>) -> crate::MeshError {
        malformed(format!("the tags at byte {}", self.position), reason)
    }
}
