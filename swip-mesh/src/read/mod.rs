//! Reads mesh files.
//!
//! No count in a file is trusted: lists grow only as their items are read.

mod colour;
mod foreign;
mod gmsh;
mod groups;
mod image;
mod load;
mod medit;
pub(crate) mod nifti;
mod obj;
mod plain;
mod plane;
mod pnm;
mod scanner;
mod shape;
mod solid;
mod soup;
mod tagged;
mod tiff;
mod volume;
mod vtk;
mod xdmf;

use std::borrow::Cow;
use std::path::Path;

use super::{Mesh, Mesh3, MeshError, ReadOptions};
use crate::Error;
use load::{IMAGE_GROWTH, MESH_GROWTH, load};

type Result<T, E = MeshError> = std::result::Result<T, E>;

impl Mesh {
    /// Reads a mesh with its regions, named boundaries and cell arrays.
    ///
    /// | Extension | Format |
    /// |---|---|
    /// | `.msh` | Gmsh 2.2 and 4.1, text or binary |
    /// | `.vtk`, `.vtu`, `.vtp` | VTK, legacy or XML |
    /// | `.xdmf`, `.xmf` | XDMF, with its numbers inline or in HDF5 |
    /// | `.mesh` | Medit, as text |
    /// | `.off`, `.obj` | OFF, Wavefront OBJ |
    /// | `.typ2` | The FVCA benchmarks |
    ///
    /// The cells are mended and checked as in [`Mesh::from_polygons`].
    ///
    /// ```no_run
    /// # use swip_core::mesh::Mesh;
    /// let mesh = Mesh::read("brain.msh")?.agglomerate(500)?;
    /// let white = mesh.region("white")?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`MeshError::File`], with the cause, if the file cannot be read or holds no valid mesh.
    pub fn read(path: impl AsRef<Path>) -> Result<Mesh, Error> {
        Self::read_with(path, ReadOptions::default())
    }

    /// [`Mesh::read`] with a choice of the mending, the region array and the plane.
    ///
    /// # Errors
    /// The same, or if an option is invalid or does not fit the file.
    pub fn read_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Mesh, Error> {
        let path = path.as_ref();
        let soup = read_soup(path, &options, 2)?;
        soup.into_mesh(&options)
            .map_err(|cause| in_file(path, cause))
    }

    /// Reads a PNG, TIFF or Netpbm label image into a mesh of square pixels, as [`Mesh::from_labels`] does.
    ///
    /// A pixel's label is its grey level, or its colour as `0xRRGGBB`. The background is made of the
    /// fully transparent pixels, or of those with label 0 if there are none.
    ///
    /// ```no_run
    /// # use swip_core::mesh::Mesh;
    /// let mesh = Mesh::read_labels("tissues.png", 0.5)?.agglomerate(400)?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`MeshError::File`], with the cause, if the file cannot be read or holds no usable image.
    pub fn read_labels(path: impl AsRef<Path>, pixel_size: f64) -> Result<Mesh, Error> {
        Self::read_labels_with(path, pixel_size, ReadOptions::default())
    }

    /// [`Mesh::read_labels`] with a choice of the [background](ReadOptions::background).
    ///
    /// # Errors
    /// The same, or if no pixel has the label of the background.
    pub fn read_labels_with(
        path: impl AsRef<Path>,
        pixel_size: f64,
        options: ReadOptions,
    ) -> Result<Mesh, Error> {
        let path = path.as_ref();
        if nifti::is_named(path) {
            return Err(in_file(path, nifti::use_read_labels()));
        }
        let image = load(path, IMAGE_GROWTH)
            .and_then(|bytes| image::parse(&without_byte_order_mark(&bytes), &options));
        let mesh = image.and_then(|(mut labels, width)| {
            let background = image::unify_background(&mut labels, &options)?;
            super::labels::pixel_mesh(&labels, width, pixel_size, background)
        });
        mesh.map_err(|cause| in_file(path, cause))
    }
}

impl Mesh3 {
    /// Reads a mesh of volumes with its regions, named boundaries and cell arrays.
    ///
    /// | Extension | Format |
    /// |---|---|
    /// | `.msh` | Gmsh 2.2 and 4.1, text or binary |
    /// | `.vtk`, `.vtu` | VTK, legacy or XML, with polyhedra |
    /// | `.xdmf`, `.xmf` | XDMF, with its numbers inline or in HDF5 |
    /// | `.mesh` | Medit, as text |
    ///
    /// ```no_run
    /// # use swip_core::mesh::Mesh3;
    /// let mesh = Mesh3::read("brain.msh")?;
    /// let white = mesh.region("white")?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`MeshError::File`], with the cause, if the file cannot be read or holds no valid mesh of
    /// volumes.
    pub fn read(path: impl AsRef<Path>) -> Result<Mesh3, Error> {
        Self::read_with(path, ReadOptions::default())
    }

    /// [`Mesh3::read`] with a choice of the mending, the region array and the facet tags.
    ///
    /// # Errors
    /// The same, or if an option is invalid or does not fit the file.
    pub fn read_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Mesh3, Error> {
        let path = path.as_ref();
        let soup = read_soup(path, &options, 3)?;
        soup.into_solid(&options)
            .map_err(|cause| in_file(path, cause))
    }
}

/// The cells of a file, which must have this dimension, and the facets that the options add.
fn read_soup(path: &Path, options: &ReadOptions, dimension: usize) -> Result<soup::Soup, Error> {
    options.check()?;
    let mut soup = parse(path, options, dimension).map_err(|cause| in_file(path, cause))?;
    if dimension == 3 && !soup.is_solid() {
        return Err(in_file(path, soup.not_solid(path, options)));
    }
    if let Some(path) = &options.facet_tags {
        let facets = with_bytes(path, |bytes| xdmf::parse(bytes, path));
        let named = facets.and_then(|facets| facets.name_boundaries_of(&mut soup));
        named.map_err(|cause| in_file(path, cause))?;
    }
    Ok(soup)
}

/// The cells of the highest dimension. Volumes are an error, unless `dimension` is 3.
fn parse(path: &Path, options: &ReadOptions, dimension: usize) -> Result<soup::Soup> {
    if nifti::is_named(path) {
        return Err(nifti::use_read_labels());
    }
    let tagged = |tagged: tagged::Tagged| tagged.into_soup(options, dimension);
    let soup = match &*extension(path) {
        "msh" | "msh2" | "msh4" => with_bytes(path, |bytes| gmsh::parse(bytes, dimension)),
        "vtk" | "vtu" | "vtp" => with_bytes(path, |bytes| vtk::parse(bytes, options, dimension)),
        "xdmf" | "xmf" => with_bytes(path, |bytes| tagged(xdmf::parse(bytes, path)?)),
        "mesh" => with_bytes(path, |bytes| tagged(medit::parse(bytes)?)),
        "off" => with_bytes(path, plain::off),
        "obj" => with_bytes(path, |bytes| obj::parse(bytes, options)),
        "typ2" => with_bytes(path, plain::typ2),
        "png" | "pbm" | "pgm" | "ppm" | "pnm" | "tif" | "tiff" => Err(unsupported(
            "an image needs a pixel size; use Mesh::read_labels, or Mesh3::read_labels for a stack",
        )),
        _ => Err(unsupported(format!(
            "the extension {:?} is not one of msh, vtk, vtu, vtp, xdmf, mesh, off, obj and typ2",
            path.extension().unwrap_or_default()
        ))),
    };
    soup.map_err(|cause| foreign::recognise(path, dimension).unwrap_or(cause))
}

/// In lower case.
fn extension(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_ascii_lowercase()
}

/// The bytes are freed before the mesh is built.
fn with_bytes<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    parse(&without_byte_order_mark(&load(path, MESH_GROWTH)?))
}

/// Drops the mark, and converts to UTF-8 if it says UTF-16.
fn without_byte_order_mark(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (rest, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => return rest.into(),
        [0xFF, 0xFE, rest @ ..] => (rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => (rest, u16::from_be_bytes),
        _ => return bytes.into(),
    };
    let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units).into_bytes().into()
}

fn in_file(path: &Path, cause: MeshError) -> Error {
    MeshError::File {
        path: path.to_owned(),
        cause: Box::new(cause),
    }
    .into()
}

fn has_volumes(which: String) -> MeshError {
    let reason = format!("{which}; read the file with Mesh3::read");
    MeshError::NotPlanar { reason }
}

fn unsupported(reason: impl Into<String>) -> MeshError {
    MeshError::Unsupported {
        reason: reason.into(),
    }
}

fn malformed(place: impl Into<String>, reason: impl Into<String>) -> MeshError {
    MeshError::Malformed {
        place: place.into(),
        reason: reason.into(),
    }
}

/// The value as an index, if it is one.
fn whole(value: f64) -> Option<usize> {
    (value.fract() == 0.0 && (0.0..9e15).contains(&value)).then_some(value as usize)
}
