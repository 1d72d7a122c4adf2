//! Makes the faces on two walls match: on the two sides of the interface, or of a periodic pair.

use std::collections::BTreeMap;

use super::convex::{Shell, Wall};
use super::space::HalfSpace;
use crate::mesh::box_index::BoxIndex;
use crate::mesh::geometry::around;
use crate::mesh::vector::{Vector, add, bounds, lerp, sub, widen};

pub(super) struct Seam {
    pub walls: [Wall; 2],
    /// From the first to the second.
    pub shift: Vector,
}

impl Seam {
    /// Cuts each face into the pieces that it shares with those opposite. `behind` gives the
    /// half-space in which a cell lies, for each of its walls inside the box.
    pub fn overlay(
        &self,
        shells: &mut [Shell],
        behind: impl Fn(usize, Wall) -> Option<HalfSpace>,
        tolerance: f64,
    ) {
        let [near, far] = self.walls.map(|wall| {
            let face = |(cell, shell): (usize, &Shell)| Some((cell, shell.face(wall)?));
            Vec::from_iter(shells.iter().enumerate().filter_map(face))
        });
        // Flat boxes that rounding has put at different levels must still meet.
        let padded = |face: &[Vector]| widen(bounds(face.iter().copied()), tolerance);
        let index = BoxIndex::new(far.iter().map(|(_, face)| padded(face)));
        let mut pieces: [BTreeMap<usize, Vec<_>>; 2] = Default::default();
        for (cell, face) in near {
            let face: Vec<Vector> = face.iter().map(|&p| add(p, self.shift)).collect();
            let mut others = Vec::from_iter(index.meeting(padded(&face)).map(|i| far[i].0));
            others.sort_unstable();
            for other in others {
                // The walls are far more exact than the short edges that they leave.
                let walls = shells[other].walls.iter();
                let mut halves = (walls.filter(|&&wall| wall != self.walls[1]))
                    .filter_map(|&wall| Some(behind(other, wall)?.snapped(tolerance)));
                if let Some(piece) = halves.try_fold(face.clone(), clip) {
                    let back = piece.iter().map(|&p| sub(p, self.shift)).collect();
                    pieces[0].entry(cell).or_default().push(back);
                    pieces[1].entry(other).or_default().push(piece);
                }
            }
        }
        for (wall, pieces) in self.walls.into_iter().zip(pieces) {
            for (cell, pieces) in pieces {
                shells[cell].replace(wall, pieces);
            }
        }
    }
}

/// The part of a convex polygon that has no positive height, if it has an area.
fn clip(polygon: Vec<Vector>, height: impl Fn(Vector) -> f64) -> Option<Vec<Vector>> {
    let corners: Vec<(Vector, f64)> = polygon.into_iter().map(|p| (p, height(p))).collect();
    let mut kept = Vec::new();
    for [(a, from), (b, to)] in around(&corners) {
        kept.extend((from <= 0.0).then_some(a));
        kept.extend((from * to < 0.0).then(|| lerp(a, b, from / (from - to))));
    }
    corners.iter().any(|corner| corner.1 < 0.0).then_some(kept)
}

impl Shell {
    fn face(&self, wall: Wall) -> Option<Vec<Vector>> {
        let ring = &self.rings[self.walls.iter().position(|&other| other == wall)?];
        Some(ring.iter().map(|&v| self.points[v]).collect())
    }

    fn replace(&mut self, wall: Wall, pieces: Vec<Vec<Vector>>) {
        let faces = self.rings.iter().zip(&self.walls);
        let others = faces.filter(|&(_, &other)| other != wall);
        self.rings = others.map(|(ring, _)| ring.iter().copied()).collect();
        self.walls.retain(|&other| other != wall);
        for piece in pieces {
            let first = self.points.len();
            self.points.extend(piece);
            self.rings.push(first..self.points.len());
            self.walls.push(wall);
        }
    }
}
