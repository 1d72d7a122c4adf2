//! The L2 projection of a user's function, with finer rules where the plain one does not resolve it.

mod features;
mod scan;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::Unknowns;
use swip_linear::simd::{LANES, Lanes, vectorised};
use swip_linear::threads::parallel::Parallel;

use self::features::RefinedCell;
use super::field::{BadData, Field};
use super::refine::Refiner;
use super::sampler::{FieldAt, RoughnessRule, SampleSummary, Sampler};
use super::{Quadrature, Space, Values, add_moments, general_exactness};

pub(crate) use scan::Scan;

/// The cells in a parallel task. Smaller tasks balance the threads better, but each needs a sampler
/// of its own.
const CHUNK_CELLS: usize = 32;

/// How much is spent on rough data. Higher numbers find and resolve smaller features, with more
/// calls of the user's function.
struct Effort {
    /// A scan samples this many points along a cell's side.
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
pub(crate) struct Projector {
    rule: RoughnessRule,
    /// Whether composite cells are sampled at their fitted rules, and not piece by piece.
    is_repeated: bool,
    effort: &'static Effort,
    refiner: Refiner,
    /// The lattices for scans, from one division upwards.
    lattices: Vec<Quadrature>,
    unknowns: Arc<Unknowns>,
    species: usize,
    /// One per chunk, and not per thread, since the user's function may run parallel code.
    samplers: Vec<Sampler>,
    /// By position and then by species, a summary of the plain rule's latest samples.
    summaries: Vec<SampleSummary>,
    /// By position, whether a feature has been found that the plain rule misses.
    hiding: Vec<bool>,
    features: BTreeMap<usize, RefinedCell>,
}

impl Projector {
    /// Data that `is_repeated` at every stage get a cheaper plain rule.
    pub fn new(space: &Space, unknowns: Arc<Unknowns>, is_repeated: bool) -> Self {
        let species = unknowns.species_count();
        let exactness = general_exactness(space.degree) + if is_repeated { 0 } else { 2 };
        let effort = &EFFORTS[space.dimension - 2];
        Self {
            rule: RoughnessRule::new(space.dimension, exactness),
            is_repeated,
            effort,
            refiner: Refiner::new(space.dimension, space.degree),
            lattices: (1..=effort.divisions)
                .map(|divisions| Quadrature::lattice(space.dimension, divisions))
                .collect(),
            unknowns,
            species,
            samplers: space
                .cells
                .chunks(CHUNK_CELLS)
                .map(|_| Sampler::new(species))
                .collect(),
            summaries: vec![SampleSummary::EMPTY; space.cells.len() * species],
            hiding: vec![false; space.cells.len()],
            features: BTreeMap::new(),
        }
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

    fn project_plainly(
        &mut self,
        space: &Space,
        field: &Field<'_>,
        time: f64,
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
            vector.fill(0.0);
            summaries.fill(SampleSummary::EMPTY);
            for (&cell, summaries) in cells.iter().zip(summaries.chunks_mut(species)) {
                let coefficients;
                (coefficients, vector) =
                    vector.split_at_mut(unknowns.of_cell(space.positions[cell]).len());
                let data = FieldAt::inside(cell, field, time);
                if self.is_repeated && space.is_composite(cell) {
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

fn length(space: &Space, position: usize) -> f64 {
    space.mesh.cell(space.cells[position]).diameter() / (space.dimension as f64).sqrt()
}

fn neighbours(space: &Space, position: usize) -> impl Iterator<Item = usize> {
    space.neighbours[position].iter().copied()
}
