//! A mesh whose dimension is known only at run time, so that the solver is compiled once.

mod cell;
mod face;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::plane::Plane;
use super::solid::Solid;
use super::vector::{Vector, lift, lower};
use super::{CellArray, Mending, MeshError, geometry};

pub use cell::AnyCell;
pub use face::AnyFace;

#[derive(Clone)]
pub enum AnyMesh {
    Plane(Arc<Plane>),
    Solid(Arc<Solid>),
}

impl From<Plane> for AnyMesh {
    fn from(plane: Plane) -> Self {
        Self::Plane(Arc::new(plane))
    }
}

impl From<Solid> for AnyMesh {
    fn from(solid: Solid) -> Self {
        Self::Solid(Arc::new(solid))
    }
}

impl AnyMesh {
    #[inline]
    pub fn dimension(&self) -> usize {
        match self {
            Self::Plane(_) => 2,
            Self::Solid(_) => 3,
        }
    }

    #[inline]
    pub fn cell_count(&self) -> usize {
        self.regions().len()
    }

    #[inline]
    pub fn cell(&self, index: usize) -> AnyCell<'_> {
        AnyCell::new(self, index)
    }

    #[inline]
    pub fn cells(&self) -> impl ExactSizeIterator<Item = AnyCell<'_>> + Clone {
        (0..self.cell_count()).map(|index| self.cell(index))
    }

    #[inline]
    pub fn face_count(&self) -> usize {
        match self {
            Self::Plane(plane) => plane.faces.len(),
            Self::Solid(solid) => solid.body.faces.len(),
        }
    }

    #[inline]
    pub fn face(&self, index: usize) -> AnyFace<'_> {
        AnyFace::new(self, index)
    }

    #[inline]
    pub fn faces(&self) -> impl ExactSizeIterator<Item = AnyFace<'_>> + Clone {
        (0..self.face_count()).map(|index| self.face(index))
    }

    /// The lower and upper corner of the box around the mesh.
    #[inline]
    pub fn bounds(&self) -> [Vector; 2] {
        match self {
            Self::Plane(plane) => plane.bounds.map(lift),
            Self::Solid(solid) => solid.body.bounds,
        }
    }

    /// Its area or volume.
    pub fn measure(&self) -> f64 {
        self.cells().map(AnyCell::measure).sum()
    }

    /// The volume of a solid, with less rounding than [`measure`](Self::measure).
    pub fn volume(&self) -> f64 {
        sum(self.cells().map(AnyCell::measure))
    }

    /// The area of the boundary of a solid, without periodic faces.
    pub fn boundary_area(&self) -> f64 {
        let boundary = self.faces().filter(|face| face.outer.is_none());
        sum(boundary.map(|face| face.measure()))
    }

    /// Whether the two are one mesh, or clones of one.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Plane(a), Self::Plane(b)) => Arc::ptr_eq(a, b),
            (Self::Solid(a), Self::Solid(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    pub fn locate(&self, point: Vector) -> Option<AnyCell<'_>> {
        let index = match self {
            _ if !geometry::in_range(point) => None,
            Self::Plane(plane) => plane.locate(lower(point)),
            Self::Solid(solid) => solid.body.locate(point),
        };
        index.map(|index| self.cell(index))
    }

    /// The cells whose bounding boxes meet a box.
    pub fn cells_meeting(&self, bounds: [Vector; 2]) -> impl Iterator<Item = AnyCell<'_>> {
        let (flat, solid) = match self {
            Self::Plane(plane) => (Some(plane.meeting(bounds.map(lower))), None),
            Self::Solid(solid) => (None, Some(solid.body.meeting(bounds))),
        };
        let found = flat.into_iter().flatten();
        (found.chain(solid.into_iter().flatten())).map(|index| self.cell(index))
    }

    /// The faces of each named boundary, in increasing order. Glued ones have none.
    pub fn boundaries(&self) -> &BTreeMap<String, Vec<usize>> {
        match self {
            Self::Plane(plane) => &plane.boundaries,
            Self::Solid(solid) => &solid.boundaries,
        }
    }

    pub fn boundary_names(&self) -> impl Iterator<Item = &str> {
        let boundaries = self.boundaries().iter();
        let usable = boundaries.filter(|(_, faces)| !faces.is_empty());
        usable.map(|(name, _)| name.as_str())
    }

    pub fn periods(&self) -> &[[String; 2]] {
        match self {
            Self::Plane(plane) => &plane.layout.periods,
            Self::Solid(solid) => &solid.periods,
        }
    }

    #[inline]
    pub fn regions(&self) -> &[i32] {
        match self {
            Self::Plane(plane) => &plane.layout.regions,
            Self::Solid(solid) => &solid.regions,
        }
    }

    pub fn region_names(&self) -> &BTreeMap<i32, String> {
        match self {
            Self::Plane(plane) => &plane.layout.region_names,
            Self::Solid(solid) => &solid.region_names,
        }
    }

    pub fn cell_arrays(&self) -> &BTreeMap<String, CellArray> {
        match self {
            Self::Plane(plane) => &plane.layout.arrays,
            Self::Solid(solid) => &solid.arrays,
        }
    }

    /// The number of the region with this name or alias.
    pub fn region(&self, name: &str) -> Result<i32, MeshError> {
        let names = self.region_names();
        let found = names.iter().find(|(_, known)| *known == name);
        let found = (found.map(|(region, _)| region)).or(self.region_aliases().get(name));
        (found.copied()).ok_or_else(|| MeshError::unknown("region", name, names.values()))
    }

    pub fn cell_array(&self, name: &str) -> Result<&CellArray, MeshError> {
        let arrays = self.cell_arrays();
        (arrays.get(name)).ok_or_else(|| MeshError::unknown("cell array", name, arrays.keys()))
    }

    fn region_aliases(&self) -> &BTreeMap<String, i32> {
        match self {
            Self::Plane(plane) => &plane.layout.region_aliases,
            Self::Solid(solid) => &solid.region_aliases,
        }
    }

    pub fn mending(&self) -> Mending {
        match self {
            Self::Plane(plane) => plane.layout.mending,
            Self::Solid(solid) => solid.mending,
        }
    }

    /// The same mesh with other regions under the same names.
    pub(super) fn regrouped(&self, regions: Vec<i32>) -> Self {
        let mut mesh = self.clone();
        match &mut mesh {
            Self::Plane(plane) => Arc::make_mut(plane).layout.regions = regions,
            Self::Solid(solid) => Arc::make_mut(solid).regions = regions,
        }
        mesh
    }

    /// The same mesh with other regions, which have no names.
    pub fn with_regions(&self, regions: Vec<i32>) -> Self {
        let mut mesh = self.regrouped(regions);
        let (names, aliases) = match &mut mesh {
            Self::Plane(plane) => {
                let layout = &mut Arc::make_mut(plane).layout;
                (&mut layout.region_names, &mut layout.region_aliases)
            }
            Self::Solid(solid) => {
                let solid = Arc::make_mut(solid);
                (&mut solid.region_names, &mut solid.region_aliases)
            }
        };
        names.clear();
        aliases.clear();
        mesh
    }

    /// For the types whose dimension is 2.
    #[inline]
    pub fn plane(&self) -> &Plane {
        match self {
            Self::Plane(plane) => plane,
            Self::Solid(_) => unreachable!("the dimension is checked when a mesh is made"),
        }
    }
}

impl fmt::Debug for AnyMesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyMesh")
            .field("dimension", &self.dimension())
            .field("cells", &self.cell_count())
            .finish_non_exhaustive()
    }
}

/// By Kahan's method, since millions of equal terms all round the same way.
fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (total, _) = terms.fold((0.0, 0.0), |(total, excess), term| {
        let next = total + (term - excess);
        (next, (next - total) - (term - excess))
    });
    total
}
