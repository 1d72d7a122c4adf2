//! Exact projections of data that are not given as functions of place: a point mass, and a function
//! of another space.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use swip_linear::Unknowns;
use swip_linear::simd::Lanes;

use super::split::overlap;
use super::{Point, Points, Quadrature, Space, add_moments};
use crate::mesh::any::AnyCell;
use crate::mesh::piece::Piece;
use crate::mesh::vector::{self, add, distance, scale};

/// The projection of a unit mass at a point: the coefficients on each cell that has a share.
/// A cell that is not held has only the first.
pub(crate) struct Delta(pub BTreeMap<usize, Vec<f64>>);

impl Delta {
    /// Cells that meet at the point share the mass by their angles. None outside the mesh.
    pub fn new(space: &Space, point: Point) -> Option<Self> {
        let home = space.mesh.locate(point)?;
        let beside = |direction: Point| {
            space
                .mesh
                .locate(add(point, scale(direction, 1e-6 * home.diameter())))
        };
        let mut cells: Vec<usize> = directions(space.dimension)
            .filter_map(beside)
            .map(|cell| cell.index())
            .collect();
        if cells.is_empty() {
            cells.push(home.index());
        }
        cells.sort_unstable();
        let share = |same: &[usize]| {
            let cell = same[0];
            let basis = if space.holds(cell) {
                let values = space.basis(cell).values(&Points::single(point));
                Vec::from_iter(values.iter().map(|values| values[0]))
            } else {
                vec![space.mesh.cell(cell).measure().sqrt().recip()]
            };
            let scale = |value: &f64| value * same.len() as f64 / cells.len() as f64;
            (cell, basis.iter().map(scale).collect())
        };
        Some(Self(BTreeMap::from_iter(
            cells.chunk_by(usize::eq).map(share),
        )))
    }
}

/// Sets a cell's `coefficients` to the projection of `vector`, a function of the space `from`. Tells
/// whether that mesh reaches the cell.
///
/// Two meshes of a curved domain differ by slivers. Those get the mean over the rest of their cell,
/// or that of the nearest cell.
pub(crate) fn transfer(
    (from, unknowns, vector): (&Space, &Unknowns, &[f64]),
    (space, cell): (&Space, usize),
    rule: &Quadrature,
    coefficients: &mut [f64],
) -> bool {
    let (modes, cell) = (space.own_modes(cell), space.mesh.cell(cell));
    let of = |old: usize| vector[unknowns.of_cell(from.positions[old])].chunks(from.own_modes(old));
    let (mut covered, mut values) = (vec![0.0; modes], Vec::new());
    for old in from.mesh.cells_meeting(cell.bounds()) {
        if old.pieces().eq(cell.pieces()) {
            // The bases of one cell agree as far as both go.
            coefficients.fill(0.0);
            for (new, old) in coefficients.chunks_mut(modes).zip(of(old.index())) {
                new.iter_mut().zip(old).for_each(|(new, old)| *new = *old);
            }
            return true;
        }
        for points in common_pieces(space.pieces(cell.index()), from.pieces(old.index()))
            .flat_map(|piece| rule.on_piece(piece))
        {
            let [old_basis, basis] = [from.basis(old.index()), space.basis(cell.index())]
                .map(|basis| basis.values(&points));
            values.clear();
            values.extend(of(old.index()).map(|modes| Lanes::combine(modes, &old_basis)));
            add_moments(&points, &basis, &values, coefficients);
            add_moments(&points, &basis, &[Lanes::splat(1.0)], &mut covered);
        }
    }

    let unit = cell.measure().sqrt();
    let means: Vec<f64> = if covered[0] > 1e-6 * unit {
        coefficients
            .iter()
            .step_by(modes)
            .map(|first| first / covered[0])
            .collect()
    } else {
        let [low, high] = cell.bounds();
        let around = [
            low.map(|x| x - 2.0 * cell.diameter()),
            high.map(|x| x + 2.0 * cell.diameter()),
        ];
        let gap = |old: &AnyCell<'_>| distance(old.centroid(), cell.centroid());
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
    for (coefficients, mean) in coefficients.chunks_mut(modes).zip(means) {
        coefficients
            .iter_mut()
            .zip(&covered)
            .for_each(|(coefficient, excess)| *coefficient -= mean * excess);
    }
    true
}

/// Unit vectors that each stand for the same angle.
fn directions(dimension: usize) -> impl Iterator<Item = Point> {
    const LONGITUDES: u32 = 360;
    let bands = if dimension == 2 { 1 } else { 20 };
    (0..bands * LONGITUDES).map(move |index| {
        let (sin, cos) =
            (TAU * (f64::from(index % LONGITUDES) + 0.5) / f64::from(LONGITUDES)).sin_cos();
        let z = f64::from(2 * (index / LONGITUDES) + 1) / f64::from(bands) - 1.0;
        [cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z]
    })
}

/// Pieces that make up the common part of two cells.
fn common_pieces(
    new: impl Iterator<Item = Piece>,
    old: impl Iterator<Item = Piece>,
) -> impl Iterator<Item = Piece> {
    let old = Vec::from_iter(old.map(|piece| (piece, vector::bounds(piece.corners()))));
    new.flat_map(move |new| {
        let [low, high] = vector::bounds(new.corners());
        let near = old.iter().filter(|(_, bounds)| {
            (0..3).all(|axis| bounds[0][axis] <= high[axis] && low[axis] <= bounds[1][axis])
        });
        Vec::from_iter(near.flat_map(|&(old, _)| overlap(new, old)))
    })
}
