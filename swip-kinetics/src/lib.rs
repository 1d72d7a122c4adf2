//! Reaction terms: their language, derivatives, tensors and block hierarchy.
//!
//! This crate is the part of swip that knows what a model is. The `reaction_system!` macro and
//! [`RuntimeModel`] both go through its one parser and one checker of the theory's assumptions. Programs depend
//! on `swip-core`, whose `model` module re-exports everything here.

mod builder;
mod dependencies;
mod equations;
mod error;
mod general;
mod handles;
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
#[doc(hidden)]
pub mod expression;
#[doc(hidden)]
pub mod language;

pub use builder::RuntimeModelBuilder;
#[doc(hidden)]
pub use dependencies::hierarchy;
pub use equations::Equations;
pub use error::ModelError;
pub use handles::{Input, Species};
pub use model::Model;
pub use runtime::RuntimeModel;
pub use sign::Sign;
pub use structure::Structure;
pub use tensors::{Tensor, Tensors};
pub use term::Term;
pub use theory::{Violation, ViolationKind};
