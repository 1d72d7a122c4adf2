//! Finds cells that fill the same space.
//!
//! Once the cells at each shared face lie on its two sides, space is covered twice only where a
//! face without a twin runs through a cell, or a cell with such a face lies within others.

use rayon::prelude::*;

use crate::MeshError;
use crate::geometry::undirected;
use crate::piece::Piece;
use crate::solid::body::Body;
use crate::solid::convex::{Convex, walls};
use crate::vector::{Vector, bounds, length, mean};

/// The planes of a piece that is thinner than this share of its length are not reliable.
const THINNEST: f64 = 1e-7;

/// `margin` is how deep two cells may enter each other.
pub(super) fn check(
    body: &Body,
    margin: &(impl Fn([usize; 2]) -> f64 + Sync),
) -> Result<(), MeshError> {
    let overlap = |cell: usize| {
        let open =
            (body.cell_faces[cell].iter()).filter(|&&face| body.faces[face].outer().is_none());
        let skin: Vec<_> = (open
            .flat_map(|&face| body.face_pieces(face))
            .map(Convex::of))
        .collect();
        if skin.is_empty() {
            return None;
        }
        let largest = (body.pieces(cell)).max_by(|a, b| a.measure().total_cmp(&b.measure()))?;
        let core = largest.centre();
        let around_skin = bounds(skin.iter().flat_map(|part| part.0.iter().copied()));
        let mut others: Vec<_> = body
            .meeting(around_skin)
            .chain(body.meeting([core; 2]))
            .collect();
        others.sort_unstable();
        others.dedup();
        others
            .into_iter()
            .filter(|&other| other != cell)
            .find_map(|other| {
                let margin = margin([cell, other]);
                let mut pieces = body.pieces(other);
                let near = pieces.find_map(|piece| entered(&piece, &skin, around_skin, margin));
                let near = near.or((body.depth(other, core, 0.0) >= 0.0).then_some(core))?;
                let cells = undirected([cell, other]);
                Some(MeshError::OverlappingCells { cells, near })
            })
    };
    let found = (0..body.shapes.len())
        .into_par_iter()
        .find_map_first(overlap);
    found.map_or(Ok(()), Err)
}

/// A point of the skin that is more than `margin` inside a piece.
fn entered(piece: &Piece, skin: &[Convex], around: [Vector; 2], margin: f64) -> Option<Vector> {
    let [lower, upper] = piece.bounds();
    if (0..3).any(|k| upper[k] <= around[0][k] || around[1][k] <= lower[k]) {
        return None;
    }
    let [u, v, w] = piece.edges.map(length);
    if piece.jacobian() <= THINNEST * u * v * w {
        return None;
    }
    let walls: Vec<_> = walls(piece).map(|wall| wall.raised(margin)).collect();
    let mut inside = skin.iter().map(|part| part.within(&walls));
    Some(mean(inside.find(|part| !part.0.is_empty())?.0.into_iter()))
}
