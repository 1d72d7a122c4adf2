//! Pacing and dosing without breakpoints, and inputs whose edges cut cells.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use proptest::prelude::*;
use swip_core::error::{DataError, Error};
use swip_core::mesh::MeshIn;
use swip_core::prelude::*;

use crate::common::{Heat, assert_close, assert_relative, grid, seeded, solve, voronoi};

reaction_system! {
    #[outside_theory]
    struct Dosed {
        species { u }
        inputs { dose }
        d(u)/dt = dose;
    }
}

reaction_system! {
    /// Mitchell and Schaeffer's heart cell, in milliseconds.
    #[outside_theory]
    struct Myocyte {
        species { v, h }
        inputs { stimulus }
        d(v)/dt = h*v^2*(1 - v)/0.3 - v/6 + stimulus;
        d(h)/dt = if v < 0.13 { (1 - h)/120 } else { -h/150 };
    }
}

fn general<'a>(mesh: &Mesh, text: &str) -> Problem<'a, RuntimeModel> {
    let text = format!("#[outside_theory] struct M {{ species {{ u }} {text} }}");
    Problem::new(mesh, RuntimeModel::parse(&text).unwrap()).diffusion(0, 0.0)
}

fn heat<'a>(mesh: &Mesh) -> Problem<'a, Heat> {
    Problem::new(mesh, Heat).diffusion(Heat::u, 0.01)
}

#[test]
fn five_stimuli_of_a_millisecond_give_five_beats() {
    let starts = [10.0, 1010.0, 2010.0, 3010.0, 3460.0];
    let is_on = |t: f64| {
        starts
            .iter()
            .any(|&start| (start..start + 1.0).contains(&t))
    };
    let problem = Problem::new(&grid(1), Myocyte)
        .diffusion(Myocyte::v, 0.1)
        .diffusion(Myocyte::h, 0.0)
        .initial(|_| [0.0, 1.0])
        .input(Myocyte::stimulus, |_, t| 0.3 * f64::from(is_on(t)));
    let (mut run, mut beats, mut last) = (problem.solver().build().unwrap(), 0, 0.0);
    let count_beats = |run: &Simulation<'_, Myocyte>| {
        let v = run.solution().integral(Myocyte::v);
        beats += i32::from(v > 0.5 && last <= 0.5);
        last = v;
        Ok(Flow::Continue)
    };
    run.advance_with(4000.0, count_beats).unwrap();
    assert_eq!(beats, 5);
}

/// The slab and the stimulus are those of Niederer's benchmark.
#[test]
fn a_stimulus_whose_faces_cut_cells_brings_its_charge() {
    let mesh = Mesh3::grid([0.0; 3], [20.0, 7.0, 3.0], [25, 9, 4]).unwrap();
    let problem = Problem::new(&mesh, Dosed)
        .diffusion(Dosed::u, 0.0)
        .input(Dosed::dose, |x, _| f64::from(x.iter().all(|&x| x < 1.5)));
    let mut run = problem.solver().build().unwrap();
    run.advance_to(1.0).unwrap();
    assert_relative(run.solution().integral(Dosed::u), 3.375, 3e-3);
}

#[derive(Clone, Copy, Debug)]
enum Route {
    Source,
    Input,
    Wall,
}

#[derive(Clone, Copy, Debug)]
enum Steps {
    Adaptive,
    Fixed,
    ManyCalls,
}

/// A box that fills 10⁻⁵ of a unit square or cube, or of one of its sides, times the run.
#[derive(Clone, Copy, Debug)]
struct Case {
    route: Route,
    steps: Steps,
    /// The logarithm of its share of the place, and where it lies along each axis and in time.
    log_share: f64,
    offsets: [f64; 4],
    degree: usize,
    is_grid: bool,
    has_background: bool,
}

/// A day, on a millimetre.
const DURATION: f64 = 86400.0;
const SIDE: f64 = 1e-3;

fn cases() -> impl Strategy<Value = Case> {
    let route = prop_oneof![Just(Route::Source), Just(Route::Input), Just(Route::Wall)];
    let steps = prop_oneof![3 => Just(Steps::Adaptive), 1 => Just(Steps::Fixed), 1 => Just(Steps::ManyCalls)];
    let offsets = proptest::array::uniform4(0.0..1.0);
    (
        route,
        steps,
        -5.0..0.0,
        offsets,
        1..=3_usize,
        any::<[bool; 2]>(),
    )
        .prop_map(
            |(route, steps, log_share, offsets, degree, [is_grid, has_background])| Case {
                route,
                steps,
                log_share,
                offsets,
                degree,
                is_grid,
                has_background,
            },
        )
}

impl Case {
    /// The share of the place that the pulse covers, and its times as shares of the run.
    fn extent(self) -> (f64, Range<f64>) {
        let share = 10_f64.powf(self.log_share);
        (share, interval(1e-5 / share, self.offsets[3]))
    }

    /// The run is advanced by the calls that end before the pulse.
    fn start<const D: usize>(self, mesh: &MeshIn<D>) -> Simulation<'static, Dosed, D> {
        let axes = D - usize::from(matches!(self.route, Route::Wall));
        let (share, times) = self.extent();
        let sides = self
            .offsets
            .map(|offset| interval(share.powf(1.0 / axes as f64), offset));
        let first = times.start;
        // The background brings as much as the pulse, since its wave has no mean.
        let rate = move |point: [f64; D], t: f64| {
            let (x, t) = (point.map(|x| x / SIDE), t / DURATION);
            let is_on = times.contains(&t) && (0..axes).all(|axis| sides[axis].contains(&x[axis]));
            let background = if self.has_background {
                2.0 * t + (PI * x[0]).cos()
            } else {
                0.0
            };
            (1e5 * f64::from(is_on) + background) / (DURATION * SIDE.powi(axes as i32))
        };
        let problem = Problem::new(mesh, Dosed)
            .diffusion(Dosed::u, 1e-13)
            .input(Dosed::dose, |_, _| 0.0);
        let problem = match self.route {
            Route::Source => problem.source(move |point, t| [rate(point, t)]),
            Route::Input => problem.input(Dosed::dose, rate),
            Route::Wall => {
                let floor = Boundary::matching(|point: [f64; D]| point[D - 1] < 1e-9 * SIDE);
                problem.condition(Dosed::u, floor, Condition::flux(rate))
            }
        };
        let solver = problem.solver().degree(self.degree);
        let solver = match self.steps {
            Steps::Fixed => solver.time_step(DURATION / 2.0),
            _ => solver.tolerance(1e-3),
        };
        let mut run = solver.build().unwrap();
        let calls = if matches!(self.steps, Steps::ManyCalls) {
            3
        } else {
            0
        };
        for call in 1..=calls {
            run.advance_to(first * DURATION * f64::from(call) / 4.0)
                .unwrap();
        }
        run
    }

    /// A step ends where the pulse starts, which only a run that has found it can know.
    fn assert_found<const D: usize>(self, mesh: &MeshIn<D>) {
        let (mut run, start) = (self.start(mesh), self.extent().1.start * DURATION);
        run.advance_until(DURATION, |solution| solution.time() > start * (1.0 - 1e-12))
            .unwrap();
        assert_relative(run.time(), start, 1e-12);
    }

    fn assert_delivered<const D: usize>(self, mesh: &MeshIn<D>, tolerance: f64) {
        let mut run = self.start(mesh);
        run.advance_to(DURATION).unwrap();
        assert_close(
            run.solution().integral(Dosed::u) - f64::from(self.has_background),
            1.0,
            tolerance,
        );
    }

    fn square(self) -> Mesh {
        if self.is_grid {
            Mesh::grid([0.0; 2], [SIDE; 2], [5; 2]).unwrap()
        } else {
            Mesh::voronoi(&Domain::rectangle([0.0; 2], [SIDE; 2]), 20).unwrap()
        }
    }

    fn cube(self) -> Mesh3 {
        let mesh = Mesh3::grid([0.0; 3], [SIDE; 3], [3; 3]).unwrap();
        if self.is_grid {
            mesh
        } else {
            mesh.agglomerate(9).unwrap()
        }
    }
}

/// Within the unit interval.
fn interval(width: f64, offset: f64) -> Range<f64> {
    let start = offset * (1.0 - width);
    start..start + width
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn pulses_that_fill_1e_minus_5_of_a_run_are_found(plane in cases(), solid in cases()) {
        plane.assert_found(&plane.square());
        solid.assert_found(&solid.cube());
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    #[ignore = "long"]
    fn pulses_that_fill_1e_minus_5_of_a_run_deliver_their_dose(plane in cases(), solid in cases()) {
        plane.assert_delivered(&plane.square(), 5e-3);
        // An edge on a background that varies is refined afresh at every stage, which in space takes seconds.
 let solid = Case { has_background: false, ..solid };
        solid.assert_delivered(&solid.cube(), 3e-2);
    }
}

#[test]
fn a_hundred_doses_at_a_point_all_arrive() {
    let rate = |t: f64| f64::from(t % 1000.0 > 123.0 && t % 1000.0 < 124.0);
    let problem = heat(&grid(1)).point_source(Heat::u, [0.3, 0.4], rate);
    for solver in [
        problem.solver().tolerance(1e-3),
        problem.solver().time_step(700.0),
    ] {
        assert_relative(solve(solver.degree(1), 1e5).integral(Heat::u), 100.0, 1e-9);
    }
}

#[test]
fn a_faint_pulse_is_found_on_a_background_that_varies() {
    for (start, length) in [(0.123, 1e-4), (0.61, 1e-2)] {
        let pulse = move |t: f64| 0.2 * f64::from((start..start + length).contains(&t));
        let problem =
            heat(&grid(2)).source(|[x, y], t| [(PI * x).cos() * (y + t).exp() + pulse(t)]);
        let mass = solve(problem.initial(|_| [1.0]).solver(), 1.0).integral(Heat::u);
        assert_relative(mass - 1.0, 0.2 * length, 1e-3);
    }
}

#[test]
fn a_short_smooth_pulse_is_integrated_by_adaptive_steps_and_refused_by_fixed_ones() {
    let gaussian = |t: f64| (-((t - 61.3) / 1e-3).powi(2)).exp() / (1e-3 * PI.sqrt());
    let problem = heat(&grid(2))
        .initial(|_| [1.0])
        .source(|_, t| [gaussian(t)]);
    assert_close(solve(problem.solver(), 100.0).integral(Heat::u), 2.0, 1e-4);

    let mut run = problem.solver().time_step(1.0).build().unwrap();
    let Err(Error::Data(DataError::SkippedPulse { time, .. })) = run.advance_to(100.0) else {
        panic!("the run went on");
    };
    assert_close(time, 61.3, 1e-2);
    assert_eq!(run.time(), 61.0);
}

#[test]
fn a_short_gust_carries_as_far_as_it_should() {
    let problem = heat(&Mesh::grid([0.0; 2], [1.0, 0.1], [16, 1]).unwrap())
        .diffusion(Heat::u, 0.0)
        .initial(|[x, _]| [(-((x - 0.4) / 0.08).powi(2)).exp()])
        .velocity(Heat::u, |_, t| {
            [f64::from((777.0..777.2).contains(&t)), 0.0]
        });
    let solution = solve(problem.solver().degree(3).tolerance(1e-4), 1e4);
    let centre = solution.integrate(|[x, _], w| x * w[0]) / solution.integral(Heat::u);
    assert_close(centre, 0.6, 1e-3);
}

#[test]
fn a_dose_that_is_scheduled_between_calls_is_found() {
    let start = AtomicU64::new(u64::MAX);
    let is_on = |t: f64| (0.0..0.01).contains(&(t - start.load(SeqCst) as f64));
    let mut run = heat(&grid(2))
        .source(|_, t| [f64::from(is_on(t))])
        .solver()
        .build()
        .unwrap();
    for day in 1..=5 {
        start.store(100 * day - 37, SeqCst);
        run.advance_to(100.0 * day as f64).unwrap();
    }
    assert_relative(run.solution().integral(Heat::u), 0.05, 1e-6);
}

/// The input is 4 on a disc and 1 elsewhere, and the second input's edge crosses the disc's centre.
#[test]
fn laws_of_any_form_follow_the_edges_of_their_inputs() {
    let (disc, centre) = (PI * 0.09, [0.47, 0.52]);
    let first = move |[x, y]: [f64; 2], _| {
        if (x - centre[0]).hypot(y - centre[1]) < 0.3 {
            4.0
        } else {
            1.0
        }
    };
    let second = move |[x, _]: [f64; 2], _| f64::from(x < centre[0]);
    let text = "#[outside_theory] struct M { species { u, v, w } inputs { a, b }
        d(u)/dt = sqrt(a - 1); d(v)/dt = if a > 2 { 1 } else { 0 }; d(w)/dt = b/a; }";
    let problem = Problem::new(&voronoi(7), RuntimeModel::parse(text).unwrap());
    let problem = (0..3).fold(problem, |problem, species| problem.diffusion(species, 0.0));
    let solver = problem.input(0, first).input(1, second).solver();
    let solution = solve(
        solver
            .degree_with(|cell| 1 + cell.index() % 3)
            .time_step(1.0),
        1.0,
    );
    let masses = [3_f64.sqrt() * disc, disc, centre[0] - 0.75 * disc / 2.0];
    for (species, mass) in masses.into_iter().enumerate() {
        assert_relative(solution.integral(species), mass, 1e-3);
    }
}

/// `∫ g/(1 + g)` is `π·w²·ln 2` for a Gaussian `g` of height 1 and width `w`.
#[test]
fn a_saturating_law_follows_an_input_that_is_narrower_than_a_cell() {
    let problem = general(&grid(3), "inputs { light } d(u)/dt = light/(1 + light);")
        .input(0, |[x, y], _| {
            (-((x - 0.41).powi(2) + (y - 0.62).powi(2)) / 4e-4).exp()
        });
    let mass = solve(problem.solver().time_step(1.0), 1.0).integral(0);
    assert_relative(mass, PI * 4e-4 * 2_f64.ln(), 5e-3);
}

/// The norm of a solution of `u' = −k·u` with `k ≥ 0` never grows, however a cell is cut.
#[test]
fn a_stiff_sink_with_an_edge_stays_stable() {
    let problem = general(&grid(3), "inputs { k } d(u)/dt = -k*u;")
        .initial(|_| vec![1.0])
        .input(0, |[x, y], _| 1e8 * f64::from(x + 0.3 * y < 0.5));
    let mut run = problem.solver().tolerance(1e-4).build().unwrap();
    let mut last = run.solution().l2_norm();
    let fades = |run: &Simulation<'_, RuntimeModel>| {
        let norm = run.solution().l2_norm();
        assert!(norm <= std::mem::replace(&mut last, norm) * (1.0 + 1e-4));
        Ok(Flow::Continue)
    };
    run.advance_with(1.0, fades).unwrap();
    assert!(run.statistics().steps < 500, "{run:?}");
}

/// A speck of an input is on for most of the run, and a wall has a short pulse near its end.
#[test]
fn a_run_with_pulses_is_the_same_when_restored_and_on_any_number_of_threads() {
    let problem = Problem::new(&voronoi(70), Dosed)
        .diffusion(Dosed::u, 1e-3)
        .input(Dosed::dose, |[x, y], t| {
            f64::from((x - 0.3).hypot(y - 0.6) < 0.004 && t > 0.1)
        })
        .condition(
            Dosed::u,
            Boundary::named("left"),
            Condition::flux(|_, t| (-((t - 0.8) / 1e-4).powi(2)).exp()),
        );
    let folder = tempfile::tempdir().unwrap();
    let (path, solver) = (
        folder.path().join("run.swip"),
        problem.solver().degree(1).tolerance(1e-5),
    );
    let on_threads = |count| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(count)
            .build()
            .unwrap()
    };
    let whole = on_threads(1).install(|| {
        let mut run = solver.clone().build().unwrap();
        run.advance_until(1.0, |solution| solution.time() > 0.2)
            .unwrap();
        assert!(run.time() < 0.79);
        run.save(&path).unwrap();
        run.advance_to(1.0).unwrap();
        run.solution().clone()
    });
    assert_relative(
        whole.integral(Dosed::u),
        0.9 * PI * 1.6e-5 + 1e-4 * PI.sqrt(),
        5e-3,
    );
    for is_restored in [true, false] {
        let again = on_threads(3).install(|| {
            let mut run = solver.clone().build().unwrap();
            if is_restored {
                run.restore(&path).unwrap();
            }
            run.advance_to(1.0).unwrap();
            run.solution().by_cell()
        });
        assert_eq!(again, whole.by_cell());
    }
}
