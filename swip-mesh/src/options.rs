//! The choices that a user has in how a mesh is read.

use std::path::PathBuf;

use super::MeshError;

/// Each method sets one option, and leaves the others as they are.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) gaps: Gaps,
    pub(super) first_release: bool,
    /// Whether the faults that release 0.1.1 still had are kept.
    #[cfg_attr(
        not(feature = "formats"),
        expect(dead_code, reason = "they were all in files")
    )]
    pub(super) second_release: bool,
    pub(super) region_array: Option<String>,
    pub(super) facet_tags: Option<PathBuf>,
    pub(super) background: Background,
    pub(super) axes: Option<[[f64; 3]; 2]>,
}

/// Which gaps between cells are closed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Gaps {
    #[default]
    FromRounding,
    UpTo(f64),
    None,
}

/// Which opaque pixels are left out.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(
    not(feature = "formats"),
    expect(dead_code, reason = "only files have one")
)]
pub(super) enum Background {
    #[default]
    ZeroUnlessTransparent,
    Chosen(Option<i32>),
}

impl ReadOptions {
    /// The rules by which release 0.1.0 read meshes, faults included: it welded thin walls, kept
    /// hidden cells and missed some regions. Use them to open a checkpoint of such a mesh.
    pub fn first_release() -> Self {
        Self {
            first_release: true,
            ..Self::second_release()
        }
    }

    /// The rules by which release 0.1.1 read meshes, faults included: it mistook the labels and the
    /// voxels of some TIFF files, and accepted some files whose cells were lost or out of order. Use
    /// them to open a checkpoint of such a mesh.
    pub fn second_release() -> Self {
        Self {
            second_release: true,
            ..Self::default()
        }
    }

    /// Closes the gaps of up to this width, in the mesh's units, and no wider ones. By default
    /// the width follows from the precision of the coordinates.
    ///
    /// Faces of a named boundary still stay open, and so does a gap that would swallow a face or
    /// a cell.
    pub fn tolerance(mut self, width: f64) -> Self {
        self.gaps = Gaps::UpTo(width);
        self
    }

    /// Joins no points, finds no hanging nodes and drops no empty cells. Cells are then neighbours
    /// only where they list the same two points.
    pub fn without_mending(mut self) -> Self {
        self.gaps = Gaps::None;
        self
    }

    /// Takes the regions from this cell array, which must hold one whole number per cell. In a
    /// VTK file it also numbers the boundaries.
    pub fn region_array(mut self, name: impl Into<String>) -> Self {
        self.region_array = Some(name.into());
        self
    }

    /// Names boundaries by the tagged lines of a further XDMF file, as FEniCS projects keep one
    /// beside the mesh. Each line must be a side of a cell.
    pub fn facet_tags(mut self, path: impl Into<PathBuf>) -> Self {
        self.facet_tags = Some(path.into());
        self
    }

    /// The label that an image leaves out, if any, beside its fully transparent pixels. By default
    /// that is 0, unless the image has such pixels.
    pub fn background(mut self, label: Option<i32>) -> Self {
        self.background = Background::Chosen(label);
        self
    }

    /// The directions in a file's space that become the x and the y axis, for a mesh in any plane.
    /// They must be at right angles; their lengths do not matter.
    pub fn axes(mut self, x: [f64; 3], y: [f64; 3]) -> Self {
        self.axes = Some([x, y]);
        self
    }

    pub(super) fn check(&self) -> Result<(), MeshError> {
        match self.gaps {
            Gaps::UpTo(width) if !(0.0..f64::INFINITY).contains(&width) => Err(MeshError::option(
                format!("the tolerance must be finite and not negative, not {width:?}"),
            )),
            _ => Ok(()),
        }
    }
}
