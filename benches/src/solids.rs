//! Three dimensions: a brain at equal error, and the growth with the mesh.

use crate::Outcome;
use crate::check::agree_relatively;
use crate::process::{self, Finished};

/// The fastest settings that meet the error.
const BRAIN: &str = "10000 2 1e-2";
/// The loads at t = 5 and 10, extrapolated from finite volumes on 1, 8 and 27 cubes a voxel. They
/// are good to 0.3 %.
const BRAIN_LOADS: [f64; 4] = [101_000.0, 22_700.0, 443_500.0, 123_900.0];

/// The largest relative error of a run's masses.
fn error(run: &Finished, expected: &[f64], tolerance: f64) -> Outcome<f64> {
    agree_relatively("a mass", &run.numbers("masses")?, expected, tolerance)
}

/// Whole processes, from reading the image on.
pub fn brain(image: &str) -> Outcome {
    let (mut ours, mut peer) = (process::solid("brain")?, process::peer("brain.py", "")?);
    ours.arg(image).args(BRAIN.split(' '));
    peer.args([image, "2"]);
    let runs = process::in_turn(1, [ours, peer], |_, run| error(run, &BRAIN_LOADS, 0.02))?;
    for (name, (run, error)) in ["swip", "finite volumes"].iter().zip(&runs) {
        println!(
            "{name:<16} {:6.2} s {:6.0} MB   error {error:.1e}",
            run.seconds, run.megabytes
        );
    }
    println!(
        "swip is {:.1} times as fast",
        runs[1].0.seconds / runs[0].0.seconds
    );
    Ok(())
}

/// All meshes resolve the state, so each run must have the masses of the first.
pub fn scaling() -> Outcome {
    println!("  cells  build, s  step, s  growth  iterations      MB  growth");
    let mut first = None;
    for cells in [4000, 40_000, 100_000] {
        let run = process::run(&mut process::solid(&format!("steps {cells}"))?)?;
        let [build, step, iterations] = run.numbers("build, step and iterations")?[..] else {
            return Err("a run's figures are missing".into());
        };
        let (masses, first_step, first_megabytes) =
            &*first.get_or_insert((run.numbers("masses")?, step, run.megabytes));
        error(&run, masses, 1e-7)?;
        println!(
            "{cells:7} {build:9.1} {step:8.2} {:7.1} {iterations:11.1} {:7.0} {:7.1}",
            step / first_step,
            run.megabytes,
            run.megabytes / first_megabytes
        );
    }
    Ok(())
}
