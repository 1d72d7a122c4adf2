//! How time and memory grow with the species, where implicit steps couple only a few of them.

use std::f64::consts::PI;

use swip_core::prelude::*;

use crate::Outcome;
use crate::check::agree;
use crate::process::{self, Finished};

const COUNTS: [usize; 2] = [10, 100];
const FAST: f64 = 1e5;

/// One run of a chain in which each species turns into the next. It prints their masses.
#[derive(clap::Args)]
pub struct Chain {
    species: usize,
    /// Fast equilibria within pairs, in place of a velocity on the first species
    #[arg(long)]
    stiff: bool,
}

impl Chain {
    pub fn run(&self) -> Outcome {
        let &Self {
            species: count,
            stiff,
        } = self;
        let mut builder = RuntimeModel::builder("Chain", (0..count).map(|i| format!("s{i}")));
        for i in 0..count - 1 {
            builder.reaction([i], [i + 1], 1.0);
            if stiff && i % 2 == 0 {
                builder
                    .reaction([i], [i + 1], FAST)
                    .reaction([i + 1], [i], FAST);
            }
        }
        let mesh = Mesh::voronoi(&Domain::rectangle([0.0; 2], [1.0; 2]), 100)?;
        let start = move |[x, y]: [f64; 2]| {
            let across = |i: usize| {
                if stiff && i % 2 == 1 {
                    (PI * y).cos()
                } else {
                    1.0
                }
            };
            Vec::from_iter((0..count).map(|i| 1.0 + 0.5 * (PI * x).cos() * across(i)))
        };
        let mut problem = Problem::new(&mesh, builder.build()?)
            .default_diffusion(0.01)
            .initial(start);
        if !stiff {
            problem = problem.velocity(0, |[x, y], _| {
                [
                    (PI * x).sin() * (PI * y).cos(),
                    -(PI * x).cos() * (PI * y).sin(),
                ]
            });
        }
        let mut run = problem.solver().tolerance(1e-4).build()?;
        run.advance_to(1.0)?;
        let masses = Vec::from_iter((0..count).map(|i| run.solution().integral(i).to_string()));
        println!("masses {}", masses.join(" "));
        Ok(())
    }

    /// Each link's mass is a sum of Poisson's weights, and the last has the rest. A fast pair is one
    /// link that passes its mass on at half the rate.
    fn masses(&self) -> Vec<f64> {
        let width = 1 + usize::from(self.stiff);
        let rate = (width as f64).recip();
        let (mut weight, mut mass, mut masses) = ((-rate).exp(), 0.0, Vec::new());
        for link in 1..self.species / width {
            (mass, weight) = (mass + weight, weight * rate / link as f64);
            masses.extend(vec![mass; width]);
        }
        let rest = self.species as f64 - masses.iter().sum::<f64>();
        [masses, vec![rest * rate; width]].concat()
    }
}

pub fn scaling() -> Outcome {
    println!(
        "{:<16} {:>16} {:>7} {:>13} {:>7}",
        "10, 100 species", "seconds", "growth", "MB", "growth"
    );
    for (name, flag) in [("one velocity", ""), ("fast pairs", "--stiff")] {
        let [few, many] = COUNTS.map(|count| process::itself(&format!("chain {count} {flag}")));
        let mut commands = [few?, many?];
        commands
            .iter_mut()
            .for_each(|command| _ = command.env("RAYON_NUM_THREADS", "1"));
        let check = |index: usize, run: &Finished| {
            let chain = Chain {
                species: COUNTS[index],
                stiff: !flag.is_empty(),
            };
            agree(name, &run.numbers("masses")?, &chain.masses(), 2e-4)
        };
        let [(few, _), (many, _)] = process::in_turn(3, commands, check)?;
        println!(
            "{name:<16} {:>8.2} {:>7.2} {:>7.1} {:>6.0} {:>6.0} {:>7.1}",
            few.seconds,
            many.seconds,
            many.seconds / few.seconds,
            few.megabytes,
            many.megabytes,
            many.megabytes / few.megabytes
        );
    }
    Ok(())
}
