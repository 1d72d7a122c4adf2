//! A run's state, and the fixed or adaptive steps that advance it.

mod adaptive;
mod assumed;
mod breakpoints;
mod debts;
mod fixed;
mod grading;
mod halt;
mod limiter;
mod lookout;
mod margin;
mod positivity;
mod progress;
mod regime;
mod resolution;
mod search;
mod stepper;
mod verdict;

pub(crate) use adaptive::Adaptive;
pub(crate) use breakpoints::{Breakpoints, TIME_RESOLUTION};
pub(crate) use fixed::Fixed;
pub(crate) use grading::{Grader, Grading};
pub(crate) use halt::{Halt, Obstacle};
pub(crate) use limiter::Limiter;
pub(crate) use lookout::Lookout;
pub(crate) use progress::{Clock, Past, Progress};
pub use regime::Reactions;
pub(crate) use regime::Regime;
pub(crate) use stepper::{Shown, Stepper};
