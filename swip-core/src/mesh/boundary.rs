//! Selects part of the boundary of a mesh.

use std::fmt;
use std::sync::Arc;

use super::{Mesh, MeshError, Point};
use crate::Error;

/// A part of the boundary, on which a condition can be set.
///
/// ```
/// # use swip_core::mesh::Boundary;
/// let inlet = Boundary::named("left");
/// let upper_half = Boundary::matching(|[_, y]| y > 0.0);
/// ```
#[derive(Clone)]
pub struct Boundary<'a>(Selection<'a>);

#[derive(Clone)]
enum Selection<'a> {
    All,
    Named(String),
    Matching(Arc<dyn Fn(Point) -> bool + Send + Sync + 'a>),
}

impl<'a> Boundary<'a> {
    /// The whole boundary, holes included.
    pub fn all() -> Self {
        Self(Selection::All)
    }

    /// A side of a domain or a grid, or a named boundary of a mesh file.
    pub fn named(name: impl Into<String>) -> Self {
        Self(Selection::Named(name.into()))
    }

    /// The boundary faces whose midpoints pass a test.
    pub fn matching(test: impl Fn(Point) -> bool + Send + Sync + 'a) -> Self {
        Self(Selection::Matching(Arc::new(test)))
    }

    /// The length of this part of the boundary of a mesh.
    ///
    /// # Errors
    /// If the name is unknown, or no face is selected.
    pub fn length(&self, mesh: &Mesh) -> Result<f64, Error> {
        Ok(self
            .faces(mesh)?
            .iter()
            .map(|&face| mesh.faces()[face].length())
            .sum())
    }

    /// The indices of the selected faces, in increasing order; an error if there are none.
    pub(crate) fn faces(&self, mesh: &Mesh) -> Result<Vec<usize>, Error> {
        let all = (0..mesh.faces().len()).filter(|&face| mesh.faces()[face].outer.is_none());
        let faces: Vec<usize> = match &self.0 {
            Selection::All => all.collect(),
            Selection::Matching(test) => all
                .filter(|&face| test(mesh.faces()[face].midpoint()))
                .collect(),
            Selection::Named(name) => {
                let unknown = || MeshError::unknown("boundary", name, mesh.boundary_names());
                mesh.0.boundaries.get(name).ok_or_else(unknown)?.clone()
            }
        };
        if faces.is_empty() {
            return Err(MeshError::EmptyBoundary {
                boundary: format!("{self:?}"),
            }
            .into());
        }
        Ok(faces)
    }
}

impl fmt::Debug for Boundary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Selection::All => write!(f, "Boundary::all()"),
            Selection::Named(name) => write!(f, "Boundary::named({name:?})"),
            Selection::Matching(_) => write!(f, "Boundary::matching(..)"),
        }
    }
}
