//! A stack of slices as a label volume.

use super::description::Calibration;
use super::directory::{Directory, Tag};
use super::samples::{BITS, not_read};
use super::{ORIENTATION, PHOTOMETRIC, description, labels, pages, slice_count};
use crate::MeshError;
use crate::read::colour::CLEAR;
use crate::read::{Result, flat_image};
use crate::solid::Voxels;

const RESOLUTIONS: [Tag; 2] = [Tag(282, "XResolution"), Tag(283, "YResolution")];

/// Each slice stands upright, as a single image does, and z rises from slice to slice.
pub(in crate::read) fn parse_stack(bytes: &[u8]) -> Result<Voxels> {
    let pages = pages(bytes)?;
    let count = slice_count(&pages)?;
    let first = pages
        .first()
        .ok_or_else(|| MeshError::image("it holds no image"))?;
    let calibration = Calibration::read(&description(first)?, count)?;
    if count < 2 {
        return Err(flat_image());
    }
    let (labels, shape) = stacked(&pages, count)?;
    let [dx, dy, dz] = voxel_size(first, &calibration)?;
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

fn stacked(pages: &[Directory<'_>], count: usize) -> Result<(Vec<i32>, [usize; 3])> {
    let kind = |page: &Directory<'_>| -> Result<_> {
        Ok([page.value_or(BITS, 1)?, page.value_or(PHOTOMETRIC, 1)?])
    };
    let (mut all, mut shape, mut have_colour) = (Vec::new(), [0; 3], Vec::new());
    for index in 0..count {
        let (page, skipped) = pages
            .get(index)
            .map_or((&pages[0], index), |page| (page, 0));
        let slice = labels(page, skipped)?;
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

/// A side that the file does not give is that along x, and that is 1 if none is given.
fn voxel_size(page: &Directory<'_>, calibration: &Calibration) -> Result<[f64; 3]> {
    let by_resolution = |axis: usize| -> Result<_> {
        let fraction = page.fraction(RESOLUTIONS[axis])?;
        // Some writers store 0 for a resolution that they do not know.
        let fraction = fraction.filter(|parts| !parts.contains(&0));
        Ok(fraction.map(|[pixels, length]| length as f64 / pixels as f64))
    };
    let [x, y, z] = calibration.sizes;
    let [x, y] = match x {
        Some(_) => [x, y],
        None => {
            let unit = calibration.y_unit.unwrap_or(1.0);
            [by_resolution(0)?, y.or(by_resolution(1)?.map(|y| y * unit))]
        }
    };
    let mut sizes = [x, y, z].map(|size| size.or(x).unwrap_or(1.0));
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
