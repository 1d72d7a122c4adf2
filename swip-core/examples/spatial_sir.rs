//! An epidemic that spreads round a lake.

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    struct Sir {
        species { S, I, R }
        parameters { infection: positive = 3, recovery: positive = 1 }
        reactions {
            S + I -> 2*I @ infection;
            I -> R @ recovery;
        }
    }
}

fn simulate(cells: usize) -> Result<Solution<Sir>, Error> {
    let land = Domain::rectangle([0.0, 0.0], [10.0, 10.0]).hole(Domain::disc([4.5, 4.0], 1.5));
    let problem = Problem::new(&Mesh::voronoi(&land, cells)?, Sir::default())
        .diffusion(Sir::S, 0.02)
        .diffusion(Sir::I, 0.1)
        .diffusion(Sir::R, 0.02)
        .initial(|[x, y]| {
            [
                1.0,
                0.1 * (-(x - 1.0).powi(2) - (y - 1.0).powi(2)).exp(),
                0.0,
            ]
        });

    let mut run = problem.solver().degree(4).time_step(0.05).build()?;

    let total = |solution: &Solution<Sir>| {
        [Sir::S, Sir::I, Sir::R]
            .map(|group| solution.integral(group))
            .iter()
            .sum::<f64>()
    };
    let before = total(run.solution());
    run.advance_to(9.0)?;
    let after = total(run.solution());
    println!(
        "population {before:.6} before and {after:.6} after; {:.1} recovered",
        run.solution().integral(Sir::R)
    );
    assert!((after / before - 1.0).abs() < 1e-11);
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(700)?.write_png("spatial_sir.png")
}

#[test]
fn the_population_is_conserved() -> Result<(), Error> {
    simulate(150)?.write_png(tempfile::tempdir().unwrap().path().join("spatial_sir.png"))
}
