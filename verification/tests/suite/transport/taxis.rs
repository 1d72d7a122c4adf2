//! Keller and Segel's chemotaxis.

use std::f64::consts::PI;

use swip_core::Error;
use swip_core::error::{Cause, RunError};
use swip_core::prelude::*;

use super::{KellerSegel, Pair, run_to, squared_distance};
use crate::common::assert_close;

/// The growth of the mode `k` about the state (1, 1), with unit diffusivities and logistic growth.
/// It is positive for some `k` when `χ > 4`, and first at `k = 1`.
fn linear_growth(chi: f64, k: f64) -> f64 {
    chi.sqrt() * k - k * k - 1.0
}

#[test]
fn patterns_start_at_the_threshold_and_wavelength_of_linear_theory() {
    let (length, modes) = (8.0 * PI, 4..=12);
    let mesh = Mesh::grid([0.0; 2], [length, 1.0], [24, 1]).unwrap();
    let wavenumber = |mode: u32| f64::from(mode) * PI / length;
    for chi in [3.96, 4.04, 4.4] {
        let problem = Problem::new(&mesh, KellerSegel { chi, growth: 1.0 })
            .diffusion(KellerSegel::u, 1.0)
            .diffusion(KellerSegel::c, 1.0)
            .initial(|[x, _]| {
                [
                    1.0 + 1e-7
                        * modes
                            .clone()
                            .map(|mode| (wavenumber(mode) * x).cos())
                            .sum::<f64>(),
                    1.0,
                ]
            });
        let mut run = problem.solver().degree(4).tolerance(1e-12).build().unwrap();
        let [early, late] = [6.0, 12.0].map(|time| {
            run.advance_to(time).unwrap();
            Vec::from_iter(modes.clone().map(|mode| {
                run.solution()
                    .integrate(|[x, _], w| (w[0] - 1.0) * (wavenumber(mode) * x).cos())
            }))
        });
        let rates = Vec::from_iter(
            early
                .iter()
                .zip(&late)
                .map(|(early, late)| (late / early).ln() / 6.0),
        );
        modes.clone().zip(&rates).for_each(|(mode, &rate)| {
            assert_close(rate, linear_growth(chi, wavenumber(mode)), 2e-4)
        });
        let (fastest, &rate) = modes
            .clone()
            .zip(&rates)
            .max_by(|a, b| a.1.total_cmp(b.1))
            .unwrap();
        assert_eq!((wavenumber(fastest), rate > 0.0), (1.0, chi > 4.0));
    }
}

/// A bump of this mass in a square. Masses over `8π` can blow up inside, and none under `4π` can anywhere.
fn aggregate(mass: f64, cells: usize, degree: usize) -> Result<Solution<KellerSegel>, Error> {
    let mesh = Mesh::voronoi(&Domain::rectangle([-1.0; 2], [1.0; 2]), cells)?;
    let bump = move |point| mass / (0.1 * PI) * (-squared_distance(point, [0.0; 2]) / 0.1).exp();
    let problem = Problem::new(&mesh, KellerSegel::default())
        .diffusion(KellerSegel::u, 1.0)
        .diffusion(KellerSegel::c, 1.0)
        .initial(move |point| [bump(point), 0.2 * bump(point) / PI]);
    let mut run = problem.solver().degree(degree).tolerance(1e-4).build()?;
    run.advance_to(2.0).map(|()| run.solution().clone())
}

#[test]
fn a_supercritical_mass_ends_in_a_diagnosis() {
    let times = [(100, 1), (100, 2), (400, 2), (100, 5)].map(|(cells, degree)| {
        match aggregate(32.0 * PI, cells, degree) {
            Err(Error::Run(
                error @ RunError {
                    cause: Cause::Aggregation,
                    ..
                },
            )) => {
                assert!(
                    error.species == "u"
                        && error.point[0].hypot(error.point[1]) < 0.15
                        && error.to_string().contains("blows up"),
                    "{error}"
                );
                error.time
            }
            other => panic!("{cells} cells of degree {degree}: {other:?}"),
        }
    });
    insta::assert_snapshot!(format!("{times:.4?}"));
}

#[test]
fn a_subcritical_mass_spreads_out() {
    let solution = aggregate(3.0 * PI, 100, 2).unwrap();
    assert!(
        solution
            .range(KellerSegel::u)
            .iter()
            .all(|value| (value / (0.75 * PI) - 1.0).abs() < 0.01)
    );
}

#[test]
fn a_point_source_is_no_aggregation() {
    let mesh = Mesh::grid([0.0; 2], [1.0; 2], [7, 7]).unwrap();
    let problem = Problem::new(&mesh, KellerSegel::default())
        .diffusion(KellerSegel::u, 0.1)
        .diffusion(KellerSegel::c, 1.0)
        .point_source(KellerSegel::u, [0.5; 2], |_| 0.1);
    assert_close(
        run_to(problem.solver(), 1.0)
            .solution()
            .integral(KellerSegel::u),
        0.1,
        1e-12,
    );
}

reaction_system! {
    #[outside_theory]
    struct Climbing {
        species { u, c }
        flux(u) = u * grad(c);
        d(c)/dt = 0;
    }
}

#[test]
fn taxis_without_diffusion_is_upwinded() {
    let mesh = Mesh::grid([0.0; 2], [1.0, 0.1], [40, 1]).unwrap();
    let block = |x: f64| f64::from((0.1..0.3).contains(&x));
    let start = |[x, _]: [f64; 2]| [block(x), x];
    let climbing = Problem::new(&mesh, Climbing)
        .diffusion(Climbing::u, 0)
        .diffusion(Climbing::c, 0)
        .initial(start);
    let carried = Problem::new(&mesh, Pair)
        .diffusion(Pair::a, 0)
        .diffusion(Pair::b, 0)
        .velocity(Pair::a, |_, _| [1.0, 0.0])
        .initial(start);
    let (climbed, carried) = (
        run_to(climbing.solver(), 0.4),
        run_to(carried.solver(), 0.4),
    );
    let means = climbed
        .solution()
        .cell_means(Climbing::u)
        .into_iter()
        .zip(carried.solution().cell_means(Pair::a));
    means.for_each(|(climbed, carried)| assert_close(climbed, carried, 1e-4));
    // Central fluxes would leave a train of ripples behind.
    assert!(
        climbed.solution().cell_means(Climbing::u)[..12]
            .iter()
            .all(|mean| mean.abs() < 1e-6)
    );
}
