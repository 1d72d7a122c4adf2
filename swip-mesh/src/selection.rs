//! Selects part of the boundary of a mesh.

use std::fmt;
use std::sync::Arc;

use super::MeshError;
use super::any::AnyMesh;
use super::vector::Vector;

/// What swip-core's `Boundary` holds, in any dimension.
#[derive(Clone)]
pub enum Selection<'a> {
    All,
    Named(String),
    Matching {
        dimension: usize,
        test: Arc<dyn Fn(Vector) -> bool + Send + Sync + 'a>,
    },
}

impl Selection<'_> {
    /// The indices of the selected faces, in increasing order; an error if there are none.
    pub fn faces(&self, mesh: &AnyMesh) -> Result<Vec<usize>, MeshError> {
        let all = (0..mesh.face_count()).filter(|&face| mesh.face(face).outer.is_none());
        let faces: Vec<usize> = match self {
            Self::All => all.collect(),
            &Self::Matching { dimension, .. } if dimension != mesh.dimension() => {
                let (test, mesh) = (dimension, mesh.dimension());
                return Err(MeshError::BoundaryDimension { test, mesh });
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
            });
        }
        Ok(faces)
    }

    /// The length or the area of the selected faces.
    pub fn measure(&self, mesh: &AnyMesh) -> Result<f64, MeshError> {
        let faces = self.faces(mesh)?.into_iter();
        Ok(faces.map(|face| mesh.face(face).measure()).sum())
    }

    /// The mesh in which these faces have a name.
    pub fn name(&self, mesh: &AnyMesh, name: &str) -> Result<AnyMesh, MeshError> {
        let mut periods = mesh.periods().iter();
        if let Some(names) = periods.find(|names| names.iter().any(|glued| glued == name)) {
            let reason = format!("{name:?} cannot be redefined once it is glued");
            return Err(super::pairing::refuse(names, &reason));
        }
        let faces = self.faces(mesh)?;
        Ok(match mesh {
            AnyMesh::Plane(plane) => plane.with_edges_named(name, &faces)?.into(),
            AnyMesh::Solid(solid) => {
                let mut solid = solid.as_ref().clone();
                solid.boundaries.insert(name.to_owned(), faces);
                solid.partly_glued.remove(name);
                solid.into()
            }
        })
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
