//! Reaction terms as one graph of operations, with their derivatives, run over batches of points.

mod derivative;
mod domain;
mod elementary;
mod fingerprint;
mod graph;
mod operation;
mod poles;
mod program;
mod saturation;
mod tape;

pub use domain::{DomainFault, Trouble};
pub(crate) use graph::Reach;
pub use graph::{Graph, Id, Node};
pub use operation::Operation;
pub use poles::Pole;
pub(crate) use program::Summand;
pub use program::{Program, Uses};
pub use tape::{Batch, Workspace};
