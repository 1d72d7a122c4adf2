//! The box in coordinates of its own, and the parts that an interface cuts it into.

use fastrand::Rng;

use super::polytope::{Border, Polytope};
use crate::MeshError;
use crate::geometry::magnitude;
use crate::solid::convex::Wall;
use crate::vector::{Vector, bounds, dot, scale, sub, unit};

/// Copies of a vertex from different cells differ by far less, and distinct vertices all but
/// always by more.
const CLOSEST: f64 = 1e-11;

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

    /// What is on a side of the box is so exactly.
    pub fn global(&self, point: Vector) -> Vector {
        let [lower, upper] = self.corners;
        [0, 1, 2].map(|axis| match point[axis] {
            x if x <= self.tolerance => lower[axis],
            x if x >= self.extent[axis] - self.tolerance => upper[axis],
            x => lower[axis] + x * self.size,
        })
    }

    /// The part at the lower corner comes first.
    pub fn parts(&self, interface: Option<[Vector; 2]>) -> Result<Vec<Part>, MeshError> {
        let block = Polytope::block(self.extent);
        let Some([point, normal]) = interface else {
            return Ok(vec![Part::new(block, None)]);
        };
        let refuse = |fault: &str| {
            MeshError::domain(format!(
                "the interface through {point:?} with the normal {normal:?} {fault}"
            ))
        };
        let largest = magnitude(&[normal]);
        let direction = unit(normal.map(|x| x / largest));
        // Through its point nearest to the box, since heights over a distant one are rough.
        let level = dot(sub(point, self.corners[0]), direction) / self.size;
        let plane = Wall {
            through: scale(direction, level),
            normal: direction,
        };
        if !plane.height([0.0; 3]).is_finite() {
            return Err(refuse("needs finite numbers, and a normal that is not 0"));
        }
        let height = |point| match plane.height(point) {
            height if height.abs() <= self.tolerance => 0.0,
            height => height,
        };
        // A plane through the lower corner leaves to the first part the edge along x, or else y.
        let first = block.points().map(height).find(|&height| height != 0.0);
        let sign = first.unwrap_or(1.0).signum();
        let part = |sign: f64| {
            let (mut body, normal) = (block.clone(), scale(plane.normal, sign));
            body.cut(Border::Interface, |point| -sign * height(point))?;
            Some(Part::new(body, Some(Wall { normal, ..plane })))
        };
        let parts: Option<_> = [sign, -sign].into_iter().map(part).collect();
        parts.ok_or_else(|| refuse("does not pass through it"))
    }
}

pub(super) struct Part {
    pub body: Polytope,
    pub volume: f64,
    /// The part lies above it.
    interface: Option<Wall>,
    bounds: [Vector; 2],
}

impl Part {
    fn new(mut body: Polytope, interface: Option<Wall>) -> Self {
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
            && self.interface.is_none_or(|wall| wall.height(point) > 0.0)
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
