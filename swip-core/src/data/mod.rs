//! The user's functions of place and time, projected on the space: initial data, sources and
//! boundary data.

mod boundary;
mod initial;
mod source;

pub(crate) use boundary::{BoundaryLoad, Conditions, Datum, ExplicitTerms};
pub(crate) use initial::initial_state;
pub(crate) use source::Source;
