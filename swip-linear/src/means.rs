//! The part of `K·x` that is due to the cells' means, from their differences.
//!
//! The stored matrix times a constant is not zero but a rounding error, which over a long, stiff run
//! adds up to a loss of mass. The difference of two equal means is zero.

use std::sync::Arc;

use rayon::prelude::*;

use super::graph::components;
use super::layout::PORTION_CELLS;
use crate::Unknowns;
use crate::threads::parallel::Parallel;

/// A cell's rows of `K` for a unit jump of the mean across some of its faces.
pub struct Link {
    /// The position on the other side; none on the boundary.
    pub across: Option<usize>,
    pub rows: Vec<f64>,
}

/// For one matrix.
pub struct MeanFluxes {
    pub species: Vec<usize>,
    /// By position, the first coefficient of the function 1.
    pub units: Vec<f64>,
    pub links: Vec<Vec<Link>>,
    /// How fast each cell's mean would fall if its surroundings were empty.
    pub rates: Vec<f64>,
}

impl MeanFluxes {
    pub fn new(species: Vec<usize>, units: Vec<f64>, links: Vec<Vec<Link>>) -> Self {
        let rate = |(links, unit): (&Vec<Link>, &f64)| {
            links.iter().map(|link| link.rows[0]).sum::<f64>() / unit
        };
        Self {
            rates: links.iter().zip(&units).map(rate).collect(),
            species,
            units,
            links,
        }
    }

    /// The sets of positions that exchange mass.
    pub fn compartments(&self) -> Vec<Vec<usize>> {
        components(self.links.len(), |position| {
            self.links[position].iter().filter_map(|link| link.across)
        })
    }
}

pub(super) struct Means {
    fluxes: Arc<[MeanFluxes]>,
    unknowns: Arc<Unknowns>,
    /// By position, then by species.
    values: Vec<f64>,
}

impl Means {
    pub fn new(fluxes: Arc<[MeanFluxes]>, unknowns: Arc<Unknowns>) -> Self {
        let values = vec![0.0; unknowns.cell_count() * unknowns.species_count()];
        Self {
            fluxes,
            unknowns,
            values,
        }
    }

    /// Replaces `x` by `−K·x`, where `product` does that for an `x` without means.
    pub fn around(&mut self, vector: &mut [f64], product: impl FnOnce(&mut [f64])) {
        let (unknowns, count, values) = (
            &self.unknowns,
            self.unknowns.species_count(),
            &mut self.values,
        );
        let own = |position, species| unknowns.range_from(position, position, species);
        (
            unknowns.par_chunks_mut(vector, 1),
            values.par_chunks_mut(count),
        )
            .into_par_iter()
            .enumerate()
            .with_min_len(8 * PORTION_CELLS)
            .par_for_each(|(position, (cell, means))| {
                for fluxes in self.fluxes.iter() {
                    for &species in &fluxes.species {
                        means[species] = std::mem::take(&mut cell[own(position, species).start])
                            / fluxes.units[position];
                    }
                }
            });
        product(vector);
        let cells = unknowns.par_chunks_mut(vector, 1).enumerate();
        cells
            .with_min_len(4 * PORTION_CELLS)
            .par_for_each(|(position, cell)| {
                for fluxes in self.fluxes.iter() {
                    for Link { across, rows } in &fluxes.links[position] {
                        for &species in &fluxes.species {
                            let mean = |position: usize| values[position * count + species];
                            let jump = mean(position) - across.map_or(0.0, mean);
                            for (slope, row) in cell[own(position, species)].iter_mut().zip(rows) {
                                *slope -= jump * row;
                            }
                        }
                    }
                }
            });
    }
}
