//! A wave of excitation in heart muscle after a stimulus, with Aliev and Panfilov's kinetics.

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    #[outside_theory]
    struct Muscle {
        species { voltage, recovery }
        parameters { k = 8, threshold = 0.15, epsilon = 0.002, mu1 = 0.2, mu2 = 0.3 }
        inputs { stimulus }
        let slowness = epsilon + mu1 * recovery / (voltage + mu2);
        d(voltage)/dt = k * voltage * (voltage - threshold) * (1 - voltage) - voltage * recovery + stimulus;
        d(recovery)/dt = -slowness * (recovery + k * voltage * (voltage - threshold - 1));
    }
}

fn simulate(rows: usize) -> Result<Solution<Muscle>, Error> {
    let mesh = Mesh::grid([0.0, 0.0], [80.0, rows as f64], [80, rows])?;
    let model = Muscle::default();
    let stimulated = |strength: f64| {
        let pulse = move |[x, _]: [f64; 2], t: f64| {
            if x < 3.0 && (5.0..6.0).contains(&t) {
                strength
            } else {
                0.0
            }
        };
        let problem = Problem::new(&mesh, model)
            .diffusion(Muscle::voltage, 1.0)
            .diffusion(Muscle::recovery, 0.0);
        problem
            .input(Muscle::stimulus, pulse)
            .solver()
            .degree(3)
            .tolerance(1e-4)
            .build()
    };

    let mut weak = stimulated(0.1)?;
    weak.advance_to(20.0)?;
    assert!(
        weak.solution().range(Muscle::voltage)[1] < 1e-3,
        "a weak stimulus fades"
    );

    let mut run = stimulated(1.0)?;
    let mut arrival = |x: f64| {
        run.advance_until(100.0, |solution| {
            solution.value(Muscle::voltage, [x, 0.5]) > Some(0.5)
        })?;
        Ok::<_, Error>(run.time())
    };
    let (first, second) = (arrival(15.0)?, arrival(65.0)?);
    // Recovery is slow, so the front is all but Nagumo's.
    let speed = 50.0 / (second - first);
    let nagumo = (model.k / 2.0).sqrt() * (1.0 - 2.0 * model.threshold);
    println!("speed {speed:.3}, beside {nagumo:.3} without recovery");
    assert!((0.97..1.0).contains(&(speed / nagumo)));
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(20)?.write_png("aliev_panfilov.png")
}

#[test]
fn only_a_strong_stimulus_starts_a_wave_and_it_has_nagumos_speed() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    simulate(2)?.write_png(folder.path().join("aliev_panfilov.png"))
}
