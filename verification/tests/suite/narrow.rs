//! Data that a cell's rule does not resolve, and data that are no functions of place.

use std::f64::consts::{PI, TAU};
use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::prelude::*;
use swip_core::error::{Error, SetupError};
use swip_core::prelude::*;

use crate::common::{Heat, Point, assert_close, assert_relative, grid, seeded, solve, voronoi};

fn heat<'a>(mesh: &Mesh) -> Problem<'a, Heat> {
    Problem::new(mesh, Heat).diffusion(Heat::u, 0.01)
}

/// Each has unit mass.
#[derive(Clone, Copy, Debug)]
enum Shape {
    Gaussian,
    Disc,
    Strip,
}

impl Shape {
    fn at(self, [x, y]: Point, [a, b]: Point, width: f64) -> f64 {
        let distance = (x - a).hypot(y - b) / width;
        match self {
            Self::Gaussian => (-0.5 * distance * distance).exp() / (TAU * width * width),
            Self::Disc => f64::from(distance < 1.0) / (PI * width * width),
            Self::Strip => f64::from((x - a).abs() < 0.5 * width) / width,
        }
    }
}

#[test]
fn a_narrow_gaussian_has_its_mass_as_initial_data_and_as_a_source() {
    let (problem, bump) = (heat(&voronoi(400)), |point| {
        [Shape::Gaussian.at(point, [0.31, 0.62], 0.002)]
    });
    assert_close(
        solve(problem.clone().initial(bump).solver(), 0.0).integral(Heat::u),
        1.0,
        1e-4,
    );
    assert_close(
        solve(problem.source(|point, _| bump(point)).solver(), 1.0).integral(Heat::u),
        1.0,
        1e-4,
    );
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    #[ignore = "long"]
    fn features_down_to_a_thirtieth_of_a_cell_have_their_mass_and_their_place(
        shape in prop_oneof![Just(Shape::Gaussian), Just(Shape::Disc), Just(Shape::Strip)],
        centre in [0.3..0.7, 0.3..0.7],
        cells_per_width in prop_oneof![Just(30.0), 3.0..30.0],
        degree in prop_oneof![1..=3_usize, 1..=8_usize],
        background in prop_oneof![Just(0.0), Just(5.0)],
        is_grid: bool,
        is_source: bool,
    ) {
        let problem = heat(&if is_grid { grid(6) } else { voronoi(36) }).diffusion(Heat::u, 0);
        let data = |point| [background + shape.at(point, centre, 1.0 / (6.0 * cells_per_width))];
        let problem = if is_source { problem.source(|point, t| data(point).map(|value| 2.0 * t * value)) } else { problem.initial(data) };
        let solution = solve(problem.solver().degree(degree).time_step(1.0), 1.0);
        assert_close(solution.integral(Heat::u) - background, 1.0, 1e-3);
        assert_close(solution.integrate(|[x, _], w| x * (w[0] - background)), centre[0], 1e-3);
    }

    #[test]
    fn narrow_boundary_data_have_their_flux(centre in 0.3..0.7, degree in 1..=8_usize, is_smooth: bool) {
        let width = 1.0 / 120.0;
        let flux = move |[x, _]: Point, _| if is_smooth {
            Shape::Gaussian.at([x, 0.0], [centre, 0.0], width) * TAU.sqrt() * width
        } else {
            Shape::Strip.at([x, 0.0], [centre, 0.0], width)
        };
        let problem = heat(&grid(4)).condition(Heat::u, Boundary::named("bottom"), Condition::flux(flux));
        assert_close(solve(problem.solver().degree(degree).time_step(0.5), 1.0).integral(Heat::u), 1.0, 1e-4);
    }
}

#[test]
fn an_edge_just_inside_a_row_of_cells_is_seen() {
    for edge in [0.501, 0.504, 0.52] {
        let problem = heat(&grid(4)).initial(|[x, _]| [if x < edge { 1.0 + x } else { 0.0 }]);
        assert_relative(
            solve(problem.solver(), 0.0).integral(Heat::u),
            edge + 0.5 * edge * edge,
            1e-4,
        );
    }
}

#[test]
fn a_narrow_source_may_move_or_switch_on_later() {
    let problem = heat(&grid(5));
    let moving = problem
        .clone()
        .source(|point, t| [Shape::Gaussian.at(point, [0.3 + 0.3 * t, 0.45], 0.007)]);
    assert_close(
        solve(moving.solver().tolerance(1e-4), 1.0).integral(Heat::u),
        1.0,
        1e-3,
    );
    let pulsed = problem.source(|point, t| {
        [f64::from((2.0..3.0).contains(&t)) * Shape::Disc.at(point, [0.33, 0.45], 0.007)]
    });
    for solver in [
        pulsed.solver(),
        pulsed.solver().breakpoint(2.0).breakpoint(3.0),
    ] {
        assert_close(solve(solver, 5.0).integral(Heat::u), 1.0, 1e-3);
    }
}

/// Degree 2 gives a square 16 points at each of six stages, less those that two steps share, and the survey has 2²⁰ probes.
#[test]
fn smooth_data_cost_the_plain_rule_and_one_survey() {
    let calls = AtomicUsize::new(0);
    let problem = heat(&grid(20)).source(|[x, y], t| {
        calls.fetch_add(1, Ordering::Relaxed);
        [(-100.0 * ((x - 0.4).powi(2) + (y - 0.5).powi(2))).exp() + (3.0 * x * y + t).sin()]
    });
    solve(problem.solver().time_step(0.01), 1.0);
    let (calls, most) = (
        calls.load(Ordering::Relaxed) as f64,
        400.0 * 16.0 * 6.0 * 100.0 + 20_f64.exp2(),
    );
    assert!(calls < 1.04 * most, "{calls} calls");
}

#[test]
fn random_initial_data_are_not_averaged_away() {
    let noise = |[x, y]: Point| {
        [
            ((x.to_bits() ^ y.to_bits().rotate_left(7)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 60)
                as f64
                - 7.5,
        ]
    };
    assert!(solve(heat(&voronoi(100)).initial(noise).solver(), 0.0).l2_norm() > 0.5);
}

/// In the plane, a release spreads as a Gaussian of variance `2Dt`.
#[test]
fn a_point_release_spreads_as_the_heat_kernel_wherever_it_lies() {
    for point in [[0.52, 0.47], [0.5, 0.47], [0.5, 0.5]] {
        let solution = solve(
            heat(&grid(16))
                .point_release(Heat::u, point, 1.0)
                .point_release(Heat::u, point, 2.0)
                .solver()
                .degree(4),
            0.3,
        );
        assert_close(solution.integral(Heat::u), 3.0, 1e-12);
        let error =
            solution.l2_error(|place| [3.0 * Shape::Gaussian.at(place, point, 0.006_f64.sqrt())]);
        assert!(error < 1e-3 * solution.l2_norm(), "{error:e}");
    }
}

/// The second moment about the source grows at `4D` times the mass.
#[test]
fn a_point_source_feeds_at_its_rate_and_place() {
    let problem = heat(&grid(16)).point_source(Heat::u, [0.5, 0.48], |t| 2.0 * t);
    let solution = solve(problem.solver().degree(3), 0.3);
    assert_relative(solution.integral(Heat::u), 0.09, 1e-9);
    assert_relative(
        solution.integrate(|[x, y], w| ((x - 0.5).powi(2) + (y - 0.48).powi(2)) * w[0]),
        0.04 * 0.009,
        1e-4,
    );
}

#[test]
fn a_point_outside_the_mesh_is_refused() {
    for problem in [
        heat(&grid(2)).point_release(Heat::u, [1.1, 0.5], 1.0),
        heat(&grid(2)).point_source(Heat::u, [f64::NAN, 0.5], |_| 1.0),
    ] {
        assert!(matches!(
            problem.solver().build(),
            Err(Error::Setup(SetupError::Outside { .. }))
        ));
    }
}

#[test]
fn initial_data_can_be_given_cell_by_cell() {
    let solution = solve(
        heat(&voronoi(7))
            .initial_with(|cell| [cell.index() as f64])
            .solver(),
        0.0,
    );
    for (index, mean) in solution.cell_means(Heat::u).into_iter().enumerate() {
        assert_close(mean, index as f64, 1e-13);
    }
}

#[test]
fn an_earlier_solution_is_projected_exactly_onto_another_mesh() {
    let cubic = |[x, y]: Point| [x * x * y - y + 2.0];
    let carried = |earlier: &Solution<Heat>| {
        solve(heat(&grid(5)).initial_from(earlier).solver().degree(3), 0.0)
    };
    assert!(
        carried(&solve(
            heat(&voronoi(30)).initial(cubic).solver().degree(4),
            0.0
        ))
        .l2_error(cubic)
            < 1e-12
    );
    let rough = solve(
        heat(&voronoi(30))
            .initial_with(|cell| [cell.index() as f64])
            .solver(),
        0.0,
    );
    assert_relative(
        carried(&rough).integral(Heat::u),
        rough.integral(Heat::u),
        1e-13,
    );
}

#[test]
fn an_earlier_mesh_may_miss_slivers_but_not_a_region() {
    let disc = |cells| heat(&Mesh::voronoi(&Domain::disc([0.0, 0.0], 1.0), cells).unwrap());
    let earlier = solve(disc(12).initial(|_| [3.0]).solver(), 0.0);
    assert!(solve(disc(300).initial_from(&earlier).solver(), 0.0).l2_error(|_| [3.0]) < 1e-10);
    let wider = heat(&Mesh::grid([0.0, 0.0], [3.0, 1.0], [30, 10]).unwrap()).initial_from(&earlier);
    assert!(matches!(
        wider.solver().build(),
        Err(Error::Setup(SetupError::NotCovered { .. }))
    ));
}
