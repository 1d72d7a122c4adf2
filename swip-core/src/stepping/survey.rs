//! When the data are surveyed.

use super::Stepper;
use crate::run::{Run, TIME_RESOLUTION, multiples, round_spacing};
use crate::space::Scan;

/// At least this many scans lie between 0 and a target. More would find shorter-lived specks, and
/// each costs several projections of the data.
const SCANS: f64 = 8.0;

impl Stepper<'_> {
    /// Surveys the way to a new target, so that the steps see each feature from its start. Each
    /// target gets a survey of its own, since the data may change between calls.
    pub(super) fn survey(&mut self, target: f64) {
        let now = self.run.time();
        let Run {
            operator,
            breakpoints,
            progress,
            attempt,
            ..
        } = &mut self.run;
        let (survey, space) = (&mut operator.survey, &operator.discretisation.space);
        let [last_from, last_target] = survey.findings.span;
        let is_same_way = last_target == target && last_from <= now;
        if !operator.has_data || (is_same_way && survey.suspects.is_some()) {
            return;
        }
        // A restored run repeats the survey that it was saved in, for the sake of its suspects.
        let from = if is_same_way { last_from } else { now };
        let known_spots = survey.findings.spots.all().len();
        let mut jumps = survey.probe(space, [from, target]);
        jumps.retain(|&jump| {
            let is_declared = |time: &f64| (time - jump).abs() <= TIME_RESOLUTION * jump;
            jump > now
                && !breakpoints.around(jump).iter().any(is_declared)
                && survey
                    .findings
                    .jumps
                    .binary_search_by(|known| known.total_cmp(&jump))
                    .is_err()
        });

        let mut scans = Vec::from_iter(
            jumps
                .iter()
                .map(|&jump| (jump, Scan::WhereAllAreConstant, true)),
        );
        for breakpoint in breakpoints.between(from, target) {
            let until = breakpoints.around(breakpoint)[1].min(target);
            scans.push((
                breakpoint.midpoint(until),
                Scan::WhereAnySpeciesIsConstant,
                true,
            ));
        }
        let regular = multiples(round_spacing(target / SCANS), from, target.next_up());
        scans.extend(regular.map(|time| (time, Scan::WhereAllAreConstant, false)));
        for &(time, scan, happens) in &scans {
            survey.scan(space, time, scan, happens);
        }

        let has_new_spots = survey.findings.spots.all().len() > known_spots;
        let is_attempt_stale =
            has_new_spots || jumps.first().is_some_and(|&jump| jump <= attempt.step.end);
        for jump in &jumps {
            log::debug!("t = {now:e}: the data will jump at {jump:e}");
        }
        // Of the jumps that have been passed, only the last still bounds a step's data.
        let known = &mut survey.findings.jumps;
        known.drain(
            ..known
                .partition_point(|&jump| jump <= progress.time)
                .saturating_sub(1),
        );
        known.extend(jumps);
        known.sort_by(f64::total_cmp);
        if has_new_spots || !scans.is_empty() {
            operator.watch_spots(false);
        }
        if is_attempt_stale {
            self.commit_shown_part();
        }
    }
}
