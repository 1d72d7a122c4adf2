//! Linux's limits on memory: the machine's, the process's own, and those of its control groups.

use std::path::{Path, PathBuf};
use std::sync::{Once, mpsc};
use std::time::Duration;

const KIB: u64 = 1024;
const ADDRESS_SPACE: &str = "Max address space";
/// A worker that is busy for longer has its arena already.
const THREAD_START: Duration = Duration::from_millis(200);

/// Under `ulimit -v`, lets the workers take their address space before the rest is measured: glibc
/// sets 64 MiB aside for a thread when it first allocates.
pub(super) fn settle_address_space() {
    static SETTLED: Once = Once::new();
    SETTLED.call_once(|| {
        if number_after(&read("/proc/self/limits".as_ref()), ADDRESS_SPACE).is_some() {
            // `rayon::broadcast` would wait for ever for a worker that waits for this thread.
            let (sender, receiver) = mpsc::channel();
            rayon::spawn_broadcast(move |_| _ = sender.send(Box::new(0_u8)));
            while receiver.recv_timeout(THREAD_START).is_ok() {}
        }
    });
}

/// `root` holds `proc` and `sys`.
pub(super) fn available_memory(root: &Path, processes: u64) -> Option<u64> {
    let proc = |name: &str| read(&root.join("proc").join(name));
    let (machine, limits, status) = (proc("meminfo"), proc("self/limits"), proc("self/status"));
    let bytes = |text: &str, key: &str| Some(number_after(text, key)?.saturating_mul(KIB));

    let uncommitted = || {
        let forbids_overcommit = proc("sys/vm/overcommit_memory").trim() == "2";
        let limit = bytes(&machine, "CommitLimit:").filter(|_| forbids_overcommit)?;
        Some(limit.saturating_sub(bytes(&machine, "Committed_AS:")?))
    };
    let under_ulimit = |limit: &str, used: &str| {
        Some(number_after(&limits, limit)?.saturating_sub(bytes(&status, used).unwrap_or(0)))
    };
    let groups = control_groups(&proc("self/cgroup"), &proc("self/mountinfo"));
    let in_groups = groups.iter().map(|group| room_in_group(&root.join(group)));
    let shared = [bytes(&machine, "MemAvailable:"), uncommitted()];
    let shares = (shared.into_iter().chain(in_groups)).map(|room| Some(room? / processes));
    // These hold for each process alone.
    let own = [
        under_ulimit(ADDRESS_SPACE, "VmSize:"),
        under_ulimit("Max data size", "VmData:"),
    ];
    shares.chain(own).flatten().min()
}

/// The folders of the process's memory groups and of their ancestors, relative to the root.
fn control_groups(memberships: &str, mounts: &str) -> Vec<PathBuf> {
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let folders = |mount: &str| {
        let (place, kind) = mount.split_once(" - ")?;
        let is_unified = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => true,
            ["cgroup", _, options] if has_memory(options) => false,
            _ => return None,
        };
        let group = memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_mounted_here = match is_unified {
                true => controllers.is_empty(),
                false => has_memory(controllers),
            };
            is_mounted_here.then_some(Path::new(group))
        })?;
        // A container's mount shows only the subtree under `top`.
        let mut fields = place.split(' ').skip(3).map(unescape);
        let (top, mount_point) = (fields.next()?, fields.next()?);
        let mount_point = Path::new(mount_point.trim_start_matches('/'));
        let lineage = group.strip_prefix(top).ok()?.ancestors();
        Some(Vec::from_iter(lineage.map(|group| mount_point.join(group))))
    };
    mounts.lines().filter_map(folders).flatten().collect()
}

fn unescape(field: &str) -> String {
    field.replace(r"\040", " ").replace(r"\134", r"\")
}

/// What a group of version 1 or 2 leaves. Its page cache counts as free, since it would be given up.
fn room_in_group(folder: &Path) -> Option<u64> {
    let number = |name: &str| number_after(&read(&folder.join(name)), "");
    // Past `memory.high` a group is not killed, but all but stopped.
    let limits = ["memory.limit_in_bytes", "memory.max", "memory.high"];
    let statistics = read(&folder.join("memory.stat"));
    // Version 1 tells the limit of ancestors that a container cannot see.
    let inherited = number_after(&statistics, "hierarchical_memory_limit ");
    let limit = limits
        .into_iter()
        .filter_map(number)
        .chain(inherited)
        .min()?;
    let used = number("memory.usage_in_bytes").or_else(|| number("memory.current"));
    let cache = ["active_file ", "inactive_file ", "slab_reclaimable "].map(|key| {
        number_after(&statistics, &format!("total_{key}"))
            .or_else(|| number_after(&statistics, key))
            .unwrap_or(0)
    });
    Some(limit.saturating_sub(used.unwrap_or(0).saturating_sub(cache.iter().sum())))
}

/// Empty if it cannot be read.
fn read(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
}

/// The number that follows `key` at the start of a line; `None` for `max` or `unlimited`.
fn number_after(text: &str, key: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests;
