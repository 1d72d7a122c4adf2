//! The problem discretised in space, as the time stepper sees it.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::boundary::BoundaryLoad;
use super::implicit::Implicit;
use super::memory;
use super::settings::Settings;
use crate::diffusion::Form;
use crate::error::DataError;
use crate::linear::{Accuracy, Layout};
use crate::problem::Checked;
use crate::reaction::Reaction;
use crate::solution::{Discretisation, Operator, State};
use crate::space::{Dissection, Field, Samples, Space, TriangleRule, invert, mode_count, sides};
use crate::time::{Plan, Stage, System};
use crate::{Error, Penalty};

/// A factor this small stays in the caches, so fewer bits would gain little.
const SMALL_FACTOR_BYTES: u64 = 8 << 20;

pub(super) struct SemiDiscrete<'a> {
    pub discretisation: Arc<Discretisation>,
    pub plan: Arc<Plan>,
    pub implicit: Implicit,
    pub reaction: Reaction,
    pub boundary: BoundaryLoad<'a>,
    source: Option<Source<'a>>,
    step: f64,
}

struct Source<'a> {
    field: Field<'a>,
    rule: TriangleRule,
    /// One per chunk.
    samples: Vec<Mutex<Samples>>,
}

impl<'a> SemiDiscrete<'a> {
    /// The system and its initial state.
    pub fn new(problem: Checked<'a>, settings: &Settings) -> Result<(Self, State), Error> {
        let plan = Arc::new(Plan::new(settings.tableau.clone()));
        let dissection = Dissection::new(&problem.mesh);
        let layout = Layout::new(&dissection, mode_count(settings.degree));
        let (cells, mesh) = (dissection.order(), &problem.mesh);
        let positions = invert(&cells);
        let full_factor = layout.full_factor_bytes(|position| {
            sides(mesh, cells[position]).filter_map(|side| Some(positions[side.neighbour()?]))
        });
        memory::check(&problem, settings, &plan, &layout, full_factor)?;

        let space = Space::new(mesh, settings.degree, cells);
        let operator = |(coefficients, species)| Operator {
            form: Form::new(&space, coefficients, settings.penalty),
            species,
        };
        let operators = problem.operators.into_iter().map(operator).collect();
        let discretisation = Arc::new(Discretisation {
            space,
            layout: Arc::new(layout),
            structure: problem.structure,
            kinetics: problem.kinetics,
            operators,
        });
        let initial = project(&discretisation, problem.initial.as_ref())?;

        let double = settings.needs_double_precision() || full_factor <= SMALL_FACTOR_BYTES;
        let accuracy = if double {
            Accuracy::DOUBLE
        } else {
            Accuracy::MIXED
        };
        let implicit = Implicit::new(discretisation.clone(), plan.diagonals(), accuracy);
        if settings.penalty != Penalty::Automatic {
            implicit.check_coercivity()?;
        }
        let samples = |_| Mutex::new(Samples::new(discretisation.species_count()));
        let mut system = Self {
            implicit,
            reaction: Reaction::new(&discretisation.space, &discretisation.kinetics),
            boundary: BoundaryLoad::new(
                discretisation.clone(),
                problem.rules,
                &problem.imposed,
                &plan,
            ),
            source: problem.source.map(|field| Source {
                field,
                rule: TriangleRule::gauss(2 * settings.degree + 2),
                samples: (0..discretisation.chunk_count()).map(samples).collect(),
            }),
            discretisation,
            plan,
            step: 0.0,
        };
        // Evaluating all data once reports their faults from `build`.
        system.slope(&initial)?;
        Ok((system, initial))
    }

    /// Makes the system ready for one step from `state`.
    pub fn prepare(&mut self, time: f64, step: f64, state: &[f64]) -> Result<(), Error> {
        self.prepare_data(time, step, state)?;
        Ok(self.implicit.prepare(step)?)
    }

    fn prepare_data(&mut self, time: f64, step: f64, state: &[f64]) -> Result<(), DataError> {
        self.step = step;
        self.boundary.prepare(
            self.source.as_ref().map(|source| &source.field),
            time,
            step,
            state,
        )
    }

    /// The time derivative at a state.
    pub fn slope(&mut self, state: &State) -> Result<State, DataError> {
        let (mut slope, mut rates) = (state.clone(), state.clone());
        self.prepare_data(state.time, 0.0, state.as_slice())?;
        self.diffuse(0, slope.as_mut_slice());
        let len = self.discretisation.chunk_len();
        let chunks = state
            .as_slice()
            .par_chunks(len)
            .zip(rates.as_mut_slice().par_chunks_mut(len))
            .enumerate();
        chunks
            .map(|(chunk, (values, rates))| self.react(chunk, state.time, values, rates))
            .reduce(|| Ok(()), Result::and)?;
        slope
            .vector
            .iter_mut()
            .zip(rates.vector)
            .for_each(|(slope, rate)| *slope += rate);
        Ok(slope)
    }

    /// The bytes of matrices, factors and quadrature data that one step reads.
    pub fn bytes_read_per_step(&self) -> usize {
        let [product, solve] = self.implicit.bytes_read();
        self.plan
            .stages
            .iter()
            .map(|stage| self.reaction.bytes() + if stage.diagonal > 0.0 { solve } else { product })
            .sum()
    }
}

fn project(
    discretisation: &Arc<Discretisation>,
    field: Option<&Field<'_>>,
) -> Result<State, DataError> {
    let (mut state, space) = (State::zero(discretisation.clone()), &discretisation.space);
    if let Some(field) = field {
        let cells = space
            .cells
            .par_iter()
            .zip(state.as_mut_slice().par_chunks_mut(discretisation.width()));
        let samples = || Samples::new(discretisation.species_count());
        cells
            .map_init(samples, |samples, (&cell, modes)| {
                space.project((cell, &space.data_rule), (field, 0.0), samples, modes)
            })
            .reduce(|| Ok(()), Result::and)
            .map_err(|bad| discretisation.explain(bad, 0))?;
    }
    Ok(state)
}

impl System for SemiDiscrete<'_> {
    type Error = DataError;

    fn solve(&mut self, stage: usize, vector: &mut [f64]) {
        let Stage {
            diagonal,
            predictor,
            ..
        } = &self.plan.stages[stage];
        self.boundary
            .add(stage, predictor, diagonal * self.step, vector);
        self.implicit.solve(*diagonal, vector);
    }

    fn diffuse(&mut self, stage: usize, vector: &mut [f64]) {
        self.implicit.apply_negated(vector);
        self.boundary.add(stage, &[], 1.0, vector);
    }

    fn react(
        &self,
        chunk: usize,
        time: f64,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        self.reaction
            .project(&self.discretisation.kinetics, chunk, state, rates);
        let Some(Source {
            field,
            rule,
            samples,
        }) = &self.source
        else {
            return Ok(());
        };
        let discretisation = &self.discretisation;
        let mut samples = samples[chunk]
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for (&cell, rates) in discretisation
            .chunk(chunk)
            .iter()
            .zip(rates.chunks_mut(discretisation.width()))
        {
            let projected =
                discretisation
                    .space
                    .project((cell, rule), (field, time), &mut samples, rates);
            projected.map_err(|bad| discretisation.explain(bad, 0))?;
        }
        Ok(())
    }
}
