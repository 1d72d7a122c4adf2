//! Noticing that fixed steps have gone wrong, and finding the place.

use super::diagnosis::{Suspect, Verdict};
use super::engine::Engine;
use super::gauge::Reading;
use crate::Error;
use crate::error::RunError;
use crate::solution::Discretisation;

/// A species that has grown by this factor is examined.
const ALARMING_GROWTH: f64 = 10.0;
/// Relative to the species' size.
const HARMLESS_DIP: f64 = 0.01;

impl Engine<'_> {
    /// Takes the present state as sound.
    pub fn restart_watch(&mut self) {
        self.integrator
            .result
            .copy_from_slice(&self.integrator.state);
        self.gauge.measure(&mut self.integrator.result);
        self.calm = self
            .gauge
            .readings
            .iter()
            .map(|reading| [reading.size.value, reading.dip.value])
            .collect();
    }

    /// Fixed steps have no error control, so sharp growth, or a sharp dip below zero, is examined
    /// before it is accepted.
    pub fn watch(&mut self, step: f64) -> Result<(), Error> {
        // An overflow spreads to species that are not its cause, so those that grew come first.
        let mut overflowed = false;
        for species in 0..self.calm.len() {
            let Reading { size, dip, .. } = self.gauge.readings[species];
            if size.value.is_infinite() {
                overflowed = true;
                continue;
            }
            for (which, peak) in [size, dip].into_iter().enumerate() {
                let calm = self.calm[species][which];
                if peak.value <= (ALARMING_GROWTH * calm).max(HARMLESS_DIP * size.value) {
                    self.calm[species][which] = calm.min(peak.value);
                    continue;
                }
                match self
                    .suspect(species, peak.cell)
                    .judge_growth(&self.settings.tableau.explicit, step)
                {
                    Verdict::Sound => self.calm[species][which] = peak.value,
                    Verdict::Watch => {}
                    Verdict::Failed(error) => return Err(error.into()),
                }
            }
        }
        if overflowed {
            Err(self.explain_overflow(step).into())
        } else {
            Ok(())
        }
    }

    /// A solve spreads an overflow over the whole mesh, so the cell to examine is the one where the
    /// last good state changes fastest.
    fn explain_overflow(&self, step: f64) -> RunError {
        let Discretisation {
            space, kinetics, ..
        } = &*self.system.discretisation;
        let speeds = |cell: usize| {
            let mean = |species| {
                space.mean(
                    cell,
                    &self.integrator.state[self.system.discretisation.range(cell, species)],
                )
            };
            let rates = kinetics.rates(cell, &(0..kinetics.species).map(mean).collect::<Vec<_>>());
            rates
                .into_iter()
                .enumerate()
                .map(move |(species, rate)| (rate.abs(), species, cell))
        };
        let (_, species, cell) = (0..space.cells.len())
            .flat_map(speeds)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();
        self.suspect(species, cell)
            .judge_overflow(&self.settings.tableau.explicit, step)
    }

    pub fn suspect(&self, species: usize, cell: usize) -> Suspect<'_> {
        Suspect::new(
            &self.system,
            &self.started_nonnegative,
            (self.progress.time, &self.integrator.state),
            (species, cell),
        )
    }
}
