//! The heterodimer model of prion spreading: a misfolded protein converts the healthy one, and
//! travels faster along fibres.

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    struct Heterodimer {
        species { healthy, misfolded }
        parameters { production: positive = 1, conversion: positive = 2, clearance: positive = 1 }
        reactions {
            0 <-> healthy @ production, 1;
            healthy + misfolded -> 2*misfolded @ conversion;
            misfolded -> 0 @ clearance;
        }
    }
}

fn simulate(cells: usize) -> Result<Solution<Heterodimer>, Error> {
    let mesh = Mesh::voronoi(&Domain::disc([0.0, 0.0], 1.0), cells)?;
    let model = Heterodimer::default();
    let problem = Problem::new(&mesh, model)
        .diffusion(Heterodimer::healthy, 1e-3)
        .diffusion(
            Heterodimer::misfolded,
            Diffusivity::fibre(4e-4, 1.2e-3, [2.0, 1.0]),
        )
        .initial(|[x, y]| [1.0, 0.1 * (-200.0 * (x * x + y * y)).exp()]);
    let mut run = problem
        .solver()
        .degree(4)
        .time_step(0.05)
        .keep_nonnegative()
        .build()?;
    run.advance_to(12.0)?;

    // Behind the front, conversion balances clearance.
    let healthy = run
        .solution()
        .value(Heterodimer::healthy, [0.0, 0.0])
        .expect("inside the disc");
    let equilibrium = model.clearance / model.conversion;
    println!("healthy protein at the seed: {healthy:.4}; the equilibrium is {equilibrium}");
    assert!((healthy / equilibrium - 1.0).abs() < 0.01);
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(600)?.write_png("heterodimer.png")
}

#[test]
fn the_diseased_equilibrium_lies_behind_the_front() -> Result<(), Error> {
    simulate(150)?.write_png(tempfile::tempdir().unwrap().path().join("heterodimer.png"))
}
