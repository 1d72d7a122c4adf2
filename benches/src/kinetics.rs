//! A stiff and a rational model, beside finite differences at equal error.
//!
//! The error is the largest one in the first species' means over 10 × 10 blocks, against a run at
//! degree 5. The peers confirm that run, since they must meet the same bound. `peers/kinetics.py`
//! is the other half.

use std::f64::consts::PI;

use swip_core::Solver;
use swip_core::prelude::*;

use crate::check::agree;
use crate::{Outcome, best_of_three, process, timed};

const SIDE: f64 = 40.0;
const BLOCKS: usize = 10;

reaction_system! {
    /// A front of calcium release, in a fast buffer that stays put.
    struct Buffered {
        species { ion, bound }
        let binding = 1e3 * (ion * (2 - bound) - bound);
        d(ion)/dt = 8 * ion * (ion - 0.1) * (1 - ion) - binding;
        d(bound)/dt = binding;
    }
}

reaction_system! {
    #[outside_theory]
    struct GiererMeinhardt {
        species { a, h }
        d(a)/dt = a^2 / h - a;
        d(h)/dt = 2 * (a^2 - h);
    }
}

/// Squares, with a region for each block. `cells` is a multiple of the blocks.
fn grid(cells: usize) -> Outcome<Mesh> {
    let block = |x: f64| (x / SIDE * BLOCKS as f64) as i32;
    Ok(Mesh::grid([0.0; 2], [SIDE; 2], [cells; 2])?
        .with_regions(|cell| block(cell.centroid()[0]) * BLOCKS as i32 + block(cell.centroid()[1])))
}

fn block_means<M: Model>(
    solver: Solver<'_, M>,
    species: M::Species,
    end: f64,
) -> Outcome<Vec<f64>> {
    let mut run = solver.build()?;
    run.advance_to(end)?;

    let mean = |block: usize| {
        run.solution().integral_in(species, block as i32) / (SIDE / BLOCKS as f64).powi(2)
    };
    Ok((0..BLOCKS * BLOCKS).map(mean).collect())
}

fn stiff(cells: usize, degree: usize, tolerance: f64, reactions: Reactions) -> Outcome<Vec<f64>> {
    let problem = Problem::new(&grid(cells)?, Buffered)
        .diffusion(Buffered::ion, 1.0)
        .diffusion(Buffered::bound, 0.0)
        .initial(|[x, y]| {
            let ion = (-((x - 12.0).powi(2) + (y - 16.0).powi(2)) / 16.0).exp();
            [ion, 2.0 * ion / (1.0 + ion)]
        });
    block_means(
        problem
            .solver()
            .degree(degree)
            .tolerance(tolerance)
            .reactions(reactions),
        Buffered::ion,
        12.0,
    )
}

fn rational(cells: usize, degree: usize, tolerance: f64) -> Outcome<Vec<f64>> {
    let wave = |x: f64, length: f64| (PI * x / length).cos();
    let problem = Problem::new(&grid(cells)?, GiererMeinhardt)
        .diffusion(GiererMeinhardt::a, 1.0)
        .diffusion(GiererMeinhardt::h, 20.0)
        .initial(|[x, y]| {
            [
                1.0 + 0.3 * wave(x, 5.0) * wave(y, 8.0) + 0.2 * wave(x, 8.0),
                1.0,
            ]
        });
    block_means(
        problem.solver().degree(degree).tolerance(tolerance),
        GiererMeinhardt::a,
        20.0,
    )
}

/// Prints the rows of one problem. The first is the one that the others are compared with.
struct Table {
    reference: Vec<f64>,
    /// The error that each run may have.
    bound: f64,
    first: Option<f64>,
}

impl Table {
    fn new(title: &str, reference: Vec<f64>, bound: f64) -> Self {
        println!(
            "{title:<44} {:>8} {:>10} {:>8}",
            "seconds", "over swip", "error"
        );
        Self {
            reference,
            bound,
            first: None,
        }
    }

    fn row(&mut self, name: &str, (means, seconds): (Vec<f64>, f64)) -> Outcome {
        let error = agree(name, &means, &self.reference, self.bound)?;
        println!(
            "{name:<44} {seconds:>8.2} {:>10.1} {error:>8.1e}",
            seconds / *self.first.get_or_insert(seconds)
        );
        Ok(())
    }

    fn ours(&mut self, name: &str, solve: impl Fn() -> Outcome<Vec<f64>>) -> Outcome {
        let run = best_of_three(solve, |means| {
            agree(name, means, &self.reference, self.bound).map(drop)
        })?;
        self.row(name, run)
    }

    fn peer(&mut self, name: &str, arguments: &str) -> Outcome {
        let run = process::run(&mut process::peer("kinetics.py", arguments)?)?;
        self.row(name, (run.numbers("means")?, run.numbers("seconds")?[0]))
    }
}

/// swip has at least 20,000 unknowns a species. Each peer has its fastest settings for the error.
pub fn compare() -> Outcome {
    let reference = stiff(30, 5, 1e-5, Reactions::Automatic)?;
    let mut table = Table::new("a front in a fast buffer", reference, 1e-3);
    table.ours("swip, 50² squares, degree 3", || {
        stiff(50, 3, 1e-2, Reactions::Automatic)
    })?;
    table.peer("SciPy's BDF, 330² points", "stiff 330 1e-4")?;
    table.row(
        "swip with explicit reactions",
        timed(|| stiff(50, 3, 1e-2, Reactions::Explicit))?,
    )?;

    let mut table = Table::new("Gierer–Meinhardt", rational(30, 5, 1e-5)?, 5e-3);
    table.ours("swip, 60² squares, degree 2", || rational(60, 2, 1e-2))?;
    table.peer("py-pde, 180² points, Euler", "rational 180 euler 6e-4")
}
