//! The blocks of eight cells, one in each lane, without the entries that are zero in all.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use crate::simd::{Isa, LANES, Lanes};

/// An entry this far below the largest of its block is what rounding left of a zero.
const NEGLIGIBLE: f64 = 1e-15;
/// How far ahead of the entry in use memory is requested.
const PREFETCH_BYTES: isize = 2048;

/// Each entry is its lane's scale times the sum of two `f32`. Most products need only the first.
pub(super) struct Table {
    scale: Lanes,
    leading: Arc<Leading>,
    trailing: Vec<[f32; LANES]>,
}

#[derive(PartialEq, Eq, Hash)]
struct Leading {
    /// By row, where its entries end.
    ends: Vec<u32>,
    columns: Vec<u16>,
    bits: Vec<[u32; LANES]>,
}

/// Equal tables are kept once, so that those of a grid stay in the cache.
#[derive(Default)]
pub(super) struct Pool(Mutex<HashSet<Arc<Leading>>>);

impl Pool {
    fn share(&self, leading: Leading) -> Arc<Leading> {
        let leading = Arc::new(leading);
        // Only boxes have sparse blocks, and other cells are not alike.
        if 2 * leading.columns.len() > leading.ends.len().pow(2) {
            return leading;
        }
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.get(&leading).cloned().unwrap_or_else(|| {
            known.insert(leading.clone());
            leading
        })
    }
}

/// The power of two at or below a positive number.
pub(super) fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.max(f64::MIN_POSITIVE).to_bits() & f64::INFINITY.to_bits())
}

/// The indices and values of the entries that count.
pub(super) fn entries(block: &[f64]) -> Vec<(usize, f64)> {
    let least = NEGLIGIBLE
        * block.iter().fold(0.0, |most, entry| {
            if entry.abs() > most {
                entry.abs()
            } else {
                most
            }
        });
    block
        .iter()
        .copied()
        .enumerate()
        .filter(|(_, entry)| entry.abs() > least)
        .collect()
}

impl Table {
    /// From each lane's [`entries`], in a square of this `size`.
    pub fn new(size: usize, lanes: [&[(usize, f64)]; LANES], pool: &Pool) -> Self {
        let largest = |entries: &[(usize, f64)]| {
            entries
                .iter()
                .fold(0.0, |most, entry| entry.1.abs().max(most))
        };
        let scale = Lanes(lanes.map(|entries| {
            if entries.is_empty() {
                1.0
            } else {
                power_of_two(largest(entries))
            }
        }));
        let mut places = vec![None; size * size];
        lanes
            .iter()
            .copied()
            .flatten()
            .for_each(|&(index, _)| places[index] = Some(0));
        let (mut ends, mut columns) = (Vec::with_capacity(size), Vec::new());
        for row in places.chunks_mut(size) {
            for (column, place) in row
                .iter_mut()
                .enumerate()
                .filter(|(_, place)| place.is_some())
            {
                *place = Some(columns.len() as u32);
                columns.push(column as u16);
            }
            ends.push(columns.len() as u32);
        }
        columns.shrink_to_fit();
        let (mut bits, mut trailing) = (
            vec![[0; LANES]; columns.len()],
            vec![[0.0; LANES]; columns.len()],
        );
        for (lane, entries) in lanes.into_iter().enumerate() {
            for &(index, entry) in entries {
                let (place, entry) = (places[index].unwrap_or(0) as usize, entry / scale[lane]);
                bits[place][lane] = (entry as f32).to_bits();
                trailing[place][lane] = (entry - f64::from(entry as f32)) as f32;
            }
        }
        Self {
            scale,
            leading: pool.share(Leading {
                ends,
                columns,
                bits,
            }),
            trailing,
        }
    }

    /// The number of entries in each lane.
    pub fn len(&self) -> usize {
        self.trailing.len()
    }

    /// By rows.
    pub fn dense(&self) -> Vec<Lanes> {
        let size = self.leading.ends.len();
        let mut dense = vec![Lanes::ZERO; size * size];
        for (row, entries) in dense.chunks_mut(size).enumerate() {
            self.visit_row::<true>(crate::simd::Portable, row, |column, entry| {
                entries[column] = entry * self.scale
            });
        }
        dense
    }

    /// Shows the columns and the unscaled entries of a row.
    #[inline(always)]
    fn visit_row<const PRECISE: bool>(
        &self,
        isa: impl Isa,
        row: usize,
        mut visit: impl FnMut(usize, Lanes),
    ) {
        let Leading {
            ends,
            columns,
            bits,
        } = &*self.leading;
        let range = if row == 0 { 0 } else { ends[row - 1] as usize }..ends[row] as usize;
        let entries = columns[range.clone()].iter().zip(&bits[range.clone()]);
        if PRECISE {
            for ((&column, bits), &trailing) in entries.zip(&self.trailing[range]) {
                visit(
                    column.into(),
                    isa.widen_f32(bytemuck::cast(*bits)) + isa.widen_f32(trailing),
                );
            }
        } else {
            for (&column, bits) in entries {
                isa.prefetch_near(bits, PREFETCH_BYTES);
                visit(column.into(), isa.widen_f32(bytemuck::cast(*bits)));
            }
        }
    }

    #[inline(always)]
    fn row_times<const PRECISE: bool>(&self, isa: impl Isa, row: usize, x: &[Lanes]) -> Lanes {
        // Two sums in turn, since one would wait for itself.
        let mut sums = [isa.splat(0.0); 2];
        self.visit_row::<PRECISE>(
            isa,
            row,
            #[inline(always)]
            |column, entry| sums = [sums[1], isa.mul_add(entry, x[column], sums[0])],
        );
        sums[0] + sums[1]
    }

    /// `y += factor·T·x`, for as many rows as `y` has.
    #[inline(always)]
    pub fn add_product<const PRECISE: bool>(
        &self,
        isa: impl Isa,
        factor: f64,
        x: &[Lanes],
        y: &mut [Lanes],
    ) {
        let scale = self.scale * factor;
        for (row, y) in y.iter_mut().enumerate() {
            *y = isa.mul_add(self.row_times::<PRECISE>(isa, row, x), scale, *y);
        }
    }

    /// Solves `(I + T)·P·(I + T)ᵀ·x = b` in place, for a strictly lower `T` and a diagonal `P⁻¹`.
    #[inline(always)]
    pub fn solve<const PRECISE: bool>(
        &self,
        isa: impl Isa,
        inverse_pivots: &[Lanes],
        x: &mut [Lanes],
    ) {
        let scale = self.scale * -1.0;
        for row in 1..x.len() {
            x[row] = isa.mul_add(self.row_times::<PRECISE>(isa, row, x), scale, x[row]);
        }
        for (x, &inverse) in x.iter_mut().zip(inverse_pivots) {
            *x = isa.mul(*x, inverse);
        }
        for row in (1..x.len()).rev() {
            let known = isa.mul(x[row], scale);
            self.visit_row::<PRECISE>(
                isa,
                row,
                #[inline(always)]
                |column, entry| x[column] = isa.mul_add(entry, known, x[column]),
            );
        }
    }

    /// Requests the first entries, which the table before cannot reach ahead to.
    #[inline(always)]
    pub fn prefetch(&self, isa: impl Isa) {
        let Leading { columns, bits, .. } = &*self.leading;
        isa.prefetch_near(
            &bits[..bits
                .len()
                .min(PREFETCH_BYTES as usize / size_of::<[u32; LANES]>())],
            0,
        );
        isa.prefetch_near(&columns[..columns.len().min(128)], 0);
    }
}
