//! Places where the data have a feature that the quadrature has to be shown.

use swip_linear::communicator::{Communicator, Message, Words, message};
use swip_linear::simd::LANES;

use super::cloud::{Cloud, extremes};
use super::outliers::Outlier;
use super::probes::Design;
use super::pulse::Pulse;
use super::support::Sites;
use super::trend::Trend;
use super::{Detail, Subject};
use crate::mesh::piece::{Kind, Piece};
use crate::mesh::vector::{distance, lerp, widen};
use crate::space::sampler::{FieldAt, SampleSummary, Sampler};
use crate::space::split::to_unit;
use crate::space::{Point, Points, Space};

/// So many of a zone's outliers are compared with the plain rule, those of short pulses first. A
/// long edge has thousands, and each costs that rule once.
const MOST_COMPARED: usize = 256;
/// A value is hidden if it misses the trend of the plain rule's values by this many times what they
/// do, plus this share of their range. Lower bounds refine more cells whose data are smooth.
const HIDDEN: [f64; 2] = [8.0, 0.02];
/// The plain rule sees a feature if its values miss their trend by this share of their range. A lower
/// share takes smooth data on a coarse mesh for one.
const SEEN: f64 = 0.08;
/// A site keeps so many spots of one kind. Each costs a sample at every stage, and only hidden
/// features that stay put need one each.
const MOST_IN_SITE: [usize; 3] = [16, 1024, 64];
/// The halvings towards the edge of a wide feature. They end well inside the last cell before it.
const HALVINGS_TO_EDGE: usize = 16;
/// A feature on a wall is sought on each piece beside it, in so many places on each of so many
/// rings. More find smaller parts of it there.
const RINGS: [u32; 2] = [24, 24];
/// It is followed over this many pieces, and beyond them has to be found by probes of its own.
const MOST_FOLLOWED: usize = 64;

/// How a feature shows at the plain rule's points. Later kinds ask for more refinement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Visibility {
    /// It makes the values there rough.
    Seen,
    /// It leaves no trace there, and whenever it is present, it covers the spot.
    Hidden,
    /// It leaves no trace there, and may lie anywhere in the cell.
    Roaming,
}

impl Visibility {
    pub const ALL: [Self; 3] = [Self::Seen, Self::Hidden, Self::Roaming];
}

impl Message for Visibility {
    fn pack(&self, words: &mut Vec<f64>) {
        (*self as usize).pack(words);
    }

    fn unpack(words: &mut Words) -> Self {
        Self::ALL[usize::unpack(words)]
    }
}

/// A point of a feature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spot {
    /// See [`Subject::id`].
    pub subject: usize,
    pub cell: usize,
    pub point: Point,
    pub visibility: Visibility,
}

message!(Spot {
    subject,
    cell,
    point,
    visibility
});

/// By subject, then by cell, then in the order of their discovery.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spots(Vec<Spot>);

impl Spots {
    pub fn all(&self) -> &[Spot] {
        &self.0
    }

    pub fn of(&self, subject: usize) -> &[Spot] {
        self.between((subject, 0), (subject + 1, 0))
    }

    pub fn in_cell(&self, subject: usize, cell: usize) -> &[Spot] {
        self.between((subject, cell), (subject, cell + 1))
    }

    fn between(&self, first: (usize, usize), end: (usize, usize)) -> &[Spot] {
        &self.0[self.count_before(first)..self.count_before(end)]
    }

    fn count_before(&self, key: (usize, usize)) -> usize {
        self.0
            .partition_point(|spot| (spot.subject, spot.cell) < key)
    }

    pub fn insert(&mut self, spot: Spot) {
        if !self.in_cell(spot.subject, spot.cell).contains(&spot) {
            self.0
                .insert(self.count_before((spot.subject, spot.cell + 1)), spot);
        }
    }

    /// Gives all processes the spots that any has added to the `known` ones.
    pub fn share(&mut self, known: usize, comm: &Communicator) {
        if comm.is_shared() && comm.any(self.0.len() > known) {
            let all = comm.merge(std::mem::take(&mut self.0), |a, b| [a, b].concat());
            all.into_iter().for_each(|spot| self.insert(spot));
        }
    }

    /// For another plain rule, which may not see what this one did.
    pub fn hide(&mut self) {
        for spot in &mut self.0 {
            spot.visibility = spot.visibility.max(Visibility::Hidden);
        }
    }
}

/// The spots of one cell, or of one piece of a wall.
#[derive(Clone, Default)]
pub(in crate::space) struct Watch {
    pub points: Vec<Point>,
    /// The highest of theirs.
    pub visibility: Option<Visibility>,
}

impl Watch {
    pub fn add(&mut self, spot: &Spot) {
        if !self.points.contains(&spot.point) {
            self.points.push(spot.point);
        }
        self.visibility = self.visibility.max(Some(spot.visibility));
    }

    /// Whether a feature may be present, although the plain rule's values have these `summaries`.
    pub fn may_hide(
        &self,
        data: FieldAt<'_>,
        summaries: &[SampleSummary],
        sampler: &mut Sampler,
    ) -> bool {
        let mut stands_out = |&point: &Point| {
            let values = sampler
                .sample(data, &Points::single(point))
                .unwrap_or_default();
            values.iter().zip(summaries).any(|(values, summary)| {
                !summary.is_constant() || summary.outlier_distance(values[0], 0.0) > 0.0
            })
        };
        match self.visibility {
            None | Some(Visibility::Seen) => false,
            Some(Visibility::Hidden) => self.points.iter().any(&mut stands_out),
            Some(Visibility::Roaming) => true,
        }
    }
}

/// A value that may deserve a spot.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    site: usize,
    point: Point,
    time: f64,
    component: usize,
    value: f64,
    /// The size of its feature.
    height: f64,
    visibility: Visibility,
}

impl Subject<'_> {
    /// Those of a zone's outliers that the plain rule does not account for.
    pub(super) fn sight(
        &self,
        space: &Space,
        design: &Design<'_>,
        pulses: &[(&Outlier, Pulse)],
    ) -> Vec<Sighting> {
        if self.detail == Detail::None {
            return Vec::new();
        }
        let site = |tile: usize| design.tiling.tiles[tile].0;
        let mut room = vec![0.0; self.components];
        let mut local = Vec::from_iter(pulses.iter().enumerate().filter(|(_, (outlier, _))| {
            let (calm, expected) = outlier.calm;
            let at = (
                self.support.place(space, site(calm.tile)),
                calm.point,
                outlier.probe.time,
            );
            self.value(at, outlier.component, &mut room)
                .is_none_or(|value| {
                    (value - expected - outlier.deviation).abs() > 0.5 * outlier.deviation.abs()
                })
        }));
        // Among equally long pulses, this order takes outliers from all slabs.
        local.sort_by_key(|(index, (_, pulse))| {
            (pulse.duration().log2() as i64, index.reverse_bits())
        });
        let compare = |(_, (outlier, pulse)): (usize, &(&Outlier, Pulse))| {
            let sighting = Sighting {
                site: site(outlier.probe.tile),
                point: outlier.probe.point,
                time: outlier.probe.time,
                component: outlier.component,
                value: outlier.value,
                height: outlier.deviation.abs(),
                visibility: if pulse.is_gradual {
                    Visibility::Roaming
                } else {
                    Visibility::Hidden
                },
            };
            self.compare(space, sighting).or_else(|| {
                // The scan at a jump finds the edges of what comes with it.
                (self.detail == Detail::Edges && !pulse.has_jump()).then_some(())?;
                self.compare(space, self.edge(space, sighting, outlier.calm.0.point)?)
            })
        };
        local
            .into_iter()
            .take(MOST_COMPARED)
            .filter_map(compare)
            .collect()
    }

    /// The sighting with the visibility that it has, unless it belongs to smooth data.
    fn compare(&self, space: &Space, sighting: Sighting) -> Option<Sighting> {
        let Sighting { site, time, .. } = sighting;
        let (place, plain) = (
            self.support.place(space, site),
            self.support.plain_points(space, site),
        );
        let mut cloud = Cloud::new(self.components, plain.len() * LANES);
        for (point, _) in plain.into_iter().flat_map(Points::nodes) {
            cloud.sample(&self.field, place, point, time);
        }
        cloud.close();
        let values = cloud.values(sighting.component);
        let [low, high] = extremes(values);
        let (expected, misfit) = if low < high {
            let trend = Trend::new(&cloud);
            let fit = trend.fit(values);
            let [under, over] = extremes(&fit.residuals);
            (trend.value(&fit, sighting.point, time), over.max(-under))
        } else {
            (values.first()?[0], 0.0)
        };
        let (miss, slack) = ((sighting.value - expected).abs(), HIDDEN[1] * (high - low));
        let is_hidden = miss > (HIDDEN[0] * misfit + slack).max(0.25 * sighting.height);
        // A wall's few points say nothing of what its pieces' own rules see.
        let is_thinned = self.support.thinned_wall(site).is_some();
        let is_seen = misfit > SEEN * (high - low);
        if is_hidden || (is_thinned && is_seen) {
            return Some(sighting);
        }
        is_seen.then_some(Sighting {
            visibility: Visibility::Seen,
            ..sighting
        })
    }

    /// The last point of a feature on the way to a point `outside` it.
    fn edge(&self, space: &Space, mut inside: Sighting, mut outside: Point) -> Option<Sighting> {
        let (mut room, level) = (vec![0.0; self.components], inside.value);
        for _ in 0..HALVINGS_TO_EDGE {
            let point = lerp(inside.point, outside, 0.5);
            let cell = space.mesh.locate(point)?.index();
            let site = space.owns(cell).then(|| space.positions[cell])?;
            let at = (self.support.place(space, site), point, inside.time);
            let value = self.value(at, inside.component, &mut room)?;
            if (value - level).abs() < 0.5 * inside.height {
                inside = Sighting {
                    site,
                    point,
                    value,
                    ..inside
                };
            } else {
                outside = point;
            }
        }
        Some(inside)
    }

    /// Adds the sightings of features that have no spot yet.
    pub(super) fn record(&self, space: &Space, sightings: Vec<Sighting>, spots: &mut Spots) {
        for first in sightings {
            let mut pending = vec![first];
            for _ in 0..MOST_FOLLOWED {
                let Some(sighting) = pending.pop() else {
                    break;
                };
                if self.is_new(space, sighting, spots) {
                    spots.insert(self.spot(
                        space,
                        sighting.site,
                        sighting.point,
                        sighting.visibility,
                    ));
                    pending.extend(self.spill(space, sighting));
                }
            }
        }
    }

    pub(super) fn spot(
        &self,
        space: &Space,
        site: usize,
        point: Point,
        visibility: Visibility,
    ) -> Spot {
        Spot {
            subject: self.id,
            cell: self.support.place(space, site).cell,
            point,
            visibility,
        }
    }

    /// Those of a site that ask for at least as much as this `visibility`.
    pub(super) fn spots_like<'s>(
        &'s self,
        space: &Space,
        (site, visibility): (usize, Visibility),
        spots: &'s Spots,
    ) -> impl Iterator<Item = &'s Spot> + Clone {
        let in_cell = spots
            .in_cell(self.id, self.support.place(space, site).cell)
            .iter();
        in_cell.filter(move |spot| {
            spot.visibility >= visibility && self.support.holds(site, spot.point)
        })
    }

    /// Whether no spot lies on the same feature, as the value there and halfway there would show.
    fn is_new(&self, space: &Space, sighting: Sighting, spots: &Spots) -> bool {
        let Sighting {
            site, visibility, ..
        } = sighting;
        let (place, mut room) = (self.support.place(space, site), vec![0.0; self.components]);
        let mut is_alike = |point: Point| {
            let value = self.value((place, point, sighting.time), sighting.component, &mut room);
            value.is_some_and(|value| (value - sighting.value).abs() < 0.5 * sighting.height)
        };
        // A cell need not be convex, and data need not exist outside the mesh.
        let is_given = |point| {
            !matches!(self.support.sites, Sites::Cells(_)) || space.mesh.locate(point).is_some()
        };
        let mut known = self.spots_like(space, (site, visibility), spots);
        known.clone().count() < MOST_IN_SITE[visibility as usize]
            && !known.any(|spot| {
                let halfway = lerp(spot.point, sighting.point, 0.5);
                spot.point == sighting.point
                    || (is_alike(spot.point) && is_given(halfway) && is_alike(halfway))
            })
    }

    /// The parts of a feature on a wall that reach into the pieces beside it. In cells, the
    /// projection itself follows a feature across faces.
    fn spill(&self, space: &Space, sighting: Sighting) -> Vec<Sighting> {
        let Sites::Walls(pieces, _) = &self.support.sites else {
            return Vec::new();
        };
        let own = pieces[sighting.site].1.bounds();
        let reach = distance(own[0], own[1]);
        let [low, high] = widen(own, 1e-6 * reach);
        let touches = |piece: &Piece| {
            let [lower, upper] = piece.bounds();
            (0..3).all(|axis| lower[axis] <= high[axis] && low[axis] <= upper[axis])
        };
        let mut room = vec![0.0; self.components];
        let beside = pieces.iter().enumerate();
        let beside = beside.filter(|(site, (_, piece))| *site != sighting.site && touches(piece));
        let parts = beside.filter_map(|(site, (wall, piece))| {
            let (point, value) = rings(*piece, sighting.point).find_map(|point| {
                let value = self.value(
                    (wall.place, point, sighting.time),
                    sighting.component,
                    &mut room,
                )?;
                ((value - sighting.value).abs() < 0.5 * sighting.height).then_some((point, value))
            })?;
            let visibility = sighting.visibility.max(Visibility::Hidden);
            self.compare(
                space,
                Sighting {
                    site,
                    point,
                    value,
                    visibility,
                    ..sighting
                },
            )
        });
        parts.collect()
    }
}

/// Points of a segment or a flat piece, on ever wider rings around a `centre` beside it. Those that
/// would lie outside are drawn onto its rim, where a feature from there has to enter.
fn rings(piece: Piece, centre: Point) -> impl Iterator<Item = Point> {
    let [u, v, _] = to_unit(&piece)(centre);
    (0..RINGS[0] * RINGS[1]).map(move |index| {
        let rings = f64::from(index) / f64::from(RINGS[1]);
        let radius = (0.5 * (rings - f64::from(RINGS[0]))).exp2();
        let (sin, cos) = (std::f64::consts::TAU * 0.98 * rings).sin_cos();
        let [u, v] = [u + radius * cos, v + radius * sin].map(|along| along.clamp(0.0, 1.0));
        let is_triangle = piece.kind == Kind::Simplex && piece.dimension == 2;
        let excess = if is_triangle {
            0.5 * (u + v - 1.0).max(0.0)
        } else {
            0.0
        };
        lerp(
            piece.at([u - excess, v - excess, 0.0]),
            piece.centre(),
            1e-6,
        )
    })
}
