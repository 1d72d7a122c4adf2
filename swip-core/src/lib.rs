//! Reaction–diffusion systems on polygonal and polyhedral meshes, by the symmetric weighted interior
//! penalty discontinuous Galerkin method.
//!
//! Write the reaction terms in [`reaction_system!`], make a [`Mesh`](mesh::Mesh) or a
//! [`Mesh3`](mesh::Mesh3), and join the two in a [`Problem`]; its page has a whole example. The
//! problem's [`Solver`] builds a [`Simulation`], which
//! advances in time and shows its [`Solution`]. [`study`] measures convergence for any model, and
//! [`theory`] evaluates the stability estimates. The [`manual`] tells the rest.
//!
//! Build with `--release`, or optimise dependencies: the solver is very slow otherwise.
//!
//! | Feature, on by default | Adds |
//! |---|---|
//! | `formats` | Mesh files and label images; VTU, PVD, NIfTI and CSV output |
//! | `plots` | Pictures, animations and charts |
//! | `progress` | A progress bar |

// The macro's expansion says `::swip_core`, also when it is used inside this crate.
extern crate self as swip_core;

mod checkpoint;
mod checks;
mod data;
mod diagnosis;
mod diffusion;
mod file;
mod limiter;
mod operator;
mod pointwise;
mod problem;
mod reaction;
mod run;
mod simulation;
mod solution;
mod space;
mod spectrum;
mod stage;
mod stepping;
mod time;
mod transport;

pub mod error;
// The crate `verification` runs its examples.
#[cfg(all(doc, not(doctest)))]
pub mod manual;
pub mod mesh;
pub mod model;
pub mod output;
#[cfg(feature = "plots")]
pub mod plot;
pub mod study;
pub mod theory;

/// What most programs need, for `use swip_core::prelude::*`.
pub mod prelude {
    pub use crate::mesh::{Boundary, Domain, Mesh, Mesh3};
    // Also unnamed, so that its methods stay in scope in a program with a `Model` of its own.
    pub use crate::model::{Model, Model as _, RuntimeModel};
    pub use crate::study::{Norm, Study};
    pub use crate::{
        Condition, Diffusivity, Flow, LinearSolver, Penalty, Precision, Problem, Reactions,
        Simulation, Solution, Tableau, reaction_system,
    };
}

/// What the macro's expansion and the paper's program use. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use swip_kinetics::__private::*;

    pub use crate::file::write_atomically;

    /// The seam for `swip-petsc`.
    pub mod communicator {
        pub use swip_linear::communicator::{
            Advice, Audience, Cluster, Halo, SharedMatrix, SharedSolver, SparseRows, once,
        };

        /// Makes this thread share its runs, and the machine's memory, with the cluster's processes.
        pub fn join(cluster: std::sync::Arc<dyn Cluster>) {
            use swip_linear::communicator::{self, Communicator};

            communicator::join(cluster);
            crate::machine::count_processes_with(|| Communicator::current().size_on_machine());
        }
    }
}

pub use diffusion::{Diffusivity, Penalty};
pub use error::Error;
pub use problem::{Condition, Problem};
pub use run::Reactions;
pub use simulation::{Flow, Simulation, Solver, Statistics};
pub use solution::{Solution, SolutionOf};
pub use stage::{LinearSolver, Precision};
/// Defines a model from its reaction terms, and checks it against the theory at compile time.
///
/// ```
/// use swip_core::model::Model;
///
/// swip_core::reaction_system! {
///     /// Two misfolded proteins; the first speeds up the second.
///     pub struct Prions {
///         species { amyloid, tau }
///         parameters { boost: nonnegative = 1.0 }
///         d(amyloid)/dt = amyloid * (1 - amyloid);
///         d(tau)/dt = (1 + boost * amyloid) * tau * (1 - tau);
///     }
/// }
///
/// let model = Prions { boost: 2.0 };
/// assert_eq!(model.reaction([0.5, 0.5]), [0.25, 0.5]);
/// assert_eq!(model.blocks(), [[0], [1]]);
/// assert_eq!(Prions::tau.index(), 1);
/// ```
///
/// | Form | Meaning |
/// |---|---|
/// | `species { a, b }` | The unknowns, in the order of every state. |
/// | `parameters { f = 0.04, k: positive = 2 }` | Public `f64` fields, with their defaults and signs. |
/// | `let total = a + b;` | A named subexpression. |
/// | `d(a)/dt = k*a*(1 - total^2);` | A reaction term. The theory covers polynomials of degree at most 3. |
/// | `reactions { a + b -> 2*b @ k; a <-> b @ f, k; b -> 0 @ f; }` | Mass action, added to any `d(..)/dt`. |
/// | `blocks { [a], [b] }` | The hierarchy: checked if given, inferred otherwise. |
/// | `#[outside_theory]` on the struct | Accepts any term: divisors, powers, `exp(u)` and other functions, `if u < 1 { .. } else { .. }`. |
/// | `flux(a) = -a*grad(a) + a*grad(b);` | Under that attribute, adds `−∇·flux` to the equation of `a`. |
/// | `inputs { light }` | Under that attribute, functions of place and time, given by [`Problem::input`]. |
///
pub use swip_macros::reaction_system;
use swip_mesh::machine;
pub use time::{Butcher, Tableau};
