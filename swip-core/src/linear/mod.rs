//! Sparse symmetric matrices of cell blocks, and the solution of `(I + s·K)x = b`.
//!
//! A stage of the time stepper is bound by the bytes that it reads, so the Cholesky factor is kept
//! as 8×8 tiles, each in the shortest number format that meets one accuracy target, and tiles
//! below that target are never formed. No sparse solver crate can do that, hence this one.
//! Where a factor is too large, [`iterative`] stands in for it, and on several processes [`shared`].
//! All arithmetic is in `f64`, in an order that does not depend on the threads.

mod acceleration;
mod accuracy;
mod direct;
mod factorise;
mod front;
mod goal;
mod graph;
mod iterative;
mod layout;
mod matrix;
mod means;
mod node;
mod pass;
mod rows;

mod shared;
mod stiffness;
mod sweep;
mod tile;
mod unsymmetric;

#[cfg(test)]
mod tests;

pub(crate) use acceleration::Acceleration;
pub(crate) use accuracy::Accuracy;
pub(crate) use factorise::{Factor, NotPositiveDefinite};
pub(crate) use graph::components;
pub(crate) use iterative::{Hierarchy, Unsolved};
pub(crate) use layout::{Fill, Layout, block_bytes};
pub(crate) use matrix::{BlockRow, Matrix};
pub(crate) use means::{Link, MeanFluxes};

pub(crate) use shared::{Share, is_stiff};
pub(crate) use stiffness::Stiffness;
pub(crate) use unsymmetric::{BlockMatrix, Fronts, Unsymmetric};
