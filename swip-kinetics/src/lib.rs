//! Polynomial reaction terms, their tensors and their block hierarchy.
//!
//! This crate is the part of swip that knows what a model is. The `reaction_system!` macro and
//! [`RuntimeModel`] both go through its one checker of the theory's assumptions. Programs depend
//! on `swip-core`, whose `model` module re-exports everything here.

mod equations;
mod error;
mod graph;
mod model;
mod notation;
mod runtime;
mod sign;
mod structure;
mod tensors;
mod term;
mod theory;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use equations::Equations;
pub use error::ModelError;
pub use model::{Model, Species};
pub use runtime::{RuntimeModel, RuntimeModelBuilder};
pub use sign::Sign;
pub use structure::Structure;
pub use tensors::{Tensor, Tensors};
pub use term::Term;
pub use theory::{Violation, ViolationKind};
