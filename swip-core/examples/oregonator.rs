//! A spiral of the Belousov–Zhabotinsky reaction, with the two-species Oregonator.

use std::f64::consts::{PI, TAU};

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    #[outside_theory]
    struct Oregonator {
        species { acid, catalyst }
        parameters { epsilon: positive = 0.05, q: positive = 0.01, f: positive = 1.4 }
        d(acid)/dt = (acid - acid^2 - f * catalyst * (acid - q) / (acid + q)) / epsilon;
        d(catalyst)/dt = acid - catalyst;
    }
}

fn simulate(radius: f64) -> Result<Solution<Oregonator>, Error> {
    let mesh = Mesh::grid([-radius; 2], [radius; 2], [(2.0 * radius) as usize; 2])?;
    // An excited wedge with a refractory side: the broken front curls up.
    let problem = Problem::new(&mesh, Oregonator::default())
        .diffusion(Oregonator::acid, 1.0)
        .diffusion(Oregonator::catalyst, 0.6)
        .initial(|[x, y]| {
            let [cos, sin] = [x, y].map(|a| a / x.hypot(y).hypot(1.0));
            [0.02 + 0.8 * (6.0 * (cos - 1.0)).exp(), 0.13 - 0.1 * sin]
        });
    let mut run = problem.solver().degree(3).tolerance(1e-3).build()?;
    run.advance_to(radius)?;

    // The phase of the cycle winds once round the tip of a spiral.
    let phase = |k: u32| {
        let (sin, cos) = (TAU * f64::from(k) / 500.0).sin_cos();
        let at = |species| {
            run.solution()
                .value(species, [cos, sin].map(|x| 0.9 * radius * x))
                .expect("inside the square")
        };
        (at(Oregonator::catalyst) - 0.12).atan2(at(Oregonator::acid) - 0.15)
    };
    let winding: f64 = (0..500)
        .map(|k| ((phase(k + 1) - phase(k) + PI).rem_euclid(TAU) - PI) / TAU)
        .sum();
    println!("winding number {winding:.0}; {:?}", run.statistics());
    assert_eq!(winding.round().abs(), 1.0);
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(15.0)?.write_png("oregonator.png")
}

#[test]
fn one_spiral_survives() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    simulate(5.0)?.write_png(folder.path().join("oregonator.png"))
}
