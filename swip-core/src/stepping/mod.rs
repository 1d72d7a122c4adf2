//! The step loop: propose a step, attempt it, check it, and commit it.
//!
//! [`Stepper::step`] is the only place where an attempt is repeated. The lengths of the steps come
//! from `adaptive` or `fixed`, the stages from [`crate::stage`], and the verdicts from
//! [`crate::checks`].

mod activation;
mod adaptive;
mod assembly;
mod fixed;
mod foresight;
mod fork;
mod immobile;
mod output;
mod restart;
mod settings;
mod sharing;
mod survey;

use std::sync::Arc;

use log::{debug, info};
use swip_linear::threads::awake;

use self::activation::Activation;
use self::assembly::Recipe;
use crate::checks::{Checks, Landmark, Rejection, Verdict, judge_failure};
use crate::diagnosis::{Obstacle, Suspect, root_cause};
use crate::error::{Cause, Error, RunError};
use crate::run::{Attempt, Clock, Controller, Run, Step, widen};
use crate::space::Scan;
use crate::stage::{Failure, ImplicitTerms, Start};

pub(crate) use output::Shown;
pub(crate) use settings::{Degrees, Settings, Stepping};

/// A run with the model's type erased, and what advances it.
pub(crate) struct Stepper<'a> {
    pub recipe: Arc<Recipe<'a>>,
    pub run: Run<'a>,
    control: Box<dyn StepControl>,
    checks: Checks<'a>,
    activation: Option<Activation>,
    /// Whether a run that has taken no step still has the problem's initial data.
    is_pristine: bool,
}

/// Chooses the lengths of the steps. Its memory is the progress's controller.
trait StepControl: Send + Sync {
    /// The next step to attempt. None if the time has only been moved on by a rounding error.
    fn propose(&self, run: &mut Run<'_>, search: &Search) -> Result<Option<Step>, Error>;

    /// Makes the next proposal shorter. False if the steps have collapsed.
    fn shorten(&self, run: &mut Run<'_>, search: &Search, rejection: Rejection) -> bool;

    /// Takes in the attempt, which is about to be committed.
    fn accept(&self, run: &mut Run<'_>);

    /// How far past the state's time a fault in a term can explain a failure.
    fn horizon(&self, target: f64) -> f64;
}

/// The search for the next step, which takes attempts until one is accepted.
struct Search {
    target: f64,
    /// A time not to go past, although nothing jumps there.
    stop: f64,
    rejections: u32,
}

impl Stepper<'_> {
    /// Advances to `target`, or by one step towards it if `single`.
    pub fn advance(&mut self, target: f64, single: bool) -> Result<(), Error> {
        let discretisation = self.run.discretisation();
        let is_parallel = discretisation
            .layout
            .is_parallel(discretisation.species_count());
        let mut advance = || {
            self.run.operator.source.expire();
            self.survey(target);
            let start = self.run.time();
            while self.run.time() < target && !(single && self.run.time() > start) {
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

    /// Moves to the end of the next accepted step, or to `target` if that comes first.
    fn step(&mut self, target: f64) -> Result<(), Error> {
        let mut search = self.search(target, f64::INFINITY);
        loop {
            let verdict = if self.run.attempt.reached.is_some() {
                // An earlier target lay inside the last attempt, which may serve this one too.
                (self.run.attempt.target, self.run.attempt.is_new) = (target, false);
                self.check()
            } else {
                let Some(step) = self.control.propose(&mut self.run, &search)? else {
                    return Ok(());
                };
                self.attempt(step, &search, None)
            };

            if !matches!(verdict, Verdict::Accept | Verdict::Fail(_)) {
                self.commit_shown_part();
            }
            let (time, step) = (self.run.progress.time, self.run.attempt.step.length);
            match verdict {
                Verdict::Accept if self.run.attempt.passes_target() => {
                    self.run.attempt.reached = Some(target);
                    return Ok(());
                }
                Verdict::Accept => {
                    self.checks.commit(&mut self.run.progress);
                    self.control.accept(&mut self.run);
                    self.record_crossings(f64::INFINITY);
                    self.commit();
                    self.run.attempt.is_committed = true;
                    return Ok(());
                }
                Verdict::Retry(rejection) => {
                    let Rejection {
                        error,
                        species,
                        cell,
                        obstacle,
                    } = rejection;
                    debug!(
                        "t = {time:e}: rejected a step of {step:.3e}, since {obstacle} ({}, error {error:.2e})",
                        self.run.describe(species, cell)
                    );
                    // A second miss by a species that was zero shows that it rises as a high power.
                    let is_birth =
                        obstacle == Obstacle::Tolerance && self.run.progress.sizes[species] == 0.0;
                    if is_birth && search.rejections == 1 && self.run.is_adaptive() {
                        self.look_ahead(target);
                    }
                    if self.control.shorten(&mut self.run, &search, rejection) {
                        self.run.progress.rejections += 1;
                        search.rejections += 1;
                    } else {
                        self.survive_collapse(rejection)?;
                        search = self.search(target, f64::INFINITY);
                    }
                }
                Verdict::Relinearise => {
                    debug!("t = {time:e}: Newton's method failed with an old Jacobian");
                    self.run.progress.linearisation = None;
                }
                Verdict::Recall => {
                    debug!("t = {time:e}: some cells have strayed from their own steps");
                    let points = self.run.operator.points.iter();
                    points.for_each(|points| points.recall_strays(&self.run.integrator.result));
                }
                Verdict::StopAt(stop, landmark) => {
                    debug!("t = {time:e}: a step must end at {stop:e}, since {landmark}");
                    self.stop_at(stop, landmark, &mut search);
                }
                Verdict::Regrade(degrees, history) => {
                    self.run.progress.degrees = history;
                    self.regrade(degrees)?;
                    search = self.search(target, f64::INFINITY);
                }
                Verdict::Fail(error) => {
                    return Err(root_cause(&self.run, self.control.horizon(target), error));
                }
            }
        }
    }

    fn search(&mut self, target: f64, stop: f64) -> Search {
        self.checks.begin();
        Search {
            target,
            stop,
            rejections: 0,
        }
    }

    /// Takes a step without changing the state, and judges it. The user has `reached` a time in it
    /// only if the run is being restored.
    fn attempt(&mut self, step: Step, search: &Search, reached: Option<f64>) -> Verdict {
        let Search { target, stop, .. } = *search;
        self.run.attempt = Attempt {
            step,
            target,
            stop,
            reached,
            is_new: true,
            is_committed: false,
        };
        match self.solve_stages() {
            Ok(()) => self.check(),
            Err(failure) => judge_failure(&self.run, failure),
        }
    }

    /// Finds the result of the attempt's step, and measures it with its error.
    fn solve_stages(&mut self) -> Result<(), Failure> {
        let step = self.run.attempt.step;
        self.run.open_window();
        self.run.operator.reaction.inputs.widths = self.run.ramp_widths();
        let is_adaptive = self.run.is_adaptive();
        let Run {
            operator,
            stages,
            integrator,
            progress,
            norm,
            ..
        } = &mut self.run;
        let has_points = operator.points.is_some();
        let past = progress.past.iter().filter(|_| has_points);
        let largest_sizes = Vec::from_iter(past.map(|past| past.largest_size));
        let start = Start {
            time: progress.time,
            sizes: &progress.sizes,
            largest_sizes: &largest_sizes,
            has_stiff_reactions: progress.switch.is_implicit,
        };
        let point = &mut progress.linearisation;
        stages.attempt(operator, integrator, (&start, step.length), point)?;
        if is_adaptive {
            integrator.estimate_error(step.length);
        }
        let points = operator.points.as_ref();
        let sizes =
            points.map(|points| points.finish(&mut integrator.result, &mut integrator.error));
        norm.measure(&mut integrator.result, &integrator.error, &progress.sizes);
        for (reading, size) in norm.readings.iter_mut().zip(sizes.unwrap_or_default()) {
            reading.size = reading.size.higher(size);
        }
        Ok(())
    }

    /// Finds the solution that the attempt arrives at, and runs the checks.
    fn check(&mut self) -> Verdict {
        self.arrive();
        self.checks.check(&self.run)
    }

    fn arrive(&mut self) {
        let Attempt { step, target, .. } = self.run.attempt;
        if self.run.attempt.passes_target() {
            self.interpolate(target);
        } else if let Some(limiter) = &mut self.run.limiter {
            let (rates, result) = (
                self.run.operator.rates_at(step.end),
                &self.run.integrator.result,
            );
            limiter.feed_back(&rates, step.length, result, &mut self.run.arrival.limited);
        }
        let mut extents = std::mem::take(&mut self.run.arrival.extents);
        extents.clone_from(&self.run.progress.extents);
        widen(
            &mut extents,
            self.run.discretisation(),
            self.run.arrived().1,
        );
        self.run.arrival.extents = extents;
    }

    /// Makes the end of the attempt the state.
    fn commit(&mut self) {
        let (end, next) = (self.run.attempt.step.end, self.run.progress.controller.step);
        self.run
            .operator
            .commit_points(self.run.change(), end, next);
        let Run {
            stages,
            integrator,
            progress,
            attempt,
            arrival,
            norm,
            limiter,
            ..
        } = &mut self.run;
        let end = match limiter {
            Some(limiter) => {
                progress.note_limiting(limiter, &arrival.limited);
                &mut arrival.limited.vector
            }
            None => &mut integrator.result,
        };
        std::mem::swap(&mut integrator.state, end);
        progress.note_sizes(&norm.readings);
        progress.extents.copy_from_slice(&arrival.extents);
        if progress
            .linearisation
            .take_if(|point| stages.is_jacobian_stale((attempt.step.end - point.time) / point.step))
            .is_some()
        {
            debug!(
                "t = {:e}: the Jacobian is out of date, since Newton's method has become slow",
                progress.time
            );
        }
        progress.steps += 1;
        progress.implicit_steps += u64::from(stages.implicit != ImplicitTerms::Diffusion);
        (progress.time, progress.clock, attempt.reached) =
            (attempt.step.end, attempt.step.clock, None);
        if self.run.ramp_widths() != self.run.operator.reaction.inputs.widths {
            self.run.progress.linearisation = None;
        }
    }

    /// Makes the next attempts end at `time`, or before it.
    fn stop_at(&mut self, time: f64, landmark: Landmark, search: &mut Search) {
        let Run {
            operator, progress, ..
        } = &mut self.run;
        match landmark {
            Landmark::EndOfData => search.stop = time,
            Landmark::SmallOutput => {
                (search.stop, progress.controller.step) = (time, progress.clock.until(time))
            }
            Landmark::Jump => {
                progress.jump = time;
                operator.scan(time, Scan::WhereAllAreConstant);
            }
            Landmark::Surprise => *search = self.search(search.target, time),
        }
    }

    /// Commits the part of a refused attempt that the user has seen, since that solution must stand.
    fn commit_shown_part(&mut self) {
        let Some(end) = self.run.attempt.reached else {
            return;
        };
        self.record_crossings(end);
        let (whole, run) = (self.run.attempt.step, &mut self.run);
        let mut result = std::mem::take(&mut run.integrator.result);
        run.interpolate(end, &mut result);
        run.norm
            .measure(&mut result, &run.integrator.error, &run.progress.sizes);
        run.integrator.result = result;
        let (length, clock) = (run.progress.clock.until(end), Clock::at(end));
        run.attempt.step = Step {
            length,
            end,
            clock,
            ..whole
        };
        self.arrive();
        self.commit();
        // The verdict is on the whole step.
        self.run.attempt.step = whole;
    }

    /// Explains why the steps have collapsed. A sudden event late in a run is no failure, since a
    /// clock that starts at the event can count far shorter steps.
    fn survive_collapse(
        &mut self,
        Rejection {
            species,
            cell,
            obstacle,
            ..
        }: Rejection,
    ) -> Result<(), Error> {
        // A checkpoint of this state may go on with other data or tolerances.
        self.run.progress.controller = Controller::default();
        let Attempt { step, target, .. } = self.run.attempt;
        let error = Suspect::new(&self.run, species, cell).judge_collapse(step.length, obstacle);
        let error = root_cause(&self.run, self.control.horizon(target), error.into());
        let is_bounded = matches!(
            error,
            Error::Run(RunError {
                cause: Cause::ToleranceNotMet,
                ..
            })
        );
        let progress = &mut self.run.progress;
        let is_clock_old = progress.clock.elapsed > 1e-6 * progress.time;
        if !(is_bounded && obstacle == Obstacle::Tolerance && is_clock_old) {
            return Err(error);
        }
        info!(
            "t = {:e}: restarting the clock for a sudden event",
            progress.time
        );
        progress.clock = Clock::at(progress.time);
        Ok(())
    }
}
