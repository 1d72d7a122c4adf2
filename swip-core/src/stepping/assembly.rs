//! Putting a run together: at its start, and again whenever its degrees change.

use std::sync::{Arc, OnceLock};

use super::adaptive::Adaptive;
use super::fixed::Fixed;
use super::settings::{Degrees, Settings, Stepping};
use super::{StepControl, Stepper, immobile};
use crate::Error;
use crate::checks::{Checks, Criteria, DegreeAdaptivity};
use crate::data::initial_state;
use crate::diagnosis::{inspect_initial_state, inspect_transport};
use crate::diffusion::Form;
use crate::limiter::Limiter;
use crate::operator::Operator;
use crate::pointwise::Pointwise;
use crate::problem::Checked;
use crate::run::{
    Breakpoints, Past, Progress, Reactions, Run, StiffnessSwitch, TIME_RESOLUTION, widen,
};
use crate::solution::{DiffusionOperator, Discretisation, ErrorNorm, State};
use crate::space::{Scan, Space};
use crate::stage::{Footprint, Ordering, StageSolver};
use crate::time::{Integrator, Plan, StageData};

/// All that a run is made from.
pub(crate) struct Recipe<'a> {
    pub problem: Checked<'a>,
    pub settings: Settings,
    /// By species, whether it lives at points.
    pub is_immobile: Vec<bool>,
}

impl<'a> Recipe<'a> {
    pub(super) fn criteria(&self) -> Criteria {
        let (settings, dimension) = (&self.settings, self.problem.mesh.dimension());
        Criteria {
            tolerance: match settings.stepping {
                Stepping::Adaptive(tolerance) => Some(tolerance),
                Stepping::Fixed(_) => None,
            },
            degrees: match settings.degrees {
                Degrees::Adaptive(accuracy) => {
                    Some(DegreeAdaptivity::new(accuracy, dimension, settings.insists))
                }
                Degrees::Given(_) => None,
            },
            max_step: self.settings.largest_step(),
            max_added_mass: settings.max_added_mass,
        }
    }

    fn first_degrees(&self) -> Vec<usize> {
        let pattern = match &self.settings.degrees {
            Degrees::Given(degrees) => degrees.clone(),
            Degrees::Adaptive(_) => {
                Vec::from_iter(self.criteria().degrees.map(DegreeAdaptivity::first_degree))
            }
        };
        let cells = self.problem.mesh.cell_count();
        pattern.into_iter().cycle().take(cells).collect()
    }

    /// Whether the reactions are implicit. None if the steps choose, and start with explicit ones.
    pub(super) fn has_implicit_reactions(&self, plan: &Plan) -> Option<bool> {
        match (self.settings.reactions, self.settings.stepping) {
            (Reactions::Automatic, Stepping::Adaptive(_)) => {
                (!plan.suits_any_stiffness).then_some(false)
            }
            (Reactions::Automatic, Stepping::Fixed(_)) => Some(!self.problem.laws.is_empty()),
            (chosen, _) => Some(chosen == Reactions::Implicit),
        }
    }

    /// Discretises the problem with these degrees by cell. The run starts from the `earlier` state
    /// if there is one, and else from the initial data.
    fn discretise(&self, degrees: Vec<usize>, earlier: Option<&State>) -> Result<Run<'a>, Error> {
        let (problem, settings) = (self.problem.clone(), &self.settings);
        let count = problem.kinetics.species;
        let mut scheme = settings.scheme(&self.is_immobile, degrees);
        let forms = problem.operators.iter().map(|(form, _)| form);
        scheme.penalty = scheme.penalty.resolved(&problem.mesh, forms);
        let plan = Arc::new(Plan::new(scheme.tableau.clone()));
        let is_implicit = self.has_implicit_reactions(&plan).unwrap_or(false);
        let footprint = if is_implicit {
            Footprint::Implicit
        } else {
            Footprint::Explicit
        };
        let Ordering {
            layout,
            placement,
            factor_bytes,
            budget,
        } = Ordering::choose(&problem, &scheme, &plan, footprint)?;
        let space = Arc::new(Space::new(&problem.mesh, scheme.degrees.clone(), placement));
        let diffusion = |(coefficients, species)| DiffusionOperator {
            form: Form::new(&space, coefficients, scheme.penalty),
            species,
        };
        let modal = Arc::new(Discretisation {
            unknowns: Arc::new(space.unknowns(count)),
            layout: Arc::new(layout),
            structure: problem.structure.clone(),
            kinetics: problem.kinetics.clone(),
            operators: problem.operators.iter().cloned().map(diffusion).collect(),
            is_immobile: vec![false; count],
            has_transport: !problem.laws.is_empty(),
            origin: problem.origin.clone(),
            whole: OnceLock::new(),
            space,
        });
        let initial = match earlier {
            Some(state) => state.regraded(&modal),
            None => initial_state(&modal, problem.initial.as_ref(), &problem.releases)?,
        };
        let (discretisation, points, initial) = if self.is_immobile.contains(&true) {
            let own = Arc::new(modal.with_immobile(self.is_immobile.clone()));
            let points =
                Pointwise::new(own.clone(), modal, plan.clone(), scheme.tolerances.clone());
            points.adopt(&initial);
            (own.clone(), Some(points), initial.regraded(&own))
        } else {
            (modal, None, initial)
        };
        let schedule = Arc::new(StageData::new(&plan.tableau));
        let mut operator = Operator::new(
            problem,
            (discretisation.clone(), points),
            scheme.penalty,
            schedule,
        )?;
        let mut stages =
            StageSolver::new(&discretisation, plan.clone(), &scheme, factor_bytes, budget)?;
        // Evaluating all data once reports their faults from `build`.
        operator.residual(&mut stages.diffusion.stiffness, &initial)?;

        let neighbours = |species| stages.diffusion.neighbours(&operator, species);
        let limiter = || {
            Limiter::new(
                discretisation.clone(),
                settings.nonnegative.clone(),
                neighbours,
            )
        };
        let is_nonnegative = |species| initial.cell_means(species).iter().all(|&mean| mean >= 0.0);
        let resolution = if scheme.tolerances.is_empty() {
            TIME_RESOLUTION
        } else {
            0.0
        };
        Ok(Run {
            limiter: (!settings.nonnegative.is_empty()).then(limiter),
            breakpoints: Breakpoints::new(settings.breakpoints.clone(), resolution),
            started_nonnegative: (0..count).map(is_nonnegative).collect(),
            integrator: Integrator::new(
                plan,
                &discretisation.layout,
                &discretisation.unknowns,
                initial.vector,
            ),
            progress: Progress {
                switch: StiffnessSwitch::fixed(is_implicit),
                sizes: vec![0.0; count],
                added_mass: vec![0.0; count],
                past: vec![Past::default(); count],
                extents: vec![
                    [f64::INFINITY, f64::NEG_INFINITY];
                    Progress::extent_count(&discretisation)
                ],
                ..Progress::default()
            },
            attempt: Default::default(),
            norm: ErrorNorm::new(discretisation, scheme.tolerances),
            arrival: Default::default(),
            operator,
            stages,
        })
    }
}

impl<'a> Stepper<'a> {
    pub fn new(problem: Checked<'a>, settings: Settings) -> Result<Self, Error> {
        settings.check(problem.kinetics.species, !problem.laws.is_empty())?;
        let recipe = Arc::new(Recipe {
            is_immobile: immobile::choose(&problem, &settings),
            problem,
            settings,
        });
        recipe.check_sharing()?;
        let (mut stepper, mut is_first) =
            (Self::assemble(&recipe, recipe.first_degrees(), None)?, true);
        let adaptivity = recipe.criteria().degrees;
        while let Some(degrees) =
            adaptivity.and_then(|adaptivity| adaptivity.review(&stepper.run, is_first))
        {
            drop(stepper);
            (stepper, is_first) = (Self::assemble(&recipe, degrees, None)?, false);
        }
        Ok(stepper)
    }

    /// With these degrees by cell. Given an `earlier` state, it is yet to [resume](Self::resume) there.
    pub(super) fn assemble(
        recipe: &Arc<Recipe<'a>>,
        degrees: Vec<usize>,
        earlier: Option<&State>,
    ) -> Result<Self, Error> {
        let mut run = recipe.discretise(degrees, earlier)?;
        adopt_state(&mut run);
        if earlier.is_none() {
            widen(
                &mut run.progress.extents,
                &run.operator.discretisation,
                &run.integrator.state,
            );
            inspect_initial_state(&run)?;
            inspect_transport(&run, 0.0)?;
        }
        let (largest, plan) = (recipe.settings.largest_step(), &run.stages.plan);
        let control: Box<dyn StepControl> = match recipe.settings.stepping {
            Stepping::Adaptive(tolerance) => Box::new(Adaptive {
                tolerance,
                max_step: largest,
                order: plan.tableau.embedded_order().unwrap_or(0),
                switches: recipe.has_implicit_reactions(plan).is_none(),
            }),
            Stepping::Fixed(_) => {
                // A factor that does not depend on the state is made now, so that `build` reports its faults.
                if !run.progress.switch.is_implicit {
                    run.stages.diffusion.prepare(largest)?;
                }
                Box::new(Fixed { largest })
            }
        };
        Ok(Self {
            recipe: recipe.clone(),
            checks: Checks::new(&run, recipe.criteria(), recipe.adaptive_fork()),
            run,
            control,
            activation: None,
            is_pristine: true,
        })
    }

    /// Goes on with other degrees. Before the first step, the initial data are projected afresh.
    pub(super) fn regrade(&mut self, degrees: Vec<usize>) -> Result<(), Error> {
        let progress = Progress {
            linearisation: None,
            ..self.run.progress.clone()
        };
        let start = (progress.steps > 0 || !self.is_pristine).then(|| self.run.state());
        let mut changes = degrees.iter().zip(&self.run.discretisation().space.degrees);
        let reason = if changes.any(|(new, old)| new > old) {
            "some cells miss the accuracy"
        } else {
            "lower ones meet the accuracy"
        };
        self.run.stages.release_factors();
        let mut next = Self::assemble(&self.recipe, degrees, start.as_ref())?;
        log::info!(
            "t = {:e}: changed the degrees, from {} to {} unknowns, since {reason}",
            progress.time,
            self.run.discretisation().len(),
            next.run.discretisation().len(),
        );
        if let Some(start) = start {
            next.resume(progress, &start, &[]);
            next.is_pristine = false;
        } else {
            let fresh = &mut next.run.progress;
            (fresh.controller, fresh.rejections, fresh.jump) =
                (progress.controller, progress.rejections, progress.jump);
        }
        let (survey, operator) = (&mut self.run.operator.survey, &mut next.run.operator);
        survey.findings.spots.hide();
        operator.survey.suspects = survey.suspects.take();
        operator.adopt_findings(survey.findings.clone());
        operator.scan(self.run.progress.time, Scan::WhereAnySpeciesIsConstant);
        self.hand_over(next);
        Ok(())
    }

    /// Becomes another stepper of the same run.
    pub(super) fn hand_over(&mut self, mut next: Self) {
        next.run
            .started_nonnegative
            .clone_from(&self.run.started_nonnegative);
        next.run.stages.count_work_of(&self.run.stages);
        next.activation = self.activation.take();
        *self = next;
    }

    /// Goes on from another state, as if the steps had led there. If what was `saved` of its points
    /// does not fit this run's, those start afresh from the state's polynomials.
    pub(super) fn resume(&mut self, mut progress: Progress, start: &State, saved: &[f64]) {
        let Operator {
            discretisation,
            points,
            ..
        } = &self.run.operator;
        let fits = points
            .as_ref()
            .map_or(saved.is_empty(), |points| points.load(saved));
        if !fits {
            points.iter().for_each(|points| points.adopt(start));
            progress.linearisation = None;
        }
        self.run.integrator.state = start.regraded(discretisation).vector;
        (self.run.progress, self.run.attempt) = (progress, Default::default());
        self.checks = Checks::new(
            &self.run,
            self.recipe.criteria(),
            self.recipe.adaptive_fork(),
        );
    }
}

/// Limits and measures a state that no step has made. The mass that this adds is no fault of theirs.
pub(super) fn adopt_state(run: &mut Run<'_>) {
    let Run {
        operator,
        integrator,
        progress,
        arrival,
        ..
    } = run;
    if let Some(limiter) = &mut run.limiter {
        limiter.feed_back(
            &operator.rates_at(progress.time),
            f64::MAX,
            &integrator.state,
            &mut arrival.limited,
        );
        integrator.state.copy_from_slice(&arrival.limited.vector);
        progress.note_limiting(limiter, &arrival.limited);
        for (past, &added) in progress.past.iter_mut().zip(&progress.added_mass) {
            past.excused_mass = added;
        }
    }
    let readings = ErrorNorm::of(
        &operator.discretisation,
        integrator.state.clone(),
        &progress.sizes,
    );
    progress.note_sizes(&readings);
}
