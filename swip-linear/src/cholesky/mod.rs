//! The sparse Cholesky factor of `Θ + s·K`, made by the multifrontal method.
//!
//! A stage of the time stepper is bound by the bytes that it reads. So the factor is kept as 8×8
//! tiles, each in the shortest number format that meets one accuracy target, and tiles below that
//! target are never formed. No sparse solver crate can do that.

mod direct;
mod factorise;
mod front;
mod matrix;
mod node;
mod pass;
mod rows;
mod sweep;
#[cfg(test)]
mod tests;
mod tile;

pub(crate) use direct::Tiled;
pub use factorise::Factor;
pub use matrix::{BlockRow, Matrix};
