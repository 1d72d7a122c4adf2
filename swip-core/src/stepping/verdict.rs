//! Judging an adaptive attempt: by its error estimate, and by what that estimate is blind to.

use super::assumed::Rise;
use super::stepper::Stepper;
use crate::solution::{NEGLIGIBLE, Peak, Tolerance};
use crate::system::Treatment;
use crate::time::{TARGET_ERROR, Tableau};

/// Steps stay under this share of the stability limit. Nearer to it the scheme has steady states
/// of its own, in which the error estimate is zero.
const STABLE_SHARE: f64 = 0.85;
/// An error does not count that is this share of what rising data are about to make of a species.
const FORGOTTEN: f64 = 1e-13;
/// A limit that is this many times the step does not hold back the next one.
const FAR: f64 = 16.0;

#[derive(Clone, Copy)]
pub(super) struct Verdict {
    /// The step is good up to 1. It goes as the step to the power of the embedded order plus one.
    pub error: f64,
    pub species: usize,
    pub cell: usize,
    /// The step over the longest that is stable with explicit reactions.
    pub stiffness: f64,
}

pub(super) struct Judge {
    pub order: usize,
    /// The largest products of a rate and the step, for a decay and for a growth.
    stability_limit: f64,
    growth_limit: f64,
}

/// Errors that no shorter step would help with, or that will soon count for nothing.
pub(super) struct Leeway {
    pub births: Births,
    /// The relative error that the rounding of time gives to the data.
    pub blur: f64,
    pub rise: Option<Rise>,
}

/// For each species that starts a step at zero, the first of its attempts that have all had about
/// the same relative error.
///
/// Such a species may rise as a power of time that the scheme cannot follow, and then no step meets
/// a relative tolerance. But the error is only made once, and soon counts for nothing.
pub(super) struct Births {
    firsts: Vec<Option<Birth>>,
    /// From the step's start to the target.
    span: f64,
}

#[derive(Clone, Copy)]
struct Birth {
    error: f64,
    size: f64,
}

impl Births {
    pub fn new(species: usize, span: f64) -> Self {
        Self {
            firsts: vec![None; species],
            span,
        }
    }

    fn excuses(&mut self, species: usize, attempt: Birth, step: f64, share: f64) -> bool {
        let is_alike = |first: &Birth| (0.5..2.0).contains(&(attempt.error / first.error));
        let first = self.firsts[species].filter(is_alike).unwrap_or(attempt);
        self.firsts[species] = Some(first);
        attempt.size < share * first.size && step <= share.sqrt() * self.span
    }
}

/// Whether a species had next to nothing of what it has after the last attempt.
pub(super) fn is_newborn(stepper: &Stepper<'_>, species: usize) -> bool {
    stepper.progress.sizes[species] < 1e-6 * stepper.gauge.readings[species].size.value
}

impl Judge {
    pub fn new(tableau: &Tableau, tolerance: f64) -> Self {
        Self {
            order: tableau.embedded_order().unwrap_or(0),
            stability_limit: tableau.explicit.stability_limit(),
            growth_limit: tableau.explicit.growth_limit(tolerance),
        }
    }

    pub fn judge(&self, stepper: &mut Stepper<'_>, step: f64, leeway: &mut Leeway) -> Verdict {
        stepper.system.set_time(stepper.progress.time + step);
        let errors = (0..stepper.progress.sizes.len())
            .map(|species| (species, estimated_error(stepper, species, step, leeway)));
        let (species, Peak { value: error, cell }) = errors
            .rev()
            .max_by(|a, b| a.1.value.total_cmp(&b.1.value))
            .unwrap_or_default();
        let mut verdict = Verdict {
            error,
            species,
            cell,
            stiffness: 0.0,
        };
        if error > 1.0 {
            return verdict;
        }

        let (rates, change) = (&stepper.system.rates, stepper.change(step));
        let fastest = rates.fastest(change, self.stability_limit / (FAR * step) / 2.0);
        verdict.stiffness = fastest.value * step / self.stability_limit;
        let limit = if stepper.system.treatment == Treatment::Implicit {
            f64::INFINITY
        } else {
            STABLE_SHARE * self.stability_limit
        };
        // The estimate does not see growth in cells that are still small, nor always one that speeds up.
        let counts =
            |species: usize| matches!(stepper.gauge.tolerances[species], Tolerance::Share(_));
        let growth = rates.growth(
            change,
            counts,
            self.growth_limit / (FAR * step),
            |observed, own| own.min(2.0 * observed),
        );
        for (rate, limit) in [(fastest, limit), (growth, self.growth_limit)] {
            let error = (rate.value * step / limit).powi(self.order as i32 + 1);
            if error > verdict.error {
                (verdict.error, verdict.cell) = (error, rate.cell);
            }
        }
        verdict
    }
}

fn estimated_error(stepper: &Stepper<'_>, species: usize, step: f64, leeway: &mut Leeway) -> Peak {
    let Stepper {
        gauge,
        progress,
        system,
        integrator,
        ..
    } = stepper;
    let (earlier, reading) = (progress.sizes[species], gauge.readings[species]);
    let mut floor =
        NEGLIGIBLE * progress.past[species].largest_size + leeway.blur * reading.size.value;
    let plain = gauge.excess(species, earlier, floor);
    let Tolerance::Share(share) = gauge.tolerances[species] else {
        return plain;
    };
    if plain.value.is_infinite() || plain.value == 0.0 {
        return plain;
    }
    floor += system
        .rates
        .noise(&integrator.state, (plain.cell, species), step);
    let growth = (reading.size.value / earlier).ln();
    let is_carried = |rise: &Rise| {
        let value = |species| {
            system.discretisation.space.mean(
                plain.cell,
                &integrator.state[system.discretisation.range(plain.cell, species)],
            )
        };
        growth > 0.5 * rise.in_step
            && system
                .discretisation
                .space
                .at_owner(plain.cell, || system.rates.growth_at(plain.cell, value))
                * step
                < 0.1 * growth
    };
    floor += leeway
        .rise
        .filter(is_carried)
        .map_or(0.0, |rise| FORGOTTEN * reading.size.value * rise.ahead);
    let error = gauge.excess(species, earlier, floor);
    let attempt = Birth {
        error: error.value,
        size: reading.size.value,
    };
    if error.value > 1.0
        && is_newborn(stepper, species)
        && leeway.births.excuses(species, attempt, step, share)
    {
        Peak {
            value: TARGET_ERROR,
            ..error
        }
    } else {
        error
    }
}
