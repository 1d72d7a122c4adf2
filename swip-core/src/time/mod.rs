//! Implicit–explicit Runge–Kutta steps for `w' = −K·w + b(t) + G(w, t)`.

mod dense;
mod integrator;
mod order;
mod pairs;
mod plan;
mod reach;
mod slopes;
mod stage_data;
mod tableau;

pub(crate) use integrator::{Integrator, StageEquation, Stages, Terms};
pub(crate) use plan::Plan;
pub(crate) use stage_data::StageData;
pub(crate) use tableau::MAX_STAGES;
pub use tableau::{Butcher, Tableau};
