//! Newton's method for a stage, with a Jacobian that may be old and is inverted only approximately.
//!
//! It serves implicit reactions and transport, and diffusion that is too stiff for one solve.

mod convergence;

use std::sync::Arc;

use self::convergence::Contraction;
use super::conservation::Conservation;
use super::diffusion::DiffusionSolver;
use super::failure::Failure;
use super::preconditioner::{LEAST_RADIUS, LinearisationPoint, NewtonPreconditioner};
use super::splitting::ImplicitTerms;
use crate::error::DataError;
use crate::operator::{Operator, Rates, TransportOperator};
use crate::solution::{Discretisation, ErrorNorm, Tolerance};
use crate::time::{StageEquation, Stages};
use crate::transport::SpectralRadius;

/// The last correction may be this share of an adaptive step's tolerance. A larger one saves
/// corrections, and shows in the error estimate.
const SHARE_OF_TOLERANCE: f64 = 0.1;
/// Its share of a species' size where there is no tolerance, or where mass depends on it.
const PRECISE: f64 = 1e-10;

/// The vectors of Newton's method.
pub(super) struct Workspace {
    /// Measures a stage's value, with its last correction as the error.
    norm: ErrorNorm,
    /// The residual of the stage's equation, which each solve turns into its correction.
    correction: Vec<f64>,
    /// The terms of the stage's equation that do not depend on its value, other than transport.
    fixed: Vec<f64>,
    /// What `K` multiplies in that equation.
    diffused: Vec<f64>,
    /// The reaction and the source at the start of the step, if they are implicit.
    first_rates: Vec<f64>,
    conservation: Conservation,
    /// How many the last attempt took.
    pub corrections: usize,
    /// Whether it had to replace the Jacobian that it began with.
    pub has_renewed: bool,
    contraction: Contraction,
}

impl Workspace {
    pub fn new(discretisation: &Arc<Discretisation>, conservation: Conservation) -> Self {
        let vector = || vec![0.0; discretisation.len()];
        let tolerances = vec![Tolerance::Share(PRECISE); discretisation.species_count()];
        Self {
            norm: ErrorNorm::new(discretisation.clone(), tolerances),
            correction: vector(),
            fixed: vector(),
            diffused: vector(),
            first_rates: vector(),
            conservation,
            corrections: 0,
            has_renewed: false,
            contraction: Contraction::default(),
        }
    }
}

/// One attempt's stages.
pub(super) struct Newton<'i, 'a> {
    pub work: &'i mut Workspace,
    pub diffusion: &'i mut DiffusionSolver,
    pub operator: &'i Operator<'a>,
    pub rates: Rates<'i>,
    pub preconditioner: &'i mut NewtonPreconditioner,
    pub implicit: ImplicitTerms,
    /// The species' at the start of the step.
    pub sizes: &'i [f64],
}

impl Newton<'_, '_> {
    /// Prepares for a step from `start`. `tolerances` are empty with fixed steps.
    pub fn begin(&mut self, start: &[f64], tolerances: &[Tolerance]) -> Result<(), DataError> {
        let work = &mut *self.work;
        (work.corrections, work.has_renewed, work.contraction) = (0, false, Contraction::default());
        work.norm.tolerances.fill(Tolerance::Share(PRECISE));
        work.first_rates.fill(0.0);
        if self.implicit == ImplicitTerms::Diffusion {
            return Ok(());
        }
        let share = SHARE_OF_TOLERANCE * self.preconditioner.quality().max(1e-4);
        for (goal, tolerance) in work.norm.tolerances.iter_mut().zip(tolerances) {
            *goal = match *tolerance {
                Tolerance::Share(of_size) => Tolerance::Share(share * of_size),
                Tolerance::Given { absolute, relative } => Tolerance::Given {
                    absolute: share * absolute,
                    relative: (share * relative).max(1e-14),
                },
            };
        }
        if self.implicit == ImplicitTerms::All {
            self.operator.react([0; 2], start, &mut work.first_rates)?;
        }
        Ok(())
    }

    fn gather_fixed_terms(&mut self, equation: &StageEquation<'_>) {
        let Workspace {
            fixed, first_rates, ..
        } = &mut *self.work;
        let StageEquation {
            stage,
            shift,
            stiff_limit,
            known,
            ..
        } = *equation;
        for ((fixed, known), first) in fixed.iter_mut().zip(known).zip(first_rates) {
            *fixed = known - shift * stiff_limit * *first;
        }
        let all = 0..self.operator.discretisation.space.cells.len();
        self.operator
            .boundary
            .add(&all, stage, &[stiff_limit], shift, fixed);
    }

    /// Adds one correction to `value`, and measures both. Tells whether its linear solve has converged.
    fn correct(
        &mut self,
        equation: &StageEquation<'_>,
        value: &mut [f64],
        is_first: bool,
    ) -> Result<bool, Failure> {
        let (operator, shift) = (self.operator, equation.shift);
        let node = operator.schedule.stages[equation.stage].node;
        let Workspace {
            correction: rates,
            conservation,
            fixed,
            ..
        } = &mut *self.work;
        match self.implicit {
            ImplicitTerms::All => operator.react([equation.stage, node], value, rates)?,
            _ => rates.fill(0.0),
        }
        conservation.expect(
            |index| (fixed[index] - value[index]) + shift * rates[index],
            &[],
        );
        conservation.set_shape(|index| value[index].abs());
        operator.add_first_transport(-equation.stiff_limit, rates);
        operator.add_transport(Some(equation.stage), value, rates);
        // Corrections would then be too small to judge by.
        let has_slowed = |transport: &TransportOperator<'_>| {
            self.preconditioner
                .stiff_radius(shift)
                .is_some_and(|earlier| {
                    let has_fallen =
                        |now: &SpectralRadius| now.has_fallen(earlier, shift, LEAST_RADIUS);
                    operator
                        .comm()
                        .any(transport.radius(node, self.sizes, has_fallen))
                })
        };
        if is_first && operator.transport.as_ref().is_some_and(has_slowed) {
            log::debug!("renewing the Jacobian within a step, since transport has slowed");
            self.renew(equation.stage, value)?;
        }

        let Workspace {
            norm,
            correction,
            fixed,
            diffused,
            conservation,
            ..
        } = &mut *self.work;
        for ((residual, fixed), value) in correction.iter_mut().zip(fixed).zip(&*value) {
            *residual = (*fixed - value) + shift * *residual;
        }
        for ((diffused, value), start) in diffused.iter_mut().zip(&*value).zip(equation.start) {
            *diffused = value - equation.stiff_limit * start;
        }
        self.diffusion.add_to_residual(shift, correction, diffused);
        let conserve = |residual: &mut [f64]| conservation.enforce(residual);
        let is_solved = self
            .preconditioner
            .solve(self.diffusion, correction, conserve);
        for (value, correction) in value.iter_mut().zip(&*correction) {
            *value += correction;
        }
        norm.measure(value, correction, self.sizes);
        self.work.corrections += 1;
        Ok(is_solved)
    }

    /// Linearises at a stage's present value.
    fn renew(&mut self, stage: usize, value: &[f64]) -> Result<(), Failure> {
        let time = self.operator.times[self.operator.schedule.stages[stage].node];
        self.work.has_renewed = true;
        let point = Arc::new(LinearisationPoint {
            time,
            step: self.preconditioner.step(),
            vector: value.to_vec(),
            // Only transport renews a Jacobian, and a run that has any has no points.
            values: Vec::new(),
        });
        self.preconditioner
            .linearise(&point, (self.operator, self.implicit), self.diffusion)
    }
}

impl Stages for Newton<'_, '_> {
    type Error = Failure;

    fn solve(&mut self, equation: &StageEquation<'_>, value: &mut [f64]) -> Result<(), Failure> {
        self.gather_fixed_terms(equation);
        self.converge(equation, value)?;
        if let (Some(points), ImplicitTerms::All) = (&self.operator.points, self.implicit) {
            points.settle(equation.stage, value);
        }
        Ok(())
    }

    fn explicit_slope(
        &mut self,
        stage: usize,
        value: &[f64],
        rates: &mut [f64],
    ) -> Result<(), Failure> {
        if self.implicit == ImplicitTerms::All {
            rates.fill(0.0);
        } else {
            let node = self.operator.schedule.stages[stage].explicit_node;
            self.operator.react([stage, node], value, rates)?;
        }
        Ok(())
    }
}
