//! Points at which a cell's polynomials interpolate well, one for each mode.
//!
//! They maximise the determinant of the modes' values, after each point's row is scaled to length
//! one. On an interval those are Gauss's points. In a cell they come near to a Gauss rule, with far
//! fewer points than any such rule has.

use swip_linear::dense::{Lu, Matrix};
use swip_linear::simd::{LANES, Lanes};
use swip_linear::vector::{dot, norm, subtract_multiple};

use super::split::{contains, inset};
use super::{Point, Points, Space, Values};
use crate::mesh::piece::Piece;
use crate::mesh::vector::{add, scale};

/// A choice must beat an earlier one by this factor. Rounding thus never decides between
/// the equal ones of a symmetric cell, and all machines find the same points.
const MARGIN: f64 = 1.0 + 1e-6;
/// A point's first move, and the shortest that is tried, as shares of the distance between points.
const FIRST_MOVE: f64 = 0.3;
const LAST_MOVE: f64 = 0.01;
/// Later rounds over the points gain next to nothing.
const MOST_ROUNDS: usize = 60;

/// The search starts from some of the `candidates`, whose values must tell any two polynomials apart.
pub(crate) fn fekete_points(
    space: &Space,
    cell: usize,
    candidates: impl Iterator<Item = Points>,
) -> Vec<Point> {
    let (basis, modes) = (space.basis(cell), space.own_modes(cell));
    let mut points = choose(space, cell, candidates);
    let row = |&point: &Point| unit_row(&basis.values(&Points::single(point)), 0);
    let rows = Vec::from_iter(points.iter().map(row));
    let inverse = Lu::new(Matrix::from_fn(modes, modes, |i, j| rows[i][j])).inverse();
    // Moving a point multiplies the determinant by the product of its new row and its dual.
    let dual = |point| Vec::from_iter((0..modes).map(|mode| inverse[(mode, point)]));
    let mut duals = Vec::from_iter((0..modes).map(dual));

    let spacing = 12_f64.sqrt() / (space.degrees[cell] + 1) as f64;
    let directions = compass(space.dimension).map(|local| basis.frame.to_global(local));
    let mut pieces = Vec::from_iter(space.pieces(cell).map(inset));
    let (mut moves, mut values) = (vec![FIRST_MOVE; modes], Values::new());
    for index in (0..MOST_ROUNDS).flat_map(|_| 0..modes) {
        if moves[index] < LAST_MOVE {
            continue;
        }
        let length = spacing * moves[index];
        let trials = directions.map(|direction| add(points[index], scale(direction, length)));
        let batch = Points {
            at: [0, 1, 2].map(|axis| Lanes::from_fn(|lane| trials[lane][axis])),
            ..Points::default()
        };
        basis.fill(&batch, &mut values);
        let factors = Lanes::combine(&duals[index], &values);
        let squares = values
            .iter()
            .fold(Lanes::ZERO, |sum, &mode| sum + mode * mode);
        let gains = (0..LANES).map(|lane| factors[lane] * factors[lane] / squares[lane]);
        match best(gains, 1.0).filter(|&lane| is_inside(&mut pieces, trials[lane])) {
            Some(lane) => {
                points[index] = trials[lane];
                exchange(&mut duals, index, &unit_row(&values, lane));
                moves[index] = (2.0 * moves[index]).min(FIRST_MOVE);
            }
            None => moves[index] *= 0.6,
        }
    }
    points
}

/// Each is the candidate whose row has most that the earlier ones' lack.
fn choose(space: &Space, cell: usize, candidates: impl Iterator<Item = Points>) -> Vec<Point> {
    let (mut points, mut rows) = (Vec::new(), Vec::new());
    for batch in candidates {
        let values = space.basis(cell).values(&batch);
        points.extend(batch.nodes().map(|(point, _)| point));
        rows.extend((0..batch.len).map(|lane| unit_row(&values, lane)));
    }
    let next = |_| {
        let index = best(rows.iter().map(|row| dot(row, row)), 0.0).unwrap_or(0);
        let (pivot, square) = (rows[index].clone(), dot(&rows[index], &rows[index]));
        for row in &mut rows {
            let multiple = dot(row, &pivot) / square;
            subtract_multiple(row, multiple, &pivot);
        }
        points[index]
    };
    (0..space.own_modes(cell)).map(next).collect()
}

/// The index of the highest gain, if that is over `least`.
fn best(gains: impl Iterator<Item = f64>, mut least: f64) -> Option<usize> {
    let mut best = None;
    for (index, gain) in gains.enumerate() {
        if gain > MARGIN * least {
            (best, least) = (Some(index), gain);
        }
    }
    best
}

fn unit_row(values: &Values, lane: usize) -> Vec<f64> {
    let mut row = Vec::from_iter(values.iter().map(|mode| mode[lane]));
    let length = norm(&row);
    row.iter_mut().for_each(|entry| *entry /= length);
    row
}

/// Updates the `duals` for a new `row` of one point.
fn exchange(duals: &mut [Vec<f64>], index: usize, row: &[f64]) {
    let factor = dot(row, &duals[index]);
    let own = Vec::from_iter(duals[index].iter().map(|entry| entry / factor));
    for dual in duals.iter_mut() {
        let multiple = dot(row, dual);
        subtract_multiple(dual, multiple, &own);
    }
    duals[index] = own;
}

/// Unit vectors to the corners of an octagon, or of a cube.
fn compass(dimension: usize) -> [Point; LANES] {
    std::array::from_fn(|lane| {
        let corner = [1, 2, 4].map(|bit| if lane & bit == 0 { 1.0 } else { -1.0 });
        match (dimension, corner) {
            (3, _) => scale(corner, 3_f64.sqrt().recip()),
            (_, [x, y, 1.0]) => scale([x, y, 0.0], 0.5_f64.sqrt()),
            (_, [x, y, _]) => [0.5 * (x + y), 0.5 * (x - y), 0.0],
        }
    })
}

/// A piece that holds the point goes to the front, since a cell may have thousands.
fn is_inside(pieces: &mut [Piece], point: Point) -> bool {
    let found = pieces.iter().position(|piece| contains(piece, point));
    found
        .inspect(|&index| pieces[..=index].rotate_right(1))
        .is_some()
}
