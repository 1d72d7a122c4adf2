//! The tiled matrices of all species, and their Cholesky factors.

use std::sync::Arc;

use super::accuracy::Accuracy;
use super::factorise::{Factor, NotPositiveDefinite};
use super::matrix::Matrix;
use crate::layout::Layout;

use super::pass::Pass;
use super::sweep::{Sweep, Visit};
use crate::simd::Lanes;

/// As many species as keep their sums in AVX-512's registers.
const SPECIES_PER_PASS: usize = 3;

/// Species with the same matrix share its factors, and each pass over them.
pub(crate) struct Direct {
    /// Each distinct matrix, with its species.
    shared: Vec<(Arc<Matrix>, Vec<usize>)>,
    layout: Arc<Layout>,
    /// Each with its first species.
    matrices: Vec<(usize, Arc<Matrix>)>,

    /// By shift, then by matrix.
    pub factors: Vec<Vec<Factor>>,
    passes: Vec<Pass>,
    /// For each species, its place in a tile of the work vectors; none if its matrix is zero.
    slots: Vec<Option<usize>>,
    work: [Vec<Lanes>; 2],
}

impl Direct {
    /// Up to `sharers` species with the same matrix share its factors.
    pub fn new(
        layout: Arc<Layout>,
        species: usize,
        all: Vec<(Arc<Matrix>, Vec<usize>)>,
        sharers: usize,
    ) -> Self {
        let shared = Vec::from_iter(all.iter().flat_map(|(matrix, species)| {
            species
                .chunks(sharers)
                .map(move |species| (matrix, species))
        }));
        let stride = shared.iter().map(|(_, species)| species.len()).sum();
        let (mut slots, mut passes, mut first) = (vec![None; species], Vec::new(), 0);
        for (matrix, (_, species)) in shared.iter().enumerate() {
            for species in species.chunks(
                species
                    .len()
                    .div_ceil(species.len().div_ceil(SPECIES_PER_PASS)),
            ) {
                passes.push(Pass {
                    matrix,
                    first,
                    count: species.len(),
                    stride,
                });
                species
                    .iter()
                    .zip(first..)
                    .for_each(|(&species, slot)| slots[species] = Some(slot));
                first += species.len();
            }
        }
        Self {
            matrices: shared
                .into_iter()
                .map(|(matrix, species)| (species[0], matrix.clone()))
                .collect(),
            shared: all.clone(),
            factors: Vec::new(),
            passes,
            slots,
            work: [(); 2].map(|()| vec![Lanes::ZERO; layout.root.tiles.end * stride]),
            layout,
        }
    }

    pub fn regrouped(&self, sharers: usize) -> Self {
        Self::new(
            self.layout.clone(),
            self.slots.len(),
            self.shared.clone(),
            sharers,
        )
    }

    /// See [`Stiffness::factorise_with_diagonal`](super::Stiffness::factorise_with_diagonal).
    pub fn factorise(
        &mut self,
        shifts: &[f64],
        diagonal: &dyn Fn(usize) -> Vec<f64>,
        accuracy: Accuracy,
    ) -> Result<usize, (usize, NotPositiveDefinite)> {
        self.factors.clear();
        for &shift in shifts {
            let factor = |(species, matrix): &(usize, Arc<Matrix>)| {
                Factor::with_diagonal(matrix, shift, &diagonal(*species), accuracy)
                    .map_err(|failure| (*species, failure))
            };
            self.factors
                .push(self.matrices.iter().map(factor).collect::<Result<_, _>>()?);
        }
        Ok(self.factors.len() * self.matrices.len())
    }

    /// Replaces `x` by `−K·x`.
    pub fn apply_negated(&mut self, vector: &mut [f64]) {
        let sweep = Sweep {
            layout: &self.layout,
            passes: &self.passes,
            slots: &self.slots,
        };
        sweep.apply_negated(&self.matrices, vector, &mut self.work);
    }

    /// See [`Stiffness::sweep`](super::Stiffness::sweep). The three go part by part through the mesh,
    /// so the factor that the backward sweep has just read is still in the cache for the forward one.
    pub fn sweep<E: Send>(
        &mut self,
        finish: Option<usize>,
        vector: &mut [f64],
        visit: &Visit<'_, E>,
        start: Option<usize>,
    ) -> Result<(), E> {
        let sweep = Sweep {
            layout: &self.layout,
            passes: &self.passes,
            slots: &self.slots,
        };
        let factors =
            [finish, start].map(|shift| shift.map(|shift| self.factors[shift].as_slice()));
        sweep.solves(&self.layout.root, factors, &mut self.work[0], vector, visit)
    }

    /// The bytes that a product reads, and those of the factors that a solve reads twice.
    pub fn bytes(&self) -> [usize; 2] {
        let matrices = self
            .passes
            .iter()
            .map(|pass| self.matrices[pass.matrix].1.bytes());
        let factors = self
            .passes
            .iter()
            .filter_map(|pass| Some(self.factors.first()?[pass.matrix].bytes()));
        [matrices.sum(), factors.sum()]
    }
}
