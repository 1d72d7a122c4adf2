//! A run with the model's type erased: its state, and the steps that advance it.

use super::gauge::Gauge;
use super::limiter::Limiter;
use super::settings::{Settings, Stepping, TIME_RESOLUTION};
use super::system::SemiDiscrete;
use crate::error::SetupError;
use crate::problem::Checked;
use crate::solution::State;
use crate::time::{Controller, Integrator};
use crate::{Error, awake};

const MAX_STEPS: f64 = 1e12;

/// With the state, all that decides how a run goes on.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Progress {
    /// The time of the integrator's state.
    pub time: f64,
    /// With fixed steps, it only remembers the last one.
    pub controller: Controller,
    pub steps: u64,
    pub rejections: u64,
    /// By species.
    pub added_mass: Vec<f64>,
}

/// An adaptive step that is accepted, but ends after the time that the user has reached.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub step: f64,
    pub end: f64,
    pub error: f64,
}

pub(super) struct Engine<'a> {
    pub system: SemiDiscrete<'a>,
    pub settings: Settings,
    pub integrator: Integrator,
    pub gauge: Gauge,
    pub limiter: Option<Limiter>,
    pub progress: Progress,
    pub pending: Option<Pending>,
    /// The mass that limiting the last attempt added, by species.
    attempt_mass: Vec<f64>,
    /// By species, the mass that the limiter has added to the solution last published.
    pub published_mass: Vec<f64>,
    /// The time that the user has reached. It lies in the pending step, if there is one.
    pub time: f64,
    pub embedded_order: usize,
    /// Each species' smallest size and dip since it was last found sound.
    pub calm: Vec<[f64; 2]>,
    pub started_nonnegative: Vec<bool>,
}

impl<'a> Engine<'a> {
    pub fn new(problem: Checked<'a>, mut settings: Settings) -> Result<Self, Error> {
        let species = problem.kinetics.species;
        settings.check(species)?;
        if let (Stepping::Fixed(step), Some(largest)) = (&mut settings.stepping, settings.max_step)
        {
            *step = step.min(largest);
        }
        let (system, initial) = SemiDiscrete::new(problem, &settings)?;
        let discretisation = system.discretisation.clone();
        let limited = Some(settings.nonnegative.clone()).filter(|species| !species.is_empty());
        let started_nonnegative = (0..species)
            .map(|s| initial.cell_means(s).iter().all(|&mean| mean >= 0.0))
            .collect();
        let mut engine = Self {
            integrator: Integrator::new(
                system.plan.clone(),
                &discretisation.layout,
                discretisation.width(),
                initial.vector,
            ),
            gauge: Gauge::new(discretisation.clone(), settings.tolerances(species)),
            limiter: limited.map(|species| Limiter::new(discretisation, species)),
            progress: Progress {
                added_mass: vec![0.0; species],
                ..Progress::default()
            },
            pending: None,
            attempt_mass: vec![0.0; species],
            published_mass: vec![0.0; species],
            time: 0.0,
            embedded_order: settings.tableau.embedded_order().unwrap_or(0),
            calm: Vec::new(),
            started_nonnegative,
            system,
            settings,
        };
        // The integrator starts with the initial data as its result, too.
        engine.limit_attempt();
        engine.adopt_attempt();
        if let Stepping::Fixed(step) = engine.settings.stepping {
            engine.prepare_fixed_steps(step)?;
        }
        engine.restart_watch();
        Ok(engine)
    }

    pub fn check_target(&self, target: f64) -> Result<(), SetupError> {
        if !(target.is_finite() && target >= self.time * (1.0 - TIME_RESOLUTION)) {
            return Err(SetupError::Target {
                time: self.time,
                target,
            });
        }
        let step = self.settings.largest_step();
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
        let is_parallel = self
            .system
            .discretisation
            .layout
            .is_parallel(self.calm.len());
        let mut advance = || {
            let start = self.time;
            while self.time < target && !(single && self.time > start) {
                match self.settings.stepping {
                    Stepping::Fixed(largest) => self.fixed_step(target, largest)?,
                    Stepping::Adaptive(_) => self.adaptive_step(target)?,
                }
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

    /// Depends only on the progress and the target, so a restored run takes the very same steps.
    fn fixed_step(&mut self, target: f64, largest: f64) -> Result<(), Error> {
        let target = target.min(self.settings.breakpoints_around(self.time)[1]);
        let (span, slack) = (target - self.time, TIME_RESOLUTION * target);
        let count = ((span - slack) / largest).ceil();
        if count < 1.0 {
            (self.time, self.progress.time) = (target, target);
            return Ok(());
        }
        let fits =
            |step: &f64| (count * step - span).abs() <= slack * (1.0 + span / largest).min(100.0);
        let step = [largest, self.progress.controller.step]
            .into_iter()
            .find(fits)
            .unwrap_or(span / count);
        self.attempt(step)?;
        self.watch(step)?;
        self.limit_attempt();
        self.progress.controller.step = step;
        // Counting back from the target keeps rounding errors from adding up.
        self.commit(target - (count - 1.0) * step);
        Ok(())
    }

    pub fn attempt(&mut self, step: f64) -> Result<(), Error> {
        let Self {
            system,
            integrator,
            gauge,
            progress,
            settings,
            ..
        } = self;
        // Data that jump at a breakpoint are taken from the step's own side of it.
        let [after, before] = settings.breakpoints_around(progress.time);
        system.terms.window = [after.next_up(), before.next_down()];
        system.prepare(progress.time, step, &integrator.state)?;
        integrator.attempt(
            &mut system.implicit.stiffness,
            &system.terms,
            progress.time,
            step,
        )?;
        if let Some(error) = gauge.error_estimate() {
            integrator.estimate_error(step, error);
        }
        gauge.measure(&mut integrator.result);
        Ok(())
    }

    pub fn limit_attempt(&mut self) {
        if let Some(limiter) = &mut self.limiter {
            limiter.apply(&mut self.integrator.result);
            self.attempt_mass.fill(0.0);
            limiter.add_masses(&mut self.attempt_mass);
        }
    }

    fn adopt_attempt(&mut self) {
        self.integrator.accept();
        self.progress
            .added_mass
            .iter_mut()
            .zip(&self.attempt_mass)
            .for_each(|(total, mass)| *total += mass);
    }

    /// Makes the last attempt, which ends at `end`, the state.
    pub fn commit(&mut self, end: f64) {
        self.adopt_attempt();
        self.progress.steps += 1;
        (self.progress.time, self.time) = (end, self.time.max(end));
    }

    /// Writes the solution at the time that the user has reached.
    pub fn publish(&mut self, state: &mut State) {
        state.time = self.time;
        self.published_mass
            .copy_from_slice(&self.progress.added_mass);
        match self.pending {
            Some(Pending { step, .. }) if self.time > self.progress.time => {
                self.integrator.interpolate(
                    step,
                    (self.time - self.progress.time) / step,
                    &mut state.vector,
                );
                if let Some(limiter) = &mut self.limiter {
                    limiter.apply(&mut state.vector);
                    limiter.add_masses(&mut self.published_mass);
                }
            }
            _ => {
                state.time = self.progress.time;
                state.vector.copy_from_slice(&self.integrator.state);
            }
        }
    }
}
