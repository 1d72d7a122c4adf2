//! Transforms on grids, against the Cholesky factor in double precision.

use swip_core::Solver;
use swip_core::mesh::{Cell, MeshIn};
use swip_core::prelude::*;

use crate::common::{Heat, Logistic, Polygons, assert_relative, grid, solve, tensor};

const STEPS: u64 = 2;
const STAGES: u64 = 5 * STEPS;

fn bump<const D: usize>(point: [f64; D]) -> [f64; 1] {
    let squares = (point.iter().zip([0.2, 0.7, 0.4])).map(|(x, centre)| (x - centre).powi(2));
    [0.1 + (-20.0 * squares.sum::<f64>()).exp()]
}

fn diagonal(along_x: f64, along_y: f64) -> Diffusivity {
    Diffusivity::fibre(along_y, along_x - along_y, [1.0, 0.0])
}

/// The rounds of the outer iteration in each stage, of which a factor takes none. The answer must be
/// the factor's.
#[track_caller]
fn rounds<const D: usize>(solver: Solver<'_, Heat, D>, step: f64) -> f64 {
    let [default, double] = [Precision::Mixed, Precision::Double].map(|precision| {
        let solver = solver.clone().precision(precision).time_step(step);
        let mut run = solver.build().unwrap();
        run.advance_to(STEPS as f64 * step).unwrap();
        run
    });
    let [means, expected] = [&default, &double].map(|run| run.solution().cell_means(Heat::u));
    for (mean, expected) in means.into_iter().zip(expected) {
        assert_relative(mean, expected, 1e-8);
    }
    let [norm, expected] = [&default, &double].map(|run| run.solution().dg_norm());
    assert_relative(norm, expected, 1e-7);
    default.statistics().linear_iterations as f64 / STAGES as f64
}

/// Transforms that are exact need a second round at most.
#[track_caller]
fn assert_transforms<const D: usize>(solver: Solver<'_, Heat, D>, step: f64) {
    let rounds = rounds(solver, step);
    assert!((1.0..=2.0).contains(&rounds), "{rounds} rounds a stage");
}

fn heat<const D: usize>(mesh: &MeshIn<D>) -> Problem<'static, Heat, D> {
    Problem::new(mesh, Heat)
        .diffusion(Heat::u, 1.0)
        .initial(bump)
}

fn held<const D: usize>(
    problem: Problem<'static, Heat, D>,
    walls: &[&'static str],
) -> Problem<'static, Heat, D>
where
    Boundary<'static, D>: From<Boundary<'static>>,
{
    walls.iter().fold(problem, |problem, &wall| {
        problem.dirichlet(Boundary::named(wall), |point, t| [1.0 + point[0] * t])
    })
}

#[test]
fn transforms_meet_any_walls_at_low_and_high_degree() {
    let walls: [&[&str]; 5] = [
        &[],
        &["left", "bottom"],
        &["right", "top"],
        &["left", "right"],
        &["left", "right", "bottom", "top"],
    ];
    for (cells, degree) in [([61, 50], 1), ([23, 26], 3), ([10, 9], 8)] {
        let mesh = Mesh::grid([0.0; 2], [1.0, 1.5], cells).unwrap();
        for walls in walls {
            assert_transforms(held(heat(&mesh), walls).solver().degree(degree), 0.01);
        }
    }
}

#[test]
fn transforms_go_round_rings_of_odd_and_even_length() {
    for cells in [[24, 25], [25, 24]] {
        let mesh = Mesh::grid([0.0; 2], [1.0; 2], cells).unwrap();
        let tube = mesh.periodic("left", "right").unwrap();
        let torus = tube.periodic("bottom", "top").unwrap();
        assert_transforms(held(heat(&tube), &["top"]).solver().degree(3), 0.01);
        assert_transforms(heat(&torus).solver().degree(3), 0.01);
    }
}

#[test]
fn one_axis_may_have_layers_graded_cells_and_any_walls() {
    let graded = Polygons::wavy_grid(24, 1, 0.0).map(|[x, y]| [x, y * (1.0 + y) / 2.0]);
    let layers = |cell: Cell<'_>| diagonal(10.0, 1e-3 + (8.0 * cell.centroid()[1]).floor());
    let problem = heat(&graded.mesh()).diffusion_with(Heat::u, layers);
    assert_transforms(problem.solver().degree(3), 0.01);

    let leaky = Condition::robin(3.0, |_, _| 0.5);
    let problem = heat(&grid(24)).condition(Heat::u, Boundary::named("left"), leaky);
    assert_transforms(problem.solver().degree(3), 0.01);
}

#[test]
fn transforms_work_in_space() {
    let mesh = Mesh3::grid([0.0; 3], [1.0; 3], [7, 6, 8]).unwrap();
    let ring = mesh.periodic("left", "right").unwrap();
    let layers = |cell: Cell<'_, 3>| if cell.centroid()[1] < 0.5 { 1.0 } else { 0.01 };
    assert_transforms(heat(&mesh).solver().degree(2), 0.01);
    assert_transforms(held(heat(&ring), &["top"]).solver().degree(2), 0.01);
    let layered = held(heat(&mesh), &["left"]).diffusion_with(Heat::u, layers);
    assert_transforms(layered.solver().degree(3), 0.01);
}

#[test]
fn transforms_work_in_si_units_and_at_stiff_steps() {
    let micron = 1e-6;
    let mesh = Mesh::grid([0.0; 2], [micron; 2], [24; 2]).unwrap();
    let problem = Problem::new(&mesh, Heat)
        .diffusion(Heat::u, 1e-12)
        .initial(move |point| [1e-9 * bump(point.map(|x| x / micron))[0]]);
    assert_transforms(problem.solver().degree(3), 0.01);
    for step in [1.0, 1e4] {
        let solver = held(heat(&grid(24)), &["left"]).solver().degree(3);
        let [means, expected] = [Precision::Mixed, Precision::Double].map(|precision| {
            let solver = solver.clone().precision(precision).time_step(step);
            solve(solver, step).cell_means(Heat::u)
        });
        for (mean, expected) in means.into_iter().zip(expected) {
            assert_relative(mean, expected, 1e-8);
        }
    }
}

#[test]
fn grids_that_transforms_cannot_solve_get_a_factor() {
    let chequered = |cell: Cell<'_>| {
        let [x, y] = cell.centroid();
        if (x < 0.5) == (y < 0.5) { 1.0 } else { 0.1 }
    };
    let patch = Boundary::matching(|[x, y]| y > 0.999 && x < 0.5);
    for problem in [
        heat(&grid(24)).diffusion_with(Heat::u, chequered),
        heat(&grid(24)).diffusion(Heat::u, tensor(1.0, 0.1, 0.5)),
        heat(&grid(24)).dirichlet(patch, |_, _| [1.0]),
    ] {
        assert_eq!(rounds(problem.solver().degree(3), 0.01), 0.0);
    }
}

#[test]
fn threads_and_checkpoints_change_no_bit_of_a_front() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let problem = Problem::new(&grid(24), Logistic::default())
        .diffusion(Logistic::u, 1e-3)
        .initial(|[x, y]| [0.5 * (-100.0 * (x * x + y * y)).exp()]);
    let solver = problem.solver().degree(3).tolerance(1e-4);
    let results = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(|| {
            let mut run = solver.clone().build().unwrap();
            if threads == 1 {
                run.advance_to(1.0).unwrap();
                run.save(&path).unwrap();
            } else {
                run.restore(&path).unwrap();
            }
            run.advance_to(3.0).unwrap();
            assert!(run.statistics().linear_iterations > 0);
            run.solution().by_cell()
        })
    });
    assert_eq!(results[0], results[1]);
}
