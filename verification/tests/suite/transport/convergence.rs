//! A manufactured solution for each term, on polygons and on polyhedra.

use swip_core::mesh::MeshIn;
use swip_core::prelude::*;
use swip_core::study::Jet;

use super::{Pair, end, in_halves};
use crate::common::{Heat, halved, voronoi};
use crate::solids;

reaction_system! {
    #[outside_theory]
    struct Crowded {
        species { u }
        inputs { ease }
        flux(u) = -(ease + u^2) * grad(u);
        d(u)/dt = u * (1 - u);
    }
}

reaction_system! {
    #[outside_theory]
    struct Rivals {
        species { u, v }
        flux(u) = -grad(u * (0.5 + 0.2 * v));
        flux(v) = v / (1 + v^2) * grad(u);
    }
}

/// Smooth, positive, and unlike in each direction.
fn wave<const D: usize>(point: [Jet; D], t: Jet, phase: f64) -> Jet {
    let angle: Jet = point
        .iter()
        .zip([2.0, -1.5, 1.0])
        .map(|(&x, k)| k * x)
        .sum();
    1.0 + 0.5 * (angle + phase).sin() * (1.0 + t)
}

fn swirl<const D: usize>(point: [f64; D], t: f64) -> [f64; D] {
    std::array::from_fn(|axis| (1.0 + t) * (point[(axis + 1) % D] - 0.4) + point[axis].sin())
}

/// The L2 rate and the last error at each degree.
fn rates<M: Model, const D: usize>(
    study: &Study<'_, M, D>,
    meshes: &[MeshIn<D>],
    loss: f64,
) -> String {
    let row = |degree: usize| {
        let table = study.refine_mesh(meshes, degree).unwrap();
        let (rate, error) = (
            table.rate(Norm::L2).unwrap(),
            table.rows().last().unwrap().error(Norm::L2),
        );
        table.assert_rate(Norm::L2, degree as f64 + 1.0 - loss);
        // About the error of the best approximation, with a factor to spare.
        assert!(error < 0.02 * 0.1_f64.powi(degree as i32 - 1), "{table}");
        format!("{D}D, degree {degree}: rate {rate:.1}, error {error:.0e}\n")
    };
    (1..=5 - D).map(row).collect()
}

/// Diffusion crosses a cell in this time.
fn brief<M: Model, const D: usize>(study: Study<'_, M, D>) -> Study<'_, M, D> {
    study.final_time(0.02).time_step(0.01).time_intervals(1)
}

macro_rules! in_both_dimensions {
    ($polygons:expr, $polyhedra:expr; $($(#[$mark:meta])? $name:ident: $check:expr;)*) => {$(
        #[test]
        $(#[$mark])?
        fn $name() {
            insta::assert_snapshot!($check(&$polygons) + &$check(&$polyhedra));
        }
    )*};
}

in_both_dimensions! {
    [40, 100, 250].map(voronoi), [16, 40, 100].map(solids::voronoi);

    cross_diffusion_and_taxis_converge: crossed;
    pure_advection_converges: advected;
    #[ignore = "long"]
    advection_with_diffusion_converges: advected_and_diffused;
    a_saturating_uptake_converges: uptake;
}

in_both_dimensions! {
    [40, 100, 250].map(|cells| in_halves(&halved(cells))), [2, 4].map(|side| in_halves(&solids::tetrahedra(side, |point| point)));
    diffusion_that_follows_the_state_and_an_input_converges: nonlinear;
    permeable_membranes_converge: permeable;
    a_membrane_law_converges: pumped;
    #[ignore = "long"]
    fluxes_converge_across_a_change_of_material: layered;
}

fn nonlinear<const D: usize>(meshes: &[MeshIn<D>]) -> String {
    let study = Study::new(
        |mesh| {
            Problem::new(mesh, Crowded)
                .diffusion(Crowded::u, 0)
                .input(Crowded::ease, |point: [f64; D], t| {
                    0.2 + point[0] * point[D - 1] + t
                })
        },
        |point, t| [wave(point, t, 0.0)],
    );
    rates(
        &brief(study.flux_on(end(0.0)).robin_on(end(1.0), 2.0)),
        meshes,
        0.0,
    )
}

fn crossed<const D: usize>(meshes: &[MeshIn<D>]) -> String {
    let fibre = Diffusivity::fibre(0.5, 1.0, [1.0; D]);
    let study = Study::new(
        move |mesh| {
            Problem::new(mesh, Rivals)
                .diffusion(Rivals::u, 0.3)
                .diffusion(Rivals::v, fibre)
        },
        |point, t| [wave(point, t, 0.0), wave(point, -t, 2.0)],
    );
    rates(&brief(study.flux_on(end(0.0))), meshes, 0.0)
}

fn flow<const D: usize>(diffusivity: f64) -> Study<'static, Heat, D> {
    let pose = move |mesh: &MeshIn<D>| {
        Problem::new(mesh, Heat)
            .diffusion(Heat::u, diffusivity)
            .velocity(Heat::u, swirl)
    };
    Study::new(pose, |point, t| [wave(point, t, 0.0)])
        .final_time(0.3)
        .time_step(0.1)
        .time_intervals(1)
}

fn advected<const D: usize>(meshes: &[MeshIn<D>]) -> String {
    rates(&flow(0.0), meshes, 0.5)
}

fn advected_and_diffused<const D: usize>(meshes: &[MeshIn<D>]) -> String {
    rates(&flow(0.2).flux_on(end(1.0)), meshes, 0.0)
}

/// The function that has a `value` and a `slope` on the plane at `x`.
fn through<const D: usize>(point: [Jet; D], x: f64, value: Jet, slope: Jet) -> Jet {
    value + slope * (point[0] - x).sin() + (point[0] - x).powi(2) * point[1].cos()
}

/// Values on a plane across the first axis.
fn on_plane<const D: usize>(mut point: [Jet; D], t: Jet, phase: f64) -> Jet {
    point[0] = Jet::from(0.0);
    wave(point, t, phase)
}

fn uptake<const D: usize>(meshes: &[MeshIn<D>]) -> String {
    let study = Study::new(
        |mesh| {
            Problem::new(mesh, Heat).diffusion(Heat::u, 1.0).condition(
                Heat::u,
                end(1.0),
                Condition::reactive(|_, _, w| -2.0 * w[0] / (1.0 + w[0])),
            )
        },
        |point, t| {
            let u = on_plane(point, t, 0.0);
            [through(point, 1.0, u, -2.0 * u / (1.0 + u))]
        },
    );
    rates(&brief(study), meshes, 0.0)
}

const DIFFUSIVITIES: [f64; 2] = [1.0, 3.0];

fn layers<M: Model, const D: usize>(
    problem: Problem<'static, M, D>,
    species: M::Species,
) -> Problem<'static, M, D> {
    problem.diffusion_with(species, |cell| DIFFUSIVITIES[cell.region() as usize - 1])
}

/// The function with these `values` on the two sides of the membrane, and this diffusive flux through it.
fn across<const D: usize>(point: [Jet; D], values: [Jet; 2], flux: Jet) -> Jet {
    let side = usize::from(point[0].value() > 0.5);
    through(point, 0.5, values[side], -flux / DIFFUSIVITIES[side])
}

fn permeable<const D: usize>(meshes: &[MeshIn<D>]) -> String {
    let study = Study::new(
        |mesh| {
            layers(layers(Problem::new(mesh, Pair), Pair::a), Pair::b)
                .membrane(Pair::a, [1, 2], 2.0)
                .partitioned_membrane(Pair::b, [2, 1], 1.5, 2.0)
        },
        |point, t| {
            let values @ [first, second] = [0.0, 2.0].map(|phase| on_plane(point, t, phase));
            [
                across(point, values, 2.0 * (first - second)),
                across(point, values, -1.5 * (2.0 * second - first)),
            ]
        },
    );
    rates(&brief(study), meshes, 0.0)
}

fn pumped<const D: usize>(meshes: &[MeshIn<D>]) -> String {
    let study = Study::new(
        |mesh| {
            layers(Problem::new(mesh, Heat), Heat::u).membrane_flux(
                Heat::u,
                [1, 2],
                |_, t, first, second| first[0].powi(2) - (1.0 + t) * second[0],
            )
        },
        |point, t| {
            let values @ [first, second] = [0.0, 2.0].map(|phase| on_plane(point, t, phase));
            [across(point, values, first * first - (1.0 + t) * second)]
        },
    );
    rates(&brief(study), meshes, 0.0)
}

/// The linear diffusion, the input and the velocity all jump, and only the total flux does not.
fn layered<const D: usize>(meshes: &[MeshIn<D>]) -> String {
    const EASES: [f64; 2] = [4.0, 0.0];
    const SPEEDS: [f64; 2] = [1.0, -2.0];
    let side = |x: f64| usize::from(x > 0.5);
    let study = Study::new(
        move |mesh| {
            let velocity = move |point: [f64; D], _| {
                std::array::from_fn(|axis| SPEEDS[side(point[0])] * f64::from(axis == 0))
            };
            layers(Problem::new(mesh, Crowded), Crowded::u)
                .input(Crowded::ease, move |point, _| EASES[side(point[0])])
                .velocity(Crowded::u, velocity)
        },
        move |point, t| {
            let (side, u, flux) = (
                side(point[0].value()),
                on_plane(point, t, 0.0),
                on_plane(point, t, 2.0),
            );
            [through(
                point,
                0.5,
                u,
                (SPEEDS[side] * u - flux) / (DIFFUSIVITIES[side] + EASES[side] + u * u),
            )]
        },
    );
    rates(&brief(study), meshes, 0.0)
}
