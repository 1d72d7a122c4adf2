//! A close look at one instant, for features too small for the probes.

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use super::support::Sites;
use super::{Detail, Spot, Spots, Subject, Visibility};
use crate::mesh::piece::Piece;
use crate::space::projector::{length, summarise_cell};
use crate::space::sampler::{FieldAt, SampleSummary, Sampler};
use crate::space::split::{inset, size};
use crate::space::{Point, Quadrature, Space};

/// The lattice's divisions along a cell's side and along a piece of a wall, in the plane and in
/// space. More find narrower features, with more calls of the user's function.
const CELL_DIVISIONS: [usize; 2] = [32, 10];
const WALL_DIVISIONS: [usize; 2] = [31, 7];
/// The sites in a parallel task. Smaller tasks balance the threads better, but each needs a sampler
/// of its own.
const TASK_SITES: usize = 32;

/// Which cells get the whole lattice. The others get its corners.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scan {
    WhereAnySpeciesIsConstant,
    WhereAllAreConstant,
}

impl Subject<'_> {
    /// Adds a spot to each site where the data at a `time` hide from the plain rule.
    pub fn scan(&self, space: &Space, time: f64, scan: Scan, spots: &mut Spots) {
        if self.detail == Detail::None {
            return;
        }
        let count = match &self.support.sites {
            // Ghosts are the neighbours of own cells.
            Sites::Cells(_) => space.cells.len(),
            _ => self.support.site_count(space),
        };
        let sites = (0..count).into_par_iter().with_min_len(TASK_SITES);
        let summaries = sites.par_concat(|sites| {
            let (mut sampler, mut all) = (Sampler::new(self.components), Vec::new());
            for site in sites {
                let (data, first) = (self.on(space, site, time), all.len());
                all.resize(first + self.components, SampleSummary::EMPTY);
                let summaries = &mut all[first..];
                // Faults are left for the steps to report.
                let outcome = match &self.support.sites {
                    Sites::Cells(rule) => {
                        summarise_cell(space, data, rule, &mut sampler, summaries)
                    }
                    Sites::Walls(pieces, rule) => {
                        sampler.summarise(data, (pieces[site].1, rule), summaries, |_, _| ())
                    }
                    Sites::Point(_) => Ok(()),
                };
                if outcome.is_err() {
                    summaries.fill(SampleSummary::between(f64::MIN, f64::MAX));
                }
            }
            all
        });
        self.scan_beside(space, (time, scan), &summaries, spots);
    }

    /// The same, given the `summaries` of the plain rule, by site and then by component.
    pub(in crate::space) fn scan_beside(
        &self,
        space: &Space,
        (time, scan): (f64, Scan),
        summaries: &[SampleSummary],
        spots: &mut Spots,
    ) {
        let sites = (0..self.support.site_count(space)).into_par_iter();
        let found = sites.with_min_len(TASK_SITES).par_concat(|sites| {
            let mut scanner = Scanner {
                subject: self,
                space,
                time,
                summaries,
                sampler: Sampler::new(self.components),
                wall: None,
            };
            let lacks = |site, kind| self.spots_like(space, (site, kind), spots).next().is_none();
            let open = sites.filter(|&site| lacks(site, Visibility::Roaming));
            let found = open.filter_map(|site| {
                let (point, visibility) = match &self.support.sites {
                    Sites::Walls(pieces, _) => scanner.scan_wall(site, pieces[site].1),
                    _ => scanner.scan_cell(site, scan),
                }?;
                lacks(site, visibility).then(|| self.spot(space, site, point, visibility))
            });
            found.collect::<Vec<Spot>>()
        });
        found.into_iter().for_each(|spot| spots.insert(spot));
    }

    fn on(&self, space: &Space, site: usize, time: f64) -> FieldAt<'_> {
        let (field, place) = (&self.field, self.support.place(space, site));
        FieldAt { field, place, time }
    }
}

struct Scanner<'s> {
    subject: &'s Subject<'s>,
    space: &'s Space,
    time: f64,
    summaries: &'s [SampleSummary],
    sampler: Sampler,
    /// The first face of the last thinned wall, and the summaries at its few points.
    wall: Option<(usize, Vec<SampleSummary>)>,
}

impl<'s> Scanner<'s> {
    fn summaries(&self, site: usize) -> &'s [SampleSummary] {
        &self.summaries[site * self.subject.components..][..self.subject.components]
    }

    fn scan_cell(&mut self, position: usize, scan: Scan) -> Option<(Point, Visibility)> {
        let (space, own, all) = (self.space, self.summaries(position), self.summaries);
        let has_specks = self.subject.detail == Detail::Specks;
        let is_dense = has_specks
            && match scan {
                Scan::WhereAnySpeciesIsConstant => own.iter().any(SampleSummary::is_constant),
                Scan::WhereAllAreConstant => own.iter().all(SampleSummary::is_constant),
            };
        let around = |component: usize| {
            let cells = space.neighbours[position].iter().chain([&position]);
            cells
                .map(|cell| all[cell * own.len() + component].range())
                .fold(0.0, f64::max)
        };
        // The steep tail of a smooth peak stands out within its own cell, but not among the neighbours.
        let is_outlier = |component: usize, value: f64| {
            let summary = &own[component];
            summary.outlier_distance(value, summary.range()) > 0.0
                && (summary.is_constant()
                    || summary.outlier_distance(value, around(component)) > 0.0)
        };
        let most = CELL_DIVISIONS[space.dimension - 2];
        let mut pieces = space.pieces(space.cells[position]);
        let outlier = pieces.clone().find_map(|piece| {
            let share = if is_dense {
                size(piece) / length(space, position)
            } else {
                0.0
            };
            let divisions = ((share * most as f64).round() as usize).clamp(1, most);
            self.find(position, piece, divisions, is_outlier)
        });
        if let Some(point) = outlier {
            return Some((
                point,
                if has_specks {
                    Visibility::Roaming
                } else {
                    Visibility::Hidden
                },
            ));
        }
        let is_rough = |(component, summary): (usize, &SampleSummary)| {
            summary.is_rough(summary.range()) && summary.is_rough(around(component))
        };
        (!has_specks && own.iter().enumerate().any(is_rough)).then_some(())?;
        Some((pieces.next()?.centre(), Visibility::Seen))
    }

    fn scan_wall(&mut self, site: usize, piece: Piece) -> Option<(Point, Visibility)> {
        let own = self.summaries(site);
        let is_outlier =
            |summary: &SampleSummary, value| summary.outlier_distance(value, summary.range()) > 0.0;
        let divisions = WALL_DIVISIONS[piece.dimension - 1];
        if let Some(point) = self.find(site, piece, divisions, |k, value| {
            is_outlier(&own[k], value)
        }) {
            return Some((point, Visibility::Roaming));
        }
        let wall = self.subject.support.thinned_wall(site)?;
        if self
            .wall
            .as_ref()
            .is_none_or(|(face, _)| *face != wall.face())
        {
            let data = self.subject.on(self.space, site, self.time);
            let values = self
                .sampler
                .record(data, wall.sampled_points(), |_, _| ())
                .ok()?;
            let summarise = |values: &Vec<f64>| {
                let mut summary = SampleSummary::EMPTY;
                summary.include(values, 2);
                summary
            };
            self.wall = Some((wall.face(), values.iter().map(summarise).collect()));
        }
        let differs = own.iter().zip(&self.wall.as_ref()?.1).any(|(own, few)| {
            own.is_rough(few.range()) || is_outlier(few, own.low) || is_outlier(few, own.high)
        });
        differs.then(|| (piece.centre(), Visibility::Seen))
    }

    /// The first point of a lattice on a piece where a component `is_outlier`.
    fn find(
        &mut self,
        site: usize,
        piece: Piece,
        divisions: usize,
        is_outlier: impl Fn(usize, f64) -> bool,
    ) -> Option<Point> {
        let data = self.subject.on(self.space, site, self.time);
        let mut batches =
            Quadrature::shared_lattice(piece.dimension, divisions).on_piece(inset(piece));
        batches.find_map(|points| {
            // A formula need not hold at points that no integral uses.
            let batch = self.sampler.sample(data, &points).ok()?;
            let lane = batch.iter().enumerate().find_map(|(component, values)| {
                (0..points.len).find(|&lane| is_outlier(component, values[lane]))
            });
            lane.map(|lane| points.point(lane))
        })
    }
}
