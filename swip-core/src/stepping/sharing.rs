//! What several processes can solve together.

use super::assembly::Recipe;
use super::settings::Degrees;
use crate::diffusion::Penalty;
use crate::error::SetupError;
use crate::problem::Checked;
use crate::space::mode_count;

/// MPI counts with 32 bits, and so does PETSc unless it is built otherwise.
const MOST_UNKNOWNS: usize = i32::MAX as usize;

impl Recipe<'_> {
    pub fn check_sharing(&self) -> Result<(), SetupError> {
        let (
            Checked {
                mesh,
                kinetics,
                operators,
                laws,
                comm,
                ..
            },
            settings,
        ) = (&self.problem, &self.settings);
        let Some(cluster) = comm.cluster() else {
            return Ok(());
        };
        // Data that are drawn at random, with no seed, would differ from process to process.
        let tensors = operators
            .iter()
            .flat_map(|(coefficients, _)| &coefficients.tensors);
        let numbers = tensors
            .flat_map(|tensor| tensor.0.as_flattened())
            .chain(kinetics.rows.iter().flatten());
        comm.require_same((
            format!("{settings:?}"),
            Vec::from_iter(numbers.map(|number| number.to_bits())),
        ));

        let Degrees::Given(degrees) = &settings.degrees else {
            return SetupError::require_alone(comm, "`.accuracy(..)`");
        };
        let unknowns =
            mesh.cell_count() * kinetics.species * mode_count(mesh.dimension(), degrees[0]);
        let features = [
            (
                degrees.iter().any(|&degree| degree != degrees[0]),
                "`.degree_with(..)`",
            ),
            (
                matches!(settings.penalty, Penalty::Paper(_)),
                "`Penalty::Paper`",
            ),
            (
                laws.velocities.iter().any(Option::is_some),
                "`.velocity(..)`",
            ),
            (laws.carried.contains(&true), "a model with a `flux`"),
            (
                laws.faces().any(|face| mesh.face(face).outer.is_some()),
                "`.membrane_flux(..)`, or a membrane with a partition coefficient,",
            ),
            (
                mesh.cell_count() < cluster.size(),
                "a mesh with fewer cells than processes",
            ),
            (
                unknowns > MOST_UNKNOWNS,
                "a problem with 2³¹ unknowns or more",
            ),
        ];
        features
            .into_iter()
            .filter(|(is_used, _)| *is_used)
            .try_for_each(|(_, feature)| SetupError::require_alone(comm, feature))
    }
}
