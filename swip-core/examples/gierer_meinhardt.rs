//! Spots from a short-range activator and a long-range inhibitor, after Gierer and Meinhardt.

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    #[outside_theory]
    struct GiererMeinhardt {
        species { activator, inhibitor }
        parameters { turnover: positive = 2 }
        d(activator)/dt = activator^2 / inhibitor - activator;
        d(inhibitor)/dt = turnover * (activator^2 - inhibitor);
    }
}

fn simulate(radius: f64) -> Result<Solution<GiererMeinhardt>, Error> {
    let mesh = Mesh::voronoi(
        &Domain::disc([0.0, 0.0], radius),
        (radius * radius) as usize,
    )?;
    let model = GiererMeinhardt::default();
    let solve = |ratio: f64| {
        let problem = Problem::new(&mesh, model)
            .diffusion(GiererMeinhardt::activator, 1.0)
            .diffusion(GiererMeinhardt::inhibitor, ratio)
            .initial_with(|cell| [1.0 + 0.05 * (cell.index().pow(2) as f64).sin(), 1.0]);
        let mut run = problem.solver().degree(3).tolerance(1e-4).build()?;
        run.advance_to(150.0)?;
        let [low, high] = run.solution().range(GiererMeinhardt::activator);
        println!("diffusion ratio {ratio:.1}: the activator lies between {low:.3} and {high:.3}");
        Ok::<_, Error>((high - low, run.solution().clone()))
    };

    // Linear theory puts Turing's instability at this ratio of the diffusions.
    let threshold = model.turnover * (3.0 + 8_f64.sqrt());
    assert!(solve(0.9 * threshold)?.0 < 1e-3 && solve(1.1 * threshold)?.0 > 0.5);
    Ok(solve(3.0 * threshold)?.1)
}

fn main() -> Result<(), Error> {
    simulate(25.0)?.write_png("gierer_meinhardt.png")
}

#[test]
fn spots_form_only_above_turings_threshold() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    simulate(12.0)?.write_png(folder.path().join("gierer_meinhardt.png"))
}
