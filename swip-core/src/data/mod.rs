//! The user's functions of place and time, projected on the space: initial data, sources,
//! boundary data and the edges of inputs.

mod boundary;
mod edges;
mod initial;
mod source;

pub(crate) use boundary::{BoundaryLoad, Conditions, Datum, ExplicitTerms};
pub(crate) use edges::{Edges, InputEdges};
pub(crate) use initial::initial_state;
pub(crate) use source::Source;
