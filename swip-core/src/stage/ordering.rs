//! Choosing between a factor and an iteration, and the order of the cells that goes with it.

use swip_linear::{Dissection, Fill, Layout, block_bytes};

use super::memory::{Budget, Footprint};
use super::precision::SMALL_FACTOR_BYTES;
use super::scheme::Scheme;
use crate::error::SetupError;
use crate::problem::Checked;
use crate::space::{Placement, dissect, mode_count, neighbours};
use crate::time::Plan;

/// In space, a factor is made if it takes at most so many multiplications, which is about a second.
const CHEAP_FACTOR: f64 = 4e9;
/// It is also made if it takes at most so many for each entry of the matrix. Beyond that, one
/// factorisation costs as much as dozens of iterative solves.
const CHEAP_PER_ENTRY: f64 = 1000.0;

/// Ordering so many cells takes seconds and memory too.
const MANY_CELLS: usize = 100_000;

/// How the linear equations of implicit stages are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinearSolver {
    /// In the plane `Direct`, unless its factor may not fit in memory. In space, and where
    /// species [live at points](crate::Reactions::Automatic), `Iterative` unless the factor is small.
    #[default]
    Automatic,
    /// A sparse Cholesky factor, which no tensor or cell shape slows down.
    Direct,
    /// Conjugate gradients with a multilevel preconditioner, in memory proportional to the cells.
    Iterative,
}

/// Whether a factor that takes so many multiplications beats an iteration with a matrix of so many entries.
pub(super) fn is_cheap(multiplications: f64, entries: usize) -> bool {
    multiplications <= CHEAP_FACTOR.max(CHEAP_PER_ENTRY * entries as f64)
}

pub(crate) struct Ordering {
    pub layout: Layout,
    pub placement: Placement,
    /// The size of a factor; none if the solver is iterative.
    pub factor_bytes: Option<u64>,
    pub budget: Budget,
}

impl Ordering {
    pub fn choose(
        problem: &Checked<'_>,
        scheme: &Scheme,
        plan: &Plan,
        footprint: Footprint,
    ) -> Result<Self, SetupError> {
        let (mesh, choice) = (&problem.mesh, scheme.linear_solver);
        let size = |cell: usize| mode_count(mesh.dimension(), scheme.degrees[cell]);
        // The blocks of cells of several degrees have about as many entries as those of this many modes.
        let modes = ((0..mesh.cell_count())
            .map(|cell| size(cell).pow(2))
            .sum::<usize>()
            / mesh.cell_count())
        .isqrt();
        let budget = |blocks: usize, factor: Option<u64>, is_direct: bool| {
            Budget::new(problem, scheme, plan, blocks, factor, is_direct)
        };
        let layout = |dissection: &Dissection, cells: &[usize]| {
            Layout::new(dissection, cells.iter().map(|&cell| size(cell)).collect())
        };
        if problem.comm.is_shared() {
            let placement = Placement::shared(mesh, &problem.comm);
            let blocks = mesh
                .cells()
                .map(|cell| 1 + neighbours(mesh, cell.index()).len())
                .sum();
            let budget = budget(blocks, None, false).of_process(&placement.partition);
            budget.check(footprint)?;
            return Ok(Self {
                layout: layout(&Dissection::undivided(&placement.cells), &placement.cells),
                placement,
                factor_bytes: None,
                budget,
            });
        }

        let mut most_bytes = u64::MAX;
        if mesh.cell_count() >= MANY_CELLS {
            // What cannot fit in any order is refused first. Simplices have the fewest neighbours.
            let fewest = mesh.cell_count() * (mesh.dimension() + 1);
            let least = budget(
                fewest,
                Some(fewest as u64 * block_bytes(modes) / 2),
                choice == LinearSolver::Direct,
            );
            least.check(footprint)?;
            most_bytes = least
                .available()
                .filter(|_| choice != LinearSolver::Direct)
                .unwrap_or(u64::MAX);
        }
        let mut dissection = dissect(mesh);
        let placement = Placement::whole(mesh, dissection.order());
        let blocks = placement
            .neighbours
            .iter()
            .map(|around| 1 + around.len())
            .sum();
        let fill = Fill::count(modes, &placement.neighbours, most_bytes);
        let bytes = fill.map(|fill| fill.bytes);
        let is_worth_it = |fill: Fill| {
            // Kinetics keep the steps of such models short, so a few iterations solve a stage.
            if scheme.is_immobile.contains(&true) {
                return fill.bytes <= SMALL_FACTOR_BYTES;
            }
            mesh.dimension() == 2 || is_cheap(fill.multiplications, blocks * modes * modes)
        };
        let fits = |is_direct: bool| budget(blocks, bytes, is_direct).check(footprint).is_ok();
        let is_direct = match choice {
            LinearSolver::Automatic => {
                fill.is_some_and(is_worth_it) && (fits(true) || !fits(false))
            }
            LinearSolver::Direct => true,
            LinearSolver::Iterative => false,
        };
        let budget = budget(blocks, bytes, is_direct);
        budget.check(footprint)?;
        if !is_direct {
            dissection = Dissection::undivided(&placement.cells);
        }
        Ok(Self {
            layout: layout(&dissection, &placement.cells),
            placement,
            factor_bytes: bytes.filter(|_| is_direct),
            budget,
        })
    }
}
