//! The terms other than the diffusion form: the reaction, the source, the boundary data and transport.

use std::sync::Arc;

use rayon::prelude::*;

use super::carriage::Carriage;
use crate::data::Source;
use crate::data::{BoundaryLoad, ExplicitTerms};
use crate::error::DataError;
use crate::reaction::Reaction;
use crate::solution::Discretisation;
use crate::space::{Point, Points, Quadrature, Scan, Space};
use crate::time::{StageData, Terms};
use swip_linear::communicator::Communicator;
use swip_linear::threads::parallel::Parallel;

/// Data this far below zero, relative to their species, are rounding errors.
const ROUNDING: f64 = 1e-12;

pub(crate) struct LocalTerms<'a> {
    discretisation: Arc<Discretisation>,
    pub reaction: Reaction<'a>,
    pub(super) boundary: BoundaryLoad<'a>,
    source: Source<'a>,
    pub carriage: Option<Carriage<'a>>,
    /// Whether anything is a given function of time.
    has_data: bool,
    /// Where a record has the inputs.
    input_points: Vec<Point>,
    pub schedule: Arc<StageData>,
    /// Data are evaluated between these times.
    pub window: [f64; 2],
    /// Those of the schedule's nodes, in the step last prepared.
    pub times: Vec<f64>,
}

/// All data at one time, in groups that each have one unit.
#[derive(Clone)]
pub(crate) struct Record {
    pub groups: Vec<Vec<f64>>,
    /// By group, the largest magnitude on any process.
    pub sizes: Vec<f64>,
}

/// A few in each piece, or in each composite cell.
fn input_points(space: &Space) -> Vec<Point> {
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

impl<'a> LocalTerms<'a> {
    pub(super) fn new(
        discretisation: Arc<Discretisation>,
        reaction: Reaction<'a>,
        boundary: BoundaryLoad<'a>,
        source: Source<'a>,
        carriage: Option<Carriage<'a>>,
        schedule: Arc<StageData>,
    ) -> Self {
        let mut terms = Self {
            has_data: false,
            window: [f64::NEG_INFINITY, f64::INFINITY],
            times: vec![0.0; schedule.nodes.len()],
            input_points: if reaction.inputs.count() > 0
                || carriage
                    .as_ref()
                    .is_some_and(|carriage| carriage.transport.has_data())
            {
                input_points(&discretisation.space)
            } else {
                Vec::new()
            },
            discretisation,
            reaction,
            boundary,
            source,
            carriage,
            schedule,
        };
        terms.has_data = terms.comm().any(
            !(terms.boundary.is_empty()
                && terms.source.loads.is_empty()
                && terms.input_points.is_empty()),
        );
        terms.scan(0.0, Scan::WhereAnySpeciesIsConstant);
        terms
    }

    pub fn comm(&self) -> &Communicator {
        self.discretisation.space.comm()
    }

    pub fn has_data(&self) -> bool {
        self.has_data
    }

    /// The slot after those of the nodes.
    fn spare(&self) -> usize {
        self.times.len()
    }

    pub fn within_window(&self, time: f64) -> f64 {
        time.max(self.window[0]).min(self.window[1])
    }

    /// Evaluates the data for a step. `explicit_from` is its start, unless all terms are implicit.
    pub fn prepare(
        &mut self,
        time: f64,
        step: f64,
        explicit_from: Option<&[f64]>,
    ) -> Result<(), DataError> {
        for node in 0..self.times.len() {
            self.times[node] = self.within_window(time + self.schedule.nodes[node] * step);
            if node == 0 || step > 0.0 {
                self.source.sample(node, self.times[node])?;
                if let Some(carriage) = &mut self.carriage {
                    carriage.sample(node, self.times[node])?;
                }
            }
        }
        self.prepare_boundary(step, explicit_from)
    }

    /// The part of [`prepare`](Self::prepare) that depends on which terms are explicit.
    pub fn prepare_boundary(
        &mut self,
        step: f64,
        explicit_from: Option<&[f64]>,
    ) -> Result<(), DataError> {
        let (source, inputs) = (self.source.field(), &self.reaction.inputs);
        let explicit = explicit_from.map(|state| ExplicitTerms {
            source,
            inputs,
            state,
            step,
        });
        self.boundary.prepare(&self.times, explicit.as_ref())
    }

    /// Looks for features of the data at one time that hide between the rules' points.
    pub fn scan(&mut self, time: f64, scan: Scan) {
        self.source.scan(self.spare(), time, scan);
        self.boundary.scan(time);
    }

    /// The data at a node of the step last prepared.
    pub fn record_of_node(&self, node: usize) -> Record {
        self.record(node, self.times[node])
    }

    pub fn record_at(&mut self, time: f64) -> Result<Record, DataError> {
        let (slot, time) = (self.spare(), self.within_window(time));
        self.source.sample(slot, time)?;
        self.boundary.sample(slot, time)?;
        Ok(self.record(slot, time))
    }

    fn record(&self, slot: usize, time: f64) -> Record {
        let space = &self.discretisation.space;
        let count = self.discretisation.species_count();
        let inputs = &self.reaction.inputs;
        let mut groups = vec![Vec::new(); count * (1 + self.boundary.rule_count())];
        let loads = self
            .source
            .loads
            .get(slot)
            .into_iter()
            .flat_map(|load| load.chunks(space.modes));
        for (index, coefficients) in loads.enumerate() {
            let scale = space
                .mesh
                .cell(space.cells[index / count])
                .measure()
                .sqrt()
                .recip();
            groups[index % count]
                .extend(coefficients.iter().map(|coefficient| scale * coefficient));
        }
        for datum in self.boundary.values(slot) {
            groups[(1 + datum.rule) * count + datum.species].push(datum.value);
        }
        groups.extend(inputs.functions().map(|input| {
            self.input_points
                .par_iter()
                .with_min_len(512)
                .map(|&point| input(point, time))
                .par_collect()
        }));
        groups.extend(
            self.carriage
                .iter()
                .flat_map(|carriage| carriage.record(&self.input_points, time)),
        );
        let mut sizes = Vec::from_iter(groups.iter().map(|group| {
            group
                .iter()
                .fold(0.0, |size: f64, value| size.max(value.abs()))
        }));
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
                datum.value < -ROUNDING * sizes[datum.species]
            } else {
                datum.value < 0.0 && is_empty(datum.cell, datum.species)
            };
        }
        for load in self.source.loads.iter().take(self.spare()) {
            for (species, drains) in drains.iter_mut().enumerate() {
                *drains |= self
                    .discretisation
                    .space
                    .cells
                    .iter()
                    .any(|&cell| load[first(cell, species)] < 0.0 && is_empty(cell, species));
            }
        }
        self.comm().merge_each(&mut drains, |a, b| a || b);
        drains
    }

    /// Sets `rates` to the reaction and the source at one of the schedule's nodes, on one portion.
    pub fn react_at(
        &self,
        portion: usize,
        node: usize,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        self.reaction
            .project(portion, self.times[node], state, rates)?;
        if let Some(load) = self.source.loads.get(node) {
            let start =
                self.discretisation.layout.portions[portion].start * self.discretisation.width();
            rates
                .iter_mut()
                .zip(&load[start..])
                .for_each(|(rate, load)| *rate += load);
        }
        Ok(())
    }

    /// See [`Carriage::begin`]; infinite without transport.
    pub fn begin_transport(&mut self, state: &[f64], sizes: &[f64]) -> f64 {
        self.carriage.as_mut().map_or(f64::INFINITY, |carriage| {
            carriage.begin(&self.discretisation, &self.boundary, (state, sizes))
        })
    }

    /// Adds transport's rates at a stage, or at the start of the step.
    pub fn add_transport(&self, stage: Option<usize>, state: &[f64], rates: &mut [f64]) {
        if let Some(carriage) = &self.carriage {
            let node = stage.map_or(0, |stage| self.schedule.stages[stage].node);
            carriage.add_rates((&self.boundary, stage.unwrap_or(0), node), state, rates);
        }
    }

    /// Adds `scale` times the rates that [`begin_transport`](Self::begin_transport) has found.
    pub fn add_first_transport(&self, scale: f64, rates: &mut [f64]) {
        let first = self
            .carriage
            .iter()
            .flat_map(|carriage| &carriage.first_rates);
        rates
            .iter_mut()
            .zip(first)
            .for_each(|(rate, first)| *rate += scale * first);
    }

    /// A species whose boundary data are not zero at the start of the step last prepared.
    pub fn loaded_species(&self) -> Option<usize> {
        self.boundary
            .values(0)
            .filter(|datum| datum.value != 0.0)
            .map(|datum| datum.species)
            .min()
    }
}

impl Terms for LocalTerms<'_> {
    type Error = DataError;

    fn couples_cells(&self) -> bool {
        self.carriage.is_some()
    }

    fn add_coupled(&self, stage: usize, state: &[f64], rates: &mut [f64]) {
        if stage == 0 {
            self.add_first_transport(1.0, rates)
        } else {
            self.add_transport(Some(stage), state, rates)
        }
    }

    fn add_load(
        &self,
        portion: usize,
        stage: usize,
        predictor: &[f64],
        scale: f64,
        vector: &mut [f64],
    ) {
        self.boundary.add(
            &self.discretisation.layout.portions[portion],
            stage,
            predictor,
            scale,
            vector,
        );
    }

    fn react(
        &self,
        portion: usize,
        stage: usize,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        self.react_at(
            portion,
            self.schedule.stages[stage].explicit_node,
            state,
            rates,
        )
    }
}
