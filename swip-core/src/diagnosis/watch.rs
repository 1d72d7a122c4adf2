//! Noticing that fixed steps have gone wrong, and finding the place.

use super::suspect::{Suspect, Verdict};
use crate::Error;
use crate::error::RunError;
use crate::solution::{Discretisation, State};
use crate::stepping::{Reading, Stepper};

/// A species that has grown by this factor is examined.
const ALARMING_GROWTH: f64 = 10.0;
/// Relative to the species' size.
const HARMLESS_DIP: f64 = 0.01;

pub(crate) struct Watch {
    /// Each species' smallest size and dip since it was last found sound.
    calm: Vec<[f64; 2]>,
    started_nonnegative: Vec<bool>,
}

impl Watch {
    pub fn new(initial: &State) -> Self {
        let is_nonnegative = |species| initial.cell_means(species).iter().all(|&mean| mean >= 0.0);
        Self {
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
    pub fn examine(&mut self, stepper: &Stepper<'_>, step: f64) -> Result<(), Error> {
        // An overflow spreads to species that are not its cause, so those that grew come first.
        let mut overflowed = false;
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
                match self
                    .suspect(stepper, species, peak.cell)
                    .judge_growth(&stepper.system.plan.tableau.explicit, step)
                {
                    Verdict::Sound => self.calm[species][which] = peak.value,
                    Verdict::Watch => {}
                    Verdict::Failed(error) => return Err(error.into()),
                }
            }
        }
        if overflowed {
            Err(self.explain_overflow(stepper, step).into())
        } else {
            Ok(())
        }
    }

    /// A solve spreads an overflow over the whole mesh, so the cell to examine is the one where the
    /// last good state changes fastest.
    fn explain_overflow(&self, stepper: &Stepper<'_>, step: f64) -> RunError {
        let Discretisation {
            space, kinetics, ..
        } = &*stepper.system.discretisation;
        let speeds = |cell: usize| {
            let mean = |species| {
                space.mean(
                    cell,
                    &stepper.integrator.state[stepper.system.discretisation.range(cell, species)],
                )
            };
            let centroid = space.mesh.cell(cell).centroid();
            let inputs = stepper
                .system
                .terms
                .reaction
                .inputs
                .at(centroid, stepper.progress.time);
            let rates = kinetics.rates(
                cell,
                &(0..kinetics.species).map(mean).collect::<Vec<_>>(),
                &inputs,
            );
            rates
                .into_iter()
                .enumerate()
                .map(move |(species, rate)| (rate.abs(), species, cell))
        };
        let (_, species, cell) = (0..space.cells.len())
            .flat_map(speeds)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();
        self.suspect(stepper, species, cell)
            .judge_overflow(&stepper.system.plan.tableau.explicit, step)
    }

    pub fn suspect<'s>(
        &self,
        stepper: &'s Stepper<'_>,
        species: usize,
        cell: usize,
    ) -> Suspect<'s> {
        Suspect::new(
            &stepper.system,
            &self.started_nonnegative,
            (stepper.progress.time, &stepper.integrator.state),
            (species, cell),
        )
    }
}
