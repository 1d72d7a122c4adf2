//! What every reader gives, and how groups of cells become regions.

use std::collections::BTreeMap;

use super::{Result, unsupported};
use crate::mesh::geometry::{bounds, distance};
use crate::mesh::layout::Layout;
use crate::mesh::lists::Lists;
use crate::mesh::polygons::Edge;
use crate::mesh::{CellArray, Mesh, MeshError};

/// Each group that overlaps others costs a value per cell.
pub(super) const MAX_OVERLAPPING_GROUPS: usize = 64;

#[derive(Default)]
pub(super) struct Soup {
    pub points: Vec<[f64; 3]>,
    pub cells: Lists<usize>,
    /// A cell and a group that it belongs to, in the order of the cells.
    pub memberships: Vec<(usize, i32)>,
    pub group_names: BTreeMap<i32, String>,
    pub boundaries: BTreeMap<String, Vec<Edge>>,
    pub arrays: BTreeMap<String, CellArray>,
    /// Whether swip wrote cells with holes in pieces.
    pub in_pieces: bool,
}

impl Soup {
    pub fn add_cell(
        &mut self,
        vertices: impl IntoIterator<Item = usize>,
        groups: impl IntoIterator<Item = i32>,
    ) {
        let cell = self.cells.len();
        self.cells.push(vertices);
        self.memberships
            .extend(groups.into_iter().map(|group| (cell, group)));
    }

    pub fn into_mesh(mut self) -> Result<Mesh> {
        self.check_flat()?;
        self.drop_repeats();
        let regions = self.regions()?;
        let mut layout = Layout {
            points: self.points.into_iter().map(|[x, y, _]| [x, y]).collect(),
            regions,
            region_names: self.group_names,
            boundaries: self.boundaries,
            arrays: self.arrays,
            ..Layout::default()
        };
        self.cells
            .iter()
            .for_each(|cell| layout.cells.push([cell.iter().copied()]));
        drop((self.cells, self.memberships));
        let mesh = layout.mend()?;
        if self.in_pieces {
            mesh.join_pieces()
        } else {
            Ok(mesh)
        }
    }

    fn check_flat(&self) -> Result<()> {
        let used = || {
            self.cells
                .items()
                .iter()
                .filter_map(|&v| self.points.get(v))
        };
        let Some(&[_, _, level]) = used().next() else {
            return Ok(());
        };
        let [lower, upper] = bounds(used().map(|&[x, y, _]| [x, y]));
        let tolerance = 1e-6 * (distance(lower, upper) + level.abs());
        for (cell, vertices) in self.cells.iter().enumerate() {
            for &[_, _, z] in vertices.iter().filter_map(|&v| self.points.get(v)) {
                if !z.is_finite() || (z - level).abs() > tolerance {
                    let reason = format!(
                        "cell {cell} has a vertex at z = {z}, but the first is at z = {level}; all must lie in one plane of constant z"
                    );
                    return Err(MeshError::NotPlanar { reason });
                }
            }
        }
        Ok(())
    }

    /// Some formats write a cell once for each group that it is in.
    fn drop_repeats(&mut self) {
        if self
            .memberships
            .windows(2)
            .all(|pair| pair[0].1 == pair[1].1)
        {
            return;
        }
        let count = self.cells.len();
        let groups = Lists::grouped(count, self.memberships.iter().copied());
        let starts = self
            .cells
            .iter()
            .zip(0..)
            .filter_map(|(cell, index)| Some((*cell.first()?, index)));
        let starting_at = Lists::grouped(
            self.points.len(),
            starts.filter(|&(v, _)| v < self.points.len()),
        );
        let mut original: Vec<usize> = (0..count).collect();
        let mut cells = Vec::new();
        for list in starting_at.iter() {
            list.clone_into(&mut cells);
            cells.sort_by_key(|&cell| &self.cells[cell]);
            for copies in cells.chunk_by(|&a, &b| self.cells[a] == self.cells[b]) {
                let in_other_groups = copies
                    .iter()
                    .filter(|&&copy| groups[copy] != groups[copies[0]]);
                in_other_groups.for_each(|&copy| original[copy] = copies[0]);
            }
        }
        let kept: Vec<usize> = (0..count).filter(|&cell| original[cell] == cell).collect();
        if kept.len() == count {
            return;
        }
        self.cells = kept
            .iter()
            .map(|&cell| self.cells[cell].iter().copied())
            .collect();
        self.arrays
            .values_mut()
            .for_each(|array| *array = array.rows(&kept));
        for (cell, _) in &mut self.memberships {
            *cell = kept.partition_point(|&other| other < original[*cell]);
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

impl CellArray {
    /// The array of the given cells only.
    pub(super) fn rows(&self, cells: &[usize]) -> Self {
        let row = |&cell: &usize| &self.values[cell * self.components..][..self.components];
        Self {
            components: self.components,
            values: cells.iter().flat_map(row).copied().collect(),
        }
    }
}
