//! The matrices of a run that several processes share. PETSc holds them, and preconditions.

use std::sync::Arc;

use crate::accuracy::Accuracy;
use crate::communicator::{Advice, Partition, SharedMatrix, SharedSolver, SparseRows};
use crate::iterative::{AIM, Preconditioner, Round, RowMatrix, Rows, normalise};
use crate::solver::{NotPositiveDefinite, Unsolved};
use crate::{BlockRow, MeanFluxes};

/// Above this product of the shift and the rate of its mean, smoothing alone is slow on a cell.
const STIFF: f64 = 200.0;
/// Coarse levels save more than their messages cost when over this share of the cells is stiff.
const STIFF_SHARE: f64 = 0.125;
/// Bounds on the reduction that one round is asked for: what rounding allows, and what repays a call.
const REDUCTIONS: [f64; 2] = [1e-12, 0.1];
/// Users may choose slow preconditioners through PETSc's options, so a solve is given long.
const PATIENCE: u64 = 20_000;

/// Whether a matrix needs coarse levels, given each cell's `s·K/Θ`.
pub fn is_stiff(partition: &Partition, stiffness: impl Iterator<Item = f64>) -> bool {
    let count = stiffness.filter(|&stiffness| stiffness > STIFF).count();
    partition.comm.sum(count as f64) > STIFF_SHARE * partition.cell_count() as f64
}

/// One process's rows of a diffusion form. Its vectors go by position, with the ghosts as zero.
pub struct Distributed {
    partition: Arc<Partition>,
    matrix: Box<dyn SharedMatrix>,
    bytes: usize,
    dimension: usize,
    rows: Rows,
    /// By position, the largest diagonal entry.
    largest: Vec<f64>,
    /// Whether the user wants a factor.
    is_direct: bool,
}

impl Distributed {
    /// `blocks` gives all of an own position's blocks.
    pub fn assemble(
        (partition, is_direct): (Arc<Partition>, bool),
        [dimension, modes]: [usize; 2],
        fluxes: &MeanFluxes,
        spreading: Vec<f64>,
        blocks: impl Fn(usize) -> BlockRow,
    ) -> Self {
        let own = partition.own.len();
        let (mut largest, mut neighbours) = (
            vec![0.0; partition.numbers.len()],
            vec![Vec::new(); partition.numbers.len()],
        );
        let row = |position: usize| {
            let mut row = blocks(position);
            // A periodic face can join a cell to itself.
            while let Some(twin) = row.iter().skip(1).position(|block| block.0 == position) {
                let (_, twin) = row.remove(1 + twin);
                row[0]
                    .1
                    .iter_mut()
                    .zip(twin)
                    .for_each(|(entry, twin)| *entry += twin);
            }
            largest[position] = row[0]
                .1
                .iter()
                .step_by(modes + 1)
                .copied()
                .fold(0.0, f64::max);
            row
        };
        let (matrix, bytes) = compress(&partition, modes, (0..own).map(row), |block, i, j| {
            block[i * modes + j]
        });
        for position in 0..fluxes.units.len() {
            for other in fluxes.links(position).filter_map(|link| link.across) {
                neighbours[position].push(other);
                neighbours[other].extend((other >= own).then_some(position));
            }
        }
        let rows = Rows {
            size: modes,
            of_position: Vec::from_iter(0..largest.len()),
            neighbours,
            spreading,
            units: fluxes.units.clone(),
            rates: fluxes.rates.clone(),
        };
        Self {
            partition,
            matrix,
            bytes,
            dimension,
            rows,
            largest,
            is_direct,
        }
    }
}

impl RowMatrix for Distributed {
    fn rows(&self) -> &Rows {
        &self.rows
    }

    fn add_product(&self, scale: f64, vector: &[f64], sums: &mut [f64]) {
        let mut product = vec![0.0; self.partition.own_len(vector)];
        self.matrix.multiply(&vector[..product.len()], &mut product);
        for (sum, entry) in sums.iter_mut().zip(product) {
            *sum += scale * entry;
        }
    }

    fn preconditioners(
        self: Arc<Self>,
        count: usize,
        (shift, damping): (f64, &[f64]),
        _: Accuracy,
    ) -> Result<Vec<Box<dyn Preconditioner>>, NotPositiveDefinite> {
        let (own, rates) = (
            self.partition.own.len(),
            self.rows.rates.iter().zip(damping),
        );
        let is_stiff = is_stiff(
            &self.partition,
            rates.map(|(rate, damping)| shift * rate / damping),
        );
        let coarser = [1 + self.dimension, 1]
            .into_iter()
            .filter(|&modes| is_stiff && modes < self.rows.size);
        let advice = Advice {
            is_direct: self.is_direct,
            couples_species: false,
            levels: &Vec::from_iter(coarser.map(|modes| Vec::from_iter(0..modes))),
            units: &self.rows.units[..own],
        };
        let entries = self.largest.iter().zip(damping);
        let petsc = Petsc {
            partition: self.partition.clone(),
            solver: self.matrix.solver(shift, &damping[..own], advice).into(),
            largest: entries
                .map(|(entry, damping)| damping + shift * entry)
                .collect(),
        };
        Ok((0..count).map(|_| Box::new(petsc.clone()) as _).collect())
    }

    fn bytes(&self) -> usize {
        self.bytes
    }
}

#[derive(Clone)]
struct Petsc {
    partition: Arc<Partition>,
    solver: Arc<dyn SharedSolver>,
    largest: Vec<f64>,
}

impl Preconditioner for Petsc {
    fn largest(&self) -> &[f64] {
        &self.largest
    }

    fn patience(&self) -> u64 {
        PATIENCE
    }

    fn correct(&mut self, round: &mut Round<'_>) -> Result<(), Unsolved> {
        let Some(unit) = normalise(&self.partition.comm, round.residual) else {
            return Ok(());
        };
        let reduction = (0.5 * AIM / round.excess).clamp(REDUCTIONS[0], REDUCTIONS[1]);
        let mut correction = vec![0.0; self.partition.own_len(round.residual)];
        *round.iterations += self
            .solver
            .solve(
                &round.residual[..correction.len()],
                &mut correction,
                reduction,
            )
            .0;
        for (entry, correction) in round.solution.iter_mut().zip(correction) {
            *entry += unit * correction;
        }
        Ok(())
    }
}

/// The matrix with these `rows` on the own cells, and its bytes here. `entry` reads a block of that `width`.
pub(crate) fn compress(
    part: &Partition,
    width: usize,
    rows: impl Iterator<Item = BlockRow>,
    entry: impl Fn(&[f64], usize, usize) -> f64,
) -> (Box<dyn SharedMatrix>, usize) {
    let mut sparse = SparseRows {
        width,
        starts: vec![0],
        columns: Vec::new(),
        values: Vec::new(),
    };
    for (position, mut blocks) in rows.enumerate() {
        blocks.sort_by_key(|block| part.numbers[block.0]);
        for i in 0..width {
            for (other, block) in &blocks {
                // Most entries of a grid are zero.
                for j in (0..width)
                    .filter(|&j| entry(block, i, j) != 0.0 || (*other, j) == (position, i))
                {
                    sparse
                        .columns
                        .push((part.numbers[*other] * width + j) as u32);
                    sparse.values.push(entry(block, i, j));
                }
            }
            sparse.starts.push(sparse.values.len());
        }
    }
    let bytes = size_of_val(&*sparse.columns) + size_of_val(&*sparse.values);
    (
        part.comm
            .cluster()
            .expect("the run is shared")
            .matrix(sparse),
        bytes,
    )
}
