//! Boundary data at the stages of a step, and their load.
//!
//! A stage value is only a low-order approximation of the solution at its time. Plain data
//! `g(tᵢ)` disagree with it, the stiff diffusion turns the difference into a boundary layer, and
//! the scheme loses order. So Dirichlet data get the stage values of the scheme itself: its
//! explicit part is applied to `E = R(g) + f`, and its implicit part to `ġ − E`.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::diffusion::FaceKind;
use crate::error::DataError;
use crate::problem::{Imposed, Rule};
use crate::reaction::{Inputs, Kinetics, WallRates};
use crate::simd::Lanes;
use crate::solution::Discretisation;
use crate::space::{Field, Place, Points, Samples, Side};
use crate::time::{Plan, StageData};

/// Relative to the data's change within the step. Smooth data need far less, and the derivative of
/// data that jump would overshoot.
const LARGEST_CORRECTION: f64 = 0.05;
/// Batches worth a task of their own.
const TASK_BATCHES: usize = 8;

pub(crate) struct BoundaryLoad<'a> {
    shared: Shared<'a>,
    batches: Vec<Batch>,
}

struct Shared<'a> {
    discretisation: Arc<Discretisation>,
    rules: Vec<Rule<'a>>,
    schedule: StageData,
}

/// A batch of points on one face. Tables are by time, then by species.
struct Batch {
    /// That of the face's cell.
    position: usize,
    place: Place,
    points: Points,
    /// The rules that give data here, each with its species and the room for its values.
    rules: Vec<(usize, Vec<usize>, Samples)>,
    dirichlet: Vec<bool>,
    /// By species, then by mode; empty for a species without data.
    load_weights: Vec<Vec<Lanes>>,
    /// At the schedule's nodes.
    data: Vec<Lanes>,
    explicit_rates: Vec<Lanes>,
    /// At the stages.
    stage_data: Vec<Lanes>,
    state: Vec<Lanes>,
    source: Samples,
    reaction: WallRates,
}

impl<'a> BoundaryLoad<'a> {
    pub fn new(
        discretisation: Arc<Discretisation>,
        rules: Vec<Rule<'a>>,
        imposed: &Imposed,
        plan: &Plan,
    ) -> Self {
        let shared = Shared {
            discretisation,
            rules,
            schedule: StageData::new(&plan.tableau),
        };
        let space = &shared.discretisation.space;
        let on_face = |(&face, in_force): (&usize, &Vec<Option<usize>>)| {
            let side = Side::inner(&space.mesh, face);
            space
                .face_data_rule
                .on(side)
                .map(|points| Batch::new(&shared, side, points, in_force))
                .collect::<Vec<_>>()
        };
        let mut batches: Vec<Batch> = imposed
            .iter()
            .flat_map(on_face)
            .filter(|batch| !batch.rules.is_empty())
            .collect();
        batches.sort_by_key(|batch| batch.position);
        Self { shared, batches }
    }

    /// Evaluates the data, at times within `window`, for the step `[time, size]` from `state`.
    pub fn prepare(
        &mut self,
        source: Option<&Field<'_>>,
        inputs: &Inputs<'_>,
        window: [f64; 2],
        step: [f64; 2],
        state: &[f64],
    ) -> Result<(), DataError> {
        let batches = self.batches.par_iter_mut().with_min_len(TASK_BATCHES);
        batches
            .map(|batch| batch.prepare(&self.shared, source, inputs, window, step, state))
            .reduce(|| Ok(()), Result::and)
    }

    /// A species' data at the start of the step last prepared.
    pub fn data(&self, species: usize) -> impl Iterator<Item = f64> {
        self.batches
            .iter()
            .flat_map(move |batch| batch.data[species].0)
    }

    /// Adds `scale` times the load of a stage, less that of its prediction from earlier stages.
    /// `vector` covers the cells at `positions`.
    pub fn add(
        &self,
        positions: &Range<usize>,
        stage: usize,
        predictor: &[f64],
        scale: f64,
        vector: &mut [f64],
    ) {
        let discretisation = &self.shared.discretisation;
        let first = self
            .batches
            .partition_point(|batch| batch.position < positions.start);
        for batch in self.batches[first..]
            .iter()
            .take_while(|batch| batch.position < positions.end)
        {
            let cell = &mut vector[(batch.position - positions.start) * discretisation.width()..];
            let at = |stage: usize, species: usize| {
                batch.stage_data[stage * batch.state.len() + species]
            };
            for (species, weights) in batch.load_weights.iter().enumerate() {
                let unpredicted = |data: Lanes, (earlier, &alpha): (usize, &f64)| {
                    data - at(earlier, species) * alpha
                };
                let data = predictor
                    .iter()
                    .enumerate()
                    .fold(at(stage, species), unpredicted)
                    * scale;
                for (load, weights) in cell[species * discretisation.space.modes..]
                    .iter_mut()
                    .zip(weights)
                {
                    *load += weights.dot(data);
                }
            }
        }
    }
}

impl Batch {
    fn new(
        shared: &Shared<'_>,
        side: Side<'_>,
        points: Points,
        in_force: &[Option<usize>],
    ) -> Self {
        let (discretisation, count) = (&shared.discretisation, in_force.len());
        let mut rules = Vec::new();
        let (mut dirichlet, mut load_weights) = (vec![false; count], vec![Vec::new(); count]);
        for (index, rule) in shared
            .rules
            .iter()
            .enumerate()
            .filter(|(_, rule)| rule.condition.data.is_some())
        {
            let mut species: Vec<usize> = (0..count)
                .filter(|&species| in_force[species] == Some(index))
                .collect();
            // Without diffusion there is no flux, and so no boundary condition.
            species.retain(|&species| {
                !discretisation.form(species).coefficients.tensors[side.cell].is_zero()
            });
            for &species in &species {
                dirichlet[species] = rule.condition.kind == FaceKind::Dirichlet;
                load_weights[species] =
                    discretisation
                        .form(species)
                        .load_weights(&discretisation.space, side, &points);
            }
            if !species.is_empty() {
                rules.push((
                    index,
                    species,
                    Samples::new(if rule.species.is_some() { 1 } else { count }),
                ));
            }
        }
        let table = |rows: usize| vec![Lanes::ZERO; rows * count];
        Self {
            position: discretisation.space.positions[side.cell],
            place: Place {
                cell: side.cell,
                normal: side.normal(),
            },
            points,
            rules,
            dirichlet,
            load_weights,
            data: table(shared.schedule.nodes.len()),
            explicit_rates: table(shared.schedule.nodes.len()),
            stage_data: table(shared.schedule.stages.len()),
            state: table(1),
            source: Samples::new(count),
            reaction: WallRates::default(),
        }
    }

    fn prepare(
        &mut self,
        shared: &Shared<'_>,
        source: Option<&Field<'_>>,
        inputs: &Inputs<'_>,
        [earliest, latest]: [f64; 2],
        [time, step]: [f64; 2],
        state: &[f64],
    ) -> Result<(), DataError> {
        let (discretisation, count) = (&shared.discretisation, self.state.len());
        // Species without Dirichlet data enter the reaction with their values at the start of the step.
        if self.dirichlet.contains(&false) {
            let basis = discretisation
                .space
                .basis(self.place.cell)
                .values(&self.points);
            for (species, value) in self.state.iter_mut().enumerate() {
                *value = Lanes::combine(
                    &state[discretisation.range(self.place.cell, species)],
                    &basis,
                );
            }
        }
        for (node, fraction) in shared.schedule.nodes.iter().enumerate() {
            let time = (time + fraction * step).max(earliest).min(latest);
            self.sample_data(shared, node, time)?;
            if self.dirichlet.contains(&true) {
                self.sample_explicit_rates((&discretisation.kinetics, inputs), source, node, time);
            }
        }

        for (stage, row) in shared
            .schedule
            .stages
            .iter()
            .zip(self.stage_data.chunks_exact_mut(count))
        {
            for (species, value) in row.iter_mut().enumerate() {
                *value = self.data[stage.node * count + species];
                if self.dirichlet[species] {
                    let (mut of_data, mut variation) = (Lanes::ZERO, Lanes::ZERO);
                    for (node, [data_weight, rate_weight]) in stage.corrections.iter().enumerate() {
                        let change = self.data[node * count + species] - self.data[species];
                        of_data += change * *data_weight;
                        variation = Lanes::from_fn(|lane| variation[lane].max(change[lane].abs()));
                        *value +=
                            self.explicit_rates[node * count + species] * (rate_weight * step);
                    }
                    let bound = variation * LARGEST_CORRECTION;
                    *value +=
                        Lanes::from_fn(|lane| of_data[lane].min(bound[lane]).max(-bound[lane]));
                }
            }
        }
        Ok(())
    }

    fn sample_data(
        &mut self,
        shared: &Shared<'_>,
        node: usize,
        time: f64,
    ) -> Result<(), DataError> {
        let row = &mut self.data[node * self.state.len()..];
        for (rule, species, samples) in &mut self.rules {
            let rule = &shared.rules[*rule];
            let (Some(data), first) = (&rule.condition.data, rule.species.unwrap_or(0)) else {
                continue;
            };
            let values = data
                .sample(self.place, &self.points, time, samples)
                .map_err(|bad| shared.discretisation.explain(bad, first))?;
            for &species in species.iter() {
                row[species] = values[species - first];
                if self.dirichlet[species] {
                    self.state[species] = row[species];
                }
            }
        }
        Ok(())
    }

    fn sample_explicit_rates(
        &mut self,
        reaction: (&Kinetics, &Inputs<'_>),
        source: Option<&Field<'_>>,
        node: usize,
        time: f64,
    ) {
        let rates = &mut self.explicit_rates[node * self.state.len()..][..self.state.len()];
        // A source need only be finite inside the cells, where its faults are reported.
        let samples = &mut self.source;
        match source.and_then(|source| source.sample(self.place, &self.points, time, samples).ok())
        {
            Some(values) => rates.copy_from_slice(values),
            None => rates.fill(Lanes::ZERO),
        }
        self.reaction.add(
            reaction,
            (self.place.cell, &self.points, time),
            &self.state,
            rates,
        );
    }
}
