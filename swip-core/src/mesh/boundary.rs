//! Selects part of the boundary of a mesh.

use std::fmt;
use std::sync::Arc;

use super::vector::lower;
use super::{Mesh, Mesh3, Selection};
use crate::Error;

/// A part of the boundary, on which a condition can be set.
///
/// [`all`](Self::all) and [`named`](Self::named) serve meshes of both dimensions.
///
/// ```
/// # use swip_core::mesh::Boundary;
/// let inlet = Boundary::named("left");
/// let upper_half = Boundary::matching(|[_, y]| y > 0.0);
/// let lid = Boundary::matching(|[_, _, z]| z > 0.99);
/// ```
#[derive(Clone)]
pub struct Boundary<'a, const D: usize = 2>(Selection<'a>);

impl Boundary<'_> {
    /// The whole boundary, holes included.
    pub fn all() -> Self {
        Self(Selection::All)
    }

    /// A side of a domain or a grid, or a named boundary of a mesh file.
    pub fn named(name: impl Into<String>) -> Self {
        Self(Selection::Named(name.into()))
    }

    /// The length of this part of the boundary of a mesh.
    ///
    /// # Errors
    /// If the name is unknown, or no face is selected.
    pub fn length(&self, mesh: &Mesh) -> Result<f64, Error> {
        Ok(self.0.measure(mesh.any())?)
    }

    #[cfg(test)]
    pub(crate) fn faces(&self, mesh: &Mesh) -> Result<Vec<usize>, Error> {
        Ok(self.0.faces(mesh.any())?)
    }
}

impl<'a, const D: usize> Boundary<'a, D> {
    /// The boundary faces whose midpoints pass a test.
    pub fn matching(test: impl Fn([f64; D]) -> bool + Send + Sync + 'a) -> Self {
        Self(Selection::Matching {
            dimension: D,
            test: Arc::new(move |point| test(lower(point))),
        })
    }

    /// The area of this part of the boundary of a solid.
    ///
    /// # Errors
    /// If the name is unknown, or no face is selected.
    pub fn area(&self, mesh: &Mesh3) -> Result<f64, Error> {
        Ok(self.0.measure(mesh.any())?)
    }

    pub(crate) fn erased(self) -> Selection<'a> {
        self.0
    }
}

impl<'a> From<Boundary<'a, 2>> for Boundary<'a, 3> {
    fn from(part: Boundary<'a, 2>) -> Self {
        Self(part.0)
    }
}

impl<const D: usize> fmt::Debug for Boundary<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
