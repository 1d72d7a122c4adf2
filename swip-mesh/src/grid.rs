//! Cartesian grids.

use std::collections::BTreeMap;

use super::domain::{RECTANGLE_SIDES, check_rectangle};
use super::plane::Plane;
use super::plane::layout::Layout;
use super::solid::{Lattice, Solid, check_box};
use super::{MeshError, Point, check_cell_count, memory};

impl Plane {
    /// A grid of `nx` by `ny` equal rectangles, numbered row by row from the lower corner.
    pub fn grid(lower: Point, upper: Point, [nx, ny]: [usize; 2]) -> Result<Self, MeshError> {
        check_rectangle(lower, upper)?;
        check_cell_count(nx.saturating_mul(ny), 1)?;
        memory::check_squares(nx * ny)?;
        let tick = |axis: usize, i: usize, count: usize| tick(lower[axis], upper[axis], i, count);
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
        layout.boundaries =
            BTreeMap::from_iter(RECTANGLE_SIDES.map(str::to_owned).into_iter().zip(sides));
        layout.assemble()
    }
}

impl Solid {
    /// A grid of equal boxes, numbered along x, then y, then z.
    pub fn grid(lower: [f64; 3], upper: [f64; 3], cells: [usize; 3]) -> Result<Self, MeshError> {
        check_box(lower, upper)?;
        let count = cells.into_iter().fold(1, usize::saturating_mul);
        check_cell_count(count, 1)?;
        memory::check_voxels(count, count)?;
        let lattice = Lattice {
            shape: cells,
            normals: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
            corner: &|at| [0, 1, 2].map(|k| tick(lower[k], upper[k], at[k], cells[k])),
            region: &|_| Some(0),
        };
        lattice.mesh()
    }
}

fn tick(lower: f64, upper: f64, i: usize, count: usize) -> f64 {
    if i == count {
        upper
    } else {
        lower + (upper - lower) * (i as f64 / count as f64)
    }
}
