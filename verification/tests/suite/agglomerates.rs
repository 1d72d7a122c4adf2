//! Cells of many pixels: small rules for their reactions and borders, and their penalty.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicU64, Ordering};

use swip_core::prelude::*;

use crate::common::{Heat, assert_close, assert_relative, grid, solve, voronoi};

/// The unit square in `side²` pixels, with a disc as region 2, in 12 cells.
fn cell_with_nucleus(side: usize) -> Mesh {
    let label = |index: usize| {
        let [x, y] = [index % side, index / side].map(|i| (i as f64 + 0.5) / side as f64);
        1 + i32::from((x - 0.5).hypot(y - 0.5) < 0.3)
    };
    let labels = Vec::from_iter((0..side * side).map(label));
    let pixels = Mesh::from_labels(&labels, side, 1.0 / side as f64).unwrap();
    pixels.agglomerate(12).unwrap()
}

fn sloped(mesh: &Mesh) -> Problem<'static, Heat> {
    Problem::new(mesh, Heat)
        .diffusion(Heat::u, 0.1)
        .initial(|[x, y]| [1.0 + x * y])
}

fn general(rate: &str) -> RuntimeModel {
    let text = format!("#[outside_theory] struct M {{ species {{ u }} d(u)/dt = {rate}; }}");
    RuntimeModel::parse(&text).unwrap()
}

/// A law that starts from no flux at all keeps the points of every face.
#[test]
fn the_small_rule_of_a_border_is_exact_for_a_linear_law() {
    let problem = sloped(&cell_with_nucleus(40)).initial_with(|cell| [f64::from(cell.region())]);
    for degree in [1, 4] {
        let [expected, means] = [0.0, 1e-20].map(|start| {
            let law = move |_, t: f64, a: &[f64], b: &[f64]| (start + t) * (a[0] - b[0]);
            let problem = problem.clone().membrane_flux(Heat::u, [1, 2], law);
            let solver = problem.solver().degree(degree).time_step(0.02);
            solve(solver, 0.2).cell_means(Heat::u)
        });
        for (mean, expected) in means.into_iter().zip(expected) {
            assert_close(mean, expected, 1e-8);
        }
    }
}

#[test]
fn a_law_is_called_no_more_often_for_more_pixels() {
    let [few, many] = [40, 160].map(|side| {
        let calls = AtomicU64::new(0);
        let pump = |_, _, a: &[f64], _: &[f64]| {
            calls.fetch_add(1, Ordering::Relaxed);
            0.1 * a[0] / (1.0 + a[0])
        };
        let problem = sloped(&cell_with_nucleus(side)).membrane_flux(Heat::u, [1, 2], pump);
        let mut run = problem.solver().time_step(0.01).build().unwrap();
        let before = calls.load(Ordering::Relaxed);
        run.advance_to(0.1).unwrap();
        calls.load(Ordering::Relaxed) - before
    });
    assert!(2 * many < 3 * few, "{few} and {many} calls");
}

/// The pore is two pixels wide, and may open later.
#[test]
fn a_law_that_varies_sharply_keeps_all_its_points() {
    let mesh = grid(40).agglomerate(4).unwrap();
    for opening in [-1.0, 0.5] {
        let pore = move |[x, _]: [f64; 2], t: f64, _: &[f64]| {
            f64::from(x > 0.1 && x < 0.15 && t > opening)
        };
        let bottom = Boundary::named("bottom");
        let problem = sloped(&mesh).condition(Heat::u, bottom, Condition::reactive(pore));
        let gained = solve(problem.solver().breakpoint(0.5), 1.0).integral(Heat::u) - 1.25;
        assert_relative(gained, 0.05 * (1.0 - f64::max(opening, 0.0)), 1e-6);
    }
}

#[test]
fn the_flux_through_part_of_a_border_is_that_part_s() {
    let uptake = Condition::reactive(|_, _, values: &[f64]| -0.1 * values[0]);
    let mesh = grid(40).agglomerate(4).unwrap();
    let problem = sloped(&mesh).condition(Heat::u, Boundary::named("top"), uptake);
    let run = problem.solver().degree(2).build().unwrap();
    for end in [0.025, 0.3, 1.0] {
        let part = Boundary::matching(move |[x, y]| y > 0.999 && x < end);
        let expected = -0.1 * (end + end * end / 2.0);
        assert_relative(run.influx(Heat::u, part).unwrap(), expected, 1e-8);
    }
}

/// Without diffusion, `u' = −u/(1 + u)` keeps `ln u + u + t` at each point.
#[test]
fn a_rational_reaction_converges_on_ragged_cells() {
    let start = |[x, y]: [f64; 2]| 1.0 + x * y;
    let exact = |point: [f64; 2]| {
        let constant = start(point).ln() + start(point) - 1.0;
        let newton = |u: f64, _| u - (u.ln() + u - constant) / (1.0 / u + 1.0);
        vec![(0..8).fold(1.0, newton)]
    };
    let problem = Problem::new(&cell_with_nucleus(40), general("-u/(1 + u)"))
        .diffusion(0, 1e-14)
        .initial(|point| vec![start(point)]);
    for (degree, bound) in [(2, 2e-4), (4, 1e-6), (6, 1e-8)] {
        let solver = problem.solver().degree(degree).tolerance(1e-10);
        let error = solve(solver, 1.0).l2_error(exact);
        assert!(error < bound, "{error:e} at degree {degree}");
    }
}

#[test]
fn the_default_penalty_is_the_low_one_unless_the_theorems_may_apply() {
    let mode = |[x, y]: [f64; 2], t: f64| {
        [(PI * x).cos() * (2.0 * PI * y).cos() * (-0.5 * PI * PI * t).exp()]
    };
    let problem = sloped(&voronoi(1000).agglomerate(30).unwrap()).initial(|point| mode(point, 0.0));
    let error = |problem: &Problem<'_, Heat>, penalty| {
        let solver = problem.solver().degree(2).time_step(0.02).penalty(penalty);
        solve(solver, 0.1).l2_error(|point| mode(point, 0.1))
    };
    let [default, half] = [Penalty::Automatic, Penalty::Coercive(0.5)];
    assert_eq!(
        error(&problem, default),
        error(&problem, Penalty::Coercive(0.15))
    );
    assert!(error(&problem, default) < error(&problem, half));
    let held = problem.dirichlet(Boundary::all(), mode);
    assert_eq!(error(&held, default), error(&held, half));
}
