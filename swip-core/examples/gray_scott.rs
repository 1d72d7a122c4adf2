//! A Turing pattern in the Gray–Scott model. Its term `u·v²` lies outside the paper's theory.

use std::f64::consts::TAU;

use swip_core::Error;
use swip_core::prelude::*;

reaction_system! {
    #[outside_theory]
    struct GrayScott {
        species { u, v }
        parameters { feed: positive = 0.06, kill: positive = 0.06 }
        d(u)/dt = feed * (1 - u) - u * v^2;
        d(v)/dt = u * v^2 - (feed + kill) * v;
    }
}

const STEADY_STATE: [f64; 2] = [0.4, 0.3];
const DIFFUSION: [f64; 2] = [3.2, 1.0];

fn simulate(cells: usize) -> Result<Solution<GrayScott>, Error> {
    let side = 11.0 * (cells as f64).sqrt();
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [side, side]), cells)?;
    let problem = Problem::new(&mesh, GrayScott::default())
        .diffusion(GrayScott::u, DIFFUSION[0])
        .diffusion(GrayScott::v, DIFFUSION[1])
        .initial(|[x, y]| {
            [
                STEADY_STATE[0],
                STEADY_STATE[1] + 0.02 * (x * x + 3.0 * x * y * y).sin(),
            ]
        });
    let mut run = problem.solver().degree(3).time_step(5.0).build()?;
    run.advance_to(3000.0)?;

    // The mean square wave number is the ratio of the gradient's energy to the variance.
    let solution = run.solution();
    let means =
        [GrayScott::u, GrayScott::v].map(|species| solution.integral(species) / mesh.area());
    let variance = solution.integrate(|_, w| {
        (0..2)
            .map(|i| DIFFUSION[i] * (w[i] - means[i]).powi(2))
            .sum()
    });
    let wavelength = TAU * variance.sqrt() / solution.dg_norm();

    // Near the onset, Turing's wave number has k⁴ = det J / (Du·Dv).
    let j = GrayScott::default().jacobian(STEADY_STATE)?;
    let expected =
        TAU / ((j[0][0] * j[1][1] - j[0][1] * j[1][0]) / (DIFFUSION[0] * DIFFUSION[1])).powf(0.25);
    println!("wavelength {wavelength:.1}; the linear theory gives {expected:.1}");
    assert!((wavelength / expected - 1.0).abs() < 0.1);
    Ok(solution.clone())
}

fn main() -> Result<(), Error> {
    simulate(900)?.write_png("gray_scott.png")
}

#[test]
fn the_pattern_has_turings_wavelength() -> Result<(), Error> {
    simulate(200)?.write_png(tempfile::tempdir().unwrap().path().join("gray_scott.png"))
}
