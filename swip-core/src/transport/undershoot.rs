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
        for species in 0..count {
            let of = |cell: usize| &state[self.unknowns.range(space.positions[cell], species)];
            let own = space.own_cells().iter();
            let means = own.map(|&cell| space.mean(cell, of(cell)));
            let highest = space.comm().max(means.fold(0.0, f64::max));
            let spans = self.patches_with_laws().flat_map(|patch| &patch.spans);
            for (position, _) in spans.flat_map(|span| span.rims).flatten() {
                let cell = space.cells[position];
                let ripples = space
                    .around(cell)
                    .map(|cell| space.swing_of_highest(cell, of(cell), 1));
                // A non-negative function's projection is bounded by its mean, by Nikolskii's inequality.
                let deepest = (space.degrees[cell] + 1).pow(2) as f64 * highest;
                slack[position * count + species] =
                    deepest.min(ripples.fold(0.0, f64::max) + ERROR_IN_TIME * highest);
            }
        }
    }
}

/// The part of a `value` that counts as an undershoot. It fades out between one and two times the
/// `slack`, which keeps the law continuous.
pub(super) fn undershoot(value: f64, slack: f64) -> f64 {
    value.max(-2.0 * slack - value).min(0.0)
}

/// Evaluates a `law` at `values`, of which the `undershoots` are reflected. It overwrites the values.
pub(super) fn reflected(
    law: impl Fn(&[f64]) -> f64,
    values: &mut [f64],
    undershoots: &[f64],
) -> f64 {
    if undershoots.iter().all(|&undershoot| undershoot == 0.0) {
        return law(values);
    }
    let [at_edge, at_image] = [(); 2].map(|()| {
        for (value, undershoot) in values.iter_mut().zip(undershoots) {
            *value -= undershoot;
        }
        law(values)
    });
    2.0 * at_edge - at_image
}
