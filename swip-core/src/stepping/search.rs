//! Finding the next adaptive step.

use super::assumed::{Assumed, Rise};
use super::breakpoints::TIME_RESOLUTION;
use super::halt::{Halt, Obstacle};
use super::progress::Clock;
use super::stepper::Stepper;
use super::verdict::{Births, Judge, Leeway, Verdict, is_newborn};
use crate::error::{Error, SetupError};
use crate::solution::{Reading, Tolerance};
use crate::space::Scan;
use crate::system::Failure;
use crate::time::Controller;

/// A step this small, relative to the time that it is added to, has collapsed.
const COLLAPSED: f64 = 2.0 * TIME_RESOLUTION;
const MAX_REJECTIONS_IN_A_ROW: usize = 100;
/// Data that change by this share in a collapsed step are not resolved by the clock.
const ABRUPT: f64 = 1e-3;
/// Unless they ramp up from an event that lies within this share of the time.
const JUST_AFTER: f64 = 1e-9;
/// The error that stands for an iteration that failed; the step shrinks about fourfold.
const DIVERGED: f64 = 100.0;

/// A run is given up if rounding would hold it to more steps than this.
const MOST_STEPS_AHEAD: f64 = 1e5;

/// An attempt that is accepted.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub step: f64,
    /// At its end.
    pub time: f64,
    pub clock: Clock,
    pub verdict: Verdict,
}

pub(super) struct Search<'s, 'a> {
    stepper: &'s mut Stepper<'a>,
    judge: &'s Judge,
    max_step: f64,
    target: f64,
    /// A time not to go past, although nothing jumps there.
    stop: f64,
    leeway: Leeway,
}

/// What came of one attempt.
enum Outcome {
    Accepted(Verdict),
    Rejected(Verdict, Obstacle),
    /// The attempt crossed a time that the next is to stop at.
    Overshot,
}

impl<'s, 'a> Search<'s, 'a> {
    pub fn new(
        stepper: &'s mut Stepper<'a>,
        judge: &'s Judge,
        max_step: f64,
        target: f64,
        stop: f64,
    ) -> Self {
        let births = Births::new(stepper.progress.sizes.len(), target - stepper.progress.time);
        Self {
            stepper,
            judge,
            max_step,
            target,
            stop,
            leeway: Leeway {
                births,
                blur: 0.0,
                rise: None,
            },
        }
    }

    pub fn run(mut self) -> Result<Found, Halt> {
        let [last, _] = self.stepper.barriers();
        if last > self.stepper.progress.clock.origin {
            self.stepper.progress.clock = Clock::at(self.stepper.progress.time);
        }
        if self.stepper.progress.controller.step == 0.0 {
            self.stepper.progress.controller.step = first_step(self.stepper, self.target)?;
        }
        let mut rejections = 0;
        loop {
            let (step, time, clock) = self.next_step();
            let (verdict, obstacle) = match self.try_step(step, time)? {
                Outcome::Accepted(verdict) => {
                    return Ok(Found {
                        step,
                        time,
                        clock,
                        verdict,
                    });
                }
                Outcome::Rejected(verdict, obstacle) => (verdict, obstacle),
                Outcome::Overshot => continue,
            };
            rejections += 1;
            let progress = &mut self.stepper.progress;
            if step <= COLLAPSED * progress.clock.elapsed
                || matches!(obstacle, Obstacle::Data | Obstacle::Rounding)
                || rejections > MAX_REJECTIONS_IN_A_ROW
            {
                // A checkpoint of this state may go on with other data or tolerances.
                progress.controller = Controller::default();
                return Err(Halt::Collapse {
                    species: verdict.species,
                    cell: verdict.cell,
                    step,
                    obstacle,
                });
            }
            progress.rejections += 1;
            progress
                .controller
                .reject(step, verdict.error, self.judge.order);
        }
    }

    /// Its length, and the time at its end.
    fn next_step(&mut self) -> (f64, f64, Clock) {
        let barrier = self.stepper.barriers()[1].min(self.stop);
        let clock = self.stepper.progress.clock;
        let controller = &mut self.stepper.progress.controller;
        // A step that the clock cannot count would never end.
        controller.step = controller
            .step
            .max(0.5 * COLLAPSED * clock.elapsed)
            .min(self.max_step);
        let (step, span) = (controller.step, clock.until(barrier));
        if step < span - TIME_RESOLUTION * (clock.elapsed + step) {
            (
                step,
                clock.after(step).time().min(barrier),
                clock.after(step),
            )
        } else {
            let span = span.max(f64::EPSILON * clock.elapsed);
            (span, barrier, clock.after(span))
        }
    }

    fn try_step(&mut self, step: f64, end: f64) -> Result<Outcome, Error> {
        let failed = |error, species, cell| Verdict {
            error,
            species,
            cell,
            stiffness: 0.0,
        };
        let (verdict, obstacle) = match self.stepper.attempt(step) {
            Ok(()) => {
                (self.leeway.blur, self.leeway.rise) = (0.0, self.rise(step, end));
                (
                    self.judge.judge(self.stepper, step, &mut self.leeway),
                    Obstacle::Tolerance,
                )
            }
            Err(Failure::Diverged { species, cell }) => {
                (failed(DIVERGED, species, cell), Obstacle::Convergence)
            }
            Err(Failure::TooFast { species, cell }) => {
                let is_hopeless =
                    self.stepper.progress.clock.until(self.target) > MOST_STEPS_AHEAD * step;
                (
                    failed(DIVERGED, species, cell),
                    if is_hopeless {
                        Obstacle::Rounding
                    } else {
                        Obstacle::Convergence
                    },
                )
            }
            // Data need not exist beyond the time that was asked for.
            Err(Failure::Error(Error::Data(_))) if end > self.target => {
                self.stop = self.target;
                return Ok(Outcome::Overshot);
            }
            Err(Failure::Error(Error::Setup(
                SetupError::TooStiff { .. } | SetupError::NotConverged { .. },
            ))) if self.stepper.system.implicit.can_be_eased(step) => {
                let progress = &mut self.stepper.progress;
                progress.rejections += 1;
                progress
                    .controller
                    .reject(step, f64::INFINITY, self.judge.order);
                return Ok(Outcome::Overshot);
            }
            Err(Failure::Error(error)) => return Err(error),
        };
        Ok(
            if verdict.error <= 1.0 && self.outgrows_target(step, &verdict) {
                self.stop = self.target;
                let progress = &mut self.stepper.progress;
                progress.controller.step = progress.clock.until(self.target);
                Outcome::Overshot
            } else if verdict.error <= 1.0 {
                Outcome::Accepted(verdict)
            } else if self.stepper.system.terms.has_data() {
                self.consult_data(step, verdict, obstacle)
            } else {
                Outcome::Rejected(verdict, obstacle)
            },
        )
    }

    /// Whether an error that is small at the step's end may be large at the target, where a species
    /// is still far smaller.
    fn outgrows_target(&self, step: f64, verdict: &Verdict) -> bool {
        let Stepper {
            progress, gauge, ..
        } = &*self.stepper;
        let least_share =
            (progress.clock.until(self.target) / step).powi(self.judge.order as i32 + 1);
        let outgrows = |(start, reading): (&f64, &Reading)| {
            3.0 * (start / reading.size.value).max(least_share) < verdict.error
        };
        self.stop > self.target
            && progress
                .sizes
                .iter()
                .zip(&gauge.readings)
                .any(|pair| pair.1.size.value > 0.0 && outgrows(pair))
    }

    fn rise(&mut self, step: f64, end: f64) -> Option<Rise> {
        let latest = self.target.min(self.stepper.barriers()[1]);
        let Stepper {
            system,
            gauge,
            progress,
            ..
        } = &mut *self.stepper;
        let has_new_high = gauge
            .readings
            .iter()
            .zip(&progress.past)
            .any(|(reading, past)| reading.size.value > 1.05 * past.largest_size);
        (has_new_high && system.terms.has_data())
            .then(|| Rise::find(&mut system.terms, step, [end, latest]))?
    }

    /// Looks for the reason of a rejection in the data.
    fn consult_data(&mut self, step: f64, verdict: Verdict, obstacle: Obstacle) -> Outcome {
        let is_newborn =
            obstacle == Obstacle::Tolerance && is_newborn(self.stepper, verdict.species);
        let [_, barrier] = self.stepper.barriers();
        let (terms, progress) = (&mut self.stepper.system.terms, &mut self.stepper.progress);
        let assumed = Assumed::new(terms);
        let jump = assumed
            .find_jump(terms)
            .or_else(|| is_newborn.then(|| assumed.find_onset(terms))?);
        if let Some(jump) = jump.filter(|&jump| progress.time < jump && jump < barrier) {
            progress.jump = jump;
            terms.scan(jump, Scan::WhereAllAreConstant);
            return Outcome::Overshot;
        }

        let (variation, tick) = (assumed.variation(), f64::EPSILON * progress.time);
        let follows_event = progress.clock.elapsed < JUST_AFTER * progress.time;
        if variation > ABRUPT && step <= COLLAPSED * progress.time && !follows_event {
            return Outcome::Rejected(verdict, Obstacle::Data);
        }
        // Late in a run, smooth data rise in stairs of one tick.
        self.leeway.blur = variation * (4.0 * tick / step).min(1.0);
        if obstacle == Obstacle::Tolerance && self.leeway.blur > 1e-14 {
            let verdict = self.judge.judge(self.stepper, step, &mut self.leeway);
            if verdict.error <= 1.0 {
                return Outcome::Accepted(verdict);
            }
        }
        Outcome::Rejected(verdict, obstacle)
    }
}

/// A hundredth of the shortest time in which a species changes by its own size.
fn first_step(stepper: &mut Stepper<'_>, target: f64) -> Result<f64, Error> {
    stepper.open_window();
    let state = stepper.state();
    let Stepper {
        system,
        gauge,
        progress,
        ..
    } = stepper;
    gauge.measure(
        &mut system.slope(&state)?.vector,
        &vec![0.0; progress.sizes.len()],
    );
    let own_time = |species: usize| {
        let size = match gauge.tolerances[species] {
            Tolerance::Share(_) => progress.sizes[species],
            Tolerance::Given { absolute, .. } => progress.sizes[species].max(absolute),
        };
        size / gauge.readings[species].size.value
    };
    let step = 0.01
        * (0..progress.sizes.len())
            .map(own_time)
            .filter(|&time| time > 0.0)
            .fold(f64::INFINITY, f64::min);
    // A state at rest, or at zero, has no time scale of its own.
    let span = target - progress.time;
    Ok(if step < 1e4 * span { step } else { 1e-3 * span })
}
