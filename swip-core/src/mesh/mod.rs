//! Polygonal meshes.

/// Why a mesh cannot be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {}
