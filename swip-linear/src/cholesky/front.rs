//! A frontal matrix: the few rows that one node's elimination touches, as sparse tiles.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::rows::TileRows;
use super::tile::{self, Tile};
use crate::accuracy::Accuracy;
use crate::simd::{Isa, LANES, Portable, vectorised};
use crate::threads::parallel::Parallel;

/// Columns of tiles eliminated together, so that each later tile is rewritten once for all of them.
const PANEL: usize = 8;
/// Fewer rows than this are not worth sharing between threads.
const TASK_ROWS: usize = 24;
/// A product is skipped when it is this far below the size of a dropped tile; many may add up.
const NEGLIGIBLE_PRODUCT: f64 = 0.03;

pub(super) struct Front {
    /// The matrix rows, ascending. Columns are numbered alike.
    indices: Vec<usize>,
    rows: Vec<Row>,
    eliminated: usize,
}

/// The tiles on and left of the diagonal.
#[derive(Default)]
struct Row {
    /// For each column, one more than its index in `tiles`, or zero.
    slots: Vec<u32>,
    tiles: Vec<Tile>,
    /// Places in `tiles` whose column has been eliminated.
    free: Vec<u32>,
    /// The finished tiles of the factor.
    factor: TileRows,
    strip: Option<Box<Strip>>,
}

/// The factor's tiles in one row of the current panel, transposed. Absent ones have size zero.
#[derive(Clone)]
struct Strip {
    tiles: [Tile; PANEL],
    sizes: [f64; PANEL],
}

/// One eliminated column of the current panel.
struct Pivot {
    index: usize,
    strip: Box<Strip>,
    /// The transposed inverse of the diagonal tile's factor.
    inverse: Tile,
}

impl Front {
    pub fn new(indices: impl Iterator<Item = usize>) -> Self {
        let mut indices: Vec<usize> = indices.collect();
        indices.sort_unstable();
        indices.dedup();
        let rows = (1..=indices.len()).map(|width| Row {
            slots: vec![0; width],
            ..Row::default()
        });
        Self {
            rows: rows.collect(),
            indices,
            eliminated: 0,
        }
    }

    fn local(&self, index: usize) -> usize {
        self.indices.partition_point(|&other| other < index)
    }

    /// The rows that the Schur complement touches.
    pub fn remaining_rows(&self) -> impl Iterator<Item = usize> {
        let rows = self.indices.iter().zip(&self.rows).skip(self.eliminated);
        rows.filter(|(_, row)| !row.tiles.is_empty())
            .map(|(&index, _)| index)
    }

    /// Adds column `local` of `I + shift·K`, given that of `K`.
    pub fn add_column(
        &mut self,
        local: usize,
        shift: f64,
        column: &[(usize, &Tile)],
        diagonal: &[f64],
    ) {
        for &(index, tile) in column {
            let row = self.local(index);
            tile::add_scaled(self.rows[row].tile(local), shift, tile);
        }
        for (i, row) in self.rows[local].tile(local).iter_mut().enumerate() {
            row[i] += diagonal[i];
        }
    }

    /// Adds what is left of a part's front.
    pub fn absorb(&mut self, part: Self) {
        let locals: Vec<usize> = part
            .indices
            .iter()
            .map(|&index| self.local(index))
            .collect();
        for (row, &target) in part.rows.into_iter().zip(&locals).skip(part.eliminated) {
            for (&slot, &column) in row.slots.iter().zip(&locals).filter(|(slot, _)| **slot > 0) {
                tile::add_scaled(
                    self.rows[target].tile(column),
                    1.0,
                    &row.tiles[slot as usize - 1],
                );
            }
        }
    }

    /// Eliminates the first `count` columns. Returns the factor's inverted diagonal tiles and its
    /// other tiles by row, or the unknown whose pivot is not positive.
    pub fn eliminate(
        &mut self,
        count: usize,
        accuracy: Accuracy,
    ) -> Result<(Vec<Tile>, BTreeMap<usize, TileRows>), usize> {
        let mut diagonal = Vec::with_capacity(count);
        for start in (0..count).step_by(PANEL) {
            let end = count.min(start + PANEL);
            let pivots = self.factor_panel(start, end, accuracy)?;
            diagonal.extend(pivots.iter().map(|pivot| Portable.transpose(pivot.inverse)));
            self.update_below(start, &pivots, accuracy);
        }
        self.eliminated = count;
        let factor = self
            .rows
            .iter_mut()
            .map(|row| std::mem::take(&mut row.factor));
        Ok((
            diagonal,
            BTreeMap::from_iter(self.indices.iter().copied().zip(factor)),
        ))
    }

    fn factor_panel(
        &mut self,
        start: usize,
        end: usize,
        accuracy: Accuracy,
    ) -> Result<Vec<Pivot>, usize> {
        let mut pivots = Vec::with_capacity(PANEL);
        for local in start..end {
            let row = &mut self.rows[local];
            let strip = vectorised!(|isa| {
                row.eliminate(isa, start, &pivots, accuracy);
                let strip = row.strip.take().unwrap_or_else(Strip::empty);
                row.subtract(isa, local, &strip, &strip, accuracy);
                strip
            });
            let inverse = tile::inverse_cholesky(row.tile(local)).map_err(|i| local * LANES + i)?;
            pivots.push(Pivot {
                index: self.indices[local],
                strip,
                inverse: Portable.transpose(inverse),
            });
            row.tiles = Vec::new();
        }
        Ok(pivots)
    }

    fn update_below(&mut self, start: usize, pivots: &[Pivot], accuracy: Accuracy) {
        let end = start + pivots.len();
        let rows = self.rows.iter_mut().enumerate().skip(end);
        let mut touched: Vec<_> = rows
            .filter(|(_, row)| row.slots[start..end].iter().any(|&slot| slot > 0))
            .collect();
        touched
            .par_iter_mut()
            .with_min_len(TASK_ROWS)
            .par_for_each(|(_, row)| {
                vectorised!(|isa| row.eliminate(isa, start, pivots, accuracy));
            });

        touched.retain(|(_, row)| row.strip.is_some());
        let strips: Vec<_> = touched
            .iter_mut()
            .filter_map(|(local, row)| Some((*local, row.strip.take()?)))
            .collect();
        touched
            .par_iter_mut()
            .enumerate()
            .with_min_len(TASK_ROWS)
            .par_for_each(|(i, (_, row))| {
                vectorised!(|isa| {
                    for (column, other) in &strips[..=i] {
                        row.subtract(isa, *column, &strips[i].1, other, accuracy);
                    }
                });
            });
    }
}

impl Row {
    /// The tile in `column`, made if absent.
    #[inline(always)]
    fn tile(&mut self, column: usize) -> &mut Tile {
        if self.slots[column] == 0 {
            self.slots[column] = self.free.pop().unwrap_or_else(|| {
                self.tiles.push(tile::ZERO);
                self.tiles.len() as u32
            });
        }
        &mut self.tiles[self.slots[column] as usize - 1]
    }

    #[inline(always)]
    fn take(&mut self, column: usize) -> Option<Tile> {
        let slot = std::mem::take(&mut self.slots[column]);
        let tile = self.tiles.get_mut(slot.checked_sub(1)? as usize)?;
        self.free.push(slot);
        Some(std::mem::replace(tile, tile::ZERO))
    }

    /// Subtracts `a·bᵀ` from the tile in `column`.
    #[inline(always)]
    fn subtract(&mut self, isa: impl Isa, column: usize, a: &Strip, b: &Strip, accuracy: Accuracy) {
        let (mut sum, mut any) = ([isa.splat(0.0); LANES], false);
        for k in 0..PANEL {
            if a.sizes[k] * b.sizes[k] > NEGLIGIBLE_PRODUCT * accuracy.dropping {
                tile::add_product(isa, &mut sum, &a.tiles[k], &b.tiles[k]);
                any = true;
            }
        }
        if any {
            tile::add_scaled(self.tile(column), -1.0, &sum);
        }
    }

    /// Turns this row's tiles under `pivots` into tiles of the factor.
    #[inline(always)]
    fn eliminate(&mut self, isa: impl Isa, start: usize, pivots: &[Pivot], accuracy: Accuracy) {
        let mut strip: Option<Box<Strip>> = None;
        for (k, pivot) in pivots.iter().enumerate() {
            if let Some(strip) = &strip {
                self.subtract(isa, start + k, strip, &pivot.strip, accuracy);
            }
            let Some(schur) = self.take(start + k) else {
                continue;
            };
            if tile::largest_entry(&schur) < accuracy.dropping {
                continue;
            }
            let mut transposed = [isa.splat(0.0); LANES];
            tile::add_product(isa, &mut transposed, &pivot.inverse, &isa.transpose(schur));
            self.factor
                .push(pivot.index, &isa.transpose(transposed), accuracy);
            let strip = strip.get_or_insert_with(Strip::empty);
            (strip.tiles[k], strip.sizes[k]) = (transposed, tile::largest_entry(&transposed));
        }
        self.strip = strip;
    }
}

impl Strip {
    fn empty() -> Box<Self> {
        Box::new(Self {
            tiles: [tile::ZERO; PANEL],
            sizes: [0.0; PANEL],
        })
    }
}
