//! When a stage's corrections have settled, when they need help, and when they have failed.

use swip_linear::Anderson;
use swip_linear::vector::subtract_multiple;

use super::Newton;
use crate::solution::Peak;
use crate::stage::preconditioner::LEAST_RADIUS;
use crate::stage::{Failure, ImplicitTerms};
use crate::time::StageEquation;

/// Corrections that have stopped shrinking under this share of the size are rounding errors.
const STAGNANT_SHARE: f64 = 1e-8;

/// Beyond this many corrections, a shorter step is cheaper than going on.
const MOST_CORRECTIONS: usize = 60;
/// After the first count of corrections without progress, rounding is suspected. After the second
/// the stage fails: more would rarely converge, and delay the shorter step.
const STALLED: [usize; 2] = [2, 8];

/// Transport is linearised again at a stage's own value when a correction is over this share of the
/// last, since a degenerate diffusion is nothing like its slope of a moment ago.
const SLOW: f64 = 0.5;
/// Each such renewal costs a factorisation, so after this many a shorter step is cheaper.
const MOST_RENEWALS: usize = 6;

/// Later corrections may shrink this many times more slowly than any so far in the attempt.
const CAUTION: f64 = 2.0;

/// No contraction is foreseen to be faster, since it would be lost in the rounding of the Jacobian.
const FASTEST: f64 = 1e-7;

/// How the corrections of an attempt have shrunk so far.
#[derive(Default)]
pub(super) struct Contraction {
    /// The highest ratio of one to the one before it, and the largest of those before.
    ratio: f64,
    largest: f64,
}

impl Contraction {
    fn include(&mut self, [before, after]: [f64; 2]) {
        self.ratio = self.ratio.max(after / before);
        self.largest = self.largest.max(before);
    }

    /// A bound on the ratio that follows a correction of some `size`. A larger one meets more of the
    /// equation's curvature. It is infinite until a ratio has been seen.
    fn after(&self, size: f64) -> f64 {
        CAUTION * self.ratio.max(FASTEST) * (size / self.largest).max(1.0)
    }
}

/// How many times its last correction an error may be, given that correction's ratio to the one before.
fn remaining(contraction: Option<f64>) -> f64 {
    let most = LEAST_RADIUS.recip();
    contraction
        .filter(|&ratio| ratio < 1.0)
        .map_or(most, |ratio| (ratio / (1.0 - ratio)).clamp(1.0, most))
}

impl Newton<'_, '_> {
    /// Corrects `value` until it solves the equation.
    pub(super) fn converge(
        &mut self,
        equation: &StageEquation<'_>,
        value: &mut [f64],
    ) -> Result<(), Failure> {
        let (mut anderson, mut scales) = (Anderson::new(self.operator.comm()), Vec::new());
        let (mut best, mut stalled) = (f64::INFINITY, 0);
        let (has_transport, mut last, mut renewals) = (self.operator.transport.is_some(), None, 0);
        for count in 1.. {
            let is_solved = self.correct(equation, value, count == 1)?;
            let (species, excess) = self.worst(|_| 0.0);
            let before: Option<f64> = last.replace(excess.value);
            let contraction = before.map(|before| excess.value / before);
            if let Some(before) = before {
                self.work.contraction.include([before, excess.value]);
            }
            (best, stalled) = if excess.value < 0.8 * best {
                (excess.value, 0)
            } else {
                (best, stalled + 1)
            };
            let rounding = |species: usize| {
                let cell = self.work.norm.readings[species].error.cell;
                STAGNANT_SHARE * self.size(species)
                    + self.rates.noise(value, cell, equation.shift)[species]
            };
            let rest = match self.foreseen_contraction(excess.value) {
                Some(ratio) => ratio / (1.0 - ratio),
                None if has_transport => remaining(contraction),
                None => 1.0,
            };
            let is_rounding = || self.worst(rounding).1.value <= 1.0;
            if is_solved && (rest * excess.value <= 1.0 || (stalled >= STALLED[0] && is_rounding()))
            {
                break;
            }
            let is_slow =
                has_transport && contraction.is_some_and(|ratio| ratio > SLOW) && !is_rounding();
            // An overflow of explicit terms is no fault of the iteration's, and shows in the result.
            if excess.value.is_infinite() && self.implicit == ImplicitTerms::Diffusion {
                break;
            }
            if excess.value.is_infinite()
                || !is_solved
                || stalled >= STALLED[1]
                || count == MOST_CORRECTIONS
            {
                return Err(Failure::Diverged {
                    species,
                    cell: excess.cell,
                });
            }
            if is_slow && renewals < MOST_RENEWALS {
                log::debug!("renewing the Jacobian within a step, since corrections shrink slowly");
                if contraction.is_some_and(|ratio| ratio > 1.0) {
                    self.undo_correction(value);
                }
                self.renew(equation.stage, value)?;
                (renewals, last, anderson) =
                    (renewals + 1, None, Anderson::new(self.operator.comm()));
                // Corrections by the old Jacobian are no measure for those by the new one.
                (best, stalled) = (f64::INFINITY, 0);
            } else if self.implicit != ImplicitTerms::Diffusion {
                // A species that has only just appeared needs a new weight.
                if (0..self.sizes.len()).any(|species| {
                    scales
                        .get(species)
                        .is_none_or(|scale| self.size(species) > 10.0 * scale)
                }) {
                    scales = (0..self.sizes.len())
                        .map(|species| self.size(species))
                        .collect();
                    anderson = Anderson::new(self.operator.comm());
                }
                anderson.improve(value, self.weighted_update(&scales));
            }
        }
        Ok(())
    }

    /// A bound on the next correction over the `last`, if all have shrunk so fast that it need not be made.
    /// Past a kink the Jacobian is another, and a stiff diffusion alone is iterated for its last digits.
    fn foreseen_contraction(&self, last: f64) -> Option<f64> {
        let ratio = self.work.contraction.after(last);
        let is_smooth = || self.implicit != ImplicitTerms::Diffusion && !self.operator.has_kinks();
        (ratio < SLOW && is_smooth()).then_some(ratio)
    }

    /// Goes back to the last value, since one that has overshot is a bad place to linearise.
    fn undo_correction(&self, value: &mut [f64]) {
        subtract_multiple(value, 1.0, &self.work.correction);
        self.operator.discretisation.space.partition.refresh(value);
    }

    /// The species whose correction is furthest from its goal, given each one's `floor`.
    fn worst(&self, floor: impl Fn(usize) -> f64) -> (usize, Peak) {
        let excesses = (0..self.sizes.len()).map(|species| {
            (
                species,
                self.work
                    .norm
                    .relative_error(species, self.sizes[species], floor(species)),
            )
        });
        excesses
            .max_by(|a, b| a.1.value.total_cmp(&b.1.value))
            .unwrap_or_default()
    }

    fn size(&self, species: usize) -> f64 {
        self.work.norm.readings[species]
            .size
            .value
            .max(self.sizes[species])
    }

    /// The last correction on the own cells, in units of `scales`.
    fn weighted_update(&self, scales: &[f64]) -> Vec<f64> {
        let (discretisation, mut update) = (&self.operator.discretisation, Vec::new());
        for &cell in discretisation.space.own_cells() {
            let unit = discretisation.space.mesh.cell(cell).measure().sqrt();
            for (species, scale) in scales.iter().enumerate() {
                let weight = (unit * scale).max(f64::MIN_POSITIVE).recip();
                let correction = &self.work.correction[discretisation.range(cell, species)];
                update.extend(correction.iter().map(|entry| entry * weight));
            }
        }
        update
    }
}
