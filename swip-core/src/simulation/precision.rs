//! Choosing between mixed and double precision.

use super::engine::Engine;
use super::settings::Settings;
use crate::Error;
use crate::linear::Accuracy;
use crate::reaction::{DOUBLE_MAGNIFICATION, MIXED_MAGNIFICATION};

/// A factor this small stays in the caches, so fewer bits would gain little.
const SMALL_FACTOR_BYTES: u64 = 8 << 20;
/// What mixed precision typically adds to a step, relative to the step's change.
const MIXED_ERROR: f64 = 1e-6;
/// Relative to the solution, an error per step that is not worth any time.
const HARMLESS_ERROR: f64 = 1e-11;

/// How precisely the implicit stages are solved. Arithmetic is always in `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Each tile of the factor is stored in as few bits as give a step's *change* to five or six
    /// digits, so stiff problems keep more bits.
    ///
    /// It falls back to `Double` where that error would show: for tolerances under 10⁻⁶, and when
    /// a trial step's own error estimate is smaller. Small problems get `Double` too.
    #[default]
    Mixed,
    /// Full double precision, as for mass balances to more than six digits.
    Double,
}

/// `full_factor` is the bytes of a factor in double precision.
pub(super) fn first_choice(settings: &Settings, species: usize, full_factor: u64) -> Accuracy {
    let is_tight = settings
        .tolerances(species)
        .is_some_and(|all| all.iter().any(|[_, relative]| *relative < MIXED_ERROR));
    if settings.precision == Precision::Double || is_tight || full_factor <= SMALL_FACTOR_BYTES {
        Accuracy::DOUBLE
    } else {
        Accuracy::MIXED
    }
}

/// What the reaction's quadrature may do to rounding errors. It stays if the factor's accuracy is
/// raised later: only a state far from resolved would notice.
pub(super) fn magnification(first_choice: Accuracy) -> f64 {
    if first_choice == Accuracy::MIXED {
        MIXED_MAGNIFICATION
    } else {
        DOUBLE_MAGNIFICATION
    }
}

impl Engine<'_> {
    /// Factorises for fixed steps, in double precision if a trial step is more accurate than mixed.
    pub(super) fn prepare_fixed_steps(&mut self, step: f64) -> Result<(), Error> {
        self.system.implicit.prepare(step)?;
        // A trial that fails is left for the run itself to explain.
        let has_trial = self.system.implicit.accuracy == Accuracy::MIXED
            && self.embedded_order > 0
            && self.attempt(step).is_ok();
        if has_trial && self.trial_is_too_accurate(step) {
            self.system.budget.check(Accuracy::DOUBLE)?;
            (self.system.implicit.accuracy, self.system.implicit.step) = (Accuracy::DOUBLE, None);
            self.system.implicit.prepare(step)?;
        }
        Ok(())
    }

    fn trial_is_too_accurate(&self, step: f64) -> bool {
        let (state, result) = (&self.integrator.state, &self.integrator.result);
        let mut estimate = vec![0.0; state.len()];
        self.integrator.estimate_error(step, &mut estimate);
        let norm = |entry: &dyn Fn(usize) -> f64| {
            (0..state.len())
                .map(|i| entry(i).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let added = MIXED_ERROR * norm(&|i| result[i] - state[i]);
        added > norm(&|i| estimate[i]).max(HARMLESS_ERROR * norm(&|i| result[i]))
    }
}
