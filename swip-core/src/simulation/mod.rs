//! Running a problem through time.

mod digits;
mod fluxes;
#[cfg(feature = "unstable-kernels")]
mod kernels;
mod solver;
mod steadiness;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use steadiness::Steadiness;
use swip_kinetics::Model;

use crate::error::SetupError;
use crate::operator::Ledger;
use crate::problem::RegionBorders;
use crate::run::Run;
use crate::solution::State;
use crate::stage::ImplicitTerms;
use crate::stepping::{Shown, Stepper};
use crate::{Error, Solution, checkpoint};

pub use solver::Solver;

/// A run in progress, made by [`Solver::build`].
///
/// Steps use rayon's current thread pool. Results do not depend on the number of threads.
///
/// ```
/// # use swip_core::prelude::*;
/// # reaction_system! { struct Fisher { species { u } d(u)/dt = u * (1 - u); } }
/// # let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
/// let problem = Problem::new(&mesh, Fisher).diffusion(Fisher::u, 0.1).initial(|[x, _]| [0.1 * x]);
/// let mut run = problem.solver().build()?;
///
/// run.advance_to(1.0)?;
/// let is_half_full = run.advance_until(10.0, |solution| solution.integral(Fisher::u) > 0.5)?;
/// assert!(is_half_full && run.time() < 4.0);
/// # Ok::<(), swip_core::Error>(())
/// ```
pub struct Simulation<'a, M: Model, const D: usize = 2> {
    stepper: Stepper<'a>,
    solution: Solution<M, D>,
    /// By species, the mass that the limiter has added to the solution.
    added_mass: Vec<f64>,
    /// Made for the first flux that is asked of the solution, and kept for the others.
    ledger: OnceLock<Ledger>,
    borders: OnceLock<RegionBorders>,
}

/// An observer's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flow {
    /// Go on.
    Continue,
    /// Stop here; the run can be advanced again.
    Stop,
}

/// The work that a run has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Steps accepted.
    pub steps: u64,
    /// Those of them that treated the reactions or transport implicitly.
    pub implicit_steps: u64,
    /// Steps rejected and retried.
    pub rejections: u64,
    /// Factorisations since `build`, one per distinct operator and step size.
    pub factorisations: u64,
    /// Iterations of the [iterative solver](crate::LinearSolver) since `build`, over all species;
    /// zero with a direct one.
    pub linear_iterations: u64,
    /// Steps of single points since `build`, shared with the run or their own; zero unless some
    /// species [live at points](crate::Reactions::Automatic).
    pub point_steps: u64,
    /// The bytes that a step reads, for the project's own checks. It may change in any release.
    #[doc(hidden)]
    pub bytes_per_step: u64,
}

impl<'a, M: Model, const D: usize> Simulation<'a, M, D> {
    fn new(stepper: Stepper<'a>) -> Self {
        let discretisation = stepper.run.operator.modal().clone();
        let mut run = Self {
            stepper,
            added_mass: vec![0.0; discretisation.species_count()],
            solution: Solution::new(State::zero(discretisation)),
            ledger: OnceLock::new(),
            borders: OnceLock::new(),
        };
        run.show();
        run
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.solution.time()
    }

    /// The solution at [`time`](Self::time).
    pub fn solution(&self) -> &Solution<M, D> {
        &self.solution
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        let Run {
            operator,
            stages,
            progress,
            attempt,
            ..
        } = &self.stepper.run;
        let is_inside_step = attempt.reached.is_some();
        let is_implicit = stages.implicit != ImplicitTerms::Diffusion;
        Statistics {
            steps: progress.steps + u64::from(is_inside_step),
            implicit_steps: progress.implicit_steps + u64::from(is_inside_step && is_implicit),
            rejections: progress.rejections,
            factorisations: stages.diffusion.factorisations,
            linear_iterations: stages.linear_iterations(),
            point_steps: (operator.points.as_ref())
                .map_or(0, |points| points.point_steps.load(Ordering::Relaxed)),
            bytes_per_step: stages.bytes_per_step(operator) as u64,
        }
    }

    /// From now on, records at each place when a species first reaches the level of `activation`, and when
    /// it then first falls under that of `recovery`. An earlier record ends. See [`ActivationMap`](crate::output::ActivationMap).
    ///
    /// # Errors
    /// If the model lacks the species, a level is not finite, or that of recovery is the higher.
    pub fn record_activation(
        &mut self,
        species: M::Species,
        activation: f64,
        recovery: f64,
    ) -> Result<(), Error> {
        Ok((self.stepper).record_activation(species.into(), [activation, recovery])?)
    }

    /// The mass that [`Solver::keep_nonnegative`] has added to a species, where the neighbours
    /// could not make up for a negative cell mean.
    pub fn added_mass(&self, species: M::Species) -> f64 {
        self.added_mass[self.solution.index(species)]
    }

    /// Advances to exactly `target`.
    ///
    /// # Errors
    /// If `target` is in the past, the data are not finite, or the run cannot go on; see
    /// [`RunError`](crate::error::RunError). The run then keeps its last good state.
    pub fn advance_to(&mut self, target: f64) -> Result<(), Error> {
        self.stepper.check_target(target)?;
        self.advance(target, false)
    }

    /// Advances to `target`, and shows the run to `observer` after each step. Returns
    /// [`Flow::Stop`] if the observer stopped it.
    ///
    /// # Errors
    /// Those of [`advance_to`](Self::advance_to), and the observer's.
    pub fn advance_with(
        &mut self,
        target: f64,
        mut observer: impl FnMut(&Self) -> Result<Flow, Error>,
    ) -> Result<Flow, Error> {
        self.stepper.check_target(target)?;
        while self.time() < target {
            self.advance(target, true)?;
            if self.stops(observer(self))? {
                return self.stepper.stop_early().map(|()| Flow::Stop);
            }
        }
        Ok(Flow::Continue)
    }

    /// Advances to each of `times` in turn, and shows the run to `observer` there. Returns
    /// [`Flow::Stop`] if the observer stopped it.
    ///
    /// # Errors
    /// Those of [`advance_to`](Self::advance_to), and the observer's.
    pub fn advance_through(
        &mut self,
        times: impl IntoIterator<Item = f64>,
        mut observer: impl FnMut(&Self) -> Result<Flow, Error>,
    ) -> Result<Flow, Error> {
        for time in times {
            self.advance_to(time)?;
            if self.stops(observer(self))? {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Continue)
    }

    /// Advances until `condition` holds, now or after a step, but not past `latest`. Returns
    /// whether it came to hold.
    ///
    /// # Errors
    /// Those of [`advance_to`](Self::advance_to).
    pub fn advance_until(
        &mut self,
        latest: f64,
        mut condition: impl FnMut(&Solution<M, D>) -> bool,
    ) -> Result<bool, Error> {
        self.stepper.check_target(latest)?;
        let mut observer = |run: &Self| {
            Ok(if condition(run.solution()) {
                Flow::Stop
            } else {
                Flow::Continue
            })
        };
        Ok(self.stops(observer(self))? || self.advance_with(latest, observer)? == Flow::Stop)
    }

    /// Advances until the root mean square of each species' `∂w/∂t` over a step is at most `rate`,
    /// but not past `latest`. Returns whether that happened. No state is steady while a breakpoint
    /// lies ahead, a species gathers speed, or a seed grows.
    ///
    /// # Errors
    /// If `rate` is not positive, and those of [`advance_to`](Self::advance_to).
    pub fn advance_to_steady_state(&mut self, latest: f64, rate: f64) -> Result<bool, Error> {
        SetupError::require_positive("the steady state's rate of change", rate)?;
        let mut steadiness = Steadiness::new(rate, &self.solution.state);
        let observer = |run: &Self| {
            Ok(
                if steadiness.observe(&run.stepper.run, &run.solution.state) {
                    Flow::Stop
                } else {
                    Flow::Continue
                },
            )
        };
        Ok(self.advance_with(latest, observer)? == Flow::Stop)
    }

    /// Saves a checkpoint. The file is replaced whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written. The run can go on.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let saved = self
            .stepper
            .checkpoint(&self.solution.state, &self.added_mass);
        checkpoint::save(&saved, path.as_ref())
    }

    /// Continues from a checkpoint. With the same data and settings, the run goes on bit for bit
    /// as the one that saved it.
    ///
    /// # Errors
    /// If the file is damaged, or is from another mesh, model or degree. The run stays as it was.
    pub fn restore(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.ledger.take();
        self.stepper.restore(
            path.as_ref(),
            &mut Shown {
                state: &mut self.solution.state,
                added_mass: &mut self.added_mass,
            },
        )
    }

    /// The times of activation and recovery so far, if the run records them.
    pub(crate) fn activation_times(&self) -> Option<State> {
        self.stepper.activation_times()
    }

    /// The source plus the constant terms of a polynomial model, and a species with boundary data.
    pub(crate) fn forcing(&mut self, time: f64) -> Result<(State, Option<usize>), Error> {
        let operator = &mut self.stepper.run.operator;
        operator.window = [f64::NEG_INFINITY, f64::INFINITY];
        operator.source.expire();
        operator.prepare(time, 0.0, None)?;
        let modal = operator.modal();
        let (mut forcing, zeros) = (State::zero(modal.clone()), vec![0.0; modal.species_count()]);
        for (&cell, unit) in modal
            .space
            .cells
            .iter()
            .map(|cell| (cell, modal.space.mesh.cell(*cell).measure().sqrt()))
        {
            for (species, rate) in modal
                .kinetics
                .rates(cell, &zeros, &[])
                .into_iter()
                .enumerate()
            {
                forcing.vector[modal.range(cell, species).start] = rate * unit;
            }
        }
        for (sum, load) in forcing
            .vector
            .iter_mut()
            .zip(operator.source.loads.iter().flatten())
        {
            *sum += load;
        }
        Ok((forcing, operator.loaded_species()))
    }

    /// An observer that looks at a clock may stop on one process alone, which stops them all.
    fn stops(&self, answer: Result<Flow, Error>) -> Result<bool, Error> {
        let comm = self.solution.state.comm();
        Ok(comm.any(comm.conclude(answer)? == Flow::Stop))
    }

    fn advance(&mut self, target: f64, single: bool) -> Result<(), Error> {
        if self.time() >= target {
            return self.stepper.check_accuracy();
        }
        let outcome = self.stepper.advance(target, single);
        self.show();
        outcome?;
        if self.time() < target {
            Ok(())
        } else {
            self.stepper.check_accuracy()
        }
    }

    fn show(&mut self) {
        self.ledger.take();
        self.stepper.show(&mut Shown {
            state: &mut self.solution.state,
            added_mass: &mut self.added_mass,
        });
    }
}

impl<M: Model, const D: usize> fmt::Debug for Simulation<'_, M, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("solution", &self.solution)
            .field("statistics", &self.statistics())
            .finish_non_exhaustive()
    }
}
