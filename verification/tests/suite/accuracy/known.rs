//! Six problems with known solutions, at accuracies from 10⁻² to 10⁻⁶.

use std::f64::consts::PI;

use swip_core::mesh::MeshIn;
use swip_core::prelude::*;

use super::{channel, invasion};
use crate::common::{Heat, grid, halved, rotate, voronoi};
use crate::transport::{relative_error, run_to, squared_distance};

/// The error is within ten times each accuracy. With the degrees that the run ends with, and steps
/// so fine that all error is the space's, the estimate is within a factor five of it.
fn check<M: Model, const D: usize>(
    problem: &Problem<'_, M, D>,
    time: f64,
    exact: impl Fn([f64; D], f64) -> M::State<f64> + Sync,
) -> String {
    let row = |accuracy: f64| {
        let run = run_to(problem.solver().accuracy(accuracy), time);
        let error = relative_error(&run, |point| exact(point, time));
        let precise = run_to(
            problem
                .solver()
                .accuracy(accuracy)
                .tolerance(1e-3 * accuracy),
            time,
        );
        let effectivity = precise.solution().spatial_error().l2_norm()
            / precise.solution().l2_error(|point| exact(point, time));
        let degrees = run.solution().degrees();
        let row = format!(
            "accuracy {accuracy:.0e}: error {error:.0e}, estimate over spatial error {effectivity:.1}, degrees {} to {}\n",
            degrees.iter().min().unwrap(),
            run.solution().degree()
        );
        assert!(
            error < 10.0 * accuracy && (0.2..5.0).contains(&effectivity),
            "{row}"
        );
        row
    };
    [1e-2, 1e-4, 1e-6].map(row).concat()
}

fn spreading_bump<const D: usize>(mesh: &MeshIn<D>, first: f64) -> String {
    let exact = move |point: [f64; D], t: f64| {
        [(first / (first + t)).powf(0.5 * D as f64)
            * (-squared_distance(point, [0.0; D]) / (first + t)).exp()]
    };
    let problem = Problem::new(mesh, Heat)
        .diffusion(Heat::u, 0.25)
        .dirichlet(Boundary::matching(|_| true), exact)
        .initial(move |point| exact(point, 0.0));
    check(&problem, first, exact)
}

#[test]
fn a_bump_spreads_on_polygons() {
    insta::assert_snapshot!(spreading_bump(
        &Mesh::voronoi(&Domain::disc([0.0; 2], 1.0), 50).unwrap(),
        0.05
    ));
}

#[test]
#[ignore = "long"]
fn a_bump_spreads_in_space() {
    insta::assert_snapshot!(spreading_bump(
        &Mesh3::grid([0.0; 3], [1.0; 3], [3; 3]).unwrap(),
        0.2
    ));
}

#[test]
fn a_front_invades() {
    let (problem, exact) = invasion(&channel(45));
    insta::assert_snapshot!(check(&problem, 8.0, exact));
}

reaction_system! {
    #[outside_theory]
    struct Oscillator {
        species { u, v }
        let growth = 1e3 * (1 - (u^2 + v^2) / 1e-18);
        d(u)/dt = growth * u - 3e3 * v;
        d(v)/dt = growth * v + 3e3 * u;
    }
}

#[test]
fn a_wave_train_runs_in_si_units() {
    let (diffusivity, wavenumber) = (1e-9, 5e5);
    let height = 1e-9 * (1.0_f64 - diffusivity * wavenumber * wavenumber / 1e3).sqrt();
    let exact = move |[x, y]: [f64; 2], t: f64| {
        rotate(wavenumber * (0.8 * x + 0.6 * y) + 3e3 * t, [height, 0.0])
    };
    let mesh = Mesh::grid(
        [0.0; 2],
        [0.8, 0.6].map(|share| 2.0 * PI / (share * wavenumber)),
        [4, 4],
    )
    .unwrap();
    let problem = Problem::new(
        &mesh
            .periodic("left", "right")
            .unwrap()
            .periodic("bottom", "top")
            .unwrap(),
        Oscillator,
    )
    .diffusion(Oscillator::u, diffusivity)
    .diffusion(Oscillator::v, diffusivity)
    .initial(move |point| exact(point, 0.0));
    insta::assert_snapshot!(check(&problem, 3e-3, exact));
}

#[test]
#[ignore = "long"]
fn a_pulse_drifts_with_no_diffusion() {
    let exact = |[x, y]: [f64; 2], t: f64| [(-squared_distance([x - t, y], [0.0; 2]) / 0.1).exp()];
    let problem = Problem::new(&Mesh::grid([-0.5, 0.0], [2.5, 0.9], [10, 3]).unwrap(), Heat)
        .diffusion(Heat::u, 0)
        .velocity(Heat::u, |_, _| [1.0, 0.0])
        .condition(
            Heat::u,
            Boundary::all(),
            Condition::inflow(move |point, t| exact(point, t)[0]),
        )
        .initial(move |point| exact(point, 0.0));
    insta::assert_snapshot!(check(&problem, 1.0, exact));
}

#[test]
#[ignore = "long"]
fn a_source_heats_two_materials_that_start_at_zero() {
    let diffusivity = |x: f64| if x < 0.5 { 1.0 } else { 0.01 };
    // Its flux is continuous, and its slope is not.
    let shape =
        move |[x, y]: [f64; 2]| ((6.0 * (x - 0.5)).sin() * 0.01 / diffusivity(x)) * (5.0 * y).cos();
    let exact = move |point, t: f64| [t.sin() * shape(point)];
    let problem = Problem::new(&halved(12), Heat)
        .diffusion_with(Heat::u, |cell| diffusivity(cell.centroid()[0]))
        .dirichlet(Boundary::all(), exact)
        .source(
            move |point, t| [(t.cos() + 61.0 * diffusivity(point[0]) * t.sin()) * shape(point)],
        );
    insta::assert_snapshot!(check(&problem, 0.5, exact));
}

#[test]
fn the_estimate_holds_at_low_degrees_on_fine_meshes() {
    let wave = |[x, y]: [f64; 2]| [(5.0 * x * y).sin()];
    for (mesh, degree) in [grid(32), voronoi(300)]
        .iter()
        .flat_map(|mesh| (1..=4).map(move |degree| (mesh, degree)))
    {
        let run = run_to(
            Problem::new(mesh, Heat)
                .diffusion(Heat::u, 1.0)
                .initial(wave)
                .solver()
                .degree(degree),
            0.0,
        );
        let effectivity = run.solution().spatial_error().l2_norm() / run.solution().l2_error(wave);
        assert!(
            (0.2..5.0).contains(&effectivity),
            "degree {degree}: {effectivity}"
        );
    }
}
