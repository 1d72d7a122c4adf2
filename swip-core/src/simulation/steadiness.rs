//! Telling a steady state from one that only changes slowly for now.

use std::sync::Arc;

use crate::operator::Change;
use crate::run::{Run, TIME_RESOLUTION};
use crate::solution::State;

/// A change this small, relative to its species, is a rounding error.
const NEGLIGIBLE_CHANGE: f64 = 1e-13;
/// A cell that grows at this share of its reaction's own rate of growth is a seed.
const SEED: f64 = 0.1;

pub(super) struct Steadiness {
    /// The largest root mean square of `∂w/∂t` that is steady.
    rate: f64,
    last: State,
    /// By species, that root mean square over the last step.
    speeds: Vec<f64>,
}

impl Steadiness {
    pub fn new(rate: f64, start: &State) -> Self {
        Self {
            rate,
            last: start.clone(),
            speeds: vec![0.0; start.discretisation.species_count()],
        }
    }

    /// Takes in the state after one more step, and tells whether it is steady.
    pub fn observe(&mut self, run: &Run<'_>, state: &State) -> bool {
        let step = state.time - self.last.time;
        if step <= 2.0 * TIME_RESOLUTION * state.time {
            return false;
        }
        if !Arc::ptr_eq(&self.last.discretisation, &state.discretisation) {
            self.last = self.last.regraded(&state.discretisation);
        }
        let (space, mut is_settling) = (state.space(), true);
        for (species, last_speed) in self.speeds.iter_mut().enumerate() {
            let change = state.distance(&self.last, species) / space.mesh.measure().sqrt();
            let speed = change / step;
            let rounding = NEGLIGIBLE_CHANGE * run.progress.sizes[species] / step;
            is_settling &= speed <= self.rate && speed <= *last_speed + rounding;
            *last_speed = speed;
        }
        let is_steady = is_settling
            && run.breakpoints.around(self.last.time)[1].is_infinite()
            && !self.has_seed(run, state, step);
        self.last.clone_from(state);
        is_steady
    }

    /// A seed can hide behind a larger change that dies away.
    fn has_seed(&self, run: &Run<'_>, state: &State, step: f64) -> bool {
        let [start, end] =
            [&self.last, state].map(|state| state.regraded(&run.operator.discretisation));
        let change = Change {
            start: &start.vector,
            end: &end.vector,
            step,
        };
        let least = 10.0 * NEGLIGIBLE_CHANGE / step;
        run.operator
            .rates_at(state.time)
            .growth(
                change,
                |_| true,
                least,
                |observed, own| {
                    if observed > SEED * own { own } else { 0.0 }
                },
            )
            .value
            > least
    }
}
