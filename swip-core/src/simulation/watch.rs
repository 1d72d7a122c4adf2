//! Noticing that fixed steps have gone wrong, and finding the place.

use super::diagnosis::{Suspect, Verdict};
use super::engine::Engine;
use crate::Error;
use crate::error::RunError;

/// A species that has grown by this factor is examined.
const ALARMING_GROWTH: f64 = 10.0;

impl Engine<'_> {
    /// Takes the present state as sound.
    pub fn restart_watch(&mut self) {
        let trial = self.integrator.trial();
        trial.result.copy_from_slice(trial.state);
        self.gauge.measure(trial.result, trial.state);
        self.calm_sizes = self
            .gauge
            .readings
            .iter()
            .map(|reading| reading.size.value)
            .collect();
    }

    /// Fixed steps have no error control, so sharp growth is examined before it is accepted.
    pub fn watch(&mut self, step: f64) -> Result<(), Error> {
        // An overflow spreads to species that are not its cause, so those that grew come first.
        let mut overflow = None;
        for species in 0..self.calm_sizes.len() {
            let (peak, calm) = (self.gauge.readings[species].size, self.calm_sizes[species]);
            if peak.value.is_infinite() {
                overflow = overflow.or(Some(species));
            } else if peak.value <= ALARMING_GROWTH * calm {
                self.calm_sizes[species] = calm.min(peak.value);
            } else {
                match self
                    .suspect(species, peak.cell)
                    .judge_growth(&self.settings.tableau.explicit, step)
                {
                    Verdict::Sound => self.calm_sizes[species] = peak.value,
                    Verdict::Watch => {}
                    Verdict::Failed(error) => return Err(error.into()),
                }
            }
        }
        let Some(species) = overflow else {
            return Ok(());
        };
        Err(self.explain_overflow(species, step).into())
    }

    /// A solve spreads an overflow over the whole mesh, so the cell to examine is the one where the
    /// last good state changes fastest.
    fn explain_overflow(&mut self, species: usize, step: f64) -> RunError {
        let discretisation = self.system.discretisation.clone();
        let mut fastest = (0.0, species, 0);
        let mut rates = vec![0.0; discretisation.chunk_len()];
        for (chunk, state) in self.integrator.state().chunks(rates.len()).enumerate() {
            self.system
                .reaction
                .project(&discretisation.kinetics, chunk, state, &mut rates);
            let blocks = discretisation
                .chunk(chunk)
                .iter()
                .flat_map(|&cell| (0..self.calm_sizes.len()).map(move |species| (species, cell)));
            for ((species, cell), rates) in blocks.zip(rates.chunks(discretisation.space.modes)) {
                let speed = rates
                    .iter()
                    .fold(0.0, |speed: f64, rate| speed.max(rate.abs()))
                    / discretisation.space.mesh.cell(cell).area().sqrt();
                if speed > fastest.0 {
                    fastest = (speed, species, cell);
                }
            }
        }
        self.suspect(fastest.1, fastest.2)
            .judge_overflow(&self.settings.tableau.explicit, step)
    }

    pub fn suspect(&self, species: usize, cell: usize) -> Suspect<'_> {
        Suspect::new(
            &self.system.discretisation,
            &self.started_nonnegative,
            (self.progress.time, self.integrator.state()),
            (species, cell),
        )
    }
}
