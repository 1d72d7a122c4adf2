//! Makes the faces on the two sides of the interface match.

use std::collections::BTreeMap;

use super::diagram::Diagram;
use super::polytope::{Border, Shell};
use crate::box_index::BoxIndex;
use crate::solid::convex::Convex;
use crate::vector::{bounds, widen};

/// Cuts each face into the pieces that it shares with those opposite. `second` is the diagram of
/// the second list of cells.
pub(super) fn overlay(shells: [&mut [Shell]; 2], second: &Diagram<'_>, tolerance: f64) {
    let [near, far] = shells.each_ref().map(|shells| {
        let face = |(cell, shell): (usize, &Shell)| Some((cell, shell.on_interface()?));
        Vec::from_iter(shells.iter().enumerate().filter_map(face))
    });
    // Flat boxes that rounding has put at different levels must still meet.
    let padded = |face: &Convex| widen(bounds(face.0.iter().copied()), tolerance);
    let index = BoxIndex::new(far.iter().map(|(_, face)| padded(face)));
    let mut pieces: [BTreeMap<usize, Vec<Convex>>; 2] = Default::default();
    for (cell, face) in near {
        let mut others = Vec::from_iter(index.meeting(padded(&face)).map(|i| far[i].0));
        others.sort_unstable();
        for other in others {
            // The bisectors are far more exact than the short edges that they leave.
            let bisectors = (shells[1][other].borders.iter()).filter_map(|&border| match border {
                Border::Seed(seed) => Some(second.bisector(other, seed)),
                _ => None,
            });
            let piece = face.within(&Vec::from_iter(bisectors));
            if piece.0.len() >= 3 {
                pieces[0].entry(cell).or_default().push(piece.clone());
                pieces[1].entry(other).or_default().push(piece);
            }
        }
    }
    for (shells, pieces) in shells.into_iter().zip(pieces) {
        for (cell, pieces) in pieces {
            shells[cell].divide_interface(pieces);
        }
    }
}

impl Shell {
    fn on_interface(&self) -> Option<Convex> {
        let face = self
            .borders
            .iter()
            .position(|&it| it == Border::Interface)?;
        Some(Convex(
            self.rings[face].iter().map(|&v| self.points[v]).collect(),
        ))
    }

    fn divide_interface(&mut self, pieces: Vec<Convex>) {
        let faces = self.rings.iter().zip(&self.borders);
        let others = faces.filter(|&(_, &border)| border != Border::Interface);
        self.rings = others.map(|(ring, _)| ring.iter().copied()).collect();
        self.borders.retain(|&border| border != Border::Interface);
        for Convex(corners) in pieces {
            let first = self.points.len();
            self.points.extend(corners);
            self.rings.push(first..self.points.len());
            self.borders.push(Border::Interface);
        }
    }
}
