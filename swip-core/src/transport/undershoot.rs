//! What a surface law makes of a value that is below zero only by the error of the method.
//!
//! A law is written for concentrations. Below zero, `−k·w²` runs away, `w/(k + w)` has a pole, and
//! `√w` has no value. So it is continued there by odd reflection, `f(−w) = 2·f(0) − f(w)`. That
//! leaves a linear law as it is, and makes any uptake restore an undershoot. A species may also be
//! negative in earnest, so the reflection ends at the size of the cells' ripples.

use super::Transport;

/// The steps and the iteration may undershoot by this share of a species' highest cell mean. A
/// larger share covers looser tolerances, and moves a kink that a law has at zero further.
const ERROR_IN_TIME: f64 = 1e-4;

impl Transport<'_> {
    /// Sets how far each species may undershoot, by position and then by species, on the cells
    /// whose faces have laws.
    pub(super) fn measure_slack(&self, state: &[f64], slack: &mut Vec<f64>) {
        if !self.has_surface_laws() {
            return;
        }
        let (space, count) = (&self.space, self.channels.species);
        slack.resize(space.cells.len() * count, 0.0);
        let mut ripples = vec![None; space.cells.len()];
        for species in 0..count {
            let of = |position: usize| &state[self.unknowns.range(position, species)];
            let own = space.own_cells().iter().enumerate();
            let means = own.map(|(position, &cell)| space.mean(cell, of(position)));
            let highest = space.comm().max(means.fold(0.0, f64::max));
            ripples.fill(None);
            for &position in &self.beside_laws {
                let cell = space.cells[position];
                if !self.subdomains.has(species, cell) {
                    continue;
                }
                let around = space.neighbours[position].iter().chain([&position]);
                let largest = around.fold(0.0, |largest: f64, &other| {
                    let swing = || space.swing_of_highest(space.cells[other], of(other), 1);
                    largest.max(*ripples[other].get_or_insert_with(swing))
                });
                // A non-negative function's projection is bounded by its mean, by Nikolskii's inequality.
                let deepest = (space.degrees[cell] + 1).pow(2) as f64 * highest;
                slack[position * count + species] = deepest.min(largest + ERROR_IN_TIME * highest);
            }
        }
    }
}

/// The part of a `value` that counts as an undershoot. It fades out between one and two times the
/// `slack`, which keeps the law continuous.
#[inline]
pub(super) fn undershoot(value: f64, slack: f64) -> f64 {
    if value < 0.0 {
        value.max(-2.0 * slack - value).min(0.0)
    } else {
        0.0
    }
}
