//! Stripes of plants on a dry slope, after Klausmeier. Water runs downhill and does not diffuse, so
//! each stripe is best fed at its upper edge, and climbs.

use std::f64::consts::{PI, TAU};

use swip_core::Error;
use swip_core::prelude::*;

/// Downhill is towards negative `x`.
const RUNOFF: f64 = 182.5;

/// Near the wavelength that grows fastest.
const WAVELENGTH: f64 = 20.0;

reaction_system! {
    #[outside_theory]
    struct Slope {
        species { plants, water }
        parameters { rain: positive = 2, loss: positive = 0.45 }
        d(plants)/dt = water * plants^2 - loss * plants;
        d(water)/dt = rain - water - water * plants^2;
    }
}

fn simulate(stripes: usize) -> Result<Solution<Slope>, Error> {
    let (model, side) = (Slope::default(), WAVELENGTH * stripes as f64);
    let mesh = Mesh::grid([0.0, 0.0], [side, side], [8 * stripes, 3 * stripes])?
        .periodic("left", "right")?;
    let plants =
        (model.rain + (model.rain.powi(2) - 4.0 * model.loss.powi(2)).sqrt()) / (2.0 * model.loss);
    let phase = |[x, y]: [f64; 2]| TAU * x / WAVELENGTH + 2.0 * (PI * y / side).cos();
    let problem = Problem::new(&mesh, model)
        .diffusion(Slope::plants, 1.0)
        .diffusion(Slope::water, 0.0)
        .velocity(Slope::water, |_, _| [-RUNOFF, 0.0])
        .initial(|point| {
            [
                plants * (1.0 + 0.3 * phase(point).cos()),
                model.loss / plants,
            ]
        });
    let mut run = problem.solver().degree(3).tolerance(1e-4).build()?;

    let position = |solution: &Solution<Slope>| {
        let [cosine, sine] = [f64::cos, f64::sin]
            .map(|wave| solution.integrate(|point, w| w[0] * wave(phase(point))));
        sine.atan2(cosine)
    };
    run.advance_to(29.0)?;
    let before = position(run.solution());
    run.advance_to(30.0)?;
    let speed = (position(run.solution()) - before).sin().asin() * WAVELENGTH / TAU;
    let [low, high] = run.solution().range(Slope::plants);
    println!("the plants lie between {low:.2} and {high:.2}, and climb at {speed:.2}");
    assert!(speed > 0.0 && high - low > plants);
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(4)?.write_png("klausmeier.png")
}

#[test]
fn stripes_form_and_climb() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    simulate(1)?.write_png(folder.path().join("klausmeier.png"))
}
