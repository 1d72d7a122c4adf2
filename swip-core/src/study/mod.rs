//! Convergence studies for any model, from one exact solution.

mod carried;
mod convergence;
mod exact;
mod jet;
mod table;

pub use convergence::Study;
pub use jet::Jet;
pub use table::{Norm, Refinement, Row, Table};
