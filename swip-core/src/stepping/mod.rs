//! A run's state, and the fixed or adaptive steps that advance it.

mod adaptive;
mod breakpoints;
mod fixed;
mod gauge;
mod limiter;
mod stepper;

pub(crate) use adaptive::{Adaptive, Halt};
pub(crate) use breakpoints::{Breakpoints, TIME_RESOLUTION};
pub(crate) use fixed::Fixed;
pub(crate) use gauge::{Gauge, Reading};
pub(crate) use limiter::Limiter;
pub(crate) use stepper::{Progress, Shown, Stepper};
