//! Failures to write results, and to read them back.

use std::io;
use std::path::PathBuf;

use super::format::memory;

/// A file could not be written, or a checkpoint not restored. An earlier file stays as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum FileError {
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write { path: PathBuf, cause: io::Error },
    #[error("cannot read {}: {cause}", path.display())]
    #[non_exhaustive]
    Read { path: PathBuf, cause: io::Error },
    #[error("cannot draw {}: {reason}", path.display())]
    #[non_exhaustive]
    Picture { path: PathBuf, reason: &'static str },
    #[error("cannot write {}: {reason}", path.display())]
    #[non_exhaustive]
    VoxelGrid { path: PathBuf, reason: String },
    #[error(
        "cannot write {}: it may need {} of memory and {} is available",
        path.display(), memory(*needed), memory(*available)
    )]
    #[non_exhaustive]
    TooLarge {
        path: PathBuf,
        needed: u64,
        available: u64,
    },
    #[error("cannot restore {}: {reason}", path.display())]
    #[non_exhaustive]
    Checkpoint { path: PathBuf, reason: Refusal },
}

/// Why a checkpoint is refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum Refusal {
    #[error("it is not a swip checkpoint")]
    NotACheckpoint,
    #[error("it has format version {0}, which needs a newer swip")]
    Version(u64),
    #[error("it is damaged: truncated, or altered since it was saved")]
    Damaged,
    #[error("it has degree {saved} and this run has degree {current}")]
    #[non_exhaustive]
    Degree { saved: usize, current: usize },
    #[error("it is from another mesh: {0}")]
    Mesh(String),
    #[error("it is from another model: {0}")]
    Model(String),
    #[error("it has degree {saved} in cell {cell} and this run has degree {current}")]
    #[non_exhaustive]
    CellDegree {
        cell: usize,
        saved: usize,
        current: usize,
    },
}
