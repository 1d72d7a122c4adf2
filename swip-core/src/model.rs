//! Models: what one tells about itself, and how to build one at run time.
//!
//! Most models are written with [`reaction_system!`](crate::reaction_system), which implements
//! [`Model`]. One that is read from a text, or whose size is known only when the
//! program runs, is a [`RuntimeModel`].

pub use swip_kinetics::{
    Equations, Input, Model, ModelError, RuntimeModel, RuntimeModelBuilder, Sign, Species,
    Structure, Tensor, Tensors, Term, Violation, ViolationKind,
};
