//! The limits that keep reading a model quick, whatever the input. The language reference lists them.

use super::diagnostic::{Diagnostic, OPT_OUT, Place};

/// The size of a text that is read at run time.
pub const MAX_TEXT_BYTES: usize = 1 << 20;
/// The bytes of a name in such a text.
pub const MAX_NAME_LENGTH: usize = 256;
/// Brackets of any kind inside one another. The parser's own limit is lower.
pub const MAX_BRACKETS: usize = 256;
/// The operations of a general model and its derivatives.
pub const MAX_OPERATIONS: usize = 1_000_000;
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
    Operations,
}

impl Limit {
    pub fn at(self, place: Place) -> Diagnostic {
        match self {
            Self::Exponent => place
                .error(format!("this power is too high: the limit for an exponent is {MAX_EXPONENT}"))
                .help(format!("the theory covers terms of degree at most 3 in the species;\n{OPT_OUT}")),
            Self::Digits => place.error(format!(
                "this number is too long for exact arithmetic: the limit is {MAX_BITS} bits, about 600 digits"
            )),
            Self::Range => place.error("this gives a number too large or too small for an `f64`"),
            Self::Steps => place
                .error(format!("the model is too large to multiply out: the limit is {MAX_STEPS} steps"))
                .help("lower its powers, or add #[outside_theory] to solve it as it is written")
                .caused_by("steps"),
            Self::Operations => place
                .error(format!("the model is too large: the limit is {MAX_OPERATIONS} operations, with its derivatives"))
                .caused_by("operations"),
        }
    }
}
