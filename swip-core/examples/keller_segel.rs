//! Cells that climb the gradient of a signal of their own, after Keller and Segel. Crowding dulls
//! their sense of it, so they gather in mounds and do not collapse.

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    #[outside_theory]
    struct KellerSegel {
        species { cells, signal }
        parameters { sensitivity: positive = 2 }
        flux(cells) = sensitivity * cells / (1 + cells^2) * grad(signal);
        d(signal)/dt = cells - signal;
    }
}

fn simulate(radius: f64) -> Result<Solution<KellerSegel>, Error> {
    let mesh = Mesh::voronoi(
        &Domain::disc([0.0, 0.0], radius),
        (3.0 * radius * radius) as usize,
    )?;
    let solve = |sensitivity: f64| {
        let problem = Problem::new(&mesh, KellerSegel { sensitivity })
            .diffusion(KellerSegel::cells, 1.0)
            .diffusion(KellerSegel::signal, 1.0)
            .initial_with(|cell| [1.0 + 0.05 * (cell.index().pow(2) as f64).sin(), 1.0]);
        let mut run = problem.solver().degree(3).tolerance(1e-4).build()?;
        let population = run.solution().integral(KellerSegel::cells);
        run.advance_to(25.0)?;
        assert!((run.solution().integral(KellerSegel::cells) / population - 1.0).abs() < 1e-12);
        let [low, high] = run.solution().range(KellerSegel::cells);
        println!("sensitivity {sensitivity}: the density lies between {low:.3} and {high:.3}");
        Ok::<_, Error>((high - low, run.solution().clone()))
    };

    // Linear theory lets long waves grow about the density 1 when the sensitivity is over 2.
    assert!(solve(1.8)?.0 < 0.02);
    let (contrast, mounds) = solve(6.0)?;
    assert!(contrast > 2.0);
    Ok(mounds)
}

fn main() -> Result<(), Error> {
    simulate(15.0)?.write_png("keller_segel.png")
}

#[test]
fn cells_gather_only_above_the_threshold() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    simulate(4.0)?.write_png(folder.path().join("keller_segel.png"))
}
