//! Symmetric block Gauss–Seidel for `A = Θ + s·K = L + D + U`, where `D` has the cells' own blocks.

use arrayvec::ArrayVec;
use rayon::prelude::*;

use super::coloured::{Coloured, Group, Slot};
use super::table::{Pool, Table, entries};
use crate::simd::{Isa, LANES, Lanes, vectorised};
use crate::space::MAX_MODES;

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
    factors: Vec<(Table, Vec<Lanes>)>,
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

fn zeros(size: usize) -> Modes {
    std::iter::repeat_n(Lanes::ZERO, size).collect()
}

/// From eight cells, one after another, to one in each lane.
#[inline(always)]
fn load(cells: &[f64], modes: &mut [Lanes]) {
    let size = modes.len();
    gather(
        std::array::from_fn(|lane| &cells[lane * size..][..size]),
        modes,
    );
}

#[inline(always)]
fn gather(cells: [&[f64]; LANES], modes: &mut [Lanes]) {
    let [a, b, c, d, e, f, g, h] = cells;
    for (i, mode) in modes.iter_mut().enumerate() {
        *mode = Lanes([a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i]]);
    }
}

#[inline(always)]
fn store(modes: &[Lanes], cells: &mut [f64]) {
    for (lane, cell) in cells.chunks_exact_mut(modes.len()).enumerate() {
        cell.iter_mut()
            .zip(modes)
            .for_each(|(entry, mode)| *entry = mode[lane]);
    }
}

/// Adds `factor` times the slots' blocks times `vector`, which starts at the row `first`.
#[inline(always)]
fn add_couplings<const PRECISE: bool>(
    isa: impl Isa,
    (factor, slots): (f64, &[Slot]),
    (first, vector): (usize, &[f64]),
    room: &mut [Lanes],
    sums: &mut [Lanes],
) {
    let size = room.len();
    for (index, Slot { rows, table }) in slots.iter().enumerate() {
        if let Some(next) = slots.get(index + 1) {
            next.table.prefetch(isa);
        }
        gather(
            std::array::from_fn(|lane| &vector[(rows[lane] as usize - first) * size..][..size]),
            room,
        );
        table.add_product::<PRECISE>(isa, factor, room, sums);
    }
}

impl Coloured {
    /// Runs `work` on each group from `first` on, with its part of `out` and two sets of modes.
    fn each_group(
        &self,
        first: usize,
        out: &mut [f64],
        work: impl Fn(usize, &Group, &mut [f64], [&mut [Lanes]; 2]) + Sync,
    ) {
        let width = LANES * self.size;
        out.par_chunks_mut(self.groups_per_task * width)
            .enumerate()
            .for_each(|(task, out)| {
                let (mut sums, mut room) = (zeros(self.size), zeros(self.size));
                for (index, out) in
                    (first + task * self.groups_per_task..).zip(out.chunks_exact_mut(width))
                {
                    work(index, &self.groups[index], out, [&mut sums, &mut room]);
                }
            });
    }

    fn part<'v>(&self, vector: &'v [f64], group: usize) -> &'v [f64] {
        &vector[group * LANES * self.size..]
    }

    /// `y += factor·K·x`, to all digits.
    pub fn add_product(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.each_group(0, y, |index, group, y, [sums, room]| {
            vectorised!(|isa| {
                load(y, sums);
                load(self.part(x, index), room);
                group.own.add_product::<true>(isa, factor, room, sums);
                for slots in [&group.earlier, &group.later] {
                    add_couplings::<true>(isa, (factor, slots), (0, x), room, sums);
                }
                store(sums, y);
            });
        });
    }
}

impl Smoother {
    /// Fails with a row whose block is not positive definite.
    pub fn new(matrix: &Coloured, shift: f64, damping: Vec<f64>) -> Result<Self, usize> {
        let (size, pool) = (matrix.size, Pool::default());
        let factorise = |(index, group): (usize, &Group)| {
            let (mut block, mut largest) = (group.own.dense(), Lanes::ZERO);
            block.iter_mut().for_each(|entry| *entry = *entry * shift);
            for own in block.iter_mut().step_by(size + 1) {
                *own += Lanes::from_fn(|lane| damping[index * LANES + lane]);
                largest = Lanes::from_fn(|lane| largest[lane].max(own[lane]));
            }
            let pivots = vectorised!(|isa| eliminate(isa, size, &mut block))
                .map_err(|lane| index * LANES + lane)?;
            let lanes: [_; LANES] = std::array::from_fn(|lane| {
                entries(&Vec::from_iter(block.iter().map(|entry| entry[lane])))
            });
            Ok((
                (
                    Table::new(size, lanes.each_ref().map(Vec::as_slice), &pool),
                    pivots,
                ),
                largest,
            ))
        };
        let outcomes: Vec<Result<_, usize>> = matrix
            .groups
            .par_iter()
            .enumerate()
            .with_min_len(matrix.groups_per_task)
            .map(factorise)
            .collect();
        let (factors, largest): (_, Vec<Lanes>) = outcomes.into_iter().collect::<Result<_, _>>()?;
        Ok(Self {
            shift,
            damping,
            largest: bytemuck::cast_slice(&largest).to_vec(),
            factors,
            is_precise: true,
        })
    }

    /// Sets `y` to `(L + D)⁻¹·r`, and `rest` to `r − L·y`.
    pub fn forward(&self, matrix: &Coloured, r: &[f64], y: &mut [f64], rest: &mut [f64]) {
        let width = LANES * matrix.size;
        for groups in &matrix.colours {
            let (known, own) = y[..groups.end * width].split_at_mut(groups.start * width);
            let rest = &mut rest[groups.start * width..groups.end * width];
            self.add_lower(matrix, groups.start, -1.0, [r, known], rest);
            matrix.each_group(groups.start, own, |index, _, y, [sums, _]| {
                let (lower, pivots) = &self.factors[index];
                kernel!(self.is_precise, |isa| {
                    load(matrix.part(rest, index - groups.start), sums);
                    lower.solve::<PRECISE>(isa, pivots, sums);
                    store(sums, y);
                });
            });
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
        matrix.each_group(first, out, |index, group, out, [sums, room]| {
            if group.earlier.is_empty() {
                return out.copy_from_slice(&matrix.part(base, index)[..out.len()]);
            }
            kernel!(self.is_precise, |isa| {
                load(matrix.part(base, index), sums);
                add_couplings::<PRECISE>(
                    isa,
                    (sign * self.shift, &group.earlier),
                    (0, x),
                    room,
                    sums,
                );
                store(sums, out);
            });
        });
    }

    /// Sets each row's first entry of `out` to that of `−U·y`, which is the residual that
    /// [`forward`](Self::forward) leaves.
    pub fn residual_of_means(&self, matrix: &Coloured, y: &[f64], out: &mut [f64]) {
        matrix.each_group(0, out, |_, group, out, [_, room]| {
            let mut sum = [Lanes::ZERO];
            kernel!(self.is_precise, |isa| add_couplings::<PRECISE>(
                isa,
                (-self.shift, &group.later),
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
            matrix.each_group(groups.start, own, |index, group, z, [sums, room]| {
                if is_forward && group.later.is_empty() {
                    return;
                }
                let (lower, pivots) = &self.factors[index];
                kernel!(self.is_precise, |isa| {
                    load(matrix.part(rest, index), sums);
                    add_couplings::<PRECISE>(
                        isa,
                        (-self.shift, &group.later),
                        (groups.end * LANES, known),
                        room,
                        sums,
                    );
                    lower.solve::<PRECISE>(isa, pivots, sums);
                    store(sums, z);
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
