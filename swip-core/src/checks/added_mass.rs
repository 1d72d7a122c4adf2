//! Ending a run whose limiter has had to add too much mass.

use super::{Check, Verdict};
use crate::diagnosis::Suspect;
use crate::error::RunError;
use crate::limiter::Raised;
use crate::run::{Attempt, Run};

pub(super) struct AddedMass {
    /// The share of a species' mass that may be added.
    bound: f64,
    /// The solution to be shown, in which the negative means are raised on trial.
    trial: Vec<f64>,
}

impl AddedMass {
    pub fn new(bound: f64) -> Self {
        Self {
            bound,
            trial: Vec::new(),
        }
    }
}

impl Check for AddedMass {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        if run.limiter.is_none() {
            return Verdict::Accept;
        }
        let Attempt { step, target, .. } = run.attempt;
        let time = target.min(step.end);
        self.trial.clone_from(&run.integrator.result);
        if run.attempt.passes_target() {
            run.interpolate(time, &mut self.trial);
        }
        check_added_mass(run, self.bound, &mut self.trial, [time, target]).into()
    }
}

/// Fails if showing the `trial` state at `time` would take the added mass over the `bound`.
///
/// A species that has only just appeared is all ripples. So before the `target`, it is measured by
/// the mass that it would have there if it grew in proportion to the time.
pub(crate) fn check_added_mass(
    run: &Run<'_>,
    bound: f64,
    trial: &mut [f64],
    [time, target]: [f64; 2],
) -> Result<(), RunError> {
    let (space, progress) = (&run.discretisation().space, &run.progress);
    let Some(limiter) = run.limiter.as_ref().filter(|_| bound.is_finite()) else {
        return Ok(());
    };
    for &species in &limiter.species {
        let Raised {
            added,
            most_added,
            mass,
        } = limiter.raise_means(trial, species, |_| 1.0);
        let (past, cell) = (progress.past[species], most_added.cell);
        let added = added + progress.added_mass[species] - past.excused_mass;
        let mass = past.largest_mass.max((target / time).max(1.0) * mass);
        if added <= bound * mass {
            continue;
        }
        // A product of ripples is all ripples, and harmless while it is small beside its sources.
        let sizes = Vec::from_iter(progress.past.iter().map(|past| past.largest_size));
        let mass_of = |other: usize| {
            if limiter.species.contains(&other) {
                progress.past[other].largest_mass
            } else {
                sizes[other] * space.mesh.measure()
            }
        };
        let (rates, masses) = (
            run.operator.rates_at(time),
            (0..sizes.len()).map(mass_of).collect(),
        );
        let potential = || rates.potential(cell, &sizes, masses, target.max(time))[species];
        let mass = mass.max(space.at_owner(cell, potential));
        if added > bound * mass {
            return Err(Suspect::new(run, species, cell).judge_added_mass(
                trial,
                time,
                added / mass,
            ));
        }
    }
    Ok(())
}
