//! Two proteins in a slice of a brain, on agglomerated cells, beside NGSolve on the triangles.
//!
//! Each program has one thread, and the fastest settings that were found for the error.

use swip_core::mesh::Cell;
use swip_core::prelude::*;

use crate::check::agree_relatively;
use crate::solid::{Proteins, loads};
use crate::{Outcome, best_of_three, on_one_thread, process};

/// The loads at t = 5 and 10, from NGSolve at degree 4.
const LOADS: [f64; 4] = [2568.01, 852.653, 6707.1, 3681.41];

fn solve(path: &str, cells: usize, step: f64, scheme: &Tableau) -> Outcome<Vec<f64>> {
    let in_tissue =
        |grey: f64, white: f64| move |cell: Cell<'_>| if cell.region() == 2 { white } else { grey };
    let seed = |x: f64, y: f64| 0.3 * (-(x * x + y * y) / 144.0).exp();
    let problem = Problem::new(&Mesh::read(path)?.agglomerate(cells)?, Proteins)
        .diffusion_with(Proteins::amyloid, in_tissue(8.0, 16.0))
        .diffusion_with(Proteins::tau, in_tissue(3.0, 30.0))
        .initial(move |[x, y]| [seed(x + 25.0, y - 35.0), seed(x - 30.0, y + 25.0)]);
    let solver = problem.solver().degree(2).time_step(step);
    loads(&mut solver.scheme(scheme.clone()).build()?)
}

pub fn compare(path: &str) -> Outcome {
    println!("bound   swip, s    error  NGSolve, s    error  ratio");
    for (bound, cells, step, scheme, peer) in [
        (1e-2, 250, 2.5, Tableau::ark5(), "1 1.667"),
        (1e-3, 1200, 1.25, Tableau::ark4_seven_stages(), "2 0.8333"),
    ] {
        let error = |loads: &[f64]| agree_relatively("a load", loads, &LOADS, bound);
        let (loads, ours) = best_of_three(
            || on_one_thread(|| solve(path, cells, step, &scheme)),
            |loads| error(loads).map(drop),
        )?;
        let (theirs, their_error) =
            process::fastest("slice.py", &format!("{path} {peer}"), |run| {
                error(&run.numbers("masses")?)
            })?;
        println!(
            "{bound:5.0e} {ours:9.3} {:8.1e} {theirs:11.3} {their_error:8.1e} {:6.1}",
            error(&loads)?,
            theirs / ours
        );
    }
    Ok(())
}
