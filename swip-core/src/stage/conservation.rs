//! Keeping the mass of each compartment in stages that are too stiff to see it.
//!
//! The fluxes between a compartment's cells cancel in the sum of its equations. In a very long step
//! they are so large that their rounding errors would hide that sum. So it is formed without them,
//! and a vector is then moved along one shape until it agrees.

use swip_linear::{MeanFluxes, Stiffness, components};

use super::diffusion::DiffusionSolver;
use crate::operator::Operator;
use crate::solution::Discretisation;

/// A compartment needs the correction once the inflation of its diagonal is this share of it. Below
/// that, a few Newton corrections remove the inflation's effect anyway.
const NOTICEABLE: f64 = 1e-3;

/// A vector's indices, each with a weight.
type Sparse = Vec<(usize, f64)>;

fn sum(weights: &Sparse, entry: impl Fn(usize) -> f64) -> f64 {
    weights
        .iter()
        .map(|&(index, weight)| weight * entry(index))
        .sum()
}

/// One species on cells that exchange it.
#[derive(Default)]
struct Compartment {
    /// Takes a vector to its mass.
    mass: Sparse,
    /// The sum of the rows of `s·K`, to which only the boundary contributes.
    outflow: Sparse,
    /// Takes the vector that is to be corrected to the sum of the equations.
    total: Sparse,
    /// What is added to that vector. It is small where the species is, so it seeds no empty region.
    shape: Sparse,
    /// The sum of the equations, as formed without the fluxes.
    expected: f64,
}

#[derive(Default)]
pub(super) struct Conservation(Vec<Compartment>);

/// The weights of a species' mass on some positions.
fn mass(discretisation: &Discretisation, positions: &[usize], species: usize) -> Sparse {
    let space = &discretisation.space;
    let mean = |&position: &usize| {
        let unit = space.mesh.cell(space.cells[position]).measure().sqrt();
        (discretisation.unknowns.range(position, species).start, unit)
    };
    positions.iter().map(mean).collect()
}

impl Conservation {
    /// For the solutions of `Θ + s·K`, beside whose `s·K` the mean over a compartment is lost.
    /// `stiffness` holds the factors, whose diagonal is inflated by a share of that of `s·K`.
    pub fn of_solutions(
        discretisation: &Discretisation,
        fluxes: &[MeanFluxes],
        damping: impl Fn(usize, usize) -> f64,
        [shift, inflation]: [f64; 2],
        stiffness: &mut Stiffness,
    ) -> Self {
        let (unknowns, mut all) = (&discretisation.unknowns, Vec::new());
        // What a solve misses of a constant is the solution for the inflation's own load.
        let mut missed = vec![0.0; unknowns.count()];
        let is_inflated = |rate: &f64| inflation * shift * rate > NOTICEABLE;
        for fluxes in fluxes
            .iter()
            .filter(|fluxes| fluxes.rates.iter().any(is_inflated))
        {
            let MeanFluxes { units, rates, .. } = fluxes;
            for positions in fluxes.compartments() {
                let total = |of: &dyn Fn(usize) -> f64| -> f64 {
                    positions
                        .iter()
                        .map(|&position| units[position].powi(2) * of(position))
                        .sum()
                };
                if !is_inflated(&(total(&|position| rates[position]) / total(&|_| 1.0))) {
                    continue;
                }
                for &species in &fluxes.species {
                    let mut own = Compartment {
                        mass: mass(discretisation, &positions, species),
                        ..Compartment::default()
                    };
                    for &position in &positions {
                        let range = unknowns.range(position, species);
                        missed[range.start] = units[position] * rates[position];
                        own.total
                            .push((range.start, units[position] * damping(position, species)));
                        own.shape.extend(range.clone().map(|index| (index, 0.0)));
                        for link in fluxes.links(position).filter(|link| link.across.is_none()) {
                            own.outflow
                                .extend(range.clone().zip(link.rows.iter().map(|row| shift * row)));
                        }
                    }
                    own.total.extend(&own.outflow);
                    all.push(own);
                }
            }
        }
        if !all.is_empty() {
            stiffness.solve(&mut missed);
        }
        let mut conservation = Self(all);
        conservation.set_shape(|index| missed[index]);
        conservation
    }

    /// For the residuals of species that transport moves, in the parts of the mesh that they cannot
    /// leave. Where a drift balances diffusion, a long step multiplies the rounding of both.
    pub fn of_residuals(operator: &Operator<'_>, diffusion: &DiffusionSolver) -> Self {
        let (discretisation, mut all) = (&operator.discretisation, Vec::new());
        let Some(transport) = operator.transport.as_ref().map(|transport| &transport.form) else {
            return Self(all);
        };
        for species in (0..discretisation.species_count())
            .filter(|&species| transport.links(species).next().is_some())
        {
            let mut is_open = vec![false; discretisation.space.cells.len()];
            transport
                .outlets(species)
                .for_each(|position| is_open[position] = true);
            for fluxes in diffusion
                .fluxes
                .iter()
                .filter(|fluxes| fluxes.species.contains(&species))
            {
                for (position, is_open) in is_open.iter_mut().enumerate() {
                    *is_open |= fluxes.links(position).any(|link| link.across.is_none());
                }
            }
            let neighbours = diffusion.neighbours(operator, species);
            for positions in components(neighbours.len(), |position| {
                neighbours[position].iter().copied()
            }) {
                if !positions.iter().any(|&position| is_open[position]) {
                    let mass = mass(discretisation, &positions, species);
                    let (total, shape) = (mass.clone(), mass.clone());
                    all.push(Compartment {
                        mass,
                        total,
                        shape,
                        ..Compartment::default()
                    });
                }
            }
        }
        Self(all)
    }

    /// Makes corrections go along a vector with these entries.
    pub fn set_shape(&mut self, entry: impl Fn(usize) -> f64) {
        for Compartment { total, shape, .. } in &mut self.0 {
            let total = sum(total, &entry);
            for (index, weight) in shape {
                *weight = if total.is_normal() {
                    entry(*index) / total
                } else {
                    0.0
                };
            }
        }
    }

    /// Notes the sums of `residual − s·K·diffused`, where the residual has no fluxes between cells.
    pub fn expect(&mut self, residual: impl Fn(usize) -> f64, diffused: &[f64]) {
        for own in &mut self.0 {
            own.expected = sum(&own.mass, &residual) - sum(&own.outflow, |index| diffused[index]);
        }
    }

    /// Adds those of a further `residual`.
    pub fn add(&mut self, residual: &[f64]) {
        for own in &mut self.0 {
            own.expected += sum(&own.mass, |index| residual[index]);
        }
    }

    /// Corrects a vector so that the sums hold.
    pub fn enforce(&self, vector: &mut [f64]) {
        for own in &self.0 {
            let defect = own.expected - sum(&own.total, |index| vector[index]);
            for &(index, weight) in &own.shape {
                vector[index] += defect * weight;
            }
        }
    }
}
