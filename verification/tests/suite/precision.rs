//! The default precision against double precision, on fronts that invade an empty region.

use paper_cases::case3::{self, DoubleFisher};
use swip_core::prelude::*;

use crate::common::{Heat, Logistic, assert_close, assert_relative, grid, solve, voronoi};

/// The front moves into values of e⁻⁴⁰ and less.
#[test]
#[ignore = "long"]
fn fronts_agree_on_every_kind_of_mesh_at_every_degree() {
    // About the fewest cells to a side for which the factor is stored in mixed precision.
    for (degree, side) in (1..=10).zip([84, 42, 27, 23, 17, 14, 11, 9, 8, 7]) {
        let agglomerated = grid(3 * side).agglomerate(side * side).unwrap();
        let meshes = [grid(side), grid(side), voronoi(side * side), agglomerated];
        // The first grid gets transforms, and the others a factor.
        for (index, mesh) in meshes.into_iter().enumerate() {
            let problem = Problem::new(&mesh, Logistic::default())
                .diffusion(Logistic::u, 2e-4)
                .initial(|[x, y]| [0.5 * (-400.0 * (x * x + y * y)).exp()]);
            let solver = problem
                .solver()
                .degree(degree)
                .time_step(0.5)
                .keep_nonnegative()
                .max_added_mass(1.0);
            let mut double = solver.clone().precision(Precision::Double).build().unwrap();
            // Coarse cells speed the front up, and a full square would hide any difference.
            double
                .advance_until(40.0, |solution| solution.integral(Logistic::u) > 0.9)
                .unwrap();
            let linear = if index == 0 {
                LinearSolver::Automatic
            } else {
                LinearSolver::Direct
            };
            let mut default = solver.linear_solver(linear).build().unwrap();
            default.advance_to(double.time()).unwrap();

            let [mixed, full] = [&default, &double].map(|run| run.statistics().bytes_per_step);
            assert!(mixed < full, "degree {degree} is not in mixed precision");
            assert_eq!(default.statistics().linear_iterations > 0, index == 0);
            let [mass, expected] =
                [&default, &double].map(|run| run.solution().integral(Logistic::u));
            println!(
                "degree {degree} at t = {}: {:.0e}",
                double.time(),
                mass / expected - 1.0
            );
            assert_relative(mass, expected, 1e-5);
        }
    }
}

/// Nothing grows here, so most of the factor is stored in 16 bits.
#[test]
fn a_decaying_species_meets_its_tolerance_and_keeps_its_mass_with_the_smallest_factor() {
    let problem = Problem::new(&voronoi(600), Heat)
        .diffusion(Heat::u, 0.01)
        .initial(|[x, y]| [(-100.0 * (x * x + y * y)).exp()]);
    for (tolerance, degree) in [(1e-3, 4), (1e-8, 4), (1e-6, 6)] {
        let solver = problem.solver().degree(degree).tolerance(tolerance);
        let [(mixed, fewer), (double, bytes)] =
            [Precision::Mixed, Precision::Double].map(|precision| {
                let mut run = solver.clone().precision(precision).build().unwrap();
                let mass = run.solution().integral(Heat::u);
                run.advance_to(0.1).unwrap();
                assert_relative(run.solution().integral(Heat::u), mass, 1e-12);
                (
                    run.solution().cell_means(Heat::u),
                    run.statistics().bytes_per_step,
                )
            });
        assert!(3 * fewer < 2 * bytes, "{fewer} of {bytes} bytes");
        for (mean, expected) in mixed.into_iter().zip(double) {
            assert_close(mean, expected, 0.01 * tolerance);
        }
    }
}

/// The mass is from a spectral solver, and the step leaves an error of 7·10⁻⁵.
#[test]
#[ignore = "long"]
fn case_3_is_right_at_high_degree() {
    for (side, degree) in [(30, 5), (30, 6), (16, 8)] {
        let problem = case3::problem(&Mesh::grid([-1.0; 2], [1.0; 2], [side; 2]).unwrap());
        let mass =
            solve(problem.solver().degree(degree).time_step(0.25), 20.0).integral(DoubleFisher::w2);
        assert_close(mass / 3.69436, 1.0, 1e-4);
    }
}
