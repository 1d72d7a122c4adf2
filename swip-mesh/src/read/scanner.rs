//! Takes words, lines and binary numbers from a file, and says where it fails.

use super::{MeshError, Result, malformed, whole};

/// How a number is stored in binary.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Number {
    pub fn size(self) -> usize {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    pub fn decode(self, bytes: &[u8], big_endian: bool) -> f64 {
        let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if big_endian {
            bytes.iter().fold(0, shift_in)
        } else {
            bytes.iter().rfold(0, shift_in)
        };
        match self {
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
        }
    }
}

#[derive(Clone)]
pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the last thing read began.
    mark: usize,
    /// Whether `#` starts a comment.
    comments: bool,
    /// Whether [`Self::value`] reads binary numbers.
    pub binary: bool,
    pub big_endian: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            position: 0,
            mark: 0,
            comments: false,
            binary: false,
            big_endian: false,
        }
    }

    pub fn with_comments(self) -> Self {
        Self {
            comments: true,
            ..self
        }
    }

    /// Starts further on, and still counts lines from the beginning.
    pub fn starting_at(self, position: usize) -> Self {
        Self {
            position,
            mark: position,
            ..self
        }
    }

    /// An error at the last thing read.
    pub fn error(&self, reason: impl Into<String>) -> MeshError {
        if self.binary {
            return malformed(format!("byte {}", self.mark), reason);
        }
        let ends_line = |&i: &usize| {
            self.bytes[i] == b'\n'
                || (self.bytes[i] == b'\r' && self.bytes.get(i + 1) != Some(&b'\n'))
        };
        let line = 1
            + (0..self.mark.min(self.bytes.len()))
                .filter(ends_line)
                .count();
        malformed(format!("line {line}"), reason)
    }

    pub fn unexpected(&self, expected: &str, found: &[u8]) -> MeshError {
        if found.is_empty() {
            return self.error(format!("expected {expected}, but the data ends; the file is cut short or a count is too large"));
        }
        let shown = String::from_utf8_lossy(&found[..found.len().min(40)]);
        self.error(format!("expected {expected}, found {shown:?}"))
    }

    fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.position..];
        let length = rest
            .iter()
            .position(|&byte| !keep(byte))
            .unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// Moves to the start of the next word.
    pub fn skip_blanks(&mut self) {
        loop {
            self.take_while(is_blank);
            if !self.at_comment() {
                break;
            }
            self.line();
        }
        self.mark = self.position;
    }

    /// The next word; empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.skip_blanks();
        let comments = self.comments;
        self.take_while(|byte| !(is_blank(byte) || comments && byte == b'#'))
    }

    fn at_comment(&self) -> bool {
        self.comments && self.bytes.get(self.position) == Some(&b'#')
    }

    pub fn is_finished(&self) -> bool {
        self.position == self.bytes.len()
    }

    /// Whether no word is left on this line.
    pub fn at_line_end(&mut self) -> bool {
        self.take_while(|byte| is_blank(byte) && !is_line_end(byte));
        self.at_comment()
            || self
                .bytes
                .get(self.position)
                .is_none_or(|&byte| is_line_end(byte))
    }

    /// The rest of this line, trimmed. Moves to the very start of the next.
    pub fn line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| !is_line_end(byte));
        self.position += match self.bytes[self.position..] {
            [b'\r', b'\n', ..] => 2,
            [] => 0,
            _ => 1,
        };
        line.trim_ascii()
    }

    /// Passes the next word if it is this one, in any case.
    pub fn accept(&mut self, keyword: &str) -> bool {
        let found = self.clone().word().eq_ignore_ascii_case(keyword.as_bytes());
        if found {
            self.word();
        }
        found
    }

    pub fn expect(&mut self, keyword: &str) -> Result<()> {
        match self.word() {
            word if word.eq_ignore_ascii_case(keyword.as_bytes()) => Ok(()),
            word => Err(self.unexpected(keyword, word)),
        }
    }

    /// Moves to the next occurrence of some text.
    pub fn skip_to(&mut self, text: &str) -> Result<()> {
        self.position +=
            find(&self.bytes[self.position..], text).ok_or_else(|| self.unexpected(text, b""))?;
        Ok(())
    }

    pub fn raw(&mut self, count: usize, what: &str) -> Result<&'a [u8]> {
        self.mark = self.position;
        let bytes = self.bytes[self.position..]
            .get(..count)
            .ok_or_else(|| self.unexpected(what, b""))?;
        self.position += count;
        Ok(bytes)
    }

    /// All that is left of the file.
    pub fn rest(&mut self) -> &'a [u8] {
        self.mark = self.position;
        self.take_while(|_| true)
    }

    /// A number written as text.
    pub fn real(&mut self, what: &str) -> Result<f64> {
        let word = self.word();
        parse_real(word).ok_or_else(|| self.unexpected(what, word))
    }

    /// A count or an index written as text.
    pub fn count(&mut self, what: &str) -> Result<usize> {
        let word = self.word();
        parse_real(word)
            .and_then(whole)
            .ok_or_else(|| self.unexpected(what, word))
    }

    /// A number in the file's current mode, text or binary.
    pub fn value(&mut self, number: Number, what: &str) -> Result<f64> {
        if self.binary {
            Ok(number.decode(self.raw(number.size(), what)?, self.big_endian))
        } else {
            self.real(what)
        }
    }

    pub fn values(&mut self, count: usize, number: Number, what: &str) -> Result<Vec<f64>> {
        (0..count).map(|_| self.value(number, what)).collect()
    }

    /// A count or an index in the file's current mode.
    pub fn index(&mut self, number: Number, what: &str) -> Result<usize> {
        let value = self.value(number, what)?;
        whole(value).ok_or_else(|| self.unexpected(what, value.to_string().as_bytes()))
    }
}

pub(super) fn find(bytes: &[u8], text: &str) -> Option<usize> {
    let text = text.as_bytes();
    bytes
        .windows(text.len())
        .position(|window| window[0] == text[0] && window == text)
}

/// With the mark that DOS tools put at the end of a file.
fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 0x1A
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub(super) fn parse_real(word: &[u8]) -> Option<f64> {
    // Most words of a mesh file are indices.
    if (1..=15).contains(&word.len()) && word.iter().all(u8::is_ascii_digit) {
        return Some(
            word.iter()
                .fold(0_u64, |value, digit| 10 * value + u64::from(digit - b'0'))
                as f64,
        );
    }
    let text = str::from_utf8(word).ok()?;
    text.parse().ok().or_else(|| {
        // Fortran writes 1.5D-03, and drops the letter before three digits: 1.5-103.
        let three_digits = || {
            text.split_at_checked(text.len().checked_sub(4)?)
                .filter(|(mantissa, exponent)| {
                    mantissa.contains('.') && exponent.starts_with(['+', '-'])
                })
        };
        let (mantissa, exponent) = text.split_once(['D', 'd']).or_else(three_digits)?;
        format!("{mantissa}e{exponent}").parse().ok()
    })
}
