//! The plane on which a solid is shown.

use crate::mesh::vector::{
    Vector, add, bounds, cross, distance, dot, lerp, lower, mean, scale, sub, unit,
};
use crate::mesh::{Point, Probes};

/// The share of a mesh's size by which a plane is moved inwards, so that one that runs along faces
/// shows the cells of one side only.
const NUDGE: f64 = 1e-7;

#[derive(Clone, Copy)]
pub(super) struct Cut {
    through: Vector,
    normal: Vector,
    /// Across and up the picture.
    axes: [Vector; 2],
}

impl Cut {
    pub fn new(through: Vector, normal: Vector) -> Self {
        let largest = normal.iter().fold(0.0, |most, x| x.abs().max(most));
        let normal = unit(normal.map(|x| x / largest));
        let axes = match normal {
            [x, y, _] if x.abs().max(y.abs()) < f64::EPSILON => [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
            [x, y, _] => {
                let across = unit(if y.abs() >= x.abs() {
                    scale([y, -x, 0.0], y.signum())
                } else {
                    scale([-y, x, 0.0], x.signum())
                });
                let up = cross(normal, across);
                [across, scale(up, up[2].signum())]
            }
        };
        Self {
            through,
            normal,
            axes,
        }
    }

    fn height(&self, point: Vector) -> f64 {
        dot(sub(point, self.through), self.normal)
    }

    fn project(&self, point: Vector) -> Vector {
        [dot(point, self.axes[0]), dot(point, self.axes[1]), 0.0]
    }

    fn nudged(mut self, [low, high]: [Vector; 2]) -> Self {
        let inwards = if self.height(mean([low, high].into_iter())) < 0.0 {
            -1.0
        } else {
            1.0
        };
        let depth = (0..3)
            .map(|axis| (self.normal[axis] * (high[axis] - low[axis])).abs())
            .sum::<f64>();
        self.through = add(self.through, scale(self.normal, inwards * NUDGE * depth));
        self
    }

    /// Where it crosses the edges of a box.
    fn crossings(self, ends: [Vector; 2]) -> impl Iterator<Item = Vector> {
        let corner = move |bits: usize| [0, 1, 2].map(|axis| ends[bits >> axis & 1][axis]);
        let edges =
            (0..8).flat_map(move |bits| [1, 2, 4].map(|step| [bits, bits | step].map(corner)));
        let cut = self.nudged(ends);
        edges.filter_map(move |[a, b]| {
            let t = cut.height(a) / (cut.height(a) - cut.height(b));
            (0.0..=1.0).contains(&t).then(|| lerp(a, b, t))
        })
    }

    /// False also if the plane is not finite.
    pub fn meets(&self, ends: [Vector; 2]) -> bool {
        self.crossings(ends).next().is_some()
    }

    /// The rectangle around its part in a box.
    pub fn window(&self, ends: [Vector; 2]) -> [Point; 2] {
        bounds(self.crossings(ends).map(|point| self.project(point))).map(lower)
    }

    /// The centres of the pixels of a window, from the top left, in a mesh with these bounds.
    pub fn probes(&self, ends: [Vector; 2], [low, high]: [Point; 2], size: [usize; 2]) -> Probes {
        let [width, height] = [0, 1].map(|axis| (high[axis] - low[axis]) / size[axis] as f64);
        let (through, [across, up]) = (self.nudged(ends).through, self.axes);
        let [x, y, _] = sub(
            [low[0] + width / 2.0, high[1] - height / 2.0, 0.0],
            self.project(through),
        );
        Probes {
            first: add(through, add(scale(across, x), scale(up, y))),
            steps: [
                scale(across, width),
                scale(up, -height),
                scale(self.normal, distance(ends[0], ends[1])),
            ],
            shape: [size[0], size[1], 1],
        }
    }
}
