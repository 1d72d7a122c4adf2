//! From a text to tokens, by Rust's rules. A token's span is the offset of its first byte.

use unicode_ident::{is_xid_continue, is_xid_start};

use super::diagnostic::{Diagnostic, Place};
use super::limits::{MAX_BRACKETS, MAX_NAME_LENGTH, MAX_TEXT_BYTES};
use super::parse::unsuffixed_length;
use super::token::{Delimiter, Group, Lexeme, Span, Symbol, Token};

const SYMBOLS: &str = "+-*/%^!&|=<>@.,;:#$?~";
const DELIMITERS: [Delimiter; 3] = [Delimiter::Parenthesis, Delimiter::Bracket, Delimiter::Brace];
const BYTE_ORDER_MARK: char = '\u{feff}';

pub fn tokens(text: &str) -> Result<Vec<Token>, Diagnostic> {
    if text.len() > MAX_TEXT_BYTES {
        let message = format!("the text is too long: the limit is {MAX_TEXT_BYTES} bytes");
        return Err(Place::from(Span(0)).error(message));
    }
    // Each open bracket, with the tokens that came before it.
    let mut open: Vec<(Delimiter, Span, Vec<Token>)> = Vec::new();
    let (mut tokens, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let span = Span(text.len() - rest.len());
        let error = |message: String| Place::from(span).error(message);
        let delimiter = |end: usize| {
            DELIMITERS
                .into_iter()
                .find(|d| d.characters()[end] == first)
        };
        let mut length = first.len_utf8();
        if first.is_whitespace() || first == BYTE_ORDER_MARK {
        } else if rest.starts_with("//") {
            length = rest.find(['\n', '\r']).unwrap_or(rest.len());
        } else if rest.starts_with("/*") {
            length =
                comment_length(rest).ok_or_else(|| error("this comment is never closed".into()))?;
        } else if let Some(delimiter) = delimiter(0) {
            if open.len() == MAX_BRACKETS {
                return Err(error("the brackets are nested too deeply".into())
                    .help("name the parts with `let`"));
            }
            open.push((delimiter, span, std::mem::take(&mut tokens)));
        } else if delimiter(1).is_some() {
            let (delimiter, start, before) = open
                .pop()
                .ok_or_else(|| error(format!("this `{first}` closes nothing")))?;
            let [opener, closer] = delimiter.characters();
            if closer != first {
                let (line, column) = line_and_column(text, start);
                return Err(
                    error(format!("expected `{closer}`, found `{first}`")).note(format!(
                        "the `{opener}` at line {line}, column {column} is still open"
                    )),
                );
            }
            let inside = std::mem::replace(&mut tokens, before);
            tokens.push(Token::Group(Group {
                delimiter,
                tokens: inside.into(),
                span: start,
                closing: span,
            }));
        } else {
            let token;
            (token, length) = leaf(first, rest, span)?;
            tokens.push(token);
        }
        rest = &rest[length..];
    }
    match open.pop() {
        Some((delimiter, span, _)) => Err(Place::from(span).error(format!(
            "this `{}` is never closed",
            delimiter.characters()[0]
        ))),
        None => Ok(tokens),
    }
}

/// The symbol, word or literal that `rest` starts with, and its length.
fn leaf(first: char, rest: &str, span: Span) -> Result<(Token, usize), Diagnostic> {
    let place = Place::from(span);
    let lexeme = |length: usize| Lexeme {
        text: rest[..length].into(),
        span,
    };
    let end_of_word =
        |start: usize| rest.len() - rest[start..].trim_start_matches(is_xid_continue).len();
    let starts_word = |c: char| c == '_' || is_xid_start(c);
    if SYMBOLS.contains(first) {
        let is_joined = rest[1..].starts_with(|c| SYMBOLS.contains(c));
        Ok((
            Token::Symbol(Symbol {
                character: first,
                is_joined,
                span,
            }),
            1,
        ))
    } else if first.is_ascii_digit() {
        let length = end_of_word(unsuffixed_length(rest));
        Ok((Token::Literal(lexeme(length)), length))
    } else if first == '"' {
        let length =
            string_length(rest).ok_or_else(|| place.error("this string is never closed"))?;
        Ok((Token::Literal(lexeme(length)), length))
    } else if starts_word(first) {
        let is_raw = rest.starts_with("r#") && rest[2..].starts_with(starts_word);
        let length = end_of_word(if is_raw { 2 } else { 0 });
        if length > MAX_NAME_LENGTH {
            return Err(place.error(format!(
                "this name is too long: the limit is {MAX_NAME_LENGTH} bytes"
            )));
        }
        Ok((Token::Word(lexeme(length)), length))
    } else {
        Err(foreign_character(first, place))
    }
}

fn foreign_character(character: char, place: Place) -> Diagnostic {
    let error = place.error(format!(
        "the character {character:?} (U+{:04X}) is not part of the model language",
        u32::from(character)
    ));
    let meant = match character {
        '−' | '–' | '—' => "-",
        '×' | '·' | '⋅' => "*",
        '²' => "^2",
        '³' => "^3",
        '→' => "->",
        '≤' => "<=",
        '≥' => ">=",
        '\0' | char::REPLACEMENT_CHARACTER => return error.help("save the text as UTF-8"),
        _ => return error,
    };
    error.help(format!("write `{meant}`"))
}

/// Block comments nest.
fn comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut position) = (0, 0);
    loop {
        match text.as_bytes().get(position..position + 2)? {
            b"/*" => (depth, position) = (depth + 1, position + 2),
            b"*/" if depth == 1 => return Some(position + 2),
            b"*/" => (depth, position) = (depth - 1, position + 2),
            _ => position += 1,
        }
    }
}

fn string_length(text: &str) -> Option<usize> {
    let mut position = 1;
    loop {
        match text.as_bytes().get(position)? {
            b'"' => return Some(position + 1),
            b'\\' => position += 2,
            _ => position += 1,
        }
    }
}

/// Both are counted from 1, and columns in characters.
pub fn line_and_column(text: &str, span: Span) -> (usize, usize) {
    let before = text[..span.0.min(text.len())]
        .trim_start_matches(BYTE_ORDER_MARK)
        .replace("\r\n", "\n");
    let lines = before.split(['\n', '\r']);
    let column = lines
        .clone()
        .next_back()
        .map_or(0, |line| line.chars().count());
    (lines.count(), column + 1)
}
