//! Watching and stopping a run.

use swip_core::output::History;
use swip_core::prelude::*;

use crate::{Prions, grid, prions};

fn uniform() -> Problem<'static, Prions> {
    prions(&grid(2)).initial(|_| [0.1, 0.0])
}

#[test]
fn an_observer_sees_each_step_and_can_stop_the_run() {
    let mut run = uniform().solver().time_step(0.25).build().unwrap();
    let mut seen = Vec::new();
    let flow = run.advance_with(2.0, |run| {
        seen.push(run.time());
        Ok(if seen.len() == 3 {
            Flow::Stop
        } else {
            Flow::Continue
        })
    });
    assert_eq!(
        (flow.unwrap(), seen, run.time()),
        (Flow::Stop, vec![0.25, 0.5, 0.75], 0.75)
    );
    assert_eq!(
        run.advance_through([1.0, 2.0], |_| Ok(Flow::Stop)).unwrap(),
        Flow::Stop
    );
    assert_eq!(run.time(), 1.0);
    assert_eq!(
        run.advance_with(2.0, |_| Ok(Flow::Continue)).unwrap(),
        Flow::Continue
    );
    assert_eq!(run.time(), 2.0);
}

#[test]
fn an_observers_own_error_stops_the_run() {
    let mut run = uniform().solver().time_step(0.25).build().unwrap();
    let failed = run.advance_with(1.0, |_| Ok(std::fs::read("").map(|_| Flow::Continue)?));
    assert!(matches!(failed, Err(swip_core::Error::Other(_))) && run.time() == 0.25);
}

/// The logistic curve from 0.1 crosses ½ at t = ln 9, and its slope falls to 10⁻⁴ at t = ln 90000.
#[test]
fn a_run_stops_at_a_threshold_or_a_steady_state() {
    let mut run = uniform().solver().time_step(0.01).build().unwrap();
    let half_full = |solution: &Solution<Prions>| solution.integral(Prions::amyloid) >= 1.0;
    assert!(!run.advance_until(1.0, half_full).unwrap());
    assert!(
        run.advance_until(10.0, half_full).unwrap() && run.advance_until(10.0, half_full).unwrap()
    );
    assert!((0.0..0.01).contains(&(run.time() - 9_f64.ln())));

    assert!(!run.advance_to_steady_state(5.0, 1e-4).unwrap());
    assert!(run.advance_to_steady_state(50.0, 1e-4).unwrap());
    assert!(
        (0.0..0.02).contains(&(run.time() - 9e4_f64.ln())),
        "{}",
        run.time()
    );
    assert!(run.advance_to_steady_state(50.0, -1.0).is_err());
}

#[test]
fn histories_profiles_and_regions_give_the_values_of_a_polynomial() {
    let mesh = grid(2).with_regions(|cell| if cell.centroid()[0] < 1.0 { 4 } else { 7 });
    let run = prions(&mesh)
        .initial(|[x, y]| [x * y, x - 3.0])
        .solver()
        .build()
        .unwrap();
    let solution = run.solution();
    let assert_close = |found: &[f64], expected: &[f64]| {
        assert!(
            found.len() == expected.len()
                && found
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a - b).abs() < 1e-12),
            "{found:?}"
        );
    };

    let mut history = History::new();
    history.record(solution);
    let columns = history.columns();
    assert_eq!(
        columns.names().join(","),
        "t,mass_amyloid,mass_tau,min_amyloid,min_tau,max_amyloid,max_tau"
    );
    assert_close(
        columns.rows().next().unwrap(),
        &[0.0, 1.0, -4.0, 0.0, -3.0, 2.0, -1.0],
    );

    let profile = solution.profile([-1.0, 0.5], [2.0, 0.5], 4);
    assert_close(&profile.column("distance").unwrap(), &[1.0, 2.0, 3.0]);
    assert_close(&profile.column("amyloid").unwrap(), &[0.0, 0.5, 1.0]);
    assert_close(
        solution.by_cell().rows().last().unwrap(),
        &[3.0, 7.0, 1.5, 0.75, 0.5, 1.125, -1.5],
    );
    assert_close(
        &[4, 7, 5].map(|region| solution.integral_in(Prions::amyloid, region)),
        &[0.25, 0.75, 0.0],
    );
    assert_close(&solution.cell_means(Prions::tau), &[-2.5, -1.5, -2.5, -1.5]);
    assert_eq!(solution.degree(), 2);
    assert_eq!(solution.value(Prions::tau, [2.1, 0.5]), None);
}

/// The highest cell mean is on the left, and both extremes are on the right.
#[test]
fn the_range_is_found_in_a_cell_with_a_middling_mean() {
    let ramp = |x: f64| if x < 1.0 { 5.0 } else { 100.0 * (x - 1.5) };
    let run = prions(&grid(2))
        .initial(|[x, _]| [ramp(x), 0.0])
        .solver()
        .build()
        .unwrap();
    let [low, high] = run.solution().range(Prions::amyloid);
    assert!((low + 50.0).abs() < 1e-11 && (high - 50.0).abs() < 1e-11);
}

#[test]
fn species_that_do_not_diffuse_cost_no_factorisation() {
    let problem = prions(&grid(2)).diffusion(Prions::tau, 0);
    assert_eq!(
        problem
            .solver()
            .time_step(0.1)
            .build()
            .unwrap()
            .statistics()
            .factorisations,
        1
    );
}

#[test]
fn a_target_that_differs_by_rounding_is_no_steady_state() {
    let mut run = uniform().solver().time_step(0.1).build().unwrap();
    run.advance_to(0.3).unwrap();
    assert!(!run.advance_to_steady_state(3.0 * 0.1, 1e-6).unwrap());
}

#[test]
fn a_state_at_rest_is_steady_however_late_the_latest_time() {
    // Rounding decides on which meshes the first, huge step cannot be factorised.
    for cells in 1..=8 {
        let mut run = prions(&grid(cells))
            .initial(|_| [0.0, 0.0])
            .solver()
            .build()
            .unwrap();
        assert!(run.advance_to_steady_state(1e30, 1e-6).unwrap());
    }
}
