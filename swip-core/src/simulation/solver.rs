//! The choices of discretisation, and the step from them to a run.

use swip_kinetics::Model;
use swip_kinetics::expression::Trouble;

use super::Simulation;
use crate::error::Cause;
use crate::mesh::Cell;
use crate::stepping::{Degrees, Settings, Stepper, Stepping};
use crate::{Error, LinearSolver, Penalty, Precision, Problem, Reactions, Tableau};

const BEYOND_POLE: Cause = Cause::Undefined {
    reason: Trouble::NearPole.predicate(),
};

/// The steps' tolerance over an accuracy. The errors of several steps add up.
const SHARE_OF_STEPS: f64 = 1.0 / 3.0;

/// How a [`Problem`] is to be solved.
///
/// The defaults are degree 2, [`Penalty::Automatic`], [`Tableau::ark4`], and adaptive steps with a
/// tolerance of 10⁻⁶.
///
/// ```
/// # use swip_core::prelude::*;
/// # reaction_system! { struct Fisher { species { u } d(u)/dt = u * (1 - u); } }
/// # let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
/// let problem = Problem::new(&mesh, Fisher)
///     .diffusion(Fisher::u, 0.01)
///     .initial(|[x, _]| [if x < 0.3 { 1.0 } else { 0.0 }]);
/// let mut run = problem.solver().degree(3).tolerance(1e-4).keep_nonnegative().build()?;
///
/// run.advance_to(1.0)?;
/// assert!(run.solution().range(Fisher::u)[0] >= 0.0);
/// # Ok::<(), swip_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Solver<'a, M: Model, const D: usize = 2> {
    pub(crate) problem: Problem<'a, M, D>,
    pub(crate) settings: Settings,
}

impl<'a, M: Model, const D: usize> Problem<'a, M, D> {
    /// A solver for this problem, with the default settings.
    pub fn solver(&self) -> Solver<'a, M, D> {
        Solver {
            problem: self.clone(),
            settings: Settings::default(),
        }
    }
}

impl<'a, M: Model, const D: usize> Solver<'a, M, D> {
    /// The total degree of the polynomials on each cell, from 1 to 10.
    pub fn degree(mut self, degree: usize) -> Self {
        self.settings.degrees = Degrees::Given(vec![degree]);
        self
    }

    /// The same, cell by cell.
    pub fn degree_with(mut self, degree: impl FnMut(Cell<'_, D>) -> usize) -> Self {
        self.settings.degrees = Degrees::Given(self.problem.mesh.cells().map(degree).collect());
        self
    }

    /// Chooses each cell's degree and the steps as the run goes, for about this relative error, from 10⁻¹⁰ to 0.1.
    ///
    /// If the highest degree is not enough, an advance ends in [`Cause::Unresolved`], which says where the
    /// mesh needs more cells. A later call for a degree, a tolerance or a step replaces that half.
    ///
    /// ```
    /// # use swip_core::prelude::*;
    /// # reaction_system! { struct Heat { species { u } d(u)/dt = 0; } }
    /// let mesh = Mesh::grid([-2.0, -2.0], [2.0, 2.0], [10, 10])?;
    /// let bump = |[x, y]: [f64; 2], width: f64| [(-(x * x + y * y) / width).exp() / width];
    /// let problem = Problem::new(&mesh, Heat).diffusion(Heat::u, 0.025).initial(|point| bump(point, 0.1));
    ///
    /// let mut run = problem.solver().accuracy(1e-4).build()?;
    /// run.advance_to(1.0)?;
    /// assert!(run.solution().l2_error(|point| bump(point, 0.2)) < 1e-4 * run.solution().l2_norm());
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.settings.degrees = Degrees::Adaptive(accuracy);
        self.tolerance(SHARE_OF_STEPS * accuracy)
    }

    /// Fixed steps, in place of a tolerance.
    ///
    /// Each advance is split into equal steps of at most this size. A change of their size costs a
    /// factorisation, so targets are best multiples of the step, or evenly spaced.
    pub fn time_step(mut self, step: f64) -> Self {
        self.settings.stepping = Stepping::Fixed(step);
        self
    }

    /// Adaptive steps, in place of a fixed one. The tolerance lies between 10⁻¹³ and 1.
    ///
    /// A step is accepted when, on each cell, the root mean square of each species' estimated error
    /// is at most this share of that species' present size, so units do not matter. Steps run past a
    /// target, and the solution there is interpolated, so output costs no factorisation.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.stepping = Stepping::Adaptive(tolerance);
        self
    }

    /// For one species, an error of `absolute + relative·|w|` on each cell, in place of the
    /// [tolerance](Self::tolerance).
    pub fn species_tolerance(mut self, species: M::Species, absolute: f64, relative: f64) -> Self {
        self.settings
            .species_tolerances
            .push((species.into(), absolute, relative));
        self
    }

    /// A bound on the steps, so that they cannot miss a short pulse in the data.
    pub fn max_step(mut self, step: f64) -> Self {
        self.settings.max_step = Some(step);
        self
    }

    /// A time that steps land on and do not cross, as the data end or jump there.
    /// Each step sees the data on its own side of it. It costs up to two factorisations.
    pub fn breakpoint(mut self, time: f64) -> Self {
        self.settings.breakpoints.push(time);
        self
    }

    /// The time scheme. The default is [`Tableau::ark4`], or [`Tableau::ark4_seven_stages`] with an [accuracy](Self::accuracy).
    pub fn scheme(mut self, tableau: Tableau) -> Self {
        self.settings.tableau = Some(tableau);
        self
    }

    /// Whether the reactions are explicit or implicit in time. By default, adaptive steps find out.
    pub fn reactions(mut self, reactions: Reactions) -> Self {
        self.settings.reactions = reactions;
        self
    }

    /// The penalty on jumps.
    pub fn penalty(mut self, penalty: Penalty) -> Self {
        self.settings.penalty = penalty;
        self
    }

    /// How the factor of the implicit stages is stored.
    pub fn precision(mut self, precision: Precision) -> Self {
        self.settings.precision = precision;
        self
    }

    /// Whether implicit stages use a factor or an iteration. By default, the problem's size decides.
    pub fn linear_solver(mut self, solver: LinearSolver) -> Self {
        self.settings.linear_solver = solver;
        self
    }

    /// Limits all species to non-negative values, in every solution that the run shows.
    ///
    /// The limiter keeps the mass where it can; see [`Simulation::added_mass`] and
    /// [`max_added_mass`](Self::max_added_mass). It acts at the points that [`Solution::range`] looks at.
    ///
    /// [`Solution::range`]: crate::Solution::range
    pub fn keep_nonnegative(mut self) -> Self {
        self.settings.nonnegative = (0..self.problem.model.structure().species().len()).collect();
        self
    }

    /// Like [`keep_nonnegative`](Self::keep_nonnegative), for these species. Calls add up.
    pub fn keep_species_nonnegative(
        mut self,
        species: impl IntoIterator<Item = M::Species>,
    ) -> Self {
        let limited = &mut self.settings.nonnegative;
        limited.extend(species.into_iter().map(Into::into));
        limited.sort_unstable();
        limited.dedup();
        self
    }

    /// The share of a species' largest mass that the limiter may add before the run stops with an
    /// error. The default is 0.01, and `f64::INFINITY` allows any.
    pub fn max_added_mass(mut self, share: f64) -> Self {
        self.settings.max_added_mass = share;
        self
    }

    /// The bytes that the run may need, in place of the memory that the system has available.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// Checks the whole problem, discretises it, and returns the run at `t = 0`.
    ///
    /// # Errors
    /// If the model's parameters, the data or a setting are out of range, the penalty is too small
    /// to be coercive, or the problem may not fit in memory.
    pub fn build(self) -> Result<Simulation<'a, M, D>, Error> {
        let mut guarded = self.problem.checked()?;
        guarded.kinetics = guarded.kinetics.with_guarded_poles();
        let stepper = match Stepper::new(guarded, self.settings.clone()) {
            // A state that starts beyond a pole is no undershoot.
            Err(Error::Run(error)) if error.cause == BEYOND_POLE => {
                Stepper::new(self.problem.checked()?, self.settings)
            }
            stepper => stepper,
        };
        stepper.map(Simulation::new)
    }
}
