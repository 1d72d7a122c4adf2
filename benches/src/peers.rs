//! Test case 3 and its variants, beside NGSolve.

use std::hint::black_box;

use rayon::prelude::*;

use crate::check::{CASE_3_AT_10, agree};
use crate::process::{self, Finished, paper_cases, peer, variant};
use crate::{Outcome, best_of_three};

const STAGES_PER_STEP: f64 = 5.0;

pub fn case3() -> Outcome {
    let out = tempfile::tempdir()?;
    let case3 = || paper_cases("case3 --no-figures", out.path());
    let mut serial = case3()?;
    serial.env("RAYON_NUM_THREADS", "1");
    let commands = [
        case3()?,
        peer("case3.py", "cg")?,
        peer("case3.py", "dg")?,
        serial,
        paper_cases("all", out.path())?,
    ];
    let check = |index: usize, run: &Finished| {
        let masses = if matches!(index, 1 | 2) {
            run.numbers("t=10 mass")?
        } else {
            take_masses(out.path())?
        };
        agree("case 3", &masses, &CASE_3_AT_10, 5e-6)
    };
    let runs = process::in_turn(3, commands, check)?;
    let [ours, cg, _, serial, paper] = runs.each_ref().map(|(run, _)| run);
    println!(
        "{:<12} {:>8} {:>10} {:>8} {:>21}",
        "case 3", "seconds", "over swip", "peak MB", "mass error at t = 10"
    );
    for (name, (run, error)) in ["swip", "NGSolve cg", "NGSolve dg"].into_iter().zip(&runs) {
        println!(
            "{name:<12} {:>8.2} {:>10.2} {:>8.0} {error:>21.0e}",
            run.seconds,
            run.seconds / ours.seconds,
            run.megabytes
        );
    }
    println!("two threads over one: {:.2}", serial.seconds / ours.seconds);
    println!(
        "the whole paper with figures: {:.1} s, {:.2} times NGSolve cg",
        paper.seconds,
        paper.seconds / cg.seconds
    );

    let steps = process::run(&mut variant("")?)?;
    agree("case 3", &steps.numbers("masses")?, &CASE_3_AT_10, 5e-6)?;
    let [bytes, seconds] = [
        steps.numbers("bytes per step")?[0],
        steps.numbers("seconds per step")?[0],
    ]
    .map(|x| x / STAGES_PER_STEP);
    let bandwidth = bandwidth()?;
    println!(
        "a stage reads {:.1} MB, which takes {:.2} ms at the measured {:.0} GB/s;",
        bytes / 1e6,
        1e3 * bytes / bandwidth,
        bandwidth / 1e9
    );
    println!(
        "it takes {:.2} ms, {:.1} times that limit",
        1e3 * seconds,
        seconds * bandwidth / bytes
    );
    Ok(())
}

/// Reads the masses at t = 10 from the paper's program's table, and removes that, so that the next
/// run must write its own.
fn take_masses(folder: &std::path::Path) -> Outcome<Vec<f64>> {
    let path = folder.join("case3.csv");
    let table = std::fs::read_to_string(&path)?;
    std::fs::remove_file(path)?;
    let row = table
        .lines()
        .find_map(|line| line.strip_prefix("10,"))
        .ok_or("case3.csv lacks t = 10")?;
    Ok(row
        .split(',')
        .take(2)
        .map(str::parse)
        .collect::<Result<_, _>>()?)
}

/// Bytes a second, for two threads that read far more than the caches hold.
fn bandwidth() -> Outcome<f64> {
    let data = vec![1_u64; 64 << 20];
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    let sum = || {
        black_box(&data)
            .par_chunks(1 << 20)
            .map(|chunk| chunk.iter().sum::<u64>())
            .sum::<u64>()
    };
    let (_, seconds) = best_of_three(
        || Ok(pool.install(sum)),
        |&sum| agree("the sum", &[sum as f64], &[data.len() as f64], 0.0).map(drop),
    )?;
    Ok(size_of_val(&*data) as f64 / seconds)
}

/// The peer has no polygons, so that variant faces its plain run. Where the problem is not the
/// paper's, the two programs check one another.
pub fn variants() -> Outcome {
    println!(
        "{:<28} {:>8} {:>12} {:>7} {:>12} {:>9}",
        "case 3 to t = 10, seconds", "swip", "NGSolve cg", "ratio", "swip's error", "its error"
    );
    for (name, both, ours_only, tolerance) in [
        ("as in the paper", "", "", 5e-6),
        ("degree 2", "--degree 2", "", 2e-2),
        ("degree 3", "--degree 3", "", 5e-4),
        ("degree 6", "--degree 6", "", 5e-6),
        ("degree 8", "--degree 8", "", 5e-6),
        ("a tensor per species", "--tensors", "", 2e-5),
        ("non-convex cells", "", "--non-convex", 2e-5),
        ("stiff: diffusion 1", "--diffusion 1", "", 5e-6),
        ("full double precision", "", "--double", 5e-6),
    ] {
        let ours = process::run(&mut variant(&format!("{both} {ours_only}"))?)?;
        let other = process::run(&mut peer("case3.py", &format!("cg --steps 100 {both}"))?)?;
        let masses = [ours.numbers("masses")?, other.numbers("t=10 mass")?];
        let is_the_papers = both.is_empty() || both.starts_with("--degree");
        let error = |own: usize| {
            agree(
                name,
                &masses[own],
                if is_the_papers {
                    &CASE_3_AT_10
                } else {
                    &masses[1 - own]
                },
                tolerance,
            )
        };
        println!(
            "{name:<28} {:>8.2} {:>12.2} {:>7.1} {:>12.0e} {:>9.0e}",
            ours.seconds,
            other.seconds,
            other.seconds / ours.seconds,
            error(0)?,
            error(1)?
        );
    }
    Ok(())
}
