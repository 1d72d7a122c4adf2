//! Adaptive steps.

use paper_cases::case2;
use swip_core::Butcher;
use swip_core::prelude::*;
use swip_core::study::Jet;

use crate::common::{Heat, Logistic, assert_close, solve, voronoi};

/// Degree 10 resolves the wave to 10⁻¹¹, so its error is the time error.
#[test]
fn the_error_on_case_2s_wave_follows_the_tolerance() {
    let mesh = Mesh::grid([-6.0, 0.0], [10.0, 1.0], [16, 1]).unwrap();
    let problem = case2::study().problem(&mesh).unwrap();
    let error = |power: i32| {
        let solution = solve(
            problem.solver().degree(10).tolerance(10_f64.powi(-power)),
            4.0,
        );
        solution.l2_error(|point| case2::exact(point.map(Jet::from), 4.0.into()).map(Jet::value))
    };
    let errors = [3, 4, 5, 6, 7, 8].map(error);
    let ratios: Vec<f64> = errors
        .iter()
        .zip(3..)
        .map(|(error, power)| error * 10_f64.powi(power))
        .collect();
    assert!(
        ratios.iter().all(|ratio| (0.01..100.0).contains(ratio)),
        "{ratios:?}"
    );
    assert!(errors.is_sorted_by(|a, b| *a > 2.0 * b), "{errors:?}");
    insta::assert_snapshot!(
        ratios
            .iter()
            .map(|ratio| format!("{ratio:.0e}"))
            .collect::<Vec<_>>()
            .join(" ")
    );
}

fn logistic(mesh: &Mesh) -> Problem<'static, Logistic> {
    Problem::new(mesh, Logistic::default())
        .diffusion(Logistic::u, 0.1)
        .initial(|_| [0.2])
}

#[test]
fn output_times_are_interpolated_accurately_and_change_nothing() {
    let problem = logistic(&voronoi(6));
    let (mut watched, mut left_alone) = (
        problem.solver().build().unwrap(),
        problem.solver().build().unwrap(),
    );
    let times = (1..=400).map(|k| 10.0 * (f64::from(k) / 400.0).powf(1.3));
    let observer = |run: &Simulation<'_, Logistic>| {
        assert_close(
            run.solution().integral(Logistic::u),
            1.0 / (1.0 + 4.0 * (-run.time()).exp()),
            1e-5,
        );
        Ok(Flow::Continue)
    };
    watched.advance_through(times, observer).unwrap();
    left_alone.advance_to(10.0).unwrap();

    assert_eq!(watched.time(), 10.0);
    assert_eq!(
        watched.solution().by_cell(),
        left_alone.solution().by_cell()
    );
    assert_eq!(watched.statistics(), left_alone.statistics());
    let work = watched.statistics();
    assert!(work.steps < 80 && work.factorisations < 12, "{work:?}");
}

#[test]
fn a_step_held_by_stability_changes_rarely() {
    // The source keeps the state off its equilibrium, where rounding can make any step exact.
    let problem = logistic(&voronoi(2))
        .parameters_with(|_| Logistic { rate: 100.0 })
        .source(|_, t| [1e-3 * (0.1 * t).sin()]);
    let mut run = problem
        .solver()
        .degree(1)
        .tolerance(1e-4)
        .reactions(Reactions::Explicit)
        .build()
        .unwrap();
    run.advance_to(100.0).unwrap();
    let work = run.statistics();
    assert_close(run.solution().integral(Logistic::u), 1.0, 1e-3);
    assert!(
        work.steps < 4500 && 25 * work.factorisations < work.steps,
        "{work:?}"
    );
}

reaction_system! {
    struct Unequal {
        species { bulk, trace }
        d(bulk)/dt = -bulk / 10;
        d(trace)/dt = 3 * trace;
    }
}

#[test]
fn a_trace_species_is_controlled_unless_its_own_tolerance_says_otherwise() {
    let problem = Problem::new(&voronoi(1), Unequal)
        .diffusion(Unequal::bulk, 0)
        .diffusion(Unequal::trace, 0)
        .initial(|_| [1.0, 1e-15]);
    let relative_error =
        |solver| (solve(solver, 4.0).integral(Unequal::trace) / (1e-15 * 12_f64.exp()) - 1.0).abs();
    assert!(relative_error(problem.solver()) < 1e-4);
    assert!(
        relative_error(
            problem
                .solver()
                .species_tolerance(Unequal::trace, 1e-6, 1e-6)
        ) > 1e-2
    );
    assert!(
        relative_error(
            problem
                .solver()
                .species_tolerance(Unequal::trace, 1e-30, 1e-7)
        ) < 1e-5
    );
}

#[test]
fn a_trial_step_that_overflows_is_retried() {
    // At rest the steps grow huge, and the first one to meet the source overflows.
    let stiff = RuntimeModel::builder("Stiff", ["u"])
        .term(0, -1e3, [0, 0, 0])
        .build()
        .unwrap();
    let problem = Problem::new(&voronoi(2), stiff)
        .diffusion(0, 1.0)
        .source(|_, t| vec![if t < 50.0 { 0.0 } else { 1e3 }]);
    let mut run = problem.solver().degree(1).build().unwrap();
    run.advance_to(50.1).unwrap();
    assert_close(run.solution().integral(0), 1.0, 1e-5);
    assert!(run.statistics().rejections > 0);
}

#[test]
fn a_short_pulse_is_found_with_a_largest_step_or_with_breakpoints() {
    let pulse = |t: f64| {
        if (5.0..5.1).contains(&t) {
            (10.0 * std::f64::consts::PI * t).sin().powi(2)
        } else {
            0.0
        }
    };
    let problem = Problem::new(&voronoi(2), Heat)
        .diffusion(Heat::u, 1.0)
        .source(|_, t| [pulse(t)]);
    for solver in [
        problem.solver().max_step(0.05),
        problem.solver().breakpoint(5.1).breakpoint(5.0),
    ] {
        assert_close(solve(solver, 20.0).integral(Heat::u), 0.05, 2e-5);
    }
}

#[test]
fn data_may_jump_at_a_breakpoint_with_either_kind_of_step() {
    for on in [|t: f64| t >= 3600.0, |t: f64| t > 3600.0] {
        let heat = Problem::new(&voronoi(50), Heat).diffusion(Heat::u, 1.0);
        let fed = heat.clone().source(move |_, t| [f64::from(on(t))]);
        for solver in [fed.solver(), fed.solver().time_step(700.0)] {
            assert_close(
                solve(solver.breakpoint(3600.0), 3610.0).integral(Heat::u),
                10.0,
                1e-6,
            );
        }
        let heated = heat.dirichlet(Boundary::named("left"), move |_, t| {
            [100.0 * f64::from(on(t))]
        });
        // Early on, the heat in a half-space is 200·√(t/π).
        let solution = solve(heated.solver().degree(3).breakpoint(3600.0), 3600.04);
        assert_close(
            solution.integral(Heat::u),
            200.0 * (0.04 / std::f64::consts::PI).sqrt(),
            1e-3,
        );
    }
}

#[test]
fn data_need_not_exist_after_the_target() {
    let problem = Problem::new(&voronoi(2), Heat)
        .diffusion(Heat::u, 1.0)
        .source(|_, t| [if t <= 3.0 + 1e-9 { 1.0 } else { f64::NAN }]);
    assert_close(solve(problem.solver(), 3.0).integral(Heat::u), 3.0, 1e-12);
}

/// Ascher, Ruuth and Spiteri's (2, 2, 2) pair, whose last explicit slope enters no step.
#[test]
fn a_scheme_of_ones_own_interpolates_a_steady_rise_exactly() {
    let gamma = 1.0 - 0.5_f64.sqrt();
    let part = |middle: [f64; 3], last: [f64; 3]| {
        Butcher::new(
            vec![vec![0.0; 3], middle.to_vec(), last.to_vec()],
            last.to_vec(),
        )
        .with_embedded(vec![0.0, 1.0, 0.0])
    };
    let implicit = part([0.0, gamma, 0.0], [0.0, 1.0 - gamma, gamma]);
    let explicit = part([gamma, 0.0, 0.0], [1.0 - 0.5 / gamma, 0.5 / gamma, 0.0]);
    let scheme = Tableau::new("ARS(2,2,2)", 2, implicit, explicit).unwrap();
    let problem = Problem::new(&voronoi(2), Heat)
        .diffusion(Heat::u, 1.0)
        .source(|_, _| [1.0]);
    assert_close(
        solve(problem.solver().scheme(scheme), 3.0).integral(Heat::u),
        3.0,
        1e-10,
    );
}
