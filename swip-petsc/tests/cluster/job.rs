//! A program that runs alone in the test, or on several processes.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempDir;

pub type Outcome<T = Vec<f64>> = Result<T, Box<dyn std::error::Error>>;

const STAGE: &str = "SWIP_TEST_STAGE";
const FOLDER: &str = "SWIP_TEST_FOLDER";
const NUMBERS: &str = "numbers:";

/// Shared memory and loopback only, and more processes than cores. A run that hangs is ended.
/// The launcher of Open MPI 5 reads `PRTE_MCA_*`, and cannot be held to loopback.
const MPI_SETTINGS: [(&str, &str); 9] = [
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("MPIEXEC_TIMEOUT", "600"),
];

pub struct Job {
    program: fn(&str, &Path) -> Outcome,
    folder: TempDir,
    /// Processes that wait keep their cores busy, so tests take turns.
    _turn: MutexGuard<'static, ()>,
}

/// This process's number, as Open MPI gives it.
pub fn rank() -> Option<usize> {
    env::var("OMPI_COMM_WORLD_RANK").ok()?.parse().ok()
}

impl Job {
    /// The `program` gets the name of a stage, and a folder. Under `mpirun`, this runs it and exits.
    pub fn new(program: fn(&str, &Path) -> Outcome) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        if let (Ok(stage), Some(folder)) = (env::var(STAGE), env::var_os(FOLDER)) {
            swip_petsc::run(|| {
                program(&stage, &PathBuf::from(folder)).map(|numbers| {
                    println!(
                        "\n{NUMBERS} {}",
                        Vec::from_iter(numbers.iter().map(|number| format!("{number:e}")))
                            .join(" ")
                    )
                })
            });
        }
        Self {
            program,
            folder: TempDir::new().unwrap(),
            _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn serial(&self, stage: &str) -> Vec<f64> {
        (self.program)(stage, self.folder()).unwrap()
    }

    pub fn launch(&self, processes: usize, stage: &str, options: &str) -> Output {
        Command::new("mpirun")
            .args(["-n", &processes.to_string()])
            .arg(env::current_exe().unwrap())
            .args([
                "--exact",
                std::thread::current().name().unwrap(),
                "--nocapture",
                "--include-ignored",
            ])
            .envs(MPI_SETTINGS)
            .envs([(STAGE, stage), ("PETSC_OPTIONS", options)])
            .env(FOLDER, self.folder())
            .output()
            .expect("mpirun is installed")
    }

    #[track_caller]
    pub fn shared(&self, processes: usize, stage: &str) -> Vec<f64> {
        numbers(&self.launch(processes, stage, ""))
    }

    /// On 2 and 3 processes, each number is the serial one, to a relative `tolerance`.
    #[track_caller]
    pub fn assert_matches_serial(&self, stage: &str, tolerance: f64) {
        let expected = self.serial(stage);
        for processes in [2, 3] {
            println!("{stage} on {processes} processes");
            assert_close(&self.shared(processes, stage), &expected, tolerance);
        }
    }

    /// The processes end by themselves, and say all of the `words`.
    #[track_caller]
    pub fn assert_fails(&self, processes: usize, stage: &str, words: &[&str]) {
        let output = self.launch(processes, stage, "");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && !message.contains("time limit"),
            "{stage}: {message}"
        );
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{stage}: {message}"
        );
    }
}

#[track_caller]
pub fn numbers(output: &Output) -> Vec<f64> {
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let text = String::from_utf8_lossy(&output.stdout);
    let lines = Vec::from_iter(text.lines().filter_map(|line| line.strip_prefix(NUMBERS)));
    assert_eq!(lines.len(), 1, "only one process prints");
    lines[0]
        .split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(!expected.is_empty() && found.len() == expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * expected.abs(),
            "number {index} is {found:e}, not {expected:e}"
        );
    }
}
