//! The L2 projection of a user's function, with finer rules where the plain one does not resolve it.

mod features;
mod levels;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::Unknowns;
use swip_linear::simd::{LANES, Lanes, vectorised};
use swip_linear::threads::parallel::Parallel;

use self::features::RefinedCell;
use self::levels::{Levels, Part};
use super::field::{BadData, Field};
use super::refine::Refiner;
use super::sampler::{FieldAt, RoughnessRule, SampleSummary, Sampler};
use super::survey::{Detail, Scan, Spot, Spots, Subject, Support, Visibility, Watch};
use super::{Space, Values, add_moments, general_exactness};
use crate::mesh::piece::Piece;

/// The cells in a parallel task. Smaller tasks balance the threads better, but each needs a sampler
/// of its own.
const CHUNK_CELLS: usize = 32;

/// How much is spent on rough data. Higher numbers resolve smaller features, with more
/// calls of the user's function.
struct Effort {
    /// The pieces that all rough cells share, and the least and the most for one cell.
    pieces: usize,
    pieces_per_cell: [usize; 2],
}

/// In the plane, and in space.
const EFFORTS: [Effort; 2] = [
    Effort {
        pieces: 500_000,
        pieces_per_cell: [300, 20_000],
    },
    Effort {
        pieces: 200_000,
        pieces_per_cell: [80, 5000],
    },
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// They are projected once, with a finer rule, and piece by piece in composite cells.
    InitialData,
    Source,
    /// Only the cells around spots are projected, and those with an edge get their [`Levels`].
    Inputs,
}

impl Purpose {
    /// That of the plain rule.
    fn exactness(self, space: &Space) -> usize {
        general_exactness(space.degree) + if self == Self::InitialData { 2 } else { 0 }
    }
}

/// A cell in which some inputs have an edge.
#[derive(Clone)]
pub(crate) struct CutCell {
    pub cell: usize,
    pub levels: Arc<Levels>,
    /// By component, the factor of the parts' values.
    scales: Vec<f64>,
}

impl CutCell {
    /// Each input that has an edge, with its value in one part.
    pub fn values(&self, part: &Part) -> impl Iterator<Item = (usize, f64)> {
        let values = self.levels.components.iter().zip(&part.values);
        values.map(|(&input, value)| (input, value * self.scales[input]))
    }
}

pub(crate) struct Projector {
    purpose: Purpose,
    /// How many rows of the parts' [masses](Part::mass) are wanted, at most.
    rows_of_masses: usize,
    rule: RoughnessRule,
    effort: &'static Effort,
    refiner: Refiner,
    pub unknowns: Arc<Unknowns>,
    species: usize,
    /// One per chunk, and not per thread, since the user's function may run parallel code.
    samplers: Vec<Sampler>,
    /// By position and then by species, a summary of the plain rule's latest samples.
    summaries: Vec<SampleSummary>,
    /// By position.
    watches: BTreeMap<usize, Watch>,
    /// Whether a hidden feature may move, on any process.
    has_roamers: bool,
    features: BTreeMap<usize, RefinedCell>,
    /// The cells that a neighbour's feature has turned out not to reach, with the hints of it.
    unreached: BTreeMap<usize, Vec<Piece>>,
}

impl Projector {
    pub fn new(space: &Space, unknowns: Arc<Unknowns>, purpose: Purpose) -> Self {
        let species = unknowns.species_count();
        Self {
            purpose,
            rows_of_masses: usize::MAX,
            rule: RoughnessRule::new(space.dimension, purpose.exactness(space)),
            effort: &EFFORTS[space.dimension - 2],
            refiner: Refiner::new(space.dimension, space.degree),
            unknowns,
            species,
            samplers: space
                .cells
                .chunks(CHUNK_CELLS)
                .map(|_| Sampler::new(species))
                .collect(),
            summaries: vec![SampleSummary::EMPTY; space.cells.len() * species],
            watches: BTreeMap::new(),
            has_roamers: false,
            features: BTreeMap::new(),
            unreached: BTreeMap::new(),
        }
    }

    /// For species at points, which need only the projections of the parts' indicators. The coarsest
    /// rule integrates any mode.
    pub fn for_points(self, space: &Space) -> Self {
        Self {
            refiner: Refiner::new(space.dimension, 0),
            rows_of_masses: 1,
            ..self
        }
    }

    /// Watches some `spots` too. If they `are_fresh`, it forgets all that it has found before.
    pub fn watch(&mut self, space: &Space, spots: &[Spot], are_fresh: bool) {
        self.features.clear();
        self.unreached.clear();
        if are_fresh {
            self.watches.clear();
        }
        for spot in spots.iter().filter(|spot| space.owns(spot.cell)) {
            self.watches
                .entry(space.positions[spot.cell])
                .or_default()
                .add(spot);
        }
        self.has_roamers = spots
            .iter()
            .any(|spot| spot.visibility == Visibility::Roaming);
    }

    /// Sets `vector` to the projection, and gives the cells that inputs cut, by increasing position.
    pub fn project(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        vector: &mut [f64],
    ) -> Result<Vec<CutCell>, BadData> {
        if self.purpose == Purpose::Inputs {
            vector.fill(0.0);
            self.summaries.fill(SampleSummary::EMPTY);
            let watched = self.watches.keys().copied();
            let around = watched.flat_map(|position| neighbours(space, position).chain([position]));
            self.project_some(space, (field, time), around.collect(), vector)?;
        } else {
            self.project_plainly(space, (field, time), |_| true, vector)?;
        }
        if self.purpose == Purpose::InitialData {
            self.scan(space, field);
        }
        self.sharpen(space, (field, time), vector)
    }

    /// Watches what a scan finds beside the plain rule's latest samples.
    fn scan(&mut self, space: &Space, field: &Field<'_>) {
        let subject = Subject {
            id: 0,
            field: field.clone(),
            components: self.species,
            support: Support::cells(space, self.purpose.exactness(space)),
            budget: 0.0,
            detail: Detail::Specks,
        };
        let mut spots = Spots::default();
        subject.scan_beside(
            space,
            (0.0, Scan::WhereAnySpeciesIsConstant),
            &self.summaries,
            &mut spots,
        );
        self.watch(space, spots.all(), true);
    }

    /// Applies the plain rule at those `positions` that have not had it.
    fn project_some(
        &mut self,
        space: &Space,
        data: (&Field<'_>, f64),
        positions: Vec<usize>,
        vector: &mut [f64],
    ) -> Result<(), BadData> {
        let mut is_wanted = vec![false; space.cells.len()];
        for position in positions {
            is_wanted[position] = self.summaries(position)[0] == SampleSummary::EMPTY;
        }
        self.project_plainly(space, data, |position| is_wanted[position], vector)
    }

    fn project_plainly(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        is_wanted: impl Fn(usize) -> bool + Sync,
        vector: &mut [f64],
    ) -> Result<(), BadData> {
        let (species, unknowns) = (self.species, &*self.unknowns);
        let chunks = (
            space.cells.par_chunks(CHUNK_CELLS),
            unknowns.par_chunks_mut(vector, CHUNK_CELLS),
            self.summaries.par_chunks_mut(CHUNK_CELLS * species),
            &mut self.samplers,
        );
        let project_chunk = |(cells, mut vector, summaries, sampler): (
            &[usize],
            &mut [f64],
            &mut [SampleSummary],
            &mut Sampler,
        )| {
            let mut basis = Values::new();
            for (&cell, summaries) in cells.iter().zip(summaries.chunks_mut(species)) {
                let position = space.positions[cell];
                let coefficients;
                (coefficients, vector) = vector.split_at_mut(unknowns.of_cell(position).len());
                if !is_wanted(position) {
                    continue;
                }
                coefficients.fill(0.0);
                summaries.fill(SampleSummary::EMPTY);
                let data = FieldAt::inside(cell, field, time);
                if self.purpose != Purpose::InitialData && space.is_composite(cell) {
                    project_at_fitted_rule(space, data, sampler, coefficients, summaries)?;
                    continue;
                }
                for piece in space.pieces(cell) {
                    sampler.summarise(data, (piece, &self.rule), summaries, |points, values| {
                        space.basis(cell).fill(points, &mut basis);
                        add_moments(points, &basis, values, coefficients);
                    })?;
                }
            }
            Ok(())
        };
        space
            .comm()
            .agree(chunks.into_par_iter().par_try_for_each(project_chunk))
    }

    fn summaries(&self, position: usize) -> &[SampleSummary] {
        &self.summaries[position * self.species..][..self.species]
    }

    fn range_around(&self, space: &Space, position: usize, species: usize) -> f64 {
        let around = neighbours(space, position).chain([position]);
        around
            .map(|position| self.summaries(position)[species].range())
            .fold(0.0, f64::max)
    }
}

/// Adds the values that a step would see on a cell to their `summaries`.
pub(super) fn summarise_cell(
    space: &Space,
    data: FieldAt<'_>,
    rule: &RoughnessRule,
    sampler: &mut Sampler,
    summaries: &mut [SampleSummary],
) -> Result<(), BadData> {
    let cell = data.place.cell;
    if space.is_composite(cell) {
        let coefficients = &mut vec![0.0; summaries.len() * space.own_modes(cell)];
        return project_at_fitted_rule(space, data, sampler, coefficients, summaries);
    }
    let mut pieces = space.pieces(cell);
    pieces.try_for_each(|piece| sampler.summarise(data, (piece, rule), summaries, |_, _| ()))
}

/// Projects with a composite cell's fitted rule. Its points form no grid, so the roughness is taken
/// to be the distance of the data from their projection.
fn project_at_fitted_rule(
    space: &Space,
    data: FieldAt<'_>,
    sampler: &mut Sampler,
    coefficients: &mut [f64],
    summaries: &mut [SampleSummary],
) -> Result<(), BadData> {
    let (cell, mut basis) = (data.place.cell, Values::new());
    let values = sampler.record(
        data,
        space.fitted_rule(cell).iter().copied(),
        |points, values| {
            space.basis(cell).fill(points, &mut basis);
            add_moments(points, &basis, values, coefficients);
        },
    )?;
    summaries
        .iter_mut()
        .zip(values)
        .for_each(|(summary, values)| summary.include(values, space.dimension));
    if summaries.iter().all(SampleSummary::is_constant) {
        return Ok(());
    }
    for (batch, points) in space.fitted_rule(cell).iter().enumerate() {
        space.basis(cell).fill(points, &mut basis);
        for ((summary, values), modes) in summaries
            .iter_mut()
            .zip(values)
            .zip(coefficients.chunks(basis.len()))
        {
            let projected = vectorised!(|_isa| Lanes::combine(modes, &basis));
            let pairs = values[batch * LANES..].iter().zip(projected.0);
            summary.roughness = pairs.fold(summary.roughness, |most, (value, projected)| {
                most.max((value - projected).abs())
            });
        }
    }
    Ok(())
}

pub(super) fn length(space: &Space, position: usize) -> f64 {
    space.mesh.cell(space.cells[position]).diameter() / (space.dimension as f64).sqrt()
}

fn neighbours(space: &Space, position: usize) -> impl Iterator<Item = usize> {
    space.neighbours[position].iter().copied()
}
