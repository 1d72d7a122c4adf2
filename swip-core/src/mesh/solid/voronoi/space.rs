//! The box in coordinates of its own, and the parts that an interface cuts it into.

use fastrand::Rng;

use super::convex::{Convex, Wall};
use crate::mesh::MeshError;
use crate::mesh::geometry::magnitude;
use crate::mesh::vector::{Vector, bounds, dot, scale, sub, unit};

/// Copies of a vertex from different cells differ by far less, and distinct vertices all but
/// always by more.
const CLOSEST: f64 = 1e-11;

#[derive(Clone, Copy)]
pub(super) struct HalfSpace {
    pub point: Vector,
    pub outward: Vector,
}

impl HalfSpace {
    /// Negative inside, in lengths of `outward`.
    pub fn height(&self, point: Vector) -> f64 {
        dot(sub(point, self.point), self.outward)
    }

    /// The signed distance, or 0 if that is within the tolerance.
    pub fn snapped(self, tolerance: f64) -> impl Fn(Vector) -> f64 + Copy {
        let outward = unit(self.outward);
        move |point| match (Self { outward, ..self }).height(point) {
            height if height.abs() <= tolerance => 0.0,
            height => height,
        }
    }
}

/// The lower corner is the origin, and the longest side is 1.
pub(super) struct Space {
    corners: [Vector; 2],
    size: f64,
    pub extent: Vector,
    /// Points that are closer than this are one.
    pub tolerance: f64,
}

impl Space {
    pub fn new(lower: Vector, upper: Vector) -> Self {
        let sides = sub(upper, lower);
        let size = magnitude(&[sides]);
        let rounding = 8.0 * f64::EPSILON * magnitude(&[lower, upper]) / size;
        Self {
            corners: [lower, upper],
            size,
            extent: sides.map(|side| side / size),
            tolerance: rounding.max(CLOSEST),
        }
    }

    /// Whether the point is on the lower or the upper side across an axis.
    pub fn side_of(&self, point: Vector, axis: usize) -> Option<usize> {
        let levels = [0.0, self.extent[axis]];
        (levels.iter()).position(|level| (point[axis] - level).abs() <= self.tolerance)
    }

    pub fn global(&self, point: Vector) -> Vector {
        [0, 1, 2].map(|axis| match self.side_of(point, axis) {
            Some(side) => self.corners[side][axis],
            None => self.corners[0][axis] + point[axis] * self.size,
        })
    }

    /// The part at the lower corner comes first.
    pub fn parts(&self, interface: Option<[Vector; 2]>) -> Result<Vec<Part>, MeshError> {
        let block = Convex::block(self.extent);
        let Some([point, normal]) = interface else {
            return Ok(vec![Part::new(block, None)]);
        };
        let refuse = |fault: &str| {
            MeshError::domain(format!(
                "the interface through {point:?} with the normal {normal:?} {fault}"
            ))
        };
        let largest = magnitude(&[normal]);
        let plane = HalfSpace {
            point: sub(point, self.corners[0]).map(|x| x / self.size),
            outward: normal.map(|x| x / largest),
        };
        if !plane.height([0.0; 3]).is_finite() {
            return Err(refuse("needs finite numbers, and a normal that is not 0"));
        }
        // A plane through the lower corner leaves to the first part the edge along x, or else y.
        let height = plane.snapped(self.tolerance);
        let mut heights = block.points().map(height);
        let sign = -heights
            .find(|&height| height != 0.0)
            .unwrap_or(1.0)
            .signum();
        let part = |(index, sign): (usize, f64)| {
            let outward = scale(plane.outward, sign);
            let (mut body, half) = (block.clone(), HalfSpace { outward, ..plane });
            body.cut(Wall::Interface(index), half.snapped(self.tolerance))?;
            Some(Part::new(body, Some(half)))
        };
        let parts: Option<_> = [sign, -sign].into_iter().enumerate().map(part).collect();
        parts.ok_or_else(|| refuse("does not pass through it"))
    }
}

pub(super) struct Part {
    pub body: Convex,
    pub volume: f64,
    pub interface: Option<HalfSpace>,
    bounds: [Vector; 2],
}

impl Part {
    fn new(mut body: Convex, interface: Option<HalfSpace>) -> Self {
        let corner = body.points().next().unwrap_or_default();
        Self {
            volume: body.mass(corner).0,
            bounds: bounds(body.points()),
            body,
            interface,
        }
    }

    pub fn contains(&self, point: Vector) -> bool {
        let [lower, upper] = self.bounds;
        (0..3).all(|axis| (lower[axis]..=upper[axis]).contains(&point[axis]))
            && self.interface.is_none_or(|half| half.height(point) < 0.0)
    }

    /// A part fills at least a sixth of the box around it, so few draws miss.
    pub fn sample(&self, rng: &mut Rng) -> Vector {
        let [lower, upper] = self.bounds;
        loop {
            let point = [0, 1, 2].map(|k| lower[k] + rng.f64() * (upper[k] - lower[k]));
            if self.contains(point) {
                return point;
            }
        }
    }
}
