//! Diffusion keeps the mass, however stiff and long the run.

use swip_core::prelude::*;

use crate::common::{Heat, Polygons, assert_relative, halved, solve, voronoi};

const YEAR: f64 = 3.15e7;

fn cell_of_ten_micrometres() -> Problem<'static, Heat> {
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [1e-5, 1e-5]), 100).unwrap();
    Problem::new(&mesh, Heat)
        .diffusion(Heat::u, 1e-9)
        .initial(|[x, _]| [2e5 * x])
}

#[test]
fn a_closed_domain_keeps_its_mass_and_levels_out() {
    for (degree, time) in [
        (2, YEAR),
        (2, 100.0 * YEAR),
        (2, 1e4 * YEAR),
        (1, 1e40),
        (6, 1e4 * YEAR),
    ] {
        let solver = cell_of_ten_micrometres().solver().degree(degree);
        for solver in [
            solver.clone(),
            solver.clone().time_step(time / 3.0),
            solver.scheme(Tableau::ark5()).time_step(time / 3.0),
        ] {
            let mut run = solver.build().unwrap();
            run.advance_to(time).unwrap();
            assert_relative(run.solution().integral(Heat::u), 1e-10, 1e-11);
            run.solution()
                .range(Heat::u)
                .into_iter()
                .for_each(|value| assert_relative(value, 1.0, 1e-8));
            assert!(run.statistics().steps < 300, "{run:?}");
        }
    }
}

#[test]
#[ignore = "long"]
fn many_stiff_steps_do_not_drift() {
    let solution = solve(
        cell_of_ten_micrometres().solver().degree(1).time_step(5.0),
        1e5,
    );
    assert_relative(solution.integral(Heat::u), 1e-10, 1e-11);
}

#[test]
fn separate_compartments_each_keep_their_own() {
    let mesh = Polygons::wavy_grid(5, 2, 0.1)
        .mesh()
        .with_regions(|cell| (cell.centroid()[0] * 5.0) as i32);
    let problem = Problem::new(&mesh, Heat)
        .diffusion_with(Heat::u, |cell| f64::from(cell.region() != 2))
        .initial(|[x, y]| [x + y * y]);
    let [start, end] = [0.0, 1e20].map(|time| solve(problem.solver(), time));
    for regions in [&[0, 1][..], &[2], &[3, 4]] {
        let mass = |solution: &Solution<Heat>| {
            regions
                .iter()
                .map(|&region| solution.integral_in(Heat::u, region))
                .sum()
        };
        assert_relative(mass(&end), mass(&start), 1e-11);
    }
}

/// A cell that is well mixed loses its mass at the transfer coefficient times its perimeter over its area.
#[test]
fn a_slow_leak_or_supply_is_kept_beside_fast_diffusion() {
    let leaking = cell_of_ten_micrometres().condition(
        Heat::u,
        Boundary::all(),
        Condition::robin(1e-18, |_, _| 0.0),
    );
    assert_relative(
        solve(leaking.solver(), 2.5e12).integral(Heat::u),
        1e-10 / 1_f64.exp(),
        1e-5,
    );
    let supplied = cell_of_ten_micrometres().condition(
        Heat::u,
        Boundary::named("left"),
        Condition::flux(|_, _| 1e-17),
    );
    assert_relative(
        solve(supplied.solver(), 1e12).integral(Heat::u),
        2e-10,
        1e-10,
    );
}

#[test]
fn a_high_contrast_keeps_the_mass() {
    for contrast in [1e6, 1e12] {
        let problem = Problem::new(&halved(40), Heat).diffusion_with(Heat::u, |cell| {
            if cell.centroid()[0] < 0.5 {
                contrast
            } else {
                1.0
            }
        });
        let solution = solve(problem.initial(|[x, _]| [2.0 * x]).solver(), 1e3);
        assert_relative(solution.integral(Heat::u), 1.0, 1e-9);
        assert!(solution.l2_error(|_| [1.0]) < 1e-6);
    }
}

#[test]
fn a_steady_flow_between_walls_survives_any_step() {
    let problem = Problem::new(&voronoi(30), Heat)
        .diffusion(Heat::u, 1.0)
        .dirichlet(Boundary::all(), |[x, y], _| [x * y]);
    for solver in [problem.solver(), problem.solver().time_step(1e29)] {
        assert!(solve(solver, 1e30).l2_error(|[x, y]| [x * y]) < 1e-9);
    }
}
