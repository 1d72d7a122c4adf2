//! Degenerate diffusion, switches in the state, and orders below one.

use std::ops::RangeInclusive;

use proptest::prelude::*;
use swip_core::error::Cause;
use swip_core::prelude::*;
use swip_core::{Error, Solver};

use crate::common::{assert_close, assert_relative, seeded};

/// No run here needs more steps than this.
const ORDINARY: u64 = 5000;

fn model(text: &str) -> RuntimeModel {
    RuntimeModel::parse(&format!("#[outside_theory] struct M {{ {text} }}")).unwrap()
}

/// A row of square cells, of length 1.
fn row(cells: usize) -> Mesh {
    Mesh::grid([0.0; 2], [1.0, 1.0 / cells as f64], [cells, 1]).unwrap()
}

/// One species with these `terms`, which is held at `wall` on the left.
fn slab<'a>(mesh: &Mesh, terms: &str, diffusion: f64, wall: f64) -> Problem<'a, RuntimeModel> {
    Problem::new(mesh, model(&format!("species {{ u }} {terms}")))
        .diffusion(0, diffusion)
        .condition(
            0,
            Boundary::named("left"),
            Condition::dirichlet(move |_, _| wall),
        )
}

/// The first species' mean at each time.
#[track_caller]
fn means<const N: usize, const D: usize>(
    solver: Solver<'_, RuntimeModel, D>,
    times: [f64; N],
) -> [f64; N] {
    let mut run = solver.build().unwrap();
    let measure = run.solution().integrate(|_, _| 1.0);
    times.map(|time| {
        let has_steps_left = |steps| {
            if steps < ORDINARY {
                Flow::Continue
            } else {
                Flow::Stop
            }
        };
        run.advance_with(time, |run| Ok(has_steps_left(run.statistics().steps)))
            .unwrap();
        assert_eq!(run.time(), time, "it is out of steps");
        run.solution().integral(0) / measure
    })
}

/// The similarity solution's heat is `0.51599·√t`, by Philip's iteration.
const MARSHAK: f64 = 0.51599;

#[test]
fn a_marshak_wave_carries_the_right_heat_at_any_degree() {
    for degree in [1, 3] {
        let solver = slab(&row(10), "flux(u) = -u^6*grad(u);", 0.0, 1.0).solver();
        let [early, late] = means(solver.degree(degree), [0.5, 100.0]);
        assert_relative(early, MARSHAK * 0.5_f64.sqrt(), 0.03);
        assert_close(late, 1.0, 1e-4);
    }
}

#[test]
fn a_marshak_wave_is_the_same_in_si_units_on_polygons_and_in_space() {
    let (length, wall, time) = (1e-3, 1e6, 1e-9);
    let terms = "species { T } flux(T) = -1e-33*T^6*grad(T);";
    let (left, hot) = (Boundary::named("left"), 1e6);
    let domain = Domain::rectangle([0.0; 2], [length, 0.3 * length]);
    let plane = Problem::new(&Mesh::voronoi(&domain, 20).unwrap(), model(terms)).condition(
        0,
        left.clone(),
        Condition::dirichlet(move |_, _| hot),
    );
    let bar = Mesh3::grid([0.0; 3], [length, 0.1 * length, 0.1 * length], [6, 1, 1]).unwrap();
    let solid =
        Problem::new(&bar, model(terms)).condition(0, left, Condition::dirichlet(move |_, _| hot));
    for [mean] in [
        means(plane.diffusion(0, 0.0).solver(), [0.5 * time]),
        means(solid.diffusion(0, 0.0).solver(), [0.5 * time]),
    ] {
        assert_relative(mean, wall * MARSHAK * 0.5_f64.sqrt(), 0.03);
    }
}

const ICE: &str = "flux(u) = -grad(max(u - 1, 0));";

/// In Neumann's solution the heat is `√(t/π)/erf(0.464786)`.
#[test]
fn ice_melts_as_in_stefan_s_problem() {
    let [early, late] = means(slab(&row(10), ICE, 0.0, 1.5).solver(), [0.3, 100.0]);
    assert_relative(early, 0.63192, 0.03);
    assert_close(late, 1.5, 1e-4);
}

#[test]
#[ignore = "long"]
fn ice_melts_in_an_ordinary_number_of_steps_on_a_fine_mesh() {
    let [early, late] = means(slab(&row(200), ICE, 0.0, 1.5).solver(), [0.3, 100.0]);
    assert_relative(early, 0.63192, 1e-3);
    assert_close(late, 1.5, 1e-4);
}

#[test]
fn ice_melts_through_a_barely_warm_wall_and_a_membrane() {
    let halves = row(4).with_regions(|cell| i32::from(cell.centroid()[0] > 0.5));
    let problem = Problem::new(&halves, model(&format!("species {{ u }} {ICE}")))
        .diffusion(0, 0.0)
        .membrane(0, [0, 1], 10.0)
        .condition(
            0,
            Boundary::named("left"),
            Condition::robin(100.0, |_, _| 105.0),
        );
    assert_close(means(problem.solver(), [1e3])[0], 1.05, 1e-4);
}

/// With `D = a(x)·u^4`, the steady potential `u^5/5` has the slope `-q/a`. Here `1/a = 1 + x`.
#[test]
fn a_steep_diffusivity_may_also_depend_on_an_input_or_a_region() {
    let mesh = row(8).with_regions(|cell| i32::from(cell.centroid()[0] > 0.5));
    let soil = model("species { u } parameters { k = 1 } inputs { a } flux(u) = -k*a*u^4*grad(u);");
    let of_region = |region: i32| {
        soil.clone()
            .with_parameter("k", [1.0, 0.25][region as usize])
            .unwrap()
    };
    let problem = Problem::new(&mesh, soil.clone())
        .parameters_with(|cell| of_region(cell.region()))
        .input(0, |[x, _], _| 1.0 / (1.0 + x))
        .diffusion(0, 0.0)
        .condition(0, Boundary::named("left"), Condition::dirichlet(|_, _| 1.0))
        .condition(
            0,
            Boundary::named("right"),
            Condition::dirichlet(|_, _| 0.8),
        );
    let mut run = problem.solver().degree(3).build().unwrap();
    run.advance_to(500.0).unwrap();
    let resistance = |x: f64| x + x * x / 2.0;
    let share = resistance(0.3) / (resistance(0.5) + 4.0 * (resistance(1.0) - resistance(0.5)));
    let exact = (1.0 - share * (1.0 - 0.8_f64.powi(5))).powf(0.2);
    assert_close(run.solution().value(0, [0.3, 0.1]).unwrap(), exact, 1e-6);
}

/// A diffusivity that is steep in another species is sampled at points, which cannot hold this front.
#[test]
fn a_density_that_sinks_far_below_zero_ends_the_run() {
    let text = "species { u, v } flux(u) = -exp(12*(v - 1))*grad(u); d(v)/dt = 0;";
    let problem = Problem::new(&row(10), model(text))
        .diffusion(0, 0.0)
        .diffusion(1, 0.1);
    let problem = (0..2).fold(problem, |problem, species| {
        let wall = Condition::dirichlet(|_, _| 1.0);
        problem.condition(species, Boundary::named("left"), wall)
    });
    let Err(Error::Run(error)) = problem.solver().build().unwrap().advance_to(1.0) else {
        panic!("the run goes on")
    };
    assert_eq!((error.cause, &*error.species), (Cause::Undershoot, "u"));
}

/// At rest `u = (7/2)·(x − x₀)²` up to `x₀ = √(2/7)`, and 0 beyond.
#[test]
fn zero_order_uptake_leaves_a_dead_core() {
    let problem = slab(&row(20), "d(u)/dt = if u > 0 { -7 } else { 0 };", 1.0, 1.0);
    let [mass] = means(problem.initial(|_| vec![1.0]).solver(), [100.0]);
    assert_close(mass, (2.0_f64 / 7.0).sqrt() / 3.0, 1e-4);
}

fn well_mixed<'a>(text: &str, start: &'a [f64]) -> Solver<'a, RuntimeModel> {
    let problem = Problem::new(&row(2), model(text)).initial(|_| start.to_vec());
    (0..start.len())
        .fold(problem, |problem, species| problem.diffusion(species, 1.0))
        .solver()
}

#[test]
fn a_reactant_of_order_one_half_runs_out_in_any_units() {
    for (terms, start) in [
        ("d(u)/dt = -sqrt(u);", 1.0),
        ("parameters { n = 0.5 } d(u)/dt = -1e10*u^n;", 1e20),
        ("d(u)/dt = -1e-6*u^0.5;", 1e-12),
    ] {
        let [half_way, end] = means(
            well_mixed(&format!("species {{ u }} {terms}"), &[start]),
            [1.0, 3.0],
        );
        assert_relative(half_way, 0.25 * start, 1e-5);
        assert_close(end, 0.0, 1e-8 * start);
    }
}

/// The heater holds 300 until the surroundings, which cool at a unit rate, lose it more than 5.
#[test]
fn a_thermostat_slides_until_its_heater_is_too_weak() {
    let text = "species { room, outside }
        d(room)/dt = (if room < 300 { 5 } else { 0 }) + outside - room; d(outside)/dt = -1;";
    let [held, late] = means(well_mixed(text, &[299.0, 299.0]), [3.0, 6.0]);
    assert_relative(held, 300.0, 1e-4);
    assert_relative(late, 299.0 - (-2.0_f64).exp(), 1e-4);
}

#[test]
fn fixed_implicit_steps_come_to_rest_on_a_switch() {
    let solver = well_mixed(
        "species { u } d(u)/dt = if u > 1 { -1 } else { 1 };",
        &[2.0],
    );
    let solver = solver.reactions(Reactions::Implicit).time_step(0.03);
    assert_close(means(solver, [3.0])[0], 1.0, 1e-4);
}

#[test]
fn what_a_switch_uses_up_arrives_in_its_product() {
    let text =
        "species { p, s } let rate = if s > 0 { 3 } else { 0 }; d(s)/dt = -rate; d(p)/dt = rate;";
    assert_close(means(well_mixed(text, &[0.0, 1.0]), [10.0])[0], 1.0, 1e-6);
}

/// A switch that drives the state away gets no ramp, which would delay this growth.
#[test]
fn a_tiny_threshold_of_growth_stays_where_it_is_written() {
    let mesh = row(2).with_regions(|cell| i32::from(cell.centroid()[0] > 0.5));
    let text = "species { u } d(u)/dt = if u > 1e-12 { u*(1 - u) } else { 0 };";
    let problem = Problem::new(&mesh, model(text)).diffusion(0, 0.0);
    let solver = problem
        .initial(|[x, _]| vec![if x < 0.5 { 1.0 } else { 1e-9 }])
        .solver();
    let logistic = 1.0 / (1.0 + (1e9 - 1.0) * (-20.0_f64).exp());
    assert_close(means(solver, [20.0])[0], (1.0 + logistic) / 2.0, 1e-4);
}

#[test]
fn a_restored_run_slides_as_the_one_that_saved() {
    let folder = tempfile::tempdir().unwrap();
    let problem =
        slab(&row(4), "d(u)/dt = if u > 0 { -7 } else { 0 };", 1.0, 0.1).initial(|_| vec![1.0]);
    let [mut first, mut second] = [(); 2].map(|()| problem.solver().build().unwrap());
    first.advance_to(0.135).unwrap();
    first.save(folder.path().join("run.swip")).unwrap();
    second.restore(folder.path().join("run.swip")).unwrap();
    for run in [&mut first, &mut second] {
        run.advance_to(0.2).unwrap();
    }
    assert_eq!(
        first.solution().cell_means(0),
        second.solution().cell_means(0)
    );
}

#[test]
fn steps_that_will_never_arrive_end_with_the_term_that_holds_them() {
    for (terms, term) in [
        (
            "d(u)/dt = 1 - u + if u > 0.5 { -7 } else { 0 };",
            "if u > 0.5",
        ),
        ("d(u)/dt = 1 - 1e9*u^2;", "u*u"),
    ] {
        let solver = well_mixed(&format!("species {{ u }} {terms}"), &[1.0]);
        let mut run = solver.reactions(Reactions::Explicit).build().unwrap();
        let Err(Error::Run(error)) = run.advance_to(1e6) else {
            panic!("{terms} does not crawl")
        };
        assert!(
            matches!(error.cause, Cause::Crawl { steps, .. } if steps > 1e7),
            "{error}"
        );
        assert!(error.term.as_ref().unwrap().contains(term), "{error}");
        assert!(run.statistics().steps < 10_000);
    }
}

#[test]
fn a_single_cube_reaches_any_time() {
    let cube = Mesh3::grid([0.0; 3], [1.0; 3], [1; 3]).unwrap();
    let problem = Problem::new(&cube, model("species { u } d(u)/dt = 0;")).diffusion(0, 1.0);
    let solver = problem.initial(|[x, y, _]| vec![1.0 + x * y]).solver();
    assert_close(means(solver, [1e40])[0], 1.25, 1e-12);
}

/// A term in the model language, and its function for the finite volumes.
struct Law(String, Box<dyn Fn(f64) -> f64>);

impl std::fmt::Debug for Law {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

fn law<F: Fn(f64) -> f64 + 'static>(
    range: RangeInclusive<f64>,
    make: impl Fn(f64) -> (String, F) + 'static,
) -> BoxedStrategy<Law> {
    let law = move |number| {
        let (text, function) = make(number);
        Law(text, Box::new(function))
    };
    range.prop_map(law).boxed()
}

/// Each is at most 1 up to `u = 1`, and comes with its potential.
fn diffusivities() -> impl Strategy<Value = Law> {
    prop_oneof![
        law(1.0..=10.0, |m| (format!("u^{m}"), move |u: f64| u
            .max(0.0)
            .powf(m + 1.0)
            / (m + 1.0))),
        law(1.0..=10.99, |m| {
            let m = m as i32;
            (format!("u^{m}"), move |u: f64| {
                u.powi(m + 1) / f64::from(m + 1)
            })
        }),
        law(2.0..=15.0, |k| (
            format!("exp({k}*(u - 1))"),
            move |u: f64| (k * (u - 1.0)).exp() / k
        )),
        law(0.1..=0.8, |s| (
            format!("if u > {s} {{ 1 }} else {{ 0 }}"),
            move |u: f64| (u - s).max(0.0)
        )),
    ]
}

fn rates() -> impl Strategy<Value = Law> {
    prop_oneof![
        law(0.2..=3.0, |k| (
            format!("if u > 0 {{ -{k} }} else {{ 0 }}"),
            move |u| if u > 0.0 { -k } else { 0.0 }
        )),
        law(0.2..=0.7, |s| (
            format!("(if u < {s} {{ 4 }} else {{ 0 }}) - 2*u"),
            move |u| 4.0 * f64::from(u < s) - 2.0 * u
        )),
        law(0.2..=0.9, |n| (format!("-2*u^{n}"), move |u: f64| -2.0
            * u.max(0.0).powf(n))),
    ]
}

/// The mass on the unit interval, from nothing and a wall at 1. The scheme is explicit and monotone.
fn finite_volumes(potential: &dyn Fn(f64) -> f64, rate: &dyn Fn(f64) -> f64, end: f64) -> f64 {
    const CELLS: usize = 100;
    let (mut values, stiffness) = ([0.0; CELLS], (CELLS * CELLS) as f64);
    let steps = (3.0 * stiffness * end).ceil();
    for _ in 0..steps as usize {
        let potentials = values.map(potential);
        let mut inflow = 2.0 * (potential(1.0) - potentials[0]);
        for (cell, value) in values.iter_mut().enumerate() {
            let outflow = potentials
                .get(cell + 1)
                .map_or(0.0, |next| potentials[cell] - next);
            *value += end / steps * (stiffness * (inflow - outflow) + rate(*value));
            inflow = outflow;
        }
    }
    values.iter().sum::<f64>() / CELLS as f64
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn monotone_diffusivities_agree_with_finite_volumes(diffusivity in diffusivities(), degree in 1..=3_usize, cells in 12..=16_usize) {
        let solver = slab(&row(cells), &format!("flux(u) = -({})*grad(u);", diffusivity.0), 0.0, 1.0).solver();
        let [mass] = means(solver.degree(degree), [0.3]);
        assert_relative(mass, finite_volumes(&diffusivity.1, &|_| 0.0, 0.3), 0.03);
    }

    #[test]
    fn switched_rates_agree_with_finite_volumes(rate in rates(), degree in 1..=3_usize, cells in 8..=16_usize) {
        let solver = slab(&row(cells), &format!("d(u)/dt = {};", rate.0), 0.1, 1.0).solver();
        let [mass] = means(solver.degree(degree), [1.0]);
        assert_relative(mass, finite_volumes(&|u| 0.1 * u, &rate.1, 1.0), 0.01);
    }

    #[test]
    fn both_together_agree_with_finite_volumes(diffusivity in diffusivities(), rate in rates()) {
        let terms = format!("flux(u) = -({})*grad(u); d(u)/dt = {};", diffusivity.0, rate.0);
        let [mass] = means(slab(&row(16), &terms, 0.0, 1.0).solver(), [0.3]);
        assert_relative(mass, finite_volumes(&diffusivity.1, &rate.1, 0.3), 0.03);
    }
}
