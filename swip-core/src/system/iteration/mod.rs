//! Solving a stage by corrections: for implicit reactions and transport, and for diffusion that is
//! too stiff for one solve.

mod convergence;

use std::sync::Arc;

use super::carriage::Carriage;
use super::enclosures::Enclosures;
use super::failure::Failure;
use super::implicit::Implicit;
use super::newton::{Anchor, Newton};
use super::rates::Rates;
use super::terms::LocalTerms;
use super::treatment::Treatment;
use crate::error::DataError;
use crate::solution::{Discretisation, Gauge, Tolerance};
use crate::time::{StageEquation, Stages, Terms};

/// The last correction's share of an adaptive step's tolerance.
const SHARE_OF_TOLERANCE: f64 = 0.1;
/// Its share of a species' size where there is no tolerance, or where mass depends on it.
const PRECISE: f64 = 1e-10;
/// Room for the iteration.
pub(super) struct Workspace {
    discretisation: Arc<Discretisation>,
    /// By species; empty with fixed steps.
    tolerances: Vec<Tolerance>,
    /// Its error is the correction.
    gauge: Gauge,
    /// The terms of the stage's equation that do not depend on its value.
    fixed: Vec<f64>,
    offset: Vec<f64>,
    /// The reaction and the source at the start of the step, if they are implicit.
    first_rates: Vec<f64>,
    /// With their masses of the fixed terms, less transport.
    enclosures: Enclosures,
    fixed_masses: Vec<f64>,
    /// In the last attempt.
    pub corrections: usize,
}

impl Workspace {
    pub fn new(
        discretisation: Arc<Discretisation>,
        tolerances: Vec<Tolerance>,
        enclosures: Enclosures,
    ) -> Self {
        let vector = || vec![0.0; discretisation.len()];
        Self {
            gauge: Gauge::new(
                discretisation.clone(),
                vec![Tolerance::Share(PRECISE); discretisation.species_count()],
            ),
            fixed: vector(),
            offset: vector(),
            first_rates: vector(),
            enclosures,
            fixed_masses: Vec::new(),
            corrections: 0,
            tolerances,
            discretisation,
        }
    }
}

/// One attempt's stages.
pub(super) struct Iteration<'i, 'a> {
    pub work: &'i mut Workspace,
    pub implicit: &'i mut Implicit,
    pub terms: &'i LocalTerms<'a>,
    pub rates: &'i Rates,
    pub newton: &'i mut Newton,
    pub treatment: Treatment,
    /// The species' at the start of the step.
    pub sizes: &'i [f64],
}

/// Sets `rates` to the reaction and the source at a node.
fn react(
    implicit: &mut Implicit,
    (terms, discretisation): (&LocalTerms<'_>, &Discretisation),
    node: usize,
    state: &[f64],
    rates: &mut [f64],
) -> Result<(), DataError> {
    let on_portion = |portion: usize, rates: &mut [f64]| {
        let start = discretisation.layout.portions[portion].start * discretisation.width();
        terms.react_at(portion, node, &state[start..][..rates.len()], rates)
    };
    implicit.stiffness.sweep(None, rates, &on_portion, None)
}

impl Iteration<'_, '_> {
    pub fn begin(&mut self, start: &[f64]) -> Result<(), DataError> {
        let Workspace {
            discretisation,
            tolerances,
            gauge,
            first_rates,
            corrections,
            ..
        } = &mut *self.work;
        *corrections = 0;
        gauge.tolerances.fill(Tolerance::Share(PRECISE));
        first_rates.fill(0.0);
        if self.treatment == Treatment::Explicit {
            return Ok(());
        }
        let share = SHARE_OF_TOLERANCE * self.newton.quality().max(1e-4);
        for (goal, tolerance) in gauge.tolerances.iter_mut().zip(tolerances) {
            *goal = match *tolerance {
                Tolerance::Share(of_size) => Tolerance::Share(share * of_size),
                Tolerance::Given { absolute, relative } => Tolerance::Given {
                    absolute: share * absolute,
                    relative: (share * relative).max(1e-14),
                },
            };
        }
        if self.treatment == Treatment::Implicit {
            react(
                self.implicit,
                (self.terms, discretisation),
                0,
                start,
                first_rates,
            )?;
        }

        Ok(())
    }

    fn gather_fixed_terms(&mut self, equation: &StageEquation<'_>) {
        let Workspace {
            discretisation,
            fixed,
            first_rates,
            enclosures,
            fixed_masses,
            ..
        } = &mut *self.work;
        let (
            StageEquation {
                stage,
                shift,
                stiff_limit,
                ..
            },
            width,
        ) = (*equation, discretisation.width());
        for ((fixed, known), first) in fixed.iter_mut().zip(equation.known).zip(first_rates) {
            *fixed = known - shift * stiff_limit * *first;
        }
        for (portion, positions) in discretisation.layout.portions.iter().enumerate() {
            self.terms.add_load(
                portion,
                stage,
                &[stiff_limit],
                shift,
                &mut fixed[positions.start * width..positions.end * width],
            );
        }
        *fixed_masses = enclosures.masses(|index| fixed[index]);
        self.terms.add_first_transport(-shift * stiff_limit, fixed);
    }

    /// Adds one correction to `value`, and measures both. Tells whether its linear solve has converged.
    fn correct(
        &mut self,
        equation: &StageEquation<'_>,
        value: &mut [f64],
        is_first: bool,
    ) -> Result<bool, Failure> {
        let node = self.terms.schedule.stages[equation.stage].node;
        let Workspace {
            discretisation,
            gauge,
            enclosures,
            fixed_masses,
            ..
        } = &mut *self.work;
        let update = &mut gauge.error;
        match self.treatment {
            Treatment::Implicit => react(
                self.implicit,
                (self.terms, discretisation),
                node,
                value,
                update,
            )?,
            _ => update.fill(0.0),
        }
        let mut masses = enclosures.masses(|index| equation.shift * update[index] - value[index]);
        masses
            .iter_mut()
            .zip(fixed_masses)
            .for_each(|(mass, fixed)| *mass += *fixed);
        self.terms
            .add_transport(Some(equation.stage), value, update);
        let has_slowed = |carriage: &Carriage<'_>| {
            self.terms
                .comm()
                .any(carriage.pace(node, self.sizes, |pace| {
                    self.newton.is_too_stiff_for(pace, equation.shift)
                }))
        };
        if is_first && self.terms.carriage.as_ref().is_some_and(has_slowed) {
            self.renew(equation.stage, value)?;
        }
        let Workspace {
            gauge,
            fixed,
            offset,
            corrections,
            enclosures,
            ..
        } = &mut *self.work;
        let update = &mut gauge.error;
        for ((update, fixed), value) in update.iter_mut().zip(fixed).zip(&*value) {
            *update = (*fixed - value) + equation.shift * *update;
        }
        for ((offset, value), start) in offset.iter_mut().zip(&*value).zip(equation.start) {
            *offset = value - equation.stiff_limit * start;
        }
        let is_solved =
            self.newton
                .correct(self.implicit, equation.shift, update, offset, |residual| {
                    enclosures.enforce(&masses, value, residual)
                });
        value
            .iter_mut()
            .zip(update)
            .for_each(|(value, update)| *value += *update);
        gauge.measure(value, self.sizes);
        *corrections += 1;
        Ok(is_solved)
    }

    /// Linearises at a stage's present value.
    fn renew(&mut self, stage: usize, value: &[f64]) -> Result<(), Failure> {
        let time = self.terms.times[self.terms.schedule.stages[stage].node];
        let anchor = Arc::new(Anchor {
            time,
            step: self.newton.step(),
            vector: value.to_vec(),
        });
        self.newton
            .linearise(&anchor, (self.terms, self.treatment), self.implicit)
    }
}

impl Stages for Iteration<'_, '_> {
    type Error = Failure;

    fn solve(&mut self, equation: &StageEquation<'_>, value: &mut [f64]) -> Result<(), Failure> {
        self.gather_fixed_terms(equation);
        self.converge(equation, value)
    }

    fn explicit_slope(
        &mut self,
        stage: usize,
        value: &[f64],
        rates: &mut [f64],
    ) -> Result<(), Failure> {
        if self.treatment == Treatment::Implicit {
            rates.fill(0.0);
        } else {
            let node = self.terms.schedule.stages[stage].explicit_node;
            react(
                self.implicit,
                (self.terms, &self.work.discretisation),
                node,
                value,
                rates,
            )?;
        }
        Ok(())
    }
}
