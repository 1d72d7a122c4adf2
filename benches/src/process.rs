//! Running programs, with their time and memory.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

use crate::Outcome;

const PEERS: [&str; 5] = [
    "ngsolve==6.2.2608",
    "nibabel==5.5.0",
    "py-pde==0.59.0",
    "scipy==1.17.1",
    "sme==1.12.0",
];

#[derive(Clone)]
pub struct Finished {
    pub seconds: f64,
    pub megabytes: f64,
    pub output: String,
}

impl Finished {
    /// The numbers on the line of output that starts with `label`.
    pub fn numbers(&self, label: &str) -> Outcome<Vec<f64>> {
        let line = self
            .output
            .lines()
            .find_map(|line| line.strip_prefix(label))
            .ok_or(format!("no `{label}` in the output"))?;
        Ok(line
            .split_whitespace()
            .map(str::parse)
            .collect::<Result<_, _>>()?)
    }
}

/// Runs a whole process.
pub fn run(command: &mut Command) -> Outcome<Finished> {
    let (start, mut output) = (Instant::now(), String::new());
    let mut child = command
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|error| format!("cannot start {command:?}: {error}"))?;
    child
        .stdout
        .take()
        .map(|mut stdout| stdout.read_to_string(&mut output))
        .transpose()?;
    let usage = child.wait4()?;
    if !usage.status.success() {
        return Err(format!("{command:?} failed").into());
    }
    Ok(Finished {
        seconds: start.elapsed().as_secs_f64(),
        megabytes: usage.rusage.maxrss as f64 / 1e6,
        output,
    })
}

/// Runs the commands in turn, `rounds` times over, and keeps each one's run of median time. `check`
/// gets every run with its command's index, and its result is kept too.
pub fn in_turn<const N: usize>(
    rounds: usize,
    mut commands: [Command; N],
    check: impl Fn(usize, &Finished) -> Outcome<f64>,
) -> Outcome<[(Finished, f64); N]> {
    let mut runs = [(); N].map(|()| Vec::new());
    for _ in 0..rounds {
        for (index, (command, runs)) in commands.iter_mut().zip(&mut runs).enumerate() {
            let finished = run(command)?;
            let error = check(index, &finished)?;
            runs.push((finished, error));
        }
    }
    Ok(runs.map(|mut runs| {
        runs.sort_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds));
        runs.swap_remove(rounds / 2)
    }))
}

/// A program beside this one, on two threads as the peer is.
fn swip(name: &str, arguments: &str) -> Outcome<Command> {
    let mut command = Command::new(std::env::current_exe()?.with_file_name(name));
    command
        .args(arguments.split_whitespace())
        .env("RAYON_NUM_THREADS", "2");
    Ok(command)
}

/// This program.
pub fn itself(arguments: &str) -> Outcome<Command> {
    swip("benches", arguments)
}

pub fn variant(arguments: &str) -> Outcome<Command> {
    itself(&format!("variant {arguments}"))
}

pub fn solid(arguments: &str) -> Outcome<Command> {
    itself(&format!("solid {arguments}"))
}

pub fn paper_cases(arguments: &str, out: &Path) -> Outcome<Command> {
    let mut build = Command::new(env!("CARGO"));
    // Beside this crate it gets the same features, so the library is not built again.
    run(build
        .args("build --quiet --release -p paper-cases -p benches".split(' '))
        .current_dir(env!("CARGO_MANIFEST_DIR")))?;
    let mut command = swip("paper-cases", arguments)?;
    command.arg("--out").arg(out);
    Ok(command)
}

/// One of the scripts in `peers/`.
pub fn peer(script: &str, arguments: &str) -> Outcome<Command> {
    let mut command = Command::new(python()?);
    command
        .arg(
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("peers")
                .join(script),
        )
        .args(arguments.split_whitespace());
    Ok(command)
}

/// The fewest seconds that a peer reports in three runs, and what `check` makes of that run. It gets all three.
pub fn fastest(
    script: &str,
    arguments: &str,
    check: impl Fn(&Finished) -> Outcome<f64>,
) -> Outcome<(f64, f64)> {
    let mut best = (f64::INFINITY, 0.0);
    for _ in 0..3 {
        let finished = run(&mut peer(script, arguments)?)?;
        let own = (finished.numbers("seconds")?[0], check(&finished)?);
        best = if own.0 < best.0 { own } else { best };
    }
    Ok(best)
}

fn python() -> Outcome<PathBuf> {
    if let Some(python) = std::env::var_os("SWIP_PYTHON") {
        return Ok(python.into());
    }
    let environment = std::env::current_exe()?.with_file_name("peer-environment");
    let python = environment.join("bin/python");
    if !python.exists() {
        run(Command::new("python3")
            .args(["-m", "venv"])
            .arg(&environment))?;
    }
    run(Command::new(&python)
        .args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
        ])
        .args(PEERS))?;
    Ok(python)
}
