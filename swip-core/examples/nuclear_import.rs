//! A protein that carriers take into a cell's nucleus, where it binds to the chromatin. All units
//! are SI, so 10⁻³ mol/m³ is 1 µM.

use swip_core::Error;
use swip_core::prelude::*;

const CYTOPLASM: i32 = 1;
const NUCLEUS: i32 = 2;

/// The carriers' greatest flux in mol/(m²·s), and the concentration at which they are half as fast.
const CAPACITY: f64 = 2e-9;
const HALF_SATURATION: f64 = 5e-4;

/// Of the pores, in m/s.
const LEAK: f64 = 3e-7;

reaction_system! {
    struct Cargo {
        species { free, bound }
        parameters { on: nonnegative = 2, off: positive = 1 }
        reactions { free <-> bound @ on, off; }
    }
}

fn simulate(cells: usize) -> Result<Solution<Cargo>, Error> {
    let mesh = Mesh::voronoi(
        &Domain::disc([0.0, 0.0], 10e-6).inclusion(Domain::disc([2e-6, 1e-6], 4e-6)),
        cells,
    )?;
    let model = Cargo::default();
    let import = |outside: f64, inside: f64| {
        CAPACITY * outside / (HALF_SATURATION + outside) - LEAK * (inside - outside)
    };
    let problem = Problem::new(&mesh, model)
        .parameters_with(|cell| Cargo {
            on: if cell.region() == NUCLEUS {
                model.on
            } else {
                0.0
            },
            ..model
        })
        .diffusion(Cargo::free, 1e-11)
        .diffusion(Cargo::bound, 0.0)
        .confine(Cargo::bound, [NUCLEUS])
        .membrane_flux(
            Cargo::free,
            [CYTOPLASM, NUCLEUS],
            |_, _, outside, inside| import(outside[0], inside[0]),
        )
        .initial_with(|cell| {
            [
                if cell.region() == CYTOPLASM {
                    1e-3
                } else {
                    0.0
                },
                0.0,
            ]
        });
    let mut run = problem.solver().build()?;
    let total = |solution: &Solution<Cargo>| {
        solution.integral(Cargo::free) + solution.integral(Cargo::bound)
    };
    let amount = total(run.solution());

    run.advance_to(3.0)?;
    let early = run.solution().clone();
    println!(
        "after 3 s, {:.3e} mol/(m·s) enter the nucleus",
        run.flux_between(Cargo::free, [CYTOPLASM, NUCLEUS])?
    );

    // At rest both compartments are level, and the carriers make up for the leak.
    run.advance_to(1000.0)?;
    let [outside, inside] = run.solution().range(Cargo::free);
    println!(
        "at rest the nucleus has {:.2} times the free protein of the cytoplasm",
        inside / outside
    );
    assert!(import(outside, inside).abs() < 1e-5 * CAPACITY);
    assert!((total(run.solution()) / amount - 1.0).abs() < 1e-12);
    Ok(early)
}

fn main() -> Result<(), Error> {
    simulate(400)?.write_png("nuclear_import.png")
}

#[test]
fn the_carriers_balance_the_leak() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    simulate(60)?.write_png(folder.path().join("nuclear_import.png"))
}
