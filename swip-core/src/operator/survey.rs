//! The survey of all of a problem's data, and what a run remembers of it.

use std::sync::Arc;

use swip_linear::communicator::Communicator;

use super::Operator;
use super::history::Interpolation;
use crate::data::{BoundaryLoad, Source};
use crate::reaction::Inputs;
use crate::space::{
    Detail, Field, Scan, Space, Spots, Subject, Support, Suspect, general_exactness,
};
use crate::transport::Velocity;

/// The probes of one function between 0 and a target. A pulse that fills the share `s` of the
/// place and time escapes them with a chance of at most `exp(−s·PROBES)`, which is 3·10⁻⁵ for
/// `s` = 10⁻⁵. Each costs one call of the function.
const PROBES: f64 = (1 << 20) as f64;
/// At a point, so many leave no gap of 10⁻⁵ of the time.
const PROBES_AT_POINT: f64 = (1 << 18) as f64;

/// The subjects that have spots. Checkpoints store these numbers, and each boundary rule has the next.
const SOURCE: usize = 0;
const INPUTS: usize = 1;
const FIRST_RULE: usize = 2;

/// A suspect may miss the polynomial through a step's nodes by this share of their range. A lower
/// share sees fainter pulses, and ends steps where smooth data have an inflection.
const MISS: f64 = 0.01;

pub(crate) struct Survey<'a> {
    subjects: Vec<Subject<'a>>,
    pub findings: Findings,
    /// This process's own, each with the index of its subject, in the order of time. None until the
    /// findings' span has been surveyed; a checkpoint does not hold them.
    pub suspects: Option<Vec<(usize, Suspect)>>,
}

/// It is the same on all processes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    /// The times between which the last survey looked.
    pub span: [f64; 2],
    /// The first times after jumps, in increasing order.
    pub jumps: Vec<f64>,
    pub spots: Spots,
}

impl<'a> Survey<'a> {
    pub(super) fn new(
        space: &Space,
        (source, inputs, boundary): (&Source<'a>, &Inputs<'a>, &BoundaryLoad<'a>),
        velocities: &[Option<Velocity<'a>>],
    ) -> Self {
        let mut subjects = Vec::new();
        let mut add = |id, (field, components): (Field<'a>, usize), support, budget, detail| {
            subjects.push(Subject {
                id,
                field,
                components,
                support,
                budget,
                detail,
            });
        };
        let measure = |&cell: &usize| space.mesh.cell(cell).measure();
        let budget =
            PROBES * space.own_cells().iter().map(measure).sum::<f64>() / space.mesh.measure();
        let cells = Support::cells(space, general_exactness(space.degree));
        if let Some(field) = source.field() {
            add(
                SOURCE,
                (field.clone(), source.species_count()),
                Arc::clone(&cells),
                budget,
                Detail::Specks,
            );
        }
        if inputs.count() > 0 {
            add(
                INPUTS,
                (inputs.field(), inputs.count()),
                cells.clone(),
                budget,
                Detail::Edges,
            );
        }
        for velocity in velocities.iter().flatten().cloned() {
            let field = Field::new("the velocity", move |_, point, time| velocity(point, time));
            add(usize::MAX, (field, 3), cells.clone(), budget, Detail::None);
        }
        for (rule, data, support, share) in boundary.supports() {
            add(
                FIRST_RULE + rule,
                data,
                support,
                PROBES * share,
                Detail::Specks,
            );
        }
        let budget = PROBES_AT_POINT.min(PROBES / source.at_points().count() as f64);
        for (point, rate) in source.at_points().filter(|_| space.comm().rank() == 0) {
            add(
                usize::MAX,
                (rate.clone(), 1),
                Support::point(point),
                budget,
                Detail::None,
            );
        }
        Self {
            subjects,
            findings: Findings::default(),
            suspects: None,
        }
    }

    /// Probes a span of time, and gives the jumps in it.
    pub fn probe(&mut self, space: &Space, span: [f64; 2]) -> Vec<f64> {
        let (mut jumps, mut suspects) = (Vec::new(), Vec::new());
        let spots = &mut self.findings.spots;
        let known = spots.all().len();
        for (index, subject) in self.subjects.iter().enumerate() {
            // A manufactured solution shows in its errors what the steps have missed.
            if !subject.field.is_manufactured {
                let events = subject.survey(space, span, spots);
                jumps.extend(events.jumps);
                suspects.extend(events.suspects.into_iter().map(|suspect| (index, suspect)));
            }
        }
        spots.share(known, space.comm());
        suspects.sort_by(|a, b| a.1.time.total_cmp(&b.1.time));
        (self.findings.span, self.suspects) = (span, Some(suspects));
        let mut jumps = space.comm().merge(jumps, |a, b| [a, b].concat());
        jumps.sort_by(f64::total_cmp);
        jumps.dedup();
        jumps
    }

    /// Scans the data at one time. Inputs are left out unless something `happens` then, since the
    /// probes find their edges as well.
    pub fn scan(&mut self, space: &Space, time: f64, scan: Scan, happens: bool) {
        let spots = &mut self.findings.spots;
        let known = spots.all().len();
        for subject in &self.subjects {
            if happens || subject.detail == Detail::Specks {
                subject.scan(space, time, scan, spots);
            }
        }
        spots.share(known, space.comm());
    }

    /// The first suspect between two times that is not what a step's `nodes` suggest, with the
    /// role of its function.
    fn first_surprise(
        &self,
        nodes: &Interpolation,
        [from, until]: [f64; 2],
        fraction: impl Fn(f64) -> f64,
    ) -> Option<Surprise> {
        self.suspects_between([from, until])
            .iter()
            .find_map(|&(subject, suspect)| {
                let (
                    subject,
                    Suspect {
                        place, point, time, ..
                    },
                ) = (&self.subjects[subject], suspect);
                let mut room = vec![0.0; subject.components];
                let mut at =
                    |time| subject.value((place, point, time), suspect.component, &mut room);
                let values: Vec<f64> = nodes
                    .times
                    .iter()
                    .map(|&time| at(time))
                    .collect::<Option<_>>()?;
                let sum =
                    |weights: &[f64]| weights.iter().zip(&values).map(|(a, b)| a * b).sum::<f64>();
                let range = super::record::largest(values.iter().map(|value| value - values[0]));
                let miss = (at(time)? - sum(&nodes.weights(fraction(time)))).abs();
                let doubt = sum(&nodes.highest_difference()).abs() + MISS * range + suspect.floor;
                let role = subject.field.role;
                (miss > doubt).then_some(Surprise { time, point, role })
            })
    }

    fn suspects_between(&self, [from, until]: [f64; 2]) -> &[(usize, Suspect)] {
        let all = self.suspects.as_deref().unwrap_or_default();
        let later = &all[all.partition_point(|(_, suspect)| suspect.time <= from)..];
        &later[..later.partition_point(|(_, suspect)| suspect.time < until)]
    }
}

/// Where data differ from what a step has assumed.
#[derive(Clone, Copy)]
pub(crate) struct Surprise {
    pub time: f64,
    pub point: crate::space::Point,
    pub role: &'static str,
}

swip_linear::communicator::message!(Surprise { time, point, role });

impl Operator<'_> {
    /// Shows the survey's spots to the quadrature. If they `are_fresh`, all others are forgotten.
    pub fn watch_spots(&mut self, are_fresh: bool) {
        let spots = &self.survey.findings.spots;
        self.source.watch(spots.of(SOURCE), are_fresh);
        self.edges.watch(spots.of(INPUTS), are_fresh);
        let rules = 0..self.boundary.rule_count();
        self.boundary.watch(
            rules
                .map(|rule| spots.of(FIRST_RULE + rule).to_vec())
                .collect(),
        );
    }

    /// Goes on from the findings of another run, as if it had made them.
    pub fn adopt_findings(&mut self, findings: Findings) {
        self.survey.findings = findings;
        // That run may have had other data, or no spots in its format.
        self.survey.scan(
            &self.discretisation.space,
            0.0,
            Scan::WhereAnySpeciesIsConstant,
            true,
        );
        self.watch_spots(true);
    }

    /// Scans the data at a time when something happens, and watches what that finds.
    pub fn scan(&mut self, time: f64, scan: Scan) {
        self.survey
            .scan(&self.discretisation.space, time, scan, true);
        self.watch_spots(false);
    }

    /// The first suspect of the survey, within a `span` of the step last prepared, that the step has
    /// missed. `fraction` tells how far into the step a time lies.
    pub fn find_missed_suspect(
        &self,
        span: [f64; 2],
        fraction: impl Fn(f64) -> f64,
    ) -> Option<Surprise> {
        let has_suspects = !self.survey.suspects_between(span).is_empty();
        let own = has_suspects.then(|| {
            self.survey
                .first_surprise(&Interpolation::new(self), span, fraction)
        });
        earliest(self.comm(), own.flatten())
    }
}

fn earliest(comm: &Communicator, own: Option<Surprise>) -> Option<Surprise> {
    comm.merge(own, |a, b| {
        a.into_iter()
            .chain(b)
            .min_by(|a, b| a.time.total_cmp(&b.time))
    })
}
