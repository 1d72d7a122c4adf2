//! The time to an L2 error of 1e-6 on case 2's wave at T = 1.
//!
//! Both programs search the same way: for each degree, the coarsest grid of squares that leaves a
//! little room for the time error, and then the fewest steps. The wave has zero flux through the
//! boundary, to 1e-12, so neither needs boundary data. `peers/wave.py` is the other half.

use paper_cases::case2::{self, HigherOrder};
use swip_core::prelude::*;
use swip_core::study::Jet;

use crate::check::agree;
use crate::{Outcome, best_of_three, process};

const TARGET: f64 = 1e-6;
const STEP_COUNTS: [u32; 9] = [4, 6, 8, 11, 16, 22, 32, 45, 64];

fn exact(point: [f64; 2], time: f64) -> [f64; 2] {
    case2::exact(point.map(Jet::from), time.into()).map(Jet::value)
}

fn solve(degree: usize, rows: usize, steps: u32) -> Outcome<Solution<HigherOrder>> {
    let problem = Problem::new(
        &Mesh::grid([-30.0, 0.0], [30.0, 10.0], [6 * rows, rows])?,
        HigherOrder,
    )
    .diffusion(HigherOrder::w1, 1.0)
    .diffusion(HigherOrder::w2, 1.0)
    .initial(|point| exact(point, 0.0));
    let mut run = problem
        .solver()
        .degree(degree)
        .time_step(1.0 / f64::from(steps))
        .build()?;
    run.advance_to(1.0)?;
    Ok(run.solution().clone())
}

pub fn compare() -> Outcome {
    let error = |degree, rows, steps| {
        solve(degree, rows, steps).map_or(f64::NAN, |solution| {
            solution.l2_error(|point| exact(point, 1.0))
        })
    };
    let mut best = (f64::INFINITY, String::new());
    for degree in 4..=10 {
        let rows = (1..40)
            .find(|&rows| error(degree, rows, 32) <= 0.9 * TARGET)
            .ok_or("no mesh is fine enough")?;
        let steps = STEP_COUNTS
            .into_iter()
            .find(|&steps| error(degree, rows, steps) <= TARGET)
            .ok_or("no step is small enough")?;
        let (_, seconds) = best_of_three(
            || solve(degree, rows, steps),
            |solution| {
                agree(
                    "the wave",
                    &[solution.l2_error(|point| exact(point, 1.0))],
                    &[0.0],
                    TARGET,
                )
                .map(drop)
            },
        )?;
        if seconds < best.0 {
            best = (
                seconds,
                format!(
                    "degree {degree}, {} squares, {steps} steps, error {:.1e}",
                    6 * rows * rows,
                    error(degree, rows, steps)
                ),
            );
        }
    }
    println!("swip: {:.3} s with {}", best.0, best.1);

    let peer = process::run(&mut process::peer("wave.py", "")?)?;
    let seconds = peer.numbers("seconds")?[0];
    agree("NGSolve's wave", &peer.numbers("error")?, &[0.0], TARGET)?;
    println!(
        "NGSolve cg: {seconds:.3} s with {}",
        peer.output.lines().next().unwrap_or_default()
    );
    println!("NGSolve's time over swip's: {:.2}", seconds / best.0);
    Ok(())
}
