//! Equations that couple all species, and are not symmetric.
//!
//! Where it is affordable, they get an LU factor. Otherwise only the lowest modes do, as the coarse
//! level of an iteration.

mod distributed;
mod frontal;
mod matrix;
#[cfg(test)]
mod tests;
mod two_level;

pub use distributed::DistributedSystem;
pub use frontal::{Fronts, SparseLu};
pub use matrix::BlockMatrix;
pub use two_level::TwoLevel;
