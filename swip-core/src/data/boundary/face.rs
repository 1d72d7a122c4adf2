//! The data on one wall of a cell, at the nodes and the stages of a step.

use std::sync::{Arc, Mutex, PoisonError};

use swip_linear::simd::Lanes;

use super::{Datum, ExplicitTerms, Shared};
use crate::diffusion::FaceKind;
use crate::error::DataError;
use crate::reaction::WallRates;
use crate::solution::Discretisation;
use crate::space::{Samples, Wall, WallSampler};
use crate::time::StageData;

/// Relative to the data's change within the step. Smooth data need far less, and the derivative of
/// data that jump would overshoot.
const LARGEST_CORRECTION: f64 = 0.05;

/// A rule that gives data on a wall: its index, its species, and the sampler of its function.
type GivingRule = (usize, Vec<usize>, Mutex<WallSampler>);

/// A row of a table has one column for each batch of points, and in it for each species.
pub(super) struct Face {
    /// That of the face's cell.
    pub position: usize,
    pub wall: Arc<Wall>,
    pub rules: Vec<GivingRule>,
    pub dirichlet: Vec<bool>,
    /// By column, then by mode; empty for a species without data.
    pub load_weights: Vec<Vec<Lanes>>,
    /// A row per node of the step.
    pub data: Vec<Lanes>,
    /// `Δt·E`, a row per node.
    pub explicit_changes: Vec<Lanes>,
    /// A row per stage.
    pub stage_data: Vec<Lanes>,
    pub state: Vec<Lanes>,
    source: Samples,
    reaction: WallRates,
}

impl Face {
    pub fn new(shared: &Shared<'_>, wall: Arc<Wall>, in_force: &[Option<usize>]) -> Self {
        let (discretisation, count) = (&shared.discretisation, in_force.len());
        let space = &discretisation.space;
        let cell = wall.place.cell;
        let (mut rules, mut dirichlet) = (Vec::new(), vec![false; count]);
        let mut load_weights = vec![Vec::new(); wall.batches.len() * count];
        for (index, rule) in shared
            .conditions
            .rules
            .iter()
            .enumerate()
            .filter(|(_, rule)| rule.condition.data.is_some())
        {
            // Where nothing moves a species there is no flux, and so no boundary condition.
            let diffuses =
                |species: usize| !discretisation.form(species).coefficients.tensors[cell].is_zero();
            let is_carried = |species: usize| {
                shared.conditions.carried[species]
                    && discretisation.kinetics.subdomains.has(species, cell)
            };
            let species: Vec<usize> = (0..count)
                .filter(|&species| {
                    in_force[species] == Some(index) && (diffuses(species) || is_carried(species))
                })
                .collect();
            for &species in &species {
                dirichlet[species] = rule.condition.kind == FaceKind::Dirichlet;
                if is_carried(species) && !dirichlet[species] {
                    continue;
                }
                let weights = wall.load_weights(space, |side, points| {
                    discretisation
                        .form(species)
                        .load_weights(space, side, points)
                });
                for (batch, weights) in weights.into_iter().enumerate() {
                    load_weights[batch * count + species] = weights;
                }
            }
            if !species.is_empty() {
                rules.push((
                    index,
                    species,
                    Mutex::new(WallSampler::new(
                        wall.clone(),
                        if rule.species.is_some() { 1 } else { count },
                    )),
                ));
            }
        }
        let table = |rows: usize| vec![Lanes::ZERO; rows * load_weights.len()];
        Self {
            position: space.positions[cell],
            wall,
            rules,
            dirichlet,
            data: table(shared.schedule.nodes.len()),
            explicit_changes: table(shared.schedule.nodes.len()),
            stage_data: table(shared.schedule.stages.len()),
            load_weights,
            state: vec![Lanes::ZERO; count],
            source: Samples::new(count),
            reaction: WallRates::default(),
        }
    }

    /// One species in one row of a table.
    pub fn at_points<'t>(
        &'t self,
        table: &'t [Lanes],
        row: usize,
        species: usize,
    ) -> impl Iterator<Item = f64> + 't {
        let columns = table[row * self.load_weights.len() + species..]
            .iter()
            .step_by(self.state.len());
        columns
            .zip(&self.wall.batches)
            .flat_map(|(values, points)| &values.0[..points.len])
            .copied()
    }

    /// Each value in one row of a table.
    pub fn values<'t>(
        &'t self,
        table: &'t [Lanes],
        row: usize,
    ) -> impl Iterator<Item = Datum> + 't {
        let given = self
            .rules
            .iter()
            .flat_map(|(rule, species, _)| species.iter().map(move |&species| (*rule, species)));
        given.flat_map(move |(rule, species)| {
            self.at_points(table, row, species).map(move |value| Datum {
                rule,
                species,
                cell: self.wall.place.cell,
                is_dirichlet: self.dirichlet[species],
                value,
            })
        })
    }

    /// Evaluates the data at the `times` of a step's nodes.
    pub fn sample_nodes(&mut self, shared: &Shared<'_>, times: &[f64]) -> Result<(), DataError> {
        let mut rows = self.data.chunks_mut(self.load_weights.len()).zip(times);
        rows.try_for_each(|(row, &time)| sample(&self.rules, &self.wall, shared, time, row))
    }

    /// Each value at any time.
    pub fn values_at(&self, shared: &Shared<'_>, time: f64) -> Result<Vec<Datum>, DataError> {
        let mut row = vec![Lanes::ZERO; self.load_weights.len()];
        sample(&self.rules, &self.wall, shared, time, &mut row)?;
        Ok(self.values(&row, 0).collect())
    }

    pub fn sample_explicit_terms(
        &mut self,
        discretisation: &Discretisation,
        terms: &ExplicitTerms<'_>,
        times: &[f64],
    ) {
        let (count, cell) = (self.state.len(), self.wall.place.cell);
        for (batch, points) in self.wall.batches.iter().enumerate() {
            // Species without Dirichlet data enter the reaction with their values at the start of the step.
            if self.dirichlet.contains(&false) {
                let basis = discretisation.space.basis(cell).values(points);
                for (species, value) in self.state.iter_mut().enumerate() {
                    *value =
                        Lanes::combine(&terms.state[discretisation.range(cell, species)], &basis);
                }
            }
            for (node, &time) in times.iter().enumerate() {
                let first = node * self.load_weights.len() + batch * count;
                for species in (0..count).filter(|&species| self.dirichlet[species]) {
                    self.state[species] = self.data[first + species];
                }
                let changes = &mut self.explicit_changes[first..][..count];
                // A source need only be finite inside the cells, where its faults are reported.
                match terms.source.and_then(|source| {
                    source
                        .sample(self.wall.place, points, time, &mut self.source)
                        .ok()
                }) {
                    Some(values) => changes.copy_from_slice(values),
                    None => changes.fill(Lanes::ZERO),
                }
                self.reaction.add(
                    (&discretisation.kinetics, terms.inputs),
                    (cell, points, time),
                    &self.state,
                    changes,
                );
                changes
                    .iter_mut()
                    .for_each(|change| *change = *change * terms.step);
            }
        }
    }

    pub fn make_stage_data(&mut self, schedule: &StageData) {
        let columns = self.load_weights.len();
        for (stage, row) in schedule
            .stages
            .iter()
            .zip(self.stage_data.chunks_exact_mut(columns))
        {
            for (column, value) in row.iter_mut().enumerate() {
                *value = self.data[stage.node * columns + column];
                if self.dirichlet[column % self.state.len()] {
                    let (mut of_data, mut variation) = (Lanes::ZERO, Lanes::ZERO);
                    for (node, &[data_weight, explicit_weight]) in
                        stage.corrections.iter().enumerate()
                    {
                        let change = self.data[node * columns + column] - self.data[column];
                        of_data += change * data_weight;
                        variation = Lanes::from_fn(|lane| variation[lane].max(change[lane].abs()));
                        *value += self.explicit_changes[node * columns + column] * explicit_weight;
                    }
                    let bound = variation * LARGEST_CORRECTION;
                    *value +=
                        Lanes::from_fn(|lane| of_data[lane].min(bound[lane]).max(-bound[lane]));
                }
            }
        }
    }
}

/// Sets a `row` of a table to the data at a time.
fn sample(
    rules: &[GivingRule],
    wall: &Wall,
    shared: &Shared<'_>,
    time: f64,
    row: &mut [Lanes],
) -> Result<(), DataError> {
    for (rule, species, sampler) in rules {
        let rule = &shared.conditions.rules[*rule];
        let (Some(data), first) = (&rule.condition.data, rule.species.unwrap_or(0)) else {
            continue;
        };
        let mut sampler = sampler.lock().unwrap_or_else(PoisonError::into_inner);
        let values = sampler
            .sample(
                (&shared.discretisation.space, &shared.quadrature),
                data,
                time,
            )
            .map_err(|bad| shared.discretisation.explain(bad, first))?;
        for (columns, values) in row
            .chunks_mut(shared.discretisation.species_count())
            .zip(values.chunks(values.len() / wall.batches.len()))
        {
            species
                .iter()
                .for_each(|&species| columns[species] = values[species - first]);
        }
    }
    Ok(())
}
