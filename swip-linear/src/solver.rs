//! What all solvers of linear equations have in common.

use crate::Unknowns;
use crate::layout::{Layout, Visit};

/// Species with the same matrix and the same `Θ`, which share a factor or a preconditioner.
pub(crate) struct Group {
    pub matrix: usize,
    pub species: Vec<usize>,
    /// By position; empty for the identity.
    pub damping: Vec<f64>,
}

/// A species whose matrix has no Cholesky factor.
pub type Breakdown = (usize, NotPositiveDefinite);

/// The position of the cell at which a factorisation broke down.
#[derive(Debug)]
pub struct NotPositiveDefinite(pub usize);

/// A solve that did not converge, and where its residual was worst.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unsolved {
    pub species: usize,
    /// The cell's number, which on one process is its position.
    pub position: usize,
    /// Whether it met a function of negative energy.
    pub is_indefinite: bool,
    /// Those that were spent in vain.
    pub iterations: u64,
}

/// A factor or an iteration that is set up for one matrix `A`. Vectors follow the map of unknowns.
pub trait LinearSolver: Send + Sync {
    /// Replaces `b` by about `A⁻¹b`, and gives the iterations that it took, summed over the species.
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved>;

    /// Lets later solves stop when their error is each species' `share` of a `state`.
    fn aim(&mut self, _state: &[f64], _share: &dyn Fn(usize) -> f64) {}

    /// Finishes one solve, lets `visit` change each portion of the vector, and starts the next solve
    /// with it. Either solve can be left out. A factor fuses the three into one pass over the mesh.
    fn sweep(
        &mut self,
        [finishes, _starts]: [bool; 2],
        (layout, unknowns): (&Layout, &Unknowns),
        vector: &mut [f64],
        visit: &Visit<'_>,
    ) -> Result<u64, Unsolved> {
        let outcome = if finishes { self.solve(vector) } else { Ok(0) };
        layout.visit(unknowns, vector, visit, |(), ()| ());
        outcome
    }

    /// The bytes of its factors, which a solve reads twice.
    fn factor_bytes(&self) -> Option<usize> {
        None
    }
}
