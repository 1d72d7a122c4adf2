//! The problem discretised in space, as the time stepper sees it.

mod assembly;
mod balance;

mod carriage;
mod coercivity;
mod enclosures;
mod failure;
mod implicit;
mod iteration;
mod memory;
mod method;
mod newton;
mod precision;
mod rates;
mod scheme;
mod terms;
mod throughput;
mod treatment;

use std::sync::Arc;

pub(crate) use failure::Failure;
pub(crate) use memory::Need;
pub use method::LinearSolver;
pub(crate) use newton::Anchor;
pub use precision::Precision;
pub(crate) use rates::{Change, Rates};
pub(crate) use scheme::Scheme;
pub(crate) use terms::{LocalTerms, Record};
pub(crate) use treatment::{Start, Treatment};

use self::enclosures::Enclosures;
use self::implicit::Implicit;
use self::iteration::{Iteration, Workspace};
use self::memory::Budget;
use self::newton::Newton;
use self::treatment::Policy;
use crate::error::DataError;

use crate::solution::{Discretisation, State, Tolerance};
use crate::time::{Integrator, Plan, Terms};

/// What an iterative solve may leave: this share of an adaptive step's tolerance, and this share of
/// the state with fixed steps.
const SHARE_OF_TOLERANCE: f64 = 1e-2;
const SHARE_WITH_FIXED_STEPS: f64 = 1e-9;

pub(crate) struct SemiDiscrete<'a> {
    pub discretisation: Arc<Discretisation>,
    pub plan: Arc<Plan>,
    pub implicit: Implicit,
    pub terms: LocalTerms<'a>,
    pub rates: Rates,
    pub budget: Budget,
    tolerances: Vec<Tolerance>,
    policy: Policy,
    /// That of the step last begun, and the longest for which transport could have been explicit.
    pub treatment: Treatment,
    pub explicit_limit: Option<f64>,
    /// Made when a step first needs it.
    workspace: Option<Workspace>,
    newton: Newton,
}

/// One step from the integrator's state, once it is [begun](SemiDiscrete::begin).
pub(crate) struct Attempt<'s> {
    pub time: f64,
    pub step: f64,
    /// The species' at the start.
    pub sizes: &'s [f64],
    /// None if the treatment is explicit.
    pub anchor: Option<&'s Arc<Anchor>>,
}

impl SemiDiscrete<'_> {
    /// Leaves a step's result and slopes in the integrator.
    pub fn attempt(
        &mut self,
        integrator: &mut Integrator,
        attempt: &Attempt<'_>,
    ) -> Result<(), Failure> {
        let outcome = self.attempt_unchecked(integrator, attempt);
        self.implicit.check(attempt.step)?;
        outcome
    }

    fn attempt_unchecked(
        &mut self,
        integrator: &mut Integrator,
        attempt: &Attempt<'_>,
    ) -> Result<(), Failure> {
        let Attempt {
            time,
            step,
            sizes,
            anchor,
        } = *attempt;
        if let Some(anchor) = anchor {
            self.newton
                .linearise(anchor, (&self.terms, self.treatment), &mut self.implicit)?;
        } else {
            self.newton.forget();
            self.implicit.prepare(step)?;
        }
        let share = |species: usize| match self.tolerances.get(species) {
            Some(tolerance) => SHARE_OF_TOLERANCE * tolerance.share_of(sizes[species]),
            None => SHARE_WITH_FIXED_STEPS,
        };
        self.implicit.stiffness.aim(&integrator.state, &share);
        if anchor.is_none() && !self.implicit.needs_iteration(step) {
            return Ok(integrator.attempt(&mut self.implicit.stiffness, &self.terms, step)?);
        }
        self.set_time(time);
        let work = self.workspace.take().unwrap_or_else(|| {
            Workspace::new(
                self.discretisation.clone(),
                self.tolerances.clone(),
                Enclosures::new(self),
            )
        });
        let mut iteration = Iteration {
            work: self.workspace.insert(work),
            implicit: &mut self.implicit,
            terms: &self.terms,
            rates: &self.rates,
            newton: &mut self.newton,
            treatment: self.treatment,
            sizes,
        };
        iteration.begin(&integrator.state)?;
        integrator.attempt_by_stages(&mut iteration, step)
    }

    /// How many corrections a stage of the last iterated attempt took on average.
    pub fn corrections_per_stage(&self) -> f64 {
        let solves = self
            .plan
            .stages
            .iter()
            .filter(|stage| stage.shift.is_some())
            .count();
        self.workspace
            .as_ref()
            .map_or(0.0, |work| work.corrections as f64 / solves as f64)
    }

    /// By position, the positions that a species passes to.
    pub fn neighbours(&self, species: usize) -> Vec<Vec<usize>> {
        let mut all = vec![Vec::new(); self.discretisation.space.cells.len()];
        for fluxes in self
            .implicit
            .fluxes
            .iter()
            .filter(|fluxes| fluxes.species.contains(&species))
        {
            all.iter_mut()
                .zip(&fluxes.links)
                .for_each(|(own, links)| own.extend(links.iter().filter_map(|link| link.across)));
        }
        let links = self
            .terms
            .carriage
            .iter()
            .flat_map(|carriage| carriage.transport.links(species));
        for [from, to] in links.flat_map(|[a, b]| [[a, b], [b, a]]) {
            if from != to && !all[from].contains(&to) {
                all[from].push(to);
            }
        }
        all
    }

    /// Frees the factors' memory. A later attempt makes them again.
    pub fn release_factors(&mut self) {
        self.newton.forget();
        self.implicit.release();
    }

    /// Goes on counting from a system that this one replaces.
    pub fn count_work_of(&mut self, earlier: &Self) {
        self.implicit.factorisations += earlier.implicit.factorisations;
        self.newton.iterations += earlier.linear_iterations();
    }

    /// Of all linear solves so far.
    pub fn linear_iterations(&self) -> u64 {
        self.implicit.stiffness.iterations() + self.newton.iterations
    }

    /// Sets the time of the questions to [`rates`](Self::rates).
    pub fn set_time(&mut self, time: f64) {
        self.rates
            .set_time(&self.terms.reaction.inputs, self.terms.within_window(time));
    }

    /// The time derivative at a state.
    pub fn slope(&mut self, state: &State) -> Result<State, DataError> {
        let (mut slope, width) = (state.clone(), self.discretisation.width());
        self.terms.prepare(state.time, 0.0, None)?;
        self.implicit.stiffness.apply_negated(&mut slope.vector);
        let add_terms = |portion: usize, slope: &mut [f64]| {
            let start = self.discretisation.layout.portions[portion].start * width;
            let mut rates = vec![0.0; slope.len()];
            self.terms.react_at(
                portion,
                0,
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
            .sweep(None, &mut slope.vector, &add_terms, None)?;
        self.terms
            .add_transport(None, &state.vector, &mut slope.vector);
        Ok(slope)
    }

    /// The slope of a state of zeros, and a species with boundary data. If there is none, that
    /// slope is the forcing.
    pub fn forcing(&mut self, time: f64) -> Result<(State, Option<usize>), DataError> {
        self.terms.window = [f64::NEG_INFINITY, f64::INFINITY];
        let slope = self.slope(&State {
            time,
            ..State::zero(self.discretisation.clone())
        })?;
        Ok((slope, self.terms.loaded_species()))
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
