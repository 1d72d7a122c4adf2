//! One face of a mesh of polygons.

use crate::geometry::{Point, distance, lerp, sub};

/// A straight piece of the border between two cells, or of the boundary.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    /// The inner cell lies on the left.
    pub ends: [Point; 2],
    pub inner: usize,
    /// Equal to `inner` where a periodic mesh is one cell wide.
    pub outer: Option<usize>,
    /// Zero unless periodic: `x + shift` is the point `x` as the outer cell sees it.
    pub shift: [f64; 2],
}

impl Face {
    #[inline]
    pub fn length(&self) -> f64 {
        distance(self.ends[0], self.ends[1])
    }

    /// The unit normal that points out of the inner cell.
    #[inline]
    pub fn normal(&self) -> [f64; 2] {
        let [x, y] = sub(self.ends[1], self.ends[0]);
        [y, -x].map(|component| component / self.length())
    }

    #[inline]
    pub fn midpoint(&self) -> Point {
        lerp(self.ends[0], self.ends[1], 0.5)
    }
}
