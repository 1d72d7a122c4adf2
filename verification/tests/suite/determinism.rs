//! The fast path changes nothing that it should not.

use paper_cases::case3::{self, DoubleFisher};
use swip_core::prelude::*;

use crate::common::{Heat, Polygons, assert_close, solve, tensor};

/// Large enough for threads and for mixed precision.
fn problem(mesh: &Mesh, diffusion: f64) -> Problem<'static, DoubleFisher> {
    Problem::new(mesh, DoubleFisher)
        .diffusion(DoubleFisher::w1, diffusion)
        .diffusion(DoubleFisher::w2, tensor(diffusion, 0.1 * diffusion, 1.0))
        .dirichlet(Boundary::matching(|[_, y]| y > 0.999), |[x, _], t| {
            [0.5 + 0.2 * (x + t).sin(), 0.3]
        })
        .initial(|[x, y]| [0.5 + 0.4 * (5.0 * x * y).sin(), 0.3 + 0.2 * (7.0 * x).cos()])
}

#[test]
#[ignore = "long"]
fn results_are_bit_identical_for_any_number_of_threads() {
    let results = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| {
                let solver = problem(&case3::mesh(700).unwrap(), 0.01).solver().degree(4);
                let solutions = [
                    solve(solver.clone().time_step(0.1), 0.5),
                    solve(solver.tolerance(1e-3).keep_nonnegative(), 0.2),
                ];
                solutions.map(|solution| {
                    (
                        solution.by_cell(),
                        solution.dg_norm(),
                        solution.range(DoubleFisher::w2),
                    )
                })
            })
    };
    let serial = results(1);
    assert!(
        [2, 2, 5]
            .into_iter()
            .all(|threads| results(threads) == serial)
    );
}

#[test]
#[ignore = "long"]
fn mixed_precision_keeps_ten_digits_from_mild_to_very_stiff_steps() {
    let meshes = [
        (case3::mesh(600).unwrap(), 4),
        (Polygons::wavy_grid(36, 2, 0.2).mesh(), 3),
        (case3::mesh(80).unwrap(), 8),
    ];
    for (mesh, degree) in meshes {
        for diffusion in [1e-3, 1.0, 1e3] {
            let solver = problem(&mesh, diffusion)
                .solver()
                .degree(degree)
                .time_step(0.1);
            let [mixed, double] = [Precision::Mixed, Precision::Double].map(|precision| {
                solve(solver.clone().precision(precision), 0.2).cell_means(DoubleFisher::w2)
            });
            mixed
                .into_iter()
                .zip(double)
                .for_each(|(mixed, double)| assert_close(mixed, double, 1e-10));
        }
    }
}

#[test]
fn mixed_precision_does_not_show_where_the_scheme_is_exact() {
    let exact = |[x, y]: [f64; 2], t: f64| [x * x + y * y + 4.0 * t];
    let problem = Problem::new(&case3::mesh(1000).unwrap(), Heat)
        .diffusion(Heat::u, 1.0)
        .dirichlet(Boundary::all(), exact);
    let solver = problem
        .initial(|point| exact(point, 0.0))
        .solver()
        .degree(4);
    for solver in [solver.clone().time_step(0.1), solver.tolerance(1e-7)] {
        assert!(solve(solver, 1.0).l2_error(|point| exact(point, 1.0)) < 1e-10);
    }
}
