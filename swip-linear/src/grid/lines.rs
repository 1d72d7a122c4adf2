//! The block tridiagonal equations of eight waves, one in each SIMD lane, by Thomas's algorithm.
//!
//! The blocks between layers are sparse and the same for all waves. So only the inverses of the Schur
//! complements are stored, as lower triangles by rows.

use super::Grid;
use crate::simd::{Isa, LANES, Lanes, vectorised};
use crate::solver::NotPositiveDefinite;

/// The row, the column and the value of each entry that is not zero.
type Sparse = Vec<(usize, usize, f64)>;

/// The blocks of any inner cell of one layer.
pub(super) struct Layer {
    position: usize,
    /// The largest diagonal entry.
    pub largest: f64,
    own: Sparse,
    /// To the next cell along each transformed axis, and to the next layer.
    sideways: Vec<Sparse>,
    onward: Sparse,
}

pub(super) fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}

impl Layer {
    /// From dense blocks by rows.
    pub fn new(
        position: usize,
        own: Vec<f64>,
        sideways: impl Iterator<Item = Vec<f64>>,
        onward: Option<Vec<f64>>,
    ) -> Self {
        let size = own.len().isqrt();
        let sparse = |block: Vec<f64>| {
            let entries = block.into_iter().enumerate().filter(|entry| entry.1 != 0.0);
            Sparse::from_iter(entries.map(|(index, value)| (index / size, index % size, value)))
        };
        Self {
            position,
            largest: own.iter().copied().step_by(size + 1).fold(0.0, f64::max),
            own: sparse(own),
            sideways: sideways.map(sparse).collect(),
            onward: onward.map(sparse).unwrap_or_default(),
        }
    }

    /// Sets `block` to the diagonal block of `I + shift·K` for one batch of waves.
    fn fill(&self, grid: &Grid, (batch, shift): (usize, f64), block: &mut [Lanes]) {
        let lower = |&&(row, column, _): &&(usize, usize, f64)| column <= row;
        for row in 0..grid.is_odd.len() {
            block[packed_len(row) + row] = Lanes::splat(1.0);
        }
        for &(row, column, value) in self.own.iter().filter(lower) {
            block[packed_len(row) + column] += Lanes::splat(shift * value);
        }
        let mut stride = grid.wave_count();
        for (axis, (waves, entries)) in grid.axes.iter().zip(&self.sideways).enumerate() {
            stride /= waves.count();
            let wave = |lane: usize| (batch * LANES + lane) / stride % waves.count();
            let symbols = [false, true].map(|row| {
                [false, true]
                    .map(|column| Lanes::from_fn(|lane| waves.symbol(wave(lane), [row, column])))
            });
            let parity = |mode: usize| usize::from(grid.is_odd[mode][axis]);
            for &(row, column, value) in entries.iter().filter(lower) {
                block[packed_len(row) + column] +=
                    symbols[parity(row)][parity(column)] * (shift * value);
            }
        }
    }
}

pub(super) struct Line {
    shift: f64,
    /// By layer.
    inverses: Vec<Lanes>,
}

impl Line {
    pub fn factorise(grid: &Grid, batch: usize, shift: f64) -> Result<Self, NotPositiveDefinite> {
        let (size, len) = (grid.is_odd.len(), packed_len(grid.is_odd.len()));
        let mut inverses = vec![Lanes::ZERO; grid.layers.len() * len];
        let mut room = vec![Lanes::ZERO; size * size];
        for (index, layer) in grid.layers.iter().enumerate() {
            let (earlier, block) = inverses[..(index + 1) * len].split_at_mut(index * len);
            layer.fill(grid, (batch, shift), block);
            let is_definite = vectorised!(|isa| {
                if let Some(last) = index.checked_sub(1) {
                    let coupling = (shift, &grid.layers[last].onward);
                    subtract_schur(isa, coupling, &earlier[last * len..], &mut room, block);
                }
                invert(isa, block, &mut room[..size])
            });
            if !is_definite {
                return Err(NotPositiveDefinite(layer.position));
            }
        }
        Ok(Self { shift, inverses })
    }

    /// Solves in place. The `values` go by layer, and then by mode.
    pub fn solve(&self, grid: &Grid, values: &mut [Lanes]) {
        let (size, len) = (grid.is_odd.len(), packed_len(grid.is_odd.len()));
        let mut load = vec![Lanes::ZERO; size];
        let inverse = |layer: usize| &self.inverses[layer * len..][..len];
        vectorised!(|isa| {
            for index in 0..grid.layers.len() {
                let (earlier, own) = values[..(index + 1) * size].split_at_mut(index * size);
                load.copy_from_slice(own);
                own.fill(Lanes::ZERO);
                if let Some(last) = index.checked_sub(1) {
                    for &(row, column, value) in &grid.layers[last].onward {
                        let entry = isa.splat(-self.shift * value);
                        load[column] = isa.mul_add(entry, earlier[last * size + row], load[column]);
                    }
                }
                add_symmetric_product(isa, inverse(index), &load, own);
            }
            for index in (0..grid.layers.len() - 1).rev() {
                let (own, later) = values[index * size..].split_at_mut(size);
                load.fill(Lanes::ZERO);
                for &(row, column, value) in &grid.layers[index].onward {
                    load[row] =
                        isa.mul_add(isa.splat(-self.shift * value), later[column], load[row]);
                }
                add_symmetric_product(isa, inverse(index), &load, own);
            }
        });
    }
}

/// `y += matrix·x`.
#[inline(always)]
fn add_symmetric_product(isa: impl Isa, matrix: &[Lanes], x: &[Lanes], y: &mut [Lanes]) {
    // Two rows at a time share the loads and stores of the vectors.
    let first = x.len() % 2;
    if first == 1 {
        y[0] = isa.mul_add(matrix[0], x[0], y[0]);
    }
    for i in (first..x.len()).step_by(2) {
        let (upper, lower) = matrix[packed_len(i)..packed_len(i + 2)].split_at(i + 1);
        let (left, right) = (x[i], x[i + 1]);
        let mut sums = [
            isa.mul_add(upper[i], left, isa.mul_add(lower[i], right, y[i])),
            isa.mul_add(lower[i], left, isa.mul_add(lower[i + 1], right, y[i + 1])),
        ];
        for (((y, &x), &a), &b) in y[..i].iter_mut().zip(x).zip(upper).zip(lower) {
            sums = [isa.mul_add(a, x, sums[0]), isa.mul_add(b, x, sums[1])];
            *y = isa.mul_add(a, left, isa.mul_add(b, right, *y));
        }
        [y[i], y[i + 1]] = sums;
    }
}

/// `block −= Cᵀ·inverse·C`, where `C` is the `coupling` times the `shift`.
#[inline(always)]
fn subtract_schur(
    isa: impl Isa,
    (shift, coupling): (f64, &Sparse),
    inverse: &[Lanes],
    product: &mut [Lanes],
    block: &mut [Lanes],
) {
    let size = product.len().isqrt();
    product.fill(Lanes::ZERO);
    for &(row, column, value) in coupling {
        for (k, sum) in product[column * size..][..size].iter_mut().enumerate() {
            let entry = inverse[packed_len(row.max(k)) + row.min(k)];
            *sum = isa.mul_add(isa.splat(shift * value), entry, *sum);
        }
    }
    for &(row, column, value) in coupling {
        for (k, sum) in block[packed_len(column)..][..=column]
            .iter_mut()
            .enumerate()
        {
            *sum = isa.mul_add(isa.splat(-shift * value), product[k * size + row], *sum);
        }
    }
}

/// Inverts in place by Goodnight's sweep operator. False unless the matrix is positive definite.
#[inline(always)]
fn invert(isa: impl Isa, block: &mut [Lanes], column: &mut [Lanes]) -> bool {
    for k in 0..column.len() {
        let place = |i: usize| packed_len(i.max(k)) + i.min(k);
        for (i, entry) in column.iter_mut().enumerate() {
            *entry = block[place(i)];
        }
        if !(column[k].0.iter()).all(|&pivot| pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        let scale = isa.splat(-1.0) / column[k];
        for i in 0..column.len() {
            let multiple = isa.mul(column[i], scale);
            for (entry, &other) in block[packed_len(i)..][..=i].iter_mut().zip(&*column) {
                *entry = isa.mul_add(multiple, other, *entry);
            }
        }
        for (i, &entry) in column.iter().enumerate() {
            block[place(i)] = if i == k { scale } else { entry * scale * -1.0 };
        }
    }
    block.iter_mut().for_each(|entry| *entry = *entry * -1.0);
    true
}
