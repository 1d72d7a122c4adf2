//! Smoluchowski coagulation with 50 cluster sizes: a model built at run time.

use swip_core::Error;
use swip_core::prelude::*;

const SIZES: usize = 50;

fn simulate(cells: usize) -> Result<Solution<RuntimeModel>, Error> {
    // Species `i` is the concentration of clusters of `i + 1` monomers. The kernel is constant.
    let mut model = RuntimeModel::builder(
        "Smoluchowski",
        (1..=SIZES).map(|size| format!("size {size}")),
    );
    for (i, j) in (0..SIZES)
        .flat_map(|j| (0..=j).map(move |i| (i, j)))
        .filter(|(i, j)| i + j + 1 < SIZES)
    {
        model.reaction([i, j], [i + j + 1], if i == j { 0.5 } else { 1.0 });
    }

    let mesh = Mesh::voronoi(&Domain::disc([0.0, 0.0], 1.0), cells)?;
    let problem = Problem::new(&mesh, model.build()?).initial(|[x, y]| {
        let mut state = vec![0.0; SIZES];
        state[0] = 20.0 * (-6.0 * ((x - 0.3).powi(2) + y * y)).exp();
        state
    });
    // By Stokes and Einstein, diffusion is inverse to a cluster's radius.
    let problem = (0..SIZES).fold(problem, |problem, i| {
        problem.diffusion(i, 0.02 / ((i + 1) as f64).cbrt())
    });
    let mut run = problem.solver().degree(3).time_step(0.025).build()?;

    let monomers = |solution: &Solution<_>| {
        (0..SIZES)
            .map(|i| (i + 1) as f64 * solution.integral(i))
            .sum::<f64>()
    };
    let before = monomers(run.solution());
    run.advance_to(2.0)?;
    let after = monomers(run.solution());
    println!(
        "monomers {before:.6} before and {after:.6} after; {:.3} are still free",
        run.solution().integral(0)
    );
    assert!((after / before - 1.0).abs() < 1e-10);
    Ok(run.solution().clone())
}

fn main() -> Result<(), Error> {
    simulate(100)?.write_png("smoluchowski.png")
}

#[test]
fn coagulation_conserves_the_monomers() -> Result<(), Error> {
    simulate(20)?.write_png(tempfile::tempdir().unwrap().path().join("smoluchowski.png"))
}
