//! Putting a run together: at its start, and again whenever its degrees change.

use std::sync::Arc;

use super::engine::{Engine, Steps};
use super::settings::{Degrees, Settings, Stepping};
use crate::diagnosis::{DomainWatch, Watch, inspect_transport};
use crate::problem::Checked;
use crate::solution::{Gauge, State};
use crate::stepping::{
    Adaptive, Breakpoints, Fixed, Grader, Limiter, Lookout, Progress, Regime, Stepper,
    TIME_RESOLUTION,
};
use crate::system::{Need, SemiDiscrete};
use crate::{Error, Reactions};

/// All that a run is made from.
pub(super) struct Recipe<'a> {
    pub problem: Checked<'a>,
    pub settings: Settings,
}

impl Recipe<'_> {
    /// None if the degrees are given.
    pub fn grader(&self) -> Option<Grader> {
        match self.settings.degrees {
            Degrees::Adaptive(accuracy) => Some(Grader::new(
                accuracy,
                self.problem.mesh.dimension(),
                self.settings.insists,
            )),
            Degrees::Given(_) => None,
        }
    }

    fn first_degrees(&self) -> Vec<usize> {
        let pattern = match &self.settings.degrees {
            Degrees::Given(degrees) => degrees.clone(),
            Degrees::Adaptive(_) => self
                .grader()
                .map(Grader::first_degree)
                .into_iter()
                .collect(),
        };
        pattern
            .into_iter()
            .cycle()
            .take(self.problem.mesh.cell_count())
            .collect()
    }
}

impl<'a> Engine<'a> {
    pub fn new(problem: Checked<'a>, settings: Settings) -> Result<Self, Error> {
        settings.check(problem.kinetics.species, !problem.laws.is_empty())?;
        let recipe = Arc::new(Recipe { problem, settings });
        recipe.check_sharing()?;
        let (mut engine, mut is_first) =
            (Self::assemble(&recipe, recipe.first_degrees(), None)?, true);
        while let Some(degrees) = recipe
            .grader()
            .and_then(|grader| grader.review(&engine.stepper, is_first))
        {
            drop(engine);
            (engine, is_first) = (Self::assemble(&recipe, degrees, None)?, false);
        }
        Ok(engine)
    }

    /// With these degrees by cell. It starts from the initial data, unless it is to [resume](Self::resume) at an `earlier` state.
    pub fn assemble(
        recipe: &Arc<Recipe<'a>>,
        degrees: Vec<usize>,
        earlier: Option<&State>,
    ) -> Result<Self, Error> {
        let Recipe { problem, settings } = &**recipe;
        let (scheme, largest_step) = (
            settings.scheme(problem.kinetics.species, degrees),
            settings.largest_step(),
        );
        let is_adaptive = matches!(settings.stepping, Stepping::Adaptive(_));
        let is_implicit = match settings.reactions {
            Reactions::Automatic => !problem.laws.is_empty() && !is_adaptive,
            chosen => chosen == Reactions::Implicit,
        };
        let need = if is_implicit {
            Need::Implicit
        } else {
            Need::Explicit
        };
        let (system, initial) = SemiDiscrete::new(problem.clone(), &scheme, need, earlier)?;
        let switches = is_adaptive
            && settings.reactions == Reactions::Automatic
            && system.plan.suits_any_stiffness;

        let mut watch = Watch::new(&initial, &scheme.tableau.explicit);
        let gauge = Gauge::new(system.discretisation.clone(), scheme.tolerances);
        let limiter = (!settings.nonnegative.is_empty()).then(|| {
            Limiter::new(
                &system,
                settings.nonnegative.clone(),
                settings.max_added_mass,
            )
        });
        let breakpoints = Breakpoints::new(
            settings.breakpoints.clone(),
            if is_adaptive { 0.0 } else { TIME_RESOLUTION },
        );
        let mut stepper = Stepper::new(system, initial, gauge, limiter, breakpoints);
        stepper.progress.regime = Regime::fixed(is_implicit);
        let domain = match earlier {
            Some(state) => {
                DomainWatch::resumed(&stepper.system, state.time, &stepper.integrator.state)
            }
            None => {
                let domain = DomainWatch::new(
                    &stepper.system,
                    &stepper.integrator.state,
                    &mut stepper.progress.extents,
                )?;
                inspect_transport(&stepper, 0.0)?;
                domain
            }
        };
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
            recipe: recipe.clone(),
            stepper,
            steps,
            lookout: Lookout::default(),
            watch,
            domain,
            regime,
            is_pristine: true,
        })
    }

    /// Goes on with other degrees. Before the first step, the initial data are projected afresh.
    pub fn regrade(&mut self, degrees: Vec<usize>) -> Result<(), Error> {
        let progress = Progress {
            anchor: None,
            ..self.stepper.progress.clone()
        };
        let start = (progress.steps > 0 || !self.is_pristine).then(|| self.stepper.state());
        self.stepper.system.release_factors();
        let mut next = Self::assemble(&self.recipe, degrees, start.as_ref())?;
        if let Some(start) = start {
            next.resume(
                progress,
                &start.regraded(&next.stepper.system.discretisation),
            );
            next.is_pristine = false;
        } else {
            let fresh = &mut next.stepper.progress;
            (fresh.controller, fresh.rejections, fresh.jump) =
                (progress.controller, progress.rejections, progress.jump);
        }
        self.hand_over(next);
        Ok(())
    }

    /// Becomes another engine of the same run.
    pub fn hand_over(&mut self, mut next: Self) {
        next.watch
            .started_nonnegative
            .clone_from(&self.watch.started_nonnegative);
        next.stepper.system.count_work_of(&self.stepper.system);
        *self = next;
    }
}
