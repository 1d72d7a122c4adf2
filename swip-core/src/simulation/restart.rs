//! Saving a run, and going on from a saved one.

use std::path::Path;

use super::engine::{Engine, Steps};
use crate::Error;
use crate::checkpoint::{Checkpoint, Saved};
use crate::solution::State;
use crate::stepping::{Clock, Progress, Shown};
use crate::system::Need;

impl Engine<'_> {
    pub fn checkpoint(&self, shown: &State, shown_mass: &[f64]) -> Checkpoint {
        Checkpoint {
            shown: shown.clone(),
            shown_mass: shown_mass.to_vec(),
            progress: self.stepper.progress.clone(),
            start: self.stepper.state(),
        }
    }

    /// Changes nothing if it fails. A run that chooses its degrees takes the file's.
    pub fn restore(&mut self, path: &Path, shown: Shown<'_>) -> Result<(), Error> {
        let comm = self.recipe.problem.comm.clone();
        let saved = comm.conclude(Saved::read(path).map_err(Error::from))?;
        let degrees = saved.degrees(&self.stepper.system.discretisation)?;
        let regraded = self
            .recipe
            .grader()
            .map(|_| Self::assemble(&self.recipe, degrees, None))
            .transpose()?;
        let checkpoint = saved.load(
            &regraded
                .as_ref()
                .unwrap_or(self)
                .stepper
                .system
                .discretisation,
        )?;
        comm.require_same(checkpoint.shown.time.to_bits());
        if let Some(regraded) = regraded {
            self.hand_over(regraded);
        }
        self.is_pristine = checkpoint.start.vector == self.stepper.integrator.state;
        self.go_on_from(checkpoint, shown);
        Ok(())
    }

    fn go_on_from(&mut self, saved: Checkpoint, mut shown: Shown<'_>) {
        let Checkpoint {
            shown: solution,
            shown_mass,
            mut progress,
            start,
        } = saved;
        progress.regime = self.regime.unwrap_or(progress.regime);
        progress.regime.is_implicit &= self.stepper.system.budget.check(Need::Implicit).is_ok();
        // The first version of the format has no sizes.
        if !progress.sizes.is_empty() {
            self.resume(progress.clone(), &start);
            if let Steps::Adaptive(adaptive) = &mut self.steps {
                adaptive.retake(&mut self.stepper, solution.time);
            }
            self.show(shown.reborrow());
            if shown.state.time == solution.time
                && !solution.comm().any(shown.state.vector != solution.vector)
            {
                return;
            }
        }

        // With other data or settings the step would differ, and change the past.
        let (time, sizes) = (solution.time, vec![0.0; shown_mass.len()]);
        self.resume(
            Progress {
                time,
                clock: Clock::at(time),
                jump: 0.0,
                anchor: None,
                sizes,
                added_mass: shown_mass.clone(),
                ..progress
            },
            &solution,
        );
        self.stepper.adopt_foreign_state();
        if let Steps::Adaptive(adaptive) = &mut self.steps {
            adaptive.retake(&mut self.stepper, time);
        }
        if self
            .stepper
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

    pub fn resume(&mut self, progress: Progress, start: &State) {
        self.stepper.integrator.state.copy_from_slice(&start.vector);
        self.stepper.progress = progress;
        self.lookout.restart(&mut self.stepper);
        self.watch.restart(&mut self.stepper);
        self.domain
            .restart(&self.stepper.system, start.time, &start.vector);
    }
}
