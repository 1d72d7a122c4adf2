//! From the cells' coefficients to the waves' and back, as dense products.
//!
//! A product transforms the axis that runs slowest in its input, and that axis runs fastest in its
//! output. So after the last one, the waves lie side by side for each mode and layer.

use std::collections::BTreeMap;

use super::Grid;
use crate::dense::{View, ViewMut, set_product};
use crate::simd::{LANES, Lanes};

/// More modes in a bundle make longer products, and fewer tasks for the threads.
const MOST_MODES: usize = 24;

/// Some modes of the same parities, which are transformed together.
pub(super) struct Bundle {
    modes: Vec<usize>,
    values: Vec<f64>,
    spare: Vec<f64>,
}

impl Bundle {
    pub fn all(grid: &Grid) -> Vec<Self> {
        let mut alike = BTreeMap::<_, Vec<usize>>::new();
        for (mode, is_odd) in grid.is_odd.iter().enumerate() {
            alike.entry(is_odd).or_default().push(mode);
        }
        let bundle = |modes: &[usize]| Self {
            modes: modes.to_vec(),
            values: vec![0.0; modes.len() * grid.rows.len()],
            spare: vec![0.0; modes.len() * grid.rows.len()],
        };
        let runs = alike.values().flat_map(|modes| modes.chunks(MOST_MODES));
        runs.map(bundle).collect()
    }

    /// Each axis' matrix.
    fn transforms<'g>(
        &self,
        grid: &'g Grid,
    ) -> impl DoubleEndedIterator<Item = View<'g>> + use<'g> {
        let axes = grid.axes.iter().zip(&grid.is_odd[self.modes[0]]);
        axes.map(|(waves, &is_odd)| waves.transforms[usize::from(is_odd)].as_ref())
    }

    /// Takes its modes from a `vector`, and transforms them.
    pub fn analyse(&mut self, grid: &Grid, vector: &[f64]) {
        let size = grid.is_odd.len();
        for (values, row) in self.values.chunks_mut(self.modes.len()).zip(&grid.rows) {
            let cell = &vector[row * size..][..size];
            for (value, &mode) in values.iter_mut().zip(&self.modes) {
                *value = cell[mode];
            }
        }
        for transform in self.transforms(grid) {
            let (count, rest) = (transform.nrows(), self.values.len() / transform.nrows());
            set_product(
                ViewMut::from_column_major_slice_mut(&mut self.spare, count, rest),
                transform,
                View::from_row_major_slice(&self.values, count, rest),
            );
            std::mem::swap(&mut self.values, &mut self.spare);
        }
    }

    /// For each layer and each of its modes in turn, the place in a line.
    fn places(&self, grid: &Grid) -> impl Iterator<Item = usize> {
        let starts = (0..grid.layers.len()).map(|layer| layer * grid.is_odd.len());
        starts.flat_map(|start| self.modes.iter().map(move |mode| start + mode))
    }

    /// Copies one batch of the waves.
    pub fn copy_to_line(&self, grid: &Grid, batch: usize, line: &mut [Lanes]) {
        for (place, waves) in self.places(grid).zip(self.values.chunks(grid.wave_count())) {
            let waves = &waves[batch * LANES..];
            line[place] = match waves.first_chunk() {
                Some(&whole) => Lanes(whole),
                None => Lanes::from_fn(|lane| waves.get(lane).copied().unwrap_or(0.0)),
            };
        }
    }

    /// Takes its waves from the `lines`, and transforms them back.
    pub fn synthesise(&mut self, grid: &Grid, lines: &[Vec<Lanes>]) {
        let mut values = std::mem::take(&mut self.values);
        for (place, waves) in self.places(grid).zip(values.chunks_mut(grid.wave_count())) {
            let (whole, rest) = waves.as_chunks_mut();
            for (waves, line) in whole.iter_mut().zip(lines) {
                *waves = line[place].0;
            }
            for (wave, value) in rest.iter_mut().zip(lines[lines.len() - 1][place].0) {
                *wave = value;
            }
        }
        self.values = values;
        for transform in self.transforms(grid).rev() {
            let (count, rest) = (transform.nrows(), self.values.len() / transform.nrows());
            set_product(
                ViewMut::from_row_major_slice_mut(&mut self.spare, count, rest),
                transform.transpose(),
                View::from_column_major_slice(&self.values, count, rest),
            );
            std::mem::swap(&mut self.values, &mut self.spare);
        }
    }

    pub fn add_to(&self, grid: &Grid, vector: &mut [f64]) {
        let size = grid.is_odd.len();
        for (values, row) in self.values.chunks(self.modes.len()).zip(&grid.rows) {
            let cell = &mut vector[row * size..][..size];
            for (value, &mode) in values.iter().zip(&self.modes) {
                cell[mode] += value;
            }
        }
    }
}
