//! The part of `K·x` that is due to the cells' means, from their differences.
//!
//! The stored matrix times a constant is not zero but a rounding error, which over a long, stiff run
//! adds up to a loss of mass. The difference of two equal means is zero.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::graph::components;
use super::layout::PORTION_CELLS;
use crate::Unknowns;
use crate::solver::Group;
use crate::threads::parallel::Parallel;
use crate::vector::subtract_multiple;

/// A cell's rows of `K` for a unit jump of the mean across some of its faces.
pub struct Link<Rows = Vec<f64>> {
    /// The position on the other side; none on the boundary.
    pub across: Option<usize>,
    pub rows: Rows,
}

/// For one matrix.
pub struct MeanFluxes {
    pub species: Vec<usize>,
    /// By position, the first coefficient of the function 1.
    pub units: Vec<f64>,
    /// How fast each cell's mean would fall if its surroundings were empty.
    pub rates: Vec<f64>,
    /// By position, its first link. All links lie in the order in which a product reads them.
    starts: Vec<usize>,
    links: Vec<Link<Range<usize>>>,
    rows: Vec<f64>,
}

impl MeanFluxes {
    pub fn new(species: Vec<usize>, units: Vec<f64>, links: Vec<Vec<Link>>) -> Self {
        let rate = |(links, unit): (&Vec<Link>, &f64)| {
            links.iter().map(|link| link.rows[0]).sum::<f64>() / unit
        };
        let mut fluxes = Self {
            rates: links.iter().zip(&units).map(rate).collect(),
            species,
            units,
            starts: vec![0],
            links: Vec::new(),
            rows: Vec::new(),
        };
        for own in links {
            for Link { across, rows } in own {
                let start = fluxes.rows.len();
                fluxes.rows.extend(rows);
                let rows = start..fluxes.rows.len();
                fluxes.links.push(Link { across, rows });
            }
            fluxes.starts.push(fluxes.links.len());
        }
        fluxes
    }

    /// Those of the cell at a position.
    pub fn links(&self, position: usize) -> impl Iterator<Item = Link<&[f64]>> {
        let own = &self.links[self.starts[position]..self.starts[position + 1]];
        own.iter().map(|link| Link {
            across: link.across,
            rows: &self.rows[link.rows.clone()],
        })
    }

    /// The sets of positions that exchange mass.
    pub fn compartments(&self) -> Vec<Vec<usize>> {
        components(self.units.len(), |position| {
            self.links(position).filter_map(|link| link.across)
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

    /// The function 1 for each species that has a matrix, and its product with `Θ + shift·K`.
    pub fn one_and_image(&self, groups: &[Group], shift: f64) -> [Vec<f64>; 2] {
        let [mut one, mut image] = [(); 2].map(|()| vec![0.0; self.unknowns.count()]);
        for group in groups {
            let fluxes = &self.fluxes[group.matrix];
            for &species in &group.species {
                for (position, range) in self.unknowns.of_species(species).enumerate() {
                    one[range.start] = fluxes.units[position];
                    image[range.start] =
                        one[range.start] * group.damping.get(position).unwrap_or(&1.0);
                    for wall in fluxes.links(position).filter(|link| link.across.is_none()) {
                        subtract_multiple(&mut image[range.clone()], -shift, wall.rows);
                    }
                }
            }
        }
        [one, image]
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
                    for &species in &fluxes.species {
                        let mean = |position: usize| values[position * count + species];
                        let (slopes, inner) = (&mut cell[own(position, species)], mean(position));
                        for Link { across, rows } in fluxes.links(position) {
                            let jump = inner - across.map_or(0.0, mean);
                            for (slope, row) in slopes.iter_mut().zip(rows) {
                                *slope -= jump * row;
                            }
                        }
                    }
                }
            });
    }
}
