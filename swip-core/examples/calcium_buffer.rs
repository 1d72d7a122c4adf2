//! A puff of calcium in a cell with a fast buffer that stays put. All units are SI, so 1 mol/m³ is 1 mM.

use swip_core::Error;
use swip_core::prelude::*;

/// Of free calcium, in m²/s.
const DIFFUSION: f64 = 2.2e-10;

reaction_system! {
    struct Buffered {
        species { calcium, bound }
        parameters { on: positive = 4e5, off: positive = 4e3, buffer: positive = 0.5 }
        let binding = on * calcium * (buffer - bound) - off * bound;
        d(calcium)/dt = -binding;
        d(bound)/dt = binding;
    }
}

fn simulate(cells: usize) -> Result<Solution<Buffered>, Error> {
    let mesh = Mesh::voronoi(&Domain::disc([0.0, 0.0], 10e-6), cells)?;
    let model = Buffered::default();
    let problem = Problem::new(&mesh, model)
        .diffusion(Buffered::calcium, DIFFUSION)
        .diffusion(Buffered::bound, 0.0)
        .initial(|[x, y]| [1e-3 * (-(x * x + y * y) / 2e-12).exp(), 0.0]);
    let mut run = problem.solver().degree(3).build()?;

    let spread = |solution: &Solution<Buffered>| {
        solution.integrate(|[x, y], w| (x * x + y * y) * (w[0] + w[1]))
            / solution.integrate(|_, w| w[0] + w[1])
    };
    let (before, time) = (spread(run.solution()), 0.3);
    run.advance_to(time)?;
    // In the rapid-buffer limit, only the free share of the calcium diffuses.
    let measured = (spread(run.solution()) - before) / (4.0 * time);
    let expected = DIFFUSION / (1.0 + model.buffer * model.on / model.off);
    let work = run.statistics();
    println!(
        "effective diffusion {measured:.4e} m²/s, beside {expected:.4e}; {} steps, {} of them implicit",
        work.steps, work.implicit_steps
    );
    assert!((measured / expected - 1.0).abs() < 3e-3);
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(800)?.write_png("calcium_buffer.png")
}

#[test]
fn the_buffer_slows_diffusion_by_its_capacity() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    simulate(150)?.write_png(folder.path().join("calcium_buffer.png"))
}
