//! A run with the model's type erased: its steps, and the watch over them.

use std::sync::Arc;

use super::assembly::Recipe;
use crate::Error;
use crate::diagnosis::{
    DomainWatch, Watch, blame_term, inspect_transport, watch_aggregation, watch_fluxes,
};
use crate::error::{Cause, RunError, SetupError};
use crate::solution::State;
use crate::stepping::{
    Adaptive, Clock, Fixed, Grader, Halt, Lookout, Obstacle, Regime, Shown, Stepper,
    TIME_RESOLUTION,
};
use swip_linear::threads::awake;

const MAX_STEPS: f64 = 1e12;
/// Relative to the target, how far ahead a term with no value explains a collapse of the steps.
const JUST_AHEAD: f64 = 1e-6;

pub(super) enum Steps {
    Fixed(Fixed),
    Adaptive(Box<Adaptive>),
}

pub(super) struct Engine<'a> {
    pub recipe: Arc<Recipe<'a>>,
    pub stepper: Stepper<'a>,
    pub steps: Steps,
    pub lookout: Lookout,
    pub watch: Watch,
    pub domain: DomainWatch,
    /// None if the steps choose.
    pub regime: Option<Regime>,
    /// Whether a run that has taken no step still has the problem's initial data.
    pub is_pristine: bool,
}

impl Engine<'_> {
    /// The time that the user has reached, if it lies inside a step that is already taken.
    pub fn time_inside_step(&self) -> Option<f64> {
        match &self.steps {
            Steps::Fixed(_) => None,
            Steps::Adaptive(adaptive) => adaptive.time_inside_step(),
        }
    }

    fn time(&self) -> f64 {
        self.time_inside_step()
            .unwrap_or(self.stepper.progress.time)
    }

    pub fn check_target(&self, target: f64) -> Result<(), SetupError> {
        let (time, step) = (self.time(), self.recipe.settings.largest_step());
        self.recipe
            .problem
            .comm
            .require_same([time, target].map(f64::to_bits));
        if !(target.is_finite() && target >= time * (1.0 - TIME_RESOLUTION)) {
            return Err(SetupError::Target { time, target });
        }
        if target / step > MAX_STEPS {
            return Err(SetupError::TooManySteps {
                target,
                step,
                max: MAX_STEPS,
            });
        }
        Ok(())
    }

    /// Advances to `target`, or by one step towards it if `single`.
    pub fn advance(&mut self, target: f64, single: bool) -> Result<(), Error> {
        let discretisation = &self.stepper.system.discretisation;
        let is_parallel = discretisation
            .layout
            .is_parallel(discretisation.species_count());
        let mut advance = || {
            self.lookout.scan_until(&mut self.stepper, target);
            let start = self.time();
            while self.time() < target && !(single && self.time() > start) {
                self.step(target)?;
            }
            Ok(())
        };
        // Entering the pool once spares each stage a sleep and a wake-up of this thread.
        if is_parallel {
            awake::attended(advance)
        } else {
            advance()
        }
    }

    fn step(&mut self, target: f64) -> Result<(), Error> {
        let Self {
            stepper,
            steps,
            watch,
            recipe,
            ..
        } = self;
        let mut other_degrees = None;
        let mut grade = |stepper: &mut Stepper<'_>, step: f64| {
            if let Some(grader) = recipe.grader() {
                other_degrees = grader.judge(stepper, step)?;
            }
            Ok(other_degrees.is_none())
        };
        let (taken, start) = (stepper.progress.steps, stepper.progress.time);
        let outcome = match steps {
            Steps::Fixed(fixed) => fixed.step(stepper, target, |stepper, step| {
                watch.examine(stepper, step)?;
                grade(stepper, step)
            }),
            Steps::Adaptive(adaptive) => adaptive.step(stepper, target, grade),
        };
        if let Err(halt) = outcome {
            return self.overcome(halt, target);
        }
        if let Some(degrees) = other_degrees {
            self.regrade(degrees)?;
            self.lookout.scan_until(&mut self.stepper, target);
            return Ok(());
        }
        let Stepper {
            system,
            integrator,
            progress,
            ..
        } = stepper;
        if progress.steps == taken {
            return Ok(());
        }
        self.domain.examine(
            system,
            progress.time,
            &integrator.state,
            &mut progress.extents,
        )?;
        // Accepting a step has left its start in the result.
        let Stepper {
            integrator,
            progress,
            ..
        } = &*stepper;
        watch_fluxes(
            stepper,
            (start, &integrator.result),
            (progress.time, &integrator.state),
        )?;
        watch_aggregation(stepper, &watch.started_nonnegative).map_err(|error| match steps {
            Steps::Fixed(_) => watch.blame_step(stepper, progress.controller.step, error),
            Steps::Adaptive(_) => error,
        })
    }

    /// Explains a halt, unless it is a sudden event late in the run, which a fresh clock resolves.
    fn overcome(&mut self, halt: Halt, target: f64) -> Result<(), Error> {
        let reach = match self.steps {
            Steps::Fixed(_) => 2.0 * self.recipe.settings.largest_step(),
            Steps::Adaptive(_) => JUST_AHEAD * target,
        };
        let has_steady_data = matches!(
            halt,
            Halt::Collapse {
                obstacle: Obstacle::Tolerance,
                ..
            }
        );
        let error = blame_term(
            &self.stepper,
            reach,
            self.watch.explain(&self.stepper, halt),
        );
        if matches!(error, Error::Run(_)) {
            inspect_transport(&self.stepper, reach)?;
        }
        let progress = &mut self.stepper.progress;
        let is_bounded = matches!(
            error,
            Error::Run(RunError {
                cause: Cause::ToleranceNotMet,
                ..
            })
        );
        if is_bounded && has_steady_data && progress.clock.elapsed > 1e-6 * progress.time {
            progress.clock = Clock::at(progress.time);
            return Ok(());
        }
        Err(error)
    }

    /// Checks a run that an observer stops before its target.
    pub fn stop_early(&mut self) -> Result<(), Error> {
        self.check_accuracy()?;
        if self.time_inside_step().is_some() {
            return Ok(());
        }
        self.stepper
            .check_final_mass()
            .map_err(|halt| self.watch.explain(&self.stepper, halt))
    }

    /// Checks that the degrees have been enough for the state at the time reached.
    pub fn check_accuracy(&self) -> Result<(), Error> {
        let check = |grader: Grader| Ok(grader.check(&self.stepper, &self.unlimited_state())?);
        // Diffusion may yet smooth the initial data.
        self.recipe
            .grader()
            .filter(|_| self.time() > 0.0)
            .map_or(Ok(()), check)
    }

    /// Checks a solution that is interpolated inside a step.
    pub fn examine_shown(&self, shown: &State) -> Result<(), Error> {
        let (
            Some(time),
            Stepper {
                system,
                progress,
                integrator,
                ..
            },
        ) = (self.time_inside_step(), &self.stepper)
        else {
            return Ok(());
        };
        self.domain
            .examine_inside(system, time, &shown.vector, &progress.extents)?;
        watch_fluxes(
            &self.stepper,
            (progress.time, &integrator.state),
            (time, &shown.vector),
        )
    }

    /// Writes the solution at the time that the user has reached.
    pub fn show(&mut self, shown: Shown<'_>) {
        match &self.steps {
            Steps::Fixed(_) => self.stepper.show_state(shown),
            Steps::Adaptive(adaptive) => adaptive.show(&mut self.stepper, shown),
        }
    }

    /// The run's own state at the time that the user has reached, which the limiter has not shaped.
    pub fn unlimited_state(&self) -> State {
        let mut state = State {
            time: self.time(),
            ..self.stepper.state()
        };
        if let Steps::Adaptive(adaptive) = &self.steps {
            adaptive.interpolate(&self.stepper, &mut state.vector);
        }
        state
    }
}
