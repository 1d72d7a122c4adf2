//! The map of unknowns: where each species' coefficients on each cell lie in a vector.

use std::ops::Range;

use rayon::iter::plumbing::{Consumer, Producer, ProducerCallback, UnindexedConsumer, bridge};
use rayon::prelude::*;

/// Vectors go by the cell's position, then by species, then by mode, with nothing in between.
#[derive(Debug, PartialEq)]
pub struct Unknowns {
    species: usize,
    /// By position and then by species, and last the length of a vector.
    starts: Vec<usize>,
}

impl Unknowns {
    /// `modes` tells, position after position, how many coefficients each of the `species` has there.
    pub fn new(species: usize, modes: impl IntoIterator<Item = usize>) -> Self {
        let of_cell = |count| std::iter::repeat_n(count, species);
        Self::with_lengths(species, modes.into_iter().flat_map(of_cell))
    }

    /// `lengths` go by position and then by species, and may be zero.
    pub fn with_lengths(species: usize, lengths: impl IntoIterator<Item = usize>) -> Self {
        let mut starts = vec![0];
        for length in lengths {
            starts.push(starts[starts.len() - 1] + length);
        }
        Self { species, starts }
    }

    /// The length of a vector.
    #[inline]
    pub fn count(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    #[inline]
    pub fn species_count(&self) -> usize {
        self.species
    }

    #[inline]
    pub fn cell_count(&self) -> usize {
        (self.starts.len() - 1) / self.species
    }

    /// One species' coefficients on the cell at a position. The first belongs to its mean.
    #[inline]
    pub fn range(&self, position: usize, species: usize) -> Range<usize> {
        let index = position * self.species + species;
        self.starts[index]..self.starts[index + 1]
    }

    /// All species' coefficients on the cell at a position.
    #[inline]
    pub fn of_cell(&self, position: usize) -> Range<usize> {
        self.of_cells(position..position + 1)
    }

    /// All species' coefficients on consecutive cells.
    #[inline]
    pub fn of_cells(&self, positions: Range<usize>) -> Range<usize> {
        self.starts[positions.start * self.species]..self.starts[positions.end * self.species]
    }

    /// One species' coefficients on each cell in turn.
    pub fn of_species(&self, species: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        (0..self.cell_count()).map(move |position| self.range(position, species))
    }

    /// [`range`](Self::range), in the part of a vector that starts with the cell at position `first`.
    #[inline]
    pub fn range_from(&self, first: usize, position: usize, species: usize) -> Range<usize> {
        let (origin, range) = (
            self.starts[first * self.species],
            self.range(position, species),
        );
        range.start - origin..range.end - origin
    }

    /// Each species' range on each cell in turn, in the part of a vector that belongs to the `positions`.
    #[inline]
    pub fn ranges_in(&self, positions: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let starts = &self.starts[positions.start * self.species..=positions.end * self.species];
        let origin = starts[0];
        starts
            .windows(2)
            .map(move |ends| ends[0] - origin..ends[1] - origin)
    }

    /// Cuts a whole vector into runs of so many `cells`, for threads to share.
    pub fn par_chunks_mut<'v>(&self, vector: &'v mut [f64], cells: usize) -> ParChunks<'_, 'v> {
        self.par_chunks_of(0..self.cell_count(), vector, cells)
    }

    /// The same for the part of a vector that belongs to some `positions`.
    pub fn par_chunks_of<'v>(
        &self,
        positions: Range<usize>,
        vector: &'v mut [f64],
        cells: usize,
    ) -> ParChunks<'_, 'v> {
        ParChunks(Chunks {
            unknowns: self,
            positions,
            vector,
            cells,
        })
    }
}

/// See [`Unknowns::par_chunks_mut`].
pub struct ParChunks<'u, 'v>(Chunks<'u, 'v>);

struct Chunks<'u, 'v> {
    unknowns: &'u Unknowns,
    positions: Range<usize>,
    vector: &'v mut [f64],
    cells: usize,
}

impl Chunks<'_, '_> {
    /// Takes off the first `count` chunks.
    #[inline]
    fn split_off(&mut self, count: usize) -> Self {
        let Range { start, end } = self.positions;
        let middle = end.min(start + count * self.cells);
        let len = self.unknowns.of_cells(start..middle).len();
        let vector;
        (vector, self.vector) = std::mem::take(&mut self.vector).split_at_mut(len);
        self.positions.start = middle;
        Self {
            positions: start..middle,
            vector,
            ..*self
        }
    }
}

impl<'v> Iterator for Chunks<'_, 'v> {
    type Item = &'v mut [f64];

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        (!self.positions.is_empty()).then(|| self.split_off(1).vector)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.positions.len().div_ceil(self.cells);
        (len, Some(len))
    }
}

impl ExactSizeIterator for Chunks<'_, '_> {}

impl DoubleEndedIterator for Chunks<'_, '_> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let earlier = self.split_off(self.len().checked_sub(1)?);
        Some(std::mem::replace(self, earlier).vector)
    }
}

impl<'v> Producer for Chunks<'_, 'v> {
    type Item = &'v mut [f64];
    type IntoIter = Self;

    fn into_iter(self) -> Self {
        self
    }

    fn split_at(mut self, index: usize) -> (Self, Self) {
        (self.split_off(index), self)
    }
}

impl<'v> ParallelIterator for ParChunks<'_, 'v> {
    type Item = &'v mut [f64];

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        bridge(self, consumer)
    }
}

impl IndexedParallelIterator for ParChunks<'_, '_> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn drive<C: Consumer<Self::Item>>(self, consumer: C) -> C::Result {
        bridge(self, consumer)
    }

    fn with_producer<CB: ProducerCallback<Self::Item>>(self, callback: CB) -> CB::Output {
        callback.callback(self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_hold_whole_cells_of_any_size_from_either_end() {
        let unknowns = Unknowns::new(2, [1, 3, 6, 3, 1]);
        assert_eq!((unknowns.count(), unknowns.range(2, 1)), (28, 14..20));
        let mut vector = Vec::from_iter((0..28).map(f64::from));
        let extent = |chunk: &mut [f64]| (chunk[0], chunk.len());
        let forwards: Vec<_> = unknowns
            .par_chunks_mut(&mut vector, 2)
            .map(extent)
            .collect();
        assert_eq!(forwards, [(0.0, 8), (8.0, 18), (26.0, 2)]);
        let backwards = unknowns.par_chunks_mut(&mut vector, 2).0.rev().map(extent);
        assert!(backwards.eq(forwards.into_iter().rev()));
    }
}
