//! An approximate inverse of `L + s·K` from the factors of `L` and one factor per species.
//!
//! The [local](super::responses) species are eliminated cell by cell. For the mobile ones that leaves
//! the Schur complement `C⁻¹ + s·K`. A diagonal `Θ` stands in for `C⁻¹`, which is all but exact unless
//! a fast reaction ties two mobile species. The solve ends with `L`, so it keeps linear invariants.

use std::sync::Arc;

use swip_linear::Unknowns;

use super::blocks::Blocks;
use super::factors::CellFactors;
use crate::stage::diffusion::DiffusionSolver;

pub(super) struct Split {
    unknowns: Arc<Unknowns>,
    factors: CellFactors,
    mobile: Vec<usize>,
    /// The vector that the factors work on.
    sums: Vec<f64>,
}

impl Split {
    pub fn new(blocks: &Blocks<'_>, is_mobile: &[bool]) -> Self {
        let (unknowns, all) = (&blocks.discretisation.unknowns, 0..is_mobile.len());
        let is_local = |species: usize| !is_mobile[species];
        Self {
            factors: CellFactors::of_all(blocks, is_local),
            mobile: all.filter(|&species| is_mobile[species]).collect(),
            sums: vec![0.0; unknowns.count()],
            unknowns: unknowns.clone(),
        }
    }

    /// Replaces a `residual` by about `(L + s·K)⁻¹` times it.
    pub fn solve(&mut self, diffusion: &mut DiffusionSolver, residual: &mut [f64]) {
        let Self {
            unknowns,
            factors,
            mobile,
            sums,
        } = self;
        let mobile_ranges = || {
            let of_cell = |position| (mobile.iter()).map(move |&species| (position, species));
            let places = (0..unknowns.cell_count()).flat_map(of_cell);
            places.map(|(position, species)| unknowns.range(position, species))
        };
        sums.copy_from_slice(residual);
        mobile_ranges().for_each(|range| sums[range].fill(0.0));
        factors.apply(0, sums);
        if !mobile.is_empty() {
            diffusion.solve(residual, sums);
            diffusion.damp(residual);
            mobile_ranges().for_each(|range| sums[range.clone()].copy_from_slice(&residual[range]));
        }
        factors.apply(1, sums);
        residual.copy_from_slice(sums);
    }
}
