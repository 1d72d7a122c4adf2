//! The limits that keep the macro quick on any input. The language reference lists them.

use crate::diagnostic::{Diagnostic, Place};

/// Brackets, signs and powers inside one another.
pub const MAX_NESTING: usize = 64;
/// Levels of expression being evaluated at once, counted through `let`s that are defined later.
pub const MAX_EVALUATION_DEPTH: usize = 256;
/// The size of an exponent, and of the number of molecules in a reaction's reactants.
pub const MAX_EXPONENT: i32 = 64;
/// The bits of an exact numerator or denominator: about 600 decimal digits.
pub const MAX_BITS: u64 = 2048;
/// The steps taken to multiply one model out: about one for each term that is formed, and more
/// for a term with long numbers or many factors.
pub const MAX_STEPS: usize = 200_000;

/// A limit that the arithmetic has run into.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Exponent,
    Digits,
    Range,
    Steps,
}

impl Limit {
    pub fn at(self, place: Place) -> Diagnostic {
        match self {
            Self::Exponent => place
                .error(format!("this power is too high: the limit for an exponent is {MAX_EXPONENT}"))
                .help("the solver takes terms of degree at most 3 in the species"),
            Self::Digits => place.error(format!(
                "this number is too long for exact arithmetic: the limit is {MAX_BITS} bits, about 600 digits"
            )),
            Self::Range => place.error("this gives a number too large or too small for an `f64`"),
            Self::Steps => place
                .error(format!("the model is too large to multiply out: the limit is {MAX_STEPS} steps"))
                .help("lower its powers, or build it with `RuntimeModel`")
                .caused_by("steps"),
        }
    }
}
