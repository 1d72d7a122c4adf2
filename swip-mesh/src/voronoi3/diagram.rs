//! The seeds of one side of the interface, their cells, and Lloyd's iteration.

use fastrand::Rng;
use rayon::prelude::*;

use super::bins::{Bins, Neighbourhood};
use super::polytope::{Border, Polytope, Shell};
use super::space::Part;
use crate::solid::convex::Wall;
use crate::vector::{Vector, bounds, distance, dot, lerp, sub};
use crate::voronoi::relaxation;

/// In spacings of the seeds. Few relaxed cells have a neighbour that is further away.
const FIRST_REACH: f64 = 1.7;
/// In spacings of the seeds. The faces that a shake opens are about so wide.
const SHAKE: f64 = 1e-3;

pub(super) struct Diagram<'a> {
    part: &'a Part,
    seeds: Vec<Vector>,
    bins: Bins,
}

impl<'a> Diagram<'a> {
    pub fn new(part: &'a Part, count: usize, rng: &mut Rng) -> Self {
        let bins = Bins::new(bounds(part.body.points()), count);
        let mut seeds: Vec<Vector> = (0..count).map(|_| part.sample(rng)).collect();
        // Neighbours are then close in memory.
        seeds.sort_by_key(|&seed| bins.number(seed));
        Self { part, seeds, bins }
    }

    pub fn relax(&mut self, iterations: usize) {
        for iteration in 0..iterations {
            let factor = relaxation(iteration, iterations);
            self.seeds = self.map_cells(|seed, cell| {
                // A seed in too special a position stays, while its neighbours move.
                let centroid = cell.map_or(seed, |cell| cell.mass(seed).1);
                let mut targets = [lerp(seed, centroid, factor), centroid].into_iter();
                let target = targets.find(|&target| self.part.contains(target));
                target.unwrap_or(seed)
            });
        }
    }

    /// Moves each seed by a hair, because relaxed seeds may be so symmetric that many cells
    /// all but meet in one point.
    pub fn shake(&mut self, rng: &mut Rng) {
        let step = SHAKE * self.bins.spacing();
        for seed in &mut self.seeds {
            let goal = self.part.sample(rng);
            *seed = lerp(*seed, goal, (step / distance(*seed, goal)).min(1.0));
        }
    }

    pub fn shells(&self) -> Option<Vec<Shell>> {
        let shells = self.map_cells(|_, cell| Some(cell?.shell()));
        shells.into_iter().collect()
    }

    /// What lies above it is nearer to the one seed than to the other.
    pub fn bisector(&self, own: usize, other: usize) -> Wall {
        let [own, other] = [self.seeds[own], self.seeds[other]];
        Wall {
            through: lerp(own, other, 0.5),
            normal: sub(own, other),
        }
    }

    /// `work` gets each seed with its cell, unless rounding has torn that.
    fn map_cells<T: Send>(
        &self,
        work: impl Fn(Vector, Option<&mut Polytope>) -> T + Sync,
    ) -> Vec<T> {
        let around = Neighbourhood::new(self.bins, &self.seeds);
        let all = (0..self.seeds.len()).into_par_iter().with_min_len(64);
        all.map_init(Default::default, |(cell, near), index| {
            let is_whole = self.carve(index, &around, cell, near).is_some();
            work(self.seeds[index], is_whole.then_some(cell))
        })
        .collect()
    }

    fn carve(
        &self,
        index: usize,
        around: &Neighbourhood,
        cell: &mut Polytope,
        near: &mut Vec<(f64, usize)>,
    ) -> Option<()> {
        let seed = self.seeds[index];
        cell.reset(&self.part.body);
        let mut distances = [0.0, FIRST_REACH * around.bins.spacing()];
        loop {
            around.between(seed, distances, near);
            for &(_, other) in near.iter() {
                let wall = self.bisector(index, other);
                cell.cut(Border::Seed(other), |point| -wall.height(point))?;
            }
            // No seed can cut the cell from beyond twice the distance of its furthest corner.
            let offsets = cell.points().map(|point| sub(point, seed));
            let reach = 2.0 * offsets.fold(0.0, |most, v| dot(v, v).max(most)).sqrt();
            if reach <= distances[1] {
                return Some(());
            }
            distances = [distances[1], reach.min(2.0 * distances[1])];
        }
    }
}
