//! What the method gets exactly right: polynomial solutions, conservation, norms.

use swip_core::prelude::*;
use swip_core::study::Jet;

use crate::common::{
    Cascade, Heat, Logistic, Polygons, assert_close, halved, solve, tensor, voronoi,
};

#[test]
fn a_polynomial_solution_is_reproduced_at_every_degree() {
    for mesh in [voronoi(7), Polygons::wavy_grid(2, 4, 0.2).mesh()] {
        for degree in 1..=10 {
            let problem =
                |mesh: &Mesh| Problem::new(mesh, Heat).diffusion(Heat::u, tensor(2.0, 0.3, 0.5));
            let exact = |[x, y]: [Jet; 2], t: Jet| {
                [(0.6 * x + 0.3 * y - 0.1).powi(degree) + (x - y).powi(degree) + t * (x + y)]
            };
            let study = Study::new(problem, exact)
                .flux_on(Boundary::matching(|[x, _]| x < 1e-9))
                .robin_on(Boundary::matching(|[_, y]| y < 1e-9), 3.0);
            let row = study
                .time_step(0.25)
                .measure(&mesh, degree as usize)
                .unwrap();
            assert!(
                row.error(Norm::L2) < 1e-10 && row.error(Norm::Dg) < 1e-7,
                "{row:?}"
            );
        }
    }
}

/// The slopes are inverse to the diffusion, so the flux is continuous. The data are written by
/// hand, to be independent of the studies' differentiation.
#[test]
fn a_kink_across_a_jump_in_diffusion_is_reproduced() {
    for contrast in [10.0, 1e6] {
        let kinked = |[x, y]: [f64; 2]| [y + (x - 0.5) / if x < 0.5 { 1.0 } else { contrast }];
        let problem = Problem::new(&halved(20), Heat)
            .diffusion_with(Heat::u, |cell| {
                if cell.centroid()[0] < 0.5 {
                    1.0
                } else {
                    contrast
                }
            })
            .dirichlet(Boundary::all(), |point, _| kinked(point))
            .initial(kinked);
        for penalty in [Penalty::Automatic, Penalty::Paper(10.0)] {
            assert!(
                solve(
                    problem.solver().degree(1).penalty(penalty).time_step(0.5),
                    2.0
                )
                .l2_error(kinked)
                    < 1e-12
            );
        }
    }
}

/// `∇·(D∇(xy))` is twice the off-diagonal entry.
#[test]
fn the_off_diagonal_entry_of_a_tensor_drives_a_saddle() {
    let exact = |[x, y]: [f64; 2], t: f64| [x * y + 0.8 * t];
    let problem = Problem::new(&voronoi(12), Heat)
        .diffusion(Heat::u, [[1.0, 0.4], [0.4, 0.5]])
        .dirichlet(Boundary::all(), exact)
        .initial(|point| exact(point, 0.0));
    assert!(
        solve(problem.solver().time_step(0.25), 1.0).l2_error(|point| exact(point, 1.0)) < 1e-12
    );
}

reaction_system! {
    struct Binding {
        species { free, bound }
        reactions { 2*free <-> bound @ 3, 1; }
    }
}

#[test]
fn zero_flux_conserves_the_mass_that_the_reaction_conserves() {
    let problem = Problem::new(&Polygons::wavy_grid(6, 3, 0.2).mesh(), Binding)
        .diffusion_with(Binding::free, |cell| {
            tensor(1.0 + cell.index() as f64, 0.01, cell.index() as f64)
        })
        .diffusion_with(Binding::bound, |cell| {
            if cell.centroid()[0] < 0.5 { 0.1 } else { 0.0 }
        })
        .initial(|[x, y]| [x * x + y, 0.25]);
    let solution = solve(problem.solver().degree(3).time_step(0.02), 2.0);
    assert_close(
        solution.integral(Binding::free) + 2.0 * solution.integral(Binding::bound),
        5.0 / 6.0 + 0.5,
        1e-10,
    );
}

/// One Euler step of `u' = −u³` has the moments of `u − u³`, if the integrals are exact.
#[test]
fn cubic_reactions_are_integrated_exactly() {
    let cubic = RuntimeModel::builder("Cubic", ["u"])
        .term(0, -1.0, [0, 0, 0])
        .build()
        .unwrap();
    let hexagon = Mesh::from_polygons(
        vec![
            [0.0, 0.0],
            [0.6, -0.2],
            [1.0, 0.2],
            [1.0, 0.8],
            [0.4, 1.0],
            [-0.1, 0.6],
        ],
        vec![(0..6).collect()],
    );
    for mesh in [hexagon.unwrap(), Polygons::wavy_grid(2, 3, 0.25).mesh()] {
        for degree in 1..=10 {
            let u = |[x, y]: [f64; 2]| (f64::from(degree) * ((x + 0.3 * y) / 1.3).acos()).cos();
            let problem = Problem::new(&mesh, cubic.clone())
                .diffusion(0, 0.0)
                .initial(|point| vec![u(point)]);
            let solver = problem
                .solver()
                .degree(degree as usize)
                .scheme(Tableau::imex_euler())
                .time_step(1.0);
            let solution = solve(solver, 1.0);
            assert_close(
                solution.integrate(|point, w| (w[0] - u(point) + u(point).powi(3)) * u(point)),
                0.0,
                1e-11,
            );
        }
    }
}

#[test]
fn cells_without_diffusion_follow_their_own_ode() {
    let mesh = halved(16);
    let rate = |x: f64| if x < 0.5 { 1.0 } else { 3.0 };
    let problem = Problem::new(&mesh, Logistic::default())
        .parameters_with(|cell| Logistic {
            rate: rate(cell.centroid()[0]),
        })
        .diffusion_with(Logistic::u, |cell| {
            if cell.centroid()[0] < 0.5 { 1.0 } else { 0.0 }
        })
        .condition(
            Logistic::u,
            Boundary::named("right"),
            Condition::dirichlet(|_, _| 7.0),
        )
        .initial(|_| [0.1]);
    for penalty in [Penalty::Automatic, Penalty::Paper(10.0)] {
        let solution = solve(problem.solver().penalty(penalty).time_step(0.005), 1.0);
        assert!(solution.l2_error(|[x, _]| [1.0 / (1.0 + 9.0 * (-rate(x)).exp())]) < 1e-9);
    }
}

#[test]
fn changing_a_later_block_leaves_the_earlier_ones_unchanged() {
    let mesh = voronoi(30);
    let solve = |last: f64, diffusion: f64| {
        let problem = Problem::new(&mesh, Cascade { last })
            .diffusion(Cascade::a, 0.1)
            .diffusion(Cascade::b, 0.1)
            .diffusion(Cascade::c, 0.02)
            .diffusion(Cascade::e, diffusion)
            .initial(|[x, y]| [x * y, 1.0 - x, y * y, last * x]);
        solve(problem.solver().degree(3).time_step(0.05), 1.0)
    };
    let (one, other) = (solve(1.0, 0.1), solve(-0.5, 2.0));
    for species in [Cascade::a, Cascade::b, Cascade::c] {
        assert_eq!(one.cell_means(species), other.cell_means(species));
    }
    assert!((one.integral(Cascade::e) - other.integral(Cascade::e)).abs() > 0.1);
}

/// Cells of area 1 and 3, with diffusion 2 and 6, and `w = x` on the first and 3 on the second.
#[test]
fn norms_of_a_broken_function_are_those_found_by_hand() {
    let points = vec![
        [0.0, 0.0],
        [1.0, 0.0],
        [4.0, 0.0],
        [4.0, 1.0],
        [1.0, 1.0],
        [0.0, 1.0],
    ];
    let mesh = Mesh::from_polygons(points, vec![vec![0, 1, 4, 5], vec![1, 2, 3, 4]]).unwrap();
    let problem = Problem::new(&mesh, Heat)
        .diffusion_with(Heat::u, |cell| [2.0, 6.0][cell.index()])
        .dirichlet(Boundary::matching(|[x, _]| x > 3.9), |_, _| [0.0])
        .initial(|[x, _]| [if x < 1.0 { x } else { 3.0 }]);
    let solution = solve(
        problem.solver().degree(2).penalty(Penalty::Paper(10.0)),
        0.0,
    );

    // The harmonic means are 3 for the diffusion and 3/2 for the area.
    let (interior, boundary) = (10.0 * 4.0 * 3.0 / 1.5, 10.0 * 4.0 * 6.0 / 3.0);
    assert_close(solution.l2_norm().powi(2), 1.0 / 3.0 + 27.0, 1e-12);
    assert_close(
        solution.dg_norm().powi(2),
        2.0 + 4.0 * interior + 9.0 * boundary,
        1e-9,
    );
    assert_close(solution.l2_error(|[x, _]| [x]).powi(2), 3.0, 1e-12);
    assert_close(
        solution.dg_error(|[x, _]| [x], |_| [[1.0, 0.0]]).powi(2),
        18.0 + 4.0 * interior + boundary,
        1e-9,
    );
}
