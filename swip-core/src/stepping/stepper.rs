//! The state of a run, and one attempt at a step from it.

use std::sync::Arc;

use super::breakpoints::Breakpoints;
use super::halt::Halt;
use super::limiter::Limiter;
use super::progress::{Clock, Past, Progress};
use crate::solution::{Gauge, State};
use crate::system::{Anchor, Attempt, Change, Failure, SemiDiscrete, Start, Treatment};
use crate::time::Integrator;

/// A linearisation is renewed when a stage needs more corrections than this.
const STALE: f64 = 4.0;

/// What the user sees of a run.
pub(crate) struct Shown<'s> {
    pub state: &'s mut State,
    /// By species, the mass that the limiter has added to that state.
    pub added_mass: &'s mut [f64],
}

impl Shown<'_> {
    pub fn reborrow(&mut self) -> Shown<'_> {
        Shown {
            state: self.state,
            added_mass: self.added_mass,
        }
    }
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
        let (discretisation, count) = (&system.discretisation, gauge.readings.len());
        let mut stepper = Self {
            integrator: Integrator::new(
                system.plan.clone(),
                &discretisation.layout,
                discretisation.width(),
                initial.vector,
            ),
            progress: Progress {
                sizes: vec![0.0; count],
                added_mass: vec![0.0; count],
                past: vec![Past::default(); count],
                ..Progress::default()
            },
            system,
            gauge,
            limiter,
            breakpoints,
        };
        stepper.adopt_foreign_state();
        stepper
    }

    /// Takes in a state that no step of this run has made.
    pub fn adopt_foreign_state(&mut self) {
        self.system.set_time(self.progress.time);
        if let Some(limiter) = &mut self.limiter {
            limiter.adopt(
                &self.system.rates,
                &mut self.integrator.state,
                &mut self.progress,
            );
        }
        self.measure_state();
        self.note_sizes();
    }

    /// The last breakpoint or jump up to now, and the next.
    pub fn barriers(&self) -> [f64; 2] {
        let Progress { time, jump, .. } = self.progress;
        let [last, next] = self.breakpoints.around(time);
        if jump <= time {
            [last.max(jump), next]
        } else {
            [last, next.min(jump)]
        }
    }

    /// Makes data that jump at a barrier come from the next step's own side of it.
    pub fn open_window(&mut self) {
        let [last, next] = self.barriers();
        self.system.terms.window = [last.next_up(), next.next_down()];
    }

    /// Takes a step without changing the state, and measures its result.
    pub fn attempt(&mut self, step: f64) -> Result<(), Failure> {
        self.open_window();
        let Self {
            system,
            integrator,
            progress,
            ..
        } = self;
        system.begin(
            &Start {
                time: progress.time,
                state: &integrator.state,
                sizes: &progress.sizes,
                has_stiff_reactions: progress.regime.is_implicit,
            },
            step,
        )?;

        progress
            .anchor
            .take_if(|anchor| system.treatment == Treatment::Explicit || anchor.step != step);
        let has_old_anchor = self.progress.anchor.is_some();
        match self.attempt_from_anchor(step) {
            Err(Failure::Diverged { .. }) if has_old_anchor => {
                self.progress.anchor = None;
                self.attempt_from_anchor(step)?;
            }
            outcome => outcome?,
        }
        if !self.gauge.error.is_empty() {
            self.integrator.estimate_error(step, &mut self.gauge.error);
        }
        self.gauge
            .measure(&mut self.integrator.result, &self.progress.sizes);
        Ok(())
    }

    fn attempt_from_anchor(&mut self, step: f64) -> Result<(), Failure> {
        let Self {
            system,
            integrator,
            progress,
            ..
        } = self;
        if system.treatment != Treatment::Explicit && progress.anchor.is_none() {
            let time = system.terms.within_window(progress.time);
            progress.anchor = Some(Arc::new(Anchor {
                time,
                step,
                vector: integrator.state.clone(),
            }));
        }
        system.attempt(
            integrator,
            &Attempt {
                time: progress.time,
                step,
                sizes: &progress.sizes,
                anchor: progress.anchor.as_ref(),
            },
        )
    }

    /// The integrator's, at the start of the next step.
    pub fn state(&self) -> State {
        State {
            discretisation: self.system.discretisation.clone(),
            vector: self.integrator.state.clone(),
            time: self.progress.time,
        }
    }

    /// The last attempt, which was `step` long.
    pub fn change(&self, step: f64) -> Change<'_> {
        Change {
            start: &self.integrator.state,
            end: &self.integrator.result,
            step,
        }
    }

    /// Whether the last attempt changes a species by over this `share` of its size, on any cell.
    pub fn changes_by_more_than(&self, share: f64) -> bool {
        let (discretisation, Integrator { state, result, .. }) =
            (&self.system.discretisation, &self.integrator);
        let space = &discretisation.space;
        let own = space
            .own_cells()
            .iter()
            .map(|&cell| space.mesh.cell(cell))
            .any(|cell| {
                self.progress
                    .sizes
                    .iter()
                    .enumerate()
                    .any(|(species, size)| {
                        let unit = size * cell.measure().sqrt();
                        let square = |i: usize| ((result[i] - state[i]) / unit).powi(2);
                        discretisation
                            .range(cell.index(), species)
                            .map(square)
                            .sum::<f64>()
                            > share * share
                    })
            });
        space.comm().any(own)
    }

    /// Fails if the limiter would have added too much mass at a `fraction` of the last attempt.
    pub fn check_added_mass(&mut self, step: f64, fraction: f64, target: f64) -> Result<(), Halt> {
        let Some(limiter) = &mut self.limiter else {
            return Ok(());
        };
        self.integrator
            .interpolate(step, fraction, &mut limiter.trial);
        limiter.check_trial(
            &self.system.rates,
            &self.progress,
            [self.progress.time + fraction * step, target],
        )
    }

    /// The same for the state, at which the run stops.
    pub fn check_final_mass(&mut self) -> Result<(), Halt> {
        let Some(limiter) = &mut self.limiter else {
            return Ok(());
        };
        limiter.trial.copy_from_slice(&self.integrator.state);
        limiter.check_trial(&self.system.rates, &self.progress, [self.progress.time; 2])
    }

    /// Makes the last attempt, which was `step` long and ends at `time`, the state.
    pub fn commit(&mut self, step: f64, time: f64, clock: Clock) {
        if let Some(limiter) = &mut self.limiter {
            self.system.set_time(time);
            limiter.feed_back(
                &self.system.rates,
                step,
                &mut self.integrator.result,
                &mut self.progress,
            );
        }
        self.integrator.accept();
        self.note_sizes();
        let progress = &mut self.progress;
        progress
            .anchor
            .take_if(|_| self.system.corrections_per_stage() > STALE);
        progress.steps += 1;
        progress.implicit_steps += u64::from(self.system.treatment != Treatment::Explicit);
        (progress.time, progress.clock) = (time, clock);
    }

    /// Makes the solution at a `time` inside the last attempt the state.
    pub fn commit_inside(&mut self, step: f64, time: f64) {
        let part = self.progress.clock.until(time);
        let mut inside = std::mem::take(&mut self.integrator.result);
        self.integrator.interpolate(step, part / step, &mut inside);
        self.gauge.measure(&mut inside, &self.progress.sizes);
        self.integrator.result = inside;
        self.commit(part, time, Clock::at(time));
    }

    fn note_sizes(&mut self) {
        let Progress { sizes, past, .. } = &mut self.progress;
        for ((size, past), reading) in sizes.iter_mut().zip(past).zip(&self.gauge.readings) {
            *size = reading.size.value;
            past.largest_size = past.largest_size.max(*size);
        }
    }

    /// Leaves the state's own sizes in the gauge.
    pub fn measure_state(&mut self) {
        self.integrator
            .result
            .copy_from_slice(&self.integrator.state);
        self.gauge
            .measure(&mut self.integrator.result, &self.progress.sizes);
    }

    pub fn show_state(&mut self, shown: Shown<'_>) {
        shown.state.reshape(&self.system.discretisation);
        shown.state.vector.copy_from_slice(&self.integrator.state);
        self.finish_showing(self.progress.time, shown);
    }

    /// Shows the solution at a `time` inside the last attempt, which was `step` long.
    pub fn show_inside(&mut self, step: f64, time: f64, shown: Shown<'_>) {
        shown.state.reshape(&self.system.discretisation);
        self.interpolate(step, time, &mut shown.state.vector);
        self.finish_showing(time, shown);
    }

    pub fn interpolate(&self, step: f64, time: f64, vector: &mut [f64]) {
        self.integrator
            .interpolate(step, self.progress.clock.until(time) / step, vector);
        self.system.discretisation.space.partition.refresh(vector);
    }

    fn finish_showing(&mut self, time: f64, shown: Shown<'_>) {
        shown.state.time = time;
        shown.added_mass.copy_from_slice(&self.progress.added_mass);
        if let Some(limiter) = &self.limiter {
            limiter.limit(&mut shown.state.vector, shown.added_mass);
        }
    }
}
