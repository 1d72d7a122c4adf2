//! The L2 projection of a user's function, with finer rules where the plain one does not resolve it.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::field::{BadData, Field, Place};
use super::probe::{JudgingRule, Look, Probe, Snapshot};
use super::refine::{Refiner, Task};
use super::split::{inset, size};
use super::{Quadrature, Space, Values, add_moments, general_exactness};
use crate::mesh::piece::Piece;
use crate::simd::{LANES, Lanes, vectorised};

const CHUNK_CELLS: usize = 32;

/// How much is spent on rough data.
struct Effort {
    /// A scan's points are this many to a cell's side.
    divisions: usize,
    /// The pieces that all rough cells share, and the least and the most for one cell.
    pieces: usize,
    pieces_per_cell: [usize; 2],
}

/// In the plane, and in space.
const EFFORTS: [Effort; 2] = [
    Effort {
        divisions: 32,
        pieces: 500_000,
        pieces_per_cell: [300, 20_000],
    },
    Effort {
        divisions: 10,
        pieces: 200_000,
        pieces_per_cell: [80, 5000],
    },
];
/// Rough pieces that are sampled to see whether a feature has changed its shape.
const WITNESSES: usize = 12;

/// Which cells are scanned for features that lie between the rule's points.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scan {
    WhereAnySpeciesIsConstant,
    WhereAllAreConstant,
}

pub(crate) struct Projector {
    rule: JudgingRule,
    /// Whether composite cells are sampled at their fitted rules, and not piece by piece.
    is_repeated: bool,
    effort: &'static Effort,
    refiner: Refiner,
    /// By their divisions, less one.
    lattices: Vec<Quadrature>,
    species: usize,
    /// One per chunk, and not per thread, since the user's function may run parallel code.
    probes: Vec<Probe>,
    /// By position, then by species: what the plain rule last saw.
    looks: Vec<Look>,
    /// By position, whether the plain rule has been blind to a feature.
    hiding: Vec<bool>,
    features: BTreeMap<usize, Feature>,
}

/// What a neighbour has found.
#[derive(Clone)]
struct Lead {
    hints: Vec<Piece>,
    bulk: Vec<f64>,
}

/// A cell's refined projection, for data that are scaled to 1 at the witnesses. A source that keeps
/// its shape, as an electrode does, is refined only once.
#[derive(Clone)]
struct Feature {
    lead: Lead,
    witnessed: Vec<Lanes>,
    /// Empty if the data are constant after all.
    coefficients: Vec<f64>,
}

impl Projector {
    /// Data that `is_repeated` at every stage get a cheaper plain rule.
    pub fn new(space: &Space, species: usize, is_repeated: bool) -> Self {
        let exactness = general_exactness(space.degree) + if is_repeated { 0 } else { 2 };
        let effort = &EFFORTS[space.dimension - 2];
        Self {
            rule: JudgingRule::new(space.dimension, exactness),
            is_repeated,
            effort,
            refiner: Refiner::new(space.dimension, space.degree),
            lattices: (1..=effort.divisions)
                .map(|divisions| Quadrature::lattice(space.dimension, divisions))
                .collect(),
            species,
            probes: space
                .cells
                .chunks(CHUNK_CELLS)
                .map(|_| Probe::new(species))
                .collect(),
            looks: vec![Look::NOTHING; space.cells.len() * species],
            hiding: vec![false; space.cells.len()],
            features: BTreeMap::new(),
        }
    }

    /// Marks the cells where the data hide from the plain rule. `vector` gets that rule's result.
    pub fn scan(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        scan: Scan,
        vector: &mut [f64],
    ) -> Result<(), BadData> {
        self.project_plainly(space, field, time, vector)?;
        let mut probes = std::mem::take(&mut self.probes);
        let mut hiding = std::mem::take(&mut self.hiding);
        (&mut probes, hiding.par_chunks_mut(CHUNK_CELLS))
            .into_par_iter()
            .enumerate()
            .for_each(|(chunk, (probe, hiding))| {
                for (position, hides) in (chunk * CHUNK_CELLS..).zip(hiding) {
                    let data = Snapshot {
                        field,
                        place: Place::inside(space.cells[position]),
                        time,
                    };
                    *hides = *hides || self.hides(space, position, data, scan, probe);
                }
            });
        (self.probes, self.hiding) = (probes, hiding);
        self.features.clear();
        Ok(())
    }

    fn hides(
        &self,
        space: &Space,
        position: usize,
        data: Snapshot<'_>,
        scan: Scan,
        probe: &mut Probe,
    ) -> bool {
        let looks = self.looks(position);
        let is_dense = match scan {
            Scan::WhereAnySpeciesIsConstant => looks.iter().any(Look::is_constant),
            Scan::WhereAllAreConstant => looks.iter().all(Look::is_constant),
        };
        let lattice = |piece| {
            let share = if is_dense {
                size(piece) / length(space, position)
            } else {
                0.0
            };
            let divisions = (share * self.effort.divisions as f64).round() as usize;
            self.lattices[divisions.clamp(1, self.effort.divisions) - 1].on_piece(inset(piece))
        };
        let is_surprising = |species: usize, value: f64| {
            let look = &looks[species];
            look.surprise(value, look.range()) > 0.0
                && (look.is_constant()
                    || look.surprise(value, self.range_around(space, position, species)) > 0.0)
        };
        space
            .pieces(data.place.cell)
            .flat_map(lattice)
            .any(|points| {
                // A formula need not hold at points that no integral uses.
                let mut batch = probe
                    .sample(data, &points)
                    .unwrap_or_default()
                    .iter()
                    .enumerate();
                batch.any(|(species, values)| {
                    values.0[..points.len]
                        .iter()
                        .any(|&value| is_surprising(species, value))
                })
            })
    }

    /// Sets `vector` to the projection.
    pub fn project(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        vector: &mut [f64],
    ) -> Result<(), BadData> {
        self.project_plainly(space, field, time, vector)?;
        self.sharpen(space, (field, time), vector)
    }

    /// Turns the plain rule's result into the projection.
    pub fn sharpen(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        vector: &mut [f64],
    ) -> Result<(), BadData> {
        let (width, mut done) = (self.species * space.modes, BTreeSet::new());
        let doubtful = (0..space.cells.len())
            .filter(|&position| self.hiding[position] || self.is_rough(space, position));
        let mut wave: BTreeMap<usize, Lead> = BTreeMap::new();
        wave.extend(doubtful.map(|position| (position, self.first_lead(space, position, vector))));

        // A feature that reaches a cell's edge is followed into the next cell.
        while !wave.is_empty() {
            let [least, most] = self.effort.pieces_per_cell;
            let most_pieces = (self.effort.pieces / wave.len()).clamp(least, most);
            let resolve = |(&position, lead): (&usize, &Lead)| {
                let data = Snapshot {
                    field,
                    place: Place::inside(space.cells[position]),
                    time,
                };
                self.resolve(space, position, data, lead, most_pieces)
            };
            let outcomes: Vec<_> = wave.par_iter().map(resolve).collect();
            done.extend(wave.keys().copied());
            for (position, outcome) in std::mem::take(&mut wave).into_keys().zip(outcomes) {
                let Some((feature, scales)) = outcome? else {
                    continue;
                };
                for (index, coefficient) in feature.coefficients.iter().enumerate() {
                    vector[position * width + index] = coefficient * scales[index / space.modes];
                }
                for next in neighbours(space, position).filter(|next| !done.contains(next)) {
                    feature.lead.pass_on(space, next, &scales, &mut wave);
                }
                if !feature.lead.hints.is_empty() {
                    self.hiding[position] |= self.looks(position).iter().all(Look::is_constant);
                    self.features.insert(position, feature);
                }
            }
        }
        Ok(())
    }

    fn project_plainly(
        &mut self,
        space: &Space,
        field: &Field<'_>,
        time: f64,
        vector: &mut [f64],
    ) -> Result<(), BadData> {
        let (species, width) = (self.species, self.species * space.modes);
        let chunks = (
            space.cells.par_chunks(CHUNK_CELLS),
            vector.par_chunks_mut(CHUNK_CELLS * width),
            self.looks.par_chunks_mut(CHUNK_CELLS * species),
            &mut self.probes,
        );
        let project_chunk =
            |(cells, vector, looks, probe): (&[usize], &mut [f64], &mut [Look], &mut Probe)| {
                let mut basis = Values::new();
                vector.fill(0.0);
                looks.fill(Look::NOTHING);
                for ((&cell, coefficients), looks) in cells
                    .iter()
                    .zip(vector.chunks_mut(width))
                    .zip(looks.chunks_mut(species))
                {
                    let data = Snapshot {
                        field,
                        place: Place::inside(cell),
                        time,
                    };
                    if self.is_repeated && space.is_composite(cell) {
                        project_at_fitted_rule(space, data, probe, coefficients, looks)?;
                        continue;
                    }
                    for piece in space.pieces(cell) {
                        probe.look(data, (piece, &self.rule), looks, |points, values| {
                            space.basis(cell).fill(points, &mut basis);
                            add_moments(points, &basis, values, coefficients);
                        })?;
                    }
                }
                Ok(())
            };
        chunks
            .into_par_iter()
            .map(project_chunk)
            .reduce(|| Ok(()), Result::and)
    }

    fn looks(&self, position: usize) -> &[Look] {
        &self.looks[position * self.species..][..self.species]
    }

    fn range_around(&self, space: &Space, position: usize, species: usize) -> f64 {
        let around = neighbours(space, position).chain([position]);
        around
            .map(|position| self.looks(position)[species].range())
            .fold(0.0, f64::max)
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
                    &vector[(position * self.species + species) * space.modes..],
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
        let task = Task {
            data,
            whole: space.pieces(cell.index()).collect(),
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
        let (mut coefficients, mut basis) = (vec![0.0; self.species * space.modes], Values::new());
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
    fn pass_on(
        &self,
        space: &Space,
        position: usize,
        scales: &[f64],
        wave: &mut BTreeMap<usize, Lead>,
    ) {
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
                bulk: vec![0.0; scales.len()],
            });
            lead.hints.extend(near);
            for ((bulk, own), scale) in lead.bulk.iter_mut().zip(&self.bulk).zip(scales) {
                *bulk = bulk.max(own * scale.abs());
            }
        }
    }
}

/// The points form no grid, so the roughness is how far the data are from their projection.
fn project_at_fitted_rule(
    space: &Space,
    data: Snapshot<'_>,
    probe: &mut Probe,
    coefficients: &mut [f64],
    looks: &mut [Look],
) -> Result<(), BadData> {
    let (cell, mut basis) = (data.place.cell, Values::new());
    let values = probe.record(
        data,
        space.fitted_rule(cell).iter().copied(),
        |points, values| {
            space.basis(cell).fill(points, &mut basis);
            add_moments(points, &basis, values, coefficients);
        },
    )?;
    looks
        .iter_mut()
        .zip(values)
        .for_each(|(look, values)| look.include(values, space.dimension));
    if looks.iter().all(Look::is_constant) {
        return Ok(());
    }
    for (batch, points) in space.fitted_rule(cell).iter().enumerate() {
        space.basis(cell).fill(points, &mut basis);
        for ((look, values), modes) in looks
            .iter_mut()
            .zip(values)
            .zip(coefficients.chunks(space.modes))
        {
            let projected = vectorised!(|_isa| Lanes::combine(modes, &basis));
            let pairs = values[batch * LANES..].iter().zip(projected.0);
            look.roughness = pairs.fold(look.roughness, |most, (value, projected)| {
                most.max((value - projected).abs())
            });
        }
    }
    Ok(())
}

fn length(space: &Space, position: usize) -> f64 {
    space.mesh.cell(space.cells[position]).diameter() / (space.dimension as f64).sqrt()
}

fn neighbours(space: &Space, position: usize) -> impl Iterator<Item = usize> {
    space.neighbours[position].iter().copied()
}
