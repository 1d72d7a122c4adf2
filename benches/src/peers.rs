//! Test case 3 and its variants, beside NGSolve.

use std::hint::black_box;

use rayon::prelude::*;

use crate::process::{self, Finished, ngsolve, paper_cases, variant};
use crate::{Outcome, best_of_three};

/// The masses at t = 10, from an independent SWIP solver. They are good to 2e-6.
const REFERENCE: [f64; 2] = [2.087720, 2.295094];
const STAGES_PER_STEP: f64 = 5.0;

pub fn case3() -> Outcome {
    let out = tempfile::tempdir()?;
    let case3 = || paper_cases("case3 --no-figures", out.path());
    let mut serial = case3()?;
    serial.env("RAYON_NUM_THREADS", "1");
    let commands = [
        case3()?,
        ngsolve("case3.py", "cg")?,
        ngsolve("case3.py", "dg")?,
        serial,
        paper_cases("all", out.path())?,
    ];
    let [ours, cg, dg, serial, paper] = process::in_turn(3, commands)?;

    let table = std::fs::read_to_string(out.path().join("case3.csv"))?;
    let row = table
        .lines()
        .find_map(|line| line.strip_prefix("10,"))
        .ok_or("case3.csv lacks t = 10")?;
    let our_masses = row
        .split(',')
        .map(str::parse)
        .collect::<Result<Vec<f64>, _>>()?;
    println!(
        "{:<12} {:>8} {:>10} {:>8} {:>22}",
        "case 3", "seconds", "over swip", "peak MB", "mass errors at t = 10"
    );
    for (name, run, masses) in [
        ("swip", &ours, our_masses),
        ("NGSolve cg", &cg, cg.numbers("t=10 mass")?),
        ("NGSolve dg", &dg, dg.numbers("t=10 mass")?),
    ] {
        let errors = [0, 1].map(|i| (masses[i] - REFERENCE[i]).abs());
        println!(
            "{name:<12} {:>8.2} {:>10.2} {:>8.0} {:>14.0e} {:>7.0e}",
            run.seconds,
            run.seconds / ours.seconds,
            run.megabytes,
            errors[0],
            errors[1]
        );
    }
    println!("two threads over one: {:.2}", serial.seconds / ours.seconds);
    println!(
        "the whole paper with figures: {:.1} s, {:.2} times NGSolve cg",
        paper.seconds,
        paper.seconds / cg.seconds
    );

    let steps = process::run(&mut variant("")?)?;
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
    let (_, seconds) = best_of_three(|| Ok(black_box(pool.install(sum))))?;
    Ok(size_of_val(&*data) as f64 / seconds)
}

/// The peer has no polygons, and gains nothing from equal tensors, so those variants face its plain run.
pub fn variants() -> Outcome {
    println!(
        "{:<28} {:>8} {:>12} {:>7}",
        "case 3 to t = 10, seconds", "swip", "NGSolve cg", "ratio"
    );
    for (name, both, ours_only) in [
        ("as in the paper", "", ""),
        ("degree 2", "--degree 2", ""),
        ("degree 3", "--degree 3", ""),
        ("degree 6", "--degree 6", ""),
        ("degree 8", "--degree 8", ""),
        ("a tensor per species", "", "--tensors"),
        ("non-convex cells", "", "--non-convex"),
        ("stiff: diffusion 1", "--diffusion 1", ""),
        ("full double precision", "", "--double"),
    ] {
        let commands = [
            variant(&format!("{both} {ours_only}"))?,
            ngsolve("case3.py", &format!("cg --steps 100 {both}"))?,
        ];
        let [ours, peer]: [Finished; 2] = process::in_turn(1, commands)?;
        println!(
            "{name:<28} {:>8.2} {:>12.2} {:>7.1}",
            ours.seconds,
            peer.seconds,
            peer.seconds / ours.seconds
        );
    }
    Ok(())
}
