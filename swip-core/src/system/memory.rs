//! Refusing a problem that may not fit, before anything large is allocated.

use super::scheme::Scheme;
use crate::error::SetupError;
use crate::linear::{Accuracy, Layout};
use crate::machine::available_memory;
use crate::problem::Checked;
use crate::reaction::Reaction;
use crate::space::mode_count;
use crate::time::{Integrator, Plan};

/// Fronts, the rows that are being built, and the gaps that they leave add this much to a factor.
const FACTORISATION_OVERHEAD: f64 = 0.45;
/// Up to this [`stiffness`], mixed precision needs less than [`MILD_SHARE`] of a full factor.
const MILD_STIFFNESS: f64 = 2e4;
const MILD_SHARE: f64 = 0.55;

/// The bytes that a run may need, and those that it may have.
pub(crate) struct Budget {
    /// The factors at their peak, with nothing dropped and every tile in `f64`.
    factors: f64,
    others: u64,
    is_mild: bool,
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
        let vectors = (Integrator::vector_count(plan) as u64 + 5)
            * cells
            * modes
            * problem.kinetics.species as u64
            * number;
        let bases = cells * modes * (modes + 1) / 2 * number;
        let reaction = Reaction::estimated_bytes(triangles, scheme.degree, &problem.kinetics);
        let copies = (operators * plan.diagonals.len() as u64) as f64
            + operators.min(1) as f64 * FACTORISATION_OVERHEAD;
        Self {
            factors: copies * full_factor as f64,
            others: operators * matrix + vectors + bases + reaction,
            is_mild: stiffness(problem, scheme, plan) <= MILD_STIFFNESS,
            available: scheme.memory_limit.or_else(available_memory),
        }
    }

    pub fn check(&self, accuracy: Accuracy) -> Result<(), SetupError> {
        let share = if self.is_mild && accuracy == Accuracy::MIXED {
            MILD_SHARE
        } else {
            1.0
        };
        let needed = self.others + (share * self.factors) as u64;
        match self.available {
            Some(available) if needed > available => {
                Err(SetupError::TooLarge { needed, available })
            }
            _ => Ok(()),
        }
    }
}

/// The largest implicit step times the fastest rate of diffusion in a cell, up to a constant.
fn stiffness(problem: &Checked<'_>, scheme: &Scheme, plan: &Plan) -> f64 {
    let rates = problem.operators.iter().flat_map(|(coefficients, _)| {
        let cells = problem.mesh.cells().zip(&coefficients.tensors);
        cells.map(|(cell, tensor)| tensor.trace() * (cell.diameter() / cell.area()).powi(2))
    });
    let shift = scheme.largest_step * plan.diagonals.last().copied().unwrap_or(0.0);
    shift * rates.fold(0.0, f64::max) * scheme.degree.pow(4) as f64
}
