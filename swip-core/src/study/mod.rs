//! Checking a solution against mathematics: convergence studies and energies.

mod convergence;
mod energy;
mod exact;
mod jet;
mod table;

pub use convergence::Study;
pub use energy::{Energies, Energy};
pub use jet::Jet;
pub use table::{Norm, Refinement, Row, Table};
