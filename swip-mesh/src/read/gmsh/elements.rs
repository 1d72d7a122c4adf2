//! Gmsh's element types.

use crate::read::shape::Shape;
use crate::read::{Result, has_volumes, unsupported};

/// Each type's number, and its count of nodes, of which the corners come first.
type Types = &'static [(usize, usize)];

/// After each shape and its number of corners.
#[rustfmt::skip]
const TYPES: [(Shape, usize, Types); 8] = [
    (Shape::Point, 1, &[(15, 1)]),
    (Shape::Line, 2, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11)]),
    (Shape::Polygon, 3, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28),
        (43, 36), (44, 45), (45, 55), (46, 66), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30)]),
    (Shape::Polygon, 4, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20),
        (47, 49), (48, 64), (49, 81), (50, 100), (51, 121), (57, 24), (58, 28), (59, 32), (60, 36), (61, 40)]),
    (Shape::Tetrahedron, 4, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (71, 84),
        (72, 120), (73, 165), (74, 220), (75, 286), (79, 34), (80, 40), (81, 46), (82, 52), (83, 58), (137, 16)]),
    (Shape::Pyramid, 5, &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55), (120, 91), (121, 140), (122, 204),
        (123, 285), (124, 385), (125, 21), (126, 29), (127, 37), (128, 45), (129, 53), (130, 61), (131, 69)]),
    (Shape::Wedge, 6, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (106, 126), (107, 196), (108, 288),
        (109, 405), (110, 550), (111, 24), (112, 33), (113, 42), (114, 51), (115, 60), (116, 69), (117, 78)]),
    (Shape::Hexahedron, 8, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (95, 343), (96, 512),
        (97, 729), (98, 1000), (99, 32), (100, 44), (101, 56), (102, 68), (103, 80), (104, 92), (105, 104)]),
];

#[derive(Clone, Copy)]
pub(in crate::read) struct Kind {
    pub shape: Shape,
    pub corners: usize,
    pub nodes: usize,
}

impl Kind {
    /// That of an element of a mesh of this dimension.
    pub(super) fn of(number: usize, element: usize, dimension: usize) -> Result<Self> {
        match Self::all().find(|&(known, _)| known == number) {
            Some((_, kind)) if kind.shape.dimension() <= dimension => Ok(kind),
            Some(_) => Err(has_volumes(format!(
                "element {element} is a volume (Gmsh type {number})"
            ))),
            None => Err(unsupported(format!(
                "element {element} has Gmsh type {number}, which is not a point, line, triangle or quadrangle, nor a tetrahedron, pyramid, prism or hexahedron"
            ))),
        }
    }

    /// Whether Gmsh has an element of this shape with so many nodes.
    pub fn exists(shape: Shape, nodes: usize) -> bool {
        Self::all().any(|(_, kind)| (kind.shape, kind.nodes) == (shape, nodes))
    }

    fn all() -> impl Iterator<Item = (usize, Self)> {
        TYPES.iter().flat_map(|&(shape, corners, types)| {
            let kind = move |nodes| Self {
                shape,
                corners,
                nodes,
            };
            types
                .iter()
                .map(move |&(number, nodes)| (number, kind(nodes)))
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
