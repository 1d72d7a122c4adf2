//! One Runge–Kutta step, in one pass over the vectors and one solve per stage.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use super::plan::{Plan, Stage};
use super::tableau::MAX_STAGES;
use crate::simd::{Isa, LANES, Lanes, vectorised};

/// `w' = −K·w + b(t) + G(w, t)`, ready for one particular step.
pub(crate) trait System: Sync {
    type Error: Send;

    /// Replaces the residual `r` of a stage's prediction by `(I + s·K)⁻¹(r + s·Δb)`, where `Δb` is
    /// the stage's load less its prediction.
    fn solve(&mut self, stage: usize, vector: &mut [f64]);

    /// Replaces a stage's value `W` by `−K·W + b`.
    fn diffuse(&mut self, stage: usize, vector: &mut [f64]);

    /// `G` on one chunk.
    fn react(
        &self,
        chunk: usize,
        time: f64,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), Self::Error>;
}

/// The vectors of a step, padded to whole chunks.
pub(crate) struct Integrator {
    plan: Arc<Plan>,
    chunk_len: usize,
    state: Vec<Lanes>,
    /// Each stage's value in turn, and at last the step's result.
    next: Vec<Lanes>,
    /// What the solves work on, and at last the error estimate.
    work: Vec<Lanes>,
    /// By chunk, then by slope.
    slopes: Vec<Lanes>,
}

/// The last attempt.
pub(crate) struct Trial<'a> {
    pub state: &'a [f64],
    pub result: &'a mut [f64],
    /// Meaningful if an estimate was asked for.
    pub error: &'a [f64],
}

struct Chunk<'a> {
    step: f64,
    state: &'a [Lanes],
    next: &'a mut [Lanes],
    work: &'a mut [Lanes],
    slopes: &'a mut [Lanes],
}

impl Integrator {
    /// `chunk_len` is a multiple of the SIMD width.
    pub fn new(plan: Arc<Plan>, chunks: usize, chunk_len: usize) -> Self {
        let chunk_len = chunk_len / LANES;
        let vectors = |count: usize| vec![Lanes::ZERO; count * chunks * chunk_len];
        let slopes = vectors(2 * plan.stages.len());
        Self {
            plan,
            chunk_len,
            state: vectors(1),
            next: vectors(1),
            work: vectors(1),
            slopes,
        }
    }

    /// How many vectors `new` allocates.
    pub fn vector_count(plan: &Plan) -> usize {
        3 + 2 * plan.stages.len()
    }

    pub fn state(&self) -> &[f64] {
        cast_slice(&self.state)
    }

    pub fn state_mut(&mut self) -> &mut [f64] {
        cast_slice_mut(&mut self.state)
    }

    pub fn trial(&mut self) -> Trial<'_> {
        Trial {
            state: cast_slice(&self.state),
            result: cast_slice_mut(&mut self.next),
            error: cast_slice(&self.work),
        }
    }

    /// Makes the last attempt's result the state.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.state, &mut self.next);
    }

    /// Takes a step without changing the state.
    pub fn attempt<S: System>(
        &mut self,
        system: &mut S,
        time: f64,
        step: f64,
        estimate_error: bool,
    ) -> Result<(), S::Error> {
        let plan = self.plan.clone();
        self.each_chunk(step, |_, mut chunk| {
            chunk.predict(0, &plan.stages[0]);
            Ok(())
        })?;
        for (i, stage) in plan.stages.iter().enumerate() {
            if stage.diagonal > 0.0 {
                system.solve(i, cast_slice_mut(&mut self.work));
            } else {
                system.diffuse(i, cast_slice_mut(&mut self.work));
            }
            let system = &*system;
            self.each_chunk(step, |index, mut chunk| {
                chunk.correct(i, stage);
                if stage.needs_explicit_slope {
                    let rates =
                        &mut chunk.slopes[(2 * i + 1) * chunk.state.len()..][..chunk.state.len()];
                    system.react(
                        index,
                        time + stage.explicit_node * step,
                        cast_slice(chunk.next),
                        cast_slice_mut(rates),
                    )?;
                }
                match plan.stages.get(i + 1) {
                    Some(next) => chunk.predict(i + 1, next),
                    None => chunk.finish(&plan, estimate_error),
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The solution at the fraction `theta` of the last attempt.
    pub fn interpolate(&self, step: f64, theta: f64, out: &mut [Lanes]) {
        let Plan { tableau, dense, .. } = &*self.plan;
        let mut weights = [0.0; 2 * MAX_STAGES];
        for (i, weight) in weights.iter_mut().enumerate().take(2 * tableau.stages()) {
            *weight = dense.weight(
                [&tableau.implicit.b, &tableau.explicit.b][i % 2],
                i / 2,
                theta,
            );
        }
        let slopes = self.slopes.chunks(self.chunk_len * 2 * tableau.stages());
        for ((out, state), slopes) in out
            .chunks_mut(self.chunk_len)
            .zip(self.state.chunks(self.chunk_len))
            .zip(slopes)
        {
            combine(out, (1.0, state), (step, &weights), slopes);
        }
    }

    /// Fails with the error of the first chunk that has one, whatever the threads do.
    fn each_chunk<E: Send>(
        &mut self,
        step: f64,
        visit: impl Fn(usize, Chunk<'_>) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let len = self.chunk_len;
        let vectors = (
            self.state.par_chunks(len),
            self.next.par_chunks_mut(len),
            self.work.par_chunks_mut(len),
            self.slopes.par_chunks_mut(len * 2 * self.plan.stages.len()),
        );
        let chunks = vectors
            .into_par_iter()
            .with_min_len(2)
            .with_max_len(3)
            .enumerate();
        chunks
            .map(|(index, (state, next, work, slopes))| {
                visit(
                    index,
                    Chunk {
                        step,
                        state,
                        next,
                        work,
                        slopes,
                    },
                )
            })
            .reduce(|| Ok(()), Result::and)
    }
}

impl Chunk<'_> {
    /// The earlier slopes, and the implicit slope of stage `i`.
    fn split_slopes(slopes: &mut [Lanes], len: usize, i: usize) -> (&[Lanes], &mut [Lanes]) {
        let (earlier, rest) = slopes.split_at_mut(2 * i * len);
        (earlier, &mut rest[..len])
    }

    /// The stage's slope is `predicted + (correction − residual)/s`; this stores all but the correction.
    fn predict(&mut self, i: usize, stage: &Stage) {
        let (earlier, slope) = Self::split_slopes(self.slopes, self.state.len(), i);
        combine(
            self.work,
            (stage.state_weight, self.state),
            (self.step, &stage.residual),
            earlier,
        );
        if stage.diagonal > 0.0 {
            combine(
                slope,
                (-1.0 / (stage.diagonal * self.step), self.work),
                (1.0, &stage.predicted_slope),
                earlier,
            );
        }
    }

    fn correct(&mut self, i: usize, stage: &Stage) {
        let (_, slope) = Self::split_slopes(self.slopes, self.state.len(), i);
        if stage.diagonal > 0.0 {
            vectorised!(|isa| add_scaled(
                isa,
                slope,
                1.0 / (stage.diagonal * self.step),
                self.work
            ));
        } else {
            slope.copy_from_slice(self.work);
        }
        combine(
            self.next,
            (1.0, self.state),
            (self.step, &stage.value),
            self.slopes,
        );
    }

    fn finish(&mut self, plan: &Plan, estimate_error: bool) {
        combine(
            self.next,
            (1.0, self.state),
            (self.step, &plan.update),
            self.slopes,
        );
        if let Some(error) = plan.error.as_ref().filter(|_| estimate_error) {
            combine(
                self.work,
                (0.0, self.state),
                (self.step, error),
                self.slopes,
            );
        }
    }
}

/// `out = base.0·base.1 + scale·Σ weights[j]·slopes[j]`.
fn combine(
    out: &mut [Lanes],
    base: (f64, &[Lanes]),
    (scale, weights): (f64, &[f64]),
    slopes: &[Lanes],
) {
    vectorised!(|isa| {
        out.fill(Lanes::ZERO);
        for (&weight, slope) in weights.iter().zip(slopes.chunks_exact(out.len())) {
            add_scaled(isa, out, scale * weight, slope);
        }
        // Last, so that the small increments are summed before they meet the state.
        add_scaled(isa, out, base.0, base.1);
    });
}

#[inline(always)]
fn add_scaled(isa: impl Isa, out: &mut [Lanes], scale: f64, vector: &[Lanes]) {
    if scale != 0.0 {
        for (out, &value) in out.iter_mut().zip(vector) {
            *out = isa.mul_add(isa.splat(scale), value, *out);
        }
    }
}
