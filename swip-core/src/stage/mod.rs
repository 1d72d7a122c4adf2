//! Solving the stages of one step: by one fused linear solve each, or by Newton's method.

mod coercivity;
mod conservation;
mod diffusion;
mod failure;
mod matrices;
mod memory;
mod newton;
mod ordering;
mod precision;
mod preconditioner;
mod scheme;
mod splitting;

use std::sync::Arc;

use self::conservation::Conservation;
use self::diffusion::DiffusionSolver;
use self::newton::{Newton, Workspace};
use self::preconditioner::NewtonPreconditioner;
use crate::error::SetupError;
use crate::operator::Operator;
use crate::pointwise::Pointwise;
use crate::solution::{Discretisation, Tolerance};
use crate::time::{Integrator, Plan};

pub(crate) use failure::Failure;
pub(crate) use memory::{Budget, Footprint};
pub use ordering::LinearSolver;
pub(crate) use ordering::Ordering;
pub use precision::Precision;
pub(crate) use preconditioner::LinearisationPoint;
pub(crate) use scheme::Scheme;
pub(crate) use splitting::{ImplicitTerms, Start};

/// The error that an iterative linear solve may leave, as a share of an adaptive step's tolerance.
/// A larger one saves iterations, and shows in the error estimate.
const SHARE_OF_TOLERANCE: f64 = 1e-2;
/// The same with fixed steps, as a share of the state. No estimate would notice a larger one.
const SHARE_WITH_FIXED_STEPS: f64 = 1e-9;

/// A stage needs up to about so many Newton corrections with a fresh Jacobian.
const USUAL_CORRECTIONS: usize = 4;
/// Fixed steps need so many more, since they have no tolerance and are solved to ten digits.
const FURTHER_WHEN_FIXED: usize = 2;
/// A Jacobian and its factors cost about as much as this many corrections.
const COST_OF_JACOBIAN: f64 = 20.0;

pub(crate) struct StageSolver {
    pub plan: Arc<Plan>,
    pub diffusion: DiffusionSolver,
    preconditioner: NewtonPreconditioner,
    /// Made when a step first needs Newton's method.
    workspace: Option<Workspace>,
    pub budget: Budget,
    /// By species; empty with fixed steps.
    tolerances: Vec<Tolerance>,
    keeps_reactions_explicit: bool,
    /// Those of the last attempt.
    pub implicit: ImplicitTerms,
    /// The longest step for which the last attempt's transport could have been explicit.
    pub explicit_limit: Option<f64>,
}

impl StageSolver {
    /// Without the size of a factor, the linear solver is iterative.
    pub fn new(
        discretisation: &Arc<Discretisation>,
        plan: Arc<Plan>,
        scheme: &Scheme,
        factor_bytes: Option<u64>,
        budget: Budget,
    ) -> Result<Self, SetupError> {
        Ok(Self {
            diffusion: DiffusionSolver::new(
                discretisation.clone(),
                plan.clone(),
                scheme,
                factor_bytes,
            )?,
            preconditioner: NewtonPreconditioner::new(
                discretisation.clone(),
                scheme.linear_solver,
                &budget,
            ),
            workspace: None,
            plan,
            budget,
            tolerances: scheme.tolerances.clone(),
            keeps_reactions_explicit: scheme.keeps_reactions_explicit,
            implicit: ImplicitTerms::Diffusion,
            explicit_limit: None,
        })
    }

    /// Takes a step from the integrator's state, and leaves its result and its slopes there.
    ///
    /// Newton's method keeps the Jacobian at the given `point` if that is for a step of this length.
    /// Otherwise the start of the step becomes the point.
    pub fn attempt(
        &mut self,
        operator: &mut Operator<'_>,
        integrator: &mut Integrator,
        (start, step): (&Start<'_>, f64),
        point: &mut Option<Arc<LinearisationPoint>>,
    ) -> Result<(), Failure> {
        self.split(operator, start, &integrator.state, step)?;
        let is_linear = self.implicit == ImplicitTerms::Diffusion;
        point.take_if(|point| is_linear || point.step != step);
        let is_inherited = point.is_some();
        if !is_linear && !is_inherited {
            *point = Some(Arc::new(LinearisationPoint {
                time: operator.within_window(start.time),
                step,
                vector: integrator.state.clone(),
                values: operator
                    .points
                    .as_ref()
                    .map_or_else(Vec::new, Pointwise::values),
            }));
        }
        let outcome = self.solve_stages(operator, integrator, (start, step), point.as_ref());
        self.diffusion.check(step)?;
        match outcome {
            Err(Failure::Diverged { .. }) if is_inherited => Err(Failure::StaleJacobian),
            outcome => outcome,
        }
    }

    fn solve_stages(
        &mut self,
        operator: &Operator<'_>,
        integrator: &mut Integrator,
        (start, step): (&Start<'_>, f64),
        point: Option<&Arc<LinearisationPoint>>,
    ) -> Result<(), Failure> {
        let Self {
            diffusion,
            preconditioner,
            tolerances,
            ..
        } = self;
        if let Some(point) = point {
            preconditioner.linearise(point, (operator, self.implicit), diffusion)?;
        } else {
            preconditioner.forget();
            diffusion.prepare(step)?;
        }
        let share = |species: usize| match tolerances.get(species) {
            Some(tolerance) => SHARE_OF_TOLERANCE * tolerance.share_of(start.sizes[species]),
            None => SHARE_WITH_FIXED_STEPS,
        };
        diffusion.stiffness.aim(&integrator.state, &share);
        if point.is_none() && !diffusion.needs_iteration(step) {
            return Ok(integrator.attempt(&mut diffusion.stiffness, operator, step)?);
        }
        let work = self.workspace.get_or_insert_with(|| {
            Workspace::new(
                &operator.discretisation,
                Conservation::of_residuals(operator, diffusion),
            )
        });
        let mut newton = Newton {
            work,
            diffusion,
            operator,
            rates: operator.rates_at(start.time),
            preconditioner,
            implicit: self.implicit,
            sizes: start.sizes,
        };
        newton.begin(&integrator.state, tolerances)?;
        integrator.attempt_by_stages(&mut newton, step)
    }

    /// Whether a new Jacobian would pay, after so many `steps` with the present one. That is when
    /// the corrections that it has cost so far, taken to have risen evenly, are worth a new one.
    pub fn is_jacobian_stale(&self, steps: f64) -> bool {
        let stages = self.plan.stages.iter();
        let solves = stages.filter(|stage| stage.shift.is_some()).count();
        let usual =
            USUAL_CORRECTIONS + usize::from(self.tolerances.is_empty()) * FURTHER_WHEN_FIXED;
        let is_slow = |work: &Workspace| {
            let excess = work.corrections.saturating_sub(usual * solves);
            work.has_renewed || 0.5 * excess as f64 * (steps + 1.0) > COST_OF_JACOBIAN
        };
        self.workspace.as_ref().is_some_and(is_slow)
    }

    /// Frees the factors' memory. A later attempt makes them again.
    pub fn release_factors(&mut self) {
        self.preconditioner.forget();
        self.diffusion.release();
    }

    /// Goes on counting from a solver that this one replaces.
    pub fn count_work_of(&mut self, earlier: &Self) {
        self.diffusion.factorisations += earlier.diffusion.factorisations;
        self.preconditioner.iterations += earlier.linear_iterations();
    }

    /// The iterations of all linear solves so far.
    pub fn linear_iterations(&self) -> u64 {
        self.diffusion.stiffness.iterations + self.preconditioner.iterations
    }

    /// The bytes of matrices, factors and quadrature data that a step goes through. A factor counts
    /// once per stage, since its second reading comes from the caches.
    pub fn bytes_per_step(&self, operator: &Operator<'_>) -> usize {
        let [product, solve] = self.diffusion.stiffness.bytes();
        let stages = self.plan.stages.iter();
        let linear = stages.map(|stage| stage.shift.map_or(product, |_| solve));
        linear.map(|bytes| bytes + operator.reaction.bytes()).sum()
    }
}
