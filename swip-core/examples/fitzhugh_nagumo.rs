//! A spiral wave in an excitable medium, with the FitzHugh–Nagumo kinetics.

use std::f64::consts::{PI, TAU};

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    struct FitzHughNagumo {
        species { voltage, recovery }
        parameters { epsilon: positive = 0.3, beta = 0.7, gamma = 0.5 }
        d(voltage)/dt = (voltage - voltage^3/3 - recovery) / epsilon;
        d(recovery)/dt = epsilon * (voltage + beta - gamma * recovery);
    }
}

fn simulate(cells: usize) -> Result<Solution<FitzHughNagumo>, Error> {
    let mesh = Mesh::voronoi(&Domain::disc([0.0, 0.0], 35.0), cells)?;
    // An excited half across a refractory half: the broken front curls up.
    let problem = Problem::new(&mesh, FitzHughNagumo::default())
        .diffusion(FitzHughNagumo::voltage, 1.0)
        .diffusion(FitzHughNagumo::recovery, 0.0)
        .initial(|[x, y]| [0.3 + 1.4 * (x / 2.0).tanh(), 0.1 + 0.7 * (y / 2.0).tanh()]);
    let mut run = problem.solver().degree(4).time_step(0.1).build()?;
    run.advance_to(50.0)?;

    // The phase of the cycle winds once round the tip of a spiral.
    let phase = |k: u32| {
        let (sin, cos) = (TAU * f64::from(k) / 500.0).sin_cos();
        let at = |species| {
            run.solution()
                .value(species, [25.0 * cos, 25.0 * sin])
                .expect("inside the disc")
        };
        at(FitzHughNagumo::recovery).atan2(at(FitzHughNagumo::voltage))
    };
    let winding: f64 = (0..500)
        .map(|k| ((phase(k + 1) - phase(k) + PI).rem_euclid(TAU) - PI) / TAU)
        .sum();
    println!("winding number {winding:.0}");
    assert_eq!(winding.round().abs(), 1.0);
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(1200)?.write_png("fitzhugh_nagumo.png")
}

#[test]
fn one_spiral_survives() -> Result<(), Error> {
    simulate(400)?.write_png(
        tempfile::tempdir()
            .unwrap()
            .path()
            .join("fitzhugh_nagumo.png"),
    )
}
