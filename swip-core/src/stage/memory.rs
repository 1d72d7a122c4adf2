//! Refusing a problem that may not fit, before anything large is allocated.

use swip_linear::communicator::Partition;
use swip_linear::{Anderson, block_bytes};

use super::scheme::Scheme;
use crate::error::SetupError;
use crate::machine::available_memory;
use crate::pointwise::Pointwise;
use crate::problem::Checked;
use crate::reaction::Reaction;
use crate::space::{as_box, fitted_points, mode_count};
use crate::time::{Integrator, Plan};

/// Fronts, the rows that are being built, and the gaps that they leave add this much to a factor.
const FACTORISATION_OVERHEAD: f64 = 0.45;
/// An LU factor, with its matrix and its fronts, needs this much more than two Cholesky factors.
const LU_OVERHEAD: u64 = 2;

/// Lanes that lack a neighbour add this much to an iterative solver's matrix.
const PADDING: f64 = 0.15;
/// The vectors of an iterative solve.
const ITERATION_VECTORS: u64 = 8;

/// PETSc holds a matrix, its shifted copy and a preconditioner, with their indices. Each is under this many of ours.
const SHARED_COPY: f64 = 1.5;

/// What a run holds in memory, by how its reactions are solved.
#[derive(Clone, Copy)]
pub(crate) enum Footprint {
    Explicit,
    Implicit,
}

/// The bytes that a run may need, and those that it may have.
#[derive(Clone)]
pub(crate) struct Budget {
    explicit: u64,
    /// What implicit reactions add.
    implicit: u64,
    /// For each pair of species in a group that is solved for together, its matrix and its factor.
    coupled: [u64; 2],
    available: Option<u64>,
}

impl Budget {
    /// The matrix has so many `blocks`. `full_factor` is the size of one factor with nothing dropped,
    /// which is the stiffest step's need; none if that is more than there is.
    pub fn new(
        problem: &Checked<'_>,
        scheme: &Scheme,
        plan: &Plan,
        blocks: usize,
        full_factor: Option<u64>,
        is_direct: bool,
    ) -> Self {
        let mesh = &problem.mesh;
        let block = mode_count(mesh.dimension(), scheme.degree);
        let (cells, modes, number) = (
            mesh.cell_count() as u64,
            block as u64,
            size_of::<f64>() as u64,
        );
        let operators = problem
            .operators
            .iter()
            .filter(|(coefficients, _)| coefficients.diffuses())
            .count() as u64;
        let immobile = scheme
            .is_immobile
            .iter()
            .map(|&is| u64::from(is))
            .sum::<u64>();
        let species = problem.kinetics.species as u64 - immobile;
        let vector = cells * (modes * species + immobile) * number;
        let has_source = problem.source.is_some() || !problem.point_sources.is_empty();
        let loads = if has_source { plan.stages.len() + 2 } else { 0 };
        let vectors = (Integrator::vector_count(plan) + loads + 5) as u64 * vector;
        let boxes = mesh.cells().filter(|&cell| as_box(cell).is_some()).count() as u64;
        let bases = (cells - boxes) * modes * (modes + 1) / 2 * number;
        let composite = mesh
            .cells()
            .filter(|&cell| mesh.dimension() == 3 && cell.pieces().len() > 1)
            .count() as u64;
        let rules = composite * 5 * fitted_points(scheme.degree) as u64 * number;
        let ([reaction, responses], pattern) = if immobile > 0 {
            let bytes =
                Pointwise::estimated_bytes(problem, [scheme.degree, plan.stages.len()], immobile);
            (bytes, species * species)
        } else {
            let bytes = Reaction::estimated_bytes(mesh, scheme.degree, &problem.kinetics);
            ([bytes, 0], problem.kinetics.pattern().len() as u64)
        };
        let shifts = plan.diagonals.len() as u64;
        let (factor, solver) = match full_factor.filter(|_| is_direct) {
            Some(factor) => {
                let copies =
                    (operators * shifts) as f64 + operators.min(1) as f64 * FACTORISATION_OVERHEAD;
                (
                    factor,
                    (copies * factor as f64) as u64
                        + operators * (blocks as u64 + cells) / 2 * block_bytes(block),
                )
            }
            None => {
                // A box couples each mode only to those along the axes, and across them with a full tensor.
                let per_row = (boxes * modes.min(3 * scheme.degree as u64)
                    + (cells - boxes) * modes) as f64
                    / cells as f64;
                let matrix =
                    ((1.0 + PADDING) * per_row * (blocks as u64 * modes * number) as f64) as u64;
                let copy = (SHARED_COPY * matrix as f64) as u64;
                let (matrix, factor) = if problem.comm.is_shared() {
                    (copy, 2 * copy)
                } else {
                    (matrix, cells * modes * (modes + 1) / 2 * number)
                };
                (
                    factor,
                    operators * (matrix + shifts * factor) + ITERATION_VECTORS * vector,
                )
            }
        };
        let matrix = blocks as u64 * modes * modes * number;
        // A cell has a block for each pair of species that react, in the Jacobian and in its factors.
        let reacting = 3 * (pattern + species);
        let cell_blocks = reacting * cells * modes * modes * number;
        // Transport turns implicit when it must.
        let transport = if problem.laws.is_empty() {
            0
        } else {
            problem
                .laws
                .estimated_bytes(mesh, scheme.degree, plan.stages.len())
                + (2 * species + operators) * matrix
                + cell_blocks
                + (2 * Anderson::VECTORS as u64 + 8) * vector
        };
        Self {
            explicit: solver
                + vectors
                + bases
                + reaction
                + transport
                + if has_source { rules } else { 0 },
            implicit: (species - operators) * factor
                + responses
                + cell_blocks
                + (Anderson::VECTORS as u64 + 8) * vector
                + if has_source { 0 } else { rules },
            coupled: [
                matrix,
                full_factor
                    .or(problem
                        .comm
                        .is_shared()
                        .then(|| blocks as u64 * block_bytes(block)))
                    .map_or(u64::MAX, |factor| factor.saturating_mul(2 * LU_OVERHEAD)),
            ],
            available: (scheme.memory_limit)
                .or_else(|| available_memory(problem.comm.size_on_machine())),
        }
    }

    /// That of the process with the most cells and the least memory.
    pub fn of_process(self, part: &Partition) -> Self {
        let share = part.comm.max(part.numbers.len() as f64) / part.cell_count() as f64;
        let own = |bytes: u64| (share * bytes as f64) as u64;
        let available = part.comm.merge(
            self.available.map_or(f64::INFINITY, |bytes| bytes as f64),
            f64::min,
        );
        Self {
            explicit: own(self.explicit),
            implicit: own(self.implicit),
            coupled: self.coupled.map(own),
            available: available.is_finite().then_some(available as u64),
        }
    }

    pub fn available(&self) -> Option<u64> {
        self.available
    }

    pub fn check(&self, footprint: Footprint) -> Result<(), SetupError> {
        let needed = self.bytes(footprint);
        match self.available {
            Some(available) if needed > available => {
                Err(SetupError::TooLarge { needed, available })
            }
            _ => Ok(()),
        }
    }

    fn bytes(&self, footprint: Footprint) -> u64 {
        match footprint {
            Footprint::Explicit => self.explicit,
            Footprint::Implicit => self.explicit + self.implicit,
        }
    }

    /// What an implicit run leaves.
    pub fn spare(&self) -> u64 {
        let needed = self.bytes(Footprint::Implicit);
        (self.available).map_or(u64::MAX, |available| available.saturating_sub(needed))
    }

    /// What it leaves beside the matrices of groups with so many `pairs` of species in all.
    pub fn beside_matrices(&self, pairs: u64) -> Result<u64, SetupError> {
        let matrices = pairs * self.coupled[0];
        match self.available {
            Some(available) if matrices > available => Err(SetupError::TooLarge {
                needed: self.explicit + matrices,
                available,
            }),
            _ => Ok(self.spare().saturating_sub(matrices)),
        }
    }

    /// The bytes of those groups' whole factors.
    pub fn coupled_factors(&self, pairs: u64) -> u64 {
        self.coupled[1].saturating_mul(pairs)
    }
}
