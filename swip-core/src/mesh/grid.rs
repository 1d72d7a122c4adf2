//! Cartesian grids.

use super::domain::{RECTANGLE_SIDES, check_rectangle};
use super::layout::Layout;
use super::{Mesh, Point, check_cell_count, memory};
use crate::Error;

impl Mesh {
    /// A grid of `nx` by `ny` equal rectangles, numbered row by row from the lower corner.
    ///
    /// Its sides are named `"left"`, `"right"`, `"bottom"` and `"top"`.
    ///
    /// # Errors
    /// If the corners are out of order or not finite, or there are no cells, over 20 million or too
    /// many for the memory.
    pub fn grid(lower: Point, upper: Point, [nx, ny]: [usize; 2]) -> Result<Mesh, Error> {
        check_rectangle(lower, upper)?;
        check_cell_count(nx.saturating_mul(ny), 1)?;
        memory::check_squares(nx * ny)?;
        let tick = |axis: usize, i: usize, count: usize| {
            if i == count {
                upper[axis]
            } else {
                lower[axis] + (upper[axis] - lower[axis]) * (i as f64 / count as f64)
            }
        };
        let mut layout = Layout::default();
        for j in 0..=ny {
            layout
                .points
                .extend((0..=nx).map(|i| [tick(0, i, nx), tick(1, j, ny)]));
        }
        let at = |i: usize, j: usize| j * (nx + 1) + i;
        for (i, j) in (0..ny).flat_map(|j| (0..nx).map(move |i| (i, j))) {
            layout
                .cells
                .push([[at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)]]);
        }
        let row = |j| (0..nx).map(|i| [at(i, j), at(i + 1, j)]).collect();
        let column = |i| (0..ny).map(|j| [at(i, j), at(i, j + 1)]).collect();
        let sides = [row(0), column(nx), row(ny), column(0)];
        layout.boundaries = RECTANGLE_SIDES
            .map(str::to_owned)
            .into_iter()
            .zip(sides)
            .collect();
        Ok(layout.assemble()?)
    }
}
