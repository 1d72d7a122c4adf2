//! What ImageJ, OME and tifffile say of a stack in the description of its first slice.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::MeshError;
use crate::read::Result;

/// Each with its power of ten in metres. ImageJ escapes letters beyond ASCII, or writes Latin-1.
#[rustfmt::skip]
const UNITS: [(&[&str], i32); 7] = [
    (&["m", "meter"], 0), (&["dm"], -1), (&["cm"], -2), (&["mm"], -3),
    (&["um", "\u{B5}m", "\u{3BC}m", "\\u00B5m", "\u{FFFD}m", "micron", "microns"], -6),
    (&["nm"], -9), (&["\u{C5}", "\u{212B}", "\\u00C5"], -10),
];

/// The voxels as far as a description tells of them, in the unit of x.
#[derive(Default)]
pub(super) struct Calibration {
    pub sizes: [Option<f64>; 3],
    /// The size of the unit of the resolution along y.
    pub y_unit: Option<f64>,
    /// Where the coordinates are 0, in voxels from the top left corner of the first slice.
    pub origin: [f64; 3],
}

impl Calibration {
    /// Fails unless the description is of one volume with so many slices.
    pub fn read(description: &str, slices: usize) -> Result<Self> {
        let description = description.trim_end_matches('\0');
        if description.starts_with("ImageJ=") {
            Self::from_imagej(description, slices)
        } else if description.trim_end().ends_with("OME>") {
            Self::from_ome(description, slices)
        } else {
            check_shape(description, slices).map(|()| Self::default())
        }
    }

    fn from_imagej(description: &str, slices: usize) -> Result<Self> {
        let text = |key| imagej(description, key).map(|text| text.trim_end_matches('\0'));
        let value = |key| number(key, text(key));
        check_count("channels", value("channels")?, 1)?;
        check_count("frames", value("frames")?, 1)?;
        check_count("images", value("images")?, slices)?;
        check_count("slices", value("slices")?, slices)?;
        let unit = text("unit").unwrap_or_default();
        let in_unit = |key| ratio(text(key).unwrap_or(unit), unit);
        let origin = |key| value(key).map(Option::unwrap_or_default);
        // ImageJ leaves out a spacing of 1.
        let depth = value("spacing")?.unwrap_or(1.0).abs() * in_unit("zunit")?;
        Ok(Self {
            sizes: [None, None, Some(depth)],
            y_unit: Some(in_unit("yunit")?),
            origin: [origin("xorigin")?, origin("yorigin")?, origin("zorigin")?],
        })
    }

    fn from_ome(description: &str, slices: usize) -> Result<Self> {
        let (mut reader, mut images) = (Reader::from_str(description), Vec::new());
        loop {
            let event = reader.read_event();
            match event
                .map_err(|error| MeshError::image(format!("its OME XML is damaged: {error}")))?
            {
                Event::Start(tag) | Event::Empty(tag) => match tag.name().0.rsplit(':').next() {
                    Some("Pixels") => images.push(tag),
                    Some("TiffData") => check_order(&tag)?,
                    _ => {}
                },
                Event::Eof => break,
                _ => {}
            }
        }
        let [pixels] = &images[..] else {
            return Err(MeshError::image(format!(
                "its OME XML describes {} images; save one alone",
                images.len()
            )));
        };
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
            ..Self::default()
        })
    }
}

/// The value of a key, if the description is ImageJ's.
pub(super) fn imagej<'a>(description: &'a str, key: &str) -> Option<&'a str> {
    let mut lines = description.strip_prefix("ImageJ=")?.lines();
    lines.find_map(|line| line.strip_prefix(key)?.strip_prefix('='))
}

fn attribute(tag: &BytesStart<'_>, key: &str) -> Option<String> {
    let found = tag.try_get_attribute(key).ok()??;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into())
}

fn number(key: &str, text: Option<&str>) -> Result<Option<f64>> {
    let parse = |text: &str| {
        let value = text.trim().parse().ok().filter(|x: &f64| x.is_finite());
        value.ok_or_else(|| MeshError::image(format!("its {key} is {text:?}, which is no number")))
    };
    text.map(parse).transpose()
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
fn check_shape(description: &str, slices: usize) -> Result<()> {
    let list = description.strip_prefix("{\"shape\": [");
    let sizes = list
        .and_then(|list| list.split(']').next())
        .unwrap_or_default();
    let mut sizes = sizes
        .split(',')
        .filter_map(|size| size.trim().parse::<usize>().ok());
    // A stack that was written slice by slice has the shape of one.
    let is_stack = sizes.clone().count() > 3;
    match sizes.find(|&size| size > 1) {
        Some(first) if is_stack && first != slices => Err(MeshError::image(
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
