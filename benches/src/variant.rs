//! Test case 3 with one thing changed.

use std::time::Instant;

use paper_cases::case3::{self, DoubleFisher};
use swip_core::Error;
use swip_core::prelude::*;

use crate::Outcome;

#[derive(clap::Args)]
pub struct Variant {
    #[arg(long, default_value_t = case3::CELLS)]
    cells: usize,
    #[arg(long, default_value_t = case3::DEGREE)]
    degree: usize,
    #[arg(long, default_value_t = 100)]
    steps: u32,
    /// One diffusion everywhere, in place of the paper's two
    #[arg(long)]
    diffusion: Option<f64>,
    /// Gives the second species a rotated tensor of its own
    #[arg(long)]
    tensors: bool,
    /// Arrowhead cells, with the default penalty
    #[arg(long)]
    non_convex: bool,
    /// Full double precision
    #[arg(long)]
    double: bool,
}

impl Variant {
    pub fn run(&self) -> Outcome {
        let start = Instant::now();
        let mesh = if self.non_convex {
            arrowheads(self.cells.isqrt())?
        } else {
            case3::mesh(self.cells)?
        };
        println!("seconds for the mesh {}", start.elapsed().as_secs_f64());

        let mut problem = case3::problem(&mesh);
        if let Some(diffusion) = self.diffusion {
            problem = problem
                .diffusion(DoubleFisher::w1, diffusion)
                .diffusion(DoubleFisher::w2, diffusion);
        }
        if self.tensors {
            problem =
                problem.diffusion(DoubleFisher::w2, Diffusivity::fibre(1e-3, 4e-3, [2.0, 1.0]));
        }
        let start = Instant::now();
        let mut run = problem
            .solver()
            .degree(self.degree)
            .time_step(case3::TIME_STEP)
            .penalty(if self.non_convex {
                Penalty::Automatic
            } else {
                paper_cases::PENALTY
            })
            .precision(if self.double {
                Precision::Double
            } else {
                Precision::Mixed
            })
            .build()?;
        println!("seconds to build {}", start.elapsed().as_secs_f64());

        let start = Instant::now();
        run.advance_to(f64::from(self.steps) * case3::TIME_STEP)?;
        println!(
            "seconds per step {}",
            start.elapsed().as_secs_f64() / f64::from(self.steps)
        );
        println!("bytes per step {}", run.statistics().bytes_per_step);
        println!(
            "masses {} {}",
            run.solution().integral(DoubleFisher::w1),
            run.solution().integral(DoubleFisher::w2)
        );
        Ok(())
    }
}

/// An `n × n` grid on (−1, 1)² whose interior horizontal edges are bent upwards in the middle.
fn arrowheads(n: usize) -> Result<Mesh, Error> {
    let point = |i: usize, j: usize| {
        let lift = if i % 2 == 1 && j > 0 && j < n {
            0.4
        } else {
            0.0
        };
        [
            i as f64 / n as f64 - 1.0,
            2.0 * (j as f64 + lift) / n as f64 - 1.0,
        ]
    };
    let cell = |index: usize| {
        let (low, high) = (
            index / n * (2 * n + 1) + index % n * 2,
            (index / n + 1) * (2 * n + 1) + index % n * 2,
        );
        vec![low, low + 1, low + 2, high + 2, high + 1, high]
    };
    Mesh::from_polygons(
        (0..=n)
            .flat_map(|j| (0..=2 * n).map(move |i| point(i, j)))
            .collect(),
        (0..n * n).map(cell).collect(),
    )
}
