//! The stability theory: Perov's inequality, the energies, and Theorems 1 and 2.

use std::f64::consts::PI;

use swip_core::Error;
use swip_core::error::HypothesisError;
use swip_core::prelude::*;
use swip_core::theory::{Constants, Energies, StabilityBounds, perov_bound};

use crate::common::{Cascade, Heat, Logistic, assert_close, halved, tensor, voronoi};

fn bump([x, y]: [f64; 2]) -> f64 {
    (PI * x).sin() * (PI * y).sin()
}

fn energies<M: Model>(run: &mut Simulation<'_, M>, until: f64) -> Energies {
    let mut energies = Energies::new(run.solution());
    let record = |run: &Simulation<'_, M>| {
        energies.record(run.solution())?;
        Ok(Flow::Continue)
    };
    run.advance_with(until, record).unwrap();
    energies
}

/// `y' = b·y + c·y^γ` is Bernoulli's equation. The solver integrates it in one cell.
#[test]
fn perovs_bound_is_the_solution_of_its_own_ode() {
    for gamma in [2, 3] {
        let model = RuntimeModel::builder("Bernoulli", ["y"])
            .term(0, 0.7, [0])
            .term(0, 1.3, vec![0; gamma])
            .outside_theory()
            .build()
            .unwrap();
        let problem = Problem::new(&voronoi(1), model)
            .diffusion(0, 0.0)
            .initial(|_| vec![0.5]);
        let mut run = problem.solver().degree(1).tolerance(1e-11).build().unwrap();
        let bound = |t| perov_bound(|_| 0.5, |_| 0.7, |_| 1.3, gamma as f64, t);
        for time in [0.0, 0.3, 0.7] {
            run.advance_to(time).unwrap();
            assert_close(bound(time).unwrap() / run.solution().integral(0), 1.0, 1e-7);
        }
        let Err(Error::Run(blow_up)) = run.advance_to(5.0) else {
            panic!("it should blow up")
        };
        assert!(bound(blow_up.time - 1e-4).is_some() && bound(blow_up.time + 1e-4).is_none());
    }
}

#[test]
fn perovs_bound_follows_varying_coefficients_and_refuses_invalid_ones() {
    // y' = 2t·y + exp(−t²)·y² from 1 is exp(t²)/(1 − t).
    assert_close(
        perov_bound(|_| 1.0, |t| 2.0 * t, |t| (-t * t).exp(), 2.0, 0.5).unwrap(),
        2.0 * 0.25_f64.exp(),
        1e-8,
    );
    assert_eq!(perov_bound(|t| 1.0 - t, |_| 0.0, |_| 0.1, 2.0, 0.5), None);
    assert_eq!(perov_bound(|_| 1.0, |_| -1.0, |_| 0.1, 2.0, 0.5), None);
    assert_eq!(perov_bound(|_| 1.0, |_| 0.0, |_| 0.1, 0.5, 0.5), None);
    assert_eq!(perov_bound(|_| 1.0, |_| 0.0, |_| 0.1, 2.0, -0.5), None);
}

reaction_system! {
    struct Decays {
        species { heat, cubic }
        d(heat)/dt = 0;
        d(cubic)/dt = -2 * cubic^3;
    }
}

/// `heat` is one decaying mode. `cubic` is uniform, so it is `(1 + 4t)^(−1/2)`.
#[test]
fn the_energies_are_those_of_known_solutions() {
    let problem = Problem::new(&voronoi(30), Decays)
        .diffusion(Decays::heat, 0.1)
        .diffusion(Decays::cubic, 0.1)
        .condition(
            Decays::heat,
            Boundary::all(),
            Condition::dirichlet(|_, _| 0.0),
        )
        .initial(|point| [2.0 * bump(point), 1.0]);
    let energies = energies(
        &mut problem.solver().degree(5).time_step(0.002).build().unwrap(),
        0.5,
    );
    let last: Vec<_> = energies
        .blocks()
        .map(|history| *history.last().unwrap())
        .collect();

    let rate = 0.2 * PI * PI;
    let decay = (-rate).exp();
    assert_close(last[0].e1_squared, decay + (1.0 - decay) / 4.0, 1e-5);
    assert_close(last[0].e2_squared, rate / 4.0, 1e-5);
    assert_close(last[1].e1_squared, 1.0, 2e-5);
    assert_close(
        last[1].e2_squared,
        2.0 / 9.0 + (1.0 - 1.0 / 9.0) / 4.0,
        2e-5,
    );
}

fn cascade(mesh: &Mesh, size: f64) -> Problem<'static, Cascade> {
    Problem::new(mesh, Cascade::default())
        .diffusion(Cascade::a, 1.0)
        .diffusion(Cascade::b, tensor(2.0, 0.5, 0.7))
        .diffusion(Cascade::c, 1.0)
        .diffusion(Cascade::e, 1.0)
        .dirichlet(Boundary::all(), |_, _| [0.0; 4])
        .source(move |[x, _], t| [size * x * t.cos(), 0.0, 0.0, 0.0])
        .initial(move |point| [1.0, -0.5, 0.7, 0.4].map(|share| size * share * bump(point)))
}

#[test]
fn the_energies_of_each_block_stay_under_its_bounds_while_those_are_valid() {
    let mut reports = Vec::new();
    for size in [0.05, 0.5] {
        let problem = cascade(&voronoi(16), size);
        let mut start = problem.solver().build().unwrap();
        let bounds = start
            .stability_bounds(5.0, Constants::estimate(&start).unwrap())
            .unwrap();
        for (index, block) in bounds.blocks().iter().enumerate() {
            let until = block.e1_valid_until();
            assert!(
                0.0 < block.e2_valid_until() && block.e2_valid_until() <= until && until < 5.0,
                "{bounds}"
            );
            let energies = energies(
                &mut problem.solver().time_step(until / 400.0).build().unwrap(),
                until,
            );
            for energy in energies.blocks().nth(index).unwrap() {
                assert!(
                    energy.e1_squared <= block.e1_squared(energy.time).unwrap() * (1.0 + 1e-12),
                    "{energy:?}"
                );
                match block.e2_squared(energy.time) {
                    Some(bound) => assert!(energy.e2_squared <= bound, "{energy:?}"),
                    None => assert!(energy.time > block.e2_valid_until()),
                }
            }
            assert_eq!(block.e1_squared(1.01 * until), None);
        }
        assert!(
            bounds
                .blocks()
                .is_sorted_by(|a, b| a.e1_valid_until() >= b.e1_valid_until())
        );
        reports.push(bounds.to_string());
    }
    insta::assert_snapshot!(reports.join("\n\n"));
}

reaction_system! {
    struct Chain {
        species { u, v, w }
        d(u)/dt = 1/5 + 3/2*u - 4/5*u^2 - 3/5*u^3;
        d(v)/dt = u*v/2;
        d(w)/dt = 1/10 - u*v*w/4;
    }
}

/// All of the mesh's boundary is Dirichlet, where the initial data vanish, so their norms are exact.
fn chain_bounds() -> StabilityBounds {
    let quartic = |[x, y]: [f64; 2]| x * (1.0 - x) * y * (1.0 - y);
    let problem = [Chain::u, Chain::v, Chain::w]
        .into_iter()
        .fold(Problem::new(&voronoi(3), Chain), |problem, species| {
            problem.diffusion(species, 1.0)
        })
        .dirichlet(Boundary::all(), |_, _| [0.0; 3])
        .initial(|point| [3.0, 2.0, 1.0].map(|size| size * quartic(point)));
    let constants = Constants::given([0.9, 0.8], [0.7, 0.6, 0.55, 0.5]).unwrap();
    problem
        .solver()
        .degree(4)
        .build()
        .unwrap()
        .stability_bounds(2.0, constants)
        .unwrap()
}

/// The values are from `scripts/stability_reference.py`, which integrates the paper's formulas,
/// with their sums written out, as a system of ODEs.
#[test]
fn the_bounds_are_those_of_an_independent_evaluation() {
    let bounds = chain_bounds();
    assert!(
        !bounds.constants().is_estimated()
            && bounds
                .to_string()
                .starts_with("bounds from the constants given")
    );
    let expected = [
        (0.6, [4.091953e-1, 5.962912e-1]),
        (0.045, [2.460762e-2, 4.024692e-1]),
        (0.008, [6.645467e-3, 1.073106e-1]),
    ];
    for (block, (time, [e1, e2])) in bounds.blocks().iter().zip(expected) {
        assert_close(block.e1_squared(time).unwrap() / e1, 1.0, 2e-4);
        assert_close(block.e2_squared(time).unwrap() / e2, 1.0, 2e-4);
        assert_eq!(block.e1_squared(-1.0), None);
    }
}

/// On a square with zero data, the ratios of `sin(πx)·sin(πy)` bound the constants from below. From
/// above, Ladyzhenskaya's `‖v‖⁴_L4 ≤ ½‖v‖²‖∇v‖²` holds for continuous functions, and the sharp
/// constant of Weinstein (1983) is `C⁴ = 1/5.85`. Scaling the diffusion scales the dG norm.
#[test]
#[ignore = "long"]
fn estimated_constants_lie_between_known_bounds() {
    let estimate = |diffusion: f64| {
        let problem = Problem::new(&voronoi(25), Heat)
            .diffusion(Heat::u, diffusion)
            .dirichlet(Boundary::all(), |_, _| [0.0]);
        Constants::estimate(&problem.solver().degree(3).build().unwrap()).unwrap()
    };
    let (unit, faster) = (estimate(1.0), estimate(16.0));
    let lp_norms = [
        (4.0 / (3.0 * PI), 3.0),
        (3.0 / 8.0, 4.0),
        (5.0 / 16.0, 6.0),
        (35.0 / 128.0, 8.0),
    ]
    .map(|(line, p): (f64, f64)| line.powf(2.0 / p));
    for (constant, lp) in unit.embedding().into_iter().zip(lp_norms) {
        assert!(
            (1.0..1.25).contains(&(constant / (lp / (PI / 2_f64.sqrt())))),
            "{unit:?}"
        );
    }
    assert_close(unit.gagliardo_nirenberg()[1].powi(4) * 5.85, 1.0, 0.05);
    assert_close(
        faster.gagliardo_nirenberg()[0] / unit.gagliardo_nirenberg()[0],
        0.25_f64.cbrt(),
        1e-6,
    );
    assert!(unit.is_estimated());
}

fn broken_hypothesis<M: Model>(solver: swip_core::Solver<'_, M>) -> HypothesisError {
    match solver
        .build()
        .unwrap()
        .stability_bounds(1.0, Constants::given([1.0; 2], [1.0; 4]).unwrap())
    {
        Err(Error::Hypothesis(hypothesis)) => hypothesis,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_problem_outside_the_hypotheses_is_told_which_one_fails() {
    let mesh = halved(12);
    let sealed = Problem::new(&mesh, Logistic::default()).diffusion(Logistic::u, 1.0);
    let fixed = || sealed.clone().dirichlet(Boundary::all(), |_, _| [0.0]);
    let inert = fixed().diffusion_with(Logistic::u, |cell| f64::from(cell.index() != 5));
    let fed = fixed().condition(
        Logistic::u,
        Boundary::named("top"),
        Condition::flux(|_, t| f64::from(t > 0.5)),
    );
    let explosive = RuntimeModel::builder("Explosive", ["u"])
        .term(0, 1.0, [0, 0, 0])
        .outside_theory()
        .build()
        .unwrap();

    assert!(matches!(
        broken_hypothesis(sealed.solver()),
        HypothesisError::NoDirichletBoundary { .. }
    ));
    assert!(matches!(
        broken_hypothesis(inert.solver()),
        HypothesisError::NoDiffusion { cell: 5, .. }
    ));
    assert!(
        matches!(broken_hypothesis(fed.solver()), HypothesisError::BoundaryData { time, .. } if time > 0.5)
    );
    assert!(matches!(
        broken_hypothesis(fixed().solver().penalty(Penalty::Paper(2.5))),
        HypothesisError::Coercivity { .. }
    ));
    assert!(matches!(
        broken_hypothesis(Problem::new(&mesh, explosive).diffusion(0, 1.0).solver()),
        HypothesisError::CubicTerms { .. }
    ));
}
