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
            leaks: Vec::new(),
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
    /// For each coefficient of a load, the share of it that a solve would add to the mass, in units of
    /// its cell's first coefficient. Empty if the factors are not rounded.
    leaks: Vec<f64>,
}

impl TiledCholesky {
    /// Makes solves keep the mass, although the factors are rounded. `one` is the function 1, and
    /// `image` its product with the matrix.
    ///
    /// The rounded matrix is still symmetric, so what it gets wrong of that function is also what each
    /// load adds to the mass. That is taken from the load's own cell, which seeds no empty region.
    pub fn conserve(&mut self, one: &[f64], mut image: Vec<f64>) {
        self.substitute([false, true], &mut image, &|_, _| ());
        self.substitute([true, false], &mut image, &|_, _| ());
        let unknowns = &self.sweep.unknowns;
        for range in unknowns.ranges_in(0..unknowns.cell_count()) {
            let (first, has_matrix) = (image[range.start], one[range.start] > 0.0);
            for (entry, one) in image[range.clone()].iter_mut().zip(&one[range]) {
                *entry = if has_matrix {
                    (*entry - one) / first
                } else {
                    0.0
                };
            }
        }
        self.leaks = image;
    }

    fn substitute(&mut self, solves: [bool; 2], vector: &mut [f64], visit: &Visit<'_>) {
        let (layout, unknowns) = (&self.sweep.layout, &self.sweep.unknowns);
        let visit = &|portion: usize, load: &mut [f64]| {
            visit(portion, load);
            if solves[1] && !self.leaks.is_empty() {
                let cells = &layout.portions[portion];
                let leaks = &self.leaks[unknowns.of_cells(cells.clone())];
                for range in unknowns.ranges_in(cells.clone()) {
                    let terms = leaks[range.clone()].iter().zip(&load[range.clone()]);
                    load[range.start] -= terms.map(|(leak, load)| leak * load).sum::<f64>();
                }
            }
        };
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
