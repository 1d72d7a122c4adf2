//! The diffusion form on hostile solids, and what the theory says there.

use proptest::prelude::*;
use swip_core::Error;
use swip_core::error::{HypothesisError, SetupError};
use swip_core::prelude::*;
use swip_core::theory::Constants;

use super::{cubes, hexahedra, tetrahedra, voronoi, warp};
use crate::common::{Heat, seeded};

fn hostile_meshes() -> impl Strategy<Value = Mesh3> {
    (0..5_u8, 0.0..2.5, 0.0..2.0, 2..7_usize, any::<u64>()).prop_map(
        |(kind, squeeze, shear, cells, seed): (u8, f64, f64, _, _)| {
            let thin = 10_f64.powf(-squeeze);
            let map = |point| {
                let [x, y, z] = warp(point);
                [x + shear * y, y, thin * (z + shear * x)]
            };
            match kind {
                0 => Mesh3::grid([0.0; 3], [1.0, 1.0 + shear, thin], [2, 1, 2]).unwrap(),
                1 => tetrahedra(1, map),
                2 => hexahedra(2, map),
                3 => Mesh3::voronoi([0.0; 3], [1.0, 1.0 + shear, thin], cells).unwrap(),
                _ => {
                    // Ragged clusters of voxels, with spikes and holes.
                    let labels = Vec::from_iter(
                        (0..27).map(|voxel| i32::from(voxel == 13 || seed >> (2 * voxel) & 3 > 0)),
                    );
                    let voxels = Mesh3::from_labels(&labels, [3; 3], [1.0, 1.0, thin]).unwrap();
                    (cells..)
                        .find_map(|cells| voxels.agglomerate(cells).ok())
                        .unwrap()
                }
            }
        },
    )
}

fn hostile_tensors() -> impl Strategy<Value = Diffusivity<3>> {
    (0.0..6.0, 0.0..5.0, [-1.0..1.0, -1.0..1.0, -1.0..1.0]).prop_map(
        |(size, ratio, direction): (f64, f64, _)| {
            Diffusivity::fibre(10_f64.powf(size - ratio), 10_f64.powf(size), direction)
        },
    )
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_default_form_is_symmetric_coercive_and_continuous(
        mesh in hostile_meshes(),
        degree in prop_oneof![8 => 1..=3_usize, 1 => 4..=5_usize],
        tensors in proptest::collection::vec(hostile_tensors(), 8),
        zero_flux: bool,
        lower in 0.05..0.5_f64,
    ) {
        let mut problem = Problem::new(&mesh, Heat).diffusion_with(Heat::u, |cell| tensors[cell.index() % 8]);
        if !zero_flux {
            problem = problem.dirichlet(Boundary::all(), |_, _| [0.0]);
        }
        let bounds = problem.solver().degree(degree).penalty(Penalty::Coercive(0.5)).build()?.form_bounds(Heat::u)?;
        prop_assert!(bounds.coercivity >= 0.5 && bounds.continuity <= 1.5 && bounds.asymmetry < 1e-9, "{bounds:?}");
        let softer = problem.solver().degree(degree.min(2)).penalty(Penalty::Coercive(lower)).build()?;
        prop_assert!(softer.form_bounds(Heat::u)?.coercivity >= lower);
        let default = problem.solver().degree(degree.min(2)).build()?;
        prop_assert!(default.form_bounds(Heat::u)?.coercivity >= 0.15);
    }
}

#[test]
fn either_solver_refuses_a_penalty_that_is_too_small() {
    let problem = Problem::new(&voronoi(30), Heat).diffusion(Heat::u, 1.0);
    for solver in [LinearSolver::Direct, LinearSolver::Iterative] {
        let build = |constant| {
            problem
                .solver()
                .linear_solver(solver)
                .penalty(Penalty::Paper(constant))
                .build()
        };
        assert!(matches!(
            build(0.5),
            Err(Error::Setup(SetupError::NotCoercive { z: Some(_), .. }))
        ));
        assert!(build(200.0).is_ok());
    }
}

#[test]
fn a_tensor_that_is_indefinite_only_in_space_is_refused() {
    let tensor = [[1.0, 0.0, 0.8], [0.0, 1.0, 0.8], [0.8, 0.8, 1.0]];
    let error = Problem::new(&cubes(1), Heat)
        .diffusion(Heat::u, tensor)
        .solver()
        .build()
        .unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with("[0.8, 0.8, 1.0]] of `u` in cell 0 is not positive definite"),
        "{error}"
    );
}

#[test]
fn the_stability_theorems_say_that_they_are_for_the_plane() {
    let problem = Problem::new(&cubes(2), Heat)
        .diffusion(Heat::u, 1.0)
        .dirichlet(Boundary::all(), |_, _| [0.0]);
    let mut run = problem.solver().build().unwrap();
    let constants = Constants::given([1.0; 2], [1.0; 4]).unwrap();
    let error = run.stability_bounds(1.0, constants).unwrap_err();
    assert!(
        matches!(error, Error::Hypothesis(HypothesisError::NotPlanar)),
        "{error}"
    );
}
