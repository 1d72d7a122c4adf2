//! The Allen–Cahn equation: two phases separate and coarsen, on a periodic square.

use std::f64::consts::TAU;

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    struct AllenCahn {
        species { phase }
        parameters { width: positive = 0.015 }
        d(phase)/dt = (phase - phase^3) / width^2;
    }
}

fn simulate(cells: usize) -> Result<Solution<AllenCahn>, Error> {
    let torus = Domain::rectangle([0.0, 0.0], [1.0, 1.0])
        .periodic("left", "right")
        .periodic("bottom", "top");
    let model = AllenCahn::default();
    let ripple = |[x, y]: [f64; 2], k: i32| {
        (TAU * (f64::from(k % 5) * x + f64::from(k / 5 - 4) * y) + f64::from(k * k)).sin()
    };
    let problem = Problem::new(&Mesh::voronoi(&torus, cells)?, model)
        .diffusion(AllenCahn::phase, 1.0)
        .initial(|point| [0.02 * (21..45).chain(0..20).map(|k| ripple(point, k)).sum::<f64>()]);
    let mut run = problem.solver().degree(3).time_step(5e-5).build()?;

    // The equation is the gradient flow of the Ginzburg–Landau energy.
    let mut last = f64::INFINITY;
    run.advance_through((0..=10).map(|k| 3e-4 * f64::from(k)), |run| {
        let wells = run
            .solution()
            .integrate(|_, w| (1.0 - w[0] * w[0]).powi(2) / 4.0);
        let energy = run.solution().dg_norm().powi(2) / 2.0 + wells / model.width.powi(2);
        println!("t = {:.4}: energy {energy:.1}", run.time());
        assert!(energy < last);
        last = energy;
        Ok(Flow::Continue)
    })?;
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(1000)?.write_png("allen_cahn.png")
}

#[test]
fn the_energy_falls() -> Result<(), Error> {
    simulate(250)?.write_png(tempfile::tempdir().unwrap().path().join("allen_cahn.png"))
}
