//! Budgets for the work of typical runs.
//!
//! The other tests judge whether a run is right. A broken heuristic mostly leaves it right, and only
//! slower, which shows here. The budgets are counts with some room, so they hold on any processor.

use std::f64::consts::PI;

use swip_core::Solver;
use swip_core::prelude::*;

use crate::common::{Cascade, Heat, Logistic, grid, tensor, voronoi};

/// A run may take this many times the usual work, and a few units more. Other rounding errors, as
/// on another processor, change it by far less.
const ROOM: f64 = 1.2;
const SLACK: f64 = 3.0;

/// `usual` has the steps, the rejections, the factorisations and the linear iterations.
#[track_caller]
fn assert_within<M: Model, const D: usize>(solver: Solver<'_, M, D>, time: f64, usual: [u32; 4]) {
    let mut run = solver.build().unwrap();
    run.advance_to(time).unwrap();
    let work = run.statistics();
    let work = [
        work.steps,
        work.rejections,
        work.factorisations,
        work.linear_iterations,
    ];
    let fits = |(&count, usual): (&u64, u32)| count as f64 <= ROOM * f64::from(usual) + SLACK;
    assert!(
        work.iter().zip(usual).all(fits),
        "the work is {work:?}, and usually {usual:?}"
    );
}

/// A run-time model, with each species' diffusion and a bump in the first.
fn general<'a>(text: &str, diffusion: &[f64], rest: &'a [f64]) -> Problem<'a, RuntimeModel> {
    let model = RuntimeModel::parse(&format!("#[outside_theory] struct M {{ {text} }}")).unwrap();
    let problem = Problem::new(&grid(8), model).initial(|[x, y]| {
        let mut state = rest.to_vec();
        state[0] += (-20.0 * (x * x + y * y)).exp();
        state
    });
    diffusion
        .iter()
        .enumerate()
        .fold(problem, |problem, (species, &d)| {
            problem.diffusion(species, d)
        })
}

fn front<'a>() -> Problem<'a, Logistic> {
    let channel = Mesh::grid([0.0, 0.0], [40.0, 4.0], [20, 2]).unwrap();
    Problem::new(&channel, Logistic::default())
        .diffusion(Logistic::u, 1.0)
        .initial(|[x, _]| [1.0 / (1.0 + (x - 5.0).exp())])
}

fn heat<'a>(mesh: &Mesh, diffusion: impl Into<Diffusivity>) -> Problem<'a, Heat> {
    Problem::new(mesh, Heat).diffusion(Heat::u, diffusion)
}

fn ripple([x, y]: [f64; 2]) -> [f64; 1] {
    [1.0 + (PI * x).cos() * (2.0 * PI * y).cos()]
}

const BUFFER: &str = "species { u, b } let binding = 1e4*(u*(2 - b) - b); d(u)/dt = 4*u*(1 - u) - binding; d(b)/dt = binding;";

#[test]
fn a_front() {
    assert_within(front().solver(), 10.0, [80, 0, 3, 0]);
}

#[test]
fn a_front_with_the_limiter() {
    assert_within(
        front().solver().degree(1).keep_nonnegative(),
        10.0,
        [94, 0, 2, 0],
    );
}

#[test]
fn a_front_whose_degrees_adapt() {
    assert_within(front().solver().accuracy(1e-4), 10.0, [35, 0, 3, 0]);
}

#[test]
fn a_front_by_iteration() {
    assert_within(
        front().solver().linear_solver(LinearSolver::Iterative),
        10.0,
        [80, 0, 3, 3298],
    );
}

#[test]
fn fixed_steps_factorise_once() {
    assert_within(front().solver().time_step(0.25), 10.0, [40, 0, 1, 0]);
}

#[test]
fn a_cascade_that_comes_to_rest() {
    let species = [Cascade::a, Cascade::b, Cascade::c, Cascade::e];
    let problem =
        Problem::new(&voronoi(30), Cascade::default()).initial(|[x, y]| [0.1 + x, y, 0.5, 0.0]);
    let problem = species
        .into_iter()
        .fold(problem, |problem, species| problem.diffusion(species, 0.05));
    assert_within(problem.solver(), 30.0, [102, 1, 14, 0]);
}

#[test]
fn diffusion_over_twelve_orders_of_time() {
    assert_within(
        heat(&voronoi(30), 1.0).initial(ripple).solver(),
        1e9,
        [46, 1, 26, 0],
    );
}

#[test]
fn a_source_that_starts_from_zero() {
    let problem = heat(&grid(4), 0.1).source(|[x, _], t| [x * t * t]);
    assert_within(problem.solver(), 1.0, [115, 4, 17, 0]);
}

#[test]
fn a_source_that_jumps() {
    let problem = heat(&grid(4), 0.1)
        .initial(ripple)
        .source(|[x, _], t| [x * f64::from(t > 0.37)]);
    assert_within(problem.solver(), 1.0, [24, 1, 11, 0]);
}

#[test]
fn a_smooth_pulse_after_a_long_rest() {
    let pulse = |_, t: f64| [(-(t - 60.0).powi(2)).exp()];
    assert_within(
        heat(&grid(2), 1.0)
            .initial(|_| [1.0])
            .source(pulse)
            .solver(),
        100.0,
        [85, 7, 40, 0],
    );
}

#[test]
fn oscillating_dirichlet_data() {
    let problem =
        heat(&grid(4), 1.0).dirichlet(Boundary::all(), |[x, _], t| [x * (10.0 * t).sin()]);
    assert_within(problem.solver().tolerance(1e-4), 2.0, [49, 4, 18, 0]);
}

#[test]
fn multigrid_at_a_stiff_step() {
    let solver = heat(&grid(40), 1.0).initial(ripple).solver().time_step(1.0);
    assert_within(
        solver.linear_solver(LinearSolver::Iterative),
        2.0,
        [2, 0, 1, 520],
    );
}

#[test]
fn multigrid_across_fibres() {
    let solver = heat(&voronoi(400), tensor(1.0, 0.01, 0.5))
        .initial(ripple)
        .solver()
        .time_step(0.1);
    assert_within(
        solver.linear_solver(LinearSolver::Iterative),
        0.2,
        [2, 0, 1, 759],
    );
}

#[test]
fn a_front_in_space() {
    let cube = Mesh3::grid([0.0; 3], [10.0; 3], [5; 3]).unwrap();
    let problem = Problem::new(&cube, Logistic::default())
        .diffusion(Logistic::u, 1.0)
        .initial(|[x, y, z]| [(-(x * x + y * y + z * z) / 20.0).exp()]);
    let solver = problem.solver().degree(3).tolerance(1e-4);
    assert_within(
        solver.linear_solver(LinearSolver::Iterative),
        3.0,
        [9, 0, 4, 569],
    );
}

#[test]
fn a_fast_buffer_that_stays_put() {
    assert_within(
        general(BUFFER, &[0.05, 0.0], &[0.0; 2])
            .solver()
            .tolerance(1e-4),
        2.0,
        [74, 0, 15, 0],
    );
}

#[test]
fn a_fast_buffer_that_diffuses() {
    assert_within(
        general(BUFFER, &[0.05, 0.02], &[0.0; 2])
            .solver()
            .tolerance(1e-4),
        2.0,
        [75, 0, 27, 0],
    );
}

#[test]
fn fixed_steps_with_implicit_reactions() {
    let in_equilibrium = |[x, y]: [f64; 2]| {
        let free = 0.1 + (-20.0 * (x * x + y * y)).exp();
        vec![free, 2.0 * free / (1.0 + free)]
    };
    let problem = general(BUFFER, &[0.05, 0.0], &[0.0; 2]).initial(in_equilibrium);
    let solver = problem.solver().time_step(0.05);
    assert_within(solver.reactions(Reactions::Implicit), 2.0, [40, 0, 3, 0]);
}

#[test]
fn a_relaxation_oscillator() {
    let text = "species { u, v } d(u)/dt = 1e3*(u - u^3/3 - v); d(v)/dt = u;";
    let solver = general(text, &[100.0, 0.0], &[1.0, 0.0]).solver();
    assert_within(solver.degree(1).tolerance(1e-4), 2.0, [547, 24, 63, 0]);
}

#[test]
fn a_rational_pattern() {
    let text = "species { a, h } d(a)/dt = a^2/h - a; d(h)/dt = 2*(a^2 - h);";
    assert_within(
        general(text, &[0.01, 0.2], &[1.0; 2])
            .solver()
            .tolerance(1e-4),
        10.0,
        [73, 0, 14, 0],
    );
}

#[test]
fn chemotaxis() {
    let text = "species { u, c } flux(u) = 0.1*u*grad(c); d(u)/dt = u*(1 - u); d(c)/dt = u - c;";
    assert_within(
        general(text, &[0.02; 2], &[1.0; 2])
            .solver()
            .tolerance(1e-4),
        5.0,
        [27, 1, 7, 0],
    );
}

#[test]
fn degenerate_diffusion() {
    let text = "species { u } flux(u) = -u*grad(u); d(u)/dt = 0;";
    assert_within(
        general(text, &[0.0], &[0.0]).solver().tolerance(1e-4),
        0.5,
        [27, 0, 37, 0],
    );
}

#[test]
fn advection_by_iteration() {
    let problem = heat(&grid(8), 0.01)
        .initial(ripple)
        .velocity(Heat::u, |[x, y], _| [0.5 - y, x - 0.5]);
    let solver = problem.solver().time_step(0.1);
    assert_within(
        solver.linear_solver(LinearSolver::Iterative),
        1.0,
        [10, 0, 1, 722],
    );
}

#[test]
fn a_pathway_of_fast_pairs_fits_where_one_matrix_for_all_species_would_not() {
    const SPECIES: usize = 60;
    let mut builder = RuntimeModel::builder("Chain", (0..SPECIES).map(|i| format!("s{i}")));
    for i in 1..SPECIES {
        let rate = if i % 2 == 1 { 1e5 } else { 1.0 };
        builder
            .reaction([i - 1], [i], rate)
            .reaction([i], [i - 1], rate - 1.0);
    }
    let problem = Problem::new(&grid(6), builder.build().unwrap())
        .default_diffusion(0.01)
        .velocity(0, |[x, y], _| [y * x * (1.0 - x), 0.0])
        .initial(|point| vec![ripple(point)[0]; SPECIES]);
    let solver = problem.solver().tolerance(1e-3).memory_limit(150 << 20);
    assert_within(solver.reactions(Reactions::Implicit), 1.0, [5, 0, 5, 0]);
}
