//! The stiffness matrix of all species, and its factors.

use std::sync::Arc;

use super::accuracy::Accuracy;
use super::factorise::{Factor, NotPositiveDefinite};
use super::layout::Layout;
use super::matrix::Matrix;
use super::means::{MeanFluxes, Means};
use super::pass::Pass;
use super::sweep::{Sweep, Visit};
use crate::simd::Lanes;

/// As many species as keep their sums in AVX-512's registers.
const SPECIES_PER_PASS: usize = 3;

/// `K` for vectors that are ordered by position, then species, then mode. Species with the same
/// matrix share its factors, and each pass over them.
pub(crate) struct Stiffness {
    layout: Arc<Layout>,
    /// Each with its first species.
    matrices: Vec<(usize, Arc<Matrix>)>,
    means: Option<Means>,
    /// By shift, then by matrix.
    factors: Vec<Vec<Factor>>,
    passes: Vec<Pass>,
    /// For each species, its place in a tile of the work vectors; none if its matrix is zero.
    slots: Vec<Option<usize>>,
    work: [Vec<Lanes>; 2],
}

impl Stiffness {
    /// Species that are not listed with a matrix have the zero matrix.
    pub fn new(
        layout: Arc<Layout>,
        species: usize,
        shared: Vec<(impl Into<Arc<Matrix>>, &[usize])>,
    ) -> Self {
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
                .map(|(matrix, species)| (species[0], matrix.into()))
                .collect(),
            means: None,
            factors: Vec::new(),
            passes,
            slots,
            work: [(); 2].map(|()| vec![Lanes::ZERO; layout.root.tiles.end * stride]),
            layout,
        }
    }

    /// Makes products go through the differences of the cells' means.
    pub fn conserving(mut self, fluxes: Arc<[MeanFluxes]>) -> Self {
        self.means = Some(Means::new(fluxes, self.slots.len(), &self.layout));
        self
    }

    /// Replaces the factors by those of `I + s·K` for each shift `s`, and tells how many it made.
    /// Fails with a species whose matrix broke down.
    pub fn factorise(
        &mut self,
        shifts: impl IntoIterator<Item = f64>,
        accuracy: Accuracy,
    ) -> Result<usize, (usize, NotPositiveDefinite)> {
        self.factors.clear();
        for shift in shifts {
            let factor = |(species, matrix): &(usize, Arc<Matrix>)| {
                Factor::new(matrix, shift, accuracy).map_err(|failure| (*species, failure))
            };
            self.factors
                .push(self.matrices.iter().map(factor).collect::<Result<_, _>>()?);
        }
        Ok(self.factors.len() * self.matrices.len())
    }

    /// Like [`factorise`](Self::factorise), for `Θ + s·K`. `diagonal` gives a species' `Θ` by position.
    pub fn factorise_with_diagonal(
        &mut self,
        shift: f64,
        diagonal: impl Fn(usize) -> Vec<f64>,
        accuracy: Accuracy,
    ) -> Result<usize, (usize, NotPositiveDefinite)> {
        self.factors.clear();
        let factor = |(species, matrix): &(usize, Arc<Matrix>)| {
            Factor::with_diagonal(matrix, shift, &diagonal(*species), accuracy)
                .map_err(|failure| (*species, failure))
        };
        self.factors
            .push(self.matrices.iter().map(factor).collect::<Result<_, _>>()?);
        Ok(self.matrices.len())
    }

    /// Replaces `x` by `−K·x`.
    pub fn apply_negated(&mut self, vector: &mut [f64]) {
        let sweep = Sweep {
            layout: &self.layout,
            passes: &self.passes,
            slots: &self.slots,
        };
        let mut product =
            |vector: &mut [f64]| sweep.apply_negated(&self.matrices, vector, &mut self.work);
        match &mut self.means {
            Some(means) => means.around(vector, product),
            None => product(vector),
        }
    }

    /// Finishes one solve, lets `visit` change the vector, and starts the next solve with it.
    ///
    /// `finish` and `start` number the shifts, and either can be left out. `visit` gets each of the
    /// layout's portions once. The three go part by part through the mesh, so the factor that the
    /// backward sweep has just read is still in the cache for the forward one.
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

    /// Replaces `b` by `(I + s·K)⁻¹b`, for the first shift.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let nothing = |_: usize, _: &mut [f64]| Ok::<(), std::convert::Infallible>(());
        let Ok(()) = self.sweep(None, vector, &nothing, Some(0));
        let Ok(()) = self.sweep(Some(0), vector, &nothing, None);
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
