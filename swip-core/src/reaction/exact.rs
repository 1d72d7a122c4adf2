//! The projection of polynomial terms, with exact integrals.
//!
//! One square around the cell is enough when weights fitted to the cell's moments are well
//! conditioned; otherwise the cell's triangles are used.

use std::ops::Range;

use rayon::prelude::*;

use super::kernel::{Batch, Scratch, Terms};
use super::kinetics::Kinetics;
use super::patch::Fitter;
use super::reference::Reference;
use crate::scratch::PerThread;
use crate::space::Space;

pub(super) struct Exact {
    terms: Terms,
    /// The square, then the triangle.
    references: [Reference; 2],
    /// For each portion and reference, the patches.
    pub portions: Vec<[Vec<Batch>; 2]>,
    scratch: PerThread<Scratch>,
}

impl Exact {
    pub fn new(space: &Space, kinetics: &Kinetics, portions: &[Range<usize>]) -> Self {
        let exactness = kinetics.exactness(space.degree);
        let fitter = Fitter::new(space, exactness, kinetics.degree().max(1));
        let portion = |positions: &Range<usize>| {
            let cells = if kinetics.terms.is_empty() {
                &[]
            } else {
                &space.cells[positions.clone()]
            };
            fitter
                .cover(cells)
                .map(|patches| Batch::gather(&patches, kinetics))
        };
        let portions = portions.par_iter().map(portion).collect();
        let references = fitter.into_references();
        let scratch = PerThread::new(|| Scratch::new(&references, kinetics.species));
        Self {
            terms: Terms::new(kinetics),
            references,
            portions,
            scratch,
        }
    }

    pub fn bytes(&self) -> usize {
        self.portions
            .iter()
            .flatten()
            .flatten()
            .map(Batch::bytes)
            .sum()
    }

    /// Sets `rates` to the coefficients of the reaction terms at `state`, on one portion.
    pub fn project(&self, portion: usize, state: &[f64], rates: &mut [f64]) {
        let mut scratch = self.scratch.lock();
        rates.fill(0.0);
        for (shape, reference) in self.references.iter().enumerate() {
            let batches = &self.portions[portion][shape];
            let later = self
                .portions
                .get(portion + 1)
                .and_then(|later| later[shape].first());
            for (index, batch) in batches.iter().enumerate() {
                batch.add_rates(
                    batches.get(index + 1).or(later),
                    (reference, &self.terms),
                    &mut scratch,
                    state,
                    rates,
                );
            }
        }
    }
}
