//! The first program that a user writes. CI runs it in a crate of its own, unoptimised and so on few cells.

use swip_core::prelude::*;

reaction_system! {
    /// Two misfolded proteins; the first speeds up the second.
    pub struct Prions {
        species { amyloid, tau }
        parameters { boost: nonnegative = 1.0 }
        d(amyloid)/dt = amyloid * (1 - amyloid);
        d(tau)/dt = (1 + boost * amyloid) * tau * (1 - tau);
    }
}

fn main() -> Result<(), swip_core::Error> {
    let mesh = Mesh::voronoi(&Domain::rectangle([-1.0, -1.0], [1.0, 1.0]), 60)?;
    let problem = Problem::new(&mesh, Prions { boost: 2.0 })
        .diffusion(Prions::amyloid, 5e-3)
        .diffusion(Prions::tau, [[8e-3, 0.0], [0.0, 2e-3]])
        .initial(|[x, y]| [0.2 * (-30.0 * (x * x + y * y)).exp(), 1e-3]);

    let mut run = problem.solver().degree(3).time_step(0.05).build()?;
    run.advance_to(1.0)?;
    println!("tau load: {:.4}", run.solution().integral(Prions::tau));
    run.solution().write_vtu("prions.vtu")?;
    Ok(())
}
