//! When the data are scanned for features that hide between the quadrature points.

use crate::run::{Run, multiples, round_spacing};
use crate::space::Scan;

/// At least this many scans lie between 0 and a target. More would find shorter-lived features, and
/// each costs several projections of the data.
const SCANS: f64 = 8.0;

#[derive(Default)]
pub(super) struct DataScan {
    scanned_until: f64,
}

impl DataScan {
    /// Starts again at the run's time.
    pub fn restart(&mut self, run: &mut Run<'_>) {
        self.scanned_until = run.progress.time;
        run.operator
            .scan(run.progress.time, Scan::WhereAnySpeciesIsConstant);
    }

    /// Scans ahead of the steps, so that they see a feature from its start.
    pub fn until(&mut self, run: &mut Run<'_>, target: f64) {
        let (operator, from) = (&mut run.operator, self.scanned_until);
        if target <= from || !operator.has_data {
            return;
        }
        for breakpoint in run.breakpoints.between(from, target) {
            let until = run.breakpoints.around(breakpoint)[1].min(target);
            operator.scan(breakpoint.midpoint(until), Scan::WhereAnySpeciesIsConstant);
        }
        for time in multiples(round_spacing(target / SCANS), from, target.next_up()) {
            operator.scan(time, Scan::WhereAllAreConstant);
        }
        self.scanned_until = target;
    }
}
