//! PETSc's solvers: the defaults at stiff steps, and the user's own.

use std::path::Path;

use swip_core::prelude::*;

use crate::job::{Job, Outcome, assert_close, numbers};
use crate::models::{BOTH, masses, spreading};

/// Steps in which diffusion crosses the whole cube. The stage is its cells per side, and the last number the iterations.
fn stiff_steps(stage: &str, _: &Path) -> Outcome {
    let mesh = Mesh3::grid([0.0; 3], [1.0; 3], [stage.parse().unwrap_or(5); 3])?;
    let problem = BOTH.into_iter().fold(spreading(&mesh), |problem, species| {
        problem.diffusion(species, 10.0)
    });
    let method = if stage == "direct" {
        LinearSolver::Direct
    } else {
        LinearSolver::Automatic
    };
    let mut run = problem
        .solver()
        .time_step(0.2)
        .linear_solver(method)
        .build()?;
    run.advance_to(0.2)?;
    Ok([
        masses(run.solution()),
        vec![run.statistics().linear_iterations as f64],
    ]
    .concat())
}

#[test]
fn iterations_at_a_stiff_step_hardly_grow_with_the_cells() {
    let job = Job::new(stiff_steps);
    let [coarse, fine] = ["8", "16"].map(|side| job.shared(2, side));
    assert_close(&fine[..2], &job.serial("16")[..2], 1e-7);
    assert!(
        coarse[2] > 0.0 && fine[2] < 1.5 * coarse[2],
        "{coarse:?} {fine:?}"
    );
}

#[test]
fn other_solvers_give_the_same_answer() {
    let job = Job::new(stiff_steps);
    let expected = job.serial("5");
    assert_close(&job.shared(3, "direct")[..2], &expected[..2], 1e-7);
    for (options, name) in [
        ("-pc_type hypre", "BoomerAMG"),
        ("-pc_type gamg", "type: gamg"),
        ("-ksp_type gmres -pc_type asm", "type: asm"),
        (
            "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps",
            "MUMPS",
        ),
    ] {
        let output = job.launch(2, "5", &format!("{options} -ksp_view"));
        assert_close(&numbers(&output)[..2], &expected[..2], 1e-7);
        assert!(
            String::from_utf8_lossy(&output.stdout).contains(name),
            "{options}"
        );
    }
}

#[test]
fn options_that_cannot_solve_are_errors() {
    let job = Job::new(stiff_steps);
    for (options, words) in [
        ("-pc_type nonesuch", "nonesuch"),
        ("-ksp_max_it 1 -pc_type none", "converge"),
        ("-ksp_type preonly -pc_type jacobi", "converge"),
    ] {
        let output = job.launch(2, "5", options);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(words),
            "{options}: {message}"
        );
    }
}
