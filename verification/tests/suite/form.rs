//! Symmetry, coercivity and continuity of the diffusion form, on hostile meshes and tensors.

use proptest::prelude::*;
use swip_core::Error;
use swip_core::error::SetupError;
use swip_core::mesh::Voronoi;
use swip_core::prelude::*;
use swip_core::theory::FormBounds;

use crate::common::{Heat, Polygons, assert_close, rotate, seeded, tensor, unit_square, voronoi};

fn hostile_meshes() -> impl Strategy<Value = Mesh> {
    let raw = |seed| {
        Mesh::voronoi_with(
            &unit_square(),
            9,
            Voronoi::default().seed(seed).iterations(0),
        )
        .unwrap()
    };
    let stretched = |angle| {
        Polygons::wavy_grid(3, 2, 0.15)
            .map(|[x, y]| rotate(angle, [x, y / 1000.0]))
            .mesh()
    };
    prop_oneof![
        any::<u64>().prop_map(raw),
        (0.05..0.25).prop_map(|bulge| Polygons::wavy_grid(3, 4, bulge).mesh()),
        (0.0..3.0).prop_map(stretched),
        (0.0..0.2).prop_map(|bulge| Polygons::wavy_grid(2, 50, bulge).mesh()),
    ]
}

/// Size and anisotropy, each up to 10⁶.
fn hostile_tensors() -> impl Strategy<Value = Diffusivity> {
    (0.0..6.0, 0.0..6.0, 0.0..3.2).prop_map(|(size, ratio, angle): (f64, f64, f64)| {
        tensor(10_f64.powf(size), 10_f64.powf(size - ratio), angle)
    })
}

fn bounds(
    problem: &Problem<'_, Heat>,
    degree: usize,
    penalty: Penalty,
) -> Result<FormBounds, Error> {
    problem
        .solver()
        .degree(degree)
        .penalty(penalty)
        .build()?
        .form_bounds(Heat::u)
}

fn heat(mesh: &Mesh) -> Problem<'static, Heat> {
    Problem::new(mesh, Heat)
        .diffusion(Heat::u, 1.0)
        .dirichlet(Boundary::all(), |_, _| [0.0])
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn the_default_form_is_symmetric_coercive_and_continuous(
        mesh in hostile_meshes(),
        degree in prop_oneof![8 => 1..=5_usize, 1 => 6..=10_usize],
        tensors in proptest::collection::vec(hostile_tensors(), 9),
        zero_flux: bool,
    ) {
        let mut problem = heat(&mesh).diffusion_with(Heat::u, |cell| tensors[cell.index()]);
        if zero_flux {
            problem = problem.condition(Heat::u, Boundary::all(), Condition::zero_flux());
        }
        // Without Dirichlet data, a ragged mesh gets the lower constant.
        let default = bounds(&problem, degree, Penalty::Automatic).unwrap();
        prop_assert!(default.coercivity >= if zero_flux { 0.15 } else { 0.5 } - 1e-6, "{default:?}");
        let bounds = bounds(&problem, degree, Penalty::Coercive(0.5)).unwrap();
        prop_assert!(bounds.asymmetry < 1e-9, "{bounds:?}");
        prop_assert!(bounds.coercivity >= 0.5 - 1e-6, "{bounds:?}");
        // The paper proves 4; the default penalty's own proof gives 3/2.
        prop_assert!(bounds.continuity <= 1.5 + 1e-6, "{bounds:?}");
    }
}

/// Coercivity `1 − r` would need only `4r²` of the penalty to be ½, so 0.7 means at most 2.8 times too much.
#[test]
fn the_default_penalty_is_not_much_larger_than_it_must_be() {
    let stretched = Polygons::wavy_grid(3, 1, 0.0)
        .map(|[x, y]| [x, y / 1000.0])
        .mesh();
    for mesh in [
        voronoi(16),
        Polygons::wavy_grid(3, 50, 0.1).mesh(),
        stretched,
    ] {
        for degree in [1, 2, 4, 6] {
            let bounds = bounds(&heat(&mesh), degree, Penalty::Automatic).unwrap();
            assert!(
                (0.5 - 1e-6..0.7).contains(&bounds.coercivity),
                "degree {degree} on {mesh:?}: {bounds:?}"
            );
        }
    }
}

/// On one square cell the form decouples. For `v = x` the energy is 1, the flux terms are −2, and
/// the penalty term is `2η/3`; a constant has only a penalty term.
#[test]
fn the_bounds_of_one_cell_are_those_found_by_hand() {
    let mesh = Mesh::grid([-0.5, -0.5], [0.5, 0.5], [1, 1]).unwrap();
    let bounds = bounds(&heat(&mesh), 1, Penalty::Paper(12.0)).unwrap();
    assert_close(bounds.coercivity, (1.0 - 2.0 + 8.0) / (1.0 + 8.0), 1e-9);
    assert_close(bounds.continuity, 1.0, 1e-9);
}

#[test]
fn the_papers_penalty_meets_its_bounds_on_its_own_kind_of_mesh() {
    for degree in 1..=4 {
        let bounds = bounds(&heat(&voronoi(30)), degree, Penalty::Paper(10.0)).unwrap();
        assert!(
            bounds.coercivity >= 0.5 && bounds.continuity <= 4.0 && bounds.asymmetry < 1e-12,
            "{bounds:?}"
        );
    }
}

#[test]
fn a_penalty_is_refused_just_when_it_stops_being_coercive() {
    let problem = heat(&voronoi(30));
    let outcomes: Vec<_> = (0..24)
        .map(|k| bounds(&problem, 2, Penalty::Paper(10.0 * 0.85_f64.powi(k))))
        .collect();
    let accepted: Vec<f64> = outcomes
        .iter()
        .map_while(|outcome| Some(outcome.as_ref().ok()?.coercivity))
        .collect();

    assert!(
        accepted.iter().all(|&coercivity| coercivity > 0.0),
        "{accepted:?}"
    );
    assert!(*accepted.last().unwrap() < 0.15, "{accepted:?}");
    let refused = &outcomes[accepted.len()..];
    assert!(
        !refused.is_empty()
            && refused.iter().all(|outcome| matches!(
                outcome,
                Err(Error::Setup(SetupError::NotCoercive { .. }))
            ))
    );
}

#[test]
fn many_short_faces_defeat_the_papers_penalty_but_not_the_default() {
    let problem = heat(&Polygons::wavy_grid(4, 16, 0.0).mesh());
    assert!(matches!(
        bounds(&problem, 1, Penalty::Paper(10.0)),
        Err(Error::Setup(SetupError::NotCoercive { .. }))
    ));
    assert!(bounds(&problem, 1, Penalty::Automatic).unwrap().coercivity >= 0.5 - 1e-6);
}
