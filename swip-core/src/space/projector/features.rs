//! Refining rough cells, and following their features from cell to cell.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use swip_linear::communicator::{Message, Words};
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use super::{Projector, length, neighbours};
use crate::mesh::piece::{Kind, Piece};
use crate::space::refine::Task;
use crate::space::sampler::{FieldAt, SampleSummary, Sampler};
use crate::space::split::size;
use crate::space::{BadData, Field, Space, Values, add_moments};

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
    /// Empty if the data are constant after all.
    coefficients: Vec<f64>,
}

impl Projector {
    /// Turns the plain rule's result into the projection.
    pub fn sharpen(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        vector: &mut [f64],
    ) -> Result<(), BadData> {
        let (comm, own) = (space.comm(), space.partition.own.len());
        let doubtful =
            (0..own).filter(|&position| self.hiding[position] || self.is_rough(space, position));
        let mut frontier: Frontier = BTreeMap::from_iter(
            doubtful.map(|position| (position, self.first_seed(space, position, vector))),
        );
        let mut done = BTreeSet::new();

        // A feature that reaches a cell's edge is followed into the next cell, whichever process owns that.
        while let count @ 1.. = comm.merge(frontier.len(), |a, b| a + b) {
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
            for (position, outcome) in std::mem::take(&mut frontier).into_keys().zip(outcomes) {
                let Some((feature, scales)) = outcome else {
                    continue;
                };
                let coefficients = &mut vector[self.unknowns.of_cell(position)];
                if let Some(seed) = self.adopt(position, feature, &scales, coefficients) {
                    let is_at_border = neighbours(space, position).any(|next| next >= own);
                    if is_at_border { &mut far } else { &mut near }
                        .push((space.cells[position], seed));
                }
            }
            near.extend(comm.merge(far, |a, b| [a, b].concat()));
            for (cell, seed) in near.iter().filter(|(cell, _)| space.holds(*cell)) {
                neighbours(space, space.positions[*cell])
                    .filter(|&next| next < own && !done.contains(&next))
                    .for_each(|next| seed.pass_on(space, next, &mut frontier));
            }
        }
        space.partition.refresh(vector);
        Ok(())
    }

    /// Writes a refined cell's `coefficients`, times the species' `scales`. If the cell has rough
    /// pieces, keeps it for reuse and returns the seed for its neighbours.
    fn adopt(
        &mut self,
        position: usize,
        feature: RefinedCell,
        scales: &[f64],
        coefficients: &mut [f64],
    ) -> Option<Seed> {
        let modes = feature.coefficients.len() / self.species;
        for (index, coefficient) in feature.coefficients.iter().enumerate() {
            coefficients[index] = coefficient * scales[index / modes];
        }
        if feature.seed.hints.is_empty() {
            return None;
        }
        let mut seed = feature.seed.clone();
        seed.bulk
            .iter_mut()
            .zip(scales)
            .for_each(|(bulk, scale)| *bulk *= scale.abs());
        self.hiding[position] |= self
            .summaries(position)
            .iter()
            .all(SampleSummary::is_constant);
        self.features.insert(position, feature);
        Some(seed)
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
        let cell = space.mesh.cell(data.place.cell);
        let sampler = &mut Sampler::new(self.species);
        if let Some(known) = self.features.get(&position) {
            let (signature, scales) = self.signature(position, data, &known.seed.hints, sampler)?;
            if signature == known.signature {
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

        let (signature, scales) = self.signature(position, data, &refined.hints, sampler)?;
        let mut coefficients = vec![0.0; self.unknowns.of_cell(position).len()];
        let mut basis = Values::new();
        let mut scaled = vec![Lanes::ZERO; self.species];
        for points in refined
            .pieces
            .iter()
            .flat_map(|&piece| self.refiner.points(piece))
        {
            for ((scaled, values), scale) in scaled
                .iter_mut()
                .zip(sampler.sample(data, &points)?)
                .zip(&scales)
            {
                *scaled = Lanes::from_fn(|lane| {
                    if lane < points.len {
                        values[lane] / scale
                    } else {
                        0.0
                    }
                });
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
                coefficients,
            },
            scales,
        )))
    }

    /// A few samples that identify the shape of the data: the plain rule's extremes, and the values
    /// on some rough pieces. Each species is divided by its scale, and the scales are returned too.
    fn signature(
        &self,
        position: usize,
        data: FieldAt<'_>,
        hints: &[Piece],
        sampler: &mut Sampler,
    ) -> Result<(Vec<Lanes>, Vec<f64>), BadData> {
        let extremes = |summary: &SampleSummary| {
            Lanes::from_fn(|lane| if lane == 0 { summary.low } else { summary.high })
        };
        let mut values: Vec<Lanes> = self.summaries(position).iter().map(extremes).collect();
        let pieces = hints
            .iter()
            .step_by(hints.len().div_ceil(CHECKED_PIECES).max(1));
        for points in pieces.flat_map(|&piece| self.refiner.points(piece)) {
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
