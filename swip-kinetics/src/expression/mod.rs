//! Reaction terms as one graph of operations, with their derivatives, run over batches of points.

mod derivative;
mod domain;
mod elementary;
mod expansion;
mod factoring;
mod fingerprint;
mod fluxes;
mod graph;
mod instructions;
mod operation;
mod patches;
mod pointwise;
mod poles;
mod powers;
mod program;
mod ramps;
mod removable;
mod saturation;
mod stable;
mod tape;
mod vanishing;

pub(crate) use derivative::Derivatives;
pub use domain::{DomainFault, Trouble};
pub use fluxes::Fluxes;
pub(crate) use graph::Reach;
pub use graph::{Graph, Id, Node};
pub use operation::Operation;
pub use pointwise::{Kernel, Lookup, Task};
pub use poles::Pole;
pub use program::{Equation, Program, Uses};
pub(crate) use program::{Sizes, Summand, stabilise, sums};
pub use tape::{Batch, Workspace};
