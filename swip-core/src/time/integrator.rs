//! One Runge–Kutta step, in one sweep over the mesh per stage.

use std::sync::Arc;

use swip_linear::communicator::Message;
use swip_linear::simd::vectorised;
use swip_linear::{Layout, Stiffness, Unknowns};

use super::plan::{Plan, Stage};
use super::slopes::{Portion, add_scaled, combine, combine_on, store};
use super::tableau::MAX_STAGES;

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
    /// The start of the step plus what the earlier stages contribute.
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
    /// The end of the last attempt. The stages are solved in place in it, to stay in the cache.
    pub result: Vec<f64>,
    /// The last attempt's error estimate; empty with fixed steps.
    pub error: Vec<f64>,
    portions: Vec<Portion>,
    /// A slope on the whole mesh, on its way to the portions; empty until a step needs it.
    slope: Vec<f64>,
    /// See [`StageEquation::known`]; empty until a step needs it.
    known: Vec<f64>,
}

impl Integrator {
    pub fn new(plan: Arc<Plan>, layout: &Layout, unknowns: &Unknowns, state: Vec<f64>) -> Self {
        let portion = |cells: &std::ops::Range<usize>| {
            Portion::new(unknowns.of_cells(cells.clone()), plan.stages.len())
        };
        Self {
            portions: layout.portions.iter().map(portion).collect(),
            result: state.clone(),
            error: Vec::new(),
            slope: Vec::new(),
            known: Vec::new(),
            state,
            plan,
        }
    }

    /// How many vectors `new` holds.
    pub fn vector_count(plan: &Plan) -> usize {
        2 + 2 * plan.stages.len()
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
            slope: coupled,
            ..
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
                    let mut local = PortionWork {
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
                coupled.clear();
                coupled.resize(result.len(), 0.0);
                terms.add_coupled(index - 1, result, coupled);
                stiffness.sweep(
                    None,
                    result,
                    &|portion, vector| visit(portion, vector, [false, true], coupled),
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
        let Self {
            plan,
            state,
            result,
            portions,
            slope,
            known,
            ..
        } = self;
        let advance = |out: &mut [f64], weights: &[f64]| {
            combine_on(portions, out, (1.0, state), (step, weights));
        };
        slope.resize(state.len(), 0.0);
        known.resize(state.len(), 0.0);
        for (i, stage) in plan.stages.iter().enumerate() {
            advance(result, &stage.prediction);
            if stage.shift.is_some() {
                let shift = stage.diagonal * step;
                advance(known, &stage.value[..2 * i]);
                let equation = StageEquation {
                    stage: i,
                    shift,
                    stiff_limit: stage.stiff_limit,
                    start: state,
                    known,
                };
                solver.solve(&equation, result)?;
                for ((slope, value), known) in slope.iter_mut().zip(&*result).zip(&*known) {
                    *slope = (value - known) / shift;
                }
            } else {
                slope.fill(0.0);
            }
            store(portions, 2 * i, slope);
            solver.explicit_slope(i, result, slope)?;
            store(portions, 2 * i + 1, slope);
        }
        advance(result, &plan.update);
        Ok(())
    }

    /// Sets [`error`](Self::error) to the last attempt's result less that of the embedded scheme.
    pub fn estimate_error(&mut self, step: f64) {
        let weights = self.plan.error.as_deref().unwrap_or_default();
        self.error.resize(self.state.len(), 0.0);
        combine_on(
            &self.portions,
            &mut self.error,
            (0.0, &self.state),
            (step, weights),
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
        combine_on(&self.portions, out, (1.0, &self.state), (step, &weights));
    }

    /// The time derivative of that solution. A scheme that skips a slope gives the step's secant.
    pub fn derivative(&self, theta: f64) -> Vec<f64> {
        let (plan, mut out) = (&self.plan, vec![0.0; self.state.len()]);
        let mut weights = plan.update.clone();
        if plan.has_dense_output() {
            for (i, weight) in weights.iter_mut().enumerate() {
                *weight += plan.dense.bend(i / 2, theta);
            }
        }
        combine_on(
            &self.portions,
            &mut out,
            (0.0, &self.state),
            (1.0, &weights),
        );
        out
    }
}

/// The work of a sweep on one portion.
struct PortionWork<'a, T> {
    terms: &'a T,
    portion: usize,
    step: f64,
    state: &'a [f64],
    slopes: &'a mut [f64],
    vector: &'a mut [f64],
}

impl<T: Terms> PortionWork<'_, T> {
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
