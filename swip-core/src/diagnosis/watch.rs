//! Noticing that fixed steps have gone wrong, and finding the place.

use super::suspect::{Suspect, Verdict};
use crate::Error;
use crate::error::{Cause, RunError};
use crate::solution::{Reading, State};
use crate::stepping::{Halt, Stepper};
use crate::system::{Change, Treatment};
use crate::time::Butcher;

/// A species that has grown by this factor is examined.
const ALARMING_GROWTH: f64 = 10.0;
/// Relative to the species' size.
const HARMLESS_DIP: f64 = 0.01;

/// Steps between looks at the reaction's fastest rate.
const INTERVAL: u64 = 8;
/// Shares of the stability limit: steps over the first are examined, and the second is advised.
const NEAR_LIMIT: f64 = 0.8;
const SAFE: f64 = 0.5;

pub(crate) struct Watch {
    stability_limit: f64,
    /// Each species' smallest size and dip since it was last found sound.
    calm: Vec<[f64; 2]>,
    pub started_nonnegative: Vec<bool>,
}

impl Watch {
    pub fn new(initial: &State, scheme: &Butcher) -> Self {
        let is_nonnegative = |species| initial.cell_means(species).iter().all(|&mean| mean >= 0.0);
        Self {
            stability_limit: scheme.stability_limit(),
            calm: Vec::new(),
            started_nonnegative: (0..initial.discretisation.species_count())
                .map(is_nonnegative)
                .collect(),
        }
    }

    /// Takes the present state as sound.
    pub fn restart(&mut self, stepper: &mut Stepper<'_>) {
        stepper.measure_state();
        let readings = stepper.gauge.readings.iter();
        self.calm = readings
            .map(|reading| [reading.size.value, reading.dip.value])
            .collect();
    }

    /// Fixed steps have no error control, so sharp growth, or a sharp dip below zero, is examined
    /// before it is accepted.
    pub fn examine(&mut self, stepper: &mut Stepper<'_>, step: f64) -> Result<(), Error> {
        // An overflow spreads to species that are not its cause, so those that grew come first.
        let mut overflowed = false;
        // Species often grow together, and one path answers for all that peak in one cell.
        let mut sound_cell = None;
        for species in 0..self.calm.len() {
            let Reading { size, dip, .. } = stepper.gauge.readings[species];
            if size.value.is_infinite() {
                overflowed = true;
                continue;
            }
            // A general term can empty a species in a finite time, which any step overshoots.
            let covered = stepper
                .progress
                .extents
                .get(species)
                .map_or(0.0, |[lowest, highest]| highest - lowest);
            for (which, peak) in [size, dip].into_iter().enumerate() {
                let calm = self.calm[species][which];
                if peak.value
                    <= (ALARMING_GROWTH * calm).max(HARMLESS_DIP * size.value.max(covered))
                {
                    self.calm[species][which] = calm.min(peak.value);
                    continue;
                }
                let growing_cell = (which == 0).then_some(peak.cell);
                let verdict = if growing_cell.is_some() && growing_cell == sound_cell {
                    Verdict::Sound
                } else {
                    self.suspect(stepper, species, peak.cell).judge_growth(step)
                };
                match verdict {
                    Verdict::Sound => {
                        self.calm[species][which] = peak.value;
                        sound_cell = growing_cell.or(sound_cell);
                    }
                    Verdict::Watch => {}
                    Verdict::Failed(error) => return Err(error.into()),
                }
            }
        }
        if overflowed {
            return Err(self.explain_overflow(stepper, step).into());
        }
        if stepper.progress.steps.is_multiple_of(INTERVAL) && !stepper.progress.regime.is_implicit {
            stepper.system.set_time(stepper.progress.time);
            self.examine_stability(stepper, step).map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    fn examine_stability(&self, stepper: &Stepper<'_>, step: f64) -> Option<RunError> {
        let least = NEAR_LIMIT * self.stability_limit / step;
        let fastest = Some(stepper.system.rates.fastest(stepper.change(step), least))
            .filter(|fastest| fastest.value > least)?;
        let (species, cell) = fastest_change(stepper, [fastest.cell]);
        self.suspect(stepper, species, cell)
            .judge_near_limit(step, SAFE * self.stability_limit / fastest.value)
    }

    /// A fixed step beyond the explicit limit makes peaks of its own. So if the one just accepted was
    /// such, it is the cause of this `error`.
    pub fn blame_step(&self, stepper: &Stepper<'_>, step: f64, error: Error) -> Error {
        let (start, least) = (&stepper.integrator.result, self.stability_limit / step);
        let rest = Change {
            start,
            end: start,
            step,
        };
        let fastest = stepper.system.rates.fastest(rest, least).value;
        let is_unstable = fastest > least && stepper.system.treatment != Treatment::Implicit;
        match error {
            Error::Run(error) if is_unstable => {
                let stable_step = SAFE * self.stability_limit / fastest;
                RunError {
                    cause: Cause::StepTooLarge { stable_step },
                    ..error
                }
                .into()
            }
            error => error,
        }
    }

    /// Gives the cause of a halt.
    pub fn explain(&self, stepper: &Stepper<'_>, halt: Halt) -> Error {
        match halt {
            Halt::Collapse {
                species,
                cell,
                step,
                obstacle,
            } => self
                .suspect(stepper, species, cell)
                .judge_collapse(step, obstacle)
                .into(),
            Halt::AddedMass {
                species,
                cell,
                time,
                share,
            } => {
                let limited = stepper
                    .limiter
                    .as_ref()
                    .map_or(&stepper.integrator.state, |limiter| &limiter.trial);
                self.suspect(stepper, species, cell)
                    .judge_added_mass(limited, time, share)
                    .into()
            }
            Halt::Error(error) => error,
        }
    }

    /// A solve spreads an overflow over the whole mesh, so the cell to examine is the one where the
    /// last good state changes fastest.
    fn explain_overflow(&self, stepper: &Stepper<'_>, step: f64) -> RunError {
        let (species, cell) = fastest_change(
            stepper,
            0..stepper.system.discretisation.space.mesh.cell_count(),
        );
        self.suspect(stepper, species, cell).judge_overflow(step)
    }

    fn suspect<'s, 'a>(
        &'s self,
        stepper: &'s Stepper<'a>,
        species: usize,
        cell: usize,
    ) -> Suspect<'s, 'a> {
        Suspect::new(stepper, &self.started_nonnegative, species, cell)
    }
}

/// The species and the cell where the reaction is fastest, relative to the species' size.
fn fastest_change(stepper: &Stepper<'_>, cells: impl IntoIterator<Item = usize>) -> (usize, usize) {
    let Stepper {
        system,
        progress,
        integrator,
        ..
    } = stepper;
    let speeds = |cell: usize| {
        let mut means = progress.sizes.clone();
        system
            .discretisation
            .means(&integrator.state, cell, &mut means);
        let inputs = system.terms.reaction.inputs.at(
            system.discretisation.space.mesh.cell(cell).centroid(),
            progress.time,
        );
        let rates = system
            .discretisation
            .kinetics
            .rates(cell, &means, &inputs)
            .into_iter()
            .zip(&progress.sizes)
            .enumerate();
        rates
            .filter(|(_, (_, size))| **size > 0.0)
            .map(move |(species, (rate, size))| (rate.abs() / size, [species, cell]))
    };
    let space = &system.discretisation.space;
    let by_speed = |a: &(f64, _), b: &(f64, _)| a.0.total_cmp(&b.0);
    let own = cells
        .into_iter()
        .filter(|&cell| space.owns(cell))
        .flat_map(speeds)
        .max_by(by_speed);
    let (_, [species, cell]) = space
        .comm()
        .merge(own, |a, b| a.into_iter().chain(b).max_by(by_speed))
        .unwrap_or_default();
    (species, cell)
}
