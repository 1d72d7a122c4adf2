//! Refusing a problem that may not fit, before anything large is allocated.

use sysinfo::{MemoryRefreshKind, System};

use super::settings::Settings;
use crate::error::SetupError;
use crate::linear::Layout;
use crate::problem::Checked;
use crate::reaction::Reaction;
use crate::space::mode_count;
use crate::time::{Integrator, Plan};

/// Fronts and the rows that are being built add about this much to a factor while it is made.
const FACTORISATION_OVERHEAD: f64 = 0.3;

/// `full_factor` is the size of one factor with nothing dropped: the stiffest step's need.
pub(super) fn check(
    problem: &Checked<'_>,
    settings: &Settings,
    plan: &Plan,
    layout: &Layout,
    full_factor: u64,
) -> Result<(), SetupError> {
    let mesh = &problem.mesh;
    let (cells, modes) = (mesh.cell_count() as u64, mode_count(settings.degree) as u64);
    let number = size_of::<f64>() as u64;
    let triangles = mesh.cells().map(|cell| cell.triangles().count()).sum();

    let matrix = (cells + mesh.faces().len() as u64) * layout.block_bytes();
    let operators = problem
        .operators
        .iter()
        .filter(|(coefficients, _)| coefficients.diffuses())
        .count() as u64;
    let implicit = operators * (matrix + plan.diagonals.len() as u64 * full_factor);
    let transient = operators.min(1) * (FACTORISATION_OVERHEAD * full_factor as f64) as u64;
    let vectors = (Integrator::vector_count(plan) as u64 + 5)
        * cells
        * modes
        * problem.kinetics.species as u64
        * number;
    let bases = cells * modes * (modes + 1) / 2 * number;
    let needed = implicit
        + transient
        + vectors
        + bases
        + Reaction::estimated_bytes(triangles, settings.degree, &problem.kinetics);

    match settings.memory_limit.or_else(available) {
        Some(available) if needed > available => Err(SetupError::TooLarge { needed, available }),
        _ => Ok(()),
    }
}

/// `None` where the system does not tell.
fn available() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let free = Some(system.available_memory()).filter(|&bytes| bytes > 0)?;
    // A container's "free" memory leaves out its page cache, which would be given up.
    Some(system.cgroup_limits().map_or(free, |limits| {
        free.min(limits.total_memory.saturating_sub(limits.rss))
    }))
}
