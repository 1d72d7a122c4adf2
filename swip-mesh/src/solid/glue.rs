//! Makes interior faces where boundary faces lie against each other, however they are divided.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::body::Body;
use super::convex::{Convex, Wall, fan, is_parallelogram};
use super::faces::{Faces, Facet};
use super::tile::Tile;
use crate::box_index::BoxIndex;
use crate::geometry::magnitude;
use crate::piece::{Kind, Piece};
use crate::vector::{Vector, add, bounds, dot, scale, widen};

/// The cosine of the widest angle between two faces that lie against each other.
const PARALLEL: f64 = 0.9;

/// Where two faces meet.
pub(super) struct Contact {
    pub faces: [usize; 2],
    /// On the first face.
    parts: Vec<Convex>,
    area: f64,
    pub gap: f64,
}

/// Two sets of boundary faces, which may be the same.
pub(super) struct Seam<'a> {
    pub sides: [&'a [usize]; 2],
    /// From the first side to the second.
    pub shift: Vector,
    /// The widest gap that is closed beside a cell.
    pub reach: &'a (dyn Fn(usize) -> f64 + Sync),
}

impl Seam<'_> {
    pub fn contacts(&self, body: &Body) -> Vec<Contact> {
        let [first, second] = self.sides;
        let box_of = |face: usize| bounds(body.face_pieces(face).flat_map(Piece::corners));
        let index = BoxIndex::new(second.iter().map(|&face| box_of(face)));
        let of_face = |&face: &usize| {
            let image = box_of(face).map(|corner| add(corner, self.shift));
            let near = index.meeting(widen(image, self.reach_of(body, face)));
            let mut near: Vec<usize> = near.map(|i| second[i]).collect();
            near.retain(|&other| self.shift != [0.0; 3] || face < other);
            near.sort_unstable();
            (near.into_iter()).filter_map(move |other| self.contact(body, [face, other]))
        };
        first.par_iter().flat_map_iter(of_face).collect()
    }

    fn reach_of(&self, body: &Body, face: usize) -> f64 {
        (self.reach)(body.faces[face].inner())
    }

    fn contact(&self, body: &Body, faces: [usize; 2]) -> Option<Contact> {
        let [first, second] = faces.map(|face| body.faces[face]);
        let is_slit = first.inner() == second.inner() && self.shift == [0.0; 3];
        if is_slit || dot(first.normal, second.normal) > -PARALLEL {
            return None;
        }
        let reach = (self.reach)(first.inner()).min((self.reach)(second.inner()));
        let (mut parts, mut gap) = (Vec::new(), 0.0_f64);
        for cover in body.face_pieces(faces[1]) {
            let cover = cover.shifted(scale(self.shift, -1.0));
            let fences = Convex::of(cover).fences(first.normal);
            let plane = Wall {
                through: cover.origin,
                normal: second.normal,
            };
            for piece in body.face_pieces(faces[0]) {
                let part = Convex::of(piece).within(&fences);
                let heights = part.0.iter().map(|&at| plane.height(at).abs());
                let apart = heights.fold(0.0, f64::max);
                if apart <= reach && part.is_wider_than(rounding(body)) {
                    parts.push(part);
                    gap = gap.max(apart);
                }
            }
        }
        (!parts.is_empty()).then(|| Contact {
            area: parts.iter().map(Convex::area).sum(),
            faces,
            parts,
            gap,
        })
    }

    /// The faces that the contacts cover, but for a rim that is within reach.
    pub fn covered(&self, body: &Body, contacts: &[Contact]) -> BTreeSet<usize> {
        let mut areas = BTreeMap::new();
        for contact in contacts {
            for face in contact.faces {
                *areas.entry(face).or_insert(0.0) += contact.area;
            }
        }
        areas.retain(|&face, area| fills(body, face, *area, self.reach_of(body, face)));
        BTreeSet::from_iter(areas.into_keys())
    }

    /// Replaces the faces that are `gone` or in contact. Gives the new index of what stays of each.
    pub fn glue(
        &self,
        body: &mut Body,
        contacts: &[Contact],
        gone: &BTreeSet<usize>,
    ) -> Vec<Option<usize>> {
        let mut partners = BTreeMap::<usize, Vec<usize>>::new();
        for &Contact { faces: [a, b], .. } in contacts {
            partners.entry(a).or_default().push(b);
            partners.entry(b).or_default().push(a);
        }
        let (mut faces, mut places) = (Faces::default(), Vec::new());
        for face in 0..body.faces.len() {
            let tiles = match partners.get(&face) {
                _ if gone.contains(&face) => Vec::new(),
                Some(others) => tiles_of(&uncovered(body, face, others), body),
                None => body.faces.tiles[face].to_vec(),
            };
            places.push((!tiles.is_empty()).then(|| faces.push(body.faces[face], tiles)));
        }
        let shifts = [self.shift, self.shift.map(|x| 0.0 - x)];
        let periods = shifts.map(|shift| body.period(shift));
        for contact in contacts {
            // A whole face keeps its tiles, which are fewer than those of its parts.
            let is_whole =
                |&side: &usize| fills(body, contact.faces[side], contact.area, rounding(body));
            let (side, tiles) = match (0..2).find(is_whole) {
                Some(side) => (side, body.faces.tiles[contact.faces[side]].to_vec()),
                None => (0, tiles_of(&contact.parts, body)),
            };
            let [inner, outer] = [side, 1 - side].map(|side| body.faces[contact.faces[side]]);
            let mut facet = Facet::new(inner.inner(), Some(outer.inner()), inner.normal);
            facet.period = periods[side];
            if !tiles.is_empty() {
                faces.push(facet, tiles);
            }
        }
        body.cell_faces = faces.by_cell(body.shapes.len());
        body.faces = faces;
        places
    }
}

fn rounding(body: &Body) -> f64 {
    4.0 * f64::EPSILON * magnitude(&body.bounds)
}

/// Whether an area is that of a face, but for a rim of some width.
pub(super) fn fills(body: &Body, face: usize, area: f64, rim: f64) -> bool {
    let pieces = body.face_pieces(face);
    let least = pieces.map(|piece| piece.measure() - rim * Convex::of(piece).perimeter());
    area >= least.sum()
}

/// What other faces leave of one.
fn uncovered(body: &Body, face: usize, others: &[usize]) -> Vec<Convex> {
    let mut parts: Vec<_> = body.face_pieces(face).map(Convex::of).collect();
    for cover in others.iter().flat_map(|&other| body.face_pieces(other)) {
        let fences = Convex::of(cover).fences(body.faces[face].normal);
        let rest = |part: Convex| part.outside(&fences, rounding(body));
        parts = parts.into_iter().flat_map(rest).collect();
    }
    parts
}

/// Adds their corners to the body.
fn tiles_of(parts: &[Convex], body: &mut Body) -> Vec<Tile> {
    let (slack, mut tiles) = (rounding(body), Vec::new());
    for Convex(corners) in parts {
        let first = body.points.len();
        body.points.extend(corners);
        if is_parallelogram(corners, slack) {
            tiles.push(Tile::new(Kind::Block, &[first, first + 1, first + 3]));
        } else {
            let ring: Vec<usize> = (first..body.points.len()).collect();
            tiles.extend(fan(&ring).map(|triangle| Tile::new(Kind::Simplex, &triangle)));
        }
    }
    tiles.retain(|tile| Convex::of(tile.piece(&body.points)).is_wider_than(slack / 4.0));
    tiles
}
