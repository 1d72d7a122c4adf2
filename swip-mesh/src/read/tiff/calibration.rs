//! The size and the place of a stack's voxels, by its descriptions and its resolution.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::description::{Description, ImageJ, number};
use super::directory::{Directory, Tag};
use crate::read::Result;
use crate::{MeshError, ReadOptions};

const RESOLUTIONS: [Tag; 2] = [Tag(282, "XResolution"), Tag(283, "YResolution")];
const RESOLUTION_UNIT: Tag = Tag(296, "ResolutionUnit");
/// Many writers name this unit whatever the numbers mean.
const INCH: usize = 2;

/// Each with its power of ten in metres. ImageJ escapes letters beyond ASCII, or writes Latin-1.
#[rustfmt::skip]
const UNITS: [(&[&str], i32); 7] = [
    (&["m", "meter"], 0), (&["dm"], -1), (&["cm", "centimeter"], -2), (&["mm", "millimeter"], -3),
    (&["um", "\u{B5}m", "\u{3BC}m", "\\u00B5m", "\u{FFFD}m", "micron", "microns", "micrometer"], -6),
    (&["nm", "nanometer"], -9), (&["\u{C5}", "\u{212B}", "\\u00C5"], -10),
];

/// The voxels as far as a description tells of them, in the unit of x.
#[derive(Default)]
pub(super) struct Calibration {
    sizes: [Option<f64>; 3],
    /// That of x, if the description names one or gives a size in one.
    unit: Option<String>,
    /// The size of the unit of the resolution along y. Only ImageJ lets the resolution have its units.
    y_unit: Option<f64>,
    /// Where the coordinates are 0, in voxels from the top left corner of the first slice.
    pub origin: [f64; 3],
}

impl Calibration {
    /// Fails unless the descriptions are of one volume with so many slices.
    pub fn read(description: &Description, slices: usize) -> Result<Self> {
        if let Some(array) = &description.array {
            check_shape(&array.shape, slices)?;
        }
        let imagej = description.imagej.as_ref();
        let imagej = imagej
            .map(|imagej| Self::from_imagej(imagej, slices))
            .transpose()?;
        let Some(xml) = &description.ome else {
            return Ok(imagej.unwrap_or_default());
        };
        let (images, planes) = (elements(xml, "Pixels")?, elements(xml, "TiffData")?);
        let [pixels] = &images[..] else {
            // Micro-Manager's XML covers all files of an acquisition, or refers to another's.
            return imagej.ok_or_else(|| {
                let count = images.len();
                MeshError::image(format!(
                    "its OME XML describes {count} images; save one alone"
                ))
            });
        };
        planes.iter().try_for_each(check_order)?;
        let ome = Self::from_ome(pixels, slices)?;
        match imagej {
            Some(imagej) => ome.completed_by(imagej),
            None => Ok(ome),
        }
    }

    fn from_imagej(imagej: &ImageJ, slices: usize) -> Result<Self> {
        let value = |key| imagej.number(key);
        check_count("channels", value("channels")?, 1)?;
        check_count("frames", value("frames")?, 1)?;
        check_count("images", value("images")?, slices)?;
        check_count("slices", value("slices")?, slices)?;
        let unit = imagej.text("unit").unwrap_or_default();
        let in_unit = |key| ratio(imagej.text(key).unwrap_or(unit), unit);
        let origin = |key| value(key).map(Option::unwrap_or_default);
        // ImageJ leaves out a spacing of 1.
        let depth = value("spacing")?.unwrap_or(1.0).abs() * in_unit("zunit")?;
        Ok(Self {
            sizes: [None, None, Some(depth)],
            unit: (!unit.trim().is_empty()).then(|| unit.to_owned()),
            y_unit: Some(in_unit("yunit")?),
            origin: [origin("xorigin")?, origin("yorigin")?, origin("zorigin")?],
        })
    }

    fn from_ome(pixels: &BytesStart<'_>, slices: usize) -> Result<Self> {
        let value = |key: &str| number(key, attribute(pixels, key).as_deref());
        // The channels of a colour lie in one slice, so only the slices tell of further ones.
        check_count("frames", value("SizeT")?, 1)?;
        check_count("slices", value("SizeZ")?, slices)?;
        let unit = |axis| attribute(pixels, &format!("PhysicalSize{axis}Unit"));
        let unit = |axis| unit(axis).unwrap_or_else(|| "um".to_owned());
        let mut sizes = [None; 3];
        for (size, axis) in sizes.iter_mut().zip(['X', 'Y', 'Z']) {
            if let Some(value) = value(&format!("PhysicalSize{axis}"))? {
                *size = Some(value * ratio(&unit(axis), &unit('X'))?);
            }
        }
        Ok(Self {
            sizes,
            unit: (sizes != [None; 3]).then(|| unit('X')),
            ..Self::default()
        })
    }

    /// OME's sizes come first, since the resolution beside ImageJ's description is rounded.
    fn completed_by(mut self, imagej: Self) -> Result<Self> {
        let (Some(_), Some(unit)) = (self.sizes[0], &self.unit) else {
            return Ok(imagej);
        };
        if let (None, Some(depth), Some(other)) = (self.sizes[2], imagej.sizes[2], &imagej.unit) {
            self.sizes[2] = Some(depth * ratio(other, unit)?);
        }
        self.origin = imagej.origin;
        Ok(self)
    }

    /// Along the stored axes. A side that the file does not give is that along x, and that is 1 if
    /// none is given.
    pub fn voxel(&self, page: &Directory<'_>, options: &ReadOptions) -> Result<[f64; 3]> {
        let by_resolution = |axis: usize| -> Result<_> {
            let fraction = page.fraction(RESOLUTIONS[axis])?;
            // Some writers store 0 for a resolution that they do not know.
            let Some([pixels, length]) = fraction.filter(|parts| !parts.contains(&0)) else {
                return Ok(None);
            };
            let [pixels, length] = [pixels as f64, length as f64];
            Ok(Some(match self.resolution_unit(page, options)? {
                Some(unit) => length * unit / pixels,
                None => length / pixels * [1.0, self.y_unit.unwrap_or(1.0)][axis],
            }))
        };
        let [x, y, z] = self.sizes;
        let [x, y] = match x {
            Some(_) => [x, y],
            None => [by_resolution(0)?, y.or(by_resolution(1)?)],
        };
        Ok([x, y, z].map(|size| size.or(x).unwrap_or(1.0)))
    }

    /// The size of the unit that the tags give to the resolution, if it differs from the description's.
    fn resolution_unit(&self, page: &Directory<'_>, options: &ReadOptions) -> Result<Option<f64>> {
        let Some(unit) = self.unit.as_ref().filter(|_| !options.second_release) else {
            return Ok(None);
        };
        let tagged = match page.value_or(RESOLUTION_UNIT, 1)? {
            INCH if self.y_unit.is_none() => {
                return Err(MeshError::image(
                    "its OME XML gives some sizes but no PhysicalSizeX, and its resolution is per \
                     inch, which may be the writer's default; give PhysicalSizeX and PhysicalSizeY",
                ));
            }
            3 => "cm",
            // tifffile adds these two to the standard's.
            4 => "mm",
            5 => "um",
            _ => return Ok(None),
        };
        Ok(Some(ratio(tagged, unit)?).filter(|&size| size != 1.0))
    }
}

/// The start tags of this name, with any prefix.
fn elements<'a>(xml: &'a str, name: &str) -> Result<Vec<BytesStart<'a>>> {
    let (mut reader, mut found) = (Reader::from_str(xml), Vec::new());
    let damaged = |error| MeshError::image(format!("its OME XML is damaged: {error}"));
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(tag) | Event::Empty(tag)
                if tag.name().0.rsplit(':').next() == Some(name) =>
            {
                found.push(tag);
            }
            Event::Eof => return Ok(found),
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart<'_>, key: &str) -> Option<String> {
    let found = tag.try_get_attribute(key).ok()??;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into())
}

fn check_count(what: &str, described: Option<f64>, expected: usize) -> Result<()> {
    match described {
        Some(count) if count != expected as f64 => Err(MeshError::image(format!(
            "it is described as having {count} {what}, where one whole volume would have {expected}; \
             save one channel at one time, with its third axis marked as z"
        ))),
        _ => Ok(()),
    }
}

fn check_order(planes: &BytesStart<'_>) -> Result<()> {
    let value = |key| number(key, attribute(planes, key).as_deref());
    if value("IFD")?.unwrap_or(0.0) == value("FirstZ")?.unwrap_or(0.0) {
        return Ok(());
    }
    Err(MeshError::image(
        "its images are not the slices of one volume in order; save one channel at one time, in one file",
    ))
}

/// tifffile tells the shape of the array, which may have more than three axes.
fn check_shape(shape: &[usize], slices: usize) -> Result<()> {
    // A stack that was written slice by slice has the shape of one.
    let is_stack = shape.len() > 3;
    match shape.iter().find(|&&size| size > 1) {
        Some(&first) if is_stack && first != slices => Err(MeshError::image(
            "it holds an array of more than three dimensions; save one channel at one time",
        )),
        _ => Ok(()),
    }
}

/// The size of a unit in another.
fn ratio(unit: &str, other: &str) -> Result<f64> {
    let power = |unit| Some(UNITS.iter().find(|known| known.0.contains(&unit))?.1);
    match (power(unit), power(other)) {
        _ if unit == other => Ok(1.0),
        (Some(own), Some(other)) => {
            let factor = 10_u64.pow(own.abs_diff(other)) as f64;
            Ok(if own > other { factor } else { 1.0 / factor })
        }
        _ => Err(MeshError::image(format!(
            "its axes have the units {other:?} and {unit:?}; give them the same one"
        ))),
    }
}
