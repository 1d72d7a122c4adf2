//! Meshes of polyhedra. Whatever their source, cells and faces are kept as simple tiles.

mod assemble;
pub(crate) mod body;
pub(crate) mod convex;
mod faces;
mod glue;
mod lattice;
mod merge;
mod periodic;
mod polyhedra;
pub(crate) mod tile;
mod voxels;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use body::Body;

use super::vector::Vector;
use super::{CellArray, Mending, MeshError};

pub(super) use body::centre_of_mass;
#[cfg(feature = "formats")]
pub(super) use convex::area_vector;
pub(super) use lattice::{BOX_SIDES, Lattice};
pub use polyhedra::Polyhedra;
pub use voxels::Voxels;

/// Squares of areas are fourth powers of lengths, and must neither overflow nor underflow.
const MAX_LENGTH: f64 = 1e50;

/// The geometry of a mesh and its labels.
#[derive(Clone)]
#[expect(missing_debug_implementations, reason = "it is too large to print")]
pub struct Solid {
    pub(super) body: Arc<Body>,
    pub(super) regions: Vec<i32>,
    pub(super) region_names: BTreeMap<i32, String>,
    pub(super) region_aliases: BTreeMap<String, i32>,
    /// The faces of each named boundary, in increasing order.
    pub(super) boundaries: BTreeMap<String, Vec<usize>>,
    pub(super) periods: Vec<[String; 2]>,
    /// The boundaries that have lost faces to a periodic pair.
    pub(super) partly_glued: BTreeSet<String>,
    pub(super) arrays: BTreeMap<String, CellArray>,
    pub(super) mending: Mending,
}

impl Solid {
    fn new(body: Body, regions: Vec<i32>, boundaries: BTreeMap<String, Vec<usize>>) -> Self {
        Self {
            body: Arc::new(body),
            regions,
            region_names: BTreeMap::new(),
            region_aliases: BTreeMap::new(),
            boundaries,
            periods: Vec::new(),
            partly_glued: BTreeSet::new(),
            arrays: BTreeMap::new(),
            mending: Mending::default(),
        }
    }

    /// Tells the boundaries the new index of each face that stays.
    fn renumber_faces(&mut self, places: &[Option<usize>]) {
        for faces in self.boundaries.values_mut() {
            *faces = faces.iter().filter_map(|&face| places[face]).collect();
        }
    }
}

fn in_range(point: Vector) -> bool {
    point.iter().all(|x| x.abs() <= MAX_LENGTH)
}

pub(super) fn check_box(lower: Vector, upper: Vector) -> Result<(), MeshError> {
    if !in_range(lower) || !in_range(upper) {
        return Err(MeshError::domain(format!(
            "the corners {lower:?} and {upper:?} must be finite and at most {MAX_LENGTH:e} in size"
        )));
    }
    if (0..3).all(|axis| lower[axis] < upper[axis]) {
        return Ok(());
    }
    Err(MeshError::domain(format!(
        "each coordinate of the lower corner {lower:?} must be under that of the upper corner {upper:?}"
    )))
}
