//! Stiff reactions, treated implicitly.

use std::f64::consts::PI;

use swip_core::error::{Cause, Error, SetupError};
use swip_core::prelude::*;
use swip_core::{Butcher, Solver};

use crate::common::{Logistic, assert_close, assert_relative, grid, solve, voronoi};

reaction_system! {
    struct Robertson {
        species { a, b, c }
        reactions { a -> b @ 0.04; 2*b -> b + c @ 3e7; b + c -> a + c @ 1e4; }
    }
}

fn strip(cells: usize) -> Mesh {
    Mesh::grid([0.0, 0.0], [1.0, 0.1], [cells, 1]).unwrap()
}

fn robertson() -> Solver<'static, Robertson> {
    let problem = Problem::new(&strip(40), Robertson)
        .initial(|[x, _]| [1.0 + 0.5 * (PI * x).cos(), 0.0, 0.0]);
    problem
        .diffusion(Robertson::a, 1e-5)
        .diffusion(Robertson::b, 3e-6)
        .diffusion(Robertson::c, 1e-6)
        .solver()
}

/// The values at both ends are from `scripts/stiff_reference.py`.
#[test]
fn robertsons_kinetics_with_diffusion_take_few_steps() {
    let mut run = robertson().build().unwrap();
    for (time, x, expected) in [
        (40.0, 0.0, [1.112_755_2, 1.066_131_4e-5, 3.855_098_2e-1]),
        (40.0, 1.0, [3.344_224_5e-1, 7.096_384_9e-6, 1.672_149_6e-1]),
        (1e3, 0.0, [5.558_370_7e-1, 2.414_329_5e-6, 9.136_538_4e-1]),
        (1e5, 0.0, [1.798_832_0e-2, 6.501_096_8e-8, 1.106_591_8]),
        (1e5, 1.0, [1.708_568_1e-2, 7.959_349_3e-8, 8.584_083_7e-1]),
    ] {
        run.advance_to(time).unwrap();
        for (species, expected) in [Robertson::a, Robertson::b, Robertson::c]
            .into_iter()
            .zip(expected)
        {
            assert_relative(
                run.solution().value(species, [x, 0.05]).unwrap(),
                expected,
                1e-4,
            );
        }
        assert_relative(run.solution().integrate(|_, w| w.iter().sum()), 0.1, 1e-11);
    }
    println!("{:?}", run.statistics());
    assert!(run.statistics().steps < 1500, "{run:?}");
}

reaction_system! {
    struct Buffer {
        species { ion, free, bound }
        parameters { rate: positive = 1 }
        reactions { ion + free <-> bound @ rate, rate; }
    }
}

/// A small wave on an equilibrium with one unit of each species.
fn buffered(mesh: &Mesh, rate: f64, mobility: f64) -> Problem<'static, Buffer> {
    Problem::new(mesh, Buffer { rate })
        .diffusion(Buffer::ion, 0.1)
        .diffusion(Buffer::free, mobility)
        .diffusion(Buffer::bound, mobility)
        .initial(|[x, _]| [1.0 + 0.01 * (PI * x).cos(), 1.0, 1.0])
}

/// In the rapid-buffer limit the buffer holds `κ = ½` of each free ion added, so the total
/// diffuses at `(D + κ·D_buffer)/(1 + κ)`.
#[test]
fn fast_binding_reaches_the_rapid_buffer_limit_in_steps_that_do_not_depend_on_its_rate() {
    for mobility in [0.0, 0.04] {
        let steps = [1e2, 1e4, 1e6, 1e8, 1e10].map(|rate| {
            let mut run = buffered(&strip(12), rate, mobility)
                .solver()
                .degree(3)
                .build()
                .unwrap();
            run.advance_to(2.0).unwrap();
            let wave = 20.0
                * run
                    .solution()
                    .integrate(|[x, _], w| (w[0] + w[2]) * (PI * x).cos());
            // The tolerance is a share of the whole species, which is 1.
            assert_close(
                wave,
                0.01 * (-2.0 * PI * PI * (0.1 + 0.5 * mobility) / 1.5).exp(),
                2e-6 + 0.003 / rate,
            );
            assert_relative(run.solution().integrate(|_, w| w[0] + w[2]), 0.2, 1e-11);
            assert_relative(run.solution().integrate(|_, w| w[1] + w[2]), 0.2, 1e-11);
            println!("{rate:e}: {:?}", run.statistics());
            run.statistics().steps
        });
        assert!(
            steps[1..]
                .iter()
                .all(|a| steps[1..].iter().all(|b| *a < 2 * b))
                && steps[4] < 200,
            "{steps:?}"
        );
    }
}

reaction_system! {
    #[outside_theory]
    struct Mild {
        species { u, v }
        d(u)/dt = v / (1 + u^2) - u;
        d(v)/dt = exp(-u) - v;
    }
}

#[test]
fn implicit_reactions_have_the_schemes_order() {
    let problem = Problem::new(&voronoi(12), Mild)
        .diffusion(Mild::u, 0.002)
        .diffusion(Mild::v, 0)
        .source(|[x, _], t| [(2.0 * t + x).sin(), 0.0])
        .initial(|_| [0.5, 1.0]);
    let at = |solver: Solver<'_, Mild>| solve(solver.degree(1), 2.0).cell_means(Mild::u);
    let exact = at(problem
        .solver()
        .reactions(Reactions::Explicit)
        .time_step(0.002));
    for (scheme, order) in [
        (Tableau::imex_euler(), 1.0),
        (Tableau::ark3(), 3.0),
        (Tableau::ark4(), 4.0),
        (Tableau::ark4_seven_stages(), 4.0),
    ] {
        let [coarse, fine] = [0.2, 0.1].map(|step| {
            let means = at(problem
                .solver()
                .reactions(Reactions::Implicit)
                .scheme(scheme.clone())
                .time_step(step));
            means
                .iter()
                .zip(&exact)
                .map(|(a, b)| (a - b).abs())
                .fold(0.0, f64::max)
        });
        assert!(
            (coarse / fine).log2() > order - 0.2 && fine < 0.1_f64.powf(order),
            "{}: {coarse:e} {fine:e}",
            scheme.name()
        );
    }
}

/// The species follows its input `cos t` closely while the rate is high, and decays freely after.
#[test]
fn adaptive_steps_switch_both_ways() {
    reaction_system! {
        #[outside_theory]
        struct Follower {
            species { u }
            inputs { rate, goal }
            d(u)/dt = rate * (goal - u);
        }
    }
    let problem = Problem::new(&grid(2), Follower)
        .diffusion(Follower::u, 1.0)
        .input(Follower::rate, |_, t| {
            if (10.0..20.0).contains(&t) { 1e7 } else { 1.0 }
        })
        .input(Follower::goal, |_, t| t.cos());
    let mut run = problem.solver().build().unwrap();
    let [mild, stiff, eased, late] = [9.0, 19.0, 40.0, 60.0].map(|time| {
        run.advance_to(time).unwrap();
        (run.statistics(), run.solution().integral(Follower::u))
    });
    assert!(
        mild.0.implicit_steps == 0 && stiff.0.implicit_steps > 0 && stiff.0.steps < 1000,
        "{stiff:?}"
    );
    assert_eq!(late.0.implicit_steps, eased.0.implicit_steps);
    assert_close(stiff.1, 19_f64.cos(), 1e-5);
    assert_close(late.1, 0.5 * (60_f64.cos() + 60_f64.sin()), 1e-5);
}

#[test]
fn a_fixed_step_is_shortened_where_newtons_method_fails() {
    let mut run = robertson()
        .reactions(Reactions::Implicit)
        .time_step(1.0)
        .build()
        .unwrap();
    run.advance_to(40.0).unwrap();
    assert_relative(
        run.solution().value(Robertson::a, [0.0, 0.05]).unwrap(),
        1.112_755_2,
        1e-4,
    );
    assert!(
        run.statistics().rejections > 0 && run.statistics().steps < 80,
        "{run:?}"
    );
}

#[test]
fn implicit_reactions_end_in_a_true_diagnosis() {
    let failure = |text: &str, is_fixed: bool| {
        let model = RuntimeModel::parse(&format!(
            "#[outside_theory] struct One {{ species {{ u }} d(u)/dt = {text}; }}"
        ))
        .unwrap();
        let solver = Problem::new(&grid(1), model)
            .diffusion(0, 1.0)
            .initial(|_| vec![2.0])
            .solver()
            .reactions(Reactions::Implicit);
        match if is_fixed {
            solver.time_step(0.03)
        } else {
            solver
        }
        .build()
        .unwrap()
        .advance_to(3.0)
        {
            Err(Error::Run(error)) => error,
            other => panic!("{other:?}"),
        }
    };
    for is_fixed in [false, true] {
        let error = failure("u^2", is_fixed);
        assert_eq!(error.cause, Cause::BlowUp, "{error}");
        assert_close(error.time, 0.5, 0.01);
    }
}

#[test]
fn a_scheme_that_cannot_be_implicit_is_refused() {
    let part = |second: [f64; 2]| Butcher::new(vec![vec![0.0; 2], second.to_vec()], vec![1.0, 0.0]);
    let scheme = Tableau::new("forward Euler", 1, part([0.0, 1.0]), part([1.0, 0.0])).unwrap();
    let solver = robertson()
        .scheme(scheme)
        .time_step(0.1)
        .reactions(Reactions::Implicit);
    assert!(matches!(
        solver.build(),
        Err(Error::Setup(SetupError::NotImplicit { .. }))
    ));
}

#[test]
fn a_front_has_the_same_speed_with_implicit_reactions() {
    let problem = Problem::new(&strip(60), Logistic::default())
        .diffusion(Logistic::u, 1e-4)
        .initial(|[x, _]| [(-2500.0 * x * x).exp()]);
    let [explicit, implicit] = [Reactions::Explicit, Reactions::Implicit].map(|reactions| {
        solve(problem.solver().degree(4).reactions(reactions), 40.0).integral(Logistic::u)
    });
    assert_relative(implicit, explicit, 1e-4);
}

/// Rates and diffusion as in a living cell, for a year.
#[test]
fn stiff_reactions_and_very_stiff_diffusion_go_together() {
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [1e-5, 1e-5]), 30).unwrap();
    for mobility in [0.0, 2e-11] {
        let problem =
            Problem::new(&mesh, Buffer { rate: 1e3 }).initial(|[x, _]| [4e5 * x, 2.0, 0.0]);
        let problem = problem
            .diffusion(Buffer::ion, 2e-10)
            .diffusion(Buffer::free, mobility)
            .diffusion(Buffer::bound, mobility);
        let mut run = problem.solver().build().unwrap();
        run.advance_to(3.15e7).unwrap();
        assert!(
            run.solution().l2_error(|_| [1.0; 3]) < 1e-6 * 1e-5 && run.statistics().steps < 600,
            "{run:?}"
        );
    }
}

#[test]
fn implicit_runs_are_bit_identical_across_threads_and_checkpoints() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    for mobility in [0.0, 0.04] {
        let solver = buffered(&grid(if mobility > 0.0 { 5 } else { 24 }), 1e7, mobility).solver();
        for solver in [
            solver.clone(),
            solver.reactions(Reactions::Implicit).time_step(0.1),
        ] {
            let in_pool = |threads, work: &(dyn Fn(&mut Simulation<'_, Buffer>) + Sync)| {
                rayon::ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .build()
                    .unwrap()
                    .install(|| {
                        let mut run = solver.clone().build().unwrap();
                        work(&mut run);
                        run.advance_to(1.0).unwrap();
                        assert!(run.statistics().implicit_steps > 0);
                        run.solution().by_cell()
                    })
            };
            let whole = in_pool(1, &|run| {
                run.advance_to(0.3).and_then(|()| run.save(&path)).unwrap()
            });
            assert!(in_pool(3, &|run| run.restore(&path).unwrap()) == whole);
        }
    }
}

/// The invader would grow by e⁴⁰⁰ from any rounding error, and is large in the others' equations.
#[test]
fn implicit_steps_do_not_seed_a_species_that_is_absent() {
    reaction_system! {
        #[outside_theory]
        struct Invaded {
            species { invader, a, b }
            d(invader)/dt = 4 * invader * (a - invader);
            d(a)/dt = 1e6 * (b - a) - 1e9 * invader * a;
            d(b)/dt = 1e6 * (a - b) + 1e9 * invader * a;
        }
    }
    for mobility in [0.0, 1e-3] {
        let problem = Problem::new(&voronoi(6), Invaded)
            .diffusion(Invaded::invader, mobility)
            .diffusion(Invaded::a, 1e-3)
            .diffusion(Invaded::b, mobility)
            .initial(|[x, y]| [0.0, 1.0 + x * y, 0.7]);
        let solution = solve(problem.solver().reactions(Reactions::Implicit), 100.0);
        assert_eq!(solution.range(Invaded::invader), [0.0; 2]);
    }
}
