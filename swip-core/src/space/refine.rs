//! Cutting a cell or a face into pieces on which a Gauss rule resolves the data.

use std::collections::BTreeMap;

use super::field::BadData;
use super::sampler::{FieldAt, RoughnessRule, SampleSummary, Sampler};
use super::split::{contains, halve, inset, shorten, size};
use super::{Point, Points, Space, Values, add_moments};
use crate::mesh::piece::Piece;
use crate::mesh::vector::distance;

/// How finely pieces are split. Sizes are shares of the whole's.
#[derive(Clone, Copy)]
struct SplitLimits {
    /// No piece is left larger.
    coarsest: f64,
    /// Down to this size, pieces beside a rough one are split too, since a feature can reach into
    /// them between their points.
    finest: f64,
    /// The halvings from the one to the other.
    levels: usize,
}

/// The limits for lines and surfaces, and then for solids. At first the rule's points are a
/// thirtieth of the whole apart, or in a solid a twelfth. Finer limits find narrower features, and
/// call the user's function more often.
const FLAT: SplitLimits = SplitLimits {
    coarsest: 0.13,
    finest: 0.008,
    levels: 4,
};
const SOLID: SplitLimits = SplitLimits {
    coarsest: 0.55,
    finest: 0.07,
    levels: 3,
};
/// Refinement ends when two levels in a row have each changed the integral by less than this share
/// of the feature's own. A smaller share gives a more accurate mass, with more pieces.
const SETTLED: f64 = 2e-4;

/// Pieces under this share of the whole are not split in search of a spot's feature. A smaller share
/// resolves narrower features, and splits for longer where a spot lies on an edge.
const NARROWEST: f64 = 1e-7;

pub(super) struct Refiner {
    rule: RoughnessRule,
    limits: SplitLimits,
    /// A piece is split while its roughness times its relative size exceeds this share of the
    /// [`bulk`](Refined::bulk).
    tolerance: f64,
    levels: usize,
}

/// What is to be refined.
pub(super) struct Task<'t> {
    pub data: FieldAt<'t>,
    pub whole: Vec<Piece>,
    /// The whole's size.
    pub length: f64,
    /// Rough pieces nearby.
    pub hints: &'t [Piece],
    /// Points at which a feature may lie, however narrow.
    pub spots: &'t [Point],
    /// By component, the [`bulk`](Refined::bulk) of the features nearby, which is the least that is
    /// assumed here.
    pub floor: &'t [f64],
    pub most_pieces: usize,
}

pub(super) struct Refined {
    pub pieces: Vec<Piece>,
    /// Small pieces that the data are rough on.
    pub hints: Vec<Piece>,
    /// Pieces on which the data change if their edge moves: the hints, or those along an edge that
    /// runs between pieces.
    pub witnesses: Vec<Piece>,
    /// By component, the mean distance of the data from their median. It measures the size of a
    /// feature.
    pub bulk: Vec<f64>,
    /// By component, whether any piece was rough.
    pub has_edge: Vec<bool>,
    pub is_constant: bool,
}

struct Leaf {
    piece: Piece,
    size: f64,
    measure: f64,
    /// By component.
    means: Vec<f64>,
    summaries: Vec<SampleSummary>,
    /// Whether it holds a spot whose value its own samples give no hint of.
    is_blind: bool,
}

impl Refiner {
    /// Rules with an even number of nodes miss the round coordinates where formulas are singular.
    fn exactness(degree: usize) -> usize {
        2 * (degree + 3).next_multiple_of(2).max(6) - 2
    }

    /// For data times polynomials of `degree`, on pieces of some dimension.
    pub fn new(dimension: usize, degree: usize) -> Self {
        let (tolerance, levels) = if dimension == 1 {
            (1e-5, 24)
        } else {
            (0.03, 12)
        };
        Self {
            rule: RoughnessRule::new(dimension, Self::exactness(degree)),
            limits: if dimension == 3 { SOLID } else { FLAT },
            tolerance,
            levels,
        }
    }

    pub fn points(&self, piece: Piece) -> impl Iterator<Item = Points> {
        self.rule.points.on_piece(piece)
    }

    /// The projection on a cell of many pieces, if those or their halves resolve the data. That tells
    /// a smooth peak from a jump, for far less than a refinement costs.
    pub fn project_if_smooth(
        &self,
        space: &Space,
        data: FieldAt<'_>,
        plain: &[SampleSummary],
        sampler: &mut Sampler,
    ) -> Result<Option<Vec<f64>>, BadData> {
        let (cell, mut basis) = (data.place.cell, Values::new());
        let mut sums = vec![0.0; plain.len() * space.own_modes(cell)];
        let mut pending = Vec::from_iter(space.pieces(cell).map(|piece| (piece, true)));
        while let Some((piece, is_whole)) = pending.pop() {
            let (mut moments, mut summaries) =
                (sums.clone(), vec![SampleSummary::EMPTY; plain.len()]);
            sampler.summarise(
                data,
                (piece, &self.rule),
                &mut summaries,
                |points, values| {
                    space.basis(cell).fill(points, &mut basis);
                    add_moments(points, &basis, values, &mut moments);
                },
            )?;
            let is_rough =
                |(own, plain): (&SampleSummary, &SampleSummary)| own.is_rough(plain.range());
            if !summaries.iter().zip(plain).any(is_rough) {
                sums = moments;
            } else if is_whole {
                let mut halves = Vec::new();
                halve(piece, &mut halves);
                pending.extend(halves.into_iter().map(|half| (half, false)));
            } else {
                return Ok(None);
            }
        }
        Ok(Some(sums))
    }

    pub fn refine(&self, task: Task<'_>, sampler: &mut Sampler) -> Result<Refined, BadData> {
        let (length, floor) = (task.length, task.floor);
        let (mut leaves, mut finest) = self.first_leaves(&task, sampler)?;
        let background: Vec<f64> = (0..floor.len())
            .map(|component| median(&leaves, component))
            .collect();
        let (mut hints, mut means, mut calm_levels) = (Vec::new(), background.clone(), 0);
        let (mut bulk, mut has_edge) = (floor.to_vec(), vec![false; floor.len()]);
        for level in 0..=self.levels {
            self.zoom(&task, &mut leaves, &mut finest, sampler)?;
            let mut is_settled = true;
            for (component, last) in means.iter_mut().enumerate() {
                let own = average(&leaves, |leaf| {
                    (leaf.means[component] - background[component]).abs()
                });
                bulk[component] = own.max(floor[component]);
                let mean = average(&leaves, |leaf| leaf.means[component]);
                is_settled &= (mean - std::mem::replace(last, mean)).abs()
                    <= SETTLED.min(self.tolerance) * bulk[component];
            }
            let is_rough_in = |leaf: &Leaf, component: usize| {
                let summary = &leaf.summaries[component];
                summary.roughness > 100.0 * summary.rounding()
                    && summary.roughness * leaf.size > self.tolerance * bulk[component] * length
            };
            let is_rough =
                |leaf: &Leaf| (0..bulk.len()).any(|component| is_rough_in(leaf, component));
            for (component, has_edge) in has_edge.iter_mut().enumerate() {
                *has_edge = *has_edge || leaves.iter().any(|leaf| is_rough_in(leaf, component));
            }
            let rough: Vec<Piece> = leaves
                .iter()
                .filter(|leaf| is_rough(leaf))
                .map(|leaf| leaf.piece)
                .collect();
            let is_graded = level >= self.limits.levels;
            if level <= self.limits.levels && !rough.is_empty() {
                hints.clone_from(&rough);
            }
            calm_levels = if is_settled && is_graded {
                calm_levels + 1
            } else {
                0
            };
            if rough.is_empty()
                || calm_levels == 2
                || level == self.levels
                || leaves.len() + ((1 << rough[0].dimension.max(2)) - 1) * rough.len()
                    > task.most_pieces
            {
                break;
            }
            let rough = Landmarks::new(&rough);
            let is_split = |leaf: &Leaf| {
                is_rough(leaf)
                    || (level <= self.limits.levels
                        && rough.are_beside(leaf.piece, leaf.size, finest))
            };
            self.split(&task, &mut leaves, is_split, sampler)?;
        }
        let is_background = |leaf: &Leaf| {
            leaf.summaries
                .iter()
                .zip(&background)
                .all(|(summary, value)| {
                    summary.is_constant() && (summary.low - value).abs() <= summary.rounding()
                })
        };
        Ok(Refined {
            is_constant: leaves.iter().all(is_background),
            pieces: leaves.iter().map(|leaf| leaf.piece).collect(),
            witnesses: if hints.is_empty() {
                along_steps(&leaves)
            } else {
                hints.clone()
            },
            hints,
            bulk,
            has_edge,
        })
    }

    /// Pieces whose samples meet the features at the hints, and the size down to which those
    /// features need [grading](SplitLimits::finest).
    fn first_leaves(
        &self,
        task: &Task<'_>,
        sampler: &mut Sampler,
    ) -> Result<(Vec<Leaf>, f64), BadData> {
        let SplitLimits {
            coarsest, finest, ..
        } = self.limits;
        let hinted = task.hints.iter().map(|&hint| 2.0 * size(hint));
        let least = hinted.fold(finest * task.length, f64::min);
        let (mut whole, mut leaves) = (task.whole.clone(), Vec::new());
        let hints = Landmarks::new(task.hints);
        while let Some(piece) = whole.pop() {
            let size = size(piece);
            if size > coarsest * task.length {
                shorten(piece, coarsest * task.length, &mut whole);
            } else if hints.are_beside(piece, size, least) {
                halve(piece, &mut whole);
            } else {
                leaves.push(self.leaf(task, piece, sampler)?);
            }
        }
        Ok((leaves, least))
    }

    /// Splits until the samples meet the feature at each spot, and lowers the `least` size to suit.
    /// Every level needs it, since a piece's parts may miss what it has met by chance.
    fn zoom(
        &self,
        task: &Task<'_>,
        leaves: &mut Vec<Leaf>,
        least: &mut f64,
        sampler: &mut Sampler,
    ) -> Result<(), BadData> {
        let SplitLimits {
            coarsest, finest, ..
        } = self.limits;
        loop {
            let blind = Vec::from_iter(
                leaves
                    .iter()
                    .filter(|leaf| leaf.is_blind)
                    .map(|leaf| leaf.piece),
            );
            let Some(smallest) = blind.iter().map(|&piece| size(piece)).reduce(f64::min) else {
                break;
            };
            *least = least.min(0.5 * smallest * finest / coarsest);
            let blind = Landmarks::new(&blind);
            let is_split =
                |leaf: &Leaf| leaf.is_blind || blind.are_beside(leaf.piece, leaf.size, *least);
            self.split(task, leaves, is_split, sampler)?;
        }
        Ok(())
    }

    fn split(
        &self,
        task: &Task<'_>,
        leaves: &mut Vec<Leaf>,
        is_split: impl Fn(&Leaf) -> bool,
        sampler: &mut Sampler,
    ) -> Result<(), BadData> {
        let mut pieces = Vec::new();
        for leaf in leaves.extract_if(.., |leaf| is_split(leaf)) {
            halve(leaf.piece, &mut pieces);
        }
        for piece in pieces {
            leaves.push(self.leaf(task, piece, sampler)?);
        }
        Ok(())
    }

    fn leaf(&self, task: &Task<'_>, piece: Piece, sampler: &mut Sampler) -> Result<Leaf, BadData> {
        let (data, components) = (task.data, task.floor.len());
        let mut measure = 0.0;
        let mut means = vec![0.0; components];
        let mut summaries = vec![SampleSummary::EMPTY; components];
        sampler.summarise(
            data,
            (piece, &self.rule),
            &mut summaries,
            |points, values| {
                measure += points.weight.sum();
                means
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sum, &values)| *sum += points.weight.dot(values));
            },
        )?;
        means
            .iter_mut()
            .for_each(|sum| *sum /= f64::max(measure, f64::MIN_POSITIVE));

        let own = size(piece);
        let mut spots = task
            .spots
            .iter()
            .filter(|&&spot| own > NARROWEST * task.length && contains(&piece, spot));
        let is_blind = spots.any(|&spot| {
            let values = sampler
                .sample(data, &Points::single(spot))
                .unwrap_or_default();
            let mut both = summaries.iter().zip(values);
            both.any(|(summary, values)| summary.outlier_distance(values[0], summary.range()) > 0.0)
        });

        // A straight edge can cut off a corner and miss all the rule's points.
        let corners = arrayvec::ArrayVec::<_, 8>::from_iter(
            inset(piece).corners().map(|corner| (corner, 0.0)),
        );
        for points in Points::batches(&corners) {
            for (summary, values) in summaries
                .iter_mut()
                .zip(sampler.sample(data, &points).unwrap_or_default())
            {
                for &value in &values.0[..points.len] {
                    summary.roughness = summary
                        .roughness
                        .max(summary.outlier_distance(value, summary.range()));
                }
            }
        }
        Ok(Leaf {
            piece,
            size: own,
            measure,
            means,
            summaries,
            is_blind,
        })
    }
}

/// The centres and the sizes of some pieces, in the order of their first coordinate.
struct Landmarks(Vec<(Point, f64)>);

impl Landmarks {
    fn new(pieces: &[Piece]) -> Self {
        let mut all = Vec::from_iter(pieces.iter().map(|&piece| (piece.centre(), size(piece))));
        all.sort_unstable_by(|a, b| a.0[0].total_cmp(&b.0[0]));
        Self(all)
    }

    /// Whether a piece of this `size` is larger than `least`, and lies beside one that is much smaller.
    fn are_beside(&self, piece: Piece, size: f64, least: f64) -> bool {
        let (middle, reach) = (piece.centre(), 1.3 * size);
        let mut near = self.near(middle, reach);
        size > least
            && near.any(|&(centre, other)| size > 1.5 * other && distance(middle, centre) < reach)
    }

    /// At least those whose centre is within `reach` of a point.
    fn near(&self, point: Point, reach: f64) -> impl Iterator<Item = &(Point, f64)> {
        let first = self
            .0
            .partition_point(|(centre, _)| centre[0] < point[0] - reach);
        self.0[first..]
            .iter()
            .take_while(move |(centre, _)| centre[0] <= point[0] + reach)
    }
}

/// If the data are constant on each leaf, those that lie beside one with other values.
fn along_steps(leaves: &[Leaf]) -> Vec<Piece> {
    if !leaves
        .iter()
        .flat_map(|leaf| &leaf.summaries)
        .all(SampleSummary::is_constant)
    {
        return Vec::new();
    }
    let values =
        |leaf: &Leaf| Vec::from_iter(leaf.summaries.iter().map(|summary| summary.low.to_bits()));
    let mut alike = BTreeMap::<_, Vec<Piece>>::new();
    for leaf in leaves {
        alike.entry(values(leaf)).or_default().push(leaf.piece);
    }
    let groups = Vec::from_iter(
        alike
            .iter()
            .map(|(values, pieces)| (values, Landmarks::new(pieces))),
    );
    let largest = leaves.iter().map(|leaf| leaf.size).fold(0.0, f64::max);
    let is_at_step = |leaf: &&Leaf| {
        let (middle, own) = (leaf.piece.centre(), values(leaf));
        let others = groups.iter().filter(|(values, _)| **values != own);
        let mut near = others.flat_map(|(_, others)| others.near(middle, leaf.size + largest));
        near.any(|&(centre, size)| distance(middle, centre) < 0.9 * (leaf.size + size))
    };
    Vec::from_iter(leaves.iter().filter(is_at_step).map(|leaf| leaf.piece))
}

fn average(leaves: &[Leaf], value: impl Fn(&Leaf) -> f64) -> f64 {
    let total = |value: &dyn Fn(&Leaf) -> f64| {
        leaves
            .iter()
            .map(|leaf| leaf.measure * value(leaf))
            .sum::<f64>()
    };
    total(&value) / total(&|_| 1.0)
}

fn median(leaves: &[Leaf], component: usize) -> f64 {
    let mut means: Vec<f64> = leaves.iter().map(|leaf| leaf.means[component]).collect();
    *means
        .select_nth_unstable_by(leaves.len() / 2, f64::total_cmp)
        .1
}
