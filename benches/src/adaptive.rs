//! Adaptive steps beside the best fixed step, on a problem with a fast phase and a slow one.

use swip_core::prelude::*;
use swip_core::{Solver, Statistics};

use crate::check::agree;
use crate::{Outcome, best_of_three};

const FINAL_TIME: f64 = 50.0;

reaction_system! {
    /// Where the two overlap they bind at once; then diffusion slowly brings the rest together.
    struct Binding {
        species { a, b }
        reactions { a + b -> 0 @ 10; }
    }
}

/// The cell means at ten times, and the work done.
fn solve(solver: Solver<'_, Binding>) -> Outcome<(Vec<f64>, Statistics)> {
    let (mut run, mut means) = (solver.degree(3).build()?, Vec::new());
    run.advance_through((1..=10).map(|k| FINAL_TIME * f64::from(k) / 10.0), |run| {
        means.extend(run.solution().cell_means(Binding::a));
        Ok(Flow::Continue)
    })?;
    Ok((means, run.statistics()))
}

pub fn compare() -> Outcome {
    let problem = Problem::new(
        &Mesh::voronoi(&Domain::disc([0.0, 0.0], 1.0), 1000)?,
        Binding,
    )
    .diffusion(Binding::a, 0.01)
    .diffusion(Binding::b, 0.01)
    .initial(|[x, y]| [1.0 + 0.3 * (3.0 * x).sin(), 1.0 + 0.3 * (4.0 * x * y).sin()]);
    let (reference, _) = solve(problem.solver().tolerance(1e-10))?;
    let error = |means: &[f64]| {
        means
            .iter()
            .zip(&reference)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max)
    };
    let report = |name: &str, solver: Solver<'_, Binding>| -> Outcome<_> {
        let ((means, work), seconds) = best_of_three(
            || solve(solver.clone()),
            |(means, _)| agree(name, means, &reference, 1e-5).map(drop),
        )?;
        let Statistics {
            steps,
            rejections,
            factorisations,
            ..
        } = work;
        println!(
            "{name}: {seconds:.2} s, error {:.1e}, {steps} steps, {rejections} rejections, {factorisations} factorisations",
            error(&means)
        );
        Ok((error(&means), seconds))
    };

    let (target, adaptive_seconds) = report("adaptive, default tolerance", problem.solver())?;
    let steps = (0..60).map(|k| FINAL_TIME / 10.0 / (10.0 * 1.1_f64.powi(k)).round());
    let mut solvers = steps.map(|step| problem.solver().time_step(step));
    let fixed = solvers
        .find(|solver| solve(solver.clone()).is_ok_and(|(means, _)| error(&means) <= target));
    let (_, fixed_seconds) = report(
        "largest fixed step as accurate",
        fixed.ok_or("no fixed step is as accurate")?,
    )?;
    println!(
        "fixed over adaptive: {:.1}",
        fixed_seconds / adaptive_seconds
    );
    Ok(())
}
