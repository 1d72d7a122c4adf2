//! Boundary data at the stages of a step, and their load.
//!
//! A stage value is only a low-order approximation of the solution at its time. Plain data
//! `g(tᵢ)` disagree with it, the stiff diffusion turns the difference into a boundary layer, and
//! the scheme loses order. So Dirichlet data get the stage values of the scheme itself: its
//! explicit part is applied to `E = R(g) + f`, and its implicit part to `ġ − E`.

mod face;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Arc, PoisonError};

use rayon::prelude::*;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use self::face::Face;
use crate::error::DataError;
use crate::problem::{Imposed, Rule};
use crate::reaction::Inputs;
use crate::solution::Discretisation;
use crate::space::{FaceRules, Field, Side, Spot, Support, Wall};
use crate::time::StageData;

/// Sampling fewer faces than this takes less time than handing them to another thread.
const TASK_FACES: usize = 8;

pub(crate) struct BoundaryLoad<'a> {
    shared: Shared<'a>,
    faces: Vec<Face>,
    /// By rule, then by cell.
    spots: Vec<Vec<Spot>>,
}

#[derive(Clone)]
pub(crate) struct Conditions<'a> {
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
pub(crate) struct ExplicitTerms<'t> {
    pub source: Option<&'t Field<'t>>,
    pub inputs: &'t Inputs<'t>,
    pub state: &'t [f64],
    pub step: f64,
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
            .filter(|(face, _)| is_wanted(**face) && space.holds(space.mesh.face(**face).inner))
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
        let faces =
            Vec::from_iter(&alike)
                .into_par_iter()
                .map(|((_, in_force, is_read), sides)| {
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
                    let faces = walls
                        .into_iter()
                        .map(|wall| Face::new(&shared, Arc::new(wall), in_force));
                    Vec::from_iter(faces.filter(|face| !face.rules.is_empty()))
                });
        let faces = faces.par_concat(|run| run.flatten().collect());
        Self {
            spots: vec![Vec::new(); shared.conditions.rules.len()],
            shared,
            faces,
        }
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
        load.watch(self.spots.clone());
        load.prepare(&vec![time; schedule.nodes.len()], None)?;
        Ok(load)
    }

    pub fn has_conditions(&self) -> bool {
        !self.shared.conditions.imposed.is_empty()
    }

    /// The index of the rule in force for a species on a face.
    pub fn rule_on(&self, face: usize, species: usize) -> Option<usize> {
        self.shared.conditions.imposed.get(&face)?[species]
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

    /// Evaluates the data for a step whose nodes lie at `times`.
    pub fn prepare(
        &mut self,
        times: &[f64],
        explicit: Option<&ExplicitTerms<'_>>,
    ) -> Result<(), DataError> {
        let shared = &self.shared;
        let faces = self.faces.par_iter_mut().with_min_len(TASK_FACES);
        let outcome = faces.par_try_for_each(|face| {
            face.sample_nodes(shared, times)?;
            match explicit.filter(|_| face.dirichlet.contains(&true)) {
                Some(terms) => face.sample_explicit_terms(&shared.discretisation, terms, times),
                None => face.explicit_changes.fill(Lanes::ZERO),
            }
            face.make_stage_data(&shared.schedule);
            Ok(())
        });
        shared.discretisation.space.comm().agree(outcome)
    }

    /// Each value at any time.
    pub fn values_at(&self, time: f64) -> Result<Vec<Datum>, DataError> {
        let of_face = |face: &Face| face.values_at(&self.shared, time);
        let faces = self.faces.par_iter().with_min_len(TASK_FACES);
        let values: Result<Vec<_>, _> = faces.map(of_face).par_collect();
        let values = self.shared.discretisation.space.comm().agree(values)?;
        Ok(values.into_iter().flatten().collect())
    }

    /// Each rule that gives data here: its index, its function with the number of its components,
    /// its walls, and their share of all walls that have data.
    pub fn supports(&self) -> impl Iterator<Item = (usize, (Field<'a>, usize), Arc<Support>, f64)> {
        let discretisation = &self.shared.discretisation;
        let measure = |face: &Face| face.wall.pieces().map(|piece| piece.measure()).sum::<f64>();
        let space = &discretisation.space;
        let own = self
            .faces
            .iter()
            .filter(|face| space.owns(face.wall.place.cell));
        let total = space.comm().sum(own.map(measure).sum());
        let rules = self.shared.conditions.rules.iter().enumerate();
        rules.filter_map(move |(index, rule)| {
            let faces = self
                .faces
                .iter()
                .filter(|face| face.rules.iter().any(|given| given.0 == index));
            let share = faces.clone().map(measure).reduce(|a, b| a + b)? / total;
            let components = rule.species.map_or(discretisation.species_count(), |_| 1);
            let support = Support::walls(space, faces.map(|face| &face.wall));
            Some((
                index,
                (rule.condition.data.clone()?, components),
                support,
                share,
            ))
        })
    }

    /// Watches these `spots`, which go by rule and then by cell, and no others.
    pub fn watch(&mut self, spots: Vec<Vec<Spot>>) {
        if spots == self.spots {
            return;
        }
        for face in &mut self.faces {
            let cell = face.wall.place.cell;
            for (rule, _, sampler) in &mut face.rules {
                let later = &spots[*rule][spots[*rule].partition_point(|spot| spot.cell < cell)..];
                let sampler = sampler.get_mut().unwrap_or_else(PoisonError::into_inner);
                sampler.watch(&later[..later.partition_point(|spot| spot.cell == cell)]);
            }
        }
        self.spots = spots;
    }

    pub fn rule_count(&self) -> usize {
        self.shared.conditions.rules.len()
    }

    /// Each value at a node of the step.
    pub fn values(&self, node: usize) -> impl Iterator<Item = Datum> {
        self.faces
            .iter()
            .flat_map(move |face| face.values(&face.data, node))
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
        let unknowns = &self.shared.discretisation.unknowns;
        let first = self
            .faces
            .partition_point(|face| face.position < positions.start);
        for face in self.faces[first..]
            .iter()
            .take_while(|face| face.position < positions.end)
        {
            for (column, weights) in face.load_weights.iter().enumerate() {
                let at = |stage: usize| face.stage_data[stage * face.load_weights.len() + column];
                let unpredicted =
                    |data: Lanes, (earlier, &alpha): (usize, &f64)| data - at(earlier) * alpha;
                let data = predictor.iter().enumerate().fold(at(stage), unpredicted) * scale;
                let range =
                    unknowns.range_from(positions.start, face.position, column % face.state.len());
                for (load, weights) in vector[range].iter_mut().zip(weights) {
                    *load += weights.dot(data);
                }
            }
        }
    }
}

/// The data of one species at one point.
pub(crate) struct Datum {
    pub rule: usize,
    pub species: usize,
    pub cell: usize,
    pub is_dirichlet: bool,
    pub value: f64,
}
