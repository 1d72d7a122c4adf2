//! Second runs from a run's state, which answer questions about it and leave it as it is.

use std::sync::Arc;

use super::Stepper;
use super::assembly::Recipe;
use super::settings::{Degrees, Settings, Stepping};
use crate::Error;
use crate::checks::{AdaptiveRun, Fork};
use crate::operator::Trend;
use crate::pointwise::Pointwise;
use crate::run::{Controller, Progress, Run};
use crate::solution::State;

/// The tolerance of the run that fixed steps are checked against. A looser one takes fewer steps,
/// and hides a pattern that is faint beside its species.
const TOLERANCE: f64 = 1e-5;
/// That run is given up after so many steps within one fixed step. A blow-up takes a few hundred.
const MOST_STEPS: usize = 2000;
/// An error estimate is blind to a small seed, so a suspected growth is resolved for so many
/// e-foldings. Many more would raise rounding errors to the size of the solution.
const E_FOLDINGS: f64 = 25.0;

struct Repeat<'a> {
    stepper: Stepper<'a>,
    start: f64,
    /// The time in which the suspected growth multiplies a seed by e; infinite if there is none.
    e_folding: f64,
}

impl<'a> Recipe<'a> {
    pub(super) fn adaptive_fork(self: &Arc<Self>) -> Fork<'a> {
        let recipe = self.clone();
        Box::new(move |run, growth| {
            let adaptive = Recipe {
                problem: recipe.problem.clone(),
                is_immobile: recipe.is_immobile.clone(),
                settings: Settings {
                    degrees: Degrees::Given(run.discretisation().space.degrees.clone()),
                    stepping: Stepping::Adaptive(TOLERANCE),
                    tableau: None,
                    species_tolerances: Vec::new(),
                    ..recipe.settings.clone()
                },
            };
            let mut stepper = Stepper::fork(&Arc::new(adaptive), run)?;
            stepper.run.progress.controller = Controller::default();
            Ok(Box::new(Repeat {
                stepper,
                start: run.progress.time,
                e_folding: growth.recip(),
            }))
        })
    }
}

impl AdaptiveRun for Repeat<'_> {
    fn time(&self) -> f64 {
        self.stepper.run.time()
    }

    fn reach(&mut self, time: f64) -> Result<Option<State>, Error> {
        let stepper = &mut self.stepper;
        for _ in 0..MOST_STEPS {
            let run = &mut stepper.run;
            if run.time() >= time {
                return Ok(Some(run.unlimited_state()));
            }
            let is_watching = run.time() - self.start < E_FOLDINGS * self.e_folding;
            if is_watching && self.e_folding.is_finite() {
                let step = &mut run.progress.controller.step;
                *step = if *step > 0.0 {
                    step.min(self.e_folding)
                } else {
                    self.e_folding
                };
            }
            stepper.step(time)?;
        }
        Ok(None)
    }
}

impl<'a> Stepper<'a> {
    /// A run of this `recipe` from the state of another.
    fn fork(recipe: &Arc<Recipe<'a>>, run: &Run<'_>) -> Result<Self, Error> {
        let (degrees, start) = (run.discretisation().space.degrees.clone(), run.state());
        let mut fork = Self::assemble(recipe, degrees, Some(&start))?;
        let progress = Progress {
            linearisation: None,
            ..run.progress.clone()
        };
        fork.resume(
            progress,
            &start,
            &run.operator
                .points
                .as_ref()
                .map_or_else(Vec::new, Pointwise::save),
        );
        fork.run
            .started_nonnegative
            .clone_from(&run.started_nonnegative);
        let mut findings = run.operator.survey.findings.clone();
        findings.spots.hide();
        fork.run.operator.adopt_findings(findings);
        fork.is_pristine = false;
        Ok(fork)
    }

    /// How the state changes at the time reached. None if no step has led there, or leads on.
    pub fn trend(&self) -> Option<Trend> {
        let attempt = &self.run.attempt;
        match attempt.reached {
            Some(time) => Some(self.run.trend(self.run.fraction(time))),
            None if attempt.is_committed => Some(self.run.trend(1.0)),
            None => self.trend_ahead(),
        }
    }

    /// A restored run has lost the slopes of its last step, so those of the next one serve.
    fn trend_ahead(&self) -> Option<Trend> {
        let (time, step) = (self.run.progress.time, self.run.progress.controller.step);
        (self.run.progress.steps > 0 && step > 0.0).then_some(())?;
        let mut fork = Self::fork(&self.recipe, &self.run).ok()?;
        fork.step(time + step).ok()?;
        let Trend { slope, step } = fork.run.trend(0.0);
        let slope = State {
            vector: slope,
            ..fork.run.state()
        };
        let slope = slope.regraded(&self.run.operator.discretisation).vector;
        (step > 0.0).then_some(Trend { slope, step })
    }
}
