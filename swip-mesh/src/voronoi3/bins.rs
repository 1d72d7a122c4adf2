//! Finds the seeds near a point.

use crate::lists::Lists;
use crate::vector::{Vector, dot, sub, widen};

/// A grid over a box, with about one bin for each seed.
#[derive(Clone, Copy)]
pub(super) struct Bins {
    lower: Vector,
    widths: Vector,
    shape: [usize; 3],
}

impl Bins {
    pub fn new([lower, upper]: [Vector; 2], count: usize) -> Self {
        let extent = sub(upper, lower);
        let (mut shape, mut widths) = ([1; 3], extent);
        // By counting, since cube roots differ between platforms.
        while shape.iter().product::<usize>() < count {
            let axis = (1..3).fold(0, |a, b| if widths[b] > widths[a] { b } else { a });
            shape[axis] += 1;
            widths[axis] = extent[axis] / shape[axis] as f64;
        }
        Self {
            lower,
            widths,
            shape,
        }
    }

    /// About the distance between neighbouring seeds.
    pub fn spacing(&self) -> f64 {
        self.widths.into_iter().fold(0.0, f64::max)
    }

    pub fn number(&self, point: Vector) -> usize {
        self.number_at(self.place(point))
    }

    fn place(&self, point: Vector) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            let steps = (point[axis] - self.lower[axis]) / self.widths[axis];
            (steps as usize).min(self.shape[axis] - 1)
        })
    }

    fn number_at(&self, [i, j, k]: [usize; 3]) -> usize {
        (k * self.shape[1] + j) * self.shape[0] + i
    }
}

pub(super) struct Neighbourhood {
    pub bins: Bins,
    members: Lists<(usize, Vector)>,
}

impl Neighbourhood {
    pub fn new(bins: Bins, seeds: &[Vector]) -> Self {
        let seeds = seeds.iter().copied().enumerate();
        let members = seeds.map(|seed| (bins.number(seed.1), seed));
        Self {
            members: Lists::grouped(bins.shape.iter().product(), members),
            bins,
        }
    }

    /// The seeds beyond the first distance and within the second, the nearest first, each after
    /// the square of its distance.
    pub fn between(&self, point: Vector, [near, far]: [f64; 2], found: &mut Vec<(f64, usize)>) {
        found.clear();
        let [from, to] = widen([point; 2], far).map(|corner| self.bins.place(corner));
        for k in from[2]..=to[2] {
            for j in from[1]..=to[1] {
                let bin = |i| self.members.range(self.bins.number_at([i, j, k]));
                for &(seed, at) in &self.members.items()[bin(from[0]).start..bin(to[0]).end] {
                    let offset = sub(at, point);
                    let square = dot(offset, offset);
                    if square <= far * far && square > near * near {
                        found.push((square, seed));
                    }
                }
            }
        }
        found.sort_unstable_by_key(|&(square, seed)| (square.to_bits(), seed));
    }
}
