//! Convergence studies against an exact solution.

use std::fmt;

use swip_kinetics::Model;

use super::exact::ManufacturedSolution;
use super::{Jet, Refinement, Row, Table};
use crate::diffusion::FaceKind;
use crate::error::SetupError;
use crate::mesh::{Boundary, MeshIn, Selection};
use crate::solution::{SquaredNorms, WITH_GRADIENT};
use crate::{Error, Precision, Problem, Solver};

type MakeProblem<'a, M, const D: usize> =
    dyn Fn(&MeshIn<D>) -> Problem<'a, M, D> + Send + Sync + 'a;
type Configure<'a, M, const D: usize> =
    dyn Fn(Solver<'a, M, D>) -> Solver<'a, M, D> + Send + Sync + 'a;

/// Measures how fast a model's discrete solution approaches an exact one.
///
/// Any smooth function will do as the exact solution. The forcing, the initial data, the boundary
/// data and the gradients are derived from it by automatic differentiation.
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
/// let study = Study::new(
///     |mesh| Problem::new(mesh, Fisher).diffusion(Fisher::u, 0.1),
///     |[x, y], t| [(3.0 * x + t).sin() * (2.0 * y).cos()],
/// );
/// let square = Domain::rectangle([0.0, 0.0], [1.0, 1.0]);
/// let meshes = [Mesh::voronoi(&square, 30)?, Mesh::voronoi(&square, 120)?];
///
/// let table = study.time_step(0.05).refine_mesh(&meshes, 2)?;
/// println!("{table}");
/// table.assert_rate(Norm::L2, 3.0);
/// # Ok::<(), swip_core::Error>(())
/// ```
#[must_use]
pub struct Study<'a, M: Model, const D: usize = 2> {
    pose: Box<MakeProblem<'a, M, D>>,
    configure: Box<Configure<'a, M, D>>,
    exact: ManufacturedSolution<'a>,
    natural: Vec<(Selection<'a>, FaceKind)>,
    forced: bool,
    final_time: f64,
    step: Option<f64>,
    intervals: usize,
}

impl<'a, M: Model, const D: usize> Study<'a, M, D> {
    /// `problem` gives the model and its diffusion on a mesh, and `exact` the solution at `[x, y]`,
    /// or `[x, y, z]`, and `t`. The whole boundary is Dirichlet, but for conditions that `problem`
    /// sets itself. Those, and its membranes, the exact solution must meet as they stand.
    pub fn new(
        problem: impl Fn(&MeshIn<D>) -> Problem<'a, M, D> + Send + Sync + 'a,
        exact: impl Fn([Jet; D], Jet) -> M::State<Jet> + Send + Sync + 'a,
    ) -> Self {
        Self {
            pose: Box::new(problem),
            configure: Box::new(|solver| solver),
            exact: ManufacturedSolution::new(exact),
            natural: Vec::new(),
            forced: true,
            final_time: 1.0,
            step: None,
            intervals: 20,
        }
    }

    /// The time at which errors are measured; 1 by default.
    pub fn final_time(mut self, time: f64) -> Self {
        self.final_time = time;
        self
    }

    /// Fixed steps. The default is adaptive steps with a tolerance of 10⁻⁹.
    pub fn time_step(mut self, step: f64) -> Self {
        self.step = Some(step);
        self
    }

    /// The number of trapezoids for the norms that integrate over time; 20 by default.
    pub fn time_intervals(mut self, intervals: usize) -> Self {
        self.intervals = intervals;
        self
    }

    /// Other settings, such as the scheme or the penalty. Studies start from [`Precision::Double`].
    ///
    /// A later call replaces an earlier one. Give fixed steps to [`time_step`](Self::time_step),
    /// so that errors are sampled at their ends.
    pub fn solver(
        mut self,
        configure: impl Fn(Solver<'a, M, D>) -> Solver<'a, M, D> + Send + Sync + 'a,
    ) -> Self {
        self.configure = Box::new(configure);
        self
    }

    /// Gives the exact flux on a part of the boundary, in place of the exact value.
    pub fn flux_on(mut self, boundary: impl Into<Boundary<'a, D>>) -> Self {
        self.natural
            .push((boundary.into().erased(), FaceKind::Natural));
        self
    }

    /// Imposes a [Robin condition](crate::Condition::robin) on a part of the boundary.
    pub fn robin_on(mut self, boundary: impl Into<Boundary<'a, D>>, transfer: f64) -> Self {
        self.natural
            .push((boundary.into().erased(), FaceKind::Robin(transfer)));
        self
    }

    /// Derives no forcing, for a solution of the equations as they stand. That is faster, and it
    /// tests the equations too.
    pub fn unforced(mut self) -> Self {
        self.forced = false;
        self
    }

    /// The h-study: one row per mesh.
    ///
    /// # Errors
    /// Those of building and advancing each run, as for the other studies.
    pub fn refine_mesh(&self, meshes: &[MeshIn<D>], degree: usize) -> Result<Table, Error> {
        let rows = meshes.iter().map(|mesh| self.measure(mesh, degree));
        Ok(Table::new(
            Refinement::Mesh,
            rows.collect::<Result<Vec<_>, _>>()?,
        ))
    }

    /// The p-study: one row per degree.
    pub fn refine_degree(
        &self,
        mesh: &MeshIn<D>,
        degrees: impl IntoIterator<Item = usize>,
    ) -> Result<Table, Error> {
        let rows = degrees.into_iter().map(|degree| self.measure(mesh, degree));
        Ok(Table::new(
            Refinement::Degree,
            rows.collect::<Result<Vec<_>, _>>()?,
        ))
    }

    /// The time study: one row per fixed step. The space must resolve the solution well enough for
    /// the time error to show.
    pub fn refine_step(
        &self,
        mesh: &MeshIn<D>,
        degree: usize,
        steps: impl IntoIterator<Item = f64>,
    ) -> Result<Table, Error> {
        let rows = steps
            .into_iter()
            .map(|step| self.run(mesh, degree, Some(step)));
        Ok(Table::new(
            Refinement::Step,
            rows.collect::<Result<Vec<_>, _>>()?,
        ))
    }

    /// The errors of a single run.
    pub fn measure(&self, mesh: &MeshIn<D>, degree: usize) -> Result<Row, Error> {
        self.run(mesh, degree, self.step)
    }

    /// The problem that the study solves on `mesh`, with all its derived data.
    pub fn problem(&self, mesh: &MeshIn<D>) -> Result<Problem<'a, M, D>, Error> {
        self.exact
            .impose((self.pose)(mesh), &self.natural, self.forced)
    }

    fn run(&self, mesh: &MeshIn<D>, degree: usize, step: Option<f64>) -> Result<Row, Error> {
        SetupError::require_positive("the final time", self.final_time)?;
        SetupError::require_positive("the number of time intervals", self.intervals as f64)?;
        let solver = (self.configure)(
            self.problem(mesh)?
                .solver()
                .tolerance(1e-9)
                .precision(Precision::Double),
        );
        let mut run = match step {
            Some(step) => solver.time_step(step),
            None => solver.breakpoint(self.final_time),
        }
        .degree(degree)
        .build()?;

        // Errors are sampled at ends of steps, so that sampling does not change the steps.
        let steps = step.map_or(self.intervals as f64, |step| {
            (self.final_time / step * (1.0 - 1e-12)).ceil()
        });
        let intervals = (self.intervals as f64).min(steps);
        let (mut latest, mut integral) = (SquaredNorms::default(), SquaredNorms::default());
        for sample in 0..=intervals as usize {
            let start = run.time();
            run.advance_to(
                self.final_time * ((sample as f64 / intervals * steps).round() / steps),
            )?;
            let state = &run.solution().state;
            let errors = state.squared_errors(&self.exact.with_gradients);
            let errors: SquaredNorms = errors
                .map_err(|bad| {
                    state
                        .discretisation
                        .explain(bad.per_species(WITH_GRADIENT), 0)
                })?
                .into_iter()
                .sum();
            integral = integral + (latest + errors) * (0.5 * (run.time() - start));
            latest = errors;
        }
        Ok(Row::new(
            run.solution().state.space(),
            step.map(|_| self.final_time / steps),
            latest,
            integral,
        ))
    }
}

impl<M: Model, const D: usize> fmt::Debug for Study<'_, M, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Study")
            .field("final_time", &self.final_time)
            .field("step", &self.step)
            .finish_non_exhaustive()
    }
}
