//! Sampling a user's function in place and time, ahead of the steps, for what they would miss.
//!
//! The steps see data only at their nodes and quadrature points. A survey spreads a budget of
//! `probes` over the rest. Those that stand out from the `trend` around them are followed in time
//! to the ends of their `pulse`, and in space to see whether they are `spots` that the quadrature
//! misses. Where data are likely to change, a `scan` looks at one instant more closely.

mod cloud;
mod outliers;
mod probes;
mod pulse;
mod scan;
mod spots;
mod support;
mod trend;

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use self::outliers::Outlier;
use self::probes::Design;
use self::pulse::PulseFinder;
use self::spots::Sighting;
use super::{Field, Place, Point, Space};

pub(crate) use scan::Scan;
pub(super) use spots::Watch;
pub(crate) use spots::{Spot, Spots, Visibility};
pub(crate) use support::Support;

/// A feature under this share of the data's whole range is not followed up. A lower share finds
/// fainter pulses, and takes more tails of smooth peaks for features.
const FAINT: f64 = 1e-4;

/// One function that is surveyed.
pub(crate) struct Subject<'a> {
    /// What its spots are filed under.
    pub id: usize,
    pub field: Field<'a>,
    pub components: usize,
    pub support: Arc<Support>,
    /// This process's probes between 0 and a target.
    pub budget: f64,
    pub detail: Detail,
}

/// What is looked for in space.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// Nothing, since the data are only ever taken at points.
    None,
    /// Also the edges that the quadrature points do see, since nothing else looks for those.
    Edges,
    /// Also features of a small share of a cell, on a lattice.
    Specks,
}

/// A place and time at which the data stand out, without jumping before or after it.
#[derive(Clone, Copy)]
pub(crate) struct Suspect {
    pub place: Place,
    pub point: Point,
    pub time: f64,
    pub component: usize,
    /// The least change of the component that counts.
    pub floor: f64,
}

/// What a survey finds in time.
#[derive(Default)]
pub(crate) struct Events {
    /// The first times after jumps.
    pub jumps: Vec<f64>,
    pub suspects: Vec<Suspect>,
}

impl Subject<'_> {
    /// Surveys a `span` of time, with its share of the budget for the time from 0 to its end.
    pub fn survey(&self, space: &Space, span: [f64; 2], spots: &mut Spots) -> Events {
        let mut events = Events::default();
        if self.support.site_count(space) == 0 {
            return events;
        }
        let design = Design::new(self.support.tiling(space), span, self.budget);
        let mut ranges = self.pilot_ranges(space, &design);
        let floors = |ranges: &[[f64; 2]]| {
            Vec::from_iter(ranges.iter().map(|[low, high]| FAINT * (high - low)))
        };
        let least = floors(&ranges);
        let probe = |zone| self.probe_zone(space, &design, zone, &least);
        let zones: Vec<_> = (0..design.zones).into_par_iter().map(probe).par_collect();
        for (own, _) in &zones {
            for (range, own) in ranges.iter_mut().zip(own) {
                *range = [range[0].min(own[0]), range[1].max(own[1])];
            }
        }
        let floors = floors(&ranges);
        let zones = Vec::from_iter(zones.into_iter().filter_map(|(_, mut outliers)| {
            outliers.retain(|outlier| outlier.deviation.abs() > floors[outlier.component]);
            (!outliers.is_empty()).then_some(outliers)
        }));
        let follow = |outliers: &Vec<Outlier>| self.follow_up(space, &design, outliers, &floors);
        for (own, sightings) in zones.par_iter().map(follow).par_collect::<Vec<_>>() {
            events.jumps.extend(own.jumps);
            events.suspects.extend(own.suspects);
            self.record(space, sightings, spots);
        }
        events
    }

    /// Follows one zone's outliers in time, and then in space.
    fn follow_up(
        &self,
        space: &Space,
        design: &Design<'_>,
        outliers: &[Outlier],
        floors: &[f64],
    ) -> (Events, Vec<Sighting>) {
        let (mut finder, mut suspects) = (PulseFinder::new(self, design.span), Vec::new());
        let mut pulses = Vec::new();
        for outlier in outliers {
            let (site, piece) = design.tiling.tiles[outlier.probe.tile];
            let place = self.support.place(space, site);
            let pulse = finder.around(outlier, place, piece.centre());
            if pulse.is_gradual && !pulse.has_jump() {
                suspects.push(Suspect {
                    place,
                    point: outlier.probe.point,
                    time: outlier.probe.time,
                    component: outlier.component,
                    floor: floors[outlier.component],
                });
            }
            pulses.push((outlier, pulse));
        }
        let jumps = finder.jumps();
        (
            Events { jumps, suspects },
            self.sight(space, design, &pulses),
        )
    }

    /// One component at one place and time, if it has a value there.
    pub fn value(
        &self,
        (place, point, time): (Place, Point, f64),
        component: usize,
        room: &mut [f64],
    ) -> Option<f64> {
        (self.field.at(place, point, time, room)).then(|| room[component])
    }
}
