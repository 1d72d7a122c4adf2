//! Bad input gets an error that names the cause and the place.

use swip_core::error::{DataError, Error, SetupError};
use swip_core::prelude::*;
use swip_core::{Butcher, Solver};

use crate::{Prions, grid, prions};

#[track_caller]
fn refused<M: Model>(solver: Solver<'_, M>, words: &str) -> Error {
    let error = solver.build().unwrap_err();
    assert!(
        error.to_string().contains(words),
        "`{error}` lacks `{words}`"
    );
    error
}

#[test]
fn a_species_needs_a_diffusion() {
    let problem = Problem::new(&grid(2), Prions::default()).diffusion(Prions::amyloid, 1.0);
    assert!(matches!(
        refused(problem.solver(), "for `tau`"),
        Error::Setup(SetupError::MissingDiffusion { .. })
    ));
}

#[test]
fn a_tensor_must_be_symmetric_positive_definite_or_zero() {
    for (tensor, requirement) in [
        ([[1.0, 0.5], [0.4, 1.0]], "symmetric"),
        ([[1.0, 2.0], [2.0, 1.0]], "positive definite"),
        ([[1.0, 1.0], [1.0, 1.0]], "positive definite"),
        ([[-1.0, 0.0], [0.0, -1.0]], "positive definite"),
        ([[0.0, 0.0], [0.0, 1.0]], "positive definite"),
        ([[f64::NAN, 0.0], [0.0, 1.0]], "finite"),
    ] {
        let problem = prions(&grid(2)).diffusion_with(Prions::tau, |cell| {
            if cell.index() == 3 {
                tensor
            } else {
                [[0.0; 2]; 2]
            }
        });
        refused(
            problem.solver(),
            &format!("`tau` in cell 3 is not {requirement}"),
        );
    }
}

#[test]
fn settings_out_of_range_are_refused() {
    let solver = || prions(&grid(2)).solver();
    for degree in [0, 11, usize::MAX] {
        refused(solver().degree(degree), "from 1 to 10");
    }
    for value in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(solver().time_step(value), "the time step");
        refused(solver().tolerance(value), "the tolerance");
        refused(solver().max_step(value), "the largest step");
        refused(
            solver().penalty(Penalty::Paper(value)),
            "the penalty constant",
        );
        refused(
            solver().species_tolerance(Prions::tau, value, 1e-3),
            "an absolute tolerance",
        );
    }
    refused(solver().tolerance(1e-15), "between 1e-13 and 1");
    refused(
        solver().species_tolerance(Prions::tau, 1e-3, -1.0),
        "a relative tolerance",
    );
    refused(solver().breakpoint(f64::NAN), "a breakpoint");
    refused(
        solver().scheme(Tableau::imex_euler()),
        "no embedded weights",
    );
    refused(solver().penalty(Penalty::Paper(0.1)), "not coercive");
    refused(solver().time_step(1e308), "too stiff");
}

#[test]
fn parameters_are_checked_cell_by_cell() {
    let problem = prions(&grid(2)).parameters_with(|cell| Prions {
        boost: 1.5 - cell.index() as f64,
    });
    assert!(
        refused(problem.solver(), "boost")
            .to_string()
            .starts_with("in cell 2")
    );
    assert!(matches!(
        refused(
            Problem::new(&grid(2), Prions { boost: f64::NAN }).solver(),
            "boost"
        ),
        Error::Model(_)
    ));
}

#[test]
fn data_that_are_not_finite_are_named_with_their_species_and_place() {
    let problem = || prions(&grid(2));
    let bad = |x: f64| if x > 1.5 { f64::NAN } else { 0.0 };
    let error = refused(
        problem().initial(|[x, _]| [0.0, bad(x)]).solver(),
        "the initial data of `tau`",
    );
    assert!(matches!(error, Error::Data(DataError::NotFinite { point: [x, _], .. }) if x > 1.5));
    refused(
        problem().source(|[x, _], _| [bad(x), 0.0]).solver(),
        "the source of `amyloid`",
    );
    refused(
        problem()
            .dirichlet(Boundary::all(), |[x, _], _| [0.0, bad(x)])
            .solver(),
        "the Dirichlet data of `tau`",
    );
    refused(
        problem()
            .condition(
                Prions::tau,
                Boundary::all(),
                Condition::flux(|[x, _], _| bad(x)),
            )
            .solver(),
        "flux of `tau`",
    );
    refused(
        problem()
            .condition(
                Prions::tau,
                Boundary::all(),
                Condition::robin(-1.0, |_, _| 0.0),
            )
            .solver(),
        "Robin",
    );
    assert!(
        problem()
            .solver()
            .build()
            .unwrap()
            .solution()
            .l2_error(|[x, _]| [bad(x); 2])
            .is_nan()
    );
}

#[test]
fn data_that_fail_later_stop_the_run_at_its_last_good_state() {
    let problem = prions(&grid(2)).source(|_, t| [0.0, (1.03 - t).sqrt()]);
    for solver in [problem.solver().time_step(0.1), problem.solver()] {
        let mut run = solver.build().unwrap();
        let error = run.advance_to(2.0).unwrap_err();
        assert!(
            matches!(error, Error::Data(DataError::NotFinite { time, .. }) if time > 1.03),
            "{error}"
        );
        assert!((0.5..=1.03).contains(&run.time()) && run.solution().l2_norm().is_finite());
    }
}

#[test]
fn an_unknown_boundary_lists_the_known_ones() {
    let problem = prions(&grid(2)).dirichlet(Boundary::named("lfet"), |_, _| [0.0; 2]);
    let message = refused(problem.solver(), "lfet").to_string();
    assert!(
        ["left", "right", "top", "bottom"]
            .iter()
            .all(|name| message.contains(name))
    );
}

#[test]
fn run_time_models_have_their_indices_and_lengths_checked() {
    let model = |power| {
        RuntimeModel::builder("Decay", ["u"])
            .term(0, -1.0, vec![0; power])
            .build()
            .unwrap()
    };
    let problem = || Problem::new(&grid(2), model(1)).diffusion(0, 1.0);
    refused(problem().diffusion(1, 1.0).solver(), "no species 1");
    refused(
        problem()
            .condition(usize::MAX, Boundary::all(), Condition::zero_flux())
            .solver(),
        "no species",
    );
    refused(
        problem().solver().keep_species_nonnegative([4]),
        "no species 4",
    );
    refused(
        problem().solver().species_tolerance(2, 1e-3, 1e-3),
        "no species 2",
    );
    refused(
        problem().initial(|_| vec![0.0; 2]).solver(),
        "has 2 values, but the model has 1",
    );
    refused(
        problem()
            .parameters_with(|cell| model(1 + cell.index() / 3))
            .solver(),
        "cell 3 has other species or terms",
    );
}

#[test]
fn a_target_must_be_finite_ahead_and_within_reach() {
    let mut run = prions(&grid(2)).solver().time_step(0.5).build().unwrap();
    run.advance_to(1.0).unwrap();
    for target in [0.9, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            run.advance_to(target),
            Err(Error::Setup(SetupError::Target { .. }))
        ));
    }
    assert!(matches!(
        run.advance_to(1e20),
        Err(Error::Setup(SetupError::TooManySteps { .. }))
    ));
    assert_eq!(run.time(), 1.0);
}

#[test]
fn a_problem_too_large_is_refused_with_its_estimate() {
    let solver = prions(&Mesh::grid([0.0, 0.0], [1.0, 1.0], [30, 30]).unwrap())
        .solver()
        .degree(3)
        .time_step(1e3);
    let Error::Setup(SetupError::TooLarge {
        needed,
        available: 1000,
        ..
    }) = refused(solver.clone().memory_limit(1000), "MB")
    else {
        panic!("the limit should be reported");
    };
    // A step reads the matrices once, and the factors in each of five stages.
    let read = solver
        .memory_limit(needed)
        .precision(Precision::Double)
        .build()
        .unwrap()
        .statistics()
        .bytes_per_step;
    assert!(
        read / 5 < needed && needed < read,
        "{needed} bytes needed, {read} read"
    );
}

#[test]
fn implicit_reactions_are_refused_or_left_out_where_they_do_not_fit() {
    let problem = prions(&grid(3))
        .parameters_with(|_| Prions { boost: 1e4 })
        .initial(|_| [0.5; 2]);
    let Err(Error::Setup(SetupError::TooLarge { needed, .. })) =
        problem.solver().memory_limit(1).build()
    else {
        panic!("a byte is too little")
    };
    refused(
        problem
            .solver()
            .memory_limit(needed)
            .reactions(Reactions::Implicit),
        "memory",
    );
    let [limited, free] = [needed, u64::MAX].map(|bytes| {
        let mut run = problem.solver().memory_limit(bytes).build().unwrap();
        run.advance_to(0.1).unwrap();
        run.statistics().implicit_steps
    });
    assert!(limited == 0 && free > 0);
}

#[test]
fn a_malformed_tableau_is_refused() {
    let part = |rows: &[[f64; 2]], b: &[f64]| {
        Butcher::new(rows.iter().map(|row| row.to_vec()).collect(), b.to_vec())
    };
    let (implicit, explicit) = (
        || part(&[[0.0, 0.0], [0.0, 1.0]], &[0.0, 1.0]),
        || part(&[[0.0, 0.0], [1.0, 0.0]], &[1.0, 0.0]),
    );
    assert!(Tableau::new("Euler", 1, implicit(), explicit()).is_ok());
    for (order, implicit, explicit, words) in [
        (1, part(&[], &[]), part(&[], &[]), "1 to 16 stages"),
        (7, implicit(), explicit(), "order is 1 to 6"),
        (
            1,
            implicit(),
            part(&[[0.0, 0.0]], &[1.0, 0.0]),
            "explicit part needs a 2×2",
        ),
        (
            1,
            implicit(),
            part(&[[0.0, 0.0], [1.0, 0.0]], &[1.0]),
            "explicit part needs a 2×2",
        ),
        (1, implicit(), implicit(), "(1, 1) of the explicit matrix"),
        (
            1,
            part(&[[0.0, 1.0], [0.0, 1.0]], &[0.0, 1.0]),
            explicit(),
            "(0, 1) of the implicit matrix",
        ),
        (
            1,
            part(&[[0.0, 0.0], [2.0, -1.0]], &[0.0, 1.0]),
            explicit(),
            "is negative",
        ),
        (
            1,
            part(&[[0.0, 0.0], [f64::NAN, 1.0]], &[0.0, 1.0]),
            explicit(),
            "not finite",
        ),
        (2, implicit(), explicit(), "only up to 1"),
        (
            1,
            implicit().with_embedded(vec![0.5, 0.5]),
            explicit(),
            "both parts",
        ),
        (
            1,
            implicit().with_embedded(vec![0.5, 0.6]),
            explicit().with_embedded(vec![0.5, 0.5]),
            "sum to one",
        ),
        (
            1,
            implicit().with_embedded(vec![0.0, 1.0]),
            explicit().with_embedded(vec![1.0, 0.0]),
            "differ",
        ),
    ] {
        let error = Tableau::new("bad", order, implicit, explicit).unwrap_err();
        assert!(
            error.to_string().contains(words),
            "`{error}` lacks `{words}`"
        );
    }
}

#[test]
fn a_run_goes_on_rightly_after_a_caught_panic_in_any_of_the_users_functions() {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    let norm = |culprit: &str, is_adaptive: bool| {
        let is_broken = AtomicBool::new(true);
        let value = |name: &str, time: f64| {
            if name == culprit && time > 0.52 && is_broken.load(SeqCst) {
                resume_unwind(Box::new(()));
            }
            1.0 + time
        };
        let wall = Condition::reactive(|_, t, w| -0.1 * w[0] * value("wall", t));
        let problem = prions(&grid(2))
            .source(|_, t| [0.0, value("source", t)])
            .velocity(Prions::tau, |_, t| [0.1 * value("velocity", t), 0.0])
            .condition(Prions::amyloid, Boundary::named("left"), wall)
            .condition(
                Prions::amyloid,
                Boundary::named("right"),
                Condition::flux(|_, t| value("flux", t)),
            );
        let solver = if is_adaptive {
            problem.solver()
        } else {
            problem.solver().time_step(0.05)
        };
        let mut run = solver.build().unwrap();
        let outcome = catch_unwind(AssertUnwindSafe(|| run.advance_to(1.0)));
        assert_eq!(outcome.is_err(), culprit != "none");
        is_broken.store(false, SeqCst);
        run.advance_to(1.0).unwrap();
        run.solution().l2_norm()
    };
    for is_adaptive in [false, true] {
        let expected = norm("none", is_adaptive);
        for culprit in ["wall", "source", "velocity", "flux"] {
            let error = norm(culprit, is_adaptive) / expected - 1.0;
            assert!(
                error.abs() < 1e-6,
                "{error:e} after a panic in the {culprit}"
            );
        }
    }
}
