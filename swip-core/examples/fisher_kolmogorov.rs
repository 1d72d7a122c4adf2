//! The Fisher–Kolmogorov equation: a population invades empty ground from a corner.

use std::f64::consts::PI;

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    struct FisherKolmogorov {
        species { population }
        d(population)/dt = population * (1 - population);
    }
}

fn simulate(cells: usize) -> Result<Solution<FisherKolmogorov>, Error> {
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [45.0, 45.0]), cells)?;
    let problem = Problem::new(&mesh, FisherKolmogorov)
        .diffusion(FisherKolmogorov::population, 1.0)
        .initial(|[x, y]| [(-(x * x + y * y) / 4.0).exp()]);
    let mut run = problem.solver().degree(4).time_step(0.1).build()?;

    let mut radius_at = |time| {
        run.advance_to(time)?;
        Ok::<_, Error>((4.0 * run.solution().integral(FisherKolmogorov::population) / PI).sqrt())
    };
    let (earlier, later) = (radius_at(15.0)?, radius_at(20.0)?);

    // In the plane the front's radius is 2t − 2·ln t, up to a constant (Bramson; Gärtner).
    let (speed, expected) = (
        (later - earlier) / 5.0,
        2.0 - 2.0 * (20.0_f64 / 15.0).ln() / 5.0,
    );
    println!("front speed {speed:.3}; the theory gives {expected:.3}");
    assert!((speed / expected - 1.0).abs() < 0.02);
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(900)?.write_png("fisher_kolmogorov.png")
}

#[test]
fn the_front_moves_at_bramsons_speed() -> Result<(), Error> {
    simulate(300)?.write_png(
        tempfile::tempdir()
            .unwrap()
            .path()
            .join("fisher_kolmogorov.png"),
    )
}
