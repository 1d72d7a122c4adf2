//! The library as a user meets it: bad input, checkpoints, observers, output and theory.

mod bad_input;
mod checkpoints;
mod logging;
#[cfg(all(target_os = "linux", feature = "formats"))]
mod machine;
mod observers;
#[cfg(all(feature = "formats", feature = "plots"))]
mod output;
mod theory;

use swip_core::prelude::*;

reaction_system! {
    struct Prions {
        species { amyloid, tau }
        parameters { boost: nonnegative = 1.0 }
        d(amyloid)/dt = amyloid * (1 - amyloid);
        d(tau)/dt = (1 + boost * amyloid) * tau * (1 - tau);
    }
}

fn grid(cells: usize) -> Mesh {
    Mesh::grid([0.0, 0.0], [2.0, 1.0], [cells, 2]).unwrap()
}

fn prions(mesh: &Mesh) -> Problem<'static, Prions> {
    Problem::new(mesh, Prions::default())
        .diffusion(Prions::amyloid, 0.05)
        .diffusion(Prions::tau, [[0.02, 0.01], [0.01, 0.03]])
        .initial(|[x, y]| [x * y / 2.0, (x - y).powi(2) / 4.0])
}

#[test]
fn runs_and_their_results_can_cross_threads() {
    fn is_shareable<T: Send + Sync + std::fmt::Debug>(value: T) -> String {
        format!("{value:?}")
    }
    let problem = prions(&grid(2));
    let run = problem.solver().build().unwrap();
    assert!(is_shareable(run.solution().clone()).contains("amyloid"));
    assert!(
        is_shareable(run).starts_with("Simulation")
            && is_shareable(problem.solver()).contains("boost")
    );
    assert!(
        is_shareable(problem.solver().degree(0).build().unwrap_err()).starts_with("the degree")
    );
}

/// As programs for the first release may.
#[test]
fn calls_take_a_named_model_and_any_pointer_to_a_solution() {
    fn is_unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>(value: T) -> T {
        value
    }
    let run = prions(&is_unwind_safe(grid(2))).solver().build().unwrap();
    let mut history = swip_core::output::History::new();
    history.record::<Prions>(run.solution());
    history.record(&Box::new(is_unwind_safe(run.solution().clone())));
    assert_eq!(history.columns().rows().count(), 2);
}
