//! Literals, read exactly.

use num_bigint::BigInt;
use num_rational::BigRational;

use crate::language::diagnostic::{Diagnostic, Place};
use crate::language::limits::{Limit, MAX_BITS};
use crate::language::token::Lexeme;

/// A decimal digit takes more than three bits, so a longer literal is past the limit.
const MAX_DIGITS: usize = MAX_BITS as usize / 3;

/// The value of a literal: `0.1` is one tenth, not the nearest `f64`.
pub fn number(literal: &Lexeme) -> Result<BigRational, Diagnostic> {
    let place = Place::from(literal.span);
    let written = &literal.text;
    let not_a_number = || place.error(format!("expected a number, found `{written}`"));
    // Only another procedural macro can make a literal with a sign.
    let unsigned = written.trim_start_matches('-');
    if !unsigned.starts_with(|c: char| c.is_ascii_digit()) {
        return Err(not_a_number());
    }
    if written.len() > MAX_DIGITS {
        return Err(Limit::Digits.at(place));
    }
    let (digits, suffix) = unsigned.split_at(unsuffixed_length(unsigned));
    let mut digits = digits.replace('_', "");
    if let Some(radix) = radix(unsigned) {
        let whole = BigInt::parse_bytes(&digits.as_bytes()[2..], radix);
        digits = whole.ok_or_else(not_a_number)?.to_string();
    }
    if written.starts_with('-') {
        digits.insert(0, '-');
    }
    match suffix {
        "" | "f64" => decimal(&digits).ok_or_else(|| Limit::Digits.at(place)),
        "f32" | "i32" | "i64" | "u32" | "u64" | "usize" => {
            let error = place.error(format!(
                "a number in a model cannot have the type `{suffix}`"
            ));
            Err(error.help(format!("write `{digits}`: arithmetic on literals is exact")))
        }
        _ => {
            let error = place.error(format!("expected `*` between `{digits}` and `{suffix}`"));
            Err(error.help(format!(
                "multiplication is always written out: `{digits}*{suffix}`"
            )))
        }
    }
}

fn radix(literal: &str) -> Option<u32> {
    let prefixes = [("0x", 16), ("0o", 8), ("0b", 2)];
    prefixes
        .into_iter()
        .find_map(|(prefix, radix)| literal.starts_with(prefix).then_some(radix))
}

/// The length of the number that `text` starts with, by Rust's rules.
pub fn unsuffixed_length(text: &str) -> usize {
    let after_digits = |start: usize, radix: u32| {
        text.len()
            - text[start..]
                .trim_start_matches(|c: char| c == '_' || c.is_digit(radix))
                .len()
    };
    if let Some(radix) = radix(text) {
        return after_digits(2, radix.max(10));
    }
    let mut end = after_digits(0, 10);
    if let Some(rest) = text[end..].strip_prefix('.')
        && !rest.starts_with(|c: char| c == '.' || c == '_' || c.is_alphabetic())
    {
        end = after_digits(end + 1, 10);
    }
    if let Some(rest) = text[end..].strip_prefix(['e', 'E']) {
        let exponent = rest
            .strip_prefix(['+', '-'])
            .unwrap_or(rest)
            .trim_start_matches('_');
        if exponent.starts_with(|c: char| c.is_ascii_digit()) {
            end = after_digits(text.len() - exponent.len(), 10);
        }
    }
    end
}

fn decimal(digits: &str) -> Option<BigRational> {
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent
        .parse::<i32>()
        .ok()?
        .checked_sub(fraction.len().try_into().ok()?)?;
    if exponent.unsigned_abs() as usize > MAX_DIGITS {
        return None;
    }
    let numerator: BigInt = format!("{whole}{fraction}").parse().ok()?;
    let scale = BigInt::from(10).pow(exponent.unsigned_abs());
    let value = if exponent < 0 {
        BigRational::new(numerator, scale)
    } else {
        (numerator * scale).into()
    };
    (value.numer().bits().max(value.denom().bits()) <= MAX_BITS).then_some(value)
}
