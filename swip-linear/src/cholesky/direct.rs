//! The tiled matrices of all species, and their Cholesky factors.

use std::sync::Arc;

use super::factorise::Factor;
use super::matrix::Matrix;
use super::sweep::Sweep;
use crate::accuracy::Accuracy;
use crate::layout::Visit;
use crate::simd::Lanes;
use crate::solver::{Breakdown, Group, LinearSolver, Unsolved};
use crate::{Layout, Unknowns};

pub(crate) struct Tiled {
    matrices: Vec<Matrix>,
    sweep: Sweep,
    /// A vector and its product, in tiles.
    work: [Vec<Lanes>; 2],
}

impl Tiled {
    /// `sharers` has the species of each matrix.
    pub fn new(
        layout: &Arc<Layout>,
        unknowns: &Arc<Unknowns>,
        matrices: Vec<Matrix>,
        sharers: &[Vec<usize>],
    ) -> Self {
        let sweep = Sweep::new(layout.clone(), unknowns.clone(), sharers.iter());
        Self {
            matrices,
            work: [sweep.tiles(), sweep.tiles()],
            sweep,
        }
    }

    /// Replaces `x` by `−K·x`.
    pub fn apply_negated(&mut self, vector: &mut [f64]) {
        self.sweep
            .apply_negated(&self.matrices, vector, &mut self.work);
    }

    pub fn factorise(
        &self,
        groups: &[Group],
        shift: f64,
        accuracy: Accuracy,
    ) -> Result<TiledCholesky, Breakdown> {
        let factor = |group: &Group| {
            Factor::with_diagonal(
                &self.matrices[group.matrix],
                shift,
                &group.damping,
                accuracy,
            )
            .map_err(|failure| (group.species[0], failure))
        };
        let sharers = groups.iter().map(|group| &group.species);
        let sweep = Sweep::new(
            self.sweep.layout.clone(),
            self.sweep.unknowns.clone(),
            sharers,
        );
        Ok(TiledCholesky {
            factors: groups.iter().map(factor).collect::<Result<_, _>>()?,
            tiles: sweep.tiles(),
            sweep,
        })
    }

    /// The bytes that a product reads.
    pub fn bytes(&self) -> usize {
        let passes = self.sweep.passes.iter();
        passes.map(|pass| self.matrices[pass.matrix].bytes()).sum()
    }
}

pub(crate) struct TiledCholesky {
    /// By group of species.
    factors: Vec<Factor>,
    sweep: Sweep,
    /// The vector between the forward and the backward substitution.
    tiles: Vec<Lanes>,
}

impl TiledCholesky {
    fn substitute(&mut self, solves: [bool; 2], vector: &mut [f64], visit: &Visit<'_>) {
        let factors = solves.map(|is_wanted| is_wanted.then_some(&self.factors[..]));
        self.sweep.solves(
            &self.sweep.layout.root,
            factors,
            &mut self.tiles,
            vector,
            visit,
        );
    }
}

impl LinearSolver for TiledCholesky {
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        self.substitute([false, true], vector, &|_, _| ());
        self.substitute([true, false], vector, &|_, _| ());
        Ok(0)
    }

    /// It goes part by part through the mesh, so the factor that the backward substitution has just
    /// read is still in the cache for the forward one.
    fn sweep(
        &mut self,
        solves: [bool; 2],
        _: (&Layout, &Unknowns),
        vector: &mut [f64],
        visit: &Visit<'_>,
    ) -> Result<u64, Unsolved> {
        self.substitute(solves, vector, visit);
        Ok(0)
    }

    fn factor_bytes(&self) -> Option<usize> {
        let passes = self.sweep.passes.iter();
        Some(passes.map(|pass| self.factors[pass.matrix].bytes()).sum())
    }
}
