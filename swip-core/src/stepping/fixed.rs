//! Equal steps of at most a given size.

use super::breakpoints::TIME_RESOLUTION;
use super::stepper::Stepper;
use crate::Error;
use crate::system::MIXED_ERROR;
use crate::time::Integrator;

/// Relative to the solution, an error per step that is not worth any time.
const HARMLESS_ERROR: f64 = 1e-11;

#[derive(Clone, Copy)]
pub(crate) struct Fixed {
    largest: f64,
}

impl Fixed {
    /// Factorises for the step, in double precision if a trial step is more accurate than mixed.
    pub fn new(stepper: &mut Stepper<'_>, largest: f64) -> Result<Self, Error> {
        stepper.system.implicit.prepare(largest)?;
        // A trial that fails is left for the run itself to explain.
        let has_trial = stepper.system.is_mixed()
            && stepper.system.plan.tableau.embedded_order().is_some()
            && stepper.attempt(largest).is_ok();
        if has_trial && trial_is_too_accurate(&stepper.integrator, largest) {
            stepper.system.fall_back_to_double(largest)?;
        }
        Ok(Self { largest })
    }

    /// Takes one step towards `target`, if `judge` finds no fault with it.
    ///
    /// It depends only on the progress and the target, so a restored run takes the very same steps.
    pub fn step(
        self,
        stepper: &mut Stepper<'_>,
        target: f64,
        judge: impl FnOnce(&Stepper<'_>, f64) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (largest, time) = (self.largest, stepper.progress.time);
        let target = target.min(stepper.breakpoints.around(time)[1]);
        let (span, slack) = (target - time, TIME_RESOLUTION * target);
        let count = ((span - slack) / largest).ceil();
        if count < 1.0 {
            stepper.progress.time = target;
            return Ok(());
        }
        let fits =
            |step: &f64| (count * step - span).abs() <= slack * (1.0 + span / largest).min(100.0);
        let step = [largest, stepper.progress.controller.step]
            .into_iter()
            .find(fits)
            .unwrap_or(span / count);
        stepper.attempt(step)?;
        judge(stepper, step)?;
        stepper.progress.controller.step = step;
        // Counting back from the target keeps rounding errors from adding up.
        stepper.commit(target - (count - 1.0) * step);
        Ok(())
    }
}

fn trial_is_too_accurate(integrator: &Integrator, step: f64) -> bool {
    let (state, result) = (&integrator.state, &integrator.result);
    let mut estimate = vec![0.0; state.len()];
    integrator.estimate_error(step, &mut estimate);
    let norm = |entry: &dyn Fn(usize) -> f64| {
        (0..state.len())
            .map(|i| entry(i).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let added = MIXED_ERROR * norm(&|i| result[i] - state[i]);
    added > norm(&|i| estimate[i]).max(HARMLESS_ERROR * norm(&|i| result[i]))
}
