//! The projection of the reaction terms onto the space, with exact integrals.
//!
//! Each cell is covered by *patches*, affine images of a [`Reference`] square or triangle, so that
//! all cells share two tables of basis values. One square around the cell is enough when weights
//! fitted to the cell's moments are well conditioned; otherwise the cell's triangles are used.
//! Eight patches fill the lanes of a SIMD vector, whatever the degree.

mod equations;
mod kernel;
mod kinetics;
mod patch;
mod polynomials;
mod reference;
mod transform;

#[cfg(test)]
mod tests;

use std::ops::Range;

use rayon::prelude::*;

pub(crate) use kinetics::Kinetics;

use crate::scratch::PerThread;
use crate::space::Space;
use kernel::{Batch, Scratch, Terms};
use patch::Fitter;
use reference::Reference;

pub(crate) struct Reaction {
    terms: Terms,
    /// The square, then the triangle.
    references: [Reference; 2],
    /// For each portion and reference, the patches.
    portions: Vec<[Vec<Batch>; 2]>,
    scratch: PerThread<Scratch>,
}

/// How much a square may magnify rounding errors, for a state whose highest modes are as large as
/// its mean. A resolved state suffers far less, since it stays small around its cell too.
pub(crate) const DOUBLE_MAGNIFICATION: f64 = 1e6;
/// Leaves even that state the five digits that mixed precision leaves a step.
pub(crate) const MIXED_MAGNIFICATION: f64 = 1e10;

/// The degree of the reaction times a test function, made even for the rules' sake.
fn integrand_degree(degree: usize, kinetics: &Kinetics) -> usize {
    (degree * (kinetics.degree().max(1) + 1)).next_multiple_of(2)
}

impl Reaction {
    /// `portions` are the ranges of positions that are projected at a time. A square may
    /// magnify rounding errors by up to `magnification`.
    pub fn new(
        space: &Space,
        kinetics: &Kinetics,
        portions: &[Range<usize>],
        magnification: f64,
    ) -> Self {
        let exactness = integrand_degree(space.degree, kinetics);
        let fitter = Fitter::new(space, exactness, kinetics.degree().max(1), magnification);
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

    /// About how many bytes `new` will hold, if no cell gets by with a square.
    pub fn estimated_bytes(triangles: usize, degree: usize, kinetics: &Kinetics) -> u64 {
        let modes = crate::space::mode_count(degree);
        let points = (integrand_degree(degree, kinetics) / 2 + 1).pow(2);
        (triangles * (modes * (modes + degree) / 2 + points) * size_of::<f64>()) as u64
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
