//! The continuous problem: a model, a mesh, and their data.

mod checked;
mod condition;
mod surfaces;
mod transport;

use std::fmt;
use std::sync::Arc;

use swip_kinetics::Model;
use swip_linear::Unknowns;

use crate::Diffusivity;
use crate::diffusion::{FaceKind, Tensor};
use crate::mesh::vector::{lift, lower};
use crate::mesh::{Boundary, Cell, MeshIn};
use crate::reaction::InputFunction;
use crate::space::{Field, Point, Space};

pub(crate) use checked::{Checked, Imposed, check_species};
pub use condition::Condition;
pub(crate) use condition::{AnyCondition, Rule};
pub(crate) use surfaces::RegionBorders;

const INITIAL_DATA: &str = "the initial data";

#[derive(Clone)]
pub(crate) enum Initial<'a> {
    Field(Field<'a>),
    /// Coefficients in another space.
    Earlier(Arc<Space>, Arc<Unknowns>, Arc<[f64]>),
}

/// An amount of one species at one point.
#[derive(Clone)]
pub(crate) struct AtPoint<T> {
    pub species: usize,
    pub point: Point,
    pub amount: T,
}

/// `∂w/∂t = ∇·(D∇w) + R(w) + f` on a mesh, with initial and boundary data.
///
/// Each species needs a diffusion, its own or the [default](Self::default_diffusion). The initial data and the source default to zero, and the
/// boundary to zero flux. A later call overrides an earlier one. Mistakes are reported by
/// [`Solver::build`](crate::Solver::build). `'a` is the life of what the closures borrow, and `D` the
/// mesh's dimension: points are `[x, y]` or `[x, y, z]`.
///
/// ```
/// use swip_core::prelude::*;
///
/// reaction_system! {
///     struct Fisher {
///         species { u }
///         d(u)/dt = u * (1 - u);
///     }
/// }
///
/// let mesh = Mesh::grid([0.0, 0.0], [4.0, 1.0], [16, 4])?;
/// let problem = Problem::new(&mesh, Fisher)
///     .diffusion(Fisher::u, 0.1)
///     .dirichlet(Boundary::named("left"), |_, _| [1.0])
///     .initial(|[x, _]| [(-x * x).exp()]);
///
/// let mut run = problem.solver().degree(3).build()?;
/// run.advance_to(12.0)?;
/// assert!(run.solution().integral(Fisher::u) > 3.9);
/// # Ok::<(), swip_core::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Problem<'a, M: Model, const D: usize = 2> {
    pub(crate) mesh: MeshIn<D>,
    pub(crate) model: M,
    /// Empty unless the parameters vary by cell.
    pub(crate) cell_models: Vec<M>,
    /// Species and one tensor per cell, in the order given.
    pub(crate) diffusion: Vec<(usize, Vec<Tensor>)>,
    pub(crate) default_diffusion: Option<Tensor>,
    pub(crate) initial: Option<Initial<'a>>,
    pub(crate) releases: Vec<AtPoint<f64>>,
    pub(crate) point_sources: Vec<AtPoint<Field<'a>>>,
    pub(crate) source: Option<Field<'a>>,
    /// Input and function, in the order given.
    pub(crate) inputs: Vec<(usize, InputFunction<'a>)>,
    pub(crate) rules: Vec<Rule<'a>>,
    transport: transport::TransportSpec<'a>,
}

impl<'a, M: Model, const D: usize> Problem<'a, M, D> {
    /// A problem with no data yet.
    pub fn new(mesh: &MeshIn<D>, model: M) -> Self {
        Self {
            mesh: mesh.clone(),
            model,
            cell_models: Vec::new(),
            diffusion: Vec::new(),
            default_diffusion: None,
            initial: None,
            releases: Vec::new(),
            point_sources: Vec::new(),
            source: None,
            inputs: Vec::new(),
            rules: Vec::new(),
            transport: transport::TransportSpec::default(),
        }
    }

    /// One species' diffusion: a number, a matrix `[[f64; D]; D]`, or 0 for none.
    pub fn diffusion(self, species: M::Species, diffusivity: impl Into<Diffusivity<D>>) -> Self {
        let diffusivity = diffusivity.into();
        self.diffusion_with(species, |_| diffusivity)
    }

    /// The diffusion of every species that is given none of its own, before this call or after it.
    ///
    /// ```
    /// # use swip_core::prelude::*;
    /// # reaction_system! { struct Buffer { species { ion, site, bound } reactions { ion + site <-> bound @ 2, 1; } } }
    /// # let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [2, 2])?;
    /// let problem = Problem::new(&mesh, Buffer).diffusion(Buffer::ion, 0.2).default_diffusion(0);
    /// assert!(problem.solver().build().is_ok());
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    pub fn default_diffusion(mut self, diffusivity: impl Into<Diffusivity<D>>) -> Self {
        self.default_diffusion = Some(diffusivity.into().erased());
        self
    }

    /// One species' diffusion, cell by cell.
    pub fn diffusion_with<T: Into<Diffusivity<D>>>(
        mut self,
        species: M::Species,
        diffusivity: impl FnMut(Cell<'_, D>) -> T,
    ) -> Self {
        self.diffusion.push((
            species.into(),
            self.mesh
                .cells()
                .map(diffusivity)
                .map(|tensor| tensor.into().erased())
                .collect(),
        ));
        self
    }

    /// The model's parameters, cell by cell.
    pub fn parameters_with(mut self, model: impl FnMut(Cell<'_, D>) -> M) -> Self {
        self.cell_models = self.mesh.cells().map(model).collect();
        self
    }

    /// The state at `t = 0`, which is projected onto the space.
    pub fn initial(mut self, state: impl Fn([f64; D]) -> M::State<f64> + Send + Sync + 'a) -> Self {
        self.initial = Some(Initial::Field(Field::new(
            INITIAL_DATA,
            move |_, point, _| state(lower(point)),
        )));
        self
    }

    /// The state at `t = 0`, cell by cell.
    pub fn initial_with(mut self, state: impl FnMut(Cell<'_, D>) -> M::State<f64>) -> Self {
        let states: Vec<Vec<f64>> = self
            .mesh
            .cells()
            .map(state)
            .map(|state| state.as_ref().to_vec())
            .collect();
        self.initial = Some(Initial::Field(Field::writing(
            INITIAL_DATA,
            move |place, _, _, out| {
                let state = &states[place.cell];
                out.iter_mut()
                    .zip(state)
                    .for_each(|(out, value)| *out = *value);
                state.len()
            },
        )));
        self
    }

    /// Adds an `amount` of a species at one point to the state at `t = 0`. Calls add up.
    pub fn point_release(mut self, species: M::Species, point: [f64; D], amount: f64) -> Self {
        self.releases.push(AtPoint {
            species: species.into(),
            point: lift(point),
            amount,
        });
        self
    }

    /// Feeds a species at one point, with an amount per unit of time that is a function of time.
    /// Calls add up, and add to [`source`](Self::source).
    pub fn point_source(
        mut self,
        species: M::Species,
        point: [f64; D],
        rate: impl Fn(f64) -> f64 + Send + Sync + 'a,
    ) -> Self {
        let amount = Field::new("a point source", move |_, _, time| [rate(time)]);
        self.point_sources.push(AtPoint {
            species: species.into(),
            point: lift(point),
            amount,
        });
        self
    }

    /// The forcing `f`, as a function of place and time.
    pub fn source(
        mut self,
        source: impl Fn([f64; D], f64) -> M::State<f64> + Send + Sync + 'a,
    ) -> Self {
        self.source = Some(Field::new("the source", move |_, point, time| {
            source(lower(point), time)
        }));
        self
    }

    /// One of the model's `inputs`, as a function of place and time. Each of them needs one.
    pub fn input(
        mut self,
        input: M::Input,
        value: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'a,
    ) -> Self {
        self.inputs.push((
            input.into(),
            Arc::new(move |point, time| value(lower(point), time)),
        ));
        self
    }

    /// The values of all species on a part of the boundary, as a function of place and time.
    pub fn dirichlet(
        mut self,
        boundary: impl Into<Boundary<'a, D>>,
        values: impl Fn([f64; D], f64) -> M::State<f64> + Send + Sync + 'a,
    ) -> Self {
        let data = Field::new(condition::DIRICHLET_DATA, move |_, point, time| {
            values(lower(point), time)
        });
        self.rules.push(Rule {
            boundary: boundary.into().erased(),
            species: None,
            condition: AnyCondition::new(FaceKind::Dirichlet, Some(data)),
            uses_normal: false,
        });
        self
    }

    /// A condition for one species on a part of the boundary.
    pub fn condition(
        mut self,
        species: M::Species,
        boundary: impl Into<Boundary<'a, D>>,
        condition: Condition<'a, D>,
    ) -> Self {
        self.rules.push(Rule {
            boundary: boundary.into().erased(),
            species: Some(species.into()),
            condition: condition.0,
            uses_normal: false,
        });
        self
    }
}

impl<M: Model, const D: usize> fmt::Debug for Problem<'_, M, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem")
            .field("mesh", &self.mesh)
            .field("model", &self.model)
            .finish_non_exhaustive()
    }
}
