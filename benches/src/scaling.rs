//! Case 3's problem on ever finer meshes, at the paper's degree and step.

use crate::check::{CASE_3_AT_5, agree};
use crate::{Outcome, process};

pub fn measure() -> Outcome {
    println!(
        "{:>7} {:>8} {:>8} {:>9} {:>7} {:>8} {:>7}",
        "cells", "mesh s", "build s", "step ms", "ratio", "peak MB", "ratio"
    );
    let mut smallest = None;
    for cells in [2500, 25_000, 100_000] {
        let run = process::run(&mut process::variant(&format!(
            "--cells {cells} --steps 50"
        ))?)?;
        agree("case 3", &run.numbers("masses")?, &CASE_3_AT_5, 5e-6)?;
        let (mesh, build) = (
            run.numbers("seconds for the mesh")?[0],
            run.numbers("seconds to build")?[0],
        );
        let (step, memory) = (1e3 * run.numbers("seconds per step")?[0], run.megabytes);
        let (first_step, first_memory) = *smallest.get_or_insert((step, memory));
        println!(
            "{cells:>7} {mesh:>8.2} {build:>8.2} {step:>9.1} {:>7.1} {memory:>8.0} {:>7.1}",
            step / first_step,
            memory / first_memory
        );
    }
    Ok(())
}
