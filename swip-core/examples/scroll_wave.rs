//! A twisted scroll wave in a slab of Barkley's excitable medium.

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    #[outside_theory]
    struct Barkley {
        species { excitation, recovery }
        parameters { a = 0.75, b = 0.02, epsilon: positive = 0.05 }
        let threshold = (recovery + b) / a;
        d(excitation)/dt = excitation * (1 - excitation) * (excitation - threshold) / epsilon;
        d(recovery)/dt = excitation - recovery;
    }
}

fn simulate(layers: usize) -> Result<Solution<Barkley, 3>, Error> {
    let mesh = Mesh3::grid(
        [-12.0, -12.0, 0.0],
        [12.0, 12.0, 1.2 * layers as f64],
        [20, 20, layers],
    )?;
    // Two half spaces cross along the filament, and turn about it with the height.
    let start = |[x, y, z]: [f64; 3]| {
        let (sin, cos) = (0.2 * z).sin_cos();
        let step = |distance: f64| 0.5 + 0.5 * distance.tanh();
        [step(cos * y - sin * x), 0.4 * step(-cos * x - sin * y)]
    };
    let problem = Problem::new(&mesh, Barkley::default())
        .diffusion(Barkley::excitation, 1.0)
        .diffusion(Barkley::recovery, 0.0)
        .initial(start);
    let mut run = problem.solver().degree(3).tolerance(1e-2).build()?;

    let (mut pulses, mut was_excited) = (0, true);
    run.advance_with(32.0, |run| {
        let is_excited = run.solution().value(Barkley::excitation, [8.0, 8.0, 0.5]) > Some(0.5);
        pulses += u32::from(is_excited && !was_excited);
        was_excited = is_excited;
        Ok(Flow::Continue)
    })?;
    println!("{pulses} pulses have passed");
    assert!(pulses >= 3, "the wave keeps turning");
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    let solution = simulate(8)?;
    solution.write_vtu("scroll_wave.vtu")?;
    solution.write_png("scroll_wave.png")
}

#[test]
fn the_wave_excites_a_point_again_and_again() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    simulate(1)?.write_png(folder.path().join("scroll_wave.png"))
}
