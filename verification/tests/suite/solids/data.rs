//! Narrow, rough and transferred data in space.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

use swip_core::prelude::*;

use super::{bump, cubes, each_kind, solve, voronoi};
use crate::common::{Heat, assert_close, assert_relative};

reaction_system! {
    #[outside_theory]
    struct Lit {
        species { u }
        inputs { light }
        d(u)/dt = light - u / (1 + u);
    }
}

type Shape<'a> = dyn Fn([f64; 3]) -> f64 + Sync + 'a;

fn heat<'a>(mesh: &Mesh3) -> Problem<'a, Heat, 3> {
    Problem::new(mesh, Heat).diffusion(Heat::u, 0.1)
}

#[test]
#[ignore = "long"]
fn narrow_and_sharp_data_have_their_mass_as_a_start_and_as_a_source() {
    let centre = [0.31, 0.43, 0.67];
    let (gaussian, shell) = (bump(centre, 0.02), bump(centre, 0.17));
    let ball = |point| f64::from(shell(point) > (-1.0_f64).exp());
    let shapes: [(&Shape<'_>, f64, f64); 2] = [
        (&gaussian, (PI * 0.02 * 0.02).powf(1.5), 1e-3),
        (&ball, 4.0 / 3.0 * PI * 0.17_f64.powi(3), 3e-3),
    ];
    for (mesh, (shape, mass, tolerance)) in each_kind()
        .iter()
        .flat_map(|mesh| shapes.map(|shape| (mesh, shape)))
    {
        let start = solve(heat(mesh).initial(|point| [shape(point)]).solver(), 0.0);
        let fed = solve(
            heat(mesh)
                .source(|point, _| [shape(point)])
                .solver()
                .time_step(1.0),
            1.0,
        );
        for solution in [start, fed] {
            assert_relative(solution.integral(Heat::u), mass, tolerance);
        }
    }
}

#[test]
fn a_patch_of_boundary_flux_brings_its_mass() {
    let patch = |[x, y, _]: [f64; 3], _| f64::from((x - 0.41).hypot(y - 0.37) < 0.1);
    for mesh in each_kind() {
        let problem = heat(&mesh).condition(
            Heat::u,
            Boundary::matching(|[_, _, z]| z < 0.001),
            Condition::flux(patch),
        );
        assert_relative(
            solve(problem.solver().time_step(1.0), 1.0).integral(Heat::u),
            0.01 * PI,
            3e-3,
        );
    }
}

#[test]
fn a_release_at_a_vertex_is_shared_evenly_and_a_point_source_adds_to_it() {
    let problem = heat(&cubes(2)).point_release(Heat::u, [0.5; 3], 8.0);
    let means = solve(problem.solver(), 0.0).cell_means(Heat::u);
    means
        .into_iter()
        .for_each(|mean| assert_close(mean, 8.0, 1e-12));
    let fed = problem.point_source(Heat::u, [0.2, 0.3, 0.9], |t| 2.0 * t);
    assert_close(solve(fed.solver(), 1.0).integral(Heat::u), 9.0, 1e-10);
    let error = heat(&cubes(2))
        .point_release(Heat::u, [0.5, 0.5, 2.0], 1.0)
        .solver()
        .build()
        .unwrap_err();
    assert!(
        error.to_string().contains("(0.5, 0.5, 2) lies outside"),
        "{error}"
    );
}

#[test]
fn a_solution_carries_over_between_any_two_meshes() {
    let (meshes, quadratic) = (each_kind(), |[x, y, z]: [f64; 3]| [x * y - z * z + x]);
    for (from, to) in meshes
        .iter()
        .zip(meshes.iter().cycle().skip(2))
        .chain([(&meshes[3], &meshes[3])])
    {
        let carried = |start: Problem<'_, Heat, 3>| {
            let earlier = solve(start.solver(), 0.0);
            (
                solve(heat(to).initial_from(&earlier).solver().degree(3), 0.0),
                earlier,
            )
        };
        assert_close(
            carried(heat(from).initial(quadratic)).0.l2_error(quadratic),
            0.0,
            1e-12,
        );
        let (later, earlier) = carried(heat(from).initial_with(|cell| [cell.index() as f64]));
        assert_relative(later.integral(Heat::u), earlier.integral(Heat::u), 1e-12);
    }
}

#[test]
fn a_step_samples_no_more_data_when_cells_hold_64_times_the_voxels() {
    let calls_in_a_step = |voxels: usize| {
        let halves = cubes(voxels).with_regions(|cell| {
            let [x, y, z] = cell.centroid();
            i32::from(x + 0.5 * y + 0.25 * z < 0.9)
        });
        let calls = AtomicUsize::new(0);
        let data = |[x, y, z]: [f64; 3], t: f64| {
            calls.fetch_add(1, Ordering::Relaxed);
            1.0 + (0.5 * (x + y - z)).sin() * t
        };
        let problem = Problem::new(&halves.agglomerate(2).unwrap(), Lit)
            .diffusion(Lit::u, 1.0)
            .input(Lit::light, data)
            .source(|point, t| [data(point, t)])
            .dirichlet(Boundary::all(), |point, t| [data(point, t)]);
        let mut run = problem
            .solver()
            .time_step(0.01)
            .keep_nonnegative()
            .build()
            .unwrap();
        // Scans for hidden features do visit the voxels, but only some steps have one.
        let (mut last, mut fewest) = (0, usize::MAX);
        let observer = |_: &Simulation<'_, Lit, 3>| {
            let now = calls.load(Ordering::Relaxed);
            fewest = fewest.min(now - std::mem::replace(&mut last, now));
            Ok(Flow::Continue)
        };
        run.advance_with(2.0, observer).unwrap();
        fewest as f64
    };
    assert_relative(calls_in_a_step(24), calls_in_a_step(6), 0.2);
}

#[test]
#[ignore = "long"]
fn a_smooth_source_that_moves_is_not_refined_as_a_jump() {
    let width = 0.14;
    let [on_cubes, on_polyhedra] = [cubes(3), voronoi(27)].map(|mesh| {
        let calls = AtomicUsize::new(0);
        let problem = heat(&mesh).source(|point, t| {
            calls.fetch_add(1, Ordering::Relaxed);
            [bump([0.45 + 0.1 * t, 0.5, 0.5], width)(point)]
        });
        let mass = solve(problem.solver().time_step(0.1), 1.0).integral(Heat::u);
        assert_relative(mass, (PI.sqrt() * width).powi(3), 1e-3);
        calls.load(Ordering::Relaxed)
    });
    assert!(on_polyhedra < 3 * on_cubes, "{on_polyhedra} and {on_cubes}");
}

#[test]
fn data_that_are_not_finite_are_placed_by_three_coordinates() {
    let problem = heat(&voronoi(4)).initial(|[_, _, z]| [(0.9 - z).sqrt()]);
    match problem.solver().build().unwrap_err() {
        swip_core::Error::Data(swip_core::error::DataError::NotFinite { z: Some(z), .. }) => {
            assert!(z > 0.9)
        }
        other => panic!("{other}"),
    }
}
