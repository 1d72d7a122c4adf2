//! The time schemes: their order conditions, and the orders that runs show.

use swip_core::Butcher;
use swip_core::error::{Error, TableauError};
use swip_core::prelude::*;
use swip_core::study::{Jet, Table};

use crate::common::{Heat, Logistic, assert_close, rounded, solve, voronoi};

fn built_in() -> [Tableau; 5] {
    [
        Tableau::imex_euler(),
        Tableau::ark3(),
        Tableau::ark4(),
        Tableau::ark4_seven_stages(),
        Tableau::ark5(),
    ]
}

/// Pareschi and Russo's SSP2(2,2,2). Its first stage is implicit, and its parts have different nodes.
fn ssp2() -> Tableau {
    let gamma = 1.0 - 0.5_f64.sqrt();
    let implicit = Butcher::new(
        vec![vec![gamma, 0.0], vec![1.0 - 2.0 * gamma, gamma]],
        vec![0.5; 2],
    );
    Tableau::new(
        "SSP2(2,2,2)",
        2,
        implicit,
        Butcher::new(vec![vec![0.0; 2], vec![1.0, 0.0]], vec![0.5; 2]),
    )
    .unwrap()
}

/// The midpoint rule's predictor with Crank–Nicolson, then an explicit stage: two diagonal entries.
fn two_diagonals() -> Tableau {
    let rows = |second: [f64; 2], third: [f64; 3]| {
        vec![
            vec![0.0; 4],
            vec![second[0], second[1], 0.0, 0.0],
            [&third[..], &[0.0]].concat(),
        ]
    };
    let part = |mut rows: Vec<Vec<f64>>| {
        rows.push(rows[2].clone());
        Butcher::new(rows, vec![0.5, 0.0, 0.0, 0.5])
    };
    let (implicit, explicit) = (
        rows([0.2, 0.3], [0.5, 0.0, 0.5]),
        rows([0.5, 0.0], [0.0, 1.0, 0.0]),
    );
    Tableau::new("two diagonals", 2, part(implicit), part(explicit)).unwrap()
}

#[test]
fn each_built_in_tableau_meets_the_conditions_of_its_order_and_no_more() {
    for (tableau, order) in built_in().into_iter().zip([1, 3, 4, 4, 5]) {
        let check = |order| {
            Tableau::new(
                tableau.name(),
                order,
                tableau.implicit().clone(),
                tableau.explicit().clone(),
            )
        };
        assert_eq!(check(order).unwrap(), tableau);
        assert!(
            matches!(check(order + 1), Err(Error::Tableau(TableauError::OrderNotMet { met, .. })) if met == order)
        );
        let embedded = tableau.explicit().embedded_weights().unwrap_or_default();
        assert_close(embedded.iter().sum(), f64::from(order > 1), 1e-14);
        assert_eq!(tableau.embedded_order(), (order > 1).then_some(order - 1));
    }
}

#[test]
fn any_entry_off_by_a_millionth_breaks_an_order_condition() {
    for tableau in &built_in()[1..] {
        for (i, j) in (0..tableau.stages()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            for which in 0..2 {
                let mut parts = [tableau.implicit().clone(), tableau.explicit().clone()];
                let mut matrix = parts[which].matrix().to_vec();
                matrix[i][j] += 1e-6;
                parts[which] = Butcher::new(matrix, parts[which].weights().to_vec());
                let [implicit, explicit] = parts;
                let changed = Tableau::new("changed", tableau.order(), implicit, explicit);
                assert!(
                    matches!(
                        changed,
                        Err(Error::Tableau(TableauError::OrderNotMet { .. }))
                    ),
                    "{} ({i}, {j})",
                    tableau.name()
                );
            }
        }
    }
}

/// The solution is quadratic in space, so at degree 2 all of the error is the time scheme's.
fn time_study(scheme: Tableau, diffusion: f64, cells: usize, first_step: f64) -> Table {
    let problem = move |mesh: &Mesh| {
        Problem::new(mesh, Logistic::default()).diffusion(Logistic::u, diffusion)
    };
    let exact = |[x, y]: [Jet; 2], t: Jet| [(3.0 * t).sin() * (1.0 + x * y) + (-t).exp() * x * x];
    let study = Study::new(problem, exact)
        .time_intervals(1)
        .solver(move |solver| solver.scheme(scheme.clone()));
    study
        .refine_step(
            &voronoi(cells),
            2,
            [1.0, 0.5, 0.25].map(|fraction| fraction * first_step),
        )
        .unwrap()
}

#[test]
fn each_scheme_shows_its_order_when_diffusion_is_not_stiff() {
    let schemes = built_in().into_iter().chain([ssp2(), two_diagonals()]);
    let tables: Vec<Table> = schemes
        .map(|scheme| {
            // Low orders need smaller steps to be asymptotic, and high ones would reach rounding.
            let first_step = if scheme.order() < 4 { 0.0125 } else { 0.05 };
            let table = time_study(scheme.clone(), 0.003, 4, first_step);
            table.assert_rate(Norm::L2, scheme.order() as f64);
            assert!(
                table.rows()[2].error(Norm::L2)
                    < (3.0 * first_step / 4.0).powi(scheme.order() as i32),
                "{table}"
            );
            table
        })
        .collect();
    insta::assert_snapshot!(rounded(&tables));
}

#[test]
fn moving_dirichlet_data_keep_at_least_third_order_under_stiff_diffusion() {
    let manufactured = time_study(Tableau::default(), 1.0, 100, 0.05);
    let strip = Mesh::grid([-2.0, 0.0], [2.0, 1.0], [8, 1]).unwrap();
    let study = paper_cases::case2::study()
        .final_time(1.0)
        .time_intervals(1);
    let wave = study
        .refine_step(&strip, 8, [0.2, 0.1, 0.05, 0.025])
        .unwrap();
    for table in [&manufactured, &wave] {
        assert!(table.rate(Norm::L2).unwrap() >= 3.0, "{table}");
    }
    insta::assert_snapshot!(rounded([&manufactured, &wave]));
}

#[test]
fn data_that_jump_in_time_cause_no_large_overshoot() {
    for jump in [0.5, 0.53, 0.58] {
        let problem = Problem::new(&voronoi(30), Heat)
            .diffusion(Heat::u, 1.0)
            .dirichlet(Boundary::all(), |_, t| [f64::from(t >= jump)]);
        let mut run = problem.solver().time_step(0.1).build().unwrap();
        let observer = |run: &Simulation<'_, Heat>| {
            let [low, high] = run.solution().range(Heat::u);
            assert!(
                low > -0.25 && high < 1.25,
                "[{low}, {high}] at t = {} for a jump at {jump}",
                run.time()
            );
            Ok(Flow::Continue)
        };
        run.advance_with(1.0, observer).unwrap();
    }
}

#[test]
fn fixed_steps_land_exactly_on_any_target() {
    let problem = Problem::new(&voronoi(4), Heat)
        .diffusion(Heat::u, 1.0)
        .source(|_, t| [2.0 * t]);
    let mut run = problem.solver().time_step(0.1).build().unwrap();
    for (target, steps) in [
        (0.3, 3),
        (0.1 + 0.2, 3),
        (0.3, 3),
        (0.55, 6),
        (0.551, 7),
        (1.551, 17),
    ] {
        run.advance_to(target).unwrap();
        assert!(run.time() == target || target == 0.3);
        assert_eq!(run.statistics().steps, steps);
        assert_close(run.solution().integral(Heat::u), target * target, 1e-12);
    }
}

#[test]
fn evenly_spaced_targets_share_one_factorisation() {
    let problem = Problem::new(&voronoi(4), Heat).diffusion(Heat::u, 1.0);
    let mut run = problem.solver().degree(1).time_step(0.1).build().unwrap();
    run.advance_through((1..=2000).map(|k| 0.25 * f64::from(k) / 0.9), |_| {
        Ok(Flow::Continue)
    })
    .unwrap();
    // `build` made one for the nominal step.
    assert_eq!(
        (run.statistics().steps, run.statistics().factorisations),
        (6000, 2)
    );
    assert_eq!(solve(problem.solver().time_step(0.1), 0.0).time(), 0.0);
}
