//! Noticing that the solution has left the domain of a term, or gone through one of its poles.

use super::{Check, Verdict};
use crate::Error;
use crate::diagnosis::{PoleWatch, excess, explain};
use crate::reaction::Fault;
use crate::run::{Progress, Run};

/// A species whose range grows by this factor in one step was at rest before it.
const SETTING_OUT: f64 = 100.0;

pub(super) struct Domain {
    poles: Option<PoleWatch>,
    /// The fault that the state was excused for, and that of the attempt's result.
    excused: Option<Fault>,
    excused_next: Option<Fault>,
}

impl Check for Domain {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        self.examine(run).into()
    }

    fn commit(&mut self, _: &mut Progress) {
        self.excused = self.excused_next.take();
        self.poles.iter_mut().for_each(PoleWatch::advance);
    }
}

impl Domain {
    pub fn new(run: &Run<'_>) -> Self {
        let mut poles = PoleWatch::new(&run.operator);
        if let Some(poles) = &mut poles {
            poles.record(&run.operator, run.progress.time, &run.integrator.state);
            poles.advance();
        }
        Self {
            poles,
            excused: None,
            excused_next: None,
        }
    }

    fn examine(&mut self, run: &Run<'_>) -> Result<(), Error> {
        let (operator, extents, (time, state)) =
            (&run.operator, &run.arrival.extents, run.arrived());
        let is_inside_step = run.attempt.passes_target();
        self.excused_next = None;
        // A restored run has forgotten any excuse, but the user has seen that solution already.
        let is_shown = run.attempt.reached == Some(time);
        if is_inside_step && (is_shown || self.excused.is_some()) {
            return Ok(());
        }
        if let Some(poles) = self.poles.as_mut().filter(|_| !is_inside_step) {
            poles.record(operator, time, state);
            if let Some(fault) = operator
                .comm()
                .first(poles.crossed(run.discretisation(), extents))
            {
                return Err(explain(operator, fault));
            }
        }
        let Some(fault) = excess(operator, run.arrival(), extents)? else {
            return Ok(());
        };
        // A species that rested at an edge has no range yet, and the step in which a source switches
        // on can push it the wrong way.
        let mut ranges = extents.iter().zip(&run.progress.extents);
        let has_set_out =
            ranges.any(|(now, before)| now[1] - now[0] > SETTING_OUT * (before[1] - before[0]));
        if has_set_out && self.excused.is_none() {
            self.excused_next = Some(fault);
            return Ok(());
        }
        Err(explain(operator, self.excused.clone().unwrap_or(fault)))
    }
}
