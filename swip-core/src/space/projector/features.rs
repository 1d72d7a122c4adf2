//! Refining rough cells, and following their features from cell to cell.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::{Projector, length, neighbours};
use crate::mesh::piece::{Kind, Piece};
use crate::space::probe::{Look, Probe, Snapshot};
use crate::space::refine::Task;
use crate::space::split::size;
use crate::space::{BadData, Field, Place, Space, Values, add_moments};
use swip_linear::communicator::{Message, Words};
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

/// Rough pieces that are sampled to see whether a feature has changed its shape.
const WITNESSES: usize = 12;

/// What a neighbour has found.
#[derive(Clone)]
struct Lead {
    hints: Vec<Piece>,
    bulk: Vec<f64>,
}

impl Message for Lead {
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
type Wave = BTreeMap<usize, Lead>;

/// A cell's refined projection, for data that are scaled to 1 at the witnesses. A source that keeps
/// its shape, as an electrode does, is refined only once.
#[derive(Clone)]
pub(super) struct Feature {
    lead: Lead,
    witnessed: Vec<Lanes>,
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
        let mut wave: Wave = BTreeMap::from_iter(
            doubtful.map(|position| (position, self.first_lead(space, position, vector))),
        );
        let mut done = BTreeSet::new();

        // A feature that reaches a cell's edge is followed into the next cell, whichever process owns that.
        while let count @ 1.. = comm.merge(wave.len(), |a, b| a + b) {
            let [least, most] = self.effort.pieces_per_cell;
            let most_pieces = (self.effort.pieces / count).clamp(least, most);
            let resolve = |(&position, lead): (&usize, &Lead)| {
                let data = Snapshot {
                    field,
                    place: Place::inside(space.cells[position]),
                    time,
                };
                self.resolve(space, position, data, lead, most_pieces)
            };
            let outcomes: Vec<_> = Vec::from_iter(&wave)
                .into_par_iter()
                .map(resolve)
                .par_collect();
            let outcomes: Vec<_> = comm.agree(outcomes.into_iter().collect())?;
            done.extend(wave.keys().copied());

            let (mut near, mut far) = (Vec::new(), Vec::new());
            for (position, outcome) in std::mem::take(&mut wave).into_keys().zip(outcomes) {
                let Some((feature, scales)) = outcome else {
                    continue;
                };
                let coefficients = &mut vector[self.unknowns.of_cell(position)];
                if let Some(lead) = self.adopt(position, feature, &scales, coefficients) {
                    let is_at_border = neighbours(space, position).any(|next| next >= own);
                    if is_at_border { &mut far } else { &mut near }
                        .push((space.cells[position], lead));
                }
            }
            near.extend(comm.merge(far, |a, b| [a, b].concat()));
            for (cell, lead) in near.iter().filter(|(cell, _)| space.holds(*cell)) {
                neighbours(space, space.positions[*cell])
                    .filter(|&next| next < own && !done.contains(&next))
                    .for_each(|next| lead.pass_on(space, next, &mut wave));
            }
        }
        space.partition.refresh(vector);
        Ok(())
    }

    /// Writes a feature's `coefficients`. If it has rough pieces, keeps it and gives its lead, to scale.
    fn adopt(
        &mut self,
        position: usize,
        feature: Feature,
        scales: &[f64],
        coefficients: &mut [f64],
    ) -> Option<Lead> {
        let modes = feature.coefficients.len() / self.species;
        for (index, coefficient) in feature.coefficients.iter().enumerate() {
            coefficients[index] = coefficient * scales[index / modes];
        }
        if feature.lead.hints.is_empty() {
            return None;
        }
        let mut lead = feature.lead.clone();
        lead.bulk
            .iter_mut()
            .zip(scales)
            .for_each(|(bulk, scale)| *bulk *= scale.abs());
        self.hiding[position] |= self.looks(position).iter().all(Look::is_constant);
        self.features.insert(position, feature);
        Some(lead)
    }

    /// A steep tail is rough too, but small beside its neighbour.
    fn is_rough(&self, space: &Space, position: usize) -> bool {
        self.looks(position)
            .iter()
            .enumerate()
            .any(|(species, look)| {
                look.is_rough(look.range())
                    && look.is_rough(self.range_around(space, position, species))
            })
    }

    /// The edge of a large shape needs no more digits than the step between the cells' means.
    fn first_lead(&self, space: &Space, position: usize, vector: &[f64]) -> Lead {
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
        Lead {
            hints: Vec::new(),
            bulk: (0..self.species).map(bulk).collect(),
        }
    }

    /// A cell's feature, and each species' scale. None if the plain rule's result is to stay.
    fn resolve(
        &self,
        space: &Space,
        position: usize,
        data: Snapshot<'_>,
        lead: &Lead,
        most_pieces: usize,
    ) -> Result<Option<(Feature, Vec<f64>)>, BadData> {
        let cell = space.mesh.cell(data.place.cell);
        let probe = &mut Probe::new(self.species);
        if let Some(known) = self.features.get(&position) {
            let (witnessed, scales) = self.witness(position, data, &known.lead.hints, probe)?;
            if witnessed == known.witnessed {
                return Ok(Some((known.clone(), scales)));
            }
        }
        let length = length(space, position);
        if self
            .rule
            .points
            .on(cell)
            .take(1)
            .any(|points| probe.is_noise(data, &points, length, self.looks(position)))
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
            hints: &lead.hints,
            floor: &lead.bulk,
            most_pieces,
        };
        let refined = self.refiner.refine(task, probe)?;
        if refined.is_constant && self.looks(position).iter().all(Look::is_constant) {
            return Ok(None);
        }

        let (witnessed, scales) = self.witness(position, data, &refined.hints, probe)?;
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
                .zip(probe.sample(data, &points)?)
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
            Feature {
                lead: Lead {
                    hints: refined.hints,
                    bulk,
                },
                witnessed,
                coefficients,
            },
            scales,
        )))
    }

    /// The plain rule's extremes and the values on some rough pieces, each species divided by its
    /// scale; and those scales.
    fn witness(
        &self,
        position: usize,
        data: Snapshot<'_>,
        hints: &[Piece],
        probe: &mut Probe,
    ) -> Result<(Vec<Lanes>, Vec<f64>), BadData> {
        let extremes =
            |look: &Look| Lanes::from_fn(|lane| if lane == 0 { look.low } else { look.high });
        let mut values: Vec<Lanes> = self.looks(position).iter().map(extremes).collect();
        let pieces = hints.iter().step_by(hints.len().div_ceil(WITNESSES).max(1));
        for points in pieces.flat_map(|&piece| self.refiner.points(piece)) {
            let batch = probe.sample(data, &points)?.iter();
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

impl Lead {
    /// Hands the hints that lie near the cell at `position` on to it.
    fn pass_on(&self, space: &Space, position: usize, wave: &mut Wave) {
        let [low, high] = space.mesh.cell(space.cells[position]).bounds();
        let is_near = |hint: &&Piece| {
            let (centre, reach) = (hint.centre(), 2.0 * size(**hint));
            (0..space.dimension)
                .all(|axis| (low[axis] - reach..=high[axis] + reach).contains(&centre[axis]))
        };
        let mut near = self.hints.iter().filter(is_near).peekable();
        if near.peek().is_some() {
            let lead = wave.entry(position).or_insert_with(|| Lead {
                hints: Vec::new(),
                bulk: vec![0.0; self.bulk.len()],
            });
            lead.hints.extend(near);
            for (bulk, own) in lead.bulk.iter_mut().zip(&self.bulk) {
                *bulk = bulk.max(*own);
            }
        }
    }
}
