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
pub mod nifti;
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

use load::{IMAGE_GROWTH, MESH_GROWTH, load};

use super::any::AnyMesh;
use super::plane::Plane;
use super::solid::Solid;
use super::{MeshError, ReadOptions};

pub use volume::voxels;

type Result<T, E = MeshError> = std::result::Result<T, E>;

/// Reads a mesh of polygons with its regions, named boundaries and cell arrays.
pub fn polygons(path: &Path, options: &ReadOptions) -> Result<AnyMesh> {
    let soup = read_soup(path, options, 2)?;
    soup.into_mesh(options)
        .map_err(|cause| in_file(path, cause))
}

/// Reads a label image into a mesh of square pixels.
pub fn pixels(path: &Path, pixel_size: f64, options: &ReadOptions) -> Result<Plane> {
    if nifti::is_named(path) {
        return Err(in_file(path, nifti::use_read_labels()));
    }
    let image = load(path, IMAGE_GROWTH)
        .and_then(|bytes| image::parse(&without_byte_order_mark(&bytes), options));
    let mesh = image.and_then(|(mut labels, width)| {
        let background = image::unify_background(&mut labels, options)?;
        super::labels::pixel_mesh(&labels, width, pixel_size, background)
    });
    mesh.map_err(|cause| in_file(path, cause))
}

/// Reads a mesh of polyhedra with its regions, named boundaries and cell arrays.
pub fn polyhedra(path: &Path, options: &ReadOptions) -> Result<Solid> {
    let soup = read_soup(path, options, 3)?;
    soup.into_solid(options)
        .map_err(|cause| in_file(path, cause))
}

/// The cells of a file, which must have this dimension, and the facets that the options add.
fn read_soup(path: &Path, options: &ReadOptions, dimension: usize) -> Result<soup::Soup> {
    options.check()?;
    let mut soup = parse(path, options, dimension).map_err(|cause| in_file(path, cause))?;
    if dimension == 3 && !soup.is_solid() {
        return Err(in_file(path, soup.not_solid(path, options)));
    }
    if let Some(path) = &options.facet_tags {
        let facets = with_bytes(path, |bytes| xdmf::parse(bytes, path, options));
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
        "xdmf" | "xmf" => with_bytes(path, |bytes| tagged(xdmf::parse(bytes, path, options)?)),
        "mesh" => with_bytes(path, |bytes| {
            tagged(medit::parse(bytes, options, dimension)?)
        }),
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

fn in_file(path: &Path, cause: MeshError) -> MeshError {
    MeshError::File {
        path: path.to_owned(),
        cause: Box::new(cause),
    }
}

fn flat_image() -> MeshError {
    let reason = "it is a single image; read it with Mesh::read_labels".to_owned();
    MeshError::NotSolid { reason }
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

/// The error of a file that does not follow its format.
pub fn malformed(place: impl Into<String>, reason: impl Into<String>) -> MeshError {
    MeshError::Malformed {
        place: place.into(),
        reason: reason.into(),
    }
}

/// The value as an index, if it is one.
fn whole(value: f64) -> Option<usize> {
    (value.fract() == 0.0 && (0.0..9e15).contains(&value)).then_some(value as usize)
}
