//! The paper's theory, executable: bounds of the diffusion form, energies along a run, and the
//! stability estimates that bound them.
//!
//! ```
//! use swip_core::prelude::*;
//! use swip_core::theory::{Constants, Energies};
//!
//! reaction_system! {
//!     struct Fisher {
//!         species { u }
//!         d(u)/dt = u * (1 - u);
//!     }
//! }
//!
//! let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
//! let problem = Problem::new(&mesh, Fisher)
//!     .diffusion(Fisher::u, 0.5)
//!     .dirichlet(Boundary::all(), |_, _| [0.0])
//!     .initial(|[x, y]| [8.0 * x * (1.0 - x) * y * (1.0 - y)]);
//! let mut run = problem.solver().time_step(0.01).build()?;
//!
//! let bounds = run.stability_bounds(0.2, Constants::estimate(&run)?)?;
//! let mut energies = Energies::new(run.solution());
//! run.advance_with(0.2, |run| {
//!     energies.record(run.solution())?;
//!     Ok(Flow::Continue)
//! })?;
//!
//! for (bound, energies) in bounds.blocks().iter().zip(energies.blocks()) {
//!     assert!(energies[20].e1_squared <= bound.e1_squared(0.2).unwrap());
//! }
//! # Ok::<(), swip_core::Error>(())
//! ```

mod constants;
mod energy;
mod estimates;
mod form;
mod hypotheses;
mod perov;
mod stability;

pub use constants::Constants;
pub use energy::{Energies, Energy};
pub use form::FormBounds;
pub use perov::perov_bound;
pub use stability::{BlockBounds, StabilityBounds};
