//! Samples a solid on a lattice, piece by piece rather than by a search for each point.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use crate::any::AnyMesh;
use crate::geometry::magnitude;
use crate::piece::Piece;
use crate::solid::body::LOOSEST_FIT;
use crate::solid::convex::walls;
use crate::solid::tile::narrow;
use crate::vector::{Vector, bounds, cross, dot, length, scale, sub};

const OUTSIDE: u32 = u32::MAX;
/// So many points at a time are sorted by cell, to fill the batches.
const CHUNK: usize = 1 << 14;

/// The centres of pixels or voxels. The first index runs fastest.
#[derive(Debug)]
pub struct Probes {
    pub first: Vector,
    /// From a point to the next along each index. They span a volume.
    pub steps: [Vector; 3],
    pub shape: [usize; 3],
}

impl Probes {
    /// `inside(cell, value)` at each point of the mesh, and `outside` at the others. A point on a
    /// face belongs to the first of its cells.
    pub fn sample<T: Copy + Send>(
        &self,
        mesh: &AnyMesh,
        evaluate: impl Fn(usize, &[Vector]) -> Vec<f64> + Sync,
        outside: T,
        inside: impl Fn(usize, f64) -> T + Sync,
    ) -> Vec<T> {
        let (owners, [nx, ny, _]) = (self.owners(mesh), self.shape);
        let mut samples = vec![outside; owners.len()];
        let chunks = samples.par_chunks_mut(CHUNK).zip(owners.par_chunks(CHUNK));
        chunks.enumerate().for_each(|(chunk, (samples, owners))| {
            let found = owners
                .iter()
                .copied()
                .zip(0..)
                .filter(|&(cell, _)| cell != OUTSIDE);
            let mut found: Vec<(u32, usize)> = found.collect();
            found.sort_unstable();
            for same in found.chunk_by(|a, b| a.0 == b.0) {
                let indices = same.iter().map(|&(_, offset)| chunk * CHUNK + offset);
                let points = indices.map(|i| self.point([i % nx, i / nx % ny, i / nx / ny]));
                let cell = same[0].0 as usize;
                let values = evaluate(cell, &Vec::from_iter(points));
                for (&(_, offset), value) in same.iter().zip(values) {
                    samples[offset] = inside(cell, value);
                }
            }
        });
        samples
    }

    #[inline]
    fn point(&self, indices: [usize; 3]) -> Vector {
        Piece::block(self.first, &self.steps).at(indices.map(|index| index as f64))
    }

    fn owners(&self, mesh: &AnyMesh) -> Vec<u32> {
        let count = self.shape.iter().product();
        let owners: Vec<_> = (0..count).map(|_| AtomicU32::new(OUTSIDE)).collect();
        let rounding = 16.0 * f64::EPSILON * magnitude(&mesh.bounds());
        let [u, v, w] = self.steps;
        let duals =
            [(v, w), (w, u), (u, v)].map(|(a, b)| scale(cross(a, b), dot(cross(u, v), w).recip()));
        (0..mesh.cell_count()).into_par_iter().for_each(|cell| {
            let slack = rounding + LOOSEST_FIT * mesh.cell(cell).diameter();
            for piece in mesh.cell(cell).pieces() {
                self.rows_in(piece, duals, slack, |row| {
                    for owner in &owners[row] {
                        owner.fetch_min(narrow(cell), Relaxed);
                    }
                });
            }
        });
        owners.into_iter().map(AtomicU32::into_inner).collect()
    }

    /// Visits the runs of points within `slack` of a piece. `duals` turn offsets into indices.
    fn rows_in(&self, piece: Piece, duals: [Vector; 3], slack: f64, visit: impl Fn(Range<usize>)) {
        let indices = |corner| duals.map(|dual| dot(sub(corner, self.first), dual));
        let [low, high] = bounds(piece.corners().map(indices));
        let between = |from: f64, to: f64| from.ceil() as usize..(to.floor() + 1.0) as usize;
        let [columns, rows, layers] = [0, 1, 2].map(|axis| {
            let margin = slack * length(duals[axis]);
            let range = between(low[axis] - margin, high[axis] + margin);
            range.start..range.end.min(self.shape[axis])
        });
        if columns.is_empty() || rows.is_empty() || layers.is_empty() {
            return;
        }
        let walls: Vec<_> = walls(&piece).collect();
        for (j, k) in layers.flat_map(|k| rows.clone().map(move |j| (j, k))) {
            let (mut from, mut to) = (columns.start as f64, (columns.end - 1) as f64);
            let start = self.point([0, j, k]);
            for wall in &walls {
                let (height, rise) = (wall.height(start) + slack, dot(self.steps[0], wall.normal));
                if rise > 0.0 {
                    from = from.max(-height / rise);
                } else if rise < 0.0 {
                    to = to.min(-height / rise);
                } else if height < 0.0 {
                    to = -1.0;
                }
            }
            let (run, offset) = (between(from, to), (k * self.shape[1] + j) * self.shape[0]);
            if !run.is_empty() {
                visit(offset + run.start..offset + run.end);
            }
        }
    }
}
