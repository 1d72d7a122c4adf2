use super::*;

const MIB: u64 = 1 << 20;
const MACHINE: (&str, &str) = (
    "proc/meminfo",
    "MemTotal:       16777216 kB\nMemAvailable:    8388608 kB\n\
     CommitLimit:     4194304 kB\nCommitted_AS:    1048576 kB\n",
);
const UNIFIED: (&str, &str) = (
    "proc/self/mountinfo",
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n\
     30 22 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n",
);

/// What a system with these files leaves.
fn available(files: &[(&str, &str)]) -> Option<u64> {
    available_to_each(1, files)
}

fn available_to_each(processes: u64, files: &[(&str, &str)]) -> Option<u64> {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = root.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    available_memory(root.path(), processes)
}

#[test]
fn no_memory_is_not_taken_for_no_answer() {
    assert_eq!(available(&[]), None);
    assert_eq!(
        available(&[("proc/meminfo", "MemAvailable: 0 kB")]),
        Some(0)
    );
    assert_eq!(available(&[MACHINE]), Some(8192 * MIB));
}

#[test]
fn a_machine_that_does_not_overcommit_leaves_what_is_uncommitted() {
    let strict = ("proc/sys/vm/overcommit_memory", "2\n");
    assert_eq!(available(&[MACHINE, strict]), Some(3072 * MIB));
}

#[test]
fn a_ulimit_leaves_what_the_process_has_not_taken() {
    let under = |data: &str, space: &str| {
        let limits = format!(
            "Max data size   {data}   unlimited   bytes\nMax address space   {space}   unlimited   bytes\n"
        );
        let status = "VmSize:\t  204800 kB\nVmData:\t  102400 kB\n";
        let process = [("proc/self/limits", &*limits), ("proc/self/status", status)];
        available(&[MACHINE, process[0], process[1]]).map(|bytes| bytes / MIB)
    };
    assert_eq!(under("unlimited", "unlimited"), Some(8192));
    assert_eq!(under("1073741824", "unlimited"), Some(924));
    assert_eq!(under("unlimited", "1073741824"), Some(824));
    assert_eq!(under("unlimited", "1000"), Some(0));
}

#[test]
fn processes_share_the_machine_and_their_job_but_not_a_ulimit() {
    let files = [
        MACHINE,
        ("proc/self/limits", "Max address space 1073741824 unlimited"),
        UNIFIED,
        ("proc/self/cgroup", "0::/job\n"),
        ("sys/fs/cgroup/job/memory.max", "1000\n"),
    ];
    assert_eq!(available_to_each(4, &files[..1]), Some(2048 * MIB));
    assert_eq!(available_to_each(4, &files[..2]), Some(1024 * MIB));
    assert_eq!(available_to_each(4, &files), Some(250));
}

#[test]
fn a_job_is_bound_by_the_tightest_of_its_ancestors() {
    let files = [
        MACHINE,
        UNIFIED,
        ("proc/self/cgroup", "0::/slurm/job_7/step_0\n"),
        ("sys/fs/cgroup/slurm/memory.max", "9000\n"),
        ("sys/fs/cgroup/slurm/job_7/memory.max", "1000\n"),
        ("sys/fs/cgroup/slurm/job_7/memory.current", "700\n"),
        (
            "sys/fs/cgroup/slurm/job_7/memory.stat",
            "anon 150\nfile 550\nshmem 50\ninactive_file 300\nactive_file 200\n",
        ),
        ("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
        ("sys/fs/cgroup/slurm/job_8/memory.max", "1\n"),
        ("sys/fs/cgroup/slurm/job_7/step_0/memory.high", "600\n"),
    ];
    assert_eq!(available(&files[..9]), Some(800));
    assert_eq!(available(&files), Some(600));
}

#[test]
fn version_1_is_found_beside_version_2_and_in_a_container() {
    for (top, folder) in [("/", "memory/batch/job 7"), (r"/batch/job\0407", "memory")] {
        let mounts = format!(
            "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
             36 32 0:33 {top} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n\
             42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
        );
        let [limit, usage, statistics] = ["limit_in_bytes", "usage_in_bytes", "stat"]
            .map(|name| format!("sys/fs/cgroup/{folder}/memory.{name}"));
        let with = |inherited: u64| {
            let lines = format!(
                "active_file 1\nhierarchical_memory_limit {inherited}\ntotal_active_file 400\n"
            );
            available(&[
                MACHINE,
                ("proc/self/mountinfo", &mounts),
                ("proc/self/cgroup", "4:memory:/batch/job 7\n1:cpu:/\n0::/\n"),
                (&limit, "1000\n"),
                (&usage, "700\n"),
                (&statistics, &lines),
            ])
        };
        assert_eq!([with(1000), with(500)], [Some(700), Some(200)], "{top}");
    }
}

#[test]
fn this_machine_tells_its_memory() {
    let total = number_after(&read("/proc/meminfo".as_ref()), "MemTotal:").unwrap() * KIB;
    assert!((1..=total).contains(&crate::machine::available_memory(1).unwrap()));
}
