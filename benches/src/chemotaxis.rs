//! Keller and Segel's chemotaxis with logistic growth, beside NGSolve at equal error.
//!
//! The error is the root mean square over a lattice, against a spectral solution.
//! `peers/chemotaxis.py` is the other half.

use swip_core::prelude::*;

use crate::check::{agree, sample};
use crate::{Outcome, best_of_three, process};

const SIDE: f64 = 20.0;
const POINTS: usize = 31;
const BOUND: f64 = 1e-4;

reaction_system! {
    #[outside_theory]
    struct KellerSegel {
        species { u, c }
        flux(u) = 5 * u * grad(c);
        d(u)/dt = u * (1 - u);
        d(c)/dt = u - c;
    }
}

fn solve(cells: usize, degree: usize, tolerance: f64) -> Outcome<Solution<KellerSegel>> {
    let problem = Problem::new(&Mesh::grid([0.0; 2], [SIDE; 2], [cells; 2])?, KellerSegel)
        .diffusion(KellerSegel::u, 1.0)
        .diffusion(KellerSegel::c, 1.0)
        .initial(|[x, y]| {
            [
                1.0 + 0.5 * (-((x - 7.0).powi(2) + (y - 9.0).powi(2)) / 2.0).exp(),
                1.0,
            ]
        });
    let mut run = problem
        .solver()
        .degree(degree)
        .tolerance(tolerance)
        .build()?;
    run.advance_to(10.0)?;
    Ok(run.solution().clone())
}

/// Each program has the fastest settings that were found for the error.
pub fn compare() -> Outcome {
    let reference =
        process::run(&mut process::peer("chemotaxis.py", "reference")?)?.numbers("values")?;
    let error = |values: &[f64]| {
        agree("the density", values, &reference, 100.0 * BOUND)?;
        let squares: f64 = values
            .iter()
            .zip(&reference)
            .map(|(value, exact)| (value - exact).powi(2))
            .sum();
        agree(
            "the density",
            &[(squares / values.len() as f64).sqrt()],
            &[0.0],
            BOUND,
        )
    };
    let density =
        |solution: &Solution<KellerSegel>| sample(solution, KellerSegel::u, [SIDE; 2], POINTS);
    let (solution, ours) = best_of_three(
        || solve(17, 6, 1e-4),
        |solution| error(&density(solution)).map(drop),
    )?;
    println!(
        "swip    {ours:6.2} s   error {:.1e}",
        error(&density(&solution))?
    );

    let (theirs, their_error) = process::fastest("chemotaxis.py", "ngsolve 8 9 0.257", |run| {
        error(&run.numbers("values")?)
    })?;
    println!(
        "NGSolve {theirs:6.2} s   error {their_error:.1e}\nswip is {:.1} times as fast",
        theirs / ours
    );
    Ok(())
}
