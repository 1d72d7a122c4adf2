//! The species at fixed points over time.

use swip_kinetics::Model;

use super::Columns;
use crate::error::{SetupError, coordinates};
use crate::mesh::MeshIn;
use crate::mesh::vector::lift;
use crate::{Error, Solution};

/// Points that are located once, and a record of the species there.
///
/// ```
/// use swip_core::output::Probes;
/// # use swip_core::prelude::*;
/// # reaction_system! { struct Decay { species { u } d(u)/dt = -u; } }
/// # let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
/// # let mut run = Problem::new(&mesh, Decay).diffusion(Decay::u, 0).initial(|[x, _]| [x]).solver().build()?;
///
/// let mut probes = Probes::new(&mesh, [[0.1, 0.5], [1.0, 1.0]])?;
/// run.advance_through([0.0, 1.0], |run| probes.record(run.solution()).map(|()| Flow::Continue))?;
/// assert_eq!(probes.columns().names(), ["t", "u_0", "u_1"]);
/// assert!((probes.columns().column("u_1").unwrap()[1] - (-1_f64).exp()).abs() < 1e-5);
/// # Ok::<(), swip_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Probes<const D: usize = 2> {
    mesh: MeshIn<D>,
    /// Each with its cell.
    points: Vec<([f64; D], usize)>,
    species: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl<const D: usize> Probes<D> {
    /// Finds the points' cells.
    ///
    /// # Errors
    /// If a point lies outside the mesh.
    pub fn new(
        mesh: &MeshIn<D>,
        points: impl IntoIterator<Item = [f64; D]>,
    ) -> Result<Self, Error> {
        let locate = |at: [f64; D]| {
            let (point, z) = coordinates(lift(at), D);
            let cell = mesh
                .locate(at)
                .ok_or(SetupError::ProbeOutside { point, z })?;
            Ok((at, cell.index()))
        };
        Ok(Self {
            mesh: mesh.clone(),
            points: points
                .into_iter()
                .map(locate)
                .collect::<Result<_, Error>>()?,
            species: Vec::new(),
            rows: Vec::new(),
        })
    }

    /// Adds a row. A solution with other species than the rows so far starts the record afresh; see
    /// [`Solution::only`] for choosing some.
    ///
    /// # Errors
    /// If the solution has another mesh, and a point lies outside that.
    pub fn record<M: Model>(&mut self, solution: &Solution<M, D>) -> Result<(), Error> {
        let (state, mesh) = (&solution.state, solution.mesh());
        if !self.mesh.any().is_same(mesh.any()) {
            let moved = Self::new(mesh, self.points.iter().map(|&(point, _)| point))?;
            (self.mesh, self.points) = (moved.mesh, moved.points);
        }
        let names = state.discretisation.names();
        if self.species != names {
            (self.species, self.rows) = (names.to_vec(), Vec::new());
        }
        let values = (0..names.len()).flat_map(|species| {
            (self.points.iter()).map(move |&(point, cell)| state.value(cell, species, lift(point)))
        });
        self.rows
            .push(std::iter::once(state.time).chain(values).collect());
        Ok(())
    }

    /// `t`, and then for each species `<species>_0`, `<species>_1` and so on, by point.
    pub fn columns(&self) -> Columns {
        let names = (self.species.iter())
            .flat_map(|name| (0..self.points.len()).map(move |point| format!("{name}_{point}")));
        Columns {
            names: std::iter::once("t".into()).chain(names).collect(),
            rows: self.rows.clone(),
        }
    }
}
