//! One process's rows of a matrix.

use std::sync::Arc;

use crate::communicator::Partition;
use crate::communicator::{SharedMatrix, SparseRows};
use crate::{BlockRow, MeanFluxes};

/// Those of one diffusion form.
pub struct Share {
    pub(super) partition: Arc<Partition>,
    pub(super) matrix: Box<dyn SharedMatrix>,
    pub(super) bytes: usize,
    pub(super) dimension: usize,
    pub(super) modes: usize,
    /// By position, as in [`MeanFluxes`].
    pub(super) units: Vec<f64>,
    pub(super) rates: Vec<f64>,
    /// By position, as in [`Equations`](crate::stopping::Equations), but of `K` alone.
    pub(super) neighbours: Vec<Vec<usize>>,
    pub(super) spreading: Vec<f64>,
    pub(super) largest: Vec<f64>,
}

impl Share {
    /// `blocks` gives all of an own position's blocks.
    pub fn assemble(
        partition: Arc<Partition>,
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
        for (position, links) in fluxes.links.iter().enumerate() {
            for other in links.iter().filter_map(|link| link.across) {
                neighbours[position].push(other);
                neighbours[other].extend((other >= own).then_some(position));
            }
        }
        Self {
            partition,
            matrix,
            bytes,
            dimension,
            modes,
            units: fluxes.units.clone(),
            rates: fluxes.rates.clone(),
            neighbours,
            spreading,
            largest,
        }
    }

    /// `scale·K·vector`, with the ghosts as zero.
    pub(super) fn times(&self, scale: f64, vector: &[f64]) -> Vec<f64> {
        let (own, mut product) = (self.partition.own_len(vector), vec![0.0; vector.len()]);
        self.matrix.multiply(&vector[..own], &mut product[..own]);
        product.iter_mut().for_each(|entry| *entry *= scale);
        product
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
