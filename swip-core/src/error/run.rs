//! The diagnosis of a run that cannot go on.

use std::fmt;

use super::format::{number, place};

/// When, where and why a run stopped. The run keeps its last good state.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the run cannot go on at t = {}: `{species}` {} near {}; {}", number(*time), cause.symptom(), place(point), Advice(cause, term.as_deref().unwrap_or_default()))]
#[non_exhaustive]
pub struct RunError {
    /// The time of the failure; for a blow-up, its estimated time.
    pub time: f64,
    /// The species in which it shows.
    pub species: String,
    /// Where it shows.
    pub point: [f64; 2],
    /// The likely cause.
    pub cause: Cause,
    /// For [`Cause::Undefined`], the term of the species' equation that has no value.
    pub term: Option<String>,
}

/// The likely cause of a [`RunError`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// The equations' own solution grows without bound.
    BlowUp,
    /// A species that should stay non-negative dipped below zero, where its reaction runs away.
    Undershoot,
    /// The fixed step is unstable for the reaction.
    #[non_exhaustive]
    StepTooLarge {
        /// A step that is stable at that place.
        stable_step: f64,
    },
    /// No step meets the tolerance.
    ToleranceNotMet,
    /// The state or an input has left the domain of [a term](RunError::term).
    #[non_exhaustive]
    Undefined {
        /// What the term does there: "divides by zero".
        reason: &'static str,
    },
}

impl Cause {
    fn symptom(self) -> &'static str {
        match self {
            Self::BlowUp => "blows up",
            Self::Undershoot => "runs away from a negative undershoot",
            Self::StepTooLarge { .. } => "is unstable",
            Self::ToleranceNotMet => "misses the tolerance at any step",
            Self::Undefined { .. } => "has a term with no value",
        }
    }
}

struct Advice<'a>(&'a Cause, &'a str);

impl fmt::Display for Advice<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Cause::BlowUp => f.write_str(
                "this is a blow-up of the problem as posed, so check the signs, the initial data, and any source \
                 or outflow that drives a species below zero, or stop earlier",
            ),
            Cause::Undershoot => f.write_str(
                "the mesh does not resolve a front there, so try `.keep_nonnegative()`, more cells or a higher degree",
            ),
            Cause::StepTooLarge { stable_step } => write!(
                f,
                "the time step is too large for the reaction, so try {stable_step:.1e} or less, or `.tolerance(..)`"
            ),
            Cause::Undefined { reason } => write!(
                f,
                "`{}` {reason}, so check the model and its data; if the true solution stays clear of that, \
                 try shorter steps, more cells or `.keep_nonnegative()`",
                self.1
            ),
            Cause::ToleranceNotMet => f.write_str(
                "look for a singularity in the source or the boundary data, set a `.breakpoint(..)` where \
                 they jump, or loosen the tolerance",
            ),
        }
    }
}
