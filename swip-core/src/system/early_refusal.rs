//! Refusing a large problem before its cells are ordered, which takes seconds and memory too.

use super::memory::{Budget, Need};
use super::scheme::Scheme;
use crate::error::SetupError;
use crate::linear::Layout;
use crate::problem::Checked;
use crate::space::{Dissection, mode_count};
use crate::time::Plan;

/// Fewer are ordered at once, and the order gives the exact size of the factor.
const MANY_CELLS: usize = 100_000;
/// The factor of a square of N cells has about this many blocks, times N log₂ N.
const TYPICAL_FILL: f64 = 2.4;

/// Refuses only what would not fit even if the factor had no fill.
pub(super) fn check(
    problem: &Checked<'_>,
    scheme: &Scheme,
    plan: &Plan,
    need: Need,
) -> Result<(), SetupError> {
    let cells = problem.mesh.cell_count();
    if cells < MANY_CELLS {
        return Ok(());
    }
    let no_cells = Dissection {
        own: Vec::new(),
        parts: None,
        cell_count: 0,
    };
    let layout = Layout::new(&no_cells, mode_count(scheme.degree));
    let check_with = |blocks_per_cell: f64| {
        let factor = (blocks_per_cell * cells as f64) as u64 * layout.block_bytes();
        Budget::new(problem, scheme, plan, &layout, factor).check(need)
    };
    // The error should tell what the problem is likely to need, and not the least.
    check_with(1.0).or_else(|_| check_with(TYPICAL_FILL * (cells as f64).log2()))
}
