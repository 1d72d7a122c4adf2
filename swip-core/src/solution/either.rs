//! Taking a solution of either dimension, with the model as a call's only generic argument.

use std::ops::Deref;

use swip_kinetics::Model;

use super::{Solution, State};

/// A [`Solution`] of the model `M` in the plane or in space, or a pointer to one.
pub trait SolutionOf<M> {
    #[doc(hidden)]
    fn contents(&self) -> Contents<'_>;
}

/// Other crates cannot name this, and so cannot implement the trait.
#[expect(missing_debug_implementations, reason = "no user sees one")]
pub struct Contents<'s>(pub(crate) &'s State);

impl<M: Model, const D: usize> SolutionOf<M> for Solution<M, D> {
    fn contents(&self) -> Contents<'_> {
        Contents(&self.state)
    }
}

impl<M, P: Deref<Target: SolutionOf<M>>> SolutionOf<M> for P {
    fn contents(&self) -> Contents<'_> {
        (**self).contents()
    }
}
