//! All of a problem's data at one time, as plain numbers that can be compared.

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use super::Operator;
use crate::data::{Datum, Edges};
use crate::error::DataError;
use crate::space::{Point, Points, Quadrature, Space};

/// Dirichlet data this far below zero, relative to their species, are rounding errors.
const NEGLIGIBLY_NEGATIVE: f64 = 1e-12;

/// The data come in groups that each have one unit: a species' source, one boundary rule's data for
/// it, an input, or a velocity.
#[derive(Clone)]
pub(super) struct Record {
    pub groups: Vec<Vec<f64>>,
    /// By group, the largest magnitude on any process.
    pub sizes: Vec<f64>,
}

/// Where a record samples the inputs: a few points in each piece, or in each composite cell.
pub(super) fn input_points(space: &Space) -> Vec<Point> {
    const MOST_IN_COMPOSITE: usize = 64;
    let rule = Quadrature::gauss(space.dimension, 4);
    let of_cell = |cell: usize| {
        let points = Vec::from_iter(
            space
                .pieces(cell)
                .flat_map(|piece| rule.on_piece(piece))
                .flat_map(Points::nodes),
        );
        let stride = if space.is_composite(cell) {
            (points.len() / MOST_IN_COMPOSITE) | 1
        } else {
            1
        };
        points.into_iter().step_by(stride).map(|(point, _)| point)
    };
    space
        .partition
        .own
        .iter()
        .copied()
        .flat_map(of_cell)
        .collect()
}

impl Operator<'_> {
    /// The data at a node of the step last prepared.
    pub(super) fn record_of_node(&self, node: usize) -> Record {
        let load = self.source.loads.get(node).map_or(&[][..], Vec::as_slice);
        self.record(
            self.times[node],
            (load, &self.edges.nodes[node]),
            self.boundary.values(node),
        )
    }

    pub(super) fn record_at(&self, time: f64) -> Result<Record, DataError> {
        let time = self.within_window(time);
        let (load, edges) = (self.source.load_at(time)?, self.edges.at(time)?);
        Ok(self.record(
            time,
            (&load, &edges),
            self.boundary.values_at(time)?.into_iter(),
        ))
    }

    fn record(
        &self,
        time: f64,
        (load, edges): (&[f64], &Edges),
        boundary: impl Iterator<Item = Datum>,
    ) -> Record {
        let (discretisation, count) = (
            self.source.discretisation(),
            self.discretisation.species_count(),
        );
        let space = &discretisation.space;
        let mut groups = vec![Vec::new(); count * (1 + self.boundary.rule_count())];
        for &cell in space.cells.iter().filter(|_| !load.is_empty()) {
            let scale = space.mesh.cell(cell).measure().sqrt().recip();
            for (species, group) in groups[..count].iter_mut().enumerate() {
                let coefficients = &load[discretisation.range(cell, species)];
                group.extend(coefficients.iter().map(|coefficient| scale * coefficient));
            }
        }
        for datum in boundary {
            groups[(1 + datum.rule) * count + datum.species].push(datum.value);
        }
        for input in self.reaction.inputs.functions() {
            let points = self.input_points.par_iter().with_min_len(512);
            groups.push(points.map(|&point| input(point, time)).par_collect());
        }
        if let Some(transport) = &self.transport {
            groups.extend(transport.record(&self.input_points, time));
        }
        groups.extend(edges.means.iter().cloned());
        let size = |group: &Vec<f64>| largest(group.iter().copied());
        let mut sizes = Vec::from_iter(groups.iter().map(size));
        self.comm().merge_each(&mut sizes, f64::max);
        Record { groups, sizes }
    }

    /// For each species, whether its data take it below zero: they are negative Dirichlet values, or
    /// draw on a cell that `state` has nothing left in. `sizes` are the species'.
    pub fn drains(&self, state: &[f64], sizes: &[f64]) -> Vec<bool> {
        let first = |cell: usize, species: usize| self.discretisation.range(cell, species).start;
        let is_empty = |cell: usize, species: usize| state[first(cell, species)] <= 0.0;
        let mut drains = vec![false; sizes.len()];
        for datum in self
            .times
            .iter()
            .enumerate()
            .flat_map(|(node, _)| self.boundary.values(node))
        {
            drains[datum.species] |= if datum.is_dirichlet {
                datum.value < -NEGLIGIBLY_NEGATIVE * sizes[datum.species]
            } else {
                datum.value < 0.0 && is_empty(datum.cell, datum.species)
            };
        }
        for load in &self.source.loads {
            for (species, drains) in drains.iter_mut().enumerate() {
                *drains |= self.discretisation.space.cells.iter().any(|&cell| {
                    load[self.source.discretisation().range(cell, species).start] < 0.0
                        && is_empty(cell, species)
                });
            }
        }
        self.comm().merge_each(&mut drains, |a, b| a || b);
        drains
    }
}

/// The largest magnitude.
pub(super) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| largest.max(value.abs()))
}
