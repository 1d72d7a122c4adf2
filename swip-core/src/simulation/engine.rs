//! A run with the model's type erased: its steps, and the watch over them.

use super::settings::{Settings, Stepping};
use crate::checkpoint::Checkpoint;
use crate::diagnosis::{DomainWatch, Watch, blame_term};
use crate::error::SetupError;
use crate::problem::Checked;
use crate::solution::State;
use crate::stepping::{
    Adaptive, Breakpoints, Fixed, Gauge, Halt, Limiter, Progress, Shown, Stepper, TIME_RESOLUTION,
};
use crate::system::SemiDiscrete;
use crate::{Error, awake};

const MAX_STEPS: f64 = 1e12;
/// Relative to the target, how far ahead a term with no value explains a collapse of the steps.
const JUST_AHEAD: f64 = 1e-6;

enum Steps {
    Fixed(Fixed),
    Adaptive(Adaptive),
}

pub(super) struct Engine<'a> {
    pub stepper: Stepper<'a>,
    steps: Steps,
    watch: Watch,
    domain: DomainWatch,
    largest_step: f64,
}

impl<'a> Engine<'a> {
    pub fn new(problem: Checked<'a>, settings: Settings) -> Result<Self, Error> {
        let species = problem.kinetics.species;
        settings.check(species)?;
        let (system, initial) = SemiDiscrete::new(problem, &settings.scheme(species))?;
        let (discretisation, largest_step) =
            (system.discretisation.clone(), settings.largest_step());
        let mut watch = Watch::new(&initial);
        let gauge = Gauge::new(discretisation.clone(), settings.tolerances(species));
        let limited = Some(settings.nonnegative).filter(|species| !species.is_empty());
        let limiter = limited.map(|species| Limiter::new(discretisation, species));
        let mut stepper = Stepper::new(
            system,
            initial,
            gauge,
            limiter,
            Breakpoints(settings.breakpoints),
        );
        let domain = DomainWatch::new(
            &stepper.system,
            &stepper.integrator.state,
            &mut stepper.progress.extents,
        )?;
        let steps = match settings.stepping {
            Stepping::Fixed(_) => Steps::Fixed(Fixed::new(&mut stepper, largest_step)?),
            Stepping::Adaptive(_) => Steps::Adaptive(Adaptive::new(
                largest_step,
                settings.tableau.embedded_order().unwrap_or(0),
            )),
        };
        watch.restart(&mut stepper);
        Ok(Self {
            stepper,
            steps,
            watch,
            domain,
            largest_step,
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
            let start = self.time();
            while self.time() < target && !(single && self.time() > start) {
                self.step_within_domain(target)?;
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

    fn step_within_domain(&mut self, target: f64) -> Result<(), Error> {
        let start = self.stepper.progress.time;
        let reach = match self.steps {
            Steps::Fixed(_) => 2.0 * self.largest_step,
            Steps::Adaptive(_) => JUST_AHEAD * target,
        };
        self.step(target)
            .map_err(|error| blame_term(&self.stepper, reach, error))?;
        let Stepper {
            system,
            integrator,
            progress,
            ..
        } = &mut self.stepper;
        if progress.time == start {
            return Ok(());
        }
        self.domain.examine(
            system,
            progress.time,
            &integrator.state,
            &mut progress.extents,
        )
    }

    /// Checks a solution that is interpolated inside a step.
    pub fn examine_shown(&self, shown: &State) -> Result<(), Error> {
        let Stepper {
            system, progress, ..
        } = &self.stepper;
        match self.time_inside_step() {
            Some(time) => {
                self.domain
                    .examine_inside(system, time, &shown.vector, &progress.extents)
            }
            None => Ok(()),
        }
    }

    fn step(&mut self, target: f64) -> Result<(), Error> {
        let Self {
            stepper,
            steps,
            watch,
            ..
        } = self;
        match steps {
            Steps::Fixed(fixed) => fixed.step(stepper, target, |stepper, step| {
                watch.examine(stepper, step)
            }),
            Steps::Adaptive(adaptive) => {
                adaptive.step(stepper, target).map_err(|halt| match halt {
                    Halt::Collapse {
                        species,
                        cell,
                        step,
                    } => watch
                        .suspect(stepper, species, cell)
                        .judge_collapse(step)
                        .into(),
                    Halt::Error(error) => error,
                })
            }
        }
    }

    /// Writes the solution at the time that the user has reached.
    pub fn show(&mut self, shown: Shown<'_>) {
        match &self.steps {
            Steps::Fixed(_) => self.stepper.show_state(shown),
            Steps::Adaptive(adaptive) => adaptive.show(&mut self.stepper, shown),
        }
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

    pub fn restore(&mut self, saved: Checkpoint, shown: Shown<'_>) {
        let Checkpoint {
            shown: mut solution,
            mut shown_mass,
            progress,
            start,
        } = saved;
        let limiter = self.stepper.limiter.as_mut();
        let is_changed =
            limiter.is_some_and(|limiter| limiter.mend(&mut solution, &mut shown_mass));
        // With other data or settings the step would differ, and change the past.
        if is_changed || !self.resume(progress.clone(), &start, &solution) {
            let progress = Progress {
                time: solution.time,
                added_mass: shown_mass.clone(),
                ..progress
            };
            self.resume(progress, &solution, &solution);
        }
        *shown.state = solution;
        shown.added_mass.copy_from_slice(&shown_mass);
    }

    /// Goes on from `start`, and tells whether that leads to the very `solution`.
    fn resume(&mut self, progress: Progress, start: &State, solution: &State) -> bool {
        let (mut again, mut added_mass) = (solution.clone(), progress.added_mass.clone());
        self.stepper.integrator.state.copy_from_slice(&start.vector);
        self.stepper.progress = progress;
        self.watch.restart(&mut self.stepper);
        self.domain
            .restart(&self.stepper.system, start.time, &start.vector);
        if let Steps::Adaptive(adaptive) = &mut self.steps {
            adaptive.retake(&mut self.stepper, solution.time);
        }
        self.show(Shown {
            state: &mut again,
            added_mass: &mut added_mass,
        });
        again.time == solution.time && again.vector == solution.vector
    }
}
