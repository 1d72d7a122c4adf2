//! The problem discretised in space, as the time stepper sees it.

mod boundary;
mod early_refusal;
mod implicit;
mod memory;
mod precision;
mod scheme;
mod terms;

use std::sync::Arc;

use rayon::prelude::*;

pub(crate) use precision::MIXED_ERROR;
pub use precision::Precision;
pub(crate) use scheme::Scheme;

use self::boundary::BoundaryLoad;
use self::implicit::Implicit;
use self::memory::Budget;
use self::terms::LocalTerms;
use crate::diffusion::Form;
use crate::error::DataError;
use crate::linear::{Accuracy, Layout};
use crate::problem::Checked;
use crate::reaction::Reaction;
use crate::solution::{Discretisation, Operator, State};
use crate::space::{Dissection, Field, Samples, Space, invert, mode_count, sides};
use crate::time::{Plan, Terms};
use crate::{Error, Penalty};

pub(crate) struct SemiDiscrete<'a> {
    pub discretisation: Arc<Discretisation>,
    pub plan: Arc<Plan>,
    pub implicit: Implicit,
    pub terms: LocalTerms<'a>,
    pub budget: Budget,
}

impl<'a> SemiDiscrete<'a> {
    /// The system and its initial state.
    pub fn new(problem: Checked<'a>, scheme: &Scheme) -> Result<(Self, State), Error> {
        let plan = Arc::new(Plan::new(scheme.tableau.clone()));
        early_refusal::check(&problem, scheme, &plan)?;
        let dissection = Dissection::new(&problem.mesh);
        let layout = Arc::new(Layout::new(&dissection, mode_count(scheme.degree)));
        let (cells, mesh) = (dissection.order(), &problem.mesh);
        let positions = invert(&cells);
        let full_factor = layout.full_factor_bytes(|position| {
            sides(mesh, cells[position]).filter_map(|side| Some(positions[side.neighbour()?]))
        });
        let accuracy = precision::first_choice(scheme, full_factor);
        let budget = Budget::new(&problem, scheme, &plan, &layout, full_factor);
        budget.check(accuracy)?;

        let space = Space::new(mesh, scheme.degree, cells, positions);
        let operator = |(coefficients, species)| Operator {
            form: Form::new(&space, coefficients, scheme.penalty),
            species,
        };
        let operators = problem.operators.into_iter().map(operator).collect();
        let discretisation = Arc::new(Discretisation {
            space,
            layout,
            structure: problem.structure,
            kinetics: problem.kinetics,
            operators,
        });
        let initial = project(&discretisation, problem.initial.as_ref())?;

        let implicit = Implicit::new(
            discretisation.clone(),
            plan.diagonals.clone(),
            accuracy,
            scheme.penalty != Penalty::Automatic,
        )?;
        let reaction = Reaction::new(
            &discretisation.space,
            &discretisation.kinetics,
            problem.inputs,
            &discretisation.layout.portions,
            precision::magnification(accuracy),
        );
        let boundary = BoundaryLoad::new(
            discretisation.clone(),
            problem.rules,
            &problem.imposed,
            &plan,
        );
        let terms = LocalTerms::new(discretisation.clone(), reaction, boundary, problem.source);
        let mut system = Self {
            discretisation,
            plan,
            implicit,
            terms,
            budget,
        };
        // Evaluating all data once reports their faults from `build`.
        system.slope(&initial)?;
        Ok((system, initial))
    }

    /// Makes the system ready for one step from `state`.
    pub fn prepare(&mut self, time: f64, step: f64, state: &[f64]) -> Result<(), Error> {
        self.terms.prepare(time, step, state)?;
        Ok(self.implicit.prepare(step)?)
    }

    /// Whether the factors are in mixed precision.
    pub fn is_mixed(&self) -> bool {
        self.implicit.accuracy == Accuracy::MIXED
    }

    /// Factorises for `step` in double precision, as all later steps will.
    pub fn fall_back_to_double(&mut self, step: f64) -> Result<(), Error> {
        self.budget.check(Accuracy::DOUBLE)?;
        (self.implicit.accuracy, self.implicit.step) = (Accuracy::DOUBLE, None);
        Ok(self.implicit.prepare(step)?)
    }

    /// The time derivative at a state.
    pub fn slope(&mut self, state: &State) -> Result<State, DataError> {
        let (mut slope, width) = (state.clone(), self.discretisation.width());
        self.terms.prepare(state.time, 0.0, &state.vector)?;
        self.implicit.stiffness.apply_negated(&mut slope.vector);
        let add_terms = |portion: usize, slope: &mut [f64]| {
            let (start, mut rates) = (
                self.discretisation.layout.portions[portion].start * width,
                vec![0.0; slope.len()],
            );
            self.terms.react(
                portion,
                state.time,
                &state.vector[start..][..slope.len()],
                &mut rates,
            )?;
            self.terms.add_load(portion, 0, &[], 1.0, slope);
            slope
                .iter_mut()
                .zip(rates)
                .for_each(|(slope, rate)| *slope += rate);
            Ok(())
        };
        self.implicit
            .stiffness
            .sweep(None, &mut slope.vector, &add_terms, None)
            .map(|()| slope)
    }

    /// The slope of a state of zeros, and a species with boundary data. If there is none, that
    /// slope is the forcing.
    pub fn forcing(&mut self, time: f64) -> Result<(State, Option<usize>), DataError> {
        self.terms.window = [f64::NEG_INFINITY, f64::INFINITY];
        let slope = self.slope(&State {
            time,
            ..State::zero(self.discretisation.clone())
        })?;
        let is_loaded =
            |&species: &usize| self.terms.boundary.data(species).any(|value| value != 0.0);
        Ok((
            slope,
            (0..self.discretisation.species_count()).find(is_loaded),
        ))
    }

    /// The bytes of matrices, factors and quadrature data that a step goes through. A factor counts
    /// once per stage, since its second reading comes from the caches.
    pub fn bytes_per_step(&self) -> usize {
        let [product, solve] = self.implicit.stiffness.bytes();
        let stages = self.plan.stages.iter();
        stages
            .map(|stage| {
                self.terms.reaction.bytes()
                    + if stage.shift.is_some() {
                        solve
                    } else {
                        product
                    }
            })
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
            .zip(state.vector.par_chunks_mut(discretisation.width()));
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
