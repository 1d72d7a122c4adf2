//! The reaction on eight patches at once: to the points, through the terms, and back.

use super::equations::{Equation, RUN};
use super::patch::Patch;
use super::reference::Reference;
use super::{Kinetics, transform};
use crate::simd::{LANES, Lanes, vectorised};
use crate::space::{MAX_MODES, mode_count};

/// The model, as the kernel reads it.
pub(super) struct Terms {
    species: usize,
    equations: Vec<Equation>,
    /// Those of the first cell, in every lane.
    coefficients: Vec<Lanes>,
}

impl Terms {
    pub fn new(kinetics: &Kinetics) -> Self {
        let coefficients = kinetics
            .coefficients(0)
            .iter()
            .copied()
            .map(Lanes::splat)
            .collect();
        Self {
            species: kinetics.species,
            equations: Equation::all(kinetics),
            coefficients,
        }
    }
}

/// Up to eight patches, one per lane. Unused lanes have zero weights.
pub(super) struct Batch {
    slots: Vec<usize>,
    expansion: Vec<Lanes>,
    weights: Vec<Lanes>,
    /// One per term; empty when all cells have the same.
    coefficients: Vec<Lanes>,
}

pub(super) struct Scratch {
    /// By species, then by point.
    values: Vec<Lanes>,
    rates: Vec<Lanes>,
    cell_modes: [Lanes; MAX_MODES],
    reference_modes: [Lanes; MAX_MODES],
}

impl Scratch {
    pub fn new(references: &[Reference], species: usize) -> Self {
        let points = references
            .iter()
            .map(Reference::point_count)
            .max()
            .unwrap_or(0)
            .next_multiple_of(RUN);
        Self {
            values: vec![Lanes::ZERO; points * species],
            rates: vec![Lanes::ZERO; points],
            cell_modes: [Lanes::ZERO; MAX_MODES],
            reference_modes: [Lanes::ZERO; MAX_MODES],
        }
    }
}

fn interleave<'a>(patches: &'a [Patch], values: impl Fn(&'a Patch) -> &'a [f64]) -> Vec<Lanes> {
    let mut lanes = vec![Lanes::ZERO; values(&patches[0]).len()];
    for (lane, patch) in patches.iter().enumerate() {
        for (lanes, &value) in lanes.iter_mut().zip(values(patch)) {
            lanes[lane] = value;
        }
    }
    lanes
}

impl Batch {
    pub fn gather(patches: &[Patch], kinetics: &Kinetics) -> Vec<Self> {
        let batch = |patches: &[Patch]| Self {
            slots: patches.iter().map(|patch| patch.slot).collect(),
            expansion: interleave(patches, |patch| &patch.expansion),
            weights: interleave(patches, |patch| &patch.weights),
            coefficients: interleave(patches, |patch| {
                if kinetics.is_uniform() {
                    &[]
                } else {
                    kinetics.coefficients(patch.cell)
                }
            }),
        };
        patches.chunks(LANES).map(batch).collect()
    }

    pub fn bytes(&self) -> usize {
        (self.expansion.len() + self.weights.len() + self.coefficients.len()) * size_of::<Lanes>()
    }

    /// Adds these patches' part of the projected reaction to a portion's `rates`.
    ///
    /// The tables come from main memory, so each is requested during the arithmetic before its use.
    pub fn add_rates(
        &self,
        next: Option<&Self>,
        (reference, terms): (&Reference, &Terms),
        scratch: &mut Scratch,
        state: &[f64],
        rates: &mut [f64],
    ) {
        let (evaluate, project) = transform::maps(reference.degree);
        let Scratch {
            values,
            rates: point_rates,
            cell_modes,
            reference_modes,
        } = scratch;
        let modes = mode_count(reference.degree);
        let (width, cell_modes) = (modes * terms.species, &mut cell_modes[..modes]);

        let mut upcoming = self.weights.as_slice();
        for (species, values) in values
            .chunks_exact_mut(self.weights.len())
            .take(terms.species)
            .enumerate()
        {
            for (lane, slot) in self.slots.iter().enumerate() {
                for (lanes, &value) in cell_modes
                    .iter_mut()
                    .zip(&state[slot * width + species * modes..])
                {
                    lanes[lane] = value;
                }
            }
            evaluate(
                reference,
                &self.expansion,
                std::mem::take(&mut upcoming),
                cell_modes,
                reference_modes,
                values,
            );
        }

        let coefficients = if self.coefficients.is_empty() {
            &terms.coefficients
        } else {
            &self.coefficients
        };
        upcoming = next.map_or(&[], |next| &next.expansion);
        for equation in &terms.equations {
            vectorised!(|isa| equation.weighted_rates(
                isa,
                coefficients,
                &self.weights,
                values,
                point_rates
            ));
            project(
                reference,
                &self.expansion,
                std::mem::take(&mut upcoming),
                point_rates,
                reference_modes,
                cell_modes,
            );
            for (lane, slot) in self.slots.iter().enumerate() {
                for (rate, lanes) in rates[slot * width + equation.species * modes..]
                    .iter_mut()
                    .zip(&*cell_modes)
                {
                    *rate += lanes[lane];
                }
            }
        }
    }
}
