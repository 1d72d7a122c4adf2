//! Species that do not move, and live at points.

mod activation;
mod heart;
mod random;

use std::f64::consts::PI;
use std::sync::atomic::{AtomicU64, Ordering};

use swip_core::error::Cause;
use swip_core::mesh::MeshIn;
use swip_core::prelude::*;
use swip_core::{Error, Solver};

use crate::common::{Polygons, assert_close, assert_relative, grid, halved, strip, voronoi};

reaction_system! {
    /// `a` and `b` turn, and `c` follows the mobile `u`.
    #[outside_theory]
    struct Rotor {
        species { u, a, b, c }
        parameters { rate = 1, turning = 1 }
        inputs { light }
        d(u)/dt = 0;
        d(a)/dt = turning * b + light;
        d(b)/dt = -turning * a;
        d(c)/dt = rate * (u - c);
    }
}

fn rotor<'a, const D: usize>(mesh: &MeshIn<D>, model: Rotor) -> Problem<'a, Rotor, D> {
    Problem::new(mesh, model)
        .default_diffusion(0.0)
        .diffusion(Rotor::u, 0.1)
        .input(Rotor::light, |_, _| 0.0)
        .initial(|_| [0.0; 4])
}

/// Fails unless the run has taken the path under test.
#[track_caller]
fn run<M: Model, const D: usize>(solver: Solver<'_, M, D>, time: f64) -> Simulation<'_, M, D> {
    let mut run = solver.build().unwrap();
    run.advance_to(time).unwrap();
    assert!(run.statistics().point_steps > 0);
    run
}

/// The error at `t = 1`, from a cosine along the first axis.
fn error<const D: usize>(mesh: &MeshIn<D>, degree: usize, rate: f64) -> f64 {
    let decay = 0.1 * PI * PI;
    let exact = move |point: [f64; D], t: f64| {
        let u = (-decay * t).exp();
        let c = (rate * u - decay * (-rate * t).exp()) / (rate - decay);
        [u, t.sin(), t.cos(), c].map(|factor| factor * (PI * point[0]).cos())
    };
    let problem = rotor(mesh, Rotor { rate, turning: 1.0 }).initial(move |point| exact(point, 0.0));
    let run = run(problem.solver().degree(degree).tolerance(1e-8), 1.0);
    run.solution().l2_error(|point| exact(point, 1.0))
}

#[test]
fn errors_fall_at_the_optimal_order_however_fast_the_gate() {
    for (degree, rate, bound) in [(1, 3.0, 1e-2), (2, 1e7, 2e-4), (3, 3.0, 5e-6)] {
        let [coarse, fine] = [6, 12].map(|side| error(&grid(side), degree, rate));
        assert_close((coarse / fine).log2(), degree as f64 + 1.0, 0.2);
        assert!(fine < bound, "{fine:e} at degree {degree}");
    }
}

#[test]
fn any_cells_and_high_degrees_have_sound_points() {
    for (mesh, degree) in [
        (voronoi(12), 8),
        (Polygons::wavy_grid(3, 3, 0.3).mesh(), 8),
        (grid(2), 10),
    ] {
        assert_close(error(&mesh, degree, 3.0), 0.0, 1e-7);
    }
    let boxes = Mesh3::grid([0.0; 3], [1.0; 3], [4, 1, 1]).unwrap();
    assert_close(error(&boxes, 6, 3.0), 0.0, 1e-7);
    let polyhedra = Mesh3::voronoi([0.0; 3], [1.0; 3], 20).unwrap();
    assert_close(error(&polyhedra, 4, 3.0), 0.0, 5e-4);
}

#[test]
fn an_input_with_an_edge_inside_cells_gives_its_true_mass_to_tissue_at_rest() {
    let is_lit =
        |[x, y]: [f64; 2], t: f64| (5.0..5.5).contains(&t) && (x - 0.4).hypot(y - 0.55) < 0.13;
    let problem = rotor(
        &grid(5),
        Rotor {
            rate: 1.0,
            turning: 0.0,
        },
    )
    .input(Rotor::light, move |point, t| f64::from(is_lit(point, t)));
    let mass = run(problem.solver(), 10.0).solution().integral(Rotor::a);
    assert_relative(mass, 0.5 * PI * 0.13 * 0.13, 1e-3);
}

#[test]
fn an_edge_through_the_middle_of_a_cell_is_resolved_once_and_followed_when_it_moves() {
    let calls = AtomicU64::new(0);
    let light = |[x, _]: [f64; 2], t: f64| {
        calls.fetch_add(1, Ordering::Relaxed);
        f64::from(x < if t < 1.0 { 0.375 } else { 0.4375 })
    };
    let problem = rotor(
        &grid(4),
        Rotor {
            rate: 1.0,
            turning: 0.0,
        },
    )
    .input(Rotor::light, light);
    let run = run(problem.solver().max_step(0.02), 2.0);
    assert_relative(run.solution().integral(Rotor::a), 0.375 + 0.4375, 1e-4);
    let calls = calls.load(Ordering::Relaxed);
    assert!(calls < 8_000_000, "{calls}");
}

#[test]
fn sources_parameters_and_subdomains_reach_the_points() {
    let mesh = halved(16).with_regions(|cell| i32::from(cell.centroid()[0] > 0.5));
    let problem = rotor(&mesh, Rotor::default())
        .parameters_with(|cell| Rotor {
            rate: 2.0,
            turning: 1.0 + f64::from(cell.region()),
        })
        .confine(Rotor::c, [1])
        .initial(|_| [1.0, 0.0, 0.0, 0.0])
        .source(|[_, y], _| [0.0, y, 0.0, 0.0]);
    let exact = |[x, y]: [f64; 2]| {
        let (turning, lives) = (1.0 + f64::from(x > 0.5), f64::from(x > 0.5));
        let [a, b] = [turning.sin(), turning.cos() - 1.0].map(|factor| y * factor / turning);
        [1.0, a, b, lives * (1.0 - (-2_f64).exp())]
    };
    assert_close(
        run(problem.solver(), 1.0).solution().l2_error(exact),
        0.0,
        2e-6,
    );
}

reaction_system! {
    /// Calcium in three buffers, in SI units.
    struct Buffers {
        species { ion, fast, medium, slow }
        let on_fast = 1e8 * ion * (1e-4 - fast) - 1e3 * fast;
        let on_medium = 1e7 * ion * (5e-5 - medium) - 20 * medium;
        let on_slow = 1e5 * ion * (2e-4 - slow) - 0.1 * slow;
        d(ion)/dt = -on_fast - on_medium - on_slow;
        d(fast)/dt = on_fast;
        d(medium)/dt = on_medium;
        d(slow)/dt = on_slow;
    }
}

#[test]
fn stiff_buffers_in_si_units_keep_the_mass_and_reach_their_equilibrium() {
    const SIDE: f64 = 1e-5;
    let mesh = Mesh::grid([0.0; 2], [SIDE; 2], [8, 2]).unwrap();
    let problem = Problem::new(&mesh, Buffers)
        .default_diffusion(0.0)
        .diffusion(Buffers::ion, 2.2e-10)
        .initial(|[x, _]| [1e-5 * (1.5 + (PI * x / SIDE).cos()), 0.0, 0.0, 0.0]);
    let mut run = run(problem.solver(), 1e-4);
    let means = |run: &Simulation<'_, Buffers>| {
        [Buffers::ion, Buffers::fast, Buffers::medium, Buffers::slow]
            .map(|species| run.solution().integral(species) / (SIDE * SIDE))
    };
    for time in [1e-3, 0.1, 10.0, 1e3] {
        run.advance_to(time).unwrap();
        assert_relative(means(&run).iter().sum(), 1.5e-5, 1e-10);
    }
    let [ion, bound @ ..] = means(&run);
    for (bound, [total, affinity]) in
        bound
            .into_iter()
            .zip([[1e-4, 1e-5], [5e-5, 2e-6], [2e-4, 1e-6]])
    {
        assert_relative(bound, total * ion / (ion + affinity), 1e-5);
    }
    assert!(run.statistics().steps < 600, "{:?}", run.statistics());
}

#[test]
fn a_seed_at_points_grows_on_time() {
    let text = "struct Seed { species { u, a, b, c } d(u)/dt = 0; d(a)/dt = a*(1 - a); d(b)/dt = -b; d(c)/dt = a - c; }";
    let mesh = halved(8).with_regions(|cell| i32::from(cell.centroid()[0] > 0.5));
    let problem = Problem::new(&mesh, RuntimeModel::parse(text).unwrap())
        .default_diffusion(0.0)
        .diffusion(0, 1.0)
        .initial_with(|cell| vec![1.0, [1.0, 1e-12][cell.region() as usize], 1.0, 1.0]);
    let run = run(problem.solver().tolerance(1e-5), 1e12_f64.ln());
    assert_close(run.solution().value(1, [0.9, 0.5]).unwrap(), 0.5, 2e-4);
}

#[test]
fn a_blow_up_and_a_term_with_no_value_are_named() {
    let failure = |rate: &str| {
        let text = format!(
            "#[outside_theory] struct Faulty {{ species {{ u, a, b, c }} \
             d(u)/dt = -u; d(a)/dt = {rate}; d(b)/dt = -1; d(c)/dt = u - c; }}"
        );
        let problem = Problem::new(&strip(4, 0.25), RuntimeModel::parse(&text).unwrap())
            .default_diffusion(0.0)
            .diffusion(0, 1.0)
            .initial(|_| vec![1.0; 4]);
        match run(problem.solver(), 0.5).advance_to(2.0) {
            Err(Error::Run(error)) => error,
            other => panic!("{other:?}"),
        }
    };
    let blow_up = failure("a^2");
    assert!(
        matches!(blow_up.cause, Cause::BlowUp) && blow_up.species == "a",
        "{blow_up}"
    );
    assert_close(blow_up.time, 1.0, 1e-3);
    let root = failure("sqrt(b)");
    assert!(
        matches!(root.cause, Cause::Undefined { .. }) && root.species == "a",
        "{root}"
    );
    assert!((1.0..1.5).contains(&root.time), "{root}");
}
