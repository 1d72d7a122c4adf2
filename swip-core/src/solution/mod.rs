//! The discrete solution at one time, and what can be measured of it.

mod discretisation;
mod either;
mod error_norm;
mod estimate;
mod integral;
mod norms;
mod state;

#[cfg(test)]
mod tests;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use swip_kinetics::{Model, RuntimeModel};

use crate::Error;
use crate::error::SetupError;
use crate::mesh::MeshIn;
use crate::mesh::vector::{lift, lower};
use crate::problem::{Initial, Problem, check_species};
use crate::space::Field;

pub(crate) use discretisation::{CHUNK_CELLS, DiffusionOperator, Discretisation};
pub use either::SolutionOf;
pub(crate) use error_norm::{ErrorNorm, NEGLIGIBLE, Peak, Reading, Tolerance};
pub(crate) use norms::{EXACT, SquaredNorms, WITH_GRADIENT, write_with_gradients};
pub(crate) use state::State;

/// All species at one time. A clone is a snapshot, which later steps leave alone.
///
/// A model built at run time names its species by index. As with a slice, an index out of range
/// is a bug in the caller, and methods that return no `Result` panic on it.
///
/// ```
/// # use swip_core::prelude::*;
/// # reaction_system! { struct Decay { species { u } d(u)/dt = -u; } }
/// let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
/// let problem = Problem::new(&mesh, Decay).diffusion(Decay::u, 0).initial(|[x, y]| [x * y]);
/// let mut run = problem.solver().build()?;
/// let start = run.solution().clone();
/// run.advance_to(1.0)?;
///
/// assert!((start.integral(Decay::u) - 0.25).abs() < 1e-12);
/// assert!(run.solution().l2_error(|[x, y]| [x * y / 1_f64.exp()]) < 1e-5);
/// # Ok::<(), swip_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Solution<M: Model, const D: usize = 2> {
    pub(crate) state: State,
    mesh: MeshIn<D>,
    model: PhantomData<fn() -> M>,
}

impl<M: Model, const D: usize> Solution<M, D> {
    pub(crate) fn new(state: State) -> Self {
        Self {
            mesh: MeshIn::from_any(state.space().mesh.clone()),
            state,
            model: PhantomData,
        }
    }

    #[track_caller]
    pub(crate) fn index(&self, species: M::Species) -> usize {
        match check_species(species.into(), self.state.discretisation.species_count()) {
            Ok(index) => index,
            Err(error) => panic!("{error}"),
        }
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.state.time
    }

    /// The mesh.
    pub fn mesh(&self) -> &MeshIn<D> {
        &self.mesh
    }

    /// The polynomial degree; the highest, if the cells' degrees differ.
    pub fn degree(&self) -> usize {
        self.state.space().degree
    }

    /// Each cell's degree, in the mesh's order.
    pub fn degrees(&self) -> &[usize] {
        &self.state.space().degrees
    }

    /// An estimate of the error that the cells and their degrees cause. It is a solution itself, whose
    /// value on each cell is the root mean square of that species' error there, so it can be measured,
    /// drawn and exported as any other.
    ///
    /// It tells how well the present state is resolved. What earlier errors have led to, such as a
    /// front in the wrong place, shows in [`Simulation::digits`](crate::Simulation::digits).
    ///
    /// ```
    /// # use swip_core::prelude::*;
    /// # reaction_system! { struct Heat { species { u } d(u)/dt = 0; } }
    /// let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [8, 8])?;
    /// let wave = |[x, y]: [f64; 2]| [(5.0 * x * y).sin()];
    /// let run = Problem::new(&mesh, Heat).diffusion(Heat::u, 1.0).initial(wave).solver().build()?;
    ///
    /// let ratio = run.solution().spatial_error().l2_norm() / run.solution().l2_error(wave);
    /// assert!(0.2 < ratio && ratio < 5.0);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    #[must_use]
    pub fn spatial_error(&self) -> Self {
        let (discretisation, space) = (&self.state.discretisation, self.state.space());
        let mut error = State {
            time: self.time(),
            ..State::zero(discretisation.clone())
        };
        let errors = discretisation.spatial_errors(&self.state.vector, &|_, _| 0.0);
        for (&cell, errors) in space
            .cells
            .iter()
            .zip(errors.chunks(discretisation.species_count()))
        {
            let root = space.mesh.cell(cell).measure().sqrt();
            for (species, mean) in errors.iter().enumerate() {
                error.vector[discretisation.range(cell, species).start] = mean * root;
            }
        }
        Self::new(error)
    }

    /// A copy that has only these species, for files, pictures and tables. They keep their names,
    /// and are numbered in this order. One that is named twice counts once.
    ///
    /// ```
    /// # use swip_core::prelude::*;
    /// # reaction_system! { struct Chain { species { a, b, c } reactions { a -> b @ 1; b -> c @ 1; } } }
    /// # let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [2, 2])?;
    /// let problem = Problem::new(&mesh, Chain).default_diffusion(0.1).initial(|_| [1.0, 2.0, 3.0]);
    /// let ends = problem.solver().build()?.solution().only([Chain::c, Chain::a])?;
    /// assert_eq!(ends.by_cell().names()[5..], ["c", "a"]);
    /// assert!((ends.integral(0) - 3.0).abs() < 1e-12);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there are none, or the model lacks one.
    pub fn only(
        &self,
        species: impl IntoIterator<Item = M::Species>,
    ) -> Result<Solution<RuntimeModel, D>, Error> {
        let (all, mut chosen) = (&self.state.discretisation, Vec::new());
        for own in species {
            let own = check_species(own.into(), all.species_count())?;
            chosen.extend((!chosen.contains(&own)).then_some(own));
        }
        let setting = "the number of chosen species";
        SetupError::require(!chosen.is_empty(), setting, "positive", 0.0)?;
        let cells = all.space.cells.iter();
        let parts = cells.flat_map(|&cell| chosen.iter().map(move |&own| all.range(cell, own)));
        Ok(Solution::new(State {
            discretisation: Arc::new(all.of_species(&chosen)),
            vector: parts
                .flat_map(|part| &self.state.vector[part])
                .copied()
                .collect(),
            time: self.time(),
        }))
    }

    /// The integral of a species over the mesh.
    pub fn integral(&self, species: M::Species) -> f64 {
        self.state.integral(self.index(species), |_| true)
    }

    /// The integral of a species over the cells of one region; zero if there are none.
    pub fn integral_in(&self, species: M::Species, region: i32) -> f64 {
        self.state
            .integral(self.index(species), |cell| cell.region() == region)
    }

    /// The integral of any function of the place and the species' values there. It is exact for
    /// polynomials up to degree 4 in the species. For other functions, such as one that is zero
    /// outside a disc, cells are subdivided where that gains most.
    pub fn integrate(&self, integrand: impl Fn([f64; D], &[f64]) -> f64 + Sync) -> f64 {
        self.state
            .integrate_adaptively(4, &|point, values| integrand(lower(point), values))
    }

    /// A species' mean over each cell, in the mesh's order.
    pub fn cell_means(&self, species: M::Species) -> Vec<f64> {
        self.state.cell_means(self.index(species))
    }

    /// A species' value at a point, or `None` outside the mesh. On a face, either cell may give it.
    pub fn value(&self, species: M::Species, point: [f64; D]) -> Option<f64> {
        let species = self.index(species);
        self.mesh()
            .locate(point)
            .map(|cell| self.state.value(cell.index(), species, lift(point)))
    }

    /// A species' lowest and highest value over a lattice in each cell where it lives. In the plane
    /// that has all the vertices.
    pub fn range(&self, species: M::Species) -> [f64; 2] {
        self.state.range(self.index(species))
    }

    /// The L2 norm, over all species.
    pub fn l2_norm(&self) -> f64 {
        (0..self.state.discretisation.species_count())
            .map(|species| self.state.squared_l2_norm(species))
            .sum::<f64>()
            .sqrt()
    }

    /// The dG norm over all species, whose square is `‖√D ∇w‖² + ‖√η [w]‖²`. Jumps count on
    /// interior and Dirichlet faces, and on Robin faces with the transfer coefficient for `η`.
    pub fn dg_norm(&self) -> f64 {
        self.state
            .squared_norms()
            .into_iter()
            .sum::<SquaredNorms>()
            .dg
            .sqrt()
    }

    /// The L2 distance from `exact`, over all species; NaN if `exact` lacks a finite value.
    pub fn l2_error(&self, exact: impl Fn([f64; D]) -> M::State<f64> + Sync) -> f64 {
        let exact = Field::new(EXACT, |_, point, _| exact(lower(point)));
        self.state
            .squared_l2_error(&exact)
            .map_or(f64::NAN, f64::sqrt)
    }

    /// The distance from `exact` in the [dG norm](Self::dg_norm); NaN if `exact` or its
    /// `gradient` lacks a finite value.
    pub fn dg_error(
        &self,
        exact: impl Fn([f64; D]) -> M::State<f64> + Sync,
        gradient: impl Fn([f64; D]) -> M::State<[f64; D]> + Sync,
    ) -> f64 {
        let exact = Field::writing(EXACT, |_, point, _, out| {
            let (values, gradients) = (exact(lower(point)), gradient(lower(point)));
            let both = values.as_ref().iter().zip(gradients.as_ref());
            write_with_gradients(both.map(|(&value, &gradient)| (value, lift(gradient))), out)
        });
        let errors = self.state.squared_errors(&exact);
        errors.map_or(f64::NAN, |errors| {
            errors.into_iter().sum::<SquaredNorms>().dg.sqrt()
        })
    }
}

impl<M: Model, const D: usize> Problem<'_, M, D> {
    /// The state at `t = 0`, from a solution on any mesh of the same domain, at any degree. The
    /// projection is exact, so it keeps the mass.
    pub fn initial_from(mut self, solution: &Solution<M, D>) -> Self {
        let state = solution.state.whole();
        let (discretisation, vector) = (&state.discretisation, &state.vector);
        self.initial = Some(Initial::Earlier(
            discretisation.space.clone(),
            discretisation.unknowns.clone(),
            vector.as_slice().into(),
        ));
        self
    }
}

impl<M: Model, const D: usize> fmt::Debug for Solution<M, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("species", &self.state.discretisation.names())
            .field("time", &self.time())
            .field("degree", &self.degree())
            .field("mesh", self.mesh())
            .finish()
    }
}
