//! What can be wrong with a mesh.

use std::path::PathBuf;

use super::geometry::Point;
use super::machine::format_memory;

/// Why a mesh cannot be built, generated or read.
///
/// Cells and points are counted from 0, in the order in which they were given.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum MeshError {
    /// There is no polygon at all.
    #[error("the mesh has no two-dimensional cells")]
    Empty,
    /// A coordinate is not finite, or so large that areas would overflow.
    #[error("point {point} is at {at:?}; coordinates must be finite and at most 1e100 in size")]
    #[non_exhaustive]
    InvalidPoint { point: usize, at: Point },
    /// A cell refers to a point that does not exist.
    #[error("cell {cell} uses point {index}, but there are {points} points, counted from 0")]
    #[non_exhaustive]
    IndexOutOfRange {
        cell: usize,
        index: usize,
        points: usize,
    },
    /// A cell has no area.
    #[error("cell {cell} is degenerate: it needs three distinct vertices that are not in line")]
    #[non_exhaustive]
    DegenerateCell { cell: usize },
    /// The outline of a cell crosses or touches itself.
    #[error("cell {cell} crosses itself near {near:?}; list its vertices in order around it")]
    #[non_exhaustive]
    SelfCrossingCell { cell: usize, near: Point },
    /// Two cells cover the same ground.
    #[error("cells {} and {} overlap near {near:?}; one may be folded over or repeated", cells[0], cells[1])]
    #[non_exhaustive]
    Overlap { cells: [usize; 2], near: Point },
    /// There is no polyhedron at all.
    #[error("the mesh has no three-dimensional cells")]
    NoPolyhedra,
    /// A coordinate is not finite, or so large that volumes would overflow.
    #[error("point {point} is at {at:?}; coordinates must be finite and at most 1e50 in size")]
    #[non_exhaustive]
    InvalidVertex { point: usize, at: [f64; 3] },
    /// A polyhedron has no volume.
    #[error("cell {cell} is degenerate: it needs four distinct vertices that are not in a plane")]
    #[non_exhaustive]
    FlatCell { cell: usize },
    /// The faces of a polyhedron do not close up.
    #[error("cell {cell} is open near {near:?}; a face is missing, repeated or out of order")]
    #[non_exhaustive]
    OpenCell { cell: usize, near: [f64; 3] },
    /// A polyhedron passes through itself, or is folded over its neighbours.
    #[error("cell {cell} is inverted near {near:?}: {reason}")]
    #[non_exhaustive]
    InvertedCell {
        cell: usize,
        near: [f64; 3],
        reason: String,
    },
    /// Two polyhedra fill the same space.
    #[error("cells {} and {} overlap near {near:?}; one may be misplaced or repeated", cells[0], cells[1])]
    #[non_exhaustive]
    OverlappingCells { cells: [usize; 2], near: [f64; 3] },
    /// A domain or a grid is not a proper region of the plane or of space.
    #[error("invalid domain: {reason}")]
    #[non_exhaustive]
    InvalidDomain { reason: String },
    /// The number of cells asked for cannot be had.
    #[error(
        "cannot make {requested} cells: the count must be from {min} (one for each connected part of each region) to {max}"
    )]
    #[non_exhaustive]
    CellCount {
        requested: usize,
        min: usize,
        max: usize,
    },
    /// The size under which parts of regions are merged is not a size.
    #[error("the size of specks must be an area or a volume of 0 or more, not {size:?}")]
    #[non_exhaustive]
    SpeckSize { size: f64 },
    /// Building or reading the mesh may take more memory than the process can have.
    #[error(
        "the mesh may need {} of memory and {} is available; use fewer cells",
        format_memory(*needed), format_memory(*available)
    )]
    #[non_exhaustive]
    TooLarge { needed: u64, available: u64 },
    /// The mesh has no boundary, region or cell array of this name.
    #[error("the mesh has no {kind} named {name:?}; {}", list(known))]
    #[non_exhaustive]
    UnknownName {
        kind: &'static str,
        name: String,
        known: Vec<String>,
    },
    /// A boundary selects nothing.
    #[error("{boundary} selects no face: interior and periodic faces are not on the boundary")]
    #[non_exhaustive]
    EmptyBoundary { boundary: String },
    /// A boundary tests points of another dimension than the mesh's.
    #[error("the test of Boundary::matching takes {test} coordinates, but the mesh has {mesh}")]
    #[non_exhaustive]
    BoundaryDimension { test: usize, mesh: usize },
    /// Two boundaries cannot be glued.
    #[error("the boundaries {:?} and {:?} cannot be a periodic pair: {reason}", names[0], names[1])]
    #[non_exhaustive]
    NotPeriodic { names: [String; 2], reason: String },
    /// A reading option has a value that cannot be used.
    #[error("invalid reading option: {reason}")]
    #[non_exhaustive]
    InvalidOption { reason: String },
    /// A label image is not usable.
    #[error("invalid label image: {reason}")]
    #[non_exhaustive]
    InvalidImage { reason: String },
    /// A file does not follow its format. `place` is a line, a byte or an array.
    #[error("{place}: {reason}")]
    #[non_exhaustive]
    Malformed { place: String, reason: String },
    /// A file is of a kind or a size that is not read.
    #[error("{reason}")]
    #[non_exhaustive]
    Unsupported { reason: String },
    /// A file holds a volume or a curved surface.
    #[error("the mesh is not flat and two-dimensional: {reason}")]
    #[non_exhaustive]
    NotPlanar { reason: String },
    /// A file holds a flat mesh or a surface, where volumes are wanted.
    #[error("the mesh is not three-dimensional: {reason}")]
    #[non_exhaustive]
    NotSolid { reason: String },
    /// The operating system cannot read a file.
    #[error(transparent)]
    Io(std::io::Error),
    /// Any of the other errors, met in a file.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        path: PathBuf,
        cause: Box<MeshError>,
    },
}

impl MeshError {
    pub(super) fn domain(reason: impl Into<String>) -> Self {
        Self::InvalidDomain {
            reason: reason.into(),
        }
    }

    pub(super) fn image(reason: impl Into<String>) -> Self {
        Self::InvalidImage {
            reason: reason.into(),
        }
    }

    pub(super) fn option(reason: impl Into<String>) -> Self {
        Self::InvalidOption {
            reason: reason.into(),
        }
    }

    pub(super) fn unknown(
        kind: &'static str,
        name: &str,
        known: impl Iterator<Item = impl Into<String>>,
    ) -> Self {
        Self::UnknownName {
            kind,
            name: name.to_owned(),
            known: known.map(Into::into).collect(),
        }
    }
}

fn list(names: &[String]) -> String {
    match names {
        [] => "it has none".to_owned(),
        _ => format!("the known ones are {names:?}"),
    }
}
