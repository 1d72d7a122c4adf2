//! Saving a run, and going on from a saved one.

use std::path::Path;
use std::sync::Arc;

use super::assembly::adopt_state;
use super::{Shown, Stepper};
use crate::Error;
use crate::checkpoint::{Checkpoint, Saved};
use crate::checks::Verdict;
use crate::pointwise::Pointwise;
use crate::run::{Clock, Progress, StiffnessSwitch};
use crate::solution::{Discretisation, State};
use crate::space::Scan;
use crate::stage::{Footprint, LinearisationPoint};

impl Stepper<'_> {
    pub fn checkpoint(&self, shown: &State, shown_mass: &[f64]) -> Checkpoint {
        let (mut progress, mut start) = (self.run.progress.clone(), shown.clone());
        self.run.project(self.run.start(), &mut start);
        relocate(
            &mut progress,
            [&self.run.operator.discretisation, &shown.discretisation],
        );
        Checkpoint {
            shown: shown.clone(),
            shown_mass: shown_mass.to_vec(),
            progress,
            start,
            points: (self.run.operator.points.as_ref()).map_or_else(Vec::new, Pointwise::save),
            activation: self.saved_activation(),
            findings: self.run.operator.survey.findings.clone(),
        }
    }

    /// Changes nothing if it fails. A run that chooses its degrees takes the file's.
    pub fn restore(&mut self, path: &Path, shown: &mut Shown<'_>) -> Result<(), Error> {
        let comm = self.run.operator.comm().clone();
        let saved = comm.conclude(Saved::read(path).map_err(Error::from))?;
        let degrees = saved.degrees(self.run.discretisation())?;
        let regrade = |_| Self::assemble(&self.recipe, degrees, None);
        let regraded = self.recipe.criteria().degrees.map(regrade).transpose()?;
        let mut checkpoint = saved.load(regraded.as_ref().unwrap_or(self).run.operator.modal())?;
        comm.require_same(checkpoint.shown.time.to_bits());
        if let Some(regraded) = regraded {
            self.hand_over(regraded);
        }
        self.is_pristine = checkpoint.start.vector == self.run.integrator.state;
        let activation = std::mem::take(&mut checkpoint.activation);
        self.go_on_from(checkpoint, shown);
        self.restore_activation(&activation);
        Ok(())
    }

    fn go_on_from(&mut self, saved: Checkpoint, shown: &mut Shown<'_>) {
        let Checkpoint {
            shown: solution,
            shown_mass,
            mut progress,
            start,
            points,
            findings,
            ..
        } = saved;
        relocate(
            &mut progress,
            [&start.discretisation, &self.run.operator.discretisation],
        );
        let (operator, is_surveyed) = (&mut self.run.operator, findings.span[1] > 0.0);
        operator.survey.suspects = None;
        operator.adopt_findings(findings);
        if !is_surveyed {
            operator.scan(start.time, Scan::WhereAnySpeciesIsConstant);
        }
        let chosen = self.recipe.has_implicit_reactions(&self.run.stages.plan);
        progress.switch = chosen.map_or(progress.switch, StiffnessSwitch::fixed);
        progress.switch.is_implicit &= self.run.stages.budget.check(Footprint::Implicit).is_ok();
        // The first version of the format has no sizes.
        if !progress.sizes.is_empty() {
            self.resume(progress.clone(), &start, &points);
            self.repeat_attempt_through(solution.time);
            self.show(shown);
            if shown.state.time == solution.time
                && !solution.comm().any(shown.state.vector != solution.vector)
            {
                return;
            }
        }

        // With other data or settings the step would differ, and change the past.
        let progress = Progress {
            time: solution.time,
            clock: Clock::at(solution.time),
            jump: 0.0,
            foresight: Default::default(),
            linearisation: None,
            sizes: vec![0.0; shown_mass.len()],
            added_mass: shown_mass.clone(),
            ..progress
        };
        self.resume(progress, &solution, &[]);
        self.run
            .operator
            .scan(solution.time, Scan::WhereAnySpeciesIsConstant);
        adopt_state(&mut self.run);
        if self
            .run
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

    /// Makes again the attempt that the user had seen at a `time` inside it, if there was one.
    fn repeat_attempt_through(&mut self, time: f64) {
        if !(self.run.is_adaptive() && time > self.run.progress.time) {
            return;
        }
        let search = self.search(time, f64::INFINITY);
        if let Ok(Some(step)) = self.control.propose(&mut self.run, &search) {
            let is_sound = step.end > time
                && matches!(self.attempt(step, &search, Some(time)), Verdict::Accept);
            self.run.attempt.reached = is_sound.then_some(time);
        }
    }
}

/// Takes the linearisation point from the vectors of one discretisation to those of another.
fn relocate(progress: &mut Progress, [from, to]: [&Arc<Discretisation>; 2]) {
    if let Some(point) = &mut progress.linearisation {
        let state = State {
            discretisation: from.clone(),
            vector: point.vector.clone(),
            time: point.time,
        };
        *point = Arc::new(LinearisationPoint {
            vector: state.regraded(to).vector,
            values: point.values.clone(),
            ..**point
        });
    }
}
