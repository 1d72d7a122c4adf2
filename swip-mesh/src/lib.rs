//! Meshes of polygons or polyhedra: their geometry, generators, mending, agglomeration and readers.
//!
//! This crate is a part of `swip-core`, and has no stable API of its own. Programs depend on
//! `swip-core`, whose `mesh` module re-exports and documents the types here, and wraps the rest.
//!
//! The feature `formats` adds the readers of mesh files and label images.

mod agglomerate;
mod box_index;
mod cell;
mod cell_array;
mod domain;
mod duplicates;
mod error;
mod grid;
mod labels;
mod memory;
mod mend;
mod mending;
mod options;
mod pairing;
mod periodic;
mod polygons;
mod precision;
mod shape;
mod slits;
mod voronoi;
mod voronoi3;

#[doc(hidden)]
pub mod any;
#[cfg(feature = "formats")]
#[doc(hidden)]
pub mod export;
#[doc(hidden)]
pub mod geometry;
#[doc(hidden)]
pub mod lists;
#[doc(hidden)]
pub mod machine;
#[doc(hidden)]
pub mod piece;
#[doc(hidden)]
pub mod plane;
#[doc(hidden)]
pub mod probes;
#[cfg(feature = "formats")]
#[doc(hidden)]
pub mod read;
#[doc(hidden)]
pub mod selection;
#[doc(hidden)]
pub mod solid;
#[doc(hidden)]
pub mod vector;

pub use cell::Cell;
pub use cell_array::CellArray;
pub use domain::Domain;
pub use error::MeshError;
#[doc(inline)]
pub use geometry::Point;
pub use mending::Mending;
pub use options::ReadOptions;
pub use voronoi::Voronoi;
pub use voronoi3::Voronoi3;

/// The most cells that a generator makes.
const MAX_CELLS: usize = 20_000_000;

fn check_cell_count(requested: usize, min: usize) -> Result<(), MeshError> {
    if (min..=MAX_CELLS).contains(&requested) {
        Ok(())
    } else {
        Err(MeshError::CellCount {
            requested,
            min,
            max: MAX_CELLS,
        })
    }
}
