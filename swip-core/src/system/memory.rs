//! Refusing a problem that may not fit, before anything large is allocated.

use super::scheme::Scheme;
use crate::error::SetupError;
use crate::linear::{Acceleration, Layout};
use crate::machine::available_memory;
use crate::problem::Checked;
use crate::reaction::Reaction;
use crate::space::mode_count;
use crate::time::{Integrator, Plan};

/// Fronts, the rows that are being built, and the gaps that they leave add this much to a factor.
const FACTORISATION_OVERHEAD: f64 = 0.45;
/// A sparse LU factorisation, with its pivoting, fills in this much more than two Cholesky factors.
const PIVOTING_FILL: u64 = 3;

/// How the reactions are treated.
#[derive(Clone, Copy)]
pub(crate) enum Need {
    Explicit,
    Implicit,
    Coupled,
}

/// The bytes that a run may need, and those that it may have.
pub(crate) struct Budget {
    explicit: u64,
    /// What implicit reactions add, and what a factor of all species together adds to that.
    implicit: u64,
    coupled: u64,
    available: Option<u64>,
}

impl Budget {
    /// `full_factor` is the size of one factor with nothing dropped: the stiffest step's need.
    pub fn new(
        problem: &Checked<'_>,
        scheme: &Scheme,
        plan: &Plan,
        layout: &Layout,
        full_factor: u64,
    ) -> Self {
        let mesh = &problem.mesh;
        let (cells, modes) = (mesh.cell_count() as u64, mode_count(scheme.degree) as u64);
        let number = size_of::<f64>() as u64;
        let triangles = mesh.cells().map(|cell| cell.triangles().count()).sum();

        let matrix = (cells + mesh.faces().len() as u64) * layout.block_bytes();
        let operators = problem
            .operators
            .iter()
            .filter(|(coefficients, _)| coefficients.diffuses())
            .count() as u64;
        let species = problem.kinetics.species as u64;
        let vector = cells * modes * species * number;
        let loads = if problem.source.is_some() || !problem.point_sources.is_empty() {
            plan.stages.len() + 2
        } else {
            0
        };
        let vectors = (Integrator::vector_count(plan) + loads + 5) as u64 * vector;
        let bases = cells * modes * (modes + 1) / 2 * number;
        let reaction = Reaction::estimated_bytes(triangles, scheme.degree, &problem.kinetics);
        let copies = (operators * plan.diagonals.len() as u64) as f64
            + operators.min(1) as f64 * FACTORISATION_OVERHEAD;
        Self {
            explicit: (copies * full_factor as f64) as u64
                + operators * matrix
                + vectors
                + bases
                + reaction,
            implicit: (species - operators) * full_factor
                + (3 * modes * species + Acceleration::VECTORS as u64 + 8) * vector,
            coupled: 2 * PIVOTING_FILL * species * species * full_factor,
            available: scheme.memory_limit.or_else(available_memory),
        }
    }

    pub fn check(&self, need: Need) -> Result<(), SetupError> {
        let needed = self.bytes(need);
        match self.available {
            Some(available) if needed > available => {
                Err(SetupError::TooLarge { needed, available })
            }
            _ => Ok(()),
        }
    }

    pub fn bytes(&self, need: Need) -> u64 {
        self.explicit
            + match need {
                Need::Explicit => 0,
                Need::Implicit => self.implicit,
                Need::Coupled => self.implicit + self.coupled,
            }
    }
}
