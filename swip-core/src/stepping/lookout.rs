//! When the data are scanned for features that hide between the rules' points.

use super::breakpoints::{multiples, round_spacing};
use super::stepper::Stepper;
use crate::space::Scan;

/// At least this many scans lie between 0 and a target.
const SCANS: f64 = 8.0;

#[derive(Default)]
pub(crate) struct Lookout {
    scanned_until: f64,
}

impl Lookout {
    /// Starts again at the stepper's time.
    pub fn restart(&mut self, stepper: &mut Stepper<'_>) {
        self.scanned_until = stepper.progress.time;
        stepper
            .system
            .terms
            .scan(stepper.progress.time, Scan::WhereAnySpeciesIsConstant);
    }

    /// Scans ahead of the steps, so that they see a feature from its start.
    pub fn scan_until(&mut self, stepper: &mut Stepper<'_>, target: f64) {
        let (terms, from) = (&mut stepper.system.terms, self.scanned_until);
        if target <= from || !terms.has_data() {
            return;
        }
        for breakpoint in stepper.breakpoints.between(from, target) {
            let until = stepper.breakpoints.around(breakpoint)[1].min(target);
            terms.scan(breakpoint.midpoint(until), Scan::WhereAnySpeciesIsConstant);
        }
        for time in multiples(round_spacing(target / SCANS), from, target.next_up()) {
            terms.scan(time, Scan::WhereAllAreConstant);
        }
        self.scanned_until = target;
    }
}
