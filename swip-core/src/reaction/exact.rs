//! The projection of polynomial terms, with exact integrals.
//!
//! One square around a polygon is enough when weights fitted to its moments are well conditioned;
//! otherwise its triangles are used. A solid of several pieces has its fitted rule, which is exact
//! only up to the degree that general terms get.

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;
use swip_linear::threads::scratch::PerThread;

use super::equations::RUN;
use super::interior::InteriorRule;
use super::kernel::{PatchBatch, PolynomialScratch, PolynomialTerms, batchable};
use super::kinetics::Kinetics;
use super::patch::Patch;
use super::reference::Reference;
use super::square::SquareFitter;
use super::{Family, Member};
use crate::space::Space;

/// From a portion's [members](Family::members) to the patches of each reference.
type Cover<'c> = dyn Fn(&[Member]) -> [Vec<Patch>; 2] + Sync + 'c;

pub(super) struct PolynomialProjection {
    terms: PolynomialTerms,
    /// The block, then the simplex.
    references: [Reference; 2],
    /// For each portion and reference, the patches.
    pub portions: Vec<[Vec<PatchBatch>; 2]>,
    scratch: PerThread<PolynomialScratch>,
}

impl PolynomialProjection {
    pub fn new(
        space: &Space,
        family: Family,
        kinetics: &Kinetics,
        portions: &[Vec<Member>],
    ) -> Self {
        let (degree, exactness) = (family.degree, kinetics.exactness(family.degree));
        let batches = |cover: &Cover<'_>| {
            let portion = |members: &Vec<Member>| {
                let has_terms = !kinetics.terms.is_empty();
                cover(if has_terms { members } else { &[] }).map(|mut patches| {
                    batchable(&mut patches)
                        .map(|patches| PatchBatch::new(patches, kinetics, RUN))
                        .collect()
                })
            };
            portions
                .par_iter()
                .map(portion)
                .par_collect::<Vec<[Vec<PatchBatch>; 2]>>()
        };
        let (portions, references) = if space.dimension == 2 && !family.is_box {
            let fitter = SquareFitter::new(space, [degree, exactness], kinetics.degree().max(1));
            (
                batches(&|cells| fitter.cover(cells)),
                fitter.into_references(),
            )
        } else {
            let rule = InteriorRule::new(space, degree, exactness);
            (
                batches(&|cells| rule.cover((space, kinetics), cells)),
                rule.references,
            )
        };
        let most_points = portions
            .iter()
            .flatten()
            .flatten()
            .map(|batch| batch.weights.len())
            .max();
        let scratch =
            PerThread::new(|| PolynomialScratch::new(most_points.unwrap_or(0), kinetics.species));
        Self {
            terms: PolynomialTerms::new(kinetics),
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
            .map(PatchBatch::bytes)
            .sum()
    }

    /// Adds to `rates` the coefficients of the reaction terms at `state`, on one portion.
    pub fn add_projection(&self, portion: usize, state: &[f64], rates: &mut [f64]) {
        let mut scratch = self.scratch.lock();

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
