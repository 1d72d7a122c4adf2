//! Convergence in space on long runs, where the solver and not the initial projection decides.

use std::f64::consts::PI;

use paper_cases::{case1, case2, waves};
use swip_core::prelude::*;
use swip_core::study::{Jet, Table};

use crate::common::{
    Cascade, Logistic, assert_close, assert_optimal, halved, rounded, tensor, voronoi,
};

/// Degrees 1 to 4 at T = 1, with the default penalty. `published` holds the paper's L2 errors at
/// T = 0.001 on the finest mesh, which are those of the best approximation.
fn waves_at_time_one<M: Model>(study: Study<'static, M>, published: [f64; 4]) -> String {
    let meshes = [200, 400, 800, 1600].map(|cells| waves::mesh(cells).unwrap());
    let study = study
        .final_time(1.0)
        .time_step(0.025)
        .solver(|solver| solver);
    let tables = waves::DEGREES.map(|degree| study.refine_mesh(&meshes, degree).unwrap());
    for (table, best) in tables.iter().zip(published) {
        assert_optimal(table, 4.0 * best);
    }
    rounded(&tables)
}

#[test]
#[ignore = "long"]
fn case_1_converges_optimally_at_time_one() {
    insta::assert_snapshot!(waves_at_time_one(
        case1::study(),
        [3.9e-3, 1.2e-4, 3.2e-6, 9.2e-8]
    ));
}

#[test]
#[ignore = "long"]
fn case_2_converges_optimally_at_time_one() {
    insta::assert_snapshot!(waves_at_time_one(
        case2::study(),
        [1.2e-2, 8.4e-4, 4.9e-5, 3.1e-6]
    ));
}

#[test]
fn a_three_block_cubic_system_converges_with_rotated_tensors_and_mixed_boundaries() {
    assert_eq!(Cascade::default().blocks().len(), 3);
    let problem = |mesh: &Mesh| {
        Problem::new(mesh, Cascade::default())
            .diffusion(Cascade::a, tensor(0.2, 0.02, 0.5))
            .diffusion(Cascade::b, tensor(0.05, 0.3, 1.0))
            .diffusion(Cascade::c, tensor(0.1, 0.04, 2.5))
            .diffusion(Cascade::e, 0.03)
    };
    let exact = |[x, y]: [Jet; 2], t: Jet| {
        let wave = (3.0 * x + 2.0 * y - t).sin();
        [
            0.5 * wave,
            (2.0 * x * y - t).cos(),
            0.3 * (x - 2.0 * y).exp() * (1.0 - 0.5 * t),
            wave * (x + t).sqrt().cos(),
        ]
    };
    let exact = move |[x, y]: [Jet; 2], t| exact([x + 0.5, y], t);
    let study = Study::new(problem, exact)
        .flux_on(Boundary::named("top"))
        .robin_on(Boundary::named("right"), 0.5);
    let study = study.final_time(0.2).time_step(0.02).time_intervals(2);

    let meshes = [40, 160, 640].map(voronoi);
    let tables = [1, 2, 3].map(|degree| study.refine_mesh(&meshes, degree).unwrap());
    for (table, degree) in tables.iter().zip(1..) {
        // The solution has wave number 4 and the finest cells have size 0.04.
        assert_optimal(table, (4.0 * 0.04_f64).powi(degree + 1) / 2.0);
    }
    insta::assert_snapshot!(rounded(&tables));
}

/// The right half diffuses `contrast` times as fast, and the flux across x = ½ is continuous.
fn relative_dg_error(contrast: f64, penalty: Penalty) -> f64 {
    let diffusion = move |x: f64| if x < 0.5 { 1.0 } else { contrast };
    let problem = |mesh: &Mesh| {
        Problem::new(mesh, Logistic::default())
            .diffusion_with(Logistic::u, |cell| diffusion(cell.centroid()[0]))
    };
    let exact =
        |[x, y]: [Jet; 2], _| [(2.0 * PI * x).sin() * (PI * y).sin() / diffusion(x.value())];
    let study = Study::new(problem, exact)
        .final_time(0.5)
        .time_step(0.05)
        .time_intervals(1)
        .solver(move |solver| solver.penalty(penalty));
    let norm = (5.0 * PI * PI / 8.0 * (1.0 + 1.0 / contrast)).sqrt();
    study.measure(&halved(120), 2).unwrap().error(Norm::Dg) / norm
}

#[test]
fn the_relative_dg_error_stays_level_up_to_a_contrast_of_1e8() {
    let mut lines = Vec::new();
    for penalty in [Penalty::Automatic, Penalty::Paper(10.0)] {
        let errors = [0, 2, 4, 6, 8].map(|power| relative_dg_error(10_f64.powi(power), penalty));
        assert!(
            errors[0] < 0.03
                && errors
                    .iter()
                    .all(|error| (error / errors[0] - 1.0).abs() < 0.1),
            "{errors:?}"
        );
        lines.push(format!(
            "{penalty:?}: {}",
            errors.map(|error| format!("{error:.1e}")).join(" ")
        ));
    }
    insta::assert_snapshot!(lines.join("\n"));
}

fn wrong_wave() -> Table {
    let problem = |mesh: &Mesh| Problem::new(mesh, Logistic::default()).diffusion(Logistic::u, 0.1);
    let study = Study::new(problem, |[x, _], t| [(x - t).tanh()])
        .unforced()
        .time_step(0.1);
    study.refine_mesh(&[voronoi(10), voronoi(40)], 2).unwrap()
}

#[test]
#[should_panic(expected = "the L2 error falls at rate")]
fn a_function_that_does_not_solve_the_equations_fails_its_rate() {
    wrong_wave().assert_rate(Norm::L2, 3.0);
}

/// Nothing diffuses or reacts from the linear projection of `x²`, whose error is known.
#[test]
fn the_norms_over_time_are_those_found_by_hand() {
    let damped = RuntimeModel::builder("Damped", ["u"])
        .term(0, -3.0, [0, 0, 0])
        .build()
        .unwrap();
    let problem = |mesh: &Mesh| Problem::new(mesh, damped.clone()).diffusion(0, 2.0);
    let study = Study::new(problem, |[x, _], _| vec![x * x])
        .solver(|solver| solver.penalty(Penalty::Paper(6.0)));
    let time = 1e-8;
    let row = study
        .final_time(time)
        .time_step(time)
        .measure(&Mesh::grid([0.0, 0.0], [1.0, 1.0], [1, 1]).unwrap(), 1)
        .unwrap();

    // The error is x − 1/6 − x², and η = 12 on each side.
    let (l2, l4, flux) = (1.0 / 180.0, 1.0 / 15120.0, 2.0 * 4.0 / 12.0);
    let dg = 2.0 / 3.0 + 12.0 * 2.0 * (1.0 / 36.0 + l2);
    let integrand = |norm| (row.error(norm).powi(2) - row.error(Norm::L2).powi(2)) / time;
    for (found, expected) in [
        (row.error(Norm::L2).powi(2), l2),
        (row.error(Norm::Dg).powi(2), dg),
        (integrand(Norm::Energy), dg),
        (integrand(Norm::E1), 0.5 * dg + 2.0 * 3.0 * l4),
        (integrand(Norm::Combined), 0.5 * (dg + flux)),
    ] {
        assert_close(found, expected, 5e-5 * expected);
    }
}
