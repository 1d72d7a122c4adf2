//! The number of nodes in a row. Gmsh writes all those of an element, whatever its keyword says.

use crate::read::scanner::{Scanner, parse_real};
use crate::read::shape::Shape;

/// That of Gmsh's elements.
const HIGHEST_ORDER: usize = 10;

/// The nodes on each of the next `count` lines, if those make up the section and each holds one
/// element of this shape. Otherwise the keyword decides, since line ends mean nothing in Medit.
pub(super) fn nodes_by_line(
    mut file: Scanner<'_>,
    count: usize,
    (shape, corners, nodes): (Shape, usize, usize),
) -> Option<usize> {
    let found = numbers_on_line(&mut file).checked_sub(1)?;
    let is_element = (1..=HIGHEST_ORDER).any(|p| node_counts(shape, corners, p).contains(&found));
    let fills_section = found != nodes
        && is_element
        && (1..count).all(|_| numbers_on_line(&mut file) == found + 1)
        && numbers_on_line(&mut file) == 0;
    fills_section.then_some(found)
}

fn numbers_on_line(file: &mut Scanner<'_>) -> usize {
    let mut count = 0;
    file.skip_blanks();
    while !file.at_line_end() && parse_real(file.word()).is_some() {
        count += 1;
    }
    count
}

/// Those of the complete element of order `p`, and of the one with nodes only on its edges.
fn node_counts(shape: Shape, corners: usize, p: usize) -> [usize; 2] {
    let (line, triangle) = (p + 1, (p + 1) * (p + 2) / 2);
    let (complete, edges) = match (shape, corners) {
        (Shape::Polygon, 3) => (triangle, 3),
        (Shape::Polygon, _) => (line * line, 4),
        (Shape::Tetrahedron, _) => (triangle * (p + 3) / 3, 6),
        (Shape::Pyramid, _) => (triangle * (2 * p + 3) / 3, 8),
        (Shape::Wedge, _) => (triangle * line, 9),
        (Shape::Hexahedron, _) => (line * line * line, 12),
        _ => (line, 1),
    };
    [complete, corners + edges * (p - 1)]
}
