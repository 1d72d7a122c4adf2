//! Velocities, membranes, and species that live in some regions only.

use std::sync::Arc;

use swip_kinetics::Model;

use super::{Problem, check_species};
use crate::error::SetupError;
use crate::mesh::vector::{lift, lower};
use crate::reaction::Subdomains;
use crate::transport::{SurfaceLaw, Velocity};

/// What the user has stated about transport, in the order given. Each entry comes with its species.
#[derive(Clone, Default)]
pub(super) struct TransportSpec<'a> {
    velocities: Vec<(usize, Velocity<'a>)>,
    pub membranes: Vec<MembraneSpec<'a>>,
    subdomains: Vec<(usize, Vec<i32>)>,
}

#[derive(Clone)]
pub(super) struct MembraneSpec<'a> {
    pub species: usize,
    pub regions: [i32; 2],
    pub kind: MembraneLaw<'a>,
}

#[derive(Clone)]
pub(super) enum MembraneLaw<'a> {
    Permeable { permeability: f64, partition: f64 },
    Law(SurfaceLaw<'a>),
}

impl<'a, M: Model, const D: usize> Problem<'a, M, D> {
    /// Adds `−∇·(v w)` to one species' equation, for a velocity `v` of place and time.
    ///
    /// Nothing crosses a boundary that has no condition, so a flow through the domain needs
    /// [`Condition::inflow`](crate::Condition::inflow) and [`outflow`](crate::Condition::outflow), or Dirichlet data.
    ///
    /// ```
    /// # use swip_core::prelude::*;
    /// # reaction_system! { struct Dye { species { u } d(u)/dt = -u; } }
    /// let mesh = Mesh::grid([0.0, 0.0], [1.0, 0.1], [10, 1])?;
    /// let river = Problem::new(&mesh, Dye)
    ///     .diffusion(Dye::u, 0)
    ///     .velocity(Dye::u, |_, _| [2.0, 0.0])
    ///     .condition(Dye::u, Boundary::all(), Condition::inflow(|_, _| 1.0));
    ///
    /// let mut run = river.solver().build()?;
    /// run.advance_to(2.0)?;
    /// assert!(run.solution().l2_error(|[x, _]| [(-x / 2.0).exp()]) < 1e-5);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    pub fn velocity(
        mut self,
        species: M::Species,
        velocity: impl Fn([f64; D], f64) -> [f64; D] + Send + Sync + 'a,
    ) -> Self {
        self.transport.velocities.push((
            species.into(),
            Arc::new(move |point, time| lift(velocity(lower(point), time))),
        ));
        self
    }

    /// Between two regions, one species' flux is `permeability·(w₁ − w₂)`, from the first to the
    /// second. Zero is a wall, and infinity no membrane at all.
    pub fn membrane(self, species: M::Species, regions: [i32; 2], permeability: f64) -> Self {
        self.partitioned_membrane(species, regions, permeability, 1.0)
    }

    /// The flux is `permeability·(partition·w₁ − w₂)`, so at rest the second region has `partition`
    /// times the concentration of the first. The permeability may be infinite.
    pub fn partitioned_membrane(
        self,
        species: M::Species,
        regions: [i32; 2],
        permeability: f64,
        partition: f64,
    ) -> Self {
        self.with_membrane(
            species,
            regions,
            MembraneLaw::Permeable {
                permeability,
                partition,
            },
        )
    }

    /// One species' flux from the first region to the second is `flux(x, t, first, second)`, given
    /// all species' values on those two sides. A side where it does not [live](Self::confine) neither gives nor takes.
    pub fn membrane_flux(
        self,
        species: M::Species,
        regions: [i32; 2],
        flux: impl Fn([f64; D], f64, &[f64], &[f64]) -> f64 + Send + Sync + 'a,
    ) -> Self {
        let law: SurfaceLaw<'a> =
            Arc::new(move |point, time, [first, second]| flux(lower(point), time, first, second));
        self.with_membrane(species, regions, MembraneLaw::Law(law))
    }

    fn with_membrane(
        mut self,
        species: M::Species,
        regions: [i32; 2],
        kind: MembraneLaw<'a>,
    ) -> Self {
        self.transport.membranes.push(MembraneSpec {
            species: species.into(),
            regions,
            kind,
        });
        self
    }

    /// Lets a species live in these regions only. Elsewhere it is zero, whatever its data and its
    /// reaction, and it leaves its regions only by a [membrane's flux](Self::membrane_flux).
    pub fn confine(mut self, species: M::Species, regions: impl IntoIterator<Item = i32>) -> Self {
        self.transport
            .subdomains
            .push((species.into(), regions.into_iter().collect()));
        self
    }

    /// By species.
    pub(crate) fn velocities(&self) -> Result<Vec<Option<Velocity<'a>>>, SetupError> {
        let count = self.model.species_names().len();
        let mut latest = vec![None; count];
        for (species, velocity) in &self.transport.velocities {
            latest[check_species(*species, count)?] = Some(velocity.clone());
        }
        Ok(latest)
    }

    pub(super) fn subdomains(&self) -> Result<Subdomains, SetupError> {
        let names = self.model.species_names();
        let labels = self.mesh.any().regions();
        let mut subdomains = Subdomains::default();
        for (species, regions) in &self.transport.subdomains {
            let name = &names[check_species(*species, names.len())?];
            if let Some(&region) = regions.iter().find(|region| !labels.contains(region)) {
                return Err(SetupError::NoRegion {
                    species: name.clone(),
                    region,
                });
            }
            if regions.is_empty() {
                return Err(SetupError::Homeless {
                    species: name.clone(),
                });
            }
            subdomains.0.insert(
                *species,
                labels.iter().map(|label| regions.contains(label)).collect(),
            );
        }
        Ok(subdomains)
    }
}
