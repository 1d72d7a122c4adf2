//! The rough size of a cell, which sets the tolerances around it.

use crate::geometry::magnitude;
use crate::solid::body::LOOSEST_FIT;
use crate::solid::{MAX_LENGTH, Polyhedra};
use crate::vector::{Vector, bounds, cross, dot, length, sub, unit};

/// What a generator's arithmetic leaves on a flat face, as a share of the cell's thickness.
const TIGHTEST_FIT: f64 = 1e-13;

#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub length: f64,
    pub thickness: f64,
    /// What double precision leaves in its coordinates.
    rounding: f64,
}

impl Extent {
    /// By a large tetrahedron among its vertices; `None` if they lie in a plane.
    pub fn of(polyhedra: &Polyhedra, cell: usize) -> Option<Self> {
        let corners = (polyhedra.cells.rings_of(cell).flatten()).map(|&v| polyhedra.points[v]);
        let origin = corners.clone().next()?;
        let farthest = |size: &dyn Fn(Vector) -> f64| {
            let offsets = corners.clone().map(|at| sub(at, origin));
            let sizes = offsets.map(|offset| (size(offset), offset));
            sizes.max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let (span, along) = farthest(&length)?;
        let (width, across) = farthest(&|offset| length(cross(unit(along), offset)))?;
        let normal = unit(cross(along, across));
        let (thickness, _) = farthest(&|offset| dot(normal, offset).abs())?;
        let rounding = 8.0 * f64::EPSILON * magnitude(&bounds(corners));
        let least = rounding.max(1e-14 * span).max(1.0 / MAX_LENGTH);
        (width > least && thickness > least).then_some(Self {
            length: span,
            thickness,
            rounding,
        })
    }

    /// How far a point that is computed may be from its place.
    pub fn noise(&self) -> f64 {
        self.rounding.max(self.slack())
    }

    /// How far a vertex may be from a plane or a line to count as on it.
    pub fn slack(&self) -> f64 {
        (self.rounding).clamp(TIGHTEST_FIT * self.thickness, LOOSEST_FIT * self.thickness)
    }
}
