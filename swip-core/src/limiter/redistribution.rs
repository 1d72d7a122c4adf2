//! Raising one species' negative cell means, at the cost of the neighbours.

use swip_linear::communicator::message;

use crate::solution::{Discretisation, Peak};

/// The share of their mass that cells may give to a neighbour whose mean is negative. A larger one
/// adds mass less often, and flattens fronts more.
const LARGEST_GIFT: f64 = 0.5;

/// The mass that had to be added, the cell that got most of it, and the species' positive mass.
#[derive(Default)]
pub(crate) struct Raised {
    pub added: f64,
    pub most_added: Peak,
    pub mass: f64,
}

message!(Raised {
    added,
    most_added,
    mass
});

impl Raised {
    fn add(&mut self, mass: f64, cell: usize) {
        self.added += mass;
        self.most_added.include(mass, cell);
    }
}

pub(super) struct MassRedistribution<'d> {
    pub discretisation: &'d Discretisation,
    pub species: usize,
    /// By position, the positions that the species passes to.
    pub neighbours: &'d [Vec<usize>],
}

impl MassRedistribution<'_> {
    /// Takes a `share` of each negative mean from the neighbours that it has spread to. Where they
    /// have too little, the cell is emptied instead, which adds mass.
    pub fn apply(&self, vector: &mut [f64], share: impl Fn(usize) -> f64) -> Raised {
        let space = &self.discretisation.space;
        let own = space.partition.own.len();
        space.partition.refresh(vector);
        let ghosts =
            Vec::from_iter((own..space.cells.len()).map(|position| self.mass(vector, position)));
        let mut raised = Raised {
            mass: (0..own)
                .map(|position| self.mass(vector, position).max(0.0))
                .sum(),
            ..Raised::default()
        };
        for (position, &cell) in space.own_cells().iter().enumerate() {
            let deficit = -self.mass(vector, position);
            if deficit <= 0.0 {
                continue;
            }
            let neighbours = || self.neighbours[position].iter().copied();
            let nearby: f64 = neighbours()
                .map(|other| self.mass(vector, other).max(0.0))
                .sum();
            if deficit <= LARGEST_GIFT * nearby {
                vector[self.range(position).start] *= 1.0 - share(position);
                for other in neighbours() {
                    if self.mass(vector, other) > 0.0 {
                        self.scale(vector, other, 1.0 - share(position) * deficit / nearby);
                    }
                }
            } else {
                vector[self.range(position)].fill(0.0);
                raised.add(deficit, cell);
            }
        }
        if space.comm().is_shared() {
            self.charge_owners(vector, &ghosts, &mut raised);
        }
        space.comm().merge(raised, |a, b| Raised {
            added: a.added + b.added,
            most_added: a.most_added.higher(b.most_added),
            mass: a.mass + b.mass,
        })
    }

    /// Takes from each cell what its ghosts have given, as far as it still has that. `ghosts` are their masses before.
    fn charge_owners(&self, vector: &mut [f64], ghosts: &[f64], raised: &mut Raised) {
        let space = &self.discretisation.space;
        let mut gifts = vec![0.0; space.partition.own.len()];
        gifts.extend(
            ghosts
                .iter()
                .zip(gifts.len()..)
                .map(|(before, position)| before - self.mass(vector, position)),
        );
        space.partition.hand_in(&mut gifts);
        for (position, (&cell, &gift)) in space
            .own_cells()
            .iter()
            .zip(&gifts)
            .enumerate()
            .filter(|(_, (_, gift))| **gift > 0.0)
        {
            let mass = self.mass(vector, position);
            self.scale(vector, position, (1.0 - gift / mass).max(0.0));
            raised.add((gift - mass).max(0.0), cell);
        }
        space.partition.refresh(vector);
    }

    fn range(&self, position: usize) -> std::ops::Range<usize> {
        self.discretisation
            .range(self.discretisation.space.cells[position], self.species)
    }

    fn mass(&self, vector: &[f64], position: usize) -> f64 {
        let space = &self.discretisation.space;
        vector[self.range(position).start] * space.mesh.cell(space.cells[position]).measure().sqrt()
    }

    fn scale(&self, vector: &mut [f64], position: usize, factor: f64) {
        vector[self.range(position)]
            .iter_mut()
            .for_each(|coefficient| *coefficient *= factor);
    }
}
