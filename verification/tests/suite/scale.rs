//! Error control follows each species' own size, in any units.

use proptest::collection::vec;
use proptest::prelude::*;
use swip_core::prelude::*;

use crate::common::{Heat, Logistic, Polygons, assert_close, assert_relative, grid, seeded, solve};

reaction_system! {
    struct Decay {
        species { u }
        d(u)/dt = -u;
    }
}

fn decay(start: f64) -> Problem<'static, Decay> {
    Problem::new(&grid(2), Decay)
        .diffusion(Decay::u, 0.01)
        .initial(move |_| [start])
}

#[test]
fn a_decay_is_followed_from_any_size_to_any_size() {
    for start in [1e-150, 1e-9, 1.0, 1e24] {
        for time in [1.0, 60.0] {
            assert_relative(
                solve(decay(start).solver(), time).integral(Decay::u),
                start * (-time).exp(),
                1e-4,
            );
        }
    }
}

#[test]
fn an_absolute_tolerance_may_be_tiny() {
    let solver = decay(1.0)
        .solver()
        .species_tolerance(Decay::u, 1e-200, 1e-6);
    assert_relative(
        solve(solver, 300.0).integral(Decay::u),
        (-300_f64).exp(),
        1e-3,
    );
}

#[test]
fn a_species_that_has_died_out_costs_no_more_steps() {
    let mut run = decay(1.0).solver().build().unwrap();
    run.advance_to(1e9).unwrap();
    assert!(
        run.solution().l2_norm() < 1e-100 && run.statistics().steps < 2000,
        "{run:?}"
    );
}

#[test]
fn a_tiny_seed_takes_off_at_the_right_time() {
    for (seed, tolerance) in [(1e-9, 1e-4), (1e-12, 1e-3), (1e-60, 1e-3)] {
        let problem = Problem::new(&grid(2), Logistic::default())
            .diffusion(Logistic::u, 1.0)
            .initial(|_| [seed]);
        assert_relative(
            solve(problem.solver(), (1.0 / seed - 1.0_f64).ln()).integral(Logistic::u),
            0.5,
            tolerance,
        );
    }
}

#[test]
fn a_seed_beside_a_full_region_takes_off_at_the_right_time() {
    let problem = Problem::new(&grid(2), Logistic::default())
        .diffusion(Logistic::u, 0)
        .initial_with(|cell| [if cell.index() == 0 { 1e-12 } else { 1.0 }]);
    assert_relative(
        solve(problem.solver(), 1e12_f64.ln()).cell_means(Logistic::u)[0],
        0.5,
        1e-3,
    );
}

/// The species of a chain rise as ever higher powers of time, and follow Poisson's distribution.
#[test]
fn species_that_start_at_zero_are_right_from_early_on() {
    let mut links = RuntimeModel::builder("Chain", (0..8).map(|k| format!("w{k}")));
    for k in 0..7 {
        links.reaction([k], [k + 1], 1.0);
    }
    let problem = Problem::new(&grid(1), links.build().unwrap())
        .initial(|_| (0..8).map(|k| f64::from(k == 0)).collect());
    let mut run = (0..8)
        .fold(problem, |problem, k| problem.diffusion(k, 0.1))
        .solver()
        .build()
        .unwrap();
    for time in [0.01, 3.0] {
        run.advance_to(time).unwrap();
        let mut expected = f64::exp(-time);
        for k in 0..7 {
            assert_relative(run.solution().integral(k), expected, 1e-4);
            expected *= time / (k + 1) as f64;
        }
    }
    assert!(run.statistics().steps < 1500, "{run:?}");
}

#[test]
fn a_source_may_set_in_as_any_power_of_time_at_any_time() {
    for (power, start) in [0.5, 1.0, 6.0]
        .into_iter()
        .flat_map(|power| [(power, 0.0), (power, 0.7)])
    {
        let problem = Problem::new(&grid(1), Heat)
            .diffusion(Heat::u, 1.0)
            .source(|_, t| [f64::powf(f64::max(t - start, 0.0), power)]);
        assert_relative(
            solve(problem.solver(), start + 1.0).integral(Heat::u),
            1.0 / (power + 1.0),
            1e-4,
        );
    }
}

#[test]
fn a_species_that_is_a_rounding_error_does_not_hold_up_the_run() {
    reaction_system! {
        struct Twins {
            species { a, b, gap }
            d(a)/dt = -a;
            d(b)/dt = -b;
            d(gap)/dt = 3*a - b;
        }
    }
    let problem = Problem::new(&grid(2), Twins)
        .diffusion(Twins::a, 0.1)
        .diffusion(Twins::b, 0.1)
        .diffusion(Twins::gap, 0.1);
    let mut run = problem
        .initial(|[x, _]| [0.1 + x, 0.3 + 3.0 * x, 0.0])
        .solver()
        .build()
        .unwrap();
    run.advance_to(5.0).unwrap();
    assert_close(run.solution().integral(Twins::gap), 0.0, 1e-13);
    assert!(run.statistics().steps < 200, "{run:?}");
}

/// `u' = u² − u³` from a small `δ` ignites at `1/δ + ln(1/δ)`, within a few units of time.
#[test]
fn a_sudden_event_late_in_a_run_is_no_blow_up() {
    let flame = RuntimeModel::builder("Flame", ["u"])
        .term(0, 1.0, [0, 0])
        .term(0, -1.0, [0, 0, 0])
        .build()
        .unwrap();
    let mut run = Problem::new(&grid(1), flame)
        .diffusion(0, 0)
        .initial(|_| vec![1e-16])
        .solver()
        .build()
        .unwrap();
    for (time, expected) in [(0.5e16, 2e-16), (2e16, 1.0)] {
        run.advance_to(time).unwrap();
        assert_relative(run.solution().integral(0), expected, 1e-4);
    }
}

/// Three species that turn into one another, on a domain with a wall and a source.
#[derive(Clone, Debug)]
struct Case {
    /// The reactants, one product and the rate. No reaction makes more than it takes.
    reactions: Vec<(Vec<usize>, usize, f64)>,
    diffusion: [f64; 3],
    start: [f64; 3],
}

#[derive(Clone, Copy, Debug)]
struct Units {
    amounts: [f64; 3],
    length: f64,
    time: f64,
}

impl Case {
    /// The values at two points in units of 1, and the steps.
    fn solve(
        &self,
        Units {
            amounts,
            length,
            time,
        }: Units,
    ) -> ([[f64; 3]; 2], f64) {
        let mut model = RuntimeModel::builder("Random", ["a", "b", "c"]);
        for (reactants, product, rate) in &self.reactions {
            // Other fast reactions would make layers that need a finer mesh.
            let rate = if matches!(reactants[..], [1 | 2]) {
                *rate
            } else {
                rate.powf(0.1)
            };
            let rate = rate / time / reactants.iter().map(|&k| amounts[k]).product::<f64>();
            for (species, sign) in reactants
                .iter()
                .map(|&k| (k, -1.0))
                .chain([(*product, 1.0)])
            {
                model.term(species, sign * rate * amounts[species], reactants.clone());
            }
        }
        let mesh = Polygons::wavy_grid(3, 2, 0.1)
            .map(|point| point.map(|x| x * length))
            .mesh();
        let wall = Boundary::matching(move |[x, _]| x < 1e-6 * length);
        let problem = Problem::new(&mesh, model.outside_theory().build().unwrap())
            .initial(|[x, y]| {
                (0..3)
                    .map(|k| amounts[k] * self.start[k] * (1.0 + (x * y) / length.powi(2)))
                    .collect()
            })
            .source(move |[_, y], t| {
                vec![
                    0.0,
                    amounts[1] / time * (y / length + t / time).sin().powi(2),
                    0.0,
                ]
            })
            .condition(
                0,
                wall,
                Condition::dirichlet(move |_, t| amounts[0] * (1.0 + (t / time).sin())),
            );
        let problem = (0..3).fold(problem, |problem, k| {
            problem.diffusion(k, self.diffusion[k] * length.powi(2) / time)
        });
        let mut run = problem.solver().build().unwrap();
        run.advance_to(3.0 * time).unwrap();
        let at = |point: [f64; 2]| {
            [0, 1, 2]
                .map(|k| run.solution().value(k, point.map(|x| x * length)).unwrap() / amounts[k])
        };
        (
            [[0.2, 0.5], [0.8, 0.9]].map(at),
            run.statistics().steps as f64,
        )
    }
}

fn decades(range: std::ops::RangeInclusive<f64>) -> impl Strategy<Value = f64> + Clone {
    range.prop_map(|power| 10_f64.powf(power))
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn answers_and_steps_do_not_depend_on_units(
        reactions in vec((vec(0..3_usize, 1..=3), 0..3_usize, decades(-1.0..=4.0)), 2..6),
        diffusion in [(); 3].map(|()| decades(-2.0..=0.0)),
        start in [(); 3].map(|()| prop_oneof![Just(0.0), 0.1..1.0]),
        amounts in [(); 3].map(|()| decades(-12.0..=24.0)),
        [length, time] in [decades(-9.0..=9.0), decades(-9.0..=9.0)],
    ) {
        let case = Case { reactions, diffusion, start };

        let (expected, steps) = case.solve(Units { amounts: [1.0; 3], length: 1.0, time: 1.0 });
        let (values, other_steps) = case.solve(Units { amounts, length, time });
        for (value, expected) in values.as_flattened().iter().zip(expected.as_flattened()) {
            assert_close(*value, *expected, 1e-4 * expected.abs());
        }
        assert_close(other_steps, steps, 0.1 * steps);
    }
}
