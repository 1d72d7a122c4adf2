//! The problem discretised in space, as the time stepper sees it.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::boundary::BoundaryLoad;
use super::implicit::Implicit;
use super::settings::Settings;
use super::{memory, precision};
use crate::diffusion::Form;
use crate::error::DataError;
use crate::linear::{Accuracy, Layout};
use crate::problem::Checked;
use crate::reaction::{DOUBLE_MAGNIFICATION, MIXED_MAGNIFICATION, Reaction};
use crate::solution::{Discretisation, Operator, State};
use crate::space::{
    Dissection, Field, Place, Point, Points, Samples, Space, TriangleRule, invert, mode_count,
    sides,
};
use crate::time::{Plan, Terms};
use crate::{Error, Penalty};

pub(super) struct SemiDiscrete<'a> {
    pub discretisation: Arc<Discretisation>,
    pub plan: Arc<Plan>,
    pub implicit: Implicit,
    pub terms: LocalTerms<'a>,
}

/// The terms that act within a cell.
pub(super) struct LocalTerms<'a> {
    discretisation: Arc<Discretisation>,
    pub reaction: Reaction,
    pub boundary: BoundaryLoad<'a>,
    source: Option<Source<'a>>,
    /// Data are evaluated between these times.
    pub window: [f64; 2],
}

struct Source<'a> {
    field: Field<'a>,
    rule: TriangleRule,
    /// One per portion, and not per thread, since the user's function may run parallel code.
    samples: Vec<Mutex<Samples>>,
}

impl<'a> SemiDiscrete<'a> {
    /// The system and its initial state.
    pub fn new(problem: Checked<'a>, settings: &Settings) -> Result<(Self, State), Error> {
        let plan = Arc::new(Plan::new(settings.tableau.clone()));
        let dissection = Dissection::new(&problem.mesh);
        let layout = Arc::new(Layout::new(&dissection, mode_count(settings.degree)));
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
            layout,
            structure: problem.structure,
            kinetics: problem.kinetics,
            operators,
        });
        let initial = project(&discretisation, problem.initial.as_ref())?;

        let accuracy =
            precision::first_choice(settings, discretisation.species_count(), full_factor);
        let implicit = Implicit::new(
            discretisation.clone(),
            plan.diagonals.clone(),
            accuracy,
            settings.penalty != Penalty::Automatic,
        )?;
        let portions = &discretisation.layout.portions;
        let magnification = if accuracy == Accuracy::MIXED {
            MIXED_MAGNIFICATION
        } else {
            DOUBLE_MAGNIFICATION
        };
        let terms = LocalTerms {
            reaction: Reaction::new(
                &discretisation.space,
                &discretisation.kinetics,
                portions,
                magnification,
            ),
            boundary: BoundaryLoad::new(
                discretisation.clone(),
                problem.rules,
                &problem.imposed,
                &plan,
            ),
            source: problem.source.map(|field| Source {
                field,
                rule: TriangleRule::gauss(2 * settings.degree + 2),
                samples: portions
                    .iter()
                    .map(|_| Mutex::new(Samples::new(discretisation.species_count())))
                    .collect(),
            }),
            window: [f64::NEG_INFINITY, f64::INFINITY],
            discretisation: discretisation.clone(),
        };
        let mut system = Self {
            discretisation,
            plan,
            implicit,
            terms,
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

impl LocalTerms<'_> {
    /// For each species, whether its source at a point, or its latest boundary data, are negative.
    pub fn drains(&self, cell: usize, point: Point, time: f64) -> Vec<bool> {
        let species = self.discretisation.species_count();
        let mut samples = Samples::new(species);
        let values = self.source.as_ref().and_then(|source| {
            source
                .field
                .sample(
                    Place::inside(cell),
                    &Points::single(point),
                    time,
                    &mut samples,
                )
                .ok()
        });
        let drains = |species: usize| {
            values.is_some_and(|values| values[species][0] < 0.0)
                || self.boundary.data(species).any(|value| value < 0.0)
        };
        (0..species).map(drains).collect()
    }

    fn prepare(&mut self, time: f64, step: f64, state: &[f64]) -> Result<(), DataError> {
        self.boundary.prepare(
            self.source.as_ref().map(|source| &source.field),
            self.window,
            [time, step],
            state,
        )
    }
}

impl Terms for LocalTerms<'_> {
    type Error = DataError;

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
        time: f64,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        self.reaction.project(portion, state, rates);
        let Some(Source {
            field,
            rule,
            samples,
        }) = &self.source
        else {
            return Ok(());
        };
        let Discretisation { space, layout, .. } = &*self.discretisation;
        let mut samples = samples[portion]
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for (&cell, rates) in space.cells[layout.portions[portion].clone()]
            .iter()
            .zip(rates.chunks_mut(self.discretisation.width()))
        {
            let projected = space.project(
                (cell, rule),
                (field, time.max(self.window[0]).min(self.window[1])),
                &mut samples,
                rates,
            );
            projected.map_err(|bad| self.discretisation.explain(bad, 0))?;
        }
        Ok(())
    }
}
