//! Degrees that adapt, beside the best single degree of no larger error.
//!
//! Both have the same mesh and scheme. Errors are relative, in the root mean square over a lattice.

use swip_core::Solver;
use swip_core::prelude::*;

use crate::check::{agree, lattice, sample};
use crate::{Outcome, best_of_three};

const POINTS: usize = 200;

reaction_system! {
    struct Nagumo {
        species { u }
        d(u)/dt = u * (u - 0.15) * (1 - u);
    }
}

reaction_system! {
    #[outside_theory]
    struct Barkley {
        species { u, v }
        d(u)/dt = 50 * u * (1 - u) * (u - (v + 0.07) / 0.65);
        d(v)/dt = u - v;
    }
}

/// From 1 on the left to 0 on the right.
fn fall(x: f64) -> f64 {
    1.0 / (1.0 + x.exp())
}

pub fn compare() -> Outcome {
    println!("{:<34} seconds    error", "");
    front()?;
    spiral()
}

/// Nagumo's exact front, along a channel.
fn front() -> Outcome {
    let (size, end) = ([400.0, 50.0], 600.0);
    let exact = |[x, _]: [f64; 2], time: f64| fall((x - 30.0) / 2_f64.sqrt() - 0.35 * time);
    let problem = Problem::new(&Mesh::grid([0.0; 2], size, [64, 8])?, Nagumo)
        .diffusion(Nagumo::u, 1.0)
        .initial(move |point| [exact(point, 0.0)]);
    let race = Race {
        problem,
        species: Nagumo::u,
        size,
        end,
    };
    race.run(
        ("a front", 1e-3),
        (6, 3.0),
        &Vec::from_iter(lattice(size, POINTS).map(|point| exact(point, end))),
    )
}

/// A broken pulse that curls up, until it has reached all of its square.
fn spiral() -> Outcome {
    let size = [40.0; 2];
    let pulse = |[x, y]: [f64; 2]| {
        [
            fall((x - 16.0) / 0.3) * fall((14.0 - x) / 0.3),
            0.5 * fall((x - 14.0) / 0.5) * fall(11.0 - x),
        ]
        .map(|value| value * fall((y - 20.0) / 0.5))
    };
    let problem = Problem::new(&Mesh::grid([0.0; 2], size, [32; 2])?, Barkley)
        .diffusion(Barkley::u, 1.0)
        .diffusion(Barkley::v, 0.0)
        .initial(pulse);
    let race = Race {
        problem,
        species: Barkley::u,
        size,
        end: 10.0,
    };
    race.run(
        ("a spiral", 3e-3),
        (7, 0.0625),
        &race.values(race.uniform(9, 0.04))?,
    )
}

struct Race<M: Model> {
    problem: Problem<'static, M>,
    species: M::Species,
    size: [f64; 2],
    end: f64,
}

impl<M: Model> Race<M> {
    fn uniform(&self, degree: usize, step: f64) -> Solver<'static, M> {
        self.problem
            .solver()
            .degree(degree)
            .time_step(step)
            .scheme(Tableau::ark4_seven_stages())
    }

    fn values(&self, solver: Solver<'_, M>) -> Outcome<Vec<f64>> {
        let mut run = solver.build()?;
        run.advance_to(self.end)?;
        Ok(sample(run.solution(), self.species, self.size, POINTS))
    }

    /// Both runs must be within ten times the accuracy of the `expected` values.
    fn run(
        &self,
        (name, accuracy): (&str, f64),
        (degree, step): (usize, f64),
        expected: &[f64],
    ) -> Outcome {
        let error = |values: &Vec<f64>| {
            let squares: f64 = values
                .iter()
                .zip(expected)
                .map(|(value, expected)| (value - expected).powi(2))
                .sum();
            agree(
                name,
                &[(squares / expected.iter().map(|value| value * value).sum::<f64>()).sqrt()],
                &[0.0],
                10.0 * accuracy,
            )
        };
        let time = |settings: String, solver: Solver<'_, M>| {
            let (values, seconds) = best_of_three(
                || self.values(solver.clone()),
                |values| error(values).map(drop),
            )?;
            println!(
                "{:<34} {seconds:7.2} {:8.1e}",
                format!("{name}, {settings}"),
                error(&values)?
            );
            Outcome::Ok(seconds)
        };
        let adaptive = time(
            format!("accuracy {accuracy:.0e}"),
            self.problem.solver().accuracy(accuracy),
        )?;
        let uniform = time(
            format!("degree {degree}, step {step}"),
            self.uniform(degree, step),
        )?;
        println!(".accuracy is {:.1} times as fast", uniform / adaptive);
        Ok(())
    }
}
