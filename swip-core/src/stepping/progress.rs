//! With the state, all that decides how a run goes on.

use std::sync::Arc;

use super::grading::Grading;
use super::regime::Regime;
use crate::system::Anchor;
use crate::time::Controller;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    /// The time of the integrator's state.
    pub time: f64,
    pub clock: Clock,
    /// Where the data were last found to jump. It acts as a breakpoint.
    pub jump: f64,
    /// With fixed steps, it remembers the last one, and a ceiling after one that failed.
    pub controller: Controller,
    pub regime: Regime,
    pub grading: Grading,
    /// None if the next implicit step is to linearise afresh.
    pub anchor: Option<Arc<Anchor>>,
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
