//! The diagnosis of a run that cannot go on.

use std::fmt;

use super::format::{number, place};

/// When, where and why a run stopped. The run keeps its last good state.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the run cannot go on at t = {}: `{species}` {} near {}; {}", number(*time), cause.symptom(), place(point, z), Advice(cause, term.as_deref().unwrap_or_default()))]
#[non_exhaustive]
pub struct RunError {
    /// The time of the failure; for a blow-up, its estimated time.
    pub time: f64,
    /// The species in which it shows.
    pub species: String,
    /// Where it shows.
    pub point: [f64; 2],
    /// The third coordinate of that place, in space.
    pub z: Option<f64>,
    /// The likely cause.
    pub cause: Cause,
    /// For [`Cause::Undefined`], the term of the species' equation that has no value. For
    /// [`Cause::Crawl`], the one that holds the steps back, unless it is no reaction.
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
    /// A step in time took a level state below zero, where its reaction runs away.
    Overshoot,
    /// A value is too large to compute with, although the reaction does not drive it there.
    Overflow,
    /// The equations of implicit reactions have no solution that can be found, at any step.
    NoConvergence,
    /// A reversible reaction is so much faster than the run that rounding hides the slow ones.
    TooFast,
    /// The model or its data take a species below zero, and the limiter has had to add to it.
    #[non_exhaustive]
    Drained {
        /// The added mass, over the species' own.
        share: f64,
    },
    /// The limiter has had to add to a species that neither the model nor its data drain.
    #[non_exhaustive]
    AddedMass {
        /// The added mass, over the species' own.
        share: f64,
    },
    /// The state or an input has left the domain of [a term](RunError::term).
    #[non_exhaustive]
    Undefined {
        /// What the term does there: "divides by zero".
        reason: &'static str,
    },
    /// The species' total diffusivity is negative, or the matrix of all diffusivities has an
    /// eigenvalue with a negative real part. Such equations have no solution that depends steadily on their data.
    BackwardDiffusion,
    /// Taxis has gathered the species into a growing peak that is narrower than the cells can show.
    Aggregation,
    /// The highest degree is not enough for the [accuracy](crate::Solver::accuracy) on this mesh.
    #[non_exhaustive]
    Unresolved {
        /// The species' estimated relative error.
        error: f32,
        /// At least how many times narrower the cells at that place would have to be.
        refinement: f32,
        /// At least how many cells a mesh would need that is refined only where it must be.
        cells: usize,
    },
    /// The steps change next to nothing, and are so short that they will never reach the target.
    #[non_exhaustive]
    Crawl {
        /// About how many more it would take.
        steps: f64,
    },
}

impl Cause {
    fn symptom(self) -> &'static str {
        match self {
            Self::BlowUp => "blows up",
            Self::Undershoot => "runs away from a negative undershoot",
            Self::StepTooLarge { .. } => "is unstable",
            Self::ToleranceNotMet => "misses the tolerance at any step",
            Self::Overshoot => "runs away after a step took it below zero",
            Self::Overflow => "overflows",
            Self::TooFast => "reacts too fast for double precision",
            Self::NoConvergence => "has implicit equations that cannot be solved at any step",
            Self::Drained { .. } => "is driven below zero",
            Self::AddedMass { .. } => "gains too much mass from the limiter",
            Self::Undefined { .. } => "has a term with no value",
            Self::Unresolved { .. } => "misses the accuracy at the highest degree",
            Self::Crawl { .. } => "holds the steps back",
            Self::BackwardDiffusion => "diffuses backwards",
            Self::Aggregation => "collapses into a peak that is narrower than the cells",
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
            Cause::Unresolved { error, refinement, cells } => write!(
                f,
                "its error is about {error:.0e}, so make the cells there at least {refinement:.1} times narrower, \
                 for {cells} cells or more in all, or ask for less accuracy; a jump in the solution must lie on faces"
            ),
            Cause::Crawl { steps } if self.1.is_empty() => write!(
                f,
                "about {steps:.0e} more would be needed, and no reaction is that fast, so look for data or a flux that \
                 changes abruptly or rapidly there, loosen the tolerance, or ask for an earlier time"
            ),
            Cause::Crawl { steps } => write!(
                f,
                "about {steps:.0e} more would be needed, because `{}` changes so steeply with the state; smooth \
                 that term, let the reactions be implicit, loosen the tolerance, or ask for an earlier time",
                self.1
            ),
            Cause::BackwardDiffusion => f.write_str(
                "its diffusion and the fluxes together lead up the gradient there, so the problem is ill-posed; \
                 check the signs (`flux(u) = -d*grad(u)` spreads u) and the range of the state",
            ),
            Cause::Aggregation => f.write_str(
                "either the problem as posed blows up, as chemotaxis does above a critical mass, or the peak needs \
                 more cells or a higher degree; in a blow-up, finer cells only raise the peak and hardly delay this",
            ),
            Cause::ToleranceNotMet => f.write_str(
                "the reaction alone stays bounded there, so look for a singularity in the data, or loosen the tolerance",
            ),
            Cause::Overshoot => f.write_str("the state is level there, so the mesh is not at fault; try a tighter tolerance or a shorter step"),
            Cause::Overflow => f.write_str("values must stay under 1e100, so check the size of the data, or change the units"),
            Cause::TooFast => f.write_str(
                "an exchange there is over 1e18 times as fast as the run, so check that the values have not grown out of bounds, \
                 or replace it by its equilibrium",
            ),
            Cause::NoConvergence => f.write_str(
                "the reaction alone stays bounded there, so look for a term that jumps with the state, or try `.reactions(Reactions::Explicit)`",
            ),
            Cause::Drained { share } => write!(
                f,
                "a term or the data go on taking it when none is left, and the limiter has made up for that with {}; \
                 let that loss fade at zero, or allow it with `.max_added_mass(..)`",
                Share(*share)
            ),
            Cause::AddedMass { share } => write!(
                f,
                "it has added {} to mend errors of the method, so try more cells or shorter steps, or allow it with `.max_added_mass(..)`",
                Share(*share)
            ),
        }
    }
}

struct Share(f64);

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 < 1.0 {
            write!(f, "{} % of the species' mass", number(100.0 * self.0))
        } else {
            f.write_str("more than the species' own mass")
        }
    }
}
