//! How groups of cells become regions.

use std::collections::BTreeMap;

use super::soup::Soup;
use super::{ReadOptions, Result, unsupported};
use crate::lists::Lists;
use crate::{CellArray, MeshError};

/// Each group that overlaps others costs a value per cell.
pub(super) const MAX_OVERLAPPING_GROUPS: usize = 64;

impl Soup {
    /// Leaves each cell once, with its arrays and the names that are in use, and gives the regions.
    pub fn settle(&mut self, options: &ReadOptions) -> Result<Vec<i32>> {
        self.drop_repeats(self.points.len());
        self.complete_arrays();
        let mut regions = self.regions()?;
        if let Some(name) = &options.region_array {
            let chosen = region_labels(&self.arrays, name)?;
            if chosen != regions {
                self.group_names.clear();
                self.region_aliases.clear();
                regions = chosen;
            }
        }
        self.region_aliases
            .retain(|_, region| self.group_names.contains_key(region));
        Ok(regions)
    }

    fn complete_arrays(&mut self) {
        for (name, cells, array) in self.sparse_arrays.drain(..) {
            let mut rows: Vec<(usize, usize)> = cells.into_iter().zip(0..).collect();
            rows.sort_unstable();
            rows.dedup_by_key(|&mut (cell, _)| cell);
            if rows.len() == self.cells.len() {
                let rows: Vec<usize> = rows.into_iter().map(|(_, row)| row).collect();
                self.arrays.insert(name, array.rows(&rows));
            }
        }
    }

    /// Some formats write a cell once for each group that it is in, in either direction.
    fn drop_repeats(&mut self, points: usize) {
        if self
            .memberships
            .windows(2)
            .all(|pair| pair[0].1 == pair[1].1)
        {
            return;
        }
        let count = self.cells.len();
        let groups = Lists::grouped(count, self.memberships.iter().copied());
        let rings: Lists<usize> = match self.is_solid() {
            true => self.cells.iter().map(sorted).collect(),
            false => self.cells.iter().map(from_lowest).collect(),
        };
        let starts = rings
            .iter()
            .zip(0..)
            .filter_map(|(cell, index)| Some((*cell.first()?, index)));
        let starting_at = Lists::grouped(points, starts.filter(|&(v, _)| v < points));
        let mut original: Vec<usize> = (0..count).collect();
        let mut cells = Vec::new();
        for list in starting_at.iter() {
            list.clone_into(&mut cells);
            cells.sort_by_key(|&cell| &rings[cell]);
            for copies in cells.chunk_by(|&a, &b| rings[a] == rings[b]) {
                let in_other_groups = copies
                    .iter()
                    .filter(|&&copy| groups[copy] != groups[copies[0]]);
                in_other_groups.for_each(|&copy| original[copy] = copies[0]);
            }
        }
        let kept: Vec<usize> = (0..count).filter(|&cell| original[cell] == cell).collect();
        if kept.len() < count {
            self.keep_cells(&kept, |cell| original[cell]);
        }
    }

    /// Drops all other cells. What refers to a cell then refers to its `heir`, which is kept.
    pub fn keep_cells(&mut self, kept: &[usize], heir: impl Fn(usize) -> usize) {
        self.cells = kept
            .iter()
            .map(|&cell| self.cells[cell].iter().copied())
            .collect();
        if self.is_solid() {
            self.shapes = kept.iter().map(|&cell| self.shapes[cell]).collect();
        }
        self.arrays
            .values_mut()
            .for_each(|array| *array = array.rows(kept));
        let members = self.memberships.iter_mut().map(|(cell, _)| cell);
        let rows = self
            .sparse_arrays
            .iter_mut()
            .flat_map(|(_, cells, _)| cells);
        for cell in members.chain(rows) {
            *cell = kept.partition_point(|&other| other < heir(*cell));
        }
    }

    /// A cell's region is the smallest group that it is in. A group that loses cells in this way
    /// is kept as an array of ones and zeros.
    fn regions(&mut self) -> Result<Vec<i32>> {
        self.memberships.sort_unstable();
        self.memberships.dedup();
        let mut sizes = BTreeMap::<i32, usize>::new();
        self.memberships
            .iter()
            .for_each(|&(_, group)| *sizes.entry(group).or_default() += 1);
        let mut regions = vec![0; self.cells.len()];
        let mut hidden = BTreeMap::new();
        for of_cell in self.memberships.chunk_by(|a, b| a.0 == b.0) {
            let groups = of_cell.iter().map(|&(_, group)| group);
            let region = groups.clone().min_by_key(|group| sizes[group]).unwrap_or(0);
            regions[of_cell[0].0] = region;
            for group in groups.filter(|&group| group != region) {
                *hidden.entry(group).or_insert(0) += 1;
            }
        }
        if hidden.len() > MAX_OVERLAPPING_GROUPS {
            return Err(unsupported(format!(
                "more than {MAX_OVERLAPPING_GROUPS} groups of cells overlap others"
            )));
        }
        for &group in hidden.keys() {
            let mut values = vec![0.0; regions.len()];
            self.memberships
                .iter()
                .filter(|member| member.1 == group)
                .for_each(|&(cell, _)| values[cell] = 1.0);
            let name = self
                .group_names
                .get(&group)
                .cloned()
                .unwrap_or_else(|| group.to_string());
            self.arrays.entry(name).or_insert(CellArray {
                components: 1,
                values,
            });
        }
        self.group_names
            .retain(|group, _| sizes.get(group) > hidden.get(group));
        Ok(regions)
    }
}

/// The same for any order of the corners.
pub(super) fn sorted(corners: &[usize]) -> Vec<usize> {
    let mut sorted = corners.to_vec();
    sorted.sort_unstable();
    sorted
}

/// A ring from its lowest vertex on, towards the lower of the two beside it.
pub(super) fn from_lowest(ring: &[usize]) -> impl Iterator<Item = usize> {
    let count = ring.len();
    let start = (0..count).min_by_key(|&i| ring[i]).unwrap_or(0);
    let after = move |steps: usize| ring[(start + steps) % count];
    (0..count).map(move |i| {
        after(if after(1) <= after(count - 1) {
            i
        } else {
            count - i
        })
    })
}

/// The regions in the array that the user named.
pub(super) fn region_labels(arrays: &BTreeMap<String, CellArray>, name: &str) -> Result<Vec<i32>> {
    let unknown = || MeshError::unknown("cell array", name, arrays.keys());
    arrays.get(name).ok_or_else(unknown)?.labels().map_err(|fault| {
        MeshError::option(format!(
            "the array {name:?} cannot give regions, which are whole numbers of 32 bits: {fault}"
        ))
    })
}

impl CellArray {
    /// The values as one whole number per cell, or why they are not.
    pub(super) fn labels(&self) -> Result<Vec<i32>, String> {
        if self.components != 1 {
            return Err(format!("it has {} components", self.components));
        }
        let label = |(cell, &value): (usize, &f64)| {
            let is_label = value.fract() == 0.0 && value.abs() <= i32::MAX.into();
            is_label
                .then_some(value as i32)
                .ok_or_else(|| format!("cell {cell} has {value}"))
        };
        self.values.iter().enumerate().map(label).collect()
    }

    /// The array of the given cells only.
    pub(super) fn rows(&self, cells: &[usize]) -> Self {
        let row = |&cell: &usize| &self.values[cell * self.components..][..self.components];
        Self {
            components: self.components,
            values: cells.iter().flat_map(row).copied().collect(),
        }
    }
}
