//! One Runge–Kutta step, in one sweep over the mesh per stage.

use std::sync::Arc;

use super::plan::{Plan, Stage};
use super::slopes::{Portion, add_scaled, combine, combine_on};
use super::tableau::MAX_STAGES;
use swip_linear::communicator::Message;
use swip_linear::simd::vectorised;
use swip_linear::{Layout, Stiffness};

/// The terms of `w' = −K·w + b(t) + G(w, t)` other than `K`, ready for one particular step. Vectors
/// cover one of the layout's portions.
pub(crate) trait Terms: Sync {
    type Error: Send + Message;

    /// Whether `G` has a part that needs the neighbours' values.
    fn couples_cells(&self) -> bool;

    /// Adds that part of a stage's `G`, on the whole mesh.
    fn add_coupled(&self, stage: usize, state: &[f64], rates: &mut [f64]);

    /// Adds `scale` times a stage's `b`, less the earlier stages' weighted by `predictor`.
    fn add_load(
        &self,
        portion: usize,
        stage: usize,
        predictor: &[f64],
        scale: f64,
        vector: &mut [f64],
    );

    /// Sets `rates` to a stage's `G`.
    fn react(
        &self,
        portion: usize,
        stage: usize,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), Self::Error>;
}

/// `W = known + s·(F(W) − stiff_limit·F(w))`, for the implicit terms `F` and the step's start `w`.
#[derive(Clone, Copy)]
pub(crate) struct StageEquation<'e> {
    pub stage: usize,
    pub shift: f64,
    pub stiff_limit: f64,
    pub start: &'e [f64],
    pub known: &'e [f64],
}

/// Solves the stages of one step by iteration.
pub(crate) trait Stages {
    type Error;

    /// Improves the guess in `value` until it solves the equation.
    fn solve(&mut self, equation: &StageEquation<'_>, value: &mut [f64])
    -> Result<(), Self::Error>;

    /// Sets `rates` to a stage's explicit terms.
    fn explicit_slope(
        &mut self,
        stage: usize,
        value: &[f64],
        rates: &mut [f64],
    ) -> Result<(), Self::Error>;
}

pub(crate) struct Integrator {
    plan: Arc<Plan>,
    pub state: Vec<f64>,
    /// What the sweeps work on. After an attempt, its result.
    pub result: Vec<f64>,
    portions: Vec<Portion>,
    /// For terms that need a whole vector.
    spare: Vec<f64>,
}

impl Integrator {
    /// `width` is the number of coefficients per cell.
    pub fn new(plan: Arc<Plan>, layout: &Layout, width: usize, state: Vec<f64>) -> Self {
        let portion = |cells: &std::ops::Range<usize>| {
            Portion::new(cells.start * width..cells.end * width, plan.stages.len())
        };
        Self {
            portions: layout.portions.iter().map(portion).collect(),
            result: state.clone(),
            spare: Vec::new(),
            state,
            plan,
        }
    }

    /// How many vectors `new` holds.
    pub fn vector_count(plan: &Plan) -> usize {
        2 + 2 * plan.stages.len()
    }

    /// Makes the last attempt's result the state.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.state, &mut self.result);
    }

    /// Takes a step without changing the state. `stiffness` holds the factors for this step.
    pub fn attempt<T: Terms>(
        &mut self,
        stiffness: &mut Stiffness,
        terms: &T,
        step: f64,
    ) -> Result<(), T::Error> {
        let Self {
            plan,
            state,
            result,
            portions,
            spare,
        } = self;
        // Each sweep ends one stage and begins the next.
        for index in 0..=plan.stages.len() {
            let (ending, beginning) = (
                index.checked_sub(1).map(|i| &plan.stages[i]),
                plan.stages.get(index),
            );
            if ending.is_some_and(|stage| stage.shift.is_none()) {
                stiffness.apply_negated(result);
            }
            let visit =
                |portion: usize, vector: &mut [f64], [ends, begins]: [bool; 2], coupled: &[f64]| {
                    let range = portions[portion].range.clone();
                    let (state, mut slopes) = (&state[range.clone()], portions[portion].slopes());
                    if !coupled.is_empty() {
                        add_scaled(
                            &mut slopes[(2 * index - 1) * range.len()..],
                            1.0,
                            &coupled[range],
                        );
                    }
                    let mut local = Local {
                        terms,
                        portion,
                        step,
                        state,
                        slopes: &mut slopes,
                        vector,
                    };
                    if let Some(stage) = ending.filter(|_| ends) {
                        local.end(index - 1, stage)?;
                    }
                    match beginning {
                        _ if !begins => {}
                        Some(stage) => local.begin(index, stage),
                        None => combine(
                            local.vector,
                            (1.0, state),
                            (step, &plan.update),
                            local.slopes,
                        ),
                    }
                    Ok(())
                };
            let [finish, start] =
                [ending, beginning].map(|stage| stage.and_then(|stage| stage.shift));
            if terms.couples_cells() && ending.is_some_and(|stage| stage.needs_explicit_slope) {
                stiffness.sweep(
                    finish,
                    result,
                    &|portion, vector| visit(portion, vector, [true, false], &[]),
                    None,
                )?;
                spare.clear();
                spare.resize(result.len(), 0.0);
                terms.add_coupled(index - 1, result, spare);
                stiffness.sweep(
                    None,
                    result,
                    &|portion, vector| visit(portion, vector, [false, true], spare),
                    start,
                )?;
            } else {
                stiffness.sweep(
                    finish,
                    result,
                    &|portion, vector| visit(portion, vector, [true; 2], &[]),
                    start,
                )?;
            }
        }
        Ok(())
    }

    /// Like [`attempt`](Self::attempt), for a plan that [suits any stiffness](Plan::suits_any_stiffness).
    ///
    /// In a very stiff step the first slope `F(w)` is huge, and later ones cancel it, which would cost
    /// all digits. So each slope is kept less its stiff limit's multiple of the first. That leaves
    /// every sum of them as it is.
    pub fn attempt_by_stages<S: Stages>(
        &mut self,
        solver: &mut S,
        step: f64,
    ) -> Result<(), S::Error> {
        let [mut value, mut other] = [&mut self.result, &mut self.spare].map(std::mem::take);
        other.resize(value.len(), 0.0);
        let outcome = self
            .plan
            .stages
            .iter()
            .enumerate()
            .try_for_each(|(i, stage)| {
                self.combine_all(&mut value, 1.0, (step, &stage.prediction));
                if stage.shift.is_some() {
                    let shift = stage.diagonal * step;
                    self.combine_all(&mut other, 1.0, (step, &stage.value[..2 * i]));
                    let equation = StageEquation {
                        stage: i,
                        shift,
                        stiff_limit: stage.stiff_limit,
                        start: &self.state,
                        known: &other,
                    };
                    solver.solve(&equation, &mut value)?;
                    other
                        .iter_mut()
                        .zip(&value)
                        .for_each(|(known, value)| *known = (value - *known) / shift);
                } else {
                    other.fill(0.0);
                }
                self.store_slope(2 * i, &other);
                solver.explicit_slope(i, &value, &mut other)?;
                self.store_slope(2 * i + 1, &other);
                Ok(())
            });
        self.combine_all(&mut value, 1.0, (step, &self.plan.update));
        (self.result, self.spare) = (value, other);
        outcome
    }

    fn store_slope(&self, index: usize, slope: &[f64]) {
        for portion in &self.portions {
            let len = portion.range.len();
            portion.slopes()[index * len..][..len].copy_from_slice(&slope[portion.range.clone()]);
        }
    }

    /// The last attempt's error estimate, if the scheme has one.
    pub fn estimate_error(&self, step: f64, out: &mut [f64]) {
        self.combine_all(
            out,
            0.0,
            (step, self.plan.error.as_deref().unwrap_or_default()),
        );
    }

    /// The solution at the fraction `theta` of the last attempt.
    pub fn interpolate(&self, step: f64, theta: f64, out: &mut [f64]) {
        let Plan { tableau, dense, .. } = &*self.plan;
        let mut weights = [0.0; 2 * MAX_STAGES];
        for (i, weight) in weights.iter_mut().enumerate().take(2 * tableau.stages()) {
            *weight = dense.weight(
                [&tableau.implicit.b, &tableau.explicit.b][i % 2],
                i / 2,
                theta,
            );
        }
        self.combine_all(out, 1.0, (step, &weights));
    }

    fn combine_all(&self, out: &mut [f64], state_weight: f64, weights: (f64, &[f64])) {
        combine_on(&self.portions, out, (state_weight, &self.state), weights);
    }
}

/// The work of a sweep on one portion.
struct Local<'a, T> {
    terms: &'a T,
    portion: usize,
    step: f64,
    state: &'a [f64],
    slopes: &'a mut [f64],
    vector: &'a mut [f64],
}

impl<T: Terms> Local<'_, T> {
    /// Leaves the residual of the stage's prediction in the vector, or the value of an explicit stage.
    ///
    /// The stage's slope is `predicted + (correction − residual)/s`, where the load cancels out.
    /// All but the correction is stored now.
    fn begin(&mut self, i: usize, stage: &Stage) {
        let (earlier, slope) =
            self.slopes[..(2 * i + 1) * self.state.len()].split_at_mut(2 * i * self.state.len());
        combine(
            self.vector,
            (stage.state_weight, self.state),
            (self.step, &stage.residual),
            earlier,
        );
        if stage.shift.is_some() {
            let s = stage.diagonal * self.step;
            combine(
                slope,
                (-1.0 / s, self.vector),
                (1.0, &stage.predicted_slope),
                earlier,
            );
            self.terms
                .add_load(self.portion, i, &stage.predictor, s, self.vector);
        }
    }

    /// Takes the correction from the vector, or `−K·W` for an explicit stage, and completes both slopes.
    fn end(&mut self, i: usize, stage: &Stage) -> Result<(), T::Error> {
        let len = self.state.len();
        let slope = &mut self.slopes[2 * i * len..][..len];
        if stage.shift.is_some() {
            vectorised!(|_isa| add_scaled(slope, 1.0 / (stage.diagonal * self.step), self.vector));
        } else {
            slope.copy_from_slice(self.vector);
            self.terms.add_load(self.portion, i, &[], 1.0, slope);
        }
        if stage.needs_explicit_slope {
            combine(
                self.vector,
                (1.0, self.state),
                (self.step, &stage.value),
                self.slopes,
            );
            let rates = &mut self.slopes[(2 * i + 1) * len..][..len];
            self.terms.react(self.portion, i, self.vector, rates)?;
        }
        Ok(())
    }
}
