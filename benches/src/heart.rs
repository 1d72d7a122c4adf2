//! Ten Tusscher's cell: one beat beside LSODA, and Niederer's benchmark beside finite differences.
//!
//! The expected times are from `peers/slab.c` at order 6, extrapolated in space and time.

use std::path::Path;
use std::process::Command;

use swip_core::mesh::MeshIn;
use swip_core::prelude::*;

use crate::check::agree;
use crate::process::{self, Finished};
use crate::{Outcome, best_of_three};

const CELL: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../swip-core/examples/ten_tusscher.txt"
);
const SIZE: [f64; 3] = [20.0, 7.0, 3.0];
const DIFFUSION: [f64; 3] = [0.095298, 0.012576, 0.012576];
/// The sheet's probes, with their times of activation and the peer's names for them.
const SHEET: [([f64; 2], f64, &str); 4] = [
    ([0.0, 7.0], 26.38, "P2"),
    ([20.0, 0.0], 31.57, "P3"),
    ([20.0, 7.0], 41.25, "P4"),
    ([10.0, 3.5], 19.21, "P9"),
];
const FAR_CORNER: f64 = 42.3;

/// One run of the benchmark, which prints its times of activation.
#[derive(clap::Args)]
pub struct Tissue {
    degree: usize,
    tolerance: f64,
    end: f64,
    /// Of Voronoi cells, or of boxes along two or three axes
    counts: Vec<usize>,
}

impl Tissue {
    pub fn run(&self) -> Outcome {
        let (sheet, probes) = ([SIZE[0], SIZE[1]], SHEET.map(|(point, ..)| point));
        match self.counts[..] {
            [cells] => self.activate(
                &Mesh::voronoi(&Domain::rectangle([0.0; 2], sheet), cells)?,
                &probes,
            ),
            [x, y] => self.activate(&Mesh::grid([0.0; 2], sheet, [x, y])?, &probes),
            [x, y, z] => self.activate(&Mesh3::grid([0.0; 3], SIZE, [x, y, z])?, &[SIZE]),
            _ => Err("give one, two or three counts".into()),
        }
    }

    fn activate<const D: usize>(&self, mesh: &MeshIn<D>, probes: &[[f64; D]]) -> Outcome
    where
        Diffusivity<D>: From<f64> + From<[[f64; D]; D]>,
    {
        let solver = problem(mesh)?
            .solver()
            .degree(self.degree)
            .tolerance(self.tolerance);
        let mut run = solver.penalty(Penalty::Coercive(0.01)).build()?;
        run.record_activation(0, 0.0, -70.0)?;
        run.advance_to(self.end)?;
        let map = run.activation_map().ok_or("the run has no record")?;
        let times = probes
            .iter()
            .map(|&point| map.activation(point).unwrap_or(f64::NAN));
        println!("times {}", words(times));
        Ok(())
    }
}

fn problem<const D: usize>(mesh: &MeshIn<D>) -> Outcome<Problem<'static, RuntimeModel, D>>
where
    Diffusivity<D>: From<f64> + From<[[f64; D]; D]>,
{
    let text = std::fs::read_to_string(CELL)?;
    let rest = text
        .lines()
        .find_map(|line| line.strip_prefix("// At rest:"));
    let rest = rest.unwrap_or_default().split_whitespace().map(str::parse);
    let rest: Vec<f64> = rest.collect::<Result<_, _>>()?;
    let tensor: [[f64; D]; D] =
        std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j) * DIFFUSION[i]));
    Ok(Problem::new(mesh, RuntimeModel::parse(&text)?)
        .default_diffusion(0.0)
        .diffusion(0, tensor)
        .initial(move |_| rest.clone())
        .input(0, |point, t| {
            35.7143 * f64::from(t < 2.0 && point.iter().all(|&x| x < 1.5))
        }))
}

fn words(numbers: impl IntoIterator<Item = f64>) -> String {
    Vec::from_iter(numbers.into_iter().map(|number| number.to_string())).join(" ")
}

/// The potential after each of swip's steps is compared with LSODA's at a tolerance of 10⁻¹¹. Each
/// program gets the loosest tolerance that meets the bound. Reading the model is not timed.
pub fn beat() -> Outcome {
    const BOUND: f64 = 0.05;
    let problem = problem(&Mesh::grid([0.0; 2], [1.0; 2], [1, 1])?)?;
    let solve = |tolerance: f64| -> Outcome<(Vec<f64>, Vec<f64>)> {
        let mut trace = (Vec::new(), Vec::new());
        problem
            .solver()
            .degree(1)
            .tolerance(tolerance)
            .build()?
            .advance_with(500.0, |run| {
                trace.extend([(run.time(), run.solution().integral(0))]);
                Ok(Flow::Continue)
            })?;
        Ok(trace)
    };
    let peer = |tolerance: f64, times: &[f64]| {
        let mut command = process::peer("beat.py", "")?;
        command
            .arg(CELL)
            .args([tolerance].iter().chain(times).map(f64::to_string));
        process::run(&mut command)
    };
    let tolerances = || (6..14).map(|half| 10_f64.powf(-0.5 * f64::from(half)));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    for tolerance in tolerances() {
        let (times, potentials) = solve(tolerance)?;
        let reference = peer(1e-11, &times)?.numbers("potentials")?;
        let check = |potentials: &[f64]| agree("the beat", potentials, &reference, BOUND);
        let Ok(error) = check(&potentials) else {
            continue;
        };
        let on_one_thread =
            || Ok(pool.install(|| solve(tolerance).map_err(|error| error.to_string()))?);
        let (_, seconds) = best_of_three(on_one_thread, |trace| check(&trace.1).map(drop))?;
        println!("swip   {seconds:.3} s   tolerance {tolerance:.0e}   error {error:.3} mV");
        for tolerance in tolerances() {
            let runs = [
                peer(tolerance, &times)?,
                peer(tolerance, &times)?,
                peer(tolerance, &times)?,
            ];
            if let Ok(error) = check(&runs[0].numbers("potentials")?) {
                let mut own = f64::INFINITY;
                for run in runs {
                    check(&run.numbers("potentials")?)?;
                    own = own.min(run.numbers("seconds")?[0]);
                }
                println!("LSODA  {own:.3} s   tolerance {tolerance:.0e}   error {error:.3} mV");
                println!("swip takes {:.1} times as long", seconds / own);
                return Ok(());
            }
        }
    }
    Err("no tolerance meets the bound".into())
}

fn tissue(threads: usize, arguments: &str) -> Outcome<Command> {
    let mut command = process::itself(&format!("tissue {arguments}"))?;
    command.env("RAYON_NUM_THREADS", threads.to_string());
    Ok(command)
}

/// Compiles the peer into a `folder`, for the processor at hand.
fn finite_differences(folder: &Path) -> Outcome<impl Fn(&str) -> Command> {
    let (source, program) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("peers/slab.c"),
        folder.join("slab"),
    );
    let flags = "-O3 -march=native -ffast-math -fopenmp-simd -lm -o".split(' ');
    process::run(Command::new("cc").arg(source).args(flags).arg(&program))?;
    Ok(move |arguments: &str| {
        let mut command = Command::new(&program);
        command.args(arguments.split(' '));
        command
    })
}

/// The largest relative error of either program's times, unless that is over the `bound`.
fn error(run: &Finished, expected: &[(f64, &str)], bound: f64) -> Outcome<f64> {
    let of_peer = |&(_, name): &(f64, &str)| {
        let mut words = run
            .output
            .split_whitespace()
            .skip_while(|&word| word != name);
        words
            .nth(1)
            .and_then(|time| time.parse().ok())
            .unwrap_or(f64::NAN)
    };
    let times = (run.numbers("times")).unwrap_or_else(|_| expected.iter().map(of_peer).collect());
    let ratios = Vec::from_iter(
        times
            .iter()
            .zip(expected)
            .map(|(time, (own, _))| time / own),
    );
    agree(
        "a time of activation",
        &ratios,
        &vec![1.0; expected.len()],
        bound,
    )
}

fn print(title: &str, names: &[&str], runs: &[(Finished, f64)]) {
    println!(
        "{title:<44} {:>8} {:>10} {:>8} {:>8}",
        "seconds", "over swip", "MB", "error, %"
    );
    for (name, (run, error)) in names.iter().zip(runs) {
        let (seconds, ratio) = (run.seconds, run.seconds / runs[0].0.seconds);
        println!(
            "{name:<44} {seconds:>8.2} {ratio:>10.2} {:>8.0} {:>8.2}",
            run.megabytes,
            100.0 * error
        );
    }
}

/// The peer runs with the fastest settings that a search found for the bound, and with a margin.
pub fn sheet() -> Outcome {
    let folder = tempfile::tempdir()?;
    let peer = finite_differences(folder.path())?;
    let commands = [
        tissue(1, "10 5e-2 42 12 13")?,
        peer("160 142 0 0.022 4"),
        peer("200 194 0 0.0125 4"),
        tissue(1, "8 5e-2 42.5 700")?,
    ];
    let expected = SHEET.map(|(_, time, name)| (time, name));
    let check = |index, run: &Finished| error(run, &expected, if index == 3 { 0.02 } else { 0.01 });
    let names = [
        "swip, 12 × 13 boxes of degree 10",
        "finite differences, 160 × 142",
        "finite differences, 200 × 194",
        "swip, 700 Voronoi cells of degree 8",
    ];
    print("the sheet", &names, &process::in_turn(3, commands, check)?);
    Ok(())
}

pub fn slab() -> Outcome {
    let folder = tempfile::tempdir()?;
    let peer = finite_differences(folder.path())?;
    let commands = [tissue(2, "6 0.1 43.5 24 24 8")?, peer("140 110 47 0.027 4")];
    let check = |_, run: &Finished| error(run, &[(FAR_CORNER, "P8")], 0.015);
    let names = [
        "swip on two threads, 24 × 24 × 8 of degree 6",
        "finite differences, 140 × 110 × 47",
    ];
    print("the slab", &names, &process::in_turn(1, commands, check)?);
    Ok(())
}
