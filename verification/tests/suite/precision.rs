//! The default precision against double precision, on fronts that invade an empty region.

use paper_cases::case3::{self, DoubleFisher};
use swip_core::prelude::*;

use crate::common::{Logistic, assert_close, assert_relative, grid, solve, voronoi};

/// The front moves into values of e⁻⁴⁰ and less.
#[test]
#[ignore = "long"]
fn fronts_agree_on_every_kind_of_mesh_at_every_degree() {
    // About the fewest cells to a side for which the factor is stored in mixed precision.
    for (degree, side) in (1..=10).zip([84, 42, 27, 23, 17, 14, 11, 9, 8, 7]) {
        let agglomerated = grid(3 * side).agglomerate(side * side).unwrap();
        for mesh in [grid(side), voronoi(side * side), agglomerated] {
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
            let mut default = solver.build().unwrap();
            default.advance_to(double.time()).unwrap();

            let [mixed, full] = [&default, &double].map(|run| run.statistics().bytes_per_step);
            assert!(mixed < full, "degree {degree} is not in mixed precision");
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
