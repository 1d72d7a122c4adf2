//! Refining rough cells, and following their features from cell to cell.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::communicator::{Message, Words};
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use super::levels::Levels;
use super::{CutCell, Projector, Purpose, length, neighbours};
use crate::mesh::piece::{Kind, Piece};
use crate::space::refine::Task;
use crate::space::sampler::{FieldAt, SampleSummary, Sampler};
use crate::space::split::size;
use crate::space::{BadData, Field, Point, Points, Space, Values, Visibility, add_moments};

/// How many rough pieces are sampled to see whether a feature has changed its shape. More notice
/// smaller changes, and cost more at every stage.
const CHECKED_PIECES: usize = 12;

/// What a cell's refinement starts from: the rough pieces that its neighbours have found, and the
/// size of their feature.
#[derive(Clone)]
struct Seed {
    hints: Vec<Piece>,
    bulk: Vec<f64>,
}

impl Message for Seed {
    fn pack(&self, words: &mut Vec<f64>) {
        self.hints.len().pack(words);
        for piece in &self.hints {
            (piece.kind == Kind::Block).pack(words);
            piece.dimension.pack(words);
            piece.origin.pack(words);
            piece.edges.pack(words);
        }
        self.bulk.pack(words);
    }

    fn unpack(words: &mut Words) -> Self {
        let hints = (0..usize::unpack(words)).map(|_| Piece {
            kind: if bool::unpack(words) {
                Kind::Block
            } else {
                Kind::Simplex
            },
            dimension: Message::unpack(words),
            origin: Message::unpack(words),
            edges: Message::unpack(words),
        });
        Self {
            hints: hints.collect(),
            bulk: Message::unpack(words),
        }
    }
}

/// The cells that are to be refined next, by position.
type Frontier = BTreeMap<usize, Seed>;

/// A cell's refined projection, for data that are scaled so that their `signature` peaks at 1. It
/// is reused while the signature stays the same, so a source that keeps its shape, as an electrode
/// does, is refined only once.
#[derive(Clone)]
pub(super) struct RefinedCell {
    seed: Seed,
    signature: Vec<Lanes>,
    /// Where that is sampled.
    witnesses: Vec<Piece>,
    /// Empty if the data are constant after all.
    coefficients: Vec<f64>,
    /// Only inputs have them.
    levels: Option<Arc<Levels>>,
}

impl RefinedCell {
    /// Inputs without an edge keep the plain rule's result.
    fn covers(&self, component: usize) -> bool {
        self.levels
            .as_ref()
            .is_none_or(|levels| levels.components.contains(&component))
    }
}

impl Projector {
    /// Turns the plain rule's result into the projection.
    pub(super) fn sharpen(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        vector: &mut [f64],
    ) -> Result<Vec<CutCell>, BadData> {
        let (comm, own) = (space.comm(), space.partition.own.len());
        let mut frontier = self.first_frontier(space, (field, time), vector);
        let (mut done, mut cuts) = (BTreeSet::new(), Vec::new());

        // A feature that reaches a cell's edge is followed into the next cell, whichever process owns that.
        while let count @ 1.. = comm.merge(frontier.len(), |a, b| a + b) {
            if self.purpose == Purpose::Inputs {
                self.project_some(
                    space,
                    (field, time),
                    frontier.keys().copied().collect(),
                    vector,
                )?;
            }
            let [least, most] = self.effort.pieces_per_cell;
            let most_pieces = (self.effort.pieces / count).clamp(least, most);
            let resolve = |(&position, seed): (&usize, &Seed)| {
                let data = FieldAt::inside(space.cells[position], field, time);
                self.resolve(space, position, data, seed, most_pieces)
            };
            let outcomes: Vec<_> = Vec::from_iter(&frontier)
                .into_par_iter()
                .map(resolve)
                .par_collect();
            let outcomes: Vec<_> = comm.agree(outcomes.into_iter().collect())?;
            done.extend(frontier.keys().copied());

            let (mut near, mut far) = (Vec::new(), Vec::new());
            for ((position, seed), outcome) in
                std::mem::take(&mut frontier).into_iter().zip(outcomes)
            {
                let Some((feature, scales)) = outcome else {
                    if !seed.hints.is_empty() {
                        self.unreached.insert(position, seed.hints);
                    }
                    continue;
                };
                let (cell, coefficients) = (
                    space.cells[position],
                    &mut vector[self.unknowns.of_cell(position)],
                );
                cuts.extend(feature.levels.clone().map(|levels| CutCell {
                    cell,
                    levels,
                    scales: scales.clone(),
                }));
                if let Some(seed) = self.adopt(position, feature, &scales, coefficients) {
                    let is_at_border = neighbours(space, position).any(|next| next >= own);
                    if is_at_border { &mut far } else { &mut near }.push((cell, seed));
                }
            }
            near.extend(comm.merge(far, |a, b| [a, b].concat()));
            for (cell, seed) in near.iter().filter(|(cell, _)| space.holds(*cell)) {
                neighbours(space, space.positions[*cell])
                    .filter(|&next| next < own && !done.contains(&next))
                    .for_each(|next| seed.pass_on(space, next, &mut frontier));
            }
        }
        if self.purpose == Purpose::Inputs {
            add_ghosts(space, &mut cuts);
            cuts.sort_by_key(|cut| space.positions[cut.cell]);
        } else {
            space.partition.refresh(vector);
        }
        Ok(cuts)
    }

    /// The cells that are rough, or where a feature may hide.
    fn first_frontier(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        vector: &[f64],
    ) -> Frontier {
        let mut doubtful = Vec::new();
        for (&position, watch) in &self.watches {
            let data = FieldAt::inside(space.cells[position], field, time);
            let summaries = &self.summaries[position * self.species..][..self.species];
            if watch.may_hide(data, summaries, &mut self.samplers[0])
                || self.is_rough(space, position)
            {
                doubtful.push(position);
            }
        }
        if self.purpose != Purpose::Inputs {
            doubtful.extend(
                (0..space.partition.own.len()).filter(|&position| self.is_rough(space, position)),
            );
        }
        let seeded = |position| (position, self.first_seed(space, position, vector));
        doubtful.into_iter().map(seeded).collect()
    }

    fn spots(&self, position: usize) -> &[Point] {
        self.watches
            .get(&position)
            .map_or(&[], |watch| &watch.points)
    }

    /// Writes a refined cell's `coefficients`, times the species' `scales`. If the cell has an
    /// edge, keeps it for reuse, and returns the seed for its neighbours if any piece is rough.
    fn adopt(
        &mut self,
        position: usize,
        feature: RefinedCell,
        scales: &[f64],
        coefficients: &mut [f64],
    ) -> Option<Seed> {
        let modes = feature.coefficients.len() / self.species;
        for (index, coefficient) in feature.coefficients.iter().enumerate() {
            if feature.covers(index / modes) {
                coefficients[index] = coefficient * scales[index / modes];
            }
        }
        if feature.witnesses.is_empty() {
            return None;
        }
        let mut seed = feature.seed.clone();
        seed.bulk
            .iter_mut()
            .zip(scales)
            .for_each(|(bulk, scale)| *bulk *= scale.abs());
        if self.has_roamers
            && self
                .summaries(position)
                .iter()
                .all(SampleSummary::is_constant)
        {
            self.watches.entry(position).or_default().visibility = Some(Visibility::Roaming);
        }
        self.features.insert(position, feature);
        Some(seed).filter(|seed| !seed.hints.is_empty())
    }

    /// Whether a cell needs refining. The steep tail of a smooth peak looks rough within its own
    /// range, so the range of the neighbours must confirm it.
    fn is_rough(&self, space: &Space, position: usize) -> bool {
        self.summaries(position)
            .iter()
            .enumerate()
            .any(|(species, summary)| {
                summary.is_rough(summary.range())
                    && summary.is_rough(self.range_around(space, position, species))
            })
    }

    /// The seed of a cell that is rough by itself. At the edge of a large shape, errors are
    /// measured against the step between the cells' means.
    fn first_seed(&self, space: &Space, position: usize, vector: &[f64]) -> Seed {
        let bulk = |species: usize| {
            let mean = |position: usize| {
                space.mean(
                    space.cells[position],
                    &vector[self.unknowns.range(position, species)],
                )
            };
            neighbours(space, position)
                .map(|other| 0.5 * (mean(other) - mean(position)).abs())
                .fold(0.0, f64::max)
        };
        Seed {
            hints: Vec::new(),
            bulk: (0..self.species).map(bulk).collect(),
        }
    }

    /// A cell's feature, and each species' scale. None if the plain rule's result is to stay.
    fn resolve(
        &self,
        space: &Space,
        position: usize,
        data: FieldAt<'_>,
        seed: &Seed,
        most_pieces: usize,
    ) -> Result<Option<(RefinedCell, Vec<f64>)>, BadData> {
        if self.unreached.get(&position) == Some(&seed.hints) {
            return Ok(None);
        }
        let cell = space.mesh.cell(data.place.cell);
        let sampler = &mut Sampler::new(self.species);
        if let Some(known) = self.features.get(&position) {
            let (signature, scales) = self.signature(position, data, &known.witnesses, sampler)?;
            // An input that is smooth here may change as it likes.
            let is_plain = self
                .watches
                .get(&position)
                .is_none_or(|watch| watch.visibility < Some(Visibility::Roaming));
            let is_smooth = |component: usize| {
                let summary = &self.summaries(position)[component];
                let mut samples = signature[component..]
                    .iter()
                    .step_by(self.species)
                    .flat_map(|lanes| lanes.0);
                !summary.is_rough(summary.range())
                    && samples.all(|value| {
                        summary.outlier_distance(value * scales[component], summary.range()) == 0.0
                    })
            };
            let is_unchanged = |component: usize| {
                let mut both = signature
                    .iter()
                    .zip(&known.signature)
                    .skip(component)
                    .step_by(self.species);
                both.all(|(now, then)| now == then)
                    || (is_plain && !known.covers(component) && is_smooth(component))
            };
            if (0..self.species).all(is_unchanged) {
                return Ok(Some((known.clone(), scales)));
            }
        }
        let length = length(space, position);
        if self
            .rule
            .points
            .on(cell)
            .take(1)
            .any(|points| sampler.is_noise(data, &points, length, self.summaries(position)))
        {
            return Ok(None);
        }
        let is_in_sight = self
            .watches
            .get(&position)
            .is_none_or(|watch| watch.visibility <= Some(Visibility::Seen));
        if self.purpose == Purpose::Source
            && space.is_composite(cell.index())
            && is_in_sight
            && seed.hints.is_empty()
            && let Some(coefficients) =
                self.refiner
                    .project_if_smooth(space, data, self.summaries(position), sampler)?
        {
            let smooth = RefinedCell {
                seed: seed.clone(),
                signature: Vec::new(),
                witnesses: Vec::new(),
                coefficients,
                levels: None,
            };
            return Ok(Some((smooth, vec![1.0; self.species])));
        }
        // A rectangle's points line up, so along a straight edge their errors would add up.
        let whole = match space.dimension {
            2 => cell.pieces().collect(),
            _ => space.pieces(cell.index()).collect(),
        };
        let task = Task {
            data,
            whole,
            length,
            hints: &seed.hints,
            spots: self.spots(position),
            floor: &seed.bulk,
            most_pieces,
        };
        let refined = self.refiner.refine(task, sampler)?;
        if refined.is_constant
            && self
                .summaries(position)
                .iter()
                .all(SampleSummary::is_constant)
        {
            return Ok(None);
        }

        let has_edge = |&component: &usize| {
            let summary = &self.summaries(position)[component];
            refined.has_edge[component] || summary.is_rough(summary.range())
        };
        let cut = Vec::from_iter(
            (0..self.species)
                .filter(|_| self.purpose == Purpose::Inputs)
                .filter(has_edge),
        );
        if self.purpose == Purpose::Inputs && cut.is_empty() {
            return Ok(None);
        }

        let (signature, scales) = self.signature(position, data, &refined.witnesses, sampler)?;
        let mut coefficients = vec![0.0; self.unknowns.of_cell(position).len()];
        let mut basis = Values::new();
        let mut scaled = vec![Lanes::ZERO; self.species];
        let rule = || {
            refined
                .pieces
                .iter()
                .flat_map(|&piece| self.refiner.points(piece))
        };
        let mut of_cut = vec![Vec::new(); cut.len()];
        for points in rule() {
            for ((scaled, values), scale) in scaled
                .iter_mut()
                .zip(sampler.sample(data, &points)?)
                .zip(&scales)
            {
                *scaled = Lanes::from_fn(|lane| values[lane.min(points.len - 1)] / scale);
            }
            for (values, &component) in of_cut.iter_mut().zip(&cut) {
                values.push(scaled[component]);
            }
            if scaled.iter().any(|&values| values != Lanes::ZERO) {
                space.basis(cell.index()).fill(&points, &mut basis);
                add_moments(&points, &basis, &scaled, &mut coefficients);
            }
        }
        let bulk = refined
            .bulk
            .iter()
            .zip(&scales)
            .map(|(bulk, scale)| bulk / scale.abs())
            .collect();
        Ok(Some((
            RefinedCell {
                seed: Seed {
                    hints: refined.hints,
                    bulk,
                },
                signature,
                witnesses: refined.witnesses,
                coefficients,
                levels: (!cut.is_empty()).then(|| {
                    Arc::new(Levels::new(
                        (space.basis(cell.index()), self.rows_of_masses),
                        rule(),
                        cut,
                        &of_cut,
                    ))
                }),
            },
            scales,
        )))
    }

    /// A few samples that identify the shape of the data: the plain rule's extremes, and the values
    /// at the spots and on some of the `witnesses`. Each species is divided by its scale, and the scales are returned too.
    fn signature(
        &self,
        position: usize,
        data: FieldAt<'_>,
        witnesses: &[Piece],
        sampler: &mut Sampler,
    ) -> Result<(Vec<Lanes>, Vec<f64>), BadData> {
        let extremes = |summary: &SampleSummary| {
            Lanes::from_fn(|lane| if lane == 0 { summary.low } else { summary.high })
        };
        let mut values: Vec<Lanes> = self.summaries(position).iter().map(extremes).collect();
        let pieces = witnesses
            .iter()
            .step_by(witnesses.len().div_ceil(CHECKED_PIECES).max(1));
        let spots = Vec::from_iter(self.spots(position).iter().map(|&spot| (spot, 0.0)));
        for points in pieces
            .flat_map(|&piece| self.refiner.points(piece))
            .chain(Points::batches(&spots))
        {
            let batch = sampler.sample(data, &points)?.iter();
            values.extend(
                batch.map(|values| Lanes::from_fn(|lane| values[lane.min(points.len - 1)])),
            );
        }
        let scale = |species: usize| {
            let own = values[species..]
                .iter()
                .step_by(self.species)
                .flat_map(|lanes| lanes.0);
            own.max_by(|a, b| a.abs().total_cmp(&b.abs()))
                .filter(|largest| largest.abs() > 1e-150)
                .unwrap_or(1.0)
        };
        let scales: Vec<f64> = (0..self.species).map(scale).collect();
        for (values, scale) in values.iter_mut().zip(scales.iter().cycle()) {
            *values = Lanes(values.0.map(|value| value / scale));
        }
        Ok((values, scales))
    }
}

/// Adds the cut cells that other processes own, and that this one holds as ghosts.
fn add_ghosts(space: &Space, cuts: &mut Vec<CutCell>) {
    let own = space.partition.own.len();
    let is_at_border =
        |cut: &&CutCell| neighbours(space, space.positions[cut.cell]).any(|next| next >= own);
    let pack = |cut: &CutCell| (cut.cell, (Levels::clone(&cut.levels), cut.scales.clone()));
    let sent = Vec::from_iter(cuts.iter().filter(is_at_border).map(pack));
    for (cell, (levels, scales)) in space.comm().merge(sent, |a, b| [a, b].concat()) {
        if space.holds(cell) && !space.owns(cell) {
            cuts.push(CutCell {
                cell,
                levels: Arc::new(levels),
                scales,
            });
        }
    }
}

impl Seed {
    /// Hands the hints that lie near the cell at `position` on to it.
    fn pass_on(&self, space: &Space, position: usize, frontier: &mut Frontier) {
        let [low, high] = space.mesh.cell(space.cells[position]).bounds();
        let is_near = |hint: &&Piece| {
            let (centre, reach) = (hint.centre(), 2.0 * size(**hint));
            (0..space.dimension)
                .all(|axis| (low[axis] - reach..=high[axis] + reach).contains(&centre[axis]))
        };
        let mut near = self.hints.iter().filter(is_near).peekable();
        if near.peek().is_some() {
            let seed = frontier.entry(position).or_insert_with(|| Seed {
                hints: Vec::new(),
                bulk: vec![0.0; self.bulk.len()],
            });
            seed.hints.extend(near);
            for (bulk, own) in seed.bulk.iter_mut().zip(&self.bulk) {
                *bulk = bulk.max(*own);
            }
        }
    }
}
