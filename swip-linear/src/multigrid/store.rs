//! Tables stored one after another, in the order in which sweeps read them.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::table::{Pattern, Singles, Table};
use crate::simd::{LANES, Lanes};
use crate::vector::power_of_two;

/// An entry this far below the largest of its block is what rounding left of a zero.
const NEGLIGIBLE: f64 = 1e-15;

#[derive(Default)]
pub(super) struct BlockStore {
    patterns: Vec<Pattern>,
    leading: Vec<Singles>,
    trailing: Vec<Singles>,
    /// Equal patterns and equal entries are kept once, so that those of a grid stay in the cache.
    known_patterns: HashMap<Pattern, usize>,
    starts_by_hash: HashMap<u64, usize>,
}

/// Where a table lies in its store.
pub(super) struct BlockRef {
    scale: [f64; LANES],
    pattern: usize,
    start: usize,
}

/// A table that is not stored yet.
pub(super) struct NewBlock {
    scale: [f64; LANES],
    pattern: Pattern,
    leading: Vec<Singles>,
    trailing: Vec<Singles>,
    /// None for dense blocks. Only boxes have sparse ones, and other cells are not alike.
    hash: Option<u64>,
}

/// The indices and values of the entries that count.
pub(super) fn entries(block: impl Iterator<Item = f64>) -> Vec<(usize, f64)> {
    let mut entries = Vec::from_iter(block.enumerate().filter(|(_, entry)| *entry != 0.0));
    let least = NEGLIGIBLE * largest(&entries);
    entries.retain(|(_, entry)| entry.abs() > least);
    entries
}

fn largest(entries: &[(usize, f64)]) -> f64 {
    entries
        .iter()
        .fold(0.0, |most, entry| entry.1.abs().max(most))
}

impl NewBlock {
    /// From each lane's [`entries`], in a square of this `size`.
    pub fn new(size: usize, lanes: [&[(usize, f64)]; LANES]) -> Self {
        let scale = lanes.map(|entries| {
            if entries.is_empty() {
                1.0
            } else {
                power_of_two(largest(entries))
            }
        });
        let mut places = vec![0_u32; size * size];
        lanes
            .iter()
            .copied()
            .flatten()
            .for_each(|&(index, _)| places[index] = 1);
        let (mut ends, mut columns) = (Vec::with_capacity(size), Vec::new());
        for row in places.chunks_mut(size) {
            for (column, place) in row.iter_mut().enumerate().filter(|(_, place)| **place > 0) {
                *place = columns.len() as u32;
                columns.push(column as u16);
            }
            ends.push(columns.len() as u32);
        }
        let [mut leading, mut trailing] = [(); 2].map(|()| vec![[0.0; LANES]; columns.len()]);
        for (lane, entries) in lanes.into_iter().enumerate() {
            for &(index, entry) in entries {
                let (place, entry) = (places[index] as usize, entry / scale[lane]);
                leading[place][lane] = entry as f32;
                trailing[place][lane] = (entry - f64::from(entry as f32)) as f32;
            }
        }
        let hash = || {
            BuildHasherDefault::<DefaultHasher>::new()
                .hash_one(bytemuck::cast_slice::<Singles, u8>(&leading))
        };
        Self {
            scale,
            hash: (2 * columns.len() <= size * size).then(hash),
            pattern: Pattern { ends, columns },
            leading,
            trailing,
        }
    }
}

impl BlockStore {
    pub fn add(
        &mut self,
        NewBlock {
            scale,
            pattern,
            leading,
            trailing,
            hash,
        }: NewBlock,
    ) -> BlockRef {
        let pattern = *self
            .known_patterns
            .entry(pattern)
            .or_insert_with_key(|pattern| {
                self.patterns.push(pattern.clone());
                self.patterns.len() - 1
            });
        let is_equal = |&start: &usize| {
            self.leading[start..].starts_with(&leading)
                && self.trailing[start..].starts_with(&trailing)
        };
        let known = hash
            .and_then(|hash| self.starts_by_hash.get(&hash).copied())
            .filter(is_equal);
        let start = known.unwrap_or_else(|| {
            let start = self.leading.len();
            self.starts_by_hash.extend(hash.map(|hash| (hash, start)));
            self.leading.extend(leading);
            self.trailing.extend(trailing);
            start
        });
        BlockRef {
            scale,
            pattern,
            start,
        }
    }

    /// Frees what only adding needs.
    pub fn close(&mut self) {
        (self.known_patterns, self.starts_by_hash) = Default::default();
        self.leading.shrink_to_fit();
        self.trailing.shrink_to_fit();
    }

    #[inline(always)]
    pub fn table(
        &self,
        &BlockRef {
            scale,
            pattern,
            start,
        }: &BlockRef,
    ) -> Table<'_> {
        let Pattern { ends, columns } = &self.patterns[pattern];
        let range = start..start + columns.len();
        Table {
            scale: Lanes(scale),
            ends,
            columns,
            leading: &self.leading[range.clone()],
            trailing: &self.trailing[range],
        }
    }
}
