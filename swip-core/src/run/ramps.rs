//! The widths of the ramps that stand for the model's switches.
//!
//! They follow the progress alone, so a restored run has the same.

use super::Run;

/// A ramp is this many times as wide as the tolerance. The error that it causes grows with its width,
/// and each halving of it doubles the steps that points take to pass along it.
const WIDTH: f64 = 8.0;
/// The share of a species' size that stands for the tolerance with fixed steps.
const SHARE_WITH_FIXED_STEPS: f64 = 1e-6;
/// A species that has fallen under this share of its largest size counts as that large. Ramps that
/// went on shrinking would make a reactant that runs out take ever shorter steps.
const RUNNING_OUT: f64 = 1e-4;

impl Run<'_> {
    /// By species; empty if the model has no ramps.
    pub fn ramp_widths(&self) -> Vec<f64> {
        let progress = &self.progress;
        let width = |species: usize| {
            let size =
                progress.sizes[species].max(RUNNING_OUT * progress.past[species].largest_size);
            let tolerance = self.norm.tolerances.get(species);
            let share =
                tolerance.map_or(SHARE_WITH_FIXED_STEPS, |tolerance| tolerance.share_of(size));
            // Each change of a width costs a factorisation, so they are powers of two.
            (WIDTH * share * size).log2().floor().exp2()
        };
        match self.discretisation().kinetics.ramped_species() {
            [] => Vec::new(),
            _ => (0..progress.sizes.len()).map(width).collect(),
        }
    }

    /// An error that does not count, since it is a tiny share of the narrowest ramp. Without it the
    /// steps would follow a species that has run out through a hundred orders of magnitude.
    pub fn exhausted_error(&self, species: usize) -> f64 {
        let is_ramped = self
            .discretisation()
            .kinetics
            .ramped_species()
            .contains(&species);
        f64::from(is_ramped) * f64::EPSILON * self.progress.past[species].largest_size
    }
}
