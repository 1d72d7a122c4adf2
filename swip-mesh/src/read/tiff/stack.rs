//! A stack of slices as a label volume.

use super::calibration::Calibration;
use super::description::{Description, ImageJ};
use super::directory::Directory;
use super::samples::{BITS, CHANNELS, not_read};
use super::{ORIENTATION, PHOTOMETRIC, imagej_values, labels, pages, slice_count};
use crate::read::colour::CLEAR;
use crate::read::{Result, flat_image};
use crate::solid::Voxels;
use crate::{MeshError, ReadOptions};

const STORED_AS_COLOURS: &str = "tifffile has stored its array as the colours of a single image, as it does \
    with an axis of 3 or 4; save a volume with photometric=\"minisblack\", or read a picture with Mesh::read_labels";

/// Each slice stands upright, as a single image does, and z rises from slice to slice.
pub(in crate::read) fn parse_stack(bytes: &[u8], options: &ReadOptions) -> Result<Voxels> {
    let pages = pages(bytes)?;
    let first = &pages[0];
    let description = Description::read(first, options)?;
    let count = slice_count(&pages, &description)?;
    let calibration = Calibration::read(&description, count)?;
    if count < 2 {
        let may_be_volume = description.array.is_some() && first.value_or(CHANNELS, 1)? > 2;
        return Err(match may_be_volume {
            true => MeshError::NotSolid {
                reason: STORED_AS_COLOURS.to_owned(),
            },
            false => flat_image(),
        });
    }
    let (labels, shape) = stacked(&pages, count, imagej_values(&description, options))?;
    let [dx, dy, dz] = upright(first, calibration.voxel(first, options)?)?;
    let [left, top, front] = calibration.origin;
    // As in ImageJ with y upwards: unless the file tells otherwise, y is 0 below the last row.
    let below = if top == 0.0 {
        0.0
    } else {
        top - shape[1] as f64
    };
    Ok(Voxels {
        labels,
        shape,
        origin: [0.0 - left * dx, below * dy, 0.0 - front * dz],
        steps: [[dx, 0.0, 0.0], [0.0, dy, 0.0], [0.0, 0.0, dz]],
        background: None,
    })
}

fn stacked(
    pages: &[Directory<'_>],
    count: usize,
    imagej: Option<&ImageJ>,
) -> Result<(Vec<i32>, [usize; 3])> {
    let kind = |page: &Directory<'_>| -> Result<_> {
        Ok([page.value_or(BITS, 1)?, page.value_or(PHOTOMETRIC, 1)?])
    };
    let (mut all, mut shape, mut have_colour) = (Vec::new(), [0; 3], Vec::new());
    for index in 0..count {
        let (page, skipped) = pages
            .get(index)
            .map_or((&pages[0], index), |page| (page, 0));
        let slice = labels(page, skipped, imagej)?;
        let own = [slice.width, slice.labels.len() / slice.width, count];
        if index == 0 {
            Voxels::check_shape(own)?;
            shape = own;
        }
        if own != shape || kind(page)? != kind(&pages[0])? {
            return Err(MeshError::image(format!(
                "slice {index} differs from the first in its size or its kind of pixels"
            )));
        }
        if slice.has_colour && kind(page)? == [16, 2] {
            return Err(not_read("stacks with colours of 16 bits"));
        }
        all.extend(slice.labels.rchunks(slice.width).flatten());
        have_colour.push(slice.has_colour);
    }
    if have_colour.contains(&true) {
        let slices = all.chunks_mut(shape[0] * shape[1]).zip(have_colour);
        let grey = slices.filter(|slice| !slice.1).flat_map(|slice| slice.0);
        grey.filter(|label| **label != CLEAR)
            .for_each(|label: &mut i32| *label = label.wrapping_mul(0x01_0101));
    }
    Ok((all, shape))
}

/// The sides of a voxel as it shows, from those along the stored axes.
fn upright(page: &Directory<'_>, mut sizes: [f64; 3]) -> Result<[f64; 3]> {
    if page.value_or(ORIENTATION, 1)? > 4 {
        sizes.swap(0, 1);
    }
    match sizes.iter().all(|&size| size > 0.0) {
        true => Ok(sizes),
        false => Err(MeshError::image(format!(
            "its voxels have the size {sizes:?}"
        ))),
    }
}
