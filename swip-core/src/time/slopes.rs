//! The stages' slopes, portion by portion, and sums of them.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use swip_linear::simd::{Isa, vectorised};
use swip_linear::threads::awake;

use super::tableau::MAX_STAGES;

/// A sum over fewer entries is not worth sharing between threads.
const TASK_ENTRIES: usize = 16_384;

pub(super) struct Portion {
    pub range: Range<usize>,
    /// One after another, implicit and explicit in turn. Only one thread wants them at a time.
    slopes: Mutex<Vec<f64>>,
}

impl Portion {
    pub fn new(range: Range<usize>, stages: usize) -> Self {
        Self {
            slopes: Mutex::new(vec![0.0; 2 * stages * range.len()]),
            range,
        }
    }

    pub fn slopes(&self) -> MutexGuard<'_, Vec<f64>> {
        self.slopes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Copies a whole `slope` to its place among each portion's.
pub(super) fn store(portions: &[Portion], index: usize, slope: &[f64]) {
    for portion in portions {
        let len = portion.range.len();
        portion.slopes()[index * len..][..len].copy_from_slice(&slope[portion.range.clone()]);
    }
}

/// [`combine`] on a run of portions, which `out` covers. The `base` is a whole vector.
pub(super) fn combine_on(
    portions: &[Portion],
    mut out: &mut [f64],
    base: (f64, &[f64]),
    weights: (f64, &[f64]),
) {
    if portions.len() > 1 && out.len() > TASK_ENTRIES {
        let (first, second) = portions.split_at(portions.len() / 2);
        let (head, tail) = out.split_at_mut(second[0].range.start - first[0].range.start);
        awake::join(
            || combine_on(first, head, base, weights),
            || combine_on(second, tail, base, weights),
        );
        return;
    }
    for portion in portions {
        let own;
        (own, out) = out.split_at_mut(portion.range.len());
        combine(
            own,
            (base.0, &base.1[portion.range.clone()]),
            weights,
            &portion.slopes(),
        );
    }
}

/// `out = base.0·base.1 + scale·Σ weights[j]·slopes[j]`.
pub(super) fn combine(
    out: &mut [f64],
    base: (f64, &[f64]),
    (scale, weights): (f64, &[f64]),
    slopes: &[f64],
) {
    /// Sums of this many entries stay in registers.
    const RUN: usize = 48;

    let mut terms = arrayvec::ArrayVec::<(f64, &[f64]), { 2 * MAX_STAGES + 1 }>::new();
    // The base comes last, so that the small increments are summed before they meet the state.
    let all = weights
        .iter()
        .map(|weight| scale * weight)
        .zip(slopes.chunks_exact(out.len()))
        .chain([base]);
    terms.extend(all.filter(|&(weight, _)| weight != 0.0));

    let (runs, rest) = out.as_chunks_mut::<RUN>();
    vectorised!(|isa| {
        for (index, out) in runs.iter_mut().enumerate() {
            let mut sums = [0.0; RUN];
            for (weight, vector) in &terms {
                let run = &vector.as_chunks::<RUN>().0[index];
                isa.prefetch_near(run, 2 * size_of_val(run) as isize);
                for k in 0..RUN {
                    sums[k] += weight * run[k];
                }
            }
            *out = sums;
        }
    });
    rest.fill(0.0);
    for (weight, vector) in terms {
        add_scaled(rest, weight, &vector[runs.len() * RUN..]);
    }
}

#[inline(always)]
pub(super) fn add_scaled(out: &mut [f64], scale: f64, vector: &[f64]) {
    out.iter_mut()
        .zip(vector)
        .for_each(|(out, value)| *out += scale * value);
}
