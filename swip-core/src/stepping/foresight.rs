//! Looking ahead for species that rise from zero.
//!
//! Such a species grows as a power of the time, through dozens of orders of magnitude. A tolerance
//! relative to its size would take several steps for each factor of e, although the errors of those
//! steps are soon lost in what it gains. A few long attempts tell the size that it will have before the
//! target, and a small share of that is then the least size that the tolerance refers to.

use super::Stepper;
use crate::run::{Foresight, Step};
use crate::solution::{Reading, Tolerance};
use crate::stage::ImplicitTerms;

/// A long attempt is only a rough guide, and the errors of many steps add up.
const SHARE: f64 = 1e-3;
/// Each attempt is this many times shorter than the one before.
const RATIO: f64 = 10.0;
/// More attempts would find a size that saves few steps.
const MOST_ATTEMPTS: usize = 4;
/// An attempt tells a size if its estimated error is under this share of it.
const ROUGH: f64 = 0.1;
/// A species that rises faster than this power of the time lies in a far tail of diffusion, which a
/// long step overestimates.
const STEEPEST: i32 = 8;

impl Stepper<'_> {
    /// Notes the sizes that the newborn species will reach, if steps that are far longer than the
    /// last attempt can tell.
    pub(super) fn look_ahead(&mut self, target: f64) {
        let (attempt, progress) = (self.run.attempt, &self.run.progress);
        let span = progress.clock.until(target.min(self.run.barriers()[1]));
        let longest = span.min(self.recipe.settings.largest_step());
        let lengths = std::iter::successors(Some(longest), |length| Some(length / RATIO));
        let mut longer: Option<(f64, Vec<f64>)> = None;
        for length in lengths.take(MOST_ATTEMPTS) {
            if length < attempt.step.length || self.run.operator.points.is_some() {
                break;
            }
            let shorter = self.sizes_after(length);
            if let Some(((time, later), (_, sizes))) = longer.zip(shorter.as_ref()) {
                let pairs = later.iter().zip(sizes).zip(&self.run.progress.sizes);
                let least = pairs.map(|((&later, &size), &now)| {
                    let is_told = now == 0.0 && later <= RATIO.powi(STEEPEST) * size;
                    if is_told { SHARE * later } else { 0.0 }
                });
                let sizes = least.collect();
                log::debug!("looked ahead to t = {time:e}, for species that rise from zero");
                self.run.progress.foresight = Foresight { time, sizes };
                break;
            }
            longer = shorter;
        }
        (self.run.attempt, self.run.progress.linearisation) = (attempt, None);
    }

    /// The time and the species' sizes after one step. None unless that step is roughly right, and no
    /// early error could grow in it.
    fn sizes_after(&mut self, length: f64) -> Option<(f64, Vec<f64>)> {
        let clock = self.run.progress.clock.after(length);
        let end = clock.time().min(self.run.attempt.target);
        self.run.attempt.step = Step {
            length,
            planned: length,
            end,
            clock,
        };
        self.solve_stages().ok()?;
        let (run, least) = (&self.run, length.recip());
        let (operator, change) = (&run.operator, run.change());
        let is_rough = |(tolerance, reading): (&Tolerance, &Reading)| match tolerance {
            Tolerance::Share(_) => reading.error.value <= ROUGH * reading.size.value,
            Tolerance::Given { .. } => true,
        };
        let sizes = Vec::from_iter(run.norm.readings.iter().map(|reading| reading.size.value));
        let is_sound = sizes.iter().all(|size| size.is_finite())
            && run
                .norm
                .tolerances
                .iter()
                .zip(&run.norm.readings)
                .all(is_rough);
        let is_stable = || {
            run.stages.implicit == ImplicitTerms::All
                || operator.rates_at(end).fastest(change, least).value <= least
        };
        let is_calm = |state: (f64, &[f64])| {
            let by_laws = operator.amplification_by_laws(state, &sizes);
            operator.amplification(state, least).higher(by_laws).value <= least
        };
        let ends = [(run.progress.time, change.start), (end, change.end)];
        (is_sound && is_stable() && ends.into_iter().all(is_calm)).then_some((end, sizes))
    }
}
