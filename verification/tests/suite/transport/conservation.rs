//! Every term conserves mass to rounding, and the fluxes that a run reports account for its change.

use swip_core::Solver;
use swip_core::mesh::MeshIn;
use swip_core::prelude::*;

use super::{end, in_halves};
use crate::common::{assert_close, assert_relative, halved};
use crate::solids::{agglomerated, tetrahedra, voronoi};

reaction_system! {
    #[outside_theory]
    pub struct Everything {
        species { u, c, w }
        inputs { ease }
        flux(u) = -ease * u^2 * grad(u) + 0.3 * u * grad(c);
        flux(c) = -0.05 * c * grad(u);
        d(w)/dt = 0;
    }
}

pub fn closed<const D: usize>(mesh: &MeshIn<D>) -> Problem<'static, Everything, D> {
    Problem::new(&in_halves(mesh), Everything)
        .diffusion(Everything::u, 0.02)
        .diffusion(Everything::c, Diffusivity::fibre(0.1, 0.2, [1.0; D]))
        .diffusion(Everything::w, 0.05)
        .input(Everything::ease, |point, t| {
            0.1 + 0.1 * (point[0] + t).sin()
        })
        .velocity(Everything::c, |point, t| point.map(|x| (3.0 * x + t).cos()))
        .partitioned_membrane(Everything::u, [1, 2], 0.7, 2.0)
        .membrane_flux(Everything::c, [2, 1], |_, _, first, second| {
            first[1] * first[0] - second[1]
        })
        .membrane(Everything::w, [1, 2], 0.4)
        .initial(|point| {
            [
                1.0 + 0.5 * (4.0 * point[1]).sin(),
                1.0 + point[0] * point[D - 1],
                2.0 - point[0],
            ]
        })
}

const SPECIES: [swip_core::model::Species<Everything>; 3] =
    [Everything::u, Everything::c, Everything::w];

fn assert_conserves<const D: usize>(solver: Solver<'_, Everything, D>) {
    let mut run = solver.build().unwrap();
    let before = run.solution().clone();
    run.advance_to(0.1).unwrap();
    for species in SPECIES {
        assert_relative(
            run.solution().integral(species),
            before.integral(species),
            1e-13,
        );
        assert!(
            (run.solution().integral_in(species, 1) / before.integral_in(species, 1) - 1.0).abs()
                > 1e-3
        );
    }
}

#[test]
fn all_terms_together_conserve_mass() {
    let polygons = closed(&halved(40)).solver().degree(3);
    assert_conserves(polygons.clone().tolerance(1e-3));
    assert_conserves(
        polygons
            .clone()
            .time_step(0.05)
            .reactions(Reactions::Explicit),
    );
    assert_conserves(
        polygons
            .tolerance(1e-2)
            .linear_solver(LinearSolver::Iterative),
    );
    assert_conserves(closed(&voronoi(20)).solver().tolerance(1e-2));
    assert_conserves(
        closed(&agglomerated(2, 3))
            .solver()
            .degree(1)
            .time_step(0.05)
            .linear_solver(LinearSolver::Iterative),
    );
}

/// Simpson's rule over the fluxes, against the change of mass in the first region and in the whole.
fn assert_balanced<const D: usize>(mesh: &MeshIn<D>) {
    // The flux has kinks in time where Kirchhoff's transform sets in, so the rule needs close samples.
    const INTERVALS: usize = 40;
    const SPACING: f64 = 1e-4;
    let problem = closed(mesh)
        .condition(
            Everything::u,
            end(0.0),
            Condition::dirichlet(|_, t| 1.0 + t),
        )
        .condition(
            Everything::u,
            end(1.0),
            Condition::robin(2.0, |point: [f64; D], _| point[1]),
        )
        .condition(Everything::c, end(0.0), Condition::inflow(|_, t| 2.0 - t))
        .condition(
            Everything::c,
            end(1.0),
            Condition::reactive(|_, _, w| -w[0] * w[1]),
        )
        .condition(
            Everything::w,
            end(0.0),
            Condition::dirichlet(|point: [f64; D], _| 2.0 + point[1]),
        )
        .condition(Everything::w, end(1.0), Condition::flux(|_, t| 3.0 * t));
    // The penalty magnifies the steps' error in a flux through Dirichlet faces some hundred times.
    let mut run = problem.solver().tolerance(1e-10).build().unwrap();
    run.advance_to(0.02).unwrap();
    let (before, mut gains) = (run.solution().clone(), [[0.0; 2]; 3]);
    for sample in 0..=INTERVALS {
        let weight = match sample {
            0 | INTERVALS => 1.0,
            _ => [2.0, 4.0][sample % 2],
        };
        run.advance_to(0.02 + SPACING * sample as f64).unwrap();
        for (gains, species) in gains.iter_mut().zip(SPECIES) {
            gains[0] += SPACING / 3.0
                * weight
                * (run.influx(species, end(0.0)).unwrap()
                    - run.flux_between(species, [1, 2]).unwrap());
            gains[1] +=
                SPACING / 3.0 * weight * run.influx(species, Boundary::matching(|_| true)).unwrap();
        }
    }
    for ([in_first, in_all], species) in gains.into_iter().zip(SPECIES) {
        assert_close(
            run.solution().integral_in(species, 1) - before.integral_in(species, 1),
            in_first,
            1e-9,
        );
        assert_close(
            run.solution().integral(species) - before.integral(species),
            in_all,
            1e-9,
        );
        assert!(in_all.abs() > 1e-4);
    }
}

#[test]
fn reported_fluxes_account_for_the_change_of_mass() {
    assert_balanced(&halved(16));
    assert_balanced(&agglomerated(2, 2));
    assert_balanced(&tetrahedra(1, |point| point));
}
