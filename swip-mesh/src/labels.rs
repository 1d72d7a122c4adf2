//! Meshes of labelled pixels.

use super::geometry::MAX_LENGTH;
use super::plane::Plane;
use super::plane::layout::Layout;
use super::{MeshError, memory};

/// A few kilobytes of PNG can announce any size, and each labelled pixel becomes a cell.
pub(super) const MAX_PIXELS: usize = 4096 * 4096;
const MAX_LABELLED_PIXELS: usize = 2048 * 2048;

impl Plane {
    /// A mesh with a square cell for each pixel that is not 0, and its label as the region.
    pub fn from_labels(labels: &[i32], width: usize, pixel_size: f64) -> Result<Self, MeshError> {
        pixel_mesh(labels, width, pixel_size, 0)
    }
}

pub(super) fn check_image_size(width: usize, height: usize) -> Result<(), MeshError> {
    if (1..=MAX_PIXELS).contains(&width.saturating_mul(height)) {
        return memory::check_pixels(width * height);
    }
    Err(MeshError::image(format!(
        "it has {width} by {height} pixels; there must be from 1 to {MAX_PIXELS} in all"
    )))
}

pub(super) fn pixel_mesh(
    labels: &[i32],
    width: usize,
    pixel_size: f64,
    background: i32,
) -> Result<Plane, MeshError> {
    let height = labels
        .len()
        .checked_div(width)
        .filter(|height| height * width == labels.len());
    let height = height.ok_or_else(|| {
        MeshError::image(format!(
            "{} labels do not fill rows of {width}",
            labels.len()
        ))
    })?;
    check_image_size(width, height)?;
    if !(1.0 / MAX_LENGTH..=MAX_LENGTH / MAX_PIXELS as f64).contains(&pixel_size) {
        return Err(MeshError::image(format!(
            "the pixel size must be positive and finite, not {pixel_size:?}"
        )));
    }
    let labelled = labels.iter().filter(|&&label| label != background).count();
    if !(1..=MAX_LABELLED_PIXELS).contains(&labelled) {
        return Err(MeshError::image(format!(
            "{labelled} pixels have a label other than the background's; there must be from 1 to {MAX_LABELLED_PIXELS}"
        )));
    }
    memory::check_squares(labelled)?;

    let label = |i: usize, j: usize| {
        (i < width && j < height).then(|| labels[(height - 1 - j) * width + i])
    };
    let mut layout = Layout::default();
    // The points on the lower and the upper edge of the current row.
    let mut rows = [vec![None; width + 1], vec![None; width + 1]];
    for j in 0..height {
        for i in 0..width {
            let Some(region) = label(i, j).filter(|&label| label != background) else {
                continue;
            };
            let ring = [(i, 0), (i + 1, 0), (i + 1, 1), (i, 1)].map(|(column, up)| {
                *rows[up][column].get_or_insert_with(|| {
                    layout
                        .points
                        .push([column, j + up].map(|tick| tick as f64 * pixel_size));
                    layout.points.len() - 1
                })
            });
            let beyond = [
                label(i, j.wrapping_sub(1)),
                label(i + 1, j),
                label(i, j + 1),
                label(i.wrapping_sub(1), j),
            ];
            for (side, edge) in super::geometry::around(&ring).enumerate() {
                let name = match beyond[side] {
                    None => super::domain::RECTANGLE_SIDES[side],
                    Some(label) if label == background => "background",
                    Some(_) => continue,
                };
                layout
                    .boundaries
                    .entry(name.to_owned())
                    .or_default()
                    .push(edge);
            }
            layout.cells.push([ring]);
            layout.regions.push(region);
        }
        rows.swap(0, 1);
        rows[1].fill(None);
    }
    layout.assemble()
}
