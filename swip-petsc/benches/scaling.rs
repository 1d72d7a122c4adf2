//! Time, memory and iterations on several processes of one machine, beside the serial solver.

use std::env;
use std::error::Error;
use std::process::Command;
use std::time::Instant;

use swip_core::prelude::*;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const DEGREE: usize = 3;
const STEP: f64 = 0.1;
const STEPS: usize = 2;
/// Each of the default scheme's five stages solves once.
const SOLVES: f64 = 5.0 * STEPS as f64;
/// Diffusivities with which a step crosses about a cell, and the whole cube.
const MILD: f64 = 0.01;
const STIFF: f64 = 10.0;

reaction_system! {
    struct Fisher {
        species { u }
        d(u)/dt = u * (1 - u);
    }
}

#[derive(Clone, Copy, Debug)]
enum Workers {
    Threads(usize),
    Processes(usize),
}

/// The largest of all processes' figures.
struct Figures {
    seconds: f64,
    megabytes: f64,
    iterations: f64,
    mass: f64,
}

fn main() -> Outcome {
    match &Vec::from_iter(env::args().skip(1))[..] {
        [way, side, diffusivity] if way == "serial" => solve(side.parse()?, diffusivity.parse()?),
        [way, side, diffusivity] if way == "shared" => {
            swip_petsc::run(|| solve(side.parse()?, diffusivity.parse()?))
        }
        _ => compare(),
    }
}

fn compare() -> Outcome {
    use Workers::{Processes, Threads};
    println!("  cells  step   workers       seconds  MB each  iterations  mass error");
    let all = [
        Threads(1),
        Threads(2),
        Processes(1),
        Processes(2),
        Processes(4),
    ];
    rows(27, MILD, &all)?;
    [10, 20, 30]
        .into_iter()
        .try_for_each(|side| rows(side, STIFF, &[Threads(2), Processes(2)]))
}

/// All must find the mass that the first does.
fn rows(side: usize, diffusivity: f64, all: &[Workers]) -> Outcome {
    let (kind, mut expected) = (if diffusivity == MILD { "mild" } else { "stiff" }, None);
    for &workers in all {
        let Figures {
            seconds,
            megabytes,
            iterations,
            mass,
        } = launch(workers, side, diffusivity)?;
        let error = (mass / *expected.get_or_insert(mass) - 1.0).abs();
        let (cells, workers) = (side.pow(3), format!("{workers:?}"));
        println!(
            "{cells:7}  {kind:6} {workers:13} {seconds:7.1} {megabytes:8.0} {iterations:11.1} {error:11.0e}"
        );
        assert!(error < 1e-7, "that mass is wrong");
    }
    Ok(())
}

fn launch(workers: Workers, side: usize, diffusivity: f64) -> Outcome<Figures> {
    let program = env::current_exe()?;
    let mut command;
    match workers {
        Workers::Threads(count) => {
            command = Command::new(program);
            command
                .arg("serial")
                .env("RAYON_NUM_THREADS", count.to_string());
        }
        Workers::Processes(count) => {
            command = Command::new("mpirun");
            command
                .args(["--oversubscribe", "-n", &count.to_string()])
                .arg(program)
                .arg("shared");
        }
    }
    let output = command
        .args([side.to_string(), diffusivity.to_string()])
        .output()?;
    let text = String::from_utf8(output.stderr)?;
    if !output.status.success() {
        return Err(text.into());
    }
    let largest = |name: &str| {
        let numbers = text
            .split_whitespace()
            .filter_map(|word| word.strip_prefix(name)?.parse().ok());
        numbers
            .reduce(f64::max)
            .ok_or(format!("`{name}` is not in {text}"))
    };
    Ok(Figures {
        seconds: largest("seconds=")?,
        megabytes: largest("kB=")? * 1.024e-3,
        iterations: largest("iterations=")? / SOLVES,
        mass: largest("mass=")?,
    })
}

fn solve(side: usize, diffusivity: f64) -> Outcome {
    let start = Instant::now();
    let problem = Problem::new(&Mesh3::grid([0.0; 3], [1.0; 3], [side; 3])?, Fisher)
        .diffusion(Fisher::u, diffusivity)
        .initial(|[x, y, z]| [(-10.0 * (x * x + y * y + z * z)).exp()]);
    let mut run = problem.solver().degree(DEGREE).time_step(STEP).build()?;
    run.advance_to(STEPS as f64 * STEP)?;
    let (mass, iterations) = (
        run.solution().integral(Fisher::u),
        run.statistics().linear_iterations,
    );
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status
        .split_whitespace()
        .skip_while(|&word| word != "VmHWM:")
        .nth(1)
        .ok_or("the peak of memory is not known")?;
    // In one piece, or the processes' lines would mix.
    let line = format!(
        "seconds={} kB={peak} iterations={iterations} mass={mass}\n",
        start.elapsed().as_secs_f64()
    );
    eprint!("{line}");
    Ok(())
}
