//! The blocks of eight cells, one in each lane, without the entries that are zero in all.

use crate::simd::{Isa, LANES, Lanes};

/// How far ahead of the entry in use memory is requested.
const PREFETCH_BYTES: isize = 4096;

pub(super) type Singles = [f32; LANES];

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Pattern {
    /// By row, where its entries end.
    pub ends: Vec<u32>,
    pub columns: Vec<u16>,
}

/// Each entry is its lane's scale times the sum of two `f32`. Most products need only the first.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub scale: Lanes,
    pub ends: &'a [u32],
    pub columns: &'a [u16],
    pub leading: &'a [Singles],
    pub trailing: &'a [Singles],
}

impl Table<'_> {
    /// By rows.
    pub fn dense(&self) -> Vec<Lanes> {
        let size = self.ends.len();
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
        let first = if row == 0 {
            0
        } else {
            self.ends[row - 1] as usize
        };
        let range = first..self.ends[row] as usize;
        let entries = self.leading[range.clone()]
            .iter()
            .zip(&self.trailing[range.clone()]);
        for (&column, (leading, trailing)) in self.columns[range].iter().zip(entries) {
            isa.prefetch_near(leading, PREFETCH_BYTES);
            let mut entry = isa.widen_f32(*leading);
            if PRECISE {
                isa.prefetch_near(trailing, PREFETCH_BYTES);
                entry += isa.widen_f32(*trailing);
            }
            visit(column.into(), entry);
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
}
