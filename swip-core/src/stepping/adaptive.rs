//! Steps chosen by the error estimate.

use super::assumed::Assumed;
use super::breakpoints::{multiples, round_spacing};
use super::halt::Halt;
use super::search::{Found, Search};
use super::stepper::{Shown, Stepper};
use super::verdict::Judge;
use crate::system::Need;
use crate::time::{Controller, Tableau};

/// Inside long steps, the data are checked at least this often between 0 and the target.
const PROBES: f64 = 64.0;

/// Accuracy allows a step to change a species by about three times the tolerance's fourth root.
/// Implicit steps pay if they are eight times as long as explicit ones.
const FAR: f64 = 3.0 / 8.0;

/// A step that is accepted, and the time in it that the user has reached.
struct Pending {
    found: Found,
    reached: f64,
    /// Made before the user can change the data.
    assumed: Option<Assumed>,
}

pub(crate) struct Adaptive {
    judge: Judge,
    tolerance: f64,
    max_step: f64,
    /// Whether the reactions switch between explicit and implicit.
    switches: bool,
    pending: Option<Pending>,
}

impl Adaptive {
    pub fn new(tableau: &Tableau, tolerance: f64, max_step: f64, switches: bool) -> Self {
        Self {
            judge: Judge::new(tableau, tolerance),
            tolerance,
            max_step,
            switches,
            pending: None,
        }
    }

    /// The time that the user has reached, if it lies inside a step.
    pub fn time_inside_step(&self) -> Option<f64> {
        self.pending.as_ref().map(|pending| pending.reached)
    }

    /// Moves to the end of the next accepted step, or to `target` if that comes first. Each new
    /// step is dropped unless `judge` lets it count.
    pub fn step(
        &mut self,
        stepper: &mut Stepper<'_>,
        target: f64,
        mut judge: impl FnMut(&mut Stepper<'_>, f64) -> Result<bool, Halt>,
    ) -> Result<(), Halt> {
        let mut stop = f64::INFINITY;
        let pending = loop {
            let mut pending = match self.pending.take() {
                Some(pending) => pending,
                None => {
                    let pending = self.find(stepper, target, stop)?;
                    if !judge(stepper, pending.found.step)? {
                        return Ok(());
                    }
                    pending
                }
            };
            let Some(time) = self.first_surprise(&mut pending, stepper, target) else {
                break pending;
            };
            // What the user has seen stands, and the next step has a node at the surprise.
            if pending.reached > stepper.progress.time {
                stepper.commit_inside(pending.found.step, pending.reached);
            }
            stop = time;
        };

        let Found { step, time, .. } = pending.found;
        let fraction = if target < time {
            stepper.progress.clock.until(target) / step
        } else {
            1.0
        };
        if let Err(halt) = stepper.check_added_mass(step, fraction, target) {
            self.pending = Some(pending).filter(|pending| pending.reached > stepper.progress.time);
            return Err(halt);
        }
        if target < time {
            self.pending = Some(Pending {
                reached: target,
                ..pending
            });
        } else {
            self.commit(stepper, &pending.found);
        }
        Ok(())
    }

    fn find(&self, stepper: &mut Stepper<'_>, target: f64, stop: f64) -> Result<Pending, Halt> {
        let found = Search::new(stepper, &self.judge, self.max_step, target, stop).run()?;
        Ok(Pending {
            found,
            reached: stepper.progress.time,
            assumed: None,
        })
    }

    fn commit(&self, stepper: &mut Stepper<'_>, found: &Found) {
        // A step that was cut short says little about the full one.
        let is_full = found.step == stepper.progress.controller.step;
        let mut regime = stepper.progress.regime;
        let gets_far = || stepper.changes_by_more_than(FAR * self.tolerance.powf(0.25));
        let has_switched =
            is_full && self.switches && regime.observe(found.verdict.stiffness, gets_far);
        stepper.commit(found.step, found.time, found.clock);
        let progress = &mut stepper.progress;
        progress.regime = regime;
        if is_full {
            progress
                .controller
                .accept(found.verdict.error, self.judge.order);
            if let Some(limit) = stepper.system.explicit_limit {
                progress.controller.prefer_under(
                    limit,
                    found.step,
                    found.verdict.error,
                    self.judge.order,
                );
            }
        }
        if has_switched {
            progress.regime.is_implicit &= stepper.system.budget.check(Need::Implicit).is_ok();
            progress.controller = Controller {
                step: progress.controller.step,
                ..Controller::default()
            };
        }
    }

    /// The first time, up to `target`, at which the data are not what the step assumed.
    fn first_surprise(
        &self,
        pending: &mut Pending,
        stepper: &mut Stepper<'_>,
        target: f64,
    ) -> Option<f64> {
        let (
            Found {
                step, time: end, ..
            },
            terms,
        ) = (pending.found, &mut stepper.system.terms);
        terms.has_data().then_some(())?;
        let (spacing, last) = (round_spacing(target / PROBES), target.min(end));
        let probes = multiples(spacing, pending.reached, last).take_while(|_| step > 3.0 * spacing);
        let has_been_shown = pending.reached > stepper.progress.time;
        let share = self.tolerance.max(1e-12) + 4.0 * f64::EPSILON * end / step;
        probes
            .chain((target < end || has_been_shown).then_some(last))
            .find(|&time| {
                let assumed = pending.assumed.get_or_insert_with(|| Assumed::new(terms));
                let fraction = stepper.progress.clock.until(time) / step;
                terms
                    .record_at(time)
                    .ok()
                    .is_none_or(|actual| assumed.is_contradicted(fraction, &actual, share))
            })
    }

    pub fn show(&self, stepper: &mut Stepper<'_>, shown: Shown<'_>) {
        match &self.pending {
            Some(pending) => stepper.show_inside(pending.found.step, pending.reached, shown),
            None => stepper.show_state(shown),
        }
    }

    /// Writes the state at the time that the user has reached, if that lies inside a step.
    pub fn interpolate(&self, stepper: &Stepper<'_>, vector: &mut [f64]) {
        if let Some(Pending { found, reached, .. }) = &self.pending {
            stepper.interpolate(found.step, *reached, vector);
        }
    }

    /// Forgets the pending step, and takes one through `time` if that lies ahead.
    pub fn retake(&mut self, stepper: &mut Stepper<'_>, time: f64) {
        self.pending = None;
        if time > stepper.progress.time {
            let pending = self
                .find(stepper, time, f64::INFINITY)
                .ok()
                .filter(|pending| pending.found.time > time);
            self.pending = pending.map(|pending| Pending {
                reached: time,
                assumed: Some(Assumed::new(&stepper.system.terms)),
                ..pending
            });
        }
    }
}
