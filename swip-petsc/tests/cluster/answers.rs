//! Shared runs give the serial solver's answers.

use std::f64::consts::PI;

use swip_core::prelude::*;

use crate::job::{Job, assert_close};
use crate::models::{BOTH, DoubleFisher, masses, spreading, square};

const W1: <DoubleFisher as Model>::Species = DoubleFisher::w1;
const W2: <DoubleFisher as Model>::Species = DoubleFisher::w2;

#[test]
fn solids_have_the_serial_masses() {
    let job = Job::new(|stage, _| {
        let mesh = match stage {
            "cubes" => Mesh3::grid([0.0; 3], [1.0; 3], [5; 3])?,
            _ => Mesh3::voronoi([0.0; 3], [1.0; 3], 40)?,
        };
        let mut run = spreading(&mesh).solver().time_step(0.4).build()?;
        run.advance_to(4.0)?;
        Ok(masses(run.solution()))
    });
    job.assert_matches_serial("cubes", 1e-7);
    job.assert_matches_serial("polyhedra", 1e-7);
}

/// Errors ahead of it grow by e³⁰.
#[test]
fn an_invading_front_has_the_serial_masses() {
    let job = Job::new(|stage, _| {
        let problem = Problem::new(&Mesh::grid([0.0; 2], [100.0, 8.0], [50, 4])?, DoubleFisher)
            .diffusion(W1, 1.0)
            .diffusion(W2, 0.5)
            .initial(|[x, y]| [1.0, 0.5].map(|height| height * (-(x * x + y * y) / 4.0).exp()));
        let solver = problem.solver().degree(4);
        let mut run = if stage == "fixed" {
            solver.time_step(0.25)
        } else {
            solver.tolerance(1e-5)
        }
        .build()?;
        run.advance_to(30.0)?;
        Ok(masses(run.solution()))
    });
    job.assert_matches_serial("fixed", 1e-5);
    job.assert_matches_serial("adaptive", 1e-5);
    for processes in [1, 4] {
        assert_close(&job.shared(processes, "fixed"), &job.serial("fixed"), 1e-5);
    }
}

reaction_system! {
    struct Decay {
        species { u }
        d(u)/dt = -1e-4 * u;
    }
}

#[test]
fn a_mode_in_si_units_decays_at_its_exact_rate() {
    const SIDE: f64 = 1e-3;
    let job = Job::new(|_, _| {
        let problem = Problem::new(&Mesh::grid([0.0; 2], [SIDE; 2], [8; 2])?, Decay)
            .diffusion(Decay::u, 1e-10)
            .initial(|[x, _]| [1e-9 * (PI * x / SIDE).cos()]);
        let mut run = problem.solver().degree(6).build()?;
        run.advance_to(2e3)?;
        Ok(vec![run.solution().l2_norm()])
    });
    let rate = 1e-4 + 1e-10 * (PI / SIDE).powi(2);
    assert_close(
        &job.shared(3, ""),
        &[1e-9 * SIDE * 0.5_f64.sqrt() * (-rate * 2e3).exp()],
        1e-5,
    );
}

#[test]
fn every_boundary_condition_acts_as_in_the_serial_solver() {
    let job = Job::new(|stage, _| {
        let side = Boundary::named;
        let problem = match stage {
            "linear" => spreading(&square()?)
                .dirichlet(side("left"), |[_, y], t| [y * t, 0.3])
                .condition(W1, side("top"), Condition::flux(|[x, _], _| 0.01 * x))
                .condition(W2, side("right"), Condition::robin(0.5, |_, t| 0.1 * t)),
            "reactive" => spreading(&square()?).condition(
                W1,
                side("left"),
                Condition::reactive(|_, _, w| 0.1 * w[1] - 0.2 * w[0] / (1.0 + w[0].abs())),
            ),
            _ => spreading(
                &Mesh::grid([0.0; 2], [1.0; 2], [9, 7])?
                    .periodic("left", "right")?
                    .periodic("bottom", "top")?,
            ),
        };
        let mut run = problem.solver().time_step(0.1).build()?;
        run.advance_to(1.0)?;
        let mut numbers = masses(run.solution());
        numbers.push(run.solution().dg_norm());
        if stage != "periodic" {
            numbers.push(run.influx(W1, side("left"))?);
        }
        Ok(numbers)
    });
    for stage in ["linear", "reactive", "periodic"] {
        job.assert_matches_serial(stage, 1e-6);
    }
}

#[test]
fn sources_membranes_and_confined_species_act_as_in_the_serial_solver() {
    let job = Job::new(|_, _| {
        let problem = spreading(&square()?)
            .source(|[x, y], t| [0.1 * x * t, 0.1 * y])
            .point_release(W1, [0.1, 0.9], 1e-4)
            .point_source(W1, [0.9, 0.1], |t| 1e-4 * t)
            .membrane(W1, [1, 2], 0.01)
            .confine(W2, [2]);
        let mut run = problem.solver().tolerance(1e-7).build()?;
        run.advance_to(1.0)?;
        let mut numbers = masses(run.solution());
        numbers.extend([
            run.solution().integral_in(W1, 2),
            run.flux_between(W1, [1, 2])?,
        ]);
        Ok(numbers)
    });
    job.assert_matches_serial("", 1e-6);
}

#[test]
fn every_measure_covers_the_whole_mesh() {
    let job = Job::new(|_, _| {
        let mesh = square()?;
        let mut first = spreading(&mesh)
            .solver()
            .degree(3)
            .time_step(0.25)
            .build()?;
        first.advance_to(0.5)?;
        let finer = Mesh::grid([0.0; 2], [1.0; 2], [10; 2])?;
        let second = spreading(&finer)
            .initial_from(first.solution())
            .solver()
            .build()?;

        let solution = first.solution();
        let mut numbers = masses(second.solution());
        numbers.extend([
            solution.integrate(|[x, _], w| x * w[0] * w[1]),
            solution.l2_norm(),
            solution.dg_norm(),
            solution.l2_error(|[x, y]| [x, y]),
            solution.dg_error(|[x, y]| [x, y], |_| [[1.0, 0.0], [0.0, 1.0]]),
            solution.spatial_error().l2_norm(),
        ]);
        numbers.extend(solution.range(W2));
        numbers.extend(
            [[0.1, 0.1], [0.9, 0.1], [0.5, 0.9]].map(|point| solution.value(W1, point).unwrap()),
        );
        numbers.extend(solution.cell_means(W1));
        assert_eq!(solution.value(W1, [2.0, 0.0]), None);
        Ok(numbers)
    });
    job.assert_matches_serial("", 1e-6);
}

reaction_system! {
    #[outside_theory]
    struct Buffered {
        species { free, buffer, bound }
        parameters { speed: positive = 1 }
        inputs { light }
        d(free)/dt = light * free / (1 + free) - speed * (free * buffer - bound);
        d(buffer)/dt = -speed * (free * buffer - bound);
        d(bound)/dt = speed * (free * buffer - bound);
    }
}

#[test]
fn general_and_stiff_kinetics_give_the_serial_answers() {
    let job = Job::new(|stage, _| {
        let speed = if stage == "mild" { 1.0 } else { 1e5 };
        let mobility = if stage == "mobile" { 3e-3 } else { 0.0 };
        let problem = Problem::new(&square()?, Buffered { speed })
            .diffusion(Buffered::free, 1e-2)
            .diffusion(Buffered::buffer, mobility)
            .diffusion(Buffered::bound, mobility)
            .input(Buffered::light, |[x, _], t| x + t)
            .initial(|[x, y]| {
                // A fixed step cannot cross the first instant, in which the buffer fills.
                let bound = if stage == "fixed" {
                    (1.0 + x * y) / (2.0 + x * y)
                } else {
                    0.0
                };
                [1.0 + x * y, 1.0 - bound, bound]
            });
        let solver = problem.solver();
        let mut run = if stage == "fixed" {
            solver.time_step(0.1).reactions(Reactions::Implicit)
        } else {
            solver
        }
        .build()?;
        run.advance_to(1.0)?;
        assert_eq!(run.statistics().implicit_steps > 0, stage != "mild");
        let solution = run.solution();
        let total = solution.integral(Buffered::buffer) + solution.integral(Buffered::bound);
        assert!((total - 1.0).abs() < 1e-9, "the buffer's mass is {total}");
        Ok(vec![
            solution.integral(Buffered::free),
            solution.integral(Buffered::bound),
            solution.l2_norm(),
        ])
    });
    for stage in ["mild", "immobile", "mobile", "fixed"] {
        job.assert_matches_serial(stage, 1e-5);
    }
}

#[test]
fn the_limiter_keeps_a_sharp_front_non_negative() {
    let job = Job::new(|_, _| {
        let problem = spreading(&square()?)
            .initial(|[x, y]| [x, y].map(|along| if along < 0.4 { 1.0 } else { 0.0 }));
        let mut run = problem
            .solver()
            .time_step(0.05)
            .keep_nonnegative()
            .build()?;
        run.advance_with(1.0, |run| {
            assert!(
                BOTH.iter()
                    .all(|&species| run.solution().range(species)[0] > -1e-12)
            );
            Ok(Flow::Continue)
        })?;
        Ok(masses(run.solution()))
    });
    job.assert_matches_serial("", 1e-5);
}

#[test]
fn all_processes_stop_at_the_same_event() {
    let job = Job::new(|_, _| {
        let mut run = spreading(&square()?).solver().time_step(0.5).build()?;
        run.advance_until(50.0, |solution| solution.integral(W1) > 0.5)?;
        let half = run.time();
        run.advance_to_steady_state(50.0, 1e-4)?;
        assert!(half < run.time() && run.time() < 50.0);
        Ok(vec![half, run.time()])
    });
    job.assert_matches_serial("", 1e-12);
}
