//! Moves seeds towards the centroids of their cells.

use fastrand::Rng;
use rayon::prelude::*;

use super::diagram::{Convex, Diagram};
use super::seeds::LocalSize;
use crate::MeshError;
use crate::geometry::{self, Point, add, around, cross, lerp, scale, sub};

/// Going this far past the centroid does the work of almost two plain iterations; 2 is unstable.
const OVER_RELAXATION: f64 = 1.9;

/// How far a seed moves, in distances to its centroid.
pub(crate) fn relaxation(iteration: usize, iterations: usize) -> f64 {
    // The last steps are plain ones, which damp what over-relaxation leaves swinging.
    if iteration + 2 < iterations {
        OVER_RELAXATION
    } else {
        1.0
    }
}

impl Diagram<'_> {
    pub fn relax(
        &mut self,
        iterations: usize,
        size: Option<&LocalSize<'_>>,
    ) -> Result<(), MeshError> {
        for iteration in 0..iterations {
            // Once the cells are round, neighbours change seldom and only by very short edges.
            if iteration < 6 || iteration % 3 == 0 {
                self.find_neighbours();
            }
            let factor = relaxation(iteration, iterations);
            self.move_seeds(|_, seed, sides| {
                let centroid = centroid(seed, sides, size)?;
                Ok([lerp(seed, centroid, factor), centroid])
            })?;
        }
        Ok(())
    }

    /// Moves each seed by a hair, because relaxed seeds may be so symmetric that four cells, or
    /// two cells and a corner, meet in one point.
    pub fn shake(&mut self, rng: &mut Rng) -> Result<(), MeshError> {
        let steps: Vec<Point> = self
            .seeds
            .iter()
            .map(|_| [rng.f64() - 0.5, rng.f64() - 0.5])
            .collect();
        self.find_neighbours();
        self.move_seeds(|index, seed, sides| {
            let step = scale(
                steps[index],
                1e-5 * geometry::thickness(sides.iter().copied()),
            );
            Ok([add(seed, step), sub(seed, step)])
        })?;
        self.find_neighbours();
        Ok(())
    }

    /// Moves each seed to the first of two targets that lies in its cell, and so in the part.
    fn move_seeds(
        &mut self,
        targets: impl Fn(usize, Point, &[[Point; 2]]) -> Result<[Point; 2], MeshError> + Sync,
    ) -> Result<(), MeshError> {
        const BATCH: usize = 128;
        let mut moved = self.seeds.clone();
        let move_batch = |(batch, seeds): (usize, &mut [Point])| {
            let (mut cell, mut sides) = (Convex::default(), Vec::new());
            for (index, seed) in (batch * BATCH..).zip(seeds) {
                self.convex_cell(index, &mut cell);
                sides.clear();
                if self.is_interior(&cell.posts) {
                    sides.extend(around(&cell.posts).map(|[a, b]| [a.0, b.0]));
                } else if let Some(pieces) = self.clip(index, &cell.posts) {
                    sides.extend(pieces[0].iter().flat_map(|ring| self.sides(ring)));
                } else {
                    // A tiny copy of the cell lets the seed edge away from its special position.
                    sides.extend(
                        around(&cell.posts).map(|[a, b]| [a.0, b.0].map(|p| lerp(*seed, p, 1e-6))),
                    );
                }
                let inside = |target: &Point| {
                    geometry::in_range(*target)
                        && geometry::encloses(sides.iter().copied(), *target)
                };
                *seed = targets(index, *seed, &sides)?
                    .into_iter()
                    .find(inside)
                    .unwrap_or(*seed);
            }
            Ok(())
        };
        let results: Vec<Result<(), MeshError>> = moved
            .par_chunks_mut(BATCH)
            .enumerate()
            .map(move_batch)
            .collect();
        self.seeds = moved;
        results.into_iter().collect()
    }
}

/// The centre of mass under the density size⁻⁴, which makes cell widths proportional to the size.
fn centroid(
    seed: Point,
    sides: &[[Point; 2]],
    size: Option<&LocalSize<'_>>,
) -> Result<Point, MeshError> {
    let (mut mass, mut moment) = (0.0, [0.0; 2]);
    let at_seed = size.map_or(Ok(1.0), |size| size(seed))?;
    for &[a, b] in sides {
        let (u, v) = (sub(a, seed), sub(b, seed));
        let Some(size) = size else {
            mass += cross(u, v);
            moment = add(moment, scale(add(u, v), cross(u, v) / 3.0));
            continue;
        };
        // The midpoint rule on the triangle's sides, with the size taken as linear between points
        // that are in the domain even after rounding.
        let [at_a, at_b] = [size(lerp(a, seed, 1e-9))?, size(lerp(b, seed, 1e-9))?];
        for (offset, sum) in [
            (u, at_seed + at_a),
            (v, at_seed + at_b),
            (add(u, v), at_a + at_b),
        ] {
            let weight = cross(u, v) * (at_seed / sum).powi(4);
            mass += weight;
            moment = add(moment, scale(offset, weight / 2.0));
        }
    }
    Ok(add(seed, scale(moment, 1.0 / mass)))
}
