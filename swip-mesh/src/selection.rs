//! Selects part of the boundary of a mesh.

use std::fmt;
use std::sync::Arc;

use super::any::AnyMesh;
use super::vector::{Vector, lower};
use super::{Mesh, Mesh3, MeshError};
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

/// A [`Boundary`] of any dimension.
#[derive(Clone)]
pub(crate) enum Selection<'a> {
    All,
    Named(String),
    Matching {
        dimension: usize,
        test: Arc<dyn Fn(Vector) -> bool + Send + Sync + 'a>,
    },
}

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
        self.0.measure(mesh.any())
    }

    #[cfg(test)]
    pub(crate) fn faces(&self, mesh: &Mesh) -> Result<Vec<usize>, Error> {
        self.0.faces(mesh.any())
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
        self.0.measure(mesh.any())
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

impl Selection<'_> {
    /// The indices of the selected faces, in increasing order; an error if there are none.
    pub fn faces(&self, mesh: &AnyMesh) -> Result<Vec<usize>, Error> {
        let all = (0..mesh.face_count()).filter(|&face| mesh.face(face).outer.is_none());
        let faces: Vec<usize> = match self {
            Self::All => all.collect(),
            &Self::Matching { dimension, .. } if dimension != mesh.dimension() => {
                let (test, mesh) = (dimension, mesh.dimension());
                return Err(MeshError::BoundaryDimension { test, mesh }.into());
            }
            Self::Matching { test, .. } => all
                .filter(|&face| test(mesh.face(face).midpoint()))
                .collect(),
            Self::Named(name) => {
                let unknown = || MeshError::unknown("boundary", name, mesh.boundary_names());
                mesh.boundaries().get(name).ok_or_else(unknown)?.clone()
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

    fn measure(&self, mesh: &AnyMesh) -> Result<f64, Error> {
        let faces = self.faces(mesh)?.into_iter();
        Ok(faces.map(|face| mesh.face(face).measure()).sum())
    }

    /// The mesh in which these faces have a name.
    pub(super) fn name(&self, mesh: &AnyMesh, name: &str) -> Result<AnyMesh, Error> {
        let mut periods = mesh.periods().iter();
        if let Some(names) = periods.find(|names| names.iter().any(|glued| glued == name)) {
            let reason = format!("{name:?} cannot be redefined once it is glued");
            return Err(super::pairing::refuse(names, &reason).into());
        }
        let faces = self.faces(mesh)?;
        Ok(match mesh {
            AnyMesh::Plane(_) => {
                Mesh::from_any(mesh.clone())
                    .with_edges_named(name, &faces)?
                    .0
            }
            AnyMesh::Solid(solid) => {
                let mut solid = solid.as_ref().clone();
                solid.boundaries.insert(name.to_owned(), faces);
                solid.partly_glued.remove(name);
                solid.into_mesh().0
            }
        })
    }
}

impl<const D: usize> fmt::Debug for Boundary<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Selection<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => write!(f, "Boundary::all()"),
            Self::Named(name) => write!(f, "Boundary::named({name:?})"),
            Self::Matching { .. } => write!(f, "Boundary::matching(..)"),
        }
    }
}
