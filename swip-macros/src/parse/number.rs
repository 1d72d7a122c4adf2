//! Literals, read exactly.

use num_bigint::BigInt;
use num_rational::BigRational;
use proc_macro2::Literal;
use syn::Lit;

use crate::diagnostic::{Diagnostic, Place};
use crate::limits::{Limit, MAX_BITS};

/// A decimal digit takes more than three bits, so a longer literal is past the limit.
const MAX_DIGITS: usize = MAX_BITS as usize / 3;

/// The value of a literal: `0.1` is one tenth, not the nearest `f64`.
pub fn number(literal: &Literal) -> Result<BigRational, Diagnostic> {
    let place = Place::from(literal.span());
    let written = literal.to_string();
    let not_a_number = || place.error(format!("expected a number, found `{written}`"));
    if !written
        .trim_start_matches('-')
        .starts_with(|c: char| c.is_ascii_digit())
    {
        return Err(not_a_number());
    }
    if written.len() > MAX_DIGITS {
        return Err(Limit::Digits.at(place));
    }
    let literal = Lit::new(literal.clone());
    let (digits, suffix) = match &literal {
        Lit::Int(whole) => (whole.base10_digits(), whole.suffix()),
        Lit::Float(decimal) => (decimal.base10_digits(), decimal.suffix()),
        _ => return Err(not_a_number()),
    };
    match suffix {
        "" | "f64" => decimal(digits).ok_or_else(|| Limit::Digits.at(place)),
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
