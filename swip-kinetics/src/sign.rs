//! The sign that a parameter is declared to have.

use std::fmt;

/// The declared sign of a parameter, as in `k: positive = 2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sign {
    /// Greater than zero.
    Positive,
    /// Zero or greater.
    Nonnegative,
    /// Less than zero.
    Negative,
    /// Zero or less.
    Nonpositive,
}

impl Sign {
    /// Whether `value` has this sign.
    pub fn admits(self, value: f64) -> bool {
        match self {
            Self::Positive => value > 0.0,
            Self::Nonnegative => value >= 0.0,
            Self::Negative => value < 0.0,
            Self::Nonpositive => value <= 0.0,
        }
    }
}

/// The word that declares the sign.
impl fmt::Display for Sign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Positive => "positive",
            Self::Nonnegative => "nonnegative",
            Self::Negative => "negative",
            Self::Nonpositive => "nonpositive",
        })
    }
}
