//! Transport with the rest of a run: steps, solvers, threads, checkpoints and run-time models.

use std::f64::consts::PI;

use swip_core::Solver;
use swip_core::prelude::*;

use super::conservation::{Everything, closed};
use super::{KellerSegel, Porous, end, relative_error, run_to};
use crate::common::{Heat, assert_close, grid, halved, voronoi};
use crate::solids::cubes;

#[test]
fn halving_the_cells_hardly_adds_steps() {
    for diffusivity in [0.0, 1.0] {
        let steps = [6, 12, 24].map(|side| {
            let problem = Problem::new(&grid(side), Porous::default())
                .diffusion(Porous::u, diffusivity)
                .initial(|[x, y]| [1.0 + 0.8 * (PI * x).cos() * (PI * y).cos()]);
            run_to(problem.solver(), 0.1).statistics().steps
        });
        insta::assert_snapshot!(
            format!("steps_with_diffusivity_{diffusivity}"),
            format!("{steps:?}")
        );
        assert!(
            steps
                .windows(2)
                .all(|pair| (pair[1] as f64) < 1.3 * pair[0] as f64)
                && steps[2] < 100,
            "{steps:?}"
        );
    }
}

#[test]
fn fixed_steps_converge_far_past_the_explicit_limit() {
    let study = Study::new(
        |mesh| Problem::new(mesh, Porous::default()).diffusion(Porous::u, 0),
        |[x, y], t| [2.0 + (3.0 * t).sin() * (x + x * y)],
    );
    // Stiff non-linear terms are only sure to get the order of the stages.
    for (scheme, order) in [
        (Tableau::imex_euler(), 1.0),
        (Tableau::ark3(), 2.0),
        (Tableau::ark4(), 2.0),
    ] {
        let run = |step: f64| {
            let problem = study.problem(&grid(4)).unwrap();
            relative_error(
                &run_to(problem.solver().scheme(scheme.clone()).time_step(step), 1.0),
                |[x, y]| [2.0 + 3_f64.sin() * (x + x * y)],
            )
        };
        let errors = [0.05, 0.0125].map(run);
        assert!(
            (errors[0] / errors[1]).log(4.0) > order - 0.25 && errors[0] < 1e-2,
            "{}: {errors:?}",
            scheme.name()
        );
    }
}

fn chemotaxis(cells: usize) -> Solver<'static, KellerSegel> {
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0; 2], [10.0; 2]), cells).unwrap();
    let problem = Problem::new(
        &mesh,
        KellerSegel {
            chi: 5.0,
            growth: 1.0,
        },
    )
    .diffusion(KellerSegel::u, 1.0)
    .diffusion(KellerSegel::c, 1.0);
    problem
        .initial(|[x, y]| [1.0 + 0.3 * (0.3 * PI * x).cos() * (0.1 * PI * y).cos(), 1.0])
        .solver()
}

#[test]
fn explicit_and_implicit_transport_agree() {
    let solver = chemotaxis(60).degree(3);
    let explicit = run_to(solver.clone(), 3.0);
    assert_eq!(explicit.statistics().implicit_steps, 0);
    let others = [
        solver.clone().reactions(Reactions::Implicit),
        solver
            .clone()
            .time_step(0.1)
            .linear_solver(LinearSolver::Iterative),
        solver.time_step(0.05).reactions(Reactions::Explicit),
    ];
    for solver in others {
        let run = run_to(solver, 3.0);
        assert_eq!(run.statistics().implicit_steps, run.statistics().steps);
        let means = run
            .solution()
            .cell_means(KellerSegel::u)
            .into_iter()
            .zip(explicit.solution().cell_means(KellerSegel::u));
        means.for_each(|(implicit, explicit)| assert_close(implicit, explicit, 1e-5));
    }
}

#[test]
fn large_problems_in_space_iterate_and_agree_with_the_factor() {
    let problem = Problem::new(&cubes(8), Porous::default())
        .diffusion(Porous::u, 0)
        .dirichlet(end::<3>(0.0), |_, _| [2.0])
        .initial(|[x, y, z]| [2.0 - x * y * z]);
    let [iterated, factorised] = [LinearSolver::Iterative, LinearSolver::Direct]
        .map(|solver| run_to(problem.solver().time_step(0.1).linear_solver(solver), 0.1));
    assert!(
        iterated.statistics().linear_iterations > 0
            && factorised.statistics().linear_iterations == 0
    );

    assert_close(
        iterated.solution().l2_norm(),
        factorised.solution().l2_norm(),
        1e-9,
    );
}

#[test]
fn results_are_bit_identical_for_any_number_of_threads() {
    let results = |threads| {
        let solve = || {
            let solver = chemotaxis(400);
            let solvers = [
                solver.clone(),
                solver.clone().time_step(0.25),
                solver
                    .time_step(0.25)
                    .linear_solver(LinearSolver::Iterative),
            ];
            solvers.map(|solver| run_to(solver, 0.25).solution().cell_means(KellerSegel::u))
        };
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(solve)
    };
    assert!(results(1) == results(3));
}

fn assert_resumes<M: Model>(solver: &Solver<'_, M>, species: M::Species, [saved, end]: [f64; 2]) {
    let folder = tempfile::tempdir().unwrap();
    let (mut whole, mut resumed) = (
        run_to(solver.clone(), saved),
        solver.clone().build().unwrap(),
    );
    whole.save(folder.path().join("run.swip")).unwrap();
    resumed.restore(folder.path().join("run.swip")).unwrap();
    [&mut whole, &mut resumed]
        .into_iter()
        .for_each(|run| run.advance_to(end).unwrap());
    assert!(whole.solution().cell_means(species) == resumed.solution().cell_means(species));
    assert_eq!(
        whole.statistics().implicit_steps,
        resumed.statistics().implicit_steps
    );
}

#[test]
fn a_restored_run_goes_on_bit_for_bit() {
    assert_resumes(&chemotaxis(30), KellerSegel::u, [1.0, 3.0]);
    let solver = closed(&halved(16))
        .dirichlet(end(0.0), |_, t| [1.0 + t; 3])
        .solver();
    assert_resumes(
        &solver.clone().tolerance(1e-4).keep_nonnegative(),
        Everything::u,
        [0.1, 0.3],
    );
    assert_resumes(&solver.time_step(0.02), Everything::u, [0.1, 0.2]);
}

#[test]
fn a_checkpoint_of_another_flux_is_refused() {
    let (folder, mesh) = (tempfile::tempdir().unwrap(), grid(2));
    let build = |m: f64| {
        Problem::new(&mesh, Porous { m, d: 1.0 })
            .diffusion(Porous::u, 0)
            .solver()
            .build()
            .unwrap()
    };
    build(2.0).save(folder.path().join("run.swip")).unwrap();
    let error = build(3.0)
        .restore(folder.path().join("run.swip"))
        .unwrap_err();
    assert!(error.to_string().contains("the flux of `u`"), "{error}");
}

#[test]
fn a_constant_flux_at_run_time_is_the_linear_diffusion_cell_by_cell() {
    let model = RuntimeModel::parse("#[outside_theory] struct Plain { species { u } parameters { d = 1 } flux(u) = -d * grad(u); }").unwrap();
    let (mesh, diffusivity) = (voronoi(30), |cell: usize| [0.0, 0.01, 1.0, 3.0][cell % 4]);
    let start = |[x, y]: [f64; 2]| (3.0 * x).sin() + y;
    let linear = Problem::new(&mesh, Heat)
        .diffusion_with(Heat::u, |cell| diffusivity(cell.index()) + 0.5)
        .initial(|point| [start(point)]);
    let expected = run_to(linear.solver().time_step(0.01), 0.05)
        .solution()
        .cell_means(Heat::u);
    // The flux may also take from the linear diffusion.
    for part in [0.0, 0.5, 2.0] {
        let by_flux = Problem::new(&mesh, model.clone())
            .parameters_with(|cell| {
                model
                    .with_parameter("d", diffusivity(cell.index()) + 0.5 - part)
                    .unwrap()
            })
            .diffusion(0, part)
            .initial(|point| vec![start(point)]);
        let means = run_to(by_flux.solver().time_step(0.01), 0.05)
            .solution()
            .cell_means(0);
        means
            .into_iter()
            .zip(&expected)
            .for_each(|(mean, &expected)| assert_close(mean, expected, 1e-9));
    }
}

reaction_system! {
    #[outside_theory]
    struct Freezing {
        species { u }
        inputs { ease }
        flux(u) = -ease * grad(u);
    }
}

#[test]
fn a_valve_that_shuts_lets_go_of_the_boundary() {
    let valve = Condition::reactive(|_, t, w| if t < 0.1 { 1e9 * (1.0 - w[0]) } else { 0.0 });
    let problem = Problem::new(&grid(2), Heat)
        .diffusion(Heat::u, 1e3)
        .condition(Heat::u, end(1.0), valve)
        .source(|_, _| [1e-3])
        .initial(|_| [1.0]);
    let solver = problem.solver().breakpoint(0.1);
    for solver in [
        solver.clone().reactions(Reactions::Implicit).max_step(0.05),
        solver.time_step(0.05),
    ] {
        assert_close(
            run_to(solver, 1.0).solution().integral(Heat::u),
            1.0009,
            1e-6,
        );
    }
}

#[test]
fn a_diffusivity_that_drops_a_millionfold_is_followed() {
    let problem = Problem::new(&grid(4), Freezing)
        .diffusion(Freezing::u, 0)
        .input(Freezing::ease, |_, t| if t < 0.5 { 1e6 } else { 1.0 });
    let heated = problem
        .initial(|_| [1.0])
        .source(|[x, _], _| [1e-3 * (PI * x).cos()]);
    let exact = |[x, _]: [f64; 2]| {
        [1.0 + 1e-3 * (PI * x).cos() * (1.0 - (-0.5 * PI * PI).exp()) / (PI * PI)]
    };
    for solver in [
        heated.solver().max_step(0.05),
        heated.solver().time_step(0.05),
    ] {
        let error = run_to(solver.degree(3), 1.0).solution().l2_error(exact);
        assert!(error < 1e-6, "{error}");
    }
}
