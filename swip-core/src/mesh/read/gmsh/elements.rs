//! Gmsh's element types.

use crate::mesh::MeshError;
use crate::mesh::read::{Result, unsupported};

/// Each type's number, and its count of nodes, of which the corners come first.
#[rustfmt::skip]
const TYPES: [(usize, &[(usize, usize)]); 4] = [
    (1, &[(15, 1)]),
    (2, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11)]),
    (3, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28), (43, 36),
          (44, 45), (45, 55), (46, 66), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30)]),
    (4, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20), (47, 49),
          (48, 64), (49, 81), (50, 100), (51, 121), (57, 24), (58, 28), (59, 32), (60, 36), (61, 40)]),
];

#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub corners: usize,
    pub nodes: usize,
}

impl Kind {
    pub fn of(number: usize, element: usize) -> Result<Self> {
        for (corners, types) in TYPES {
            if let Some(&(_, nodes)) = types.iter().find(|known| known.0 == number) {
                return Ok(Self { corners, nodes });
            }
        }
        Err(match number {
            4..=7 | 11..=14 | 17..=19 | 29..=33 | 71..=75 | 79..=83 | 90..=132 => {
                MeshError::NotPlanar {
                    reason: format!("element {element} is a volume (Gmsh type {number})"),
                }
            }
            _ => unsupported(format!(
                "element {element} has Gmsh type {number}, which is not a point, line, triangle or quadrangle"
            )),
        })
    }
}

/// Finds nodes or elements by their tags, which need be neither consecutive nor in order.
#[derive(Default)]
pub(super) struct Tags(Vec<(usize, usize)>);

impl Tags {
    pub fn push(&mut self, tag: usize) {
        self.0.push((tag, self.0.len()));
    }

    /// Prepares for [`Self::find`], and gives a tag that occurs twice, if there is one.
    pub fn sort(&mut self) -> Option<usize> {
        self.0.sort_unstable();
        self.0
            .windows(2)
            .find(|pair| pair[0].0 == pair[1].0)
            .map(|pair| pair[0].0)
    }

    pub fn find(&self, tag: usize) -> Option<usize> {
        let if_consecutive = self
            .0
            .get(tag.checked_sub(self.0.first()?.0)?)
            .filter(|entry| entry.0 == tag);
        let search = || {
            self.0
                .get(self.0.binary_search_by_key(&tag, |entry| entry.0).ok()?)
        };
        if_consecutive.or_else(search).map(|entry| entry.1)
    }
}
