//! A run with the model's type erased: its steps, and the watch over them.

use super::settings::{Settings, Stepping};
use crate::checkpoint::Checkpoint;
use crate::diagnosis::{
    DomainWatch, Watch, blame_term, inspect_transport, watch_aggregation, watch_fluxes,
};
use crate::error::{Cause, RunError, SetupError};
use crate::problem::Checked;
use crate::solution::{Gauge, State};
use crate::stepping::{
    Adaptive, Breakpoints, Clock, Fixed, Halt, Limiter, Lookout, Obstacle, Progress, Regime, Shown,
    Stepper, TIME_RESOLUTION,
};
use crate::system::{Need, SemiDiscrete};
use crate::{Error, Reactions, awake};

const MAX_STEPS: f64 = 1e12;
/// Relative to the target, how far ahead a term with no value explains a collapse of the steps.
const JUST_AHEAD: f64 = 1e-6;

enum Steps {
    Fixed(Fixed),
    Adaptive(Box<Adaptive>),
}

pub(super) struct Engine<'a> {
    pub stepper: Stepper<'a>,
    steps: Steps,
    lookout: Lookout,
    watch: Watch,
    domain: DomainWatch,
    largest_step: f64,
    /// None if the steps choose.
    regime: Option<Regime>,
}

impl<'a> Engine<'a> {
    pub fn new(problem: Checked<'a>, settings: Settings) -> Result<Self, Error> {
        let has_transport = !problem.laws.is_empty();
        settings.check(problem.kinetics.species, has_transport)?;
        let scheme = settings.scheme(problem.kinetics.species);
        let largest_step = settings.largest_step();
        let is_adaptive = matches!(settings.stepping, Stepping::Adaptive(_));
        let is_implicit = match settings.reactions {
            Reactions::Automatic => has_transport && !is_adaptive,
            chosen => chosen == Reactions::Implicit,
        };
        let (system, initial) = SemiDiscrete::new(
            problem,
            &scheme,
            if is_implicit {
                Need::Implicit
            } else {
                Need::Explicit
            },
        )?;
        let switches = is_adaptive
            && settings.reactions == Reactions::Automatic
            && system.plan.suits_any_stiffness;

        let mut watch = Watch::new(&initial, &scheme.tableau.explicit);
        let gauge = Gauge::new(system.discretisation.clone(), scheme.tolerances);
        let limited = Some(settings.nonnegative).filter(|species| !species.is_empty());
        let limiter =
            limited.map(|species| Limiter::new(&system, species, settings.max_added_mass));
        let breakpoints = Breakpoints::new(
            settings.breakpoints,
            if is_adaptive { 0.0 } else { TIME_RESOLUTION },
        );
        let mut stepper = Stepper::new(system, initial, gauge, limiter, breakpoints);
        stepper.progress.regime = Regime::fixed(is_implicit);
        let domain = DomainWatch::new(
            &stepper.system,
            &stepper.integrator.state,
            &mut stepper.progress.extents,
        )?;
        inspect_transport(&stepper, 0.0)?;
        let steps = match settings.stepping {
            Stepping::Fixed(_) => Steps::Fixed(Fixed::new(&mut stepper, largest_step)?),
            Stepping::Adaptive(tolerance) => Steps::Adaptive(Box::new(Adaptive::new(
                &scheme.tableau,
                tolerance,
                largest_step,
                switches,
            ))),
        };
        watch.restart(&mut stepper);
        let regime = (!switches).then_some(stepper.progress.regime);
        Ok(Self {
            stepper,
            steps,
            lookout: Lookout::default(),
            watch,
            domain,
            largest_step,
            regime,
        })
    }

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
        let (time, step) = (self.time(), self.largest_step);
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
            ..
        } = self;
        let (taken, start) = (stepper.progress.steps, stepper.progress.time);
        let outcome = match steps {
            Steps::Fixed(fixed) => fixed.step(stepper, target, |stepper, step| {
                watch.examine(stepper, step)
            }),
            Steps::Adaptive(adaptive) => adaptive.step(stepper, target),
        };
        if let Err(halt) = outcome {
            return self.overcome(halt, target);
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
        watch_aggregation(stepper, &watch.started_nonnegative)
    }

    /// Explains a halt, unless it is a sudden event late in the run, which a fresh clock resolves.
    fn overcome(&mut self, halt: Halt, target: f64) -> Result<(), Error> {
        let reach = match self.steps {
            Steps::Fixed(_) => 2.0 * self.largest_step,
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
        if self.time_inside_step().is_some() {
            return Ok(());
        }
        self.stepper
            .check_final_mass()
            .map_err(|halt| self.watch.explain(&self.stepper, halt))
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
        let Stepper {
            system, integrator, ..
        } = &self.stepper;
        let mut state = State {
            discretisation: system.discretisation.clone(),
            vector: integrator.state.clone(),
            time: self.time(),
        };
        if let Steps::Adaptive(adaptive) = &self.steps {
            adaptive.interpolate(&self.stepper, &mut state.vector);
        }
        state
    }

    pub fn checkpoint(&self, shown: &State, shown_mass: &[f64]) -> Checkpoint {
        let Stepper {
            integrator,
            progress,
            ..
        } = &self.stepper;
        Checkpoint {
            shown: shown.clone(),
            shown_mass: shown_mass.to_vec(),
            progress: progress.clone(),
            start: State {
                discretisation: shown.discretisation.clone(),
                vector: integrator.state.clone(),
                time: progress.time,
            },
        }
    }

    pub fn restore(&mut self, saved: Checkpoint, mut shown: Shown<'_>) {
        let Checkpoint {
            shown: solution,
            shown_mass,
            mut progress,
            start,
        } = saved;
        progress.regime = self.regime.unwrap_or(progress.regime);
        progress.regime.is_implicit &= self.stepper.system.budget.check(Need::Implicit).is_ok();
        // The first version of the format has no sizes.
        if !progress.sizes.is_empty() {
            self.resume(progress.clone(), &start);
            if let Steps::Adaptive(adaptive) = &mut self.steps {
                adaptive.retake(&mut self.stepper, solution.time);
            }
            self.show(shown.reborrow());
            if shown.state.time == solution.time && shown.state.vector == solution.vector {
                return;
            }
        }

        // With other data or settings the step would differ, and change the past.
        let (time, sizes) = (solution.time, vec![0.0; shown_mass.len()]);
        self.resume(
            Progress {
                time,
                clock: Clock::at(time),
                jump: 0.0,
                anchor: None,
                sizes,
                added_mass: shown_mass.clone(),
                ..progress
            },
            &solution,
        );
        self.stepper.adopt_foreign_state();
        if let Steps::Adaptive(adaptive) = &mut self.steps {
            adaptive.retake(&mut self.stepper, time);
        }
        if self
            .stepper
            .limiter
            .as_ref()
            .is_none_or(|limiter| limiter.could_show(&solution))
        {
            *shown.state = solution;
            shown.added_mass.copy_from_slice(&shown_mass);
        } else {
            self.show(shown);
        }
    }

    fn resume(&mut self, progress: Progress, start: &State) {
        self.stepper.integrator.state.copy_from_slice(&start.vector);
        self.stepper.progress = progress;
        self.lookout.restart(&mut self.stepper);
        self.watch.restart(&mut self.stepper);
        self.domain
            .restart(&self.stepper.system, start.time, &start.vector);
    }
}
