//! How much more memory this process may take.

#[cfg(target_os = "linux")]
mod linux;

use std::sync::OnceLock;

/// A need under this many bytes is not worth asking the system about.
const SMALL_NEED: u64 = 64 << 20;

static PROCESS_COUNT: OnceLock<fn() -> usize> = OnceLock::new();

/// Tells how to count the processes of this machine that are doing the same work as this one.
pub fn count_processes_with(count: fn() -> usize) {
    PROCESS_COUNT.get_or_init(|| count);
}

pub(crate) fn process_count() -> usize {
    PROCESS_COUNT.get().map_or(1, |count| count())
}

/// The least that any limit leaves to each of so many processes, or `None` where the system does not tell.
#[cfg(target_os = "linux")]
pub fn available_memory(processes: usize) -> Option<u64> {
    linux::settle_address_space();
    linux::available_memory("/".as_ref(), processes as u64)
}

/// The least that any limit leaves to each of so many processes, or `None` where the system does not tell.
#[cfg(not(target_os = "linux"))]
pub fn available_memory(processes: usize) -> Option<u64> {
    use sysinfo::{MemoryRefreshKind, System};

    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    // sysinfo gives 0 for "unknown".
    Some(system.available_memory() / processes as u64).filter(|&bytes| bytes > 0)
}

/// The bytes that each of so many processes may have, if they are fewer than `needed`.
pub fn shortage(needed: u64, processes: usize) -> Option<u64> {
    if needed < SMALL_NEED / processes as u64 && can_reserve(needed as usize) {
        return None;
    }
    available_memory(processes).filter(|&available| available < needed)
}

/// Touches no page, so it meets only the limits on address space.
fn can_reserve(bytes: usize) -> bool {
    #[cfg(target_os = "linux")]
    linux::settle_address_space();
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    // An allocation that nothing sees may be optimised away.
    std::hint::black_box(&trial);
    is_granted
}

/// A size of memory as messages give it.
pub fn format_memory(bytes: u64) -> String {
    if bytes < 1_000_000_000 {
        format!("{:.1} MB", bytes as f64 / 1e6)
    } else {
        format!("{:.1} GB", bytes as f64 / 1e9)
    }
}
