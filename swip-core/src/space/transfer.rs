//! Exact projections of data that are no functions of place: a point mass, and a function of
//! another space.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::{Point, Points, Space, TriangleRule, add_moments};
use crate::mesh::geometry::{distance, turn};
use crate::simd::Lanes;

/// The projection of a unit mass at a point: the coefficients on each cell that has a share.
pub(crate) struct Delta(pub BTreeMap<usize, Vec<f64>>);

impl Delta {
    /// Cells that meet at the point share the mass by their angles. None outside the mesh.
    pub fn new(space: &Space, point: Point) -> Option<Self> {
        const DIRECTIONS: u32 = 360;
        let home = space.mesh.locate(point)?;
        let beside = |direction: u32| {
            let (sin, cos) = (TAU * (f64::from(direction) + 0.5) / f64::from(DIRECTIONS)).sin_cos();
            let radius = 1e-6 * home.diameter();
            space
                .mesh
                .locate([point[0] + radius * cos, point[1] + radius * sin])
        };
        let mut cells: Vec<usize> = (0..DIRECTIONS)
            .filter_map(beside)
            .map(|cell| cell.index())
            .collect();
        if cells.is_empty() {
            cells.push(home.index());
        }
        cells.sort_unstable();
        let share = |same: &[usize]| {
            let basis = space.basis(same[0]).values(&Points::single(point));
            (
                same[0],
                basis
                    .iter()
                    .map(|values| values[0] * same.len() as f64 / cells.len() as f64)
                    .collect(),
            )
        };
        Some(Self(cells.chunk_by(usize::eq).map(share).collect()))
    }
}

/// Sets a cell's `coefficients` to the projection of `vector`, a function of the space `from`. Tells
/// whether that mesh reaches the cell.
///
/// Two meshes of a curved domain differ by slivers. Those get the mean over the rest of their cell,
/// or that of the nearest cell.
pub(crate) fn transfer(
    (from, vector): (&Space, &[f64]),
    (space, cell): (&Space, usize),
    rule: &TriangleRule,
    coefficients: &mut [f64],
) -> bool {
    let (cell, species) = (space.mesh.cell(cell), coefficients.len() / space.modes);
    let of = |old: usize| {
        vector[from.positions[old] * species * from.modes..]
            .chunks(from.modes)
            .take(species)
    };
    let (mut covered, mut values) = (vec![0.0; space.modes], Vec::new());
    for old in from.mesh.cells_meeting(cell.bounds()) {
        let pairs = cell
            .triangles()
            .flat_map(|new| old.triangles().map(move |old| (new, old)));
        for points in pairs
            .flat_map(|(new, old)| overlap(new, old))
            .flat_map(|corners| rule.on_triangle(corners))
        {
            let [old_basis, basis] = [from.basis(old.index()), space.basis(cell.index())]
                .map(|basis| basis.values(&points));
            values.clear();
            values.extend(of(old.index()).map(|modes| Lanes::combine(modes, &old_basis)));
            add_moments(&points, &basis, &values, coefficients);
            add_moments(&points, &basis, &[Lanes::splat(1.0)], &mut covered);
        }
    }

    let unit = cell.area().sqrt();
    let means: Vec<f64> = if covered[0] > 1e-6 * unit {
        coefficients
            .iter()
            .step_by(space.modes)
            .map(|first| first / covered[0])
            .collect()
    } else {
        let [low, high] = cell.bounds();
        let around = [
            low.map(|x| x - 2.0 * cell.diameter()),
            high.map(|x| x + 2.0 * cell.diameter()),
        ];
        let gap = |old: &crate::mesh::Cell<'_>| distance(old.centroid(), cell.centroid());
        let Some(nearest) = from
            .mesh
            .cells_meeting(around)
            .min_by(|a, b| gap(a).total_cmp(&gap(b)))
        else {
            return false;
        };
        of(nearest.index())
            .map(|modes| from.mean(nearest.index(), modes))
            .collect()
    };
    covered[0] -= unit;
    for (modes, mean) in coefficients.chunks_mut(space.modes).zip(means) {
        modes
            .iter_mut()
            .zip(&covered)
            .for_each(|(coefficient, excess)| *coefficient -= mean * excess);
    }
    true
}

/// Triangles that make up the common part of two.
fn overlap(subject: [Point; 3], [a, b, c]: [Point; 3]) -> impl Iterator<Item = [Point; 3]> {
    let orientation = turn(a, b, c);
    let mut polygon = if orientation == 0.0 {
        Vec::new()
    } else {
        subject.to_vec()
    };
    for (from, to) in [(a, b), (b, c), (c, a)] {
        let depth = |p: Point| turn(from, to, p) * orientation.signum();
        let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
        let inside = edges.flat_map(|(&p, &q)| {
            let crossing = || {
                [0, 1].map(|axis| p[axis] + (q[axis] - p[axis]) * depth(p) / (depth(p) - depth(q)))
            };
            let (keeps_start, keeps_end) = (depth(p) >= 0.0, depth(q) >= 0.0);
            keeps_start
                .then_some(p)
                .into_iter()
                .chain((keeps_start != keeps_end).then(crossing))
        });
        polygon = inside.collect();
    }
    (2..polygon.len()).map(move |i| [polygon[0], polygon[i - 1], polygon[i]])
}
