//! The state of a run, and one attempt at a step from it.

use super::breakpoints::Breakpoints;
use super::gauge::Gauge;
use super::limiter::Limiter;
use crate::Error;
use crate::solution::State;
use crate::system::SemiDiscrete;
use crate::time::{Controller, Integrator};

/// With the state, all that decides how a run goes on.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    /// The time of the integrator's state.
    pub time: f64,
    /// With fixed steps, it only remembers the last one.
    pub controller: Controller,
    pub steps: u64,
    pub rejections: u64,
    /// By species.
    pub added_mass: Vec<f64>,
    /// Each species' lowest and highest cell mean so far, if the model is a general one.
    pub extents: Vec<[f64; 2]>,
}

/// What the user sees of a run.
pub(crate) struct Shown<'s> {
    pub state: &'s mut State,
    /// By species, the mass that the limiter has added to that state.
    pub added_mass: &'s mut [f64],
}

pub(crate) struct Stepper<'a> {
    pub system: SemiDiscrete<'a>,
    pub integrator: Integrator,
    pub gauge: Gauge,
    pub limiter: Option<Limiter>,
    pub progress: Progress,
    pub breakpoints: Breakpoints,
}

impl<'a> Stepper<'a> {
    pub fn new(
        system: SemiDiscrete<'a>,
        initial: State,
        gauge: Gauge,
        limiter: Option<Limiter>,
        breakpoints: Breakpoints,
    ) -> Self {
        let discretisation = &system.discretisation;
        let mut stepper = Self {
            integrator: Integrator::new(
                system.plan.clone(),
                &discretisation.layout,
                discretisation.width(),
                initial.vector,
            ),
            progress: Progress {
                added_mass: vec![0.0; discretisation.species_count()],
                ..Progress::default()
            },
            system,
            gauge,
            limiter,
            breakpoints,
        };
        // The integrator starts with the initial data as its result, too.
        stepper.adopt_attempt();
        stepper
    }

    /// Takes a step without changing the state, and measures its result.
    pub fn attempt(&mut self, step: f64) -> Result<(), Error> {
        let Self {
            system,
            integrator,
            gauge,
            progress,
            breakpoints,
            ..
        } = self;
        // Data that jump at a breakpoint are taken from the step's own side of it.
        let [after, before] = breakpoints.around(progress.time);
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

    /// Makes the last attempt, which ends at `end`, the state.
    pub fn commit(&mut self, end: f64) {
        self.adopt_attempt();
        self.progress.steps += 1;
        self.progress.time = end;
    }

    fn adopt_attempt(&mut self) {
        if let Some(limiter) = &mut self.limiter {
            limiter.apply(&mut self.integrator.result);
            limiter.add_masses(&mut self.progress.added_mass);
        }
        self.integrator.accept();
    }

    /// Leaves the state's own sizes in the gauge.
    pub fn measure_state(&mut self) {
        self.integrator
            .result
            .copy_from_slice(&self.integrator.state);
        self.gauge.measure(&mut self.integrator.result);
    }

    pub fn show_state(&self, shown: Shown<'_>) {
        shown.state.time = self.progress.time;
        shown.state.vector.copy_from_slice(&self.integrator.state);
        shown.added_mass.copy_from_slice(&self.progress.added_mass);
    }

    /// Shows the solution at a `time` inside the last attempt, which was `step` long.
    pub fn show_inside(&mut self, step: f64, time: f64, shown: Shown<'_>) {
        shown.state.time = time;
        shown.added_mass.copy_from_slice(&self.progress.added_mass);
        let fraction = (time - self.progress.time) / step;
        self.integrator
            .interpolate(step, fraction, &mut shown.state.vector);
        if let Some(limiter) = &mut self.limiter {
            limiter.apply(&mut shown.state.vector);
            limiter.add_masses(shown.added_mass);
        }
    }
}
