//! Case 3 and the cube at equal accuracy, beside NGSolve and a spectral method.
//!
//! Each program has the fastest settings that were found for masses within the bound.

use paper_cases::case3::{self, DoubleFisher};
use paper_cases::cube;
use swip_core::Solver;
use swip_core::prelude::*;

use crate::check::{CASE_3_CONVERGED, agree};
use crate::{Outcome, best_of_three, process};

const BOUND: f64 = 1e-4;

type Reference<'r> = &'r [(f64, [f64; 2])];

pub fn compare() -> Outcome {
    let square = |side: usize| {
        Outcome::Ok(case3::problem(&Mesh::grid([-1.0; 2], [1.0; 2], [side; 2])?).solver())
    };
    table(
        ("case 3 to t = 20", &CASE_3_CONVERGED),
        &[
            ("swip, .accuracy", &|| Ok(square(24)?.accuracy(3e-4))),
            ("swip, one degree", &|| {
                Ok(square(18)?.degree(7).time_step(0.25))
            }),
            ("swip, low penalty", &|| {
                let solver = square(12)?.degree(9).penalty(Penalty::Coercive(0.15));
                Ok(solver.scheme(Tableau::ark5()).time_step(0.5))
            }),
        ],
        ["case3 14 6 0.25", "case3 8 56 0.25"],
    )?;
    let cube = || Ok(cube::problem(6)?.solver().degree(6).time_step(0.4));
    table(
        ("the cube", &cube::MASSES),
        &[
            ("swip, one degree", &cube),
            ("swip, low penalty", &|| {
                Ok(cube()?.penalty(Penalty::Coercive(0.15)))
            }),
        ],
        ["cube 4 6 0.4", "cube 4 20 0.25"],
    )
}

/// A name, and the way from nothing to a solver, which is timed too.
type Entrant<'e, const D: usize> = (
    &'e str,
    &'e dyn Fn() -> Outcome<Solver<'static, DoubleFisher, D>>,
);

fn table<const D: usize>(
    (title, reference): (&str, Reference<'_>),
    entrants: &[Entrant<'_, D>],
    [ngsolve, spectral]: [&str; 2],
) -> Outcome {
    let expected = Vec::from_iter(reference.iter().flat_map(|(_, masses)| *masses));
    let check = |masses: &[f64]| agree(title, masses, &expected, BOUND);
    let peer = |method: &str, settings: &str| {
        process::fastest("boxes.py", &format!("{method} {settings}"), |run| {
            check(&run.numbers("masses")?)
        })
    };
    let ngsolve = peer("ngsolve", ngsolve)?;
    println!("{title:<20} seconds    error  speed over NGSolve");
    let print = |name: &str, (seconds, error): (f64, f64)| {
        println!(
            "{name:<20} {seconds:7.2} {error:8.1e} {:19.1}",
            ngsolve.0 / seconds
        )
    };
    for (name, solver) in entrants {
        let (masses, seconds) = best_of_three(
            || masses(solver()?, reference),
            |masses| check(masses).map(drop),
        )?;
        print(name, (seconds, check(&masses)?));
    }
    print("NGSolve", ngsolve);
    print("spectral", peer("spectral", spectral)?);
    Ok(())
}

fn masses<const D: usize>(
    solver: Solver<'_, DoubleFisher, D>,
    reference: Reference<'_>,
) -> Outcome<Vec<f64>> {
    let (mut run, mut masses) = (solver.build()?, Vec::new());
    for &(time, _) in reference {
        run.advance_to(time)?;
        masses.extend(
            [DoubleFisher::w1, DoubleFisher::w2].map(|species| run.solution().integral(species)),
        );
    }
    Ok(masses)
}
