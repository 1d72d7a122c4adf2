//! Rate laws and inputs: models that are no cubic polynomials.

use std::f64::consts::PI;

use swip_core::Error;
use swip_core::error::{Cause, DataError, HypothesisError, SetupError};
use swip_core::prelude::*;
use swip_core::study::Jet;
use swip_core::theory::Constants;

use crate::common::{Polygons, assert_close, assert_optimal, solve, tensor, voronoi};

reaction_system! {
    #[outside_theory]
    struct Lit {
        species { a, h }
        parameters { k: positive = 0.3 }
        inputs { light }
        d(a)/dt = light * a^2.5 / (k + a^2.5) - a + exp(-h);
        d(h)/dt = -h * ln(1 + a^2);
        reactions { a -> h @ 2 / (k + a); }
    }
}

fn lit(mesh: &Mesh) -> Problem<'static, Lit> {
    Problem::new(mesh, Lit::default())
        .diffusion(Lit::a, tensor(0.1, 0.02, 0.5))
        .diffusion(Lit::h, 0.05)
        .input(Lit::light, |[x, y], t| 2.0 + (3.0 * x - y + 2.0 * t).cos())
        .initial(|[x, y]| [1.0 + 0.5 * (5.0 * x * y).sin(), x])
}

fn exact([x, y]: [Jet; 2], t: Jet) -> [Jet; 2] {
    [
        1.0 + 0.5 * (3.0 * x + 2.0 * y - t).sin(),
        (2.0 * x * y - t).cos(),
    ]
}

fn grid(cells: usize) -> Mesh {
    Mesh::grid([0.0, 0.0], [1.0, 1.0], [cells; 2]).unwrap()
}

/// The finest mesh has cells of size 1/24, which diffusion crosses during the run, and the solution
/// has wave number 4.
fn assert_converges(meshes: [Mesh; 3]) {
    let study = Study::new(lit, exact).flux_on(Boundary::matching(|[_, y]| y > 0.999));
    let study = study.final_time(0.1).time_step(0.02).time_intervals(1);
    for degree in 1..=3 {
        let table = study.refine_mesh(&meshes, degree).unwrap();
        assert_optimal(&table, (4.0 / 24.0_f64).powi(degree as i32 + 1) / 2.0);
    }
}

#[test]
fn rate_laws_with_an_input_converge_on_voronoi_cells() {
    assert_converges([36, 144, 576].map(voronoi));
}

#[test]
fn rate_laws_with_an_input_converge_on_squares() {
    assert_converges([6, 12, 24].map(grid));
}

#[test]
#[ignore = "long"]
fn rate_laws_with_an_input_converge_on_non_convex_cells() {
    assert_converges([6, 12, 24].map(|n| Polygons::wavy_grid(n, 2, 0.3).mesh()));
}

/// Both models' integrals are exact at this degree, so they differ only in how they are written.
#[test]
fn an_input_acts_as_a_source_does_at_every_stage_and_on_the_boundary() {
    let light = |[x, y]: [f64; 2], t: f64| 1.0 + x * y * (5.0 * t).sin();
    let problem = |equation: &str| {
        let model = RuntimeModel::parse(&format!(
            "#[outside_theory] struct M {{ species {{ u }} {equation} }}"
        ));
        Problem::new(&voronoi(9), model.unwrap())
            .diffusion(0, 1.0)
            .dirichlet(Boundary::all(), |[x, _], t| vec![2.0 + x * (3.0 * t).sin()])
            .initial(|_| vec![2.0])
    };
    let driven = problem("inputs { light } d(u)/dt = light - u*abs(u);").input(0, light);
    let forced = problem("d(u)/dt = -u^2;").source(|point, t| vec![light(point, t)]);
    let [driven, forced] = [driven, forced]
        .map(|problem| solve(problem.solver().degree(2).time_step(0.1), 1.0).cell_means(0));
    for (driven, forced) in driven.into_iter().zip(forced) {
        assert_close(driven, forced, 1e-12);
    }
}

/// `k ln s + s` falls at the rate of the input, which is the only thing that acts on `s`.
#[test]
fn a_text_with_parameters_by_cell_follows_michaelis_and_menten_in_any_units() {
    let model = RuntimeModel::parse(
        "#[outside_theory] struct Enzyme {
            species { s, p } parameters { k: positive = 1 } inputs { top }
            reactions { s -> p @ top/(k + s); }
        }",
    )
    .unwrap();
    let mesh = Polygons::wavy_grid(3, 2, 0.3).mesh();
    for unit in [1e-12, 1.0, 1e24] {
        let half = |cell: usize| 0.5 + 0.1 * cell as f64;
        let problem = Problem::new(&mesh, model.clone())
            .parameters_with(|cell| {
                model
                    .with_parameter("k", unit * half(cell.index()))
                    .unwrap()
            })
            .diffusion(0, 0.0)
            .diffusion(1, 0.1)
            .input(model.input("top").unwrap(), |_, t| unit * (PI * t).sin())
            .initial(|_| vec![unit, 0.0]);
        let solution = solve(problem.solver().degree(1).time_step(0.01), 1.0);
        for (cell, mean) in solution.cell_means(0).into_iter().enumerate() {
            assert_close(
                half(cell) * (mean / unit).ln() + mean / unit,
                1.0 - 2.0 / PI,
                1e-8,
            );
        }
        assert_close(
            (solution.integral(0) + solution.integral(1)) / unit,
            1.0,
            1e-13,
        );
    }
}

#[test]
fn an_input_is_needed_only_inside_the_cells() {
    let corners = vec![
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 0.1],
        [0.1, 0.1],
        [0.1, 1.0],
        [0.0, 1.0],
    ];
    let mesh = Mesh::from_polygons(corners, vec![(0..6).collect()]).unwrap();
    let means = |outside: f64| {
        let light = move |[x, y]: [f64; 2], _| if x.min(y) < 0.1 { 1.0 } else { outside };
        solve(
            lit(&mesh).input(Lit::light, light).solver().time_step(0.05),
            0.2,
        )
        .by_cell()
    };
    assert_eq!(means(f64::NAN), means(1.0));
}

#[test]
fn a_missing_or_broken_input_is_named() {
    let mesh = grid(2);
    let dark = Problem::new(&mesh, Lit::default())
        .diffusion(Lit::a, 1.0)
        .diffusion(Lit::h, 1.0);
    let error = dark.solver().build().unwrap_err();
    assert!(
        matches!(&error, Error::Setup(SetupError::MissingInput { input, .. }) if input == "light")
    );

    let fused = lit(&mesh).input(
        Lit::light,
        |[x, _], t| if x > 0.5 && t > 0.25 { f64::NAN } else { 1.0 },
    );
    let mut run = fused.solver().build().unwrap();
    run.advance_to(0.25).unwrap();
    let Err(Error::Data(DataError::Input {
        input, point, time, ..
    })) = run.advance_to(1.0)
    else {
        panic!("the run went on");
    };
    assert!(input == "light" && point[0] > 0.5 && time > 0.25);

    let text = RuntimeModel::parse("struct M { species { u } d(u)/dt = 0; }").unwrap();
    let error = Problem::new(&mesh, text)
        .diffusion(0, 1.0)
        .input(0, |_, _| 1.0)
        .solver()
        .build();
    assert!(matches!(
        error,
        Err(Error::Setup(SetupError::UnknownInput { .. }))
    ));
}

#[test]
fn cells_cannot_have_different_rate_laws() {
    let model = |law| {
        RuntimeModel::parse(&format!(
            "#[outside_theory] struct M {{ species {{ u }} d(u)/dt = {law} }}"
        ))
        .unwrap()
    };
    for own in ["cos(u);", "sin(u); parameters { spare = 1 }"] {
        let problem = Problem::new(&grid(2), model(own))
            .diffusion(0, 1.0)
            .parameters_with(|_| model("sin(u);"));
        assert!(matches!(
            problem.solver().build(),
            Err(Error::Setup(SetupError::CellModel { .. }))
        ));
    }
}

#[test]
fn general_results_are_bit_identical_for_any_number_of_threads() {
    let problem = lit(&voronoi(700));
    let [serial, parallel] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            solve(
                problem
                    .solver()
                    .degree(3)
                    .tolerance(1e-3)
                    .keep_nonnegative(),
                0.1,
            )
            .by_cell()
        })
    });
    assert_eq!(serial, parallel);
}

#[test]
fn a_checkpoint_continues_a_general_run_and_refuses_another_model() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), lit(&voronoi(12)));
    let (path, mut run) = (
        folder.path().join("lit.swip"),
        problem.solver().build().unwrap(),
    );
    run.advance_to(0.3).unwrap();
    run.save(&path).unwrap();
    let mut restored = problem.solver().build().unwrap();
    restored.restore(&path).unwrap();
    for run in [&mut run, &mut restored] {
        run.advance_to(0.6).unwrap();
    }
    assert_eq!(run.solution().by_cell(), restored.solution().by_cell());

    let restore = |k: f64, exponent: f64| {
        let text = format!(
            "#[outside_theory] struct Lit {{ species {{ a, h }} parameters {{ k = {k} }} inputs {{ light }} {} }}",
            Lit::default()
                .equations()
                .to_string()
                .replace("a^2)", &format!("a^{exponent})"))
        );
        let problem = Problem::new(run.solution().mesh(), RuntimeModel::parse(&text).unwrap())
            .diffusion(0, tensor(0.1, 0.02, 0.5))
            .diffusion(1, 0.05)
            .input(0, |_, _| 1.0);
        problem.solver().build()?.restore(&path)
    };
    restore(0.3, 2.0).unwrap();
    assert!(
        restore(0.300_001, 2.0)
            .unwrap_err()
            .to_string()
            .contains("the reaction of `a` differs")
    );
    assert!(
        restore(0.3, 4.0)
            .unwrap_err()
            .to_string()
            .contains("the reaction of `h` differs")
    );
}

#[test]
fn the_stability_bounds_say_why_they_do_not_apply() {
    let problem = lit(&grid(2)).dirichlet(Boundary::all(), |_, _| [0.0; 2]);
    let mut run = problem.solver().build().unwrap();
    let bounds = run.stability_bounds(1.0, Constants::estimate(&run).unwrap());
    assert!(matches!(
        bounds,
        Err(Error::Hypothesis(HypothesisError::NotPolynomial { .. }))
    ));
}

/// `u = -ln(1 - t)`.
#[test]
fn a_thermal_explosion_is_a_blow_up_at_its_time() {
    reaction_system! { #[outside_theory] struct Ignition { species { u } d(u)/dt = exp(u); } }
    let solver = Problem::new(&grid(2), Ignition)
        .diffusion(Ignition::u, 1.0)
        .solver();
    for solver in [solver.clone().time_step(0.01), solver] {
        let Err(Error::Run(error)) = solver.build().unwrap().advance_to(2.0) else {
            panic!("the run went on");
        };
        assert_eq!(error.cause, Cause::BlowUp, "{error}");
        assert_close(error.time, 1.0, 0.02);
    }
}
