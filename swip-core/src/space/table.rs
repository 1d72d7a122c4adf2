//! Columns of values at batches of points.

use std::ops::{Index, IndexMut, Range};

use bytemuck::{cast_slice, cast_slice_mut};
use swip_linear::simd::Lanes;

#[derive(Clone, Default)]
pub(crate) struct PointTable {
    pub batches: usize,
    lanes: Vec<Lanes>,
}

impl PointTable {
    pub fn zero(columns: usize, batches: usize) -> Self {
        Self {
            batches,
            lanes: vec![Lanes::ZERO; columns * batches],
        }
    }

    /// Changes the table's shape, and leaves arbitrary entries.
    pub fn reshape(&mut self, columns: usize, batches: usize) {
        self.batches = batches;
        if self.lanes.len() < columns * batches {
            self.lanes.resize(columns * batches, Lanes::ZERO);
        }
    }

    /// By column, then by point.
    pub fn numbers(&self) -> &[f64] {
        cast_slice(&self.lanes)
    }

    /// Some adjacent columns, laid out as all [numbers](Self::numbers) are.
    pub fn columns(&self, columns: Range<usize>) -> &[f64] {
        cast_slice(&self.lanes[columns.start * self.batches..columns.end * self.batches])
    }

    pub fn numbers_mut(&mut self) -> &mut [f64] {
        cast_slice_mut(&mut self.lanes)
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> &[f64] {
        cast_slice(&self[column])
    }

    #[inline(always)]
    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        cast_slice_mut(&mut self[column])
    }
}

impl Index<usize> for PointTable {
    type Output = [Lanes];

    #[inline(always)]
    fn index(&self, column: usize) -> &[Lanes] {
        &self.lanes[column * self.batches..][..self.batches]
    }
}

impl IndexMut<usize> for PointTable {
    #[inline(always)]
    fn index_mut(&mut self, column: usize) -> &mut [Lanes] {
        &mut self.lanes[column * self.batches..][..self.batches]
    }
}
