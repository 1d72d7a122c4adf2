//! Symmetric block Gauss–Seidel for `A = Θ + s·K = L + D + U`, where `D` has the cells' own blocks.

use arrayvec::ArrayVec;
use rayon::prelude::*;

use super::coloured::{Coloured, Slot, Triangle, WAVE};
use super::store::{BlockRef, BlockStore, NewBlock, entries};
use crate::MAX_MODES;
use crate::simd::{Isa, LANES, Lanes, gather, scatter, vectorised};
use crate::threads::parallel::Parallel;

/// One group's unknowns, by mode.
type Modes = ArrayVec<Lanes, MAX_MODES>;

/// The factors of `D`.
pub(super) struct Smoother {
    shift: f64,
    /// `Θ`, by row.
    pub damping: Vec<f64>,
    /// By row, the largest entry of `D`.
    pub largest: Vec<f64>,
    /// By group, the unit triangle and the inverted pivots.
    factors: Vec<(BlockRef, Vec<Lanes>)>,
    store: BlockStore,
    /// Whether sweeps read all the digits of the matrix.
    pub is_precise: bool,
}

/// Evaluates the body with SIMD, and with the flag as the constant `PRECISE`.
macro_rules! kernel {
    ($is_precise:expr, |$isa:ident| $body:expr) => {
        if $is_precise {
            const PRECISE: bool = true;
            vectorised!(|$isa| $body)
        } else {
            const PRECISE: bool = false;
            vectorised!(|$isa| $body)
        }
    };
}

/// Where a group's cells begin, one after another.
#[inline(always)]
fn starts(size: usize) -> [usize; LANES] {
    std::array::from_fn(|lane| lane * size)
}

#[inline(always)]
fn load(isa: impl Isa, cells: &[f64], modes: &mut [Lanes]) {
    gather(isa, cells, starts(modes.len()), modes);
}

#[inline(always)]
fn store(isa: impl Isa, modes: &[Lanes], cells: &mut [f64]) {
    scatter(isa, modes, starts(modes.len()), cells);
}

/// Adds `factor` times a group's blocks of a triangle times `vector`, which starts at the row `first`.
#[inline(always)]
fn add_couplings<const PRECISE: bool>(
    isa: impl Isa,
    (factor, triangle, group): (f64, &Triangle, usize),
    (first, vector): (usize, &[f64]),
    room: &mut [Lanes],
    sums: &mut [Lanes],
) {
    for slot @ Slot { rows, stored } in triangle.slots(group) {
        isa.prefetch_near(slot, 4 * size_of::<Slot>() as isize);
        gather(
            isa,
            vector,
            rows.map(|row| (row as usize - first) * room.len()),
            room,
        );
        triangle
            .store
            .table(stored)
            .add_product::<PRECISE>(isa, factor, room, sums);
    }
}

impl Coloured {
    /// Runs `work` on each group from `first` on, with its part of `out` and two sets of modes.
    fn each_group(
        &self,
        first: usize,
        out: &mut [f64],
        work: impl Fn(usize, &mut [f64], [&mut [Lanes]; 2]) + Sync,
    ) {
        let width = LANES * self.size;
        out.par_chunks_mut(self.groups_per_task * width)
            .enumerate()
            .par_for_each(|(task, out)| {
                let (mut sums, mut room) = (Modes::new(), Modes::new());
                for modes in [&mut sums, &mut room] {
                    modes.extend(std::iter::repeat_n(Lanes::ZERO, self.size));
                }
                for (index, out) in
                    (first + task * self.groups_per_task..).zip(out.chunks_exact_mut(width))
                {
                    work(index, out, [&mut sums, &mut room]);
                }
            });
    }

    fn part<'v>(&self, vector: &'v [f64], group: usize) -> &'v [f64] {
        &vector[group * LANES * self.size..]
    }

    /// `y += factor·K·x`, to all digits.
    pub fn add_product(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.each_group(0, y, |index, y, [sums, room]| {
            vectorised!(|isa| {
                load(isa, y, sums);
                load(isa, self.part(x, index), room);
                self.own_store
                    .table(&self.own[index])
                    .add_product::<true>(isa, factor, room, sums);
                for triangle in [&self.lower, &self.upper] {
                    add_couplings::<true>(isa, (factor, triangle, index), (0, x), room, sums);
                }
                store(isa, sums, y);
            });
        });
    }
}

impl Smoother {
    /// Fails with a row whose block is not positive definite.
    pub fn new(matrix: &Coloured, shift: f64, damping: Vec<f64>) -> Result<Self, usize> {
        let size = matrix.size;
        let factorise = |index: usize| {
            let (mut block, mut largest) = (
                matrix.own_store.table(&matrix.own[index]).dense(),
                Lanes::ZERO,
            );
            block.iter_mut().for_each(|entry| *entry = *entry * shift);
            for own in block.iter_mut().step_by(size + 1) {
                *own += Lanes::from_fn(|lane| damping[index * LANES + lane]);
                largest = Lanes::from_fn(|lane| largest[lane].max(own[lane]));
            }
            let pivots = vectorised!(|isa| eliminate(isa, size, &mut block))
                .map_err(|lane| index * LANES + lane)?;
            let lanes: [_; LANES] =
                std::array::from_fn(|lane| entries(block.iter().map(|entry| entry[lane])));
            Ok((
                NewBlock::new(size, lanes.each_ref().map(Vec::as_slice)),
                pivots,
                largest,
            ))
        };
        let (mut store, mut factors, mut all_largest) =
            (BlockStore::default(), Vec::new(), Vec::new());
        for first in (0..matrix.own.len()).step_by(WAVE) {
            let wave = (first..matrix.own.len().min(first + WAVE)).into_par_iter();
            for outcome in wave.map(factorise).par_collect::<Vec<Result<_, usize>>>() {
                let (block, pivots, largest) = outcome?;
                factors.push((store.add(block), pivots));
                all_largest.extend(largest.0);
            }
        }
        store.close();
        Ok(Self {
            shift,
            damping,
            largest: all_largest,
            factors,
            store,
            is_precise: true,
        })
    }

    /// Sets `y` to `D⁻¹·r` on some groups, for which both vectors start at the `first`.
    pub fn solve_own(&self, matrix: &Coloured, first: usize, r: &[f64], y: &mut [f64]) {
        matrix.each_group(first, y, |index, y, [sums, _]| {
            let (lower, pivots) = &self.factors[index];
            kernel!(self.is_precise, |isa| {
                load(isa, matrix.part(r, index - first), sums);
                self.store.table(lower).solve::<PRECISE>(isa, pivots, sums);
                store(isa, sums, y);
            });
        });
    }

    /// Sets `y` to `(L + D)⁻¹·r`, and `rest` to `r − L·y`, for an `r` that is zero on the first colour.
    pub fn forward(&self, matrix: &Coloured, r: &[f64], y: &mut [f64], rest: &mut [f64]) {
        let width = LANES * matrix.size;
        y[..matrix.first_colour_len()].fill(0.0);
        rest[..matrix.first_colour_len()].fill(0.0);
        for (colour, groups) in matrix.colours.iter().enumerate().skip(1) {
            let entries = groups.start * width..groups.end * width;
            let (known, own) = y[..entries.end].split_at_mut(entries.start);
            let rest = &mut rest[entries.clone()];
            if colour == 1 {
                rest.copy_from_slice(&r[entries]);
            } else {
                self.add_lower(matrix, groups.start, -1.0, [r, known], rest);
            }
            self.solve_own(matrix, groups.start, rest, own);
        }
    }

    /// Sets `out` to `base + sign·L·x`, for the groups from `first` on.
    pub fn add_lower(
        &self,
        matrix: &Coloured,
        first: usize,
        sign: f64,
        [base, x]: [&[f64]; 2],
        out: &mut [f64],
    ) {
        matrix.each_group(first, out, |index, out, [sums, room]| {
            if matrix.lower.slots(index).is_empty() {
                return out.copy_from_slice(&matrix.part(base, index)[..out.len()]);
            }
            kernel!(self.is_precise, |isa| {
                load(isa, matrix.part(base, index), sums);
                add_couplings::<PRECISE>(
                    isa,
                    (sign * self.shift, &matrix.lower, index),
                    (0, x),
                    room,
                    sums,
                );
                store(isa, sums, out);
            });
        });
    }

    /// Sets each row's first entry of `out` to that of `−U·y`, which is the residual that
    /// [`forward`](Self::forward) leaves.
    pub fn residual_of_means(&self, matrix: &Coloured, y: &[f64], out: &mut [f64]) {
        matrix.each_group(0, out, |index, out, [_, room]| {
            let mut sum = [Lanes::ZERO];
            kernel!(self.is_precise, |isa| add_couplings::<PRECISE>(
                isa,
                (-self.shift, &matrix.upper, index),
                (0, y),
                room,
                &mut sum
            ));
            out.iter_mut()
                .step_by(matrix.size)
                .zip(sum[0].0)
                .for_each(|(out, mean)| *out = mean);
        });
    }

    /// Sets `z` to `(D + U)⁻¹·rest`. If it `is_forward`'s result, rows without a `U` are done.
    pub fn backward(&self, matrix: &Coloured, rest: &[f64], z: &mut [f64], is_forward: bool) {
        let width = LANES * matrix.size;
        for groups in matrix.colours.iter().rev() {
            let (own, known) = z[groups.start * width..].split_at_mut(groups.len() * width);
            matrix.each_group(groups.start, own, |index, z, [sums, room]| {
                if is_forward && matrix.upper.slots(index).is_empty() {
                    return;
                }
                let (lower, pivots) = &self.factors[index];
                kernel!(self.is_precise, |isa| {
                    load(isa, matrix.part(rest, index), sums);
                    add_couplings::<PRECISE>(
                        isa,
                        (-self.shift, &matrix.upper, index),
                        (groups.end * LANES, known),
                        room,
                        sums,
                    );
                    self.store.table(lower).solve::<PRECISE>(isa, pivots, sums);
                    store(isa, sums, z);
                });
            });
        }
    }
}

/// Turns a symmetric `block` into the strictly lower part of its unit triangle, and gives the
/// inverted pivots. Fails with a lane whose pivot is not positive.
#[inline(always)]
fn eliminate(isa: impl Isa, size: usize, block: &mut [Lanes]) -> Result<Vec<Lanes>, usize> {
    let (mut inverses, mut column) = (Vec::with_capacity(size), Vec::with_capacity(size));
    for k in 0..size {
        let pivot = block[k * size + k];
        if let Some(lane) = pivot
            .0
            .iter()
            .position(|pivot| !(*pivot > 0.0 && pivot.is_finite()))
        {
            return Err(lane);
        }
        inverses.push(Lanes(pivot.0.map(f64::recip)));
        block[k * size + k..(k + 1) * size].fill(Lanes::ZERO);
        column.clear();
        column.extend(
            (k + 1..size)
                .map(|row| (row, block[row * size + k]))
                .filter(|(_, entry)| *entry != Lanes::ZERO),
        );
        for (index, &(row, entry)) in column.iter().enumerate() {
            let (entries, multiplier) = (
                &mut block[row * size..][..size],
                isa.mul(entry, inverses[k]),
            );
            entries[k] = multiplier;
            for &(other, entry) in &column[..=index] {
                entries[other] = isa.mul_add(multiplier * -1.0, entry, entries[other]);
            }
        }
    }
    Ok(inverses)
}
