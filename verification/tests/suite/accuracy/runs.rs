//! Runs that choose their degrees, and the count of digits.

use paper_cases::case3::{self, DoubleFisher};
use swip_core::Error;
use swip_core::error::{Cause, RunError};
use swip_core::prelude::*;

use super::{Fisher, channel, invasion};
use crate::common::{Heat, assert_close, assert_relative, grid};
use crate::transport::{relative_error, run_to};

reaction_system! {
    struct Nagumo {
        species { u }
        d(u)/dt = u * (1 - u) * (u - 0.25);
    }
}

fn squares(side: usize) -> Mesh {
    Mesh::grid([-1.0; 2], [1.0; 2], [side; 2]).unwrap()
}

#[test]
fn fronts_that_grow_from_far_tails_are_within_ten_times_the_accuracy() {
    let run = run_to(case3::problem(&squares(18)).solver().accuracy(1e-3), 20.0);
    assert_relative(run.solution().integral(DoubleFisher::w1), 3.549547, 1e-2);
    assert_relative(run.solution().integral(DoubleFisher::w2), 3.694363, 1e-2);
    assert!(
        run.solution()
            .degrees()
            .iter()
            .any(|&degree| degree + 3 < run.solution().degree())
    );
}

#[test]
fn degrees_rise_before_a_late_source_and_fall_after_it_with_no_loss_of_mass() {
    let flash = |[x, y]: [f64; 2], t: f64| {
        [f64::from((1.0..1.1).contains(&t))
            * (-((x - 0.5).powi(2) + (y - 0.5).powi(2)) / 0.01).exp()]
    };
    let problem = Problem::new(&grid(8), Heat)
        .diffusion(Heat::u, 0.01)
        .initial(|_| [0.01])
        .source(flash);
    let mut run = problem.solver().accuracy(1e-5).build().unwrap();
    let degrees = [0.9, 1.1, 300.0].map(|time| {
        run.advance_to(time).unwrap();
        run.solution().degree()
    });
    assert!(
        degrees[0] == 2 && degrees[1] > 5 && degrees[2] < degrees[1],
        "{degrees:?}"
    );
    assert_relative(
        run.solution().integral(Heat::u),
        0.01 + 1e-3 * std::f64::consts::PI,
        1e-7,
    );
}

#[test]
fn a_moving_front_changes_its_degrees_rarely() {
    // Nagumo's front runs into a stable state, so only the front itself needs a high degree.
    let exact = |[x, _]: [f64; 2], t: f64| [1.0 / (1.0 + (0.5_f64.sqrt() * x - 0.25 * t).exp())];
    let mesh = Mesh::grid([-20.0, 0.0], [140.0, 4.0], [40, 1]).unwrap();
    let problem = Problem::new(&mesh, Nagumo)
        .diffusion(Nagumo::u, 1.0)
        .initial(move |point| exact(point, 0.0));
    let (mut run, mut changes) = (problem.solver().accuracy(1e-5).build().unwrap(), 0);
    let mut degrees = run.solution().degrees().to_vec();
    let count = |run: &Simulation<'_, Nagumo>| {
        changes += u64::from(
            std::mem::replace(&mut degrees, run.solution().degrees().to_vec()) != degrees,
        );
        Ok(Flow::Continue)
    };
    run.advance_with(250.0, count).unwrap();
    assert!(
        changes > 0 && 10 * changes < run.statistics().steps,
        "{changes} in {:?}",
        run.statistics()
    );
    assert!(relative_error(&run, |point| exact(point, 250.0)) < 1e-4);
}

#[test]
fn runs_are_bit_identical_on_any_threads_and_across_checkpoints() {
    let folder = tempfile::tempdir().unwrap();
    let solver = case3::problem(&squares(16))
        .diffusion(DoubleFisher::w1, 5e-3)
        .diffusion(DoubleFisher::w2, 2e-3)
        .solver()
        .accuracy(1e-2)
        .keep_nonnegative();
    let outcome = |threads: usize, stops: &[f64]| {
        let solve = || {
            let mut run = solver.clone().build().unwrap();
            for &time in stops {
                run.advance_to(time).unwrap();
                run.save(folder.path().join("run.swip")).unwrap();
                run = solver.clone().build().unwrap();
                run.restore(folder.path().join("run.swip")).unwrap();
            }
            run.advance_to(12.0).unwrap();
            (
                run.solution().cell_means(DoubleFisher::w2),
                run.solution().degrees().to_vec(),
            )
        };
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(solve)
    };
    assert!(outcome(1, &[]) == outcome(3, &[0.0, 2.0, 7.3]));
    let error = solver
        .degree_with(|cell| 9 + cell.index() % 2)
        .build()
        .unwrap()
        .restore(folder.path().join("run.swip"))
        .unwrap_err();
    assert!(error.to_string().contains("in cell"), "{error}");
}

#[test]
fn a_mesh_that_is_too_coarse_is_told_where_and_by_how_much() {
    let spot = |[x, y]: [f64; 2]| [(-((x - 0.3).powi(2) + (y - 0.7).powi(2)) / 0.002).exp()];
    let attempt = |side: usize| {
        let mut run = Problem::new(&grid(side), Heat)
            .diffusion(Heat::u, 1e-4)
            .initial(spot)
            .solver()
            .accuracy(1e-5)
            .build()?;
        run.advance_to(0.1)
    };
    let Err(Error::Run(
        error @ RunError {
            cause: Cause::Unresolved {
                refinement, cells, ..
            },
            ..
        },
    )) = attempt(4)
    else {
        panic!("four cells a side are enough")
    };
    assert!(
        error.time == 0.1 && (error.point[0] - 0.3).hypot(error.point[1] - 0.7) < 0.2 && cells > 16,
        "{error}"
    );
    insta::assert_snapshot!(error.to_string());
    attempt((4.0 * refinement * 1.25).ceil() as usize).unwrap();
}

#[test]
fn rough_data_that_diffusion_smooths_are_no_failure() {
    let problem = Problem::new(&grid(5), Heat)
        .diffusion(Heat::u, 0.01)
        .point_release(Heat::u, [0.5; 2], 1.0);
    let run = run_to(problem.solver().accuracy(1e-4), 1.0);
    let images = |x: f64| {
        (-1..=1)
            .map(|image| (-(x - 0.5 - f64::from(image)).powi(2) / 0.04).exp())
            .sum::<f64>()
    };
    assert!(
        relative_error(&run, |[x, y]| [
            images(x) * images(y) / (0.04 * std::f64::consts::PI)
        ]) < 1e-3
    );
}

#[test]
fn a_front_that_the_mesh_cannot_hold_stops_the_run_before_it_has_left() {
    let problem = Problem::new(
        &Mesh::grid([0.0; 2], [200.0, 40.0], [5, 1]).unwrap(),
        Fisher,
    )
    .diffusion(Fisher::u, 1.0)
    .initial(|[x, _]| super::fisher_front(x - 20.0, 0.0));
    let outcome = problem
        .solver()
        .accuracy(1e-5)
        .build()
        .unwrap()
        .advance_to(300.0);
    assert!(
        matches!(
            outcome,
            Err(Error::Run(RunError {
                cause: Cause::Unresolved { .. },
                time: ..20.0,
                ..
            }))
        ),
        "{outcome:?}"
    );
}

#[test]
fn the_digits_that_hold_are_the_true_ones() {
    let (problem, exact) = invasion(&channel(45));
    for solver in [
        problem.solver(),
        problem.solver().degree(5).time_step(0.5),
        problem.solver().accuracy(1e-4),
    ] {
        let run = run_to(solver, 5.0);
        assert_close(
            run.digits().unwrap()[0],
            -relative_error(&run, |point| exact(point, 5.0)).log10(),
            0.15,
        );
    }
    let empty = Problem::new(&grid(2), Heat).diffusion(Heat::u, 1.0);
    assert_eq!(
        run_to(empty.solver().accuracy(1e-3), 1.0).digits().unwrap(),
        [16.0]
    );
}
