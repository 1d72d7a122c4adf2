//! What a run remembers from step to step. With the state, it decides how the run goes on.

use std::sync::Arc;

use super::stiffness::StiffnessSwitch;
use crate::limiter::{Limited, Limiter};
use crate::solution::{Discretisation, Reading};
use crate::stage::LinearisationPoint;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    /// The time of the integrator's state.
    pub time: f64,
    pub clock: Clock,
    /// Where the data were last found to jump. It acts as a breakpoint.
    pub jump: f64,
    /// With fixed steps, it remembers the last one, and a ceiling after one that failed.
    pub controller: Controller,
    pub switch: StiffnessSwitch,
    pub degrees: DegreeHistory,
    pub foresight: Foresight,
    /// Of the last accepted step. No checkpoint needs it, since the controller has taken it in.
    pub estimate: Estimate,
    /// None if the next implicit step is to linearise afresh.
    pub linearisation: Option<Arc<LinearisationPoint>>,
    pub steps: u64,
    pub implicit_steps: u64,
    pub rejections: u64,
    /// By species, as are the rest.
    pub sizes: Vec<f64>,
    pub added_mass: Vec<f64>,
    pub past: Vec<Past>,
    /// The lowest and highest cell mean so far, if the model is a general one.
    pub extents: Vec<[f64; 2]>,
}

impl Progress {
    /// How many species' [`extents`](Self::extents) a run keeps.
    pub fn extent_count(discretisation: &Discretisation) -> usize {
        discretisation
            .kinetics
            .program()
            .map_or(0, |_| discretisation.species_count())
    }

    /// Takes in the species' sizes in a new state.
    pub fn note_sizes(&mut self, readings: &[Reading]) {
        for ((size, past), reading) in self.sizes.iter_mut().zip(&mut self.past).zip(readings) {
            *size = reading.size.value;
            past.largest_size = past.largest_size.max(*size);
        }
    }

    /// Takes in what the `limiter` has done to a new state.
    pub fn note_limiting(&mut self, limiter: &Limiter, limited: &Limited) {
        for (&species, raised) in limiter.species.iter().zip(&limited.raised) {
            self.added_mass[species] += raised.added;
            self.past[species].largest_mass = self.past[species].largest_mass.max(raised.mass);
        }
    }
}

/// Widens each species' lowest and highest cell mean by those of a `state`.
pub(crate) fn widen(extents: &mut [[f64; 2]], discretisation: &Discretisation, state: &[f64]) {
    let space = &discretisation.space;
    let union = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    for (species, extent) in extents.iter_mut().enumerate() {
        let mean =
            |&cell: &usize| [space.mean(cell, &state[discretisation.range(cell, species)]); 2];
        *extent = space
            .comm()
            .merge(space.cells.iter().map(mean).fold(*extent, union), union);
    }
}

/// The memory of the step size control.
///
/// Where stability and not accuracy limits the step, the error is tiny until a step fails. So a
/// failure sets a ceiling, which rises ever more slowly while going above it keeps failing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Controller {
    /// Zero until the first step is chosen.
    pub step: f64,
    /// The last step that failed, and the ceiling; zero when there is none.
    pub failed: f64,
    pub ceiling: f64,
    /// The steps between doublings of the ceiling, and those since the last change of it.
    pub patience: u64,
    pub waited: u64,
}

/// What the error test has found of a step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimate {
    /// In units of the tolerance.
    pub error: f64,
    /// The step over the longest that is stable with explicit reactions.
    pub stiffness: f64,
    /// The species and the cell that were nearest to failing.
    pub place: (usize, usize),
}

/// What decides the next change of the degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DegreeHistory {
    /// Rings of cells ahead of each one that get its degree, beyond its neighbours.
    pub margin: u64,
    /// The steps taken at the last change.
    pub changed_at: u64,
    /// The logarithm of the factor by which the reactions have amplified errors since the highest degree was last enough.
    pub amplification: f64,
}

impl Estimate {
    /// A new step aims at this share of the tolerance. A lower aim takes more steps, and a higher one
    /// is rejected sooner.
    pub const TARGET: f64 = 0.3;
}

/// The least sizes that the tolerance refers to, for species that have risen from zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Foresight {
    /// By then the species are far larger.
    pub time: f64,
    /// By species; empty if the run has not looked ahead.
    pub sizes: Vec<f64>,
}

impl Foresight {
    /// For a step from a `time`. It does not count if the user is to see an earlier `target`.
    pub fn size(&self, species: usize, [time, target]: [f64; 2]) -> f64 {
        let size = self.sizes.get(species).copied().unwrap_or(0.0);
        if time < self.time && self.time <= target {
            size
        } else {
            0.0
        }
    }
}

/// What one species has been through.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Past {
    pub largest_size: f64,
    /// Known only for a species that is limited.
    pub largest_mass: f64,
    /// What the limiter added to a state that it did not make.
    pub excused_mass: f64,
}

/// The time, as that of the last event and what has passed since. Steps after an event can so be
/// far shorter than the rounding of the time itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Clock {
    pub origin: f64,
    pub elapsed: f64,
}

impl Clock {
    pub fn at(origin: f64) -> Self {
        Self {
            origin,
            elapsed: 0.0,
        }
    }

    pub fn time(self) -> f64 {
        self.origin + self.elapsed
    }

    pub fn until(self, time: f64) -> f64 {
        (time - self.origin) - self.elapsed
    }

    pub fn after(self, step: f64) -> Self {
        Self {
            elapsed: self.elapsed + step,
            ..self
        }
    }
}
