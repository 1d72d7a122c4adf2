//! Sparse LU factors of `L`, cell by cell.
//!
//! No pivot mixes the equations of two species, so one that nothing moves stays exactly zero.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::dense::{Lu, Matrix, add_block_image, add_product, product};
use swip_linear::simd::vectorised;
use swip_linear::threads::parallel::Parallel;
use swip_linear::{Elimination, LinearSolver, Unknowns, Unsolved};

use super::blocks::Blocks;

/// A solve has two passes. The first eliminates the species that lead, and the second does the rest.
pub(super) struct CellFactors {
    unknowns: Arc<Unknowns>,
    passes: [Pass; 2],
}

/// The blocks that one pass applies, by position.
type Pass = Vec<CellPass>;

struct CellPass {
    /// Each block's `[row, column]`, as species of the vector. One on the diagonal is an inverse, and replaces
    /// its unknowns. The others' products are subtracted. Blocks that would change nothing are left out.
    places: Vec<[u32; 2]>,
    /// They lie in the order in which they are read, since reading them takes longer than the products.
    entries: Vec<f64>,
}

impl CellFactors {
    /// For vectors that hold only a `group`, which is sorted. Also gives their map.
    pub fn of_group(blocks: &Blocks<'_>, group: &[usize]) -> (Self, Arc<Unknowns>) {
        let unknowns = Arc::new(blocks.discretisation.space.unknowns(group.len()));
        let members = Vec::from_iter(0..group.len());
        (
            Self::new(blocks, [group, &members], unknowns.clone(), |_| true),
            unknowns,
        )
    }

    /// For a run's whole vectors.
    pub fn of_all(blocks: &Blocks<'_>, leads: impl Fn(usize) -> bool) -> Self {
        let discretisation = blocks.discretisation;
        let species = discretisation.modal_species();
        Self::new(
            blocks,
            [&species; 2],
            discretisation.unknowns.clone(),
            leads,
        )
    }

    /// The `species` have these `indices` among the `unknowns`.
    fn new(
        blocks: &Blocks<'_>,
        [species, indices]: [&[usize]; 2],
        unknowns: Arc<Unknowns>,
        leads: impl Fn(usize) -> bool,
    ) -> Self {
        let (entries, pattern): (Vec<_>, Vec<_>) = blocks.among(species).into_iter().unzip();
        let rank = |unknown: usize| usize::from(!leads(species[unknown]));
        let elimination = Elimination::new(species.len(), &pattern, rank);
        let mut places = [Vec::new(), Vec::new()];
        for pivot in &elimination.pivots {
            let rows = [pivot.unknown].into_iter().chain(pivot.below.clone());
            places[rank(pivot.unknown)].extend(rows.map(|row| [row, pivot.unknown]));
        }
        for pivot in elimination.pivots.iter().rev() {
            places[1].extend(pivot.right.iter().map(|&column| [pivot.unknown, column]));
        }
        let of_cell = |position: usize| {
            let factors = factorise(blocks, position, &entries, &elimination);
            places.each_ref().map(|places| {
                let mut pass = CellPass {
                    places: Vec::new(),
                    entries: Vec::new(),
                };
                for &[row, column] in places {
                    let block = &factors[elimination.index(row, column)];
                    let entries = || (0..block.ncols()).flat_map(|j| block.col_as_slice(j));
                    let idle = |index: usize| {
                        f64::from(row == column && index.is_multiple_of(block.nrows() + 1))
                    };
                    if entries()
                        .enumerate()
                        .any(|(index, &entry)| entry != idle(index))
                    {
                        pass.places
                            .push([row, column].map(|member| indices[member] as u32));
                        pass.entries.extend(entries());
                    }
                }
                pass.entries.shrink_to_fit();
                pass
            })
        };
        let space = &blocks.discretisation.space;
        let cells: Vec<_> = (0..space.cells.len())
            .into_par_iter()
            .map(of_cell)
            .par_collect();
        let passes: (Pass, Pass) = cells.into_iter().map(<(_, _)>::from).unzip();
        let passes = passes.into();
        Self { unknowns, passes }
    }

    /// Applies the first pass, or the second.
    pub fn apply(&self, pass: usize, vector: &mut [f64]) {
        let cells = self
            .unknowns
            .par_chunks_mut(vector, 1)
            .zip(&self.passes[pass]);
        cells.enumerate().with_min_len(64).par_runs(
            |run| {
                let mut source = Vec::new();
                vectorised!(|_isa| for (position, (vector, pass)) in &mut *run {
                    let range = |species: u32| {
                        self.unknowns
                            .range_from(position, position, species as usize)
                    };
                    let mut entries = &pass.entries[..];
                    for &[row, column] in &pass.places {
                        vector[range(column)].clone_into(&mut source);
                        let (sums, block) = (&mut vector[range(row)], entries);
                        entries = &entries[source.len().pow(2)..];
                        if row == column {
                            sums.fill(0.0);
                        }
                        add_block_image(
                            sums,
                            if row == column { 1.0 } else { -1.0 },
                            block,
                            &source,
                        );
                    }
                });
            },
            |(), ()| (),
        );
    }

    /// Multiplies by `L⁻¹`.
    pub fn divide(&self, vector: &mut [f64]) {
        (0..2).for_each(|pass| self.apply(pass, vector));
    }
}

impl LinearSolver for CellFactors {
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        self.divide(vector);
        Ok(0)
    }
}

/// By entry of the `elimination`, whose first are the Jacobian's `entries`: the lower factor, the
/// inverses of its diagonal, and the upper factor, whose diagonal is the identity.
fn factorise(
    blocks: &Blocks<'_>,
    position: usize,
    entries: &[usize],
    elimination: &Elimination,
) -> Vec<Matrix> {
    let modes = blocks.modes(position);
    let block = |(index, &[row, column]): (usize, &[usize; 2])| {
        let slopes = (entries.get(index)).map(|&entry| blocks.jacobian.entries(position, entry));
        Matrix::from_fn(modes, modes, |i, j| {
            let slope = slopes.map_or(0.0, |slopes| slopes[i * modes + j]);
            f64::from(row == column && i == j) - blocks.shift * slope
        })
    };
    let mut factors = Vec::from_iter(elimination.entries.iter().enumerate().map(block));
    let take =
        |factors: &mut [Matrix], index| std::mem::replace(&mut factors[index], Matrix::new());
    for pivot in &elimination.pivots {
        let own = elimination.index(pivot.unknown, pivot.unknown);
        factors[own] = Lu::new(take(&mut factors, own)).inverse();
        for &column in &pivot.right {
            let upper = elimination.index(pivot.unknown, column);
            factors[upper] = product(factors[own].as_ref(), factors[upper].as_ref());
            for &row in &pivot.below {
                let [target, lower] = [column, pivot.unknown].map(|j| elimination.index(row, j));
                let mut sums = take(&mut factors, target);
                let (lower, upper) = (factors[lower].as_ref(), factors[upper].as_ref());
                add_product(sums.as_mut(), -1.0, lower, upper);
                factors[target] = sums;
            }
        }
    }
    factors
}
