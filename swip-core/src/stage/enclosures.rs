//! The mass of a species that transport moves, in the parts of the mesh that it cannot leave.
//!
//! Where a drift balances diffusion, a long step multiplies the rounding of two large fluxes. They
//! cancel in the sum of an enclosure's equations, so that sum is formed without them.

use super::diffusion::DiffusionSolver;
use crate::operator::Operator;
use swip_linear::components;

/// For each enclosure, the places of its cells' means in a vector, each with the root of its cell's measure.
pub(super) struct Enclosures(Vec<Vec<(usize, f64)>>);

impl Enclosures {
    pub fn new(operator: &Operator<'_>, diffusion: &DiffusionSolver) -> Self {
        let (discretisation, mut all) = (&operator.discretisation, Vec::new());
        let (space, Some(transport)) = (&discretisation.space, &operator.transport) else {
            return Self(all);
        };
        for species in (0..discretisation.species_count())
            .filter(|&species| transport.form.links(species).next().is_some())
        {
            let mut is_open = vec![false; space.cells.len()];
            transport
                .form
                .outlets(species)
                .for_each(|position| is_open[position] = true);
            for fluxes in diffusion
                .fluxes
                .iter()
                .filter(|fluxes| fluxes.species.contains(&species))
            {
                is_open
                    .iter_mut()
                    .zip(&fluxes.links)
                    .for_each(|(is_open, links)| {
                        *is_open |= links.iter().any(|link| link.across.is_none())
                    });
            }
            let neighbours = diffusion.neighbours(operator, species);
            let closed = components(neighbours.len(), |position| {
                neighbours[position].iter().copied()
            })
            .into_iter()
            .filter(|positions| !positions.iter().any(|&position| is_open[position]));
            let mean = |cell: usize| {
                (
                    discretisation.range(cell, species).start,
                    space.mesh.cell(cell).measure().sqrt(),
                )
            };
            all.extend(closed.map(|positions| {
                positions
                    .iter()
                    .map(|&position| mean(space.cells[position]))
                    .collect()
            }));
        }
        Self(all)
    }

    /// Those of a vector with these `entries`.
    pub fn masses(&self, entry: impl Fn(usize) -> f64) -> Vec<f64> {
        self.0
            .iter()
            .map(|means| means.iter().map(|&(index, unit)| unit * entry(index)).sum())
            .collect()
    }

    /// Gives a `residual` these `masses`. The change follows the `state`, so it seeds no empty cell.
    pub fn enforce(&self, masses: &[f64], state: &[f64], residual: &mut [f64]) {
        let (actual, held) = (
            self.masses(|index| residual[index]),
            self.masses(|index| state[index].abs()),
        );
        for (index, means) in self
            .0
            .iter()
            .enumerate()
            .filter(|&(index, _)| held[index].is_normal())
        {
            let share = (masses[index] - actual[index]) / held[index];
            means
                .iter()
                .for_each(|&(index, _)| residual[index] += share * state[index].abs());
        }
    }
}
