//! What crosses a boundary or a border between regions.

use swip_kinetics::Model;

use super::Simulation;
use crate::Error;
use crate::mesh::Boundary;
use crate::operator::Ledger;
use crate::problem::{RegionBorders, check_species};
use crate::space::Side;

impl<M: Model, const D: usize> Simulation<'_, M, D> {
    /// The amount of a species that enters through a part of the boundary per unit of time, now.
    ///
    /// With the reactions and the sources, the flux through the whole boundary adds up to the rate
    /// at which the species' integral changes, at any transfer coefficient.
    ///
    /// # Errors
    /// If the boundary selects no face, there is no such species, or the data are not finite.
    pub fn influx<'b>(
        &self,
        species: M::Species,
        boundary: impl Into<Boundary<'b, D>>,
    ) -> Result<f64, Error> {
        let mesh = self.solution.mesh().any();
        let faces = boundary.into().erased().faces(mesh)?.into_iter();
        Ok(0.0
            - self.outflow(
                species,
                &Vec::from_iter(faces.map(|face| Side::inner(mesh, face))),
            )?)
    }

    /// The same from the first of two regions to the second, with or without a membrane.
    ///
    /// # Errors
    /// If the regions share no face, there is no such species, or the data are not finite.
    pub fn flux_between(&self, species: M::Species, regions: [i32; 2]) -> Result<f64, Error> {
        let mesh = self.solution.mesh().any();
        let borders = self.borders.get_or_init(|| RegionBorders::new(mesh));
        self.outflow(species, &borders.sides(mesh, regions)?)
    }

    fn outflow(&self, species: M::Species, sides: &[Side<'_>]) -> Result<f64, Error> {
        let species = check_species(species.into(), self.added_mass.len())?;
        Ok(self
            .stepper
            .run
            .operator
            .outflow(self.ledger()?, species, sides)?)
    }

    fn ledger(&self) -> Result<&Ledger, Error> {
        if let Some(known) = self.ledger.get() {
            return Ok(known);
        }
        let run = &self.stepper.run;
        let theta = run.attempt.reached.map(|time| run.fraction(time));
        let state = (run.unlimited_state(), theta, &run.progress.sizes[..]);
        let ledger = run.operator.ledger(state, self.stepper.trend())?;
        Ok(self.ledger.get_or_init(|| ledger))
    }
}
