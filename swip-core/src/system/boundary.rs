//! Boundary data at the stages of a step, and their load.
//!
//! A stage value is only a low-order approximation of the solution at its time. Plain data
//! `g(tᵢ)` disagree with it, the stiff diffusion turns the difference into a boundary layer, and
//! the scheme loses order. So Dirichlet data get the stage values of the scheme itself: its
//! explicit part is applied to `E = R(g) + f`, and its implicit part to `ġ − E`.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::diffusion::FaceKind;
use crate::error::DataError;
use crate::problem::{Imposed, Rule};
use crate::reaction::{Inputs, WallRates};
use crate::simd::Lanes;
use crate::solution::Discretisation;
use crate::space::{FaceRules, Field, Samples, Side, Wall, WallSampler};
use crate::time::StageData;

/// Relative to the data's change within the step. Smooth data need far less, and the derivative of
/// data that jump would overshoot.
const LARGEST_CORRECTION: f64 = 0.05;
/// Faces worth a task of their own.
const TASK_FACES: usize = 8;

pub(super) struct BoundaryLoad<'a> {
    shared: Shared<'a>,
    faces: Vec<Face>,
}

#[derive(Clone)]
pub(super) struct Conditions<'a> {
    pub rules: Vec<Rule<'a>>,
    pub imposed: Imposed,
    /// See [`Laws::carried`](crate::transport::Laws::carried).
    pub carried: Vec<bool>,
    /// The faces where transport reads the data, at all their points.
    pub read_by_transport: BTreeSet<usize>,
}

struct Shared<'a> {
    discretisation: Arc<Discretisation>,
    conditions: Arc<Conditions<'a>>,
    quadrature: FaceRules,
    schedule: Arc<StageData>,
}

/// What `E` is made of, in a step that has explicit terms.
pub(super) struct ExplicitTerms<'t> {
    pub source: Option<&'t Field<'t>>,
    pub inputs: &'t Inputs<'t>,
    pub state: &'t [f64],
    pub step: f64,
}

/// A row of a table has one column for each batch of points, and in it for each species.
struct Face {
    /// That of the face's cell.
    position: usize,
    wall: Arc<Wall>,
    /// The rules that give data here, each with its species.
    rules: Vec<(usize, Vec<usize>, WallSampler)>,
    dirichlet: Vec<bool>,
    /// By column, then by mode; empty for a species without data.
    load_weights: Vec<Vec<Lanes>>,
    /// A row per slot: the schedule's nodes, and a spare.
    data: Vec<Lanes>,
    /// `Δt·E`, a row per node.
    explicit_changes: Vec<Lanes>,
    /// A row per stage.
    stage_data: Vec<Lanes>,
    state: Vec<Lanes>,
    source: Samples,
    reaction: WallRates,
}

impl<'a> BoundaryLoad<'a> {
    pub fn new(
        discretisation: Arc<Discretisation>,
        conditions: Arc<Conditions<'a>>,
        schedule: Arc<StageData>,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Self {
        let shared = Shared {
            quadrature: FaceRules::new(&discretisation.space),
            discretisation,
            conditions,
            schedule,
        };
        let space = &shared.discretisation.space;
        let mut alike: BTreeMap<_, Vec<Side<'_>>> = BTreeMap::new();
        for (&face, in_force) in shared
            .conditions
            .imposed
            .iter()
            .filter(|(face, _)| is_wanted(**face))
        {
            let side = Side::inner(&space.mesh, face);
            alike
                .entry((
                    space.positions[side.cell],
                    in_force,
                    shared.conditions.read_by_transport.contains(&face),
                ))
                .or_default()
                .push(side);
        }
        let faces = alike
            .par_iter()
            .flat_map_iter(|((_, in_force, is_read), sides)| {
                let mut conditions = in_force
                    .iter()
                    .flatten()
                    .map(|&rule| &shared.conditions.rules[rule]);
                let has_data = conditions.clone().any(|rule| rule.condition.data.is_some());
                let walls = if has_data {
                    Wall::cover(
                        space,
                        sides,
                        !is_read && !conditions.any(|rule| rule.uses_normal),
                    )
                } else {
                    Vec::new()
                };
                walls
                    .into_iter()
                    .map(|wall| Face::new(&shared, Arc::new(wall), in_force))
            });
        let faces = faces.filter(|face| !face.rules.is_empty()).collect();
        Self { shared, faces }
    }

    /// The plain data at one time on some of the faces, as those of the first stage.
    pub fn snapshot(
        &self,
        time: f64,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<Self, DataError> {
        let Shared {
            discretisation,
            conditions,
            schedule,
            ..
        } = &self.shared;
        let mut load = Self::new(
            discretisation.clone(),
            conditions.clone(),
            schedule.clone(),
            is_wanted,
        );
        load.scan(time);
        load.prepare(&vec![time; schedule.nodes.len()], None)?;
        Ok(load)
    }

    pub fn has_conditions(&self) -> bool {
        !self.shared.conditions.imposed.is_empty()
    }

    pub fn is_read_by_transport(&self, face: usize) -> bool {
        self.shared.conditions.read_by_transport.contains(&face)
    }

    /// Sets `values` to a species' data at the points of a face that transport reads.
    pub fn write_data(&self, stage: usize, [face, species]: [usize; 2], values: &mut [f64]) {
        let space = &self.shared.discretisation.space;
        let position = space.positions[space.mesh.face(face).inner];
        let later = &self.faces[self.faces.partition_point(|face| face.position < position)..];
        let pieces = later
            .iter()
            .take_while(|piece| piece.position == position)
            .filter(|piece| piece.wall.face() == face);
        let data = pieces.flat_map(|piece| piece.at_points(&piece.stage_data, stage, species));
        values
            .iter_mut()
            .zip(data)
            .for_each(|(value, datum)| *value = datum);
    }

    pub fn is_empty(&self) -> bool {
        self.faces.is_empty()
    }

    fn each_face(
        &mut self,
        work: impl Fn(&mut Face, &Shared<'a>) -> Result<(), DataError> + Sync,
    ) -> Result<(), DataError> {
        let faces = self.faces.par_iter_mut().with_min_len(TASK_FACES);
        faces
            .map(|face| work(face, &self.shared))
            .reduce(|| Ok(()), Result::and)
    }

    /// Evaluates the data for a step whose nodes lie at `times`.
    pub fn prepare(
        &mut self,
        times: &[f64],
        explicit: Option<&ExplicitTerms<'_>>,
    ) -> Result<(), DataError> {
        self.each_face(|face, shared| {
            times
                .iter()
                .enumerate()
                .try_for_each(|(node, &time)| face.sample(shared, node, time))?;
            match explicit.filter(|_| face.dirichlet.contains(&true)) {
                Some(terms) => face.sample_explicit_terms(&shared.discretisation, terms, times),
                None => face.explicit_changes.fill(Lanes::ZERO),
            }
            face.make_stage_data(&shared.schedule);
            Ok(())
        })
    }

    pub fn sample(&mut self, slot: usize, time: f64) -> Result<(), DataError> {
        self.each_face(|face, shared| face.sample(shared, slot, time))
    }

    /// Looks for features that hide from the faces' points.
    pub fn scan(&mut self, time: f64) {
        let (rules, quadrature) = (&self.shared.conditions.rules, &self.shared.quadrature);
        self.faces
            .par_iter_mut()
            .with_min_len(TASK_FACES)
            .for_each(|face| {
                for (rule, _, sampler) in &mut face.rules {
                    rules[*rule]
                        .condition
                        .data
                        .iter()
                        .for_each(|data| sampler.scan(quadrature, data, time));
                }
            });
    }

    pub fn rule_count(&self) -> usize {
        self.shared.conditions.rules.len()
    }

    /// Each value in a slot.
    pub fn values(&self, slot: usize) -> impl Iterator<Item = Datum> {
        self.faces.iter().flat_map(move |face| {
            let given = face.rules.iter().flat_map(|(rule, species, _)| {
                species.iter().map(move |&species| (*rule, species))
            });
            given.flat_map(move |(rule, species)| {
                face.at_points(&face.data, slot, species)
                    .map(move |value| Datum {
                        rule,
                        species,
                        cell: face.wall.place.cell,
                        is_dirichlet: face.dirichlet[species],
                        value,
                    })
            })
        })
    }

    /// Adds `scale` times the load of a stage, less the earlier stages' weighted by `predictor`.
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
            .faces
            .partition_point(|face| face.position < positions.start);
        for face in self.faces[first..]
            .iter()
            .take_while(|face| face.position < positions.end)
        {
            let cell = &mut vector[(face.position - positions.start) * discretisation.width()..];
            for (column, weights) in face.load_weights.iter().enumerate() {
                let at = |stage: usize| face.stage_data[stage * face.load_weights.len() + column];
                let unpredicted =
                    |data: Lanes, (earlier, &alpha): (usize, &f64)| data - at(earlier) * alpha;
                let data = predictor.iter().enumerate().fold(at(stage), unpredicted) * scale;
                for (load, weights) in cell
                    [column % face.state.len() * discretisation.space.modes..]
                    .iter_mut()
                    .zip(weights)
                {
                    *load += weights.dot(data);
                }
            }
        }
    }
}

/// The data of one species at one point.
pub(super) struct Datum {
    pub rule: usize,
    pub species: usize,
    pub cell: usize,
    pub is_dirichlet: bool,
    pub value: f64,
}

impl Face {
    fn new(shared: &Shared<'_>, wall: Arc<Wall>, in_force: &[Option<usize>]) -> Self {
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
                    && discretisation.kinetics.habitats.has(species, cell)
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
                    WallSampler::new(wall.clone(), if rule.species.is_some() { 1 } else { count }),
                ));
            }
        }
        let table = |rows: usize| vec![Lanes::ZERO; rows * load_weights.len()];
        Self {
            position: space.positions[cell],
            wall,
            rules,
            dirichlet,
            data: table(shared.schedule.nodes.len() + 1),
            explicit_changes: table(shared.schedule.nodes.len()),
            stage_data: table(shared.schedule.stages.len()),
            load_weights,
            state: vec![Lanes::ZERO; count],
            source: Samples::new(count),
            reaction: WallRates::default(),
        }
    }

    /// One species in one row of a table.
    fn at_points<'t>(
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

    fn sample(&mut self, shared: &Shared<'_>, slot: usize, time: f64) -> Result<(), DataError> {
        let row = &mut self.data[slot * self.load_weights.len()..];
        for (rule, species, sampler) in &mut self.rules {
            let rule = &shared.conditions.rules[*rule];
            let (Some(data), first) = (&rule.condition.data, rule.species.unwrap_or(0)) else {
                continue;
            };
            let values = sampler
                .sample(
                    (&shared.discretisation.space, &shared.quadrature),
                    data,
                    time,
                )
                .map_err(|bad| shared.discretisation.explain(bad, first))?;
            for (columns, values) in row
                .chunks_mut(self.state.len())
                .zip(values.chunks(values.len() / self.wall.batches.len()))
            {
                species
                    .iter()
                    .for_each(|&species| columns[species] = values[species - first]);
            }
        }
        Ok(())
    }

    fn sample_explicit_terms(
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

    fn make_stage_data(&mut self, schedule: &StageData) {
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
