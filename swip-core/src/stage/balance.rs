//! The balance of mass in a solve that is too stiff to see it.
//!
//! When `s·K` is huge, the identity beside it is lost to rounding, and with it the mean of the
//! solution over each compartment. But fluxes between cells cancel in the sum of a compartment's
//! equations, so that sum can be formed without them, and it gives the mean.

use crate::solution::Discretisation;
use swip_linear::{MeanFluxes, Stiffness};

/// A compartment is balanced when the inflation is this share of its diagonal.
const NOTICEABLE: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Balance {
    compartments: Vec<Compartment>,
    modes: usize,
}

/// One species on cells that exchange it. Sums are lists of a vector's indices with their weights.
struct Compartment {
    mass: Vec<(usize, f64)>,
    /// The sum of the rows of `Θ`, and that of `s·K`.
    held: Vec<(usize, f64)>,
    outflow: Vec<(usize, f64)>,
    /// What a solve misses of a constant, cell after cell, for a unit sum of the equations. It fades
    /// where diffusion is slow, so it seeds no far region.
    shape: Vec<f64>,
    expected: f64,
}

fn sum(weights: &[(usize, f64)], vector: &[f64]) -> f64 {
    weights
        .iter()
        .map(|&(index, weight)| weight * vector[index])
        .sum()
}

impl Balance {
    /// `stiffness` holds the factors, whose diagonal is inflated by a share of `s·K`'s.
    pub fn new(
        discretisation: &Discretisation,
        fluxes: &[MeanFluxes],
        damping: &[f64],
        [shift, inflation]: [f64; 2],
        stiffness: &mut Stiffness,
    ) -> Self {
        let (modes, count) = (discretisation.space.modes, discretisation.species_count());
        let (mut compartments, mut missed) = (Vec::new(), vec![0.0; discretisation.len()]);
        for fluxes in fluxes.iter().filter(|fluxes| {
            fluxes
                .rates
                .iter()
                .any(|rate| inflation * shift * rate > NOTICEABLE)
        }) {
            let MeanFluxes {
                units,
                links,
                rates,
                ..
            } = fluxes;
            for positions in fluxes.compartments() {
                let total = |of: &dyn Fn(usize) -> f64| {
                    positions
                        .iter()
                        .map(|&position| units[position].powi(2) * of(position))
                        .sum::<f64>()
                };
                if inflation * shift * total(&|position| rates[position])
                    <= NOTICEABLE * total(&|_| 1.0)
                {
                    continue;
                }
                for &species in &fluxes.species {
                    let first = |position: usize| (position * count + species) * modes;
                    let held = |&position: &usize| {
                        (
                            first(position),
                            units[position]
                                * damping.get(position * count + species).unwrap_or(&1.0),
                        )
                    };
                    let outflow = |&position: &usize| {
                        let boundary = links[position].iter().filter(|link| link.across.is_none());
                        boundary.flat_map(move |link| {
                            (first(position)..).zip(link.rows.iter().map(move |row| shift * row))
                        })
                    };
                    positions.iter().for_each(|&position| {
                        missed[first(position)] = units[position] * rates[position]
                    });
                    compartments.push(Compartment {
                        mass: positions
                            .iter()
                            .map(|&position| (first(position), units[position]))
                            .collect(),
                        held: positions.iter().map(held).collect(),
                        outflow: positions.iter().flat_map(outflow).collect(),
                        shape: Vec::new(),
                        expected: 0.0,
                    });
                }
            }
        }
        if !compartments.is_empty() {
            stiffness.solve(&mut missed);
        }
        for compartment in &mut compartments {
            let total = compartment.total(&missed);
            let cells = compartment
                .mass
                .iter()
                .flat_map(|&(first, _)| &missed[first..][..modes]);
            compartment.shape = cells.map(|coefficient| coefficient / total).collect();
        }
        Self {
            compartments,
            modes,
        }
    }

    /// Notes the sums of `residual − s·K·offset`.
    pub fn expect(&mut self, residual: &[f64], offset: &[f64]) {
        for compartment in &mut self.compartments {
            compartment.expected =
                sum(&compartment.mass, residual) - sum(&compartment.outflow, offset);
        }
    }

    pub fn add(&mut self, residual: &[f64]) {
        for compartment in &mut self.compartments {
            compartment.expected += sum(&compartment.mass, residual);
        }
    }

    /// Makes `(Θ + s·K)·solution` have those sums.
    pub fn enforce(&self, solution: &mut [f64]) {
        for compartment in &self.compartments {
            let defect = compartment.expected - compartment.total(solution);
            for (&(first, _), shape) in compartment
                .mass
                .iter()
                .zip(compartment.shape.chunks(self.modes))
            {
                solution[first..]
                    .iter_mut()
                    .zip(shape)
                    .for_each(|(coefficient, shape)| *coefficient += defect * shape);
            }
        }
    }
}

impl Compartment {
    fn total(&self, vector: &[f64]) -> f64 {
        sum(&self.held, vector) + sum(&self.outflow, vector)
    }
}
