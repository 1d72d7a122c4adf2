//! Cutting pieces into smaller ones.

use super::Point;
use crate::mesh::piece::{Kind, Piece};
use crate::mesh::vector::{cross, distance, dot, lerp, scale, sub};

/// The corners of the parts of a segment, a triangle and a tetrahedron, each as the two corners
/// that it lies halfway between. Bey's order keeps tetrahedra from degenerating.
#[rustfmt::skip]
const HALVES: [&[&[[usize; 2]]]; 3] = [
    &[&[[0, 0], [0, 1]], &[[0, 1], [1, 1]]],
    &[
        &[[0, 0], [0, 1], [0, 2]], &[[0, 1], [1, 1], [1, 2]],
        &[[0, 2], [1, 2], [2, 2]], &[[1, 2], [0, 2], [0, 1]],
    ],
    &[
        &[[0, 0], [0, 1], [0, 2], [0, 3]], &[[0, 1], [1, 1], [1, 2], [1, 3]],
        &[[0, 2], [1, 2], [2, 2], [2, 3]], &[[0, 3], [1, 3], [2, 3], [3, 3]],
        &[[0, 1], [0, 2], [0, 3], [1, 3]], &[[0, 1], [0, 2], [1, 2], [1, 3]],
        &[[0, 2], [0, 3], [1, 3], [2, 3]], &[[0, 2], [1, 2], [1, 3], [2, 3]],
    ],
];

type Corners = arrayvec::ArrayVec<Point, 8>;

/// Adds the parts that halving every edge gives.
pub(crate) fn halve(piece: Piece, parts: &mut Vec<Piece>) {
    let corners = Corners::from_iter(piece.corners());
    let between = |&[a, b]: &[usize; 2]| lerp(corners[a], corners[b], 0.5);
    match piece.kind {
        Kind::Simplex => parts.extend(
            HALVES[piece.dimension - 1]
                .iter()
                .map(|part| Piece::simplex(&Corners::from_iter(part.iter().map(between)))),
        ),
        Kind::Block => parts.extend((0..corners.len()).map(|corner| Piece {
            origin: between(&[0, corner]),
            edges: piece.edges.map(|edge| scale(edge, 0.5)),
            ..piece
        })),
    }
}

/// Adds smaller parts of a piece, on the way to a [`size`] of at most `most`. A needle is cut across,
/// since halving would also cut it lengthwise, into the square of as many parts.
pub(super) fn shorten(piece: Piece, most: f64, parts: &mut Vec<Piece>) {
    let corners = Corners::from_iter(piece.corners());
    let turned = |k: usize| [k, k + 1, k + 2].map(|corner| corners[corner % 3]);
    let is_triangle = piece.kind == Kind::Simplex && piece.dimension == 2;
    let mut turns = (0..3).filter(|_| is_triangle).map(turned);
    let Some([tip, a, b]) = turns.find(|&[_, a, b]| distance(a, b) < 0.4 * most) else {
        return halve(piece, parts);
    };
    let count = (size(piece) / most).ceil().max(2.0);
    let rung = |k: f64| [a, b].map(|end| lerp(tip, end, k / count));
    for k in (0..count as u32).map(f64::from) {
        let ([a, b], [c, d]) = (rung(k), rung(k + 1.0));
        parts.push(Piece::simplex(&[a, c, d]));
        parts.extend((k > 0.0).then(|| Piece::simplex(&[a, d, b])));
    }
}

/// A piece drawn in a little, so that data which jump on its sides are seen from within.
pub(crate) fn inset(piece: Piece) -> Piece {
    /// Samples must stay clear of the sides by more than rounding, but a feature inside this margin
    /// is missed.
    const SHARE: f64 = 1e-3;
    Piece {
        origin: lerp(piece.origin, piece.centre(), SHARE),
        edges: piece.edges.map(|edge| scale(edge, 1.0 - SHARE)),
        ..piece
    }
}

/// The side of a square or a cube with the piece's diameter.
pub(super) fn size(piece: Piece) -> f64 {
    let corners = Corners::from_iter(piece.corners());
    let gaps = (0..corners.len()).flat_map(|a| corners[..a].iter().map(move |b| (a, b)));
    gaps.map(|(a, &b)| distance(corners[a], b))
        .fold(0.0, f64::max)
        / (piece.dimension as f64).sqrt()
}

/// The inverse of [`Piece::at`].
pub(crate) fn to_unit(piece: &Piece) -> impl Fn(Point) -> Point + use<> {
    let [u, mut v, mut w] = piece.edges;
    if piece.dimension == 1 {
        v = cross(u, [0.0, 0.0, 1.0]);
    }
    if piece.dimension < 3 {
        let normal = cross(u, v);
        w = scale(normal, crate::mesh::vector::length(normal).recip());
    }
    let (origin, volume, dimension) = (piece.origin, dot(u, cross(v, w)), piece.dimension);
    let duals = [cross(v, w), cross(w, u), cross(u, v)].map(|dual| scale(dual, volume.recip()));
    move |point| {
        [0, 1, 2].map(|axis| {
            if axis < dimension {
                dot(duals[axis], sub(point, origin))
            } else {
                0.0
            }
        })
    }
}

/// Whether a point lies in a piece, or on a flat one, up to rounding.
pub(super) fn contains(piece: &Piece, point: Point) -> bool {
    const SLACK: f64 = 1e-9;
    let unit = to_unit(piece)(point);
    let outermost = match piece.kind {
        Kind::Simplex => unit.iter().sum(),
        Kind::Block => unit.into_iter().fold(0.0, f64::max),
    };
    unit.iter().all(|&along| along >= -SLACK)
        && outermost <= 1.0 + SLACK
        && distance(piece.at(unit), point) <= 1e-6 * size(*piece)
}

/// Pieces that make up the common part of two cells' pieces.
pub(super) fn overlap(subject: Piece, window: Piece) -> Vec<Piece> {
    if window.jacobian() == 0.0 {
        return Vec::new();
    }
    let (unit, dimension) = (to_unit(&window), window.dimension);
    let mut parts = vec![subject];
    let walls = dimension
        + if window.kind == Kind::Block {
            dimension
        } else {
            1
        };
    for wall in 0..walls {
        let depth = |point: Point| match (wall.checked_sub(dimension), window.kind) {
            (None, _) => unit(point)[wall],
            (Some(axis), Kind::Block) => 1.0 - unit(point)[axis],
            (Some(_), Kind::Simplex) => 1.0 - unit(point).iter().sum::<f64>(),
        };
        for part in std::mem::take(&mut parts) {
            clip(part, &depth, &mut parts);
        }
    }
    parts
}

/// Adds the parts of a piece where an affine `depth` is not negative.
fn clip(piece: Piece, depth: &impl Fn(Point) -> f64, parts: &mut Vec<Piece>) {
    /// A corner this near a wall counts as on it, so that rounding does not cut off slivers.
    const ON_WALL_DEPTH: f64 = 1e-14;
    let corners = piece.corners().map(|corner| {
        (
            corner,
            Some(depth(corner))
                .filter(|depth| depth.abs() > ON_WALL_DEPTH)
                .unwrap_or(0.0),
        )
    });
    let corners = arrayvec::ArrayVec::<_, 8>::from_iter(corners);
    if corners.iter().all(|corner| corner.1 >= 0.0) {
        parts.push(piece);
    } else if piece.kind == Kind::Simplex {
        clip_simplex(&corners, parts);
    } else if piece.dimension == 2 {
        for between in [1, 2] {
            clip_simplex(&[0, between, 3].map(|corner| corners[corner]), parts);
        }
    } else {
        // Kuhn's tetrahedra, one for each path along the edges.

        for [a, b] in [[1, 3], [1, 5], [2, 3], [2, 6], [4, 5], [4, 6]] {
            clip_simplex(&[0, a, b, 7].map(|corner| corners[corner]), parts);
        }
    }
}

/// Splits at one crossing edge after another. The corners come with their depths.
fn clip_simplex(corners: &[(Point, f64)], parts: &mut Vec<Piece>) {
    let Some(inside) = corners.iter().position(|corner| corner.1 > 0.0) else {
        return;
    };
    let Some(outside) = corners.iter().position(|corner| corner.1 < 0.0) else {
        return parts.push(Piece::simplex(&Corners::from_iter(
            corners.iter().map(|corner| corner.0),
        )));
    };
    let [(from, above), (to, below)] = [corners[inside], corners[outside]];
    for replaced in [inside, outside] {
        let mut half = arrayvec::ArrayVec::<_, 4>::from_iter(corners.iter().copied());
        half[replaced] = (lerp(from, to, above / (above - below)), 0.0);
        clip_simplex(&half, parts);
    }
}
