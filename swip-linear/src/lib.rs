//! The linear algebra of swip: vectors and sparse matrices of cell blocks, their solvers, and the
//! SIMD, threads and processes that they run on.
//!
//! Programs depend on `swip-core`. This crate is a part of it, and may change in any release.
//!
//! It sees cell blocks, their graph and the cells' sizes, and knows nothing of meshes or bases but
//! that a cell's first mode is its mean. All arithmetic is in `f64`, in an order that does not
//! depend on the threads.

#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "only swip-core uses these items"
)]

pub mod communicator;
pub mod dense;
pub mod simd;
pub mod threads;
pub mod vector;

mod accuracy;
mod anderson;
mod cholesky;
mod dissection;
mod distributed;
mod elimination;
mod graph;
mod grid;
mod iterative;
mod layout;
mod means;
mod multigrid;
mod solver;
mod stiffness;
mod unknowns;
mod unsymmetric;

pub use accuracy::Accuracy;
pub use anderson::Anderson;
pub use cholesky::{BlockRow, Factor, Matrix};
pub use dissection::Dissection;
pub use distributed::{Distributed, is_stiff};
pub use elimination::Elimination;
pub use graph::{components, invert};
pub use grid::{Ends, Grid, Lattice};
pub use iterative::RowMatrix;
pub use layout::{Fill, Layout, block_bytes};
pub use means::{Link, MeanFluxes};
pub use multigrid::Hierarchy;
pub use solver::{LinearSolver, NotPositiveDefinite, Unsolved};
pub use stiffness::Stiffness;
pub use unknowns::Unknowns;
pub use unsymmetric::{BlockMatrix, DistributedSystem, Fronts, SparseLu, TwoLevel};

/// The most modes that one species may have on a cell: those of degree 10 in space.
pub const MAX_MODES: usize = 286;
