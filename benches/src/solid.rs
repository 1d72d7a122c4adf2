//! Single runs in space. Each prints its masses and its work.

use swip_core::mesh::Cell;
use swip_core::prelude::*;

use crate::{Outcome, timed};

reaction_system! {
    pub struct Proteins {
        species { amyloid, tau }
        d(amyloid)/dt = amyloid * (1 - amyloid);
        d(tau)/dt = (1 + amyloid) * tau * (1 - tau) / 2;
    }
}

#[derive(clap::Subcommand)]
pub enum Solid {
    /// The brain, from its image
    Brain {
        image: String,
        cells: usize,
        degree: usize,
        tolerance: f64,
    },
    /// The brain's reactions at degree 3 on Voronoi cells, from a state that the cells resolve
    Steps { cells: usize },
}

impl Solid {
    pub fn run(self) -> Outcome {
        let (masses, seconds) = timed(|| match self {
            Self::Brain {
                image,
                cells,
                degree,
                tolerance,
            } => {
                let mesh = Mesh3::read_labels(image)?.agglomerate(cells)?;
                spread(brain(&mesh).solver().degree(degree).tolerance(tolerance))
            }
            Self::Steps { cells } => steps(cells),
        })?;
        println!(
            "masses {}",
            masses
                .iter()
                .map(f64::to_string)
                .collect::<Vec<_>>()
                .join(" ")
        );
        println!("seconds {seconds}");
        Ok(())
    }
}

fn brain(mesh: &Mesh3) -> Problem<'static, Proteins, 3> {
    let in_tissue = |grey: f64, white: f64| {
        move |cell: Cell<'_, 3>| if cell.region() == 2 { white } else { grey }
    };
    let seed = |point: [f64; 3], centre: [f64; 3]| {
        0.3 * (-(0..3)
            .map(|axis| (point[axis] - centre[axis]).powi(2))
            .sum::<f64>()
            / 144.0)
            .exp()
    };
    Problem::new(mesh, Proteins)
        .diffusion_with(Proteins::amyloid, in_tissue(8.0, 16.0))
        .diffusion_with(Proteins::tau, in_tissue(3.0, 30.0))
        .initial(move |point| {
            [
                seed(point, [-25.0, 35.0, 20.0]),
                seed(point, [30.0, -25.0, -15.0]),
            ]
        })
}

/// Of both proteins, at t = 5 and 10.
pub fn loads<const D: usize>(run: &mut Simulation<'_, Proteins, D>) -> Outcome<Vec<f64>> {
    let mut masses = Vec::new();
    for time in [5.0, 10.0] {
        run.advance_to(time)?;
        masses.extend(
            [Proteins::amyloid, Proteins::tau].map(|species| run.solution().integral(species)),
        );
    }
    Ok(masses)
}

fn spread(solver: swip_core::Solver<'_, Proteins, 3>) -> Outcome<Vec<f64>> {
    let (mut run, seconds) = timed(|| Ok(solver.build()?))?;
    let masses = loads(&mut run)?;
    let work = run.statistics();
    println!(
        "build, steps and iterations {seconds} {} {}",
        work.steps, work.linear_iterations
    );
    Ok(masses)
}

/// Unequal diffusion, so that the species share no matrix.
fn steps(cells: usize) -> Outcome<Vec<f64>> {
    const STEP: f64 = 0.1;
    const STEPS: u32 = 3;
    let mesh = Mesh3::voronoi([-1.0; 3], [1.0; 3], cells)?;
    let wave = |x: f64| (std::f64::consts::PI * x).cos();
    let problem = Problem::new(&mesh, Proteins)
        .diffusion(Proteins::amyloid, 1e-2)
        .diffusion(Proteins::tau, 2e-3)
        .initial(|[x, y, z]| [0.5 + 0.3 * wave(x) * wave(y), 0.4 + 0.3 * wave(y) * wave(z)]);
    let (mut run, build) = timed(|| Ok(problem.solver().degree(3).time_step(STEP).build()?))?;
    let ((), seconds) = timed(|| Ok(run.advance_to(STEP * f64::from(STEPS))?))?;
    let solves = f64::from(STEPS) * 5.0 * 2.0;
    println!(
        "build, step and iterations {build} {} {}",
        seconds / f64::from(STEPS),
        run.statistics().linear_iterations as f64 / solves
    );
    Ok([Proteins::amyloid, Proteins::tau]
        .map(|species| run.solution().integral(species))
        .to_vec())
}
